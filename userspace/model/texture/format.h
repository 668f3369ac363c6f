/* SPDX-License-Identifier: MIT */

/* Conversions between packed texels and 32-bit channels, for the texture and raster units. */

#ifndef RTA_TEXTURE_FORMAT_H
#define RTA_TEXTURE_FORMAT_H

#include <stdalign.h>

#include "rtaccel/image.h"

#define RTA_TEXTURE_LANES 64
#define RTA_TEXEL_WORDS   (RTA_MAX_BLOCK_SIZE / 4)

/* A value for each lane, aligned for the widest host vector. */
union rta_channel {
   alignas(64) uint32_t u[RTA_TEXTURE_LANES];
   int32_t i[RTA_TEXTURE_LANES];
   float f[RTA_TEXTURE_LANES];
};

/* Red, green, blue and alpha; or the words of packed texels. */
struct rta_texels {
   union rta_channel c[4];
};

static inline bool
rta_format_is_integer(const struct rta_format *format)
{
   return format->encoding == RTA_ENCODING_UINT || format->encoding == RTA_ENCODING_SINT;
}

bool rta_format_is_valid(const struct rta_format *format);

/*
 * These two take a valid format that is not compressed. They convert the first `count` lanes, and
 * may write anything to the others. A missing channel unpacks as 0, even alpha, and packing does
 * not read it. The input and the output must not overlap.
 */
void rta_format_unpack(const struct rta_format *format, uint32_t count,
                       const struct rta_texels *words, struct rta_texels *texels);
void rta_format_pack(const struct rta_format *format, uint32_t count,
                     const union rta_channel *const channels[4], struct rta_texels *words);

#endif
