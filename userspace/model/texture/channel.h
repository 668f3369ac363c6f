/* SPDX-License-Identifier: MIT */

/* Channels as host vectors, for the files that are compiled once for each SIMD path. */

#ifndef RTA_TEXTURE_CHANNEL_H
#define RTA_TEXTURE_CHANNEL_H

#include "simd/gather.h"
#include "simd/vector_half.h"
#include "util/format_srgb.h"

#include "unit.h"

#define rta_unpack_channels RTA_THIS_PATH(rta_unpack_channels)
#define rta_pack_channels   RTA_THIS_PATH(rta_pack_channels)

/* A part is the lanes that fill one host vector. */
#define as_uints(channel)  ((vuint *)(channel)->u)
#define as_floats(channel) ((vfloat *)(channel)->f)

RTA_INLINE unsigned
parts_for(uint32_t lanes)
{
   return (lanes + LANES - 1) / LANES;
}

/* The integers must be below 2^31. */
RTA_INLINE vfloat
to_float(vuint integers)
{
   return __builtin_convertvector((vint)integers, vfloat);
}

RTA_INLINE vuint
to_integer(vfloat values)
{
   return (vuint) __builtin_convertvector(values, vint);
}

/* A NaN gives low. */
RTA_INLINE vfloat
clamp_float(vfloat values, float low, float high)
{
   return min_float(max_float(values, splat_float(low)), splat_float(high));
}

/* Where a channel lies in its word. */
struct field {
   unsigned shift;
   uint32_t mask;
};

RTA_INLINE struct field
field_of(const struct rta_format *format, unsigned channel)
{
   return (struct field){format->shift[channel] % 32, UINT32_MAX >> (32 - format->bits[channel])};
}

RTA_INLINE vuint
extract(struct field field, vuint words)
{
   return words >> field.shift & field.mask;
}

RTA_INLINE vfloat
srgb_to_linear(vuint bytes)
{
   return (vfloat)look_up(util_format_srgb_8unorm_to_linear_float_table, 256, bytes);
}

#endif
