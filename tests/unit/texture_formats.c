/* SPDX-License-Identifier: MIT */

/* Holds the vector conversions of texels to plain ones, bit for bit and on every SIMD path. */

#include "model/texture/format.h"
#include "simd/half.h"
#include "util/macros.h"

#include "util/format_r11g11b10f.h"
#include "util/format_rgb9e5.h"
#include "util/format_srgb.h"

#include "shader_asm.h"
#include "simd_test.h"

#define LANES RTA_TEXTURE_LANES

/* Enough to unpack every value of a 16-bit channel. */
#define ROUNDS ((1 << 16) / LANES)

static const struct rta_format formats[] = {
   {RTA_ENCODING_UNORM, 4, 0, {16, 8, 0, 24}, {8, 8, 8, 8}},
   {RTA_ENCODING_UNORM, 4, RTA_FORMAT_SRGB, {0, 8, 16, 24}, {8, 8, 8, 8}},
   {RTA_ENCODING_UNORM, 2, 0, {10, 5, 0, 15}, {5, 5, 5, 1}},
   {RTA_ENCODING_UNORM, 6, 0, {0, 16, 32}, {16, 16, 16}},
   {RTA_ENCODING_UNORM, 4, 0, {0}, {24}},
   {RTA_ENCODING_SNORM, 4, 0, {0, 10, 20, 30}, {10, 10, 10, 2}},
   {RTA_ENCODING_SNORM, 8, 0, {0, 16, 32, 48}, {16, 16, 16, 16}},
   {RTA_ENCODING_UINT, 12, 0, {0, 32, 64, 72}, {32, 16, 8, 2}},
   {RTA_ENCODING_SINT, 12, 0, {0, 32, 64, 72}, {32, 16, 8, 2}},
   {RTA_ENCODING_FLOAT, 8, 0, {0, 16, 32, 48}, {16, 16, 16, 16}},
   {RTA_ENCODING_FLOAT, 16, 0, {0, 32, 64, 96}, {32, 32, 32, 32}},
   {RTA_ENCODING_FLOAT, 4, 0, {0, 11, 22}, {11, 11, 10}},
   {RTA_ENCODING_RGB9E5, 4, 0, {0, 9, 18}, {9, 9, 9}},
};

static uint32_t
unpack(const struct rta_format *format, unsigned channel, uint32_t word)
{
   const unsigned bits = format->bits[channel];
   const uint32_t max = UINT32_MAX >> (32 - bits),
                  value = word >> format->shift[channel] % 32 & max;
   const int32_t extended = (int32_t)(value << (32 - bits)) >> (32 - bits);
   float rgb[3];

   if (format->flags & RTA_FORMAT_SRGB && channel < 3)
      return rta_float_bits(util_format_srgb_8unorm_to_linear_float(value));

   switch (format->encoding) {
   case RTA_ENCODING_UNORM:
      return rta_float_bits((float)value / (float)max);
   case RTA_ENCODING_SNORM:
      return rta_float_bits(fmaxf((float)extended / (float)(max >> 1), -1));
   case RTA_ENCODING_SINT:
      return extended;
   case RTA_ENCODING_RGB9E5:
      rgb9e5_to_float3(word, rgb);
      return rta_float_bits(rgb[channel]);
   default:
      if (format->encoding == RTA_ENCODING_UINT || bits == 32)
         return value;
      return rta_float_bits(bits == 16   ? rta_half_to_float(value)
                            : bits == 11 ? uf11_to_f32(value)
                                         : uf10_to_f32(value));
   }
}

static uint32_t
normalize(float value, float low, float max)
{
   const float scaled = isnan(value) ? 0 : fminf(fmaxf(value, low), 1) * max;

   return (int32_t)fminf(fmaxf(scaled + copysignf(0.5F, scaled), -max), max);
}

static uint32_t
pack(const struct rta_format *format, unsigned channel, uint32_t value)
{
   const unsigned bits = format->bits[channel];
   const uint32_t max = UINT32_MAX >> (32 - bits);
   const int32_t signed_max = (int32_t)(max >> 1);
   const float real = rta_as_float(value);

   if (format->flags & RTA_FORMAT_SRGB && channel < 3)
      return util_format_linear_float_to_srgb_8unorm(real);

   switch (format->encoding) {
   case RTA_ENCODING_UNORM:
      return normalize(real, 0, (float)max);
   case RTA_ENCODING_SNORM:
      return normalize(real, -1, (float)signed_max) & max;
   case RTA_ENCODING_UINT:
      return RTA_MIN(value, max);
   case RTA_ENCODING_SINT:
      return RTA_MAX(RTA_MIN((int32_t)value, signed_max), -signed_max - 1) & max;
   default:
      return bits == 32   ? value
             : bits == 16 ? rta_float_to_half(real, false)
             : bits == 11 ? f32_to_uf11(real)
                          : f32_to_uf10(real);
   }
}

static void
check_unpacking(const struct rta_format *format, uint64_t *seed, uint32_t round)
{
   struct rta_texels words, texels;

   for (unsigned i = 0; i < 4 * LANES; i++)
      words.c[i / LANES].u[i % LANES] = next_random(seed) << 16 | (round * LANES + i % LANES);
   rta_format_unpack(format, LANES, &words, &texels);

   for (unsigned i = 0; i < 4 * LANES; i++) {
      const unsigned c = i / LANES, lane = i % LANES;
      const unsigned word = format->encoding == RTA_ENCODING_RGB9E5 ? 0 : format->shift[c] / 32;

      assert_int_equal(texels.c[c].u[lane],
                       format->bits[c] ? unpack(format, c, words.c[word].u[lane]) : 0);
   }
}

/* Any bits; small integers; numbers around 0 to 1; and half floats, with the ties between them. */
static uint32_t
random_channel(uint64_t *seed)
{
   const uint32_t bits = next_random(seed);

   switch (next_random(seed) % 5) {
   case 0:
      return bits;
   case 1:
      return (int32_t)bits >> bits % 32;
   case 2:
      return rta_float_bits((float)(int32_t)bits * 0x1.2p-31F);
   case 3:
      return rta_float_bits((rta_half_to_float(bits) + rta_half_to_float(bits + 1)) / 2);
   default:
      return rta_float_bits(rta_half_to_float(bits & 0xfff0));
   }
}

static void
check_packing(const struct rta_format *format, uint64_t *seed, uint32_t round)
{
   const uint32_t count = round % 2 ? LANES : round / 2 % LANES + 1;
   struct rta_texels texels, words;
   const union rta_channel *const channels[] = {&texels.c[0], &texels.c[1], &texels.c[2],
                                                &texels.c[3]};

   for (unsigned i = 0; i < 4 * LANES; i++)
      texels.c[i / LANES].u[i % LANES] = random_channel(seed);
   rta_format_pack(format, count, channels, &words);

   for (unsigned lane = 0; lane < count; lane++) {
      uint32_t expected[RTA_TEXEL_WORDS] = {0};

      if (format->encoding == RTA_ENCODING_RGB9E5) {
         expected[0] = float3_to_rgb9e5(
            (float[]){texels.c[0].f[lane], texels.c[1].f[lane], texels.c[2].f[lane]});
      } else {
         for (unsigned c = 0; c < 4 && format->bits[c]; c++)
            expected[format->shift[c] / 32] |= pack(format, c, texels.c[c].u[lane])
                                               << format->shift[c] % 32;
      }
      for (unsigned w = 0; 4 * w < format->size; w++)
         assert_int_equal(words.c[w].u[lane], expected[w]);
   }
}

static void
check_every_format(void (*check)(const struct rta_format *format, uint64_t *seed, uint32_t round))
{
   uint64_t seed = 1;

   for_each_path(level)
   {
      for (size_t i = 0; i < sizeof(formats) / sizeof(formats[0]); i++) {
         assert_true(rta_format_is_valid(&formats[i]));
         for (uint32_t round = 0; round < ROUNDS; round++)
            check(&formats[i], &seed, round);
      }
   }
}

static void
unpacking_equals_plain_code(void **state)
{
   check_every_format(check_unpacking);
}

static void
packing_equals_plain_code(void **state)
{
   check_every_format(check_packing);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test(unpacking_equals_plain_code),
      cmocka_unit_test(packing_equals_plain_code),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
