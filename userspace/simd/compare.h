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

#endif
