/* SPDX-License-Identifier: MIT */

/* Division, conversions and elementary functions on host vectors, well within Vulkan's bounds. */

#ifndef RTA_VECTOR_MATH_H
#define RTA_VECTOR_MATH_H

#include <float.h>

#include "registers.h"

#define MANTISSA_BITS 23
#define EXPONENT_BIAS 127

/* Adding it rounds a small float to an integer, which is left in the low bits of the sum. */
#define ROUNDER 0x1.8p23F

static inline vint
is_number(vfloat a)
{
   return (vint)((vuint)a & INT32_MAX) <= (vint)splat_float(INFINITY);
}

static inline vuint
multiply_high_signed(vuint a, vuint b)
{
   return multiply_high(a, b) - ((vuint)((vint)a >> 31) & b) - ((vuint)((vint)b >> 31) & a);
}

static inline vuint
nonzero(vuint a)
{
   return max_uint(a, splat(1));
}

static inline vuint
float_to_int(vfloat a)
{
   const vfloat limit = splat_float(0x1p31F);
   const vfloat safe = choose_float(a < limit, max_float(a, -limit), splat_float(0));

   return choose(a >= limit, splat(INT32_MAX), (vuint) __builtin_convertvector(safe, vint));
}

static inline vuint
float_to_uint(vfloat a)
{
   const vfloat limit = splat_float(0x1p32F);
   const vfloat zero = splat_float(0);
   const vfloat safe = choose_float(a < limit, max_float(a, zero), zero);

   return __builtin_convertvector(safe, vuint) | (vuint)(a >= limit);
}

/* The coefficients start with that of the highest power. */
static inline vfloat
polynomial(vfloat x, const float *coefficients, unsigned count)
{
   vfloat sum = splat_float(coefficients[0]);

   UNROLLED
   for (unsigned i = 1; i < count; i++)
      sum = multiply_add(sum, x, splat_float(coefficients[i]));
   return sum;
}

#define POLYNOMIAL(x, coefficients)                                                                \
   polynomial(x, coefficients, sizeof(coefficients) / sizeof(float))

static inline vfloat
power_of_two(vint exponent)
{
   return (vfloat)((vuint)(exponent + EXPONENT_BIAS) << MANTISSA_BITS);
}

static inline vfloat
exponential2(vfloat x)
{
   /* ln(2)^k / k! */
   static const float taylor[] = {
      1.525273380e-5F, 1.540353039e-4F, 1.333355815e-3F, 9.618129108e-3F,
      5.550410866e-2F, 2.402265070e-1F, 6.931471806e-1F, 1};

   const vfloat clamped = min_float(splat_float(130), max_float(splat_float(-152), x));
   const vfloat rounded = clamped + ROUNDER;
   const vint whole = (vint)((vuint)rounded - (vuint)splat_float(ROUNDER));

   /* In two steps, so that the result may be denormal or infinite. */
   return POLYNOMIAL(clamped - (rounded - ROUNDER), taylor) * power_of_two(whole >> 1) *
          power_of_two(whole - (whole >> 1));
}

static inline vfloat
logarithm2(vfloat x)
{
   /* log2((1 + s) / (1 - s)) is the sum of 2 / ln(2) * s^k / k over odd k. */
   static const float series[] = {0.3205988980F, 0.4121985831F, 0.5770780164F, 0.9617966939F,
                                  2.885390082F};

   const vint tiny = x < FLT_MIN;
   const vuint bits = (vuint)choose_float(tiny, x * 0x1p24F, x);
   const vint exponent = (vint)(bits - (vuint)splat_float((float)M_SQRT1_2)) >> MANTISSA_BITS;
   const vfloat mantissa = (vfloat)(bits - ((vuint)exponent << MANTISSA_BITS));
   const vfloat s = (mantissa - 1) / (mantissa + 1);
   const vfloat result = multiply_add(s, POLYNOMIAL(s * s, series),
                                      __builtin_convertvector(exponent - (tiny & 24), vfloat));

   const vfloat special =
      choose_float(x == 0, splat_float(-INFINITY), choose_float(x > 0, x, splat_float(NAN)));
   return choose_float((x > 0) & (x < INFINITY), result, special);
}

/* sin(x + quarters * pi / 2) */
static inline vfloat
sine(vfloat x, uint32_t quarters)
{
   static const float odd[] = {1.F / 362880, -1.F / 5040, 1.F / 120, -1.F / 6};
   static const float even[] = {1.F / 40320, -1.F / 720, 1.F / 24, -1.F / 2, 1};
   const float quarter_high = (float)M_PI_2;
   const float quarter_low = (float)(M_PI_2 - quarter_high);

   const vfloat rounded = multiply_add(x, splat_float((float)M_2_PI), splat_float(ROUNDER));
   const vuint quadrant = (vuint)rounded + quarters;
   vfloat r = multiply_add(rounded - ROUNDER, splat_float(-quarter_high), x);
   r = multiply_add(rounded - ROUNDER, splat_float(-quarter_low), r);

   /* The reduction fails for an x of millions, whose sine should still lie between -1 and 1. */
   r = min_float(splat_float(1), max_float(splat_float(-1), r));

   const vfloat square = r * r;
   const vfloat result = choose_float((quadrant & 1) != 0, POLYNOMIAL(square, even),
                                      multiply_add(POLYNOMIAL(square, odd) * square, r, r));
   return (vfloat)((vuint)result ^ quadrant >> 1 << 31);
}

#endif
