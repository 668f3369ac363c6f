/* SPDX-License-Identifier: MIT */

/* Between packed texels and 32-bit channels; compiled once for each SIMD path. */

#include "util/bitscan.h"
#include "util/format_rgb9e5.h"

#include "channel.h"

#define SMALL_FLOAT_EXPONENT_BITS 5

/* Sets each part of `out` to an expression of x, which is that part of `in`. */
#define CONVERT(out, in, expression)                                                               \
   for (unsigned p = 0; p < parts; p++) {                                                          \
      const vuint x = as_uints(in)[p];                                                             \
      as_uints(out)[p] = (vuint)(expression);                                                      \
   }

RTA_INLINE vuint
extend_sign(vuint values, unsigned bits)
{
   return (vuint)((vint)(values << (32 - bits)) >> (32 - bits));
}

/* A float of 11 or 10 bits is the upper bits of a half float's magnitude. */
RTA_INLINE vuint
unpack_small_float(vuint values, unsigned bits)
{
   const uint32_t mantissa_mask = (1U << (bits - SMALL_FLOAT_EXPONENT_BITS)) - 1;
   const vuint halves = values << (15 - bits);

   return choose((vint)halves >= (int32_t)RTA_HALF_INFINITY,
                 (values & mantissa_mask) | RTA_FLOAT_INFINITY, (vuint)widen_halves(halves));
}

RTA_INLINE vfloat
unpack_shared_exponent(vuint words, unsigned channel)
{
   const vuint exponent =
      (words >> 3 * RGB9E5_MANTISSA_BITS) + (127 - RGB9E5_EXP_BIAS - RGB9E5_MANTISSA_BITS);

   if (channel == RTA_ALPHA)
      return splat_float(1);
   return to_float(words >> channel * RGB9E5_MANTISSA_BITS & MAX_RGB9E5_MANTISSA) *
          (vfloat)(exponent << 23);
}

static inline void
unpack_channel(const struct rta_format *format, unsigned channel, unsigned parts,
               const struct rta_texels *words, union rta_channel *out)
{
   const union rta_channel *word = &words->c[format->shift[channel] / 32];
   const struct field field = field_of(format, channel);
   const unsigned bits = format->bits[channel];
   const float max = (float)field.mask, signed_max = (float)(field.mask >> 1);

   if (is_srgb(format, channel))
      CONVERT(out, word, srgb_to_linear(extract(field, x)))
   else if (format->encoding == RTA_ENCODING_UNORM)
      CONVERT(out, word, to_float(extract(field, x)) / max)
   else if (format->encoding == RTA_ENCODING_SNORM)
      CONVERT(out, word,
              clamp_float(to_float(extend_sign(x >> field.shift, bits)) / signed_max, -1, 1))
   else if (format->encoding == RTA_ENCODING_SINT)
      CONVERT(out, word, extend_sign(x >> field.shift, bits))
   else if (format->encoding == RTA_ENCODING_RGB9E5)
      CONVERT(out, &words->c[0], unpack_shared_exponent(x, channel))
   else if (format->encoding == RTA_ENCODING_UINT || bits == 32)
      CONVERT(out, word, extract(field, x))
   else if (bits == 16)
      CONVERT(out, word, halves_to_floats(x >> field.shift))
   else
      CONVERT(out, word, unpack_small_float(extract(field, x), bits))
}

void
rta_unpack_channels(const struct rta_format *format, unsigned channels, uint32_t count,
                    const struct rta_texels *words, struct rta_texels *texels)
{
   const unsigned parts = parts_for(count);

   u_foreach_bit(c, channels) {
      if (format->bits[c])
         unpack_channel(format, c, parts, words, &texels->c[c]);
      else
         memset(&texels->c[c], 0, sizeof(texels->c[c]));
   }
}

/* These two round half away from zero, and turn a NaN into 0. */
RTA_INLINE vuint
pack_unorm(vfloat values, float max)
{
   return to_integer(min_float(clamp_float(values, 0, 1) * max + 0.5F, splat_float(max)));
}

RTA_INLINE vuint
pack_snorm(vfloat values, float max)
{
   const vuint magnitude = pack_unorm(abs_float(values), max);

   return choose(values < 0, -magnitude, magnitude);
}

/*
 * Mesa's table has eight line segments for each power of two from 2^-13 to 1. An entry is a
 * segment's start and slope, and the next 8 bits of the mantissa say how far along it to go.
 */
RTA_INLINE vuint
pack_srgb(vfloat values)
{
   const float least = 0x1p-13F;
   const vuint bits = (vuint)clamp_float(values, least, 1 - 0x1p-24F);
   const vuint segment = look_up(util_format_linear_to_srgb_helper_table, 13 * 8,
                                 (bits - rta_float_bits(least)) >> 20);

   return ((segment >> 16 << 9) + (segment & UINT16_MAX) * (bits >> 12 & UINT8_MAX)) >> 16;
}

/* Negative numbers become 0, and finite ones stay finite. */
RTA_INLINE vuint
pack_small_float(vfloat values, unsigned bits)
{
   const unsigned mantissa_bits = bits - SMALL_FLOAT_EXPONENT_BITS;
   const uint32_t infinity = RTA_HALF_INFINITY >> (15 - bits);
   const vuint rounded = narrow_floats(clamp_float(values, 0, 0x1p16F), mantissa_bits);
   const vuint number =
      choose(values == INFINITY, splat(infinity), min_uint(rounded, splat(infinity - 1)));

   return choose(abs_float(values) <= INFINITY, number, splat(infinity | 1));
}

RTA_INLINE vuint
pack_sint(vuint values, uint32_t max)
{
   const vuint negative = (vuint)((vint)values >> 31);

   return min_uint(values ^ negative, splat(max)) ^ negative;
}

/* Adds an expression of the channel's value x to its word. */
#define INSERT(expression)                                                                         \
   CONVERT(word, in, as_uints(word)[p] | ((expression) & field.mask) << field.shift)

/* Integers that do not fit are clamped. */
static inline void
pack_channel(const struct rta_format *format, unsigned channel, unsigned parts,
             const union rta_channel *in, struct rta_texels *words)
{
   union rta_channel *word = &words->c[format->shift[channel] / 32];
   const struct field field = field_of(format, channel);
   const unsigned bits = format->bits[channel];

   if (bits == 32)
      CONVERT(word, in, x)
   else if (is_srgb(format, channel))
      INSERT(pack_srgb((vfloat)x))
   else if (format->encoding == RTA_ENCODING_UNORM)
      INSERT(pack_unorm((vfloat)x, (float)field.mask))
   else if (format->encoding == RTA_ENCODING_SNORM)
      INSERT(pack_snorm((vfloat)x, (float)(field.mask >> 1)))
   else if (format->encoding == RTA_ENCODING_UINT)
      INSERT(min_uint(x, splat(field.mask)))
   else if (format->encoding == RTA_ENCODING_SINT)
      INSERT(pack_sint(x, field.mask >> 1))
   else if (bits == 16)
      INSERT(floats_to_halves((vfloat)x))
   else
      INSERT(pack_small_float((vfloat)x, bits))
}

void
rta_pack_channels(const struct rta_format *format, uint32_t count,
                  const union rta_channel *const channels[4], struct rta_texels *words)
{
   for (unsigned w = 0; w < rta_div_up(format->size, 4); w++) {
      UNROLLED
      for (unsigned p = 0; p < PARTS; p++)
         as_uints(&words->c[w])[p] = splat(0);
   }

   if (format->encoding == RTA_ENCODING_RGB9E5) {
      for (uint32_t i = 0; i < count; i++)
         words->c[0].u[i] =
            float3_to_rgb9e5((float[]){channels[0]->f[i], channels[1]->f[i], channels[2]->f[i]});
      return;
   }

   for (unsigned c = 0; c < 4; c++) {
      if (format->bits[c])
         pack_channel(format, c, parts_for(count), channels[c], words);
   }
}
