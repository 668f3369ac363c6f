/* SPDX-License-Identifier: MIT */

/* Conversions between floats and IEEE half floats, which keep denormals. */

#ifndef RTA_SIMD_HALF_H
#define RTA_SIMD_HALF_H

#include "scalar.h"

#define RTA_HALF_SIGN           0x8000U
#define RTA_HALF_INFINITY       0x7c00U
#define RTA_HALF_NAN            0x7e00U
#define RTA_HALF_MANTISSA       10
#define RTA_HALF_DROPPED_BITS   (23 - RTA_HALF_MANTISSA)
#define RTA_HALF_EXPONENT_SHIFT ((127U - 15) << 23) /* between the two biases */

/* Ignores the upper 16 bits. */
static inline float
rta_half_to_float(uint32_t half)
{
   const uint32_t sign = (half & RTA_HALF_SIGN) << 16;
   const uint32_t magnitude = half & (RTA_HALF_SIGN - 1);

   if (magnitude >= RTA_HALF_INFINITY)
      return rta_as_float(sign | rta_float_bits(INFINITY) | magnitude << RTA_HALF_DROPPED_BITS);
   if (magnitude < 1U << RTA_HALF_MANTISSA)
      return rta_as_float(sign | rta_float_bits((float)magnitude * 0x1p-24F));
   return rta_as_float(sign | ((magnitude << RTA_HALF_DROPPED_BITS) + RTA_HALF_EXPONENT_SHIFT));
}

/* Rounds to nearest even, or towards zero. */
static inline uint32_t
rta_float_to_half(float value, bool truncate)
{
   const uint32_t sign = rta_float_bits(value) >> 16 & RTA_HALF_SIGN;
   const float magnitude = fabsf(value);

   if (isnan(magnitude))
      return sign | RTA_HALF_NAN;
   if (magnitude >= 0x1p16F)
      return sign | (truncate && !isinf(magnitude) ? RTA_HALF_INFINITY - 1 : RTA_HALF_INFINITY);
   if (magnitude < 0x1p-14F)
      return sign | (uint32_t)(truncate ? magnitude * 0x1p24F : rintf(magnitude * 0x1p24F));

   const uint32_t rebased = rta_float_bits(magnitude) - RTA_HALF_EXPONENT_SHIFT;
   const uint32_t half_step =
      (1U << (RTA_HALF_DROPPED_BITS - 1)) - 1 + (rebased >> RTA_HALF_DROPPED_BITS & 1);
   return sign | (rebased + (truncate ? 0 : half_step)) >> RTA_HALF_DROPPED_BITS;
}

#endif
