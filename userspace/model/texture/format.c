/* SPDX-License-Identifier: MIT */

/* Which formats are valid, and the way to their conversions. */

#include "util/format/u_format.h"

#include "unit.h"

/* Beyond this, a float cannot hold a normalized channel's integers. */
#define MAX_NORMALIZED_BITS 24

/* Linear and sRGB. */
static const enum pipe_format compressed_formats[RTA_ENCODING_COUNT][2] = {
   [RTA_ENCODING_BC1_RGB] = {PIPE_FORMAT_DXT1_RGB, PIPE_FORMAT_DXT1_SRGB},
   [RTA_ENCODING_BC1_RGBA] = {PIPE_FORMAT_DXT1_RGBA, PIPE_FORMAT_DXT1_SRGBA},
   [RTA_ENCODING_BC2] = {PIPE_FORMAT_DXT3_RGBA, PIPE_FORMAT_DXT3_SRGBA},
   [RTA_ENCODING_BC3] = {PIPE_FORMAT_DXT5_RGBA, PIPE_FORMAT_DXT5_SRGBA},
   [RTA_ENCODING_BC4_UNORM] = {PIPE_FORMAT_RGTC1_UNORM},
   [RTA_ENCODING_BC4_SNORM] = {PIPE_FORMAT_RGTC1_SNORM},
   [RTA_ENCODING_BC5_UNORM] = {PIPE_FORMAT_RGTC2_UNORM},
   [RTA_ENCODING_BC5_SNORM] = {PIPE_FORMAT_RGTC2_SNORM},
   [RTA_ENCODING_BC6H_UFLOAT] = {PIPE_FORMAT_BPTC_RGB_UFLOAT},
   [RTA_ENCODING_BC6H_SFLOAT] = {PIPE_FORMAT_BPTC_RGB_FLOAT},
   [RTA_ENCODING_BC7] = {PIPE_FORMAT_BPTC_RGBA_UNORM, PIPE_FORMAT_BPTC_SRGBA},
};

static enum pipe_format
compressed_format(const struct rta_format *format)
{
   return compressed_formats[format->encoding][format->flags & RTA_FORMAT_SRGB];
}

static bool
channel_is_valid(const struct rta_format *format, unsigned channel)
{
   const unsigned shift = format->shift[channel], bits = format->bits[channel];

   if (shift % 32 + bits > 32 || shift + bits > format->size * 8U)
      return false;
   if (is_srgb(format, channel))
      return format->encoding == RTA_ENCODING_UNORM && bits == 8;

   switch (format->encoding) {
   case RTA_ENCODING_UNORM:
   case RTA_ENCODING_SNORM:
      return bits <= MAX_NORMALIZED_BITS;
   case RTA_ENCODING_FLOAT:
      return bits == 32 || bits == 16 || bits == 11 || bits == 10;
   default:
      return true;
   }
}

bool
rta_format_is_valid(const struct rta_format *format)
{
   if (format->encoding >= RTA_ENCODING_COUNT || format->flags & ~RTA_FORMAT_SRGB ||
       format->size == 0 || format->size > RTA_MAX_BLOCK_SIZE)
      return false;

   if (rta_format_is_compressed(format))
      return compressed_format(format) != PIPE_FORMAT_NONE &&
             format->size == util_format_get_blocksize(compressed_format(format));

   for (unsigned c = 0; c < 4; c++) {
      if (format->bits[c] && !channel_is_valid(format, c))
         return false;
   }
   return true;
}

struct rta_format
rta_format_decoded(const struct rta_format *format)
{
   switch (format->encoding) {
   case RTA_ENCODING_BC6H_UFLOAT:
   case RTA_ENCODING_BC6H_SFLOAT:
      return (struct rta_format){RTA_ENCODING_FLOAT, 8, 0, {0, 16, 32, 48}, {16, 16, 16, 16}};
   case RTA_ENCODING_BC4_SNORM:
   case RTA_ENCODING_BC5_SNORM:
      return (struct rta_format){RTA_ENCODING_SNORM, 4, 0, {0, 8, 16, 24}, {8, 8, 8, 8}};
   default:
      if (!rta_format_is_compressed(format))
         return *format;
      return (struct rta_format){
         RTA_ENCODING_UNORM, 4, format->flags, {0, 8, 16, 24}, {8, 8, 8, 8}};
   }
}

void
rta_format_decompress(const struct rta_format *format, const void *block, unsigned x, unsigned y,
                      float rgba[4])
{
   util_format_fetch_rgba_func(compressed_format(format))(rgba, block, x, y);
}

void
rta_format_unpack(const struct rta_format *format, uint32_t count, const struct rta_texels *words,
                  struct rta_texels *texels)
{
   RTA_BEST_PATH(rta_unpack_channels)(format, BITFIELD_MASK(4), count, words, texels);
}

void
rta_format_pack(const struct rta_format *format, uint32_t count,
                const union rta_channel *const channels[4], struct rta_texels *words)
{
   RTA_BEST_PATH(rta_pack_channels)(format, count, channels, words);
}
