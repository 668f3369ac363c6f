/* SPDX-License-Identifier: MIT */

/* half.h on host vectors, with a half float in the low bits of each lane. */

#ifndef RTA_SIMD_VECTOR_HALF_H
#define RTA_SIMD_VECTOR_HALF_H

#include "half.h"
#include "vector.h"

#define RTA_FLOAT_INFINITY 0x7f800000U

/* Ignores the upper 16 bits. A signalling NaN may come out quiet. */
RTA_INLINE vfloat
widen_halves(vuint halves)
{
#if WIDTH == 64
   return _mm512_cvtph_ps(_mm512_cvtepi32_epi16((native)halves));
#elif WIDTH == 32
   const native low = (native)(halves & UINT16_MAX);

   return _mm256_cvtph_ps(
      _mm_packus_epi32(_mm256_castsi256_si128(low), _mm256_extracti128_si256(low, 1)));
#else
   const vint magnitude = (vint)(halves & (RTA_HALF_SIGN - 1));
   const vuint shifted = (vuint)magnitude << RTA_HALF_DROPPED_BITS;
   const vfloat denormal = __builtin_convertvector(magnitude, vfloat) * 0x1p-24F;
   const vuint normal = choose(magnitude >= (int32_t)RTA_HALF_INFINITY,
                               shifted | RTA_FLOAT_INFINITY, shifted + RTA_HALF_EXPONENT_SHIFT);

   return (vfloat)(choose(magnitude < 1 << RTA_HALF_MANTISSA, (vuint)denormal, normal) |
                   (halves & RTA_HALF_SIGN) << 16);
#endif
}

/* The bits of rta_half_to_float(), for NaNs too. */
RTA_INLINE vfloat
halves_to_floats(vuint halves)
{
   const vuint quiet = splat(RTA_HALF_NAN - RTA_HALF_INFINITY);
   const vint signalling = (halves & RTA_HALF_NAN) == RTA_HALF_INFINITY;

   return (vfloat)((vuint)widen_halves(halves) &
                   ~((vuint)signalling & quiet << RTA_HALF_DROPPED_BITS));
}

/*
 * Rounds to nearest even in a format that has the exponent of a half float and no sign. The value
 * must lie between 0 and 65536, which becomes infinite.
 */
RTA_INLINE vuint
narrow_floats(vfloat magnitude, unsigned mantissa_bits)
{
   const unsigned dropped = 23 - mantissa_bits;
   const vuint rebased = (vuint)magnitude - RTA_HALF_EXPONENT_SHIFT;
   const vuint normal =
      (rebased + ((1U << (dropped - 1)) - 1) + (rebased >> dropped & 1)) >> dropped;

   /* The last bit of this float is worth as much as that of a denormal. */
   const vfloat rounder = splat_float(0x1p-14F * (float)(1U << dropped));
   return choose(magnitude < 0x1p-14F, (vuint)(magnitude + rounder) - (vuint)rounder, normal);
}

/* The bits of rta_float_to_half(), rounding to nearest even. */
RTA_INLINE vuint
floats_to_halves(vfloat values)
{
   const vuint sign = (vuint)values >> 16 & RTA_HALF_SIGN;
#ifdef INTRINSIC
   const vuint halves =
      (vuint)INTRINSIC(cvtepu16_epi32)(INTRINSIC(cvtps_ph)(values, _MM_FROUND_TO_NEAREST_INT));
#else
   const vuint halves =
      sign | narrow_floats(min_float(abs_float(values), splat_float(0x1p16F)), RTA_HALF_MANTISSA);
#endif

   return choose(abs_float(values) <= INFINITY, halves, sign | RTA_HALF_NAN);
}

#endif
