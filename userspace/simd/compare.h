/* SPDX-License-Identifier: MIT */

/*
 * Comparisons that give a bit for each lane, as to_bits() of the operator does. AVX-512 compares
 * into a mask, which the compiler would otherwise turn into a vector and back.
 */

#ifndef RTA_SIMD_COMPARE_H
#define RTA_SIMD_COMPARE_H

#include "vector.h"

#if WIDTH == 64
#define COMPARE_UINTS(a, operator, b, name)  _mm512_cmp_epu32_mask((native)(a), (native)(b), name)
#define COMPARE_INTS(a, operator, b, name)   _mm512_cmp_epi32_mask((native)(a), (native)(b), name)
#define COMPARE_FLOATS(a, operator, b, name) _mm512_cmp_ps_mask(a, b, name)
#else
#define COMPARE_UINTS(a, operator, b, name) to_bits((a) operator(b))
#define COMPARE_INTS                        COMPARE_UINTS
#define COMPARE_FLOATS                      COMPARE_UINTS
#endif

#define DEFINE_BITS(function, type, expression)                                                    \
   RTA_INLINE uint64_t function(type a, type b)                                                    \
   {                                                                                               \
      return expression;                                                                           \
   }

DEFINE_BITS(bits_equal, vuint, COMPARE_UINTS(a, ==, b, _MM_CMPINT_EQ))
DEFINE_BITS(bits_unequal, vuint, COMPARE_UINTS(a, !=, b, _MM_CMPINT_NE))
DEFINE_BITS(bits_less_uint, vuint, COMPARE_UINTS(a, <, b, _MM_CMPINT_LT))
DEFINE_BITS(bits_at_least_uint, vuint, COMPARE_UINTS(a, >=, b, _MM_CMPINT_NLT))
DEFINE_BITS(bits_less_int, vint, COMPARE_INTS(a, <, b, _MM_CMPINT_LT))
DEFINE_BITS(bits_at_least_int, vint, COMPARE_INTS(a, >=, b, _MM_CMPINT_NLT))

/* Of these, only the second is true for a NaN. */
DEFINE_BITS(bits_equal_float, vfloat, COMPARE_FLOATS(a, ==, b, _CMP_EQ_OQ))
DEFINE_BITS(bits_unequal_float, vfloat, COMPARE_FLOATS(a, !=, b, _CMP_NEQ_UQ))
DEFINE_BITS(bits_less_float, vfloat, COMPARE_FLOATS(a, <, b, _CMP_LT_OQ))
DEFINE_BITS(bits_at_least_float, vfloat, COMPARE_FLOATS(a, >=, b, _CMP_GE_OQ))

/* A bit for each of a wave's 64 bytes that has the value. */
RTA_INLINE uint64_t
match_bytes(const uint8_t bytes[64], uint8_t value)
{
#if WIDTH == 64
   return _mm512_cmpeq_epi8_mask(_mm512_loadu_si512(bytes), _mm512_set1_epi8((char)value));
#elif WIDTH == 32
   const native wanted = _mm256_set1_epi8((char)value);
   const native *halves = (const native *)bytes;
   const uint32_t low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_loadu_si256(halves), wanted));
   const uint32_t high =
      _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_loadu_si256(halves + 1), wanted));

   return (uint64_t)high << 32 | low;
#elif defined(RTA_NEON)
   const uint8x16_t weights = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
   uint8x16_t bits[4];

   UNROLLED
   for (unsigned i = 0; i < 4; i++)
      bits[i] = vceqq_u8(vld1q_u8(bytes + i * WIDTH), vdupq_n_u8(value)) & weights;

   /* Three rounds of pairwise sums gather each eight bytes into one. */
   const uint8x16_t fours = vpaddq_u8(vpaddq_u8(bits[0], bits[1]), vpaddq_u8(bits[2], bits[3]));
   return ((uint64x2_t)vpaddq_u8(fours, fours))[0];
#elif defined(__SSE2__)
   uint64_t mask = 0;

   for (size_t i = 0; i < 64; i += WIDTH) {
      const __m128i some = _mm_loadu_si128((const __m128i *)(bytes + i));

      mask |= (uint64_t)_mm_movemask_epi8(_mm_cmpeq_epi8(some, _mm_set1_epi8((char)value))) << i;
   }
   return mask;
#else
   uint64_t mask = 0;

   for (int i = 0; i < 64; i++)
      mask |= (uint64_t)(bytes[i] == value) << i;
   return mask;
#endif
}

#endif
