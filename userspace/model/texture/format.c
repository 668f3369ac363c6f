/* SPDX-License-Identifier: MIT */

/* Between packed texels and 32-bit channels. The rarer encodings are left to Mesa's format code. */

#include <string.h>

#include "util/format/u_format.h"
#include "util/format_r11g11b10f.h"
#include "util/format_rgb9e5.h"
#include "util/format_srgb.h"
#include "simd/half.h"
#include "util/u_math.h"

#include "unit.h"

#define ALPHA 3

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
is_srgb(const struct rta_format *format, unsigned channel)
{
   return format->flags & RTA_FORMAT_SRGB && channel != ALPHA;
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

uint32_t
rta_format_one(const struct rta_format *format)
{
   return rta_format_is_integer(format) ? 1 : fui(1.0F);
}

void
rta_format_decompress(const struct rta_format *format, const void *block, unsigned x, unsigned y,
                      float rgba[4])
{
   util_format_fetch_rgba_func(compressed_format(format))(rgba, block, x, y);
}

static void
unpack_small_floats(unsigned bits, uint32_t count, union rta_channel *lanes)
{
   for (uint32_t i = 0; i < count; i++) {
      const uint16_t value = lanes->u[i];

      lanes->f[i] = bits == 16   ? rta_half_to_float(value)
                    : bits == 11 ? uf11_to_f32(value)
                                 : uf10_to_f32(value);
   }
}

static void
unpack_channel(const struct rta_format *format, unsigned channel, uint32_t count,
               const union rta_channel *restrict word, union rta_channel *restrict out)
{
   const unsigned bits = format->bits[channel];
   const unsigned down = 32 - bits, up = down - format->shift[channel] % 32;
   const float max = (float)(UINT32_MAX >> down), signed_max = (float)(INT32_MAX >> down);

   if (format->encoding == RTA_ENCODING_SNORM || format->encoding == RTA_ENCODING_SINT) {
      for (uint32_t i = 0; i < count; i++)
         out->i[i] = (int32_t)(word->u[i] << up) >> down;
   } else {
      for (uint32_t i = 0; i < count; i++)
         out->u[i] = word->u[i] << up >> down;
   }

   if (is_srgb(format, channel)) {
      for (uint32_t i = 0; i < count; i++)
         out->f[i] = util_format_srgb_8unorm_to_linear_float(out->u[i]);
   } else if (format->encoding == RTA_ENCODING_UNORM) {
      for (uint32_t i = 0; i < count; i++)
         out->f[i] = (float)out->i[i] / max;
   } else if (format->encoding == RTA_ENCODING_SNORM) {
      for (uint32_t i = 0; i < count; i++)
         out->f[i] = rta_clampf((float)out->i[i] / signed_max, -1, 1);
   } else if (format->encoding == RTA_ENCODING_FLOAT && bits < 32) {
      unpack_small_floats(bits, count, out);
   }
}

void
rta_format_unpack(const struct rta_format *format, uint32_t count, const struct rta_texels *words,
                  struct rta_texels *texels)
{
   if (format->encoding == RTA_ENCODING_RGB9E5) {
      for (uint32_t i = 0; i < count; i++) {
         float rgba[4] = {0, 0, 0, 1};

         rgb9e5_to_float3(words->c[0].u[i], rgba);
         for (unsigned c = 0; c < 4; c++)
            texels->c[c].f[i] = rgba[c];
      }
      return;
   }

   for (unsigned c = 0; c < 4; c++) {
      if (format->bits[c])
         unpack_channel(format, c, count, &words->c[format->shift[c] / 32], &texels->c[c]);
      else
         memset(texels->c[c].u, 0, count * sizeof(uint32_t));
   }
}

/* Rounds half away from zero. A NaN becomes 0. */
static inline int32_t
normalize(float value, float low, float max)
{
   const float scaled = rta_clampf(value == value ? value : 0, low, 1) * max;

   return (int32_t)rta_clampf(scaled + copysignf(0.5F, scaled), -max, max);
}

/* Integers that do not fit are clamped. The result may have bits above the channel's. */
static void
pack_channel(const struct rta_format *format, unsigned channel, uint32_t count,
             const union rta_channel *restrict in, union rta_channel *restrict out)
{
   const unsigned bits = format->bits[channel];
   const uint32_t max = UINT32_MAX >> (32 - bits);
   const int32_t signed_max = INT32_MAX >> (32 - bits);

   if (is_srgb(format, channel)) {
      for (uint32_t i = 0; i < count; i++)
         out->u[i] = util_format_linear_float_to_srgb_8unorm(in->f[i]);
   } else if (format->encoding == RTA_ENCODING_UNORM) {
      for (uint32_t i = 0; i < count; i++)
         out->i[i] = normalize(in->f[i], 0, (float)max);
   } else if (format->encoding == RTA_ENCODING_SNORM) {
      for (uint32_t i = 0; i < count; i++)
         out->i[i] = normalize(in->f[i], -1, (float)signed_max);
   } else if (format->encoding == RTA_ENCODING_UINT) {
      for (uint32_t i = 0; i < count; i++)
         out->u[i] = MIN2(in->u[i], max);
   } else if (format->encoding == RTA_ENCODING_SINT) {
      for (uint32_t i = 0; i < count; i++)
         out->i[i] = rta_clampi(in->i[i], -signed_max - 1, signed_max);
   } else {
      for (uint32_t i = 0; i < count; i++)
         out->u[i] = bits == 16   ? rta_float_to_half(in->f[i], false)
                     : bits == 11 ? f32_to_uf11(in->f[i])
                                  : f32_to_uf10(in->f[i]);
   }
}

void
rta_format_pack(const struct rta_format *format, uint32_t count,
                const union rta_channel *const channels[4], struct rta_texels *words)
{
   memset(words, 0, DIV_ROUND_UP(format->size, 4) * sizeof(words->c[0]));

   if (format->encoding == RTA_ENCODING_RGB9E5) {
      for (uint32_t i = 0; i < count; i++)
         words->c[0].u[i] =
            float3_to_rgb9e5((float[]){channels[0]->f[i], channels[1]->f[i], channels[2]->f[i]});
      return;
   }

   for (unsigned c = 0; c < 4; c++) {
      const unsigned bits = format->bits[c], shift = format->shift[c];
      union rta_channel packed;

      if (bits == 32) {
         memcpy(words->c[shift / 32].u, channels[c]->u, count * sizeof(uint32_t));
      } else if (bits) {
         pack_channel(format, c, count, channels[c], &packed);
         for (uint32_t i = 0; i < count; i++)
            words->c[shift / 32].u[i] |= (packed.u[i] & BITFIELD_MASK(bits)) << shift % 32;
      }
   }
}
