/* SPDX-License-Identifier: MIT */

/* Holds the operations of simd/ to plain C. This is compiled once for each path. */

#include "simd_check.h"

#include "simd/compare.h"

/* Which NaN an operation makes differs between CPUs. */
static bool
same_float(float a, float b)
{
   return rta_float_bits(a) == rta_float_bits(b) || (isnan(a) && isnan(b));
}

#define EXPECT(name, condition)                                                                    \
   for (unsigned i = 0; i < LANES; i++) {                                                          \
      if (!(condition))                                                                            \
         return #name;                                                                             \
   }

#define EXPECT_UINT(name, plain, ...)  EXPECT(name, name(__VA_ARGS__)[i] == (plain))
#define EXPECT_FLOAT(name, plain, ...) EXPECT(name, same_float(name(__VA_ARGS__)[i], plain))

const char *
RTA_THIS_PATH(simd_check)(const uint32_t operands[3][SIMD_CHECK_LANES])
{
   const uint8_t *bytes = (const uint8_t *)operands[0] + 1;
   vuint a, b, c, copy;

   memcpy(&a, operands[0], sizeof(a));
   memcpy(&b, operands[1], sizeof(b));
   memcpy(&c, operands[2], sizeof(c));

   const vfloat x = (vfloat)a, y = (vfloat)b, z = (vfloat)c;
   const vfloat numbers = min_float(x, splat_float(INFINITY));
   float least = INFINITY;
   uint8_t few_values[64];
   uint64_t matches = 0;

   for (unsigned i = 0; i < LANES; i++)
      least = numbers[i] < least ? numbers[i] : least;
   for (unsigned i = 0; i < sizeof(few_values); i++) {
      few_values[i] = ((const uint8_t *)operands[1])[i] & 0x81;
      matches |= (uint64_t)(few_values[i] == few_values[0]) << i;
   }
   stream_vector(&copy, operands[0]);

   EXPECT_UINT(min_uint, a[i] < b[i] ? a[i] : b[i], a, b)
   EXPECT_UINT(max_uint, a[i] > b[i] ? a[i] : b[i], a, b)
   EXPECT_UINT(multiply_high, (uint64_t)a[i] * b[i] >> 32, a, b)
   EXPECT_UINT(divide_uint, a[i] / (b[i] | 1), a, b | 1)
   EXPECT_UINT(blend, c[0] >> (LANES + i) & 1 ? a[i] : b[i], c[0], 1, a, b)
   EXPECT_FLOAT(min_float, x[i] < y[i] ? x[i] : y[i], x, y)
   EXPECT_FLOAT(max_float, x[i] > y[i] ? x[i] : y[i], x, y)
   EXPECT_FLOAT(multiply_add, fmaf(x[i], y[i], z[i]), x, y, z)
   EXPECT_FLOAT(square_root, sqrtf(x[i]), x)
   EXPECT_FLOAT(round_down, floorf(x[i]), x)
   EXPECT_FLOAT(round_up, ceilf(x[i]), x)
   EXPECT_FLOAT(round_inward, truncf(x[i]), x)
   EXPECT_FLOAT(round_even, rintf(x[i]), x)
   EXPECT_FLOAT(floats_from_bytes, bytes[i], bytes)
   EXPECT(to_bits, (to_bits(a < b) >> i & 1) == (a[i] < b[i]) && to_bits(a < b) >> LANES == 0)
   EXPECT(match_bytes, match_bytes(few_values, few_values[0]) == matches)
   EXPECT(reduce_min_float, reduce_min_float(numbers) == least)
   EXPECT(stream_vector, copy[i] == a[i])
   return NULL;
}
