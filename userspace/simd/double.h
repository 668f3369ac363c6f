/* SPDX-License-Identifier: MIT */

/* A host vector of doubles. Every function gives the same bits at each width. */

#ifndef RTA_SIMD_DOUBLE_H
#define RTA_SIMD_DOUBLE_H

#include "vector.h"

#define DOUBLE_LANES (LANES / 2)

typedef double vdouble __attribute__((vector_size(WIDTH), may_alias));
typedef int64_t vlong __attribute__((vector_size(WIDTH), may_alias));

/* As many floats as a vdouble has elements. */
typedef float vnarrow __attribute__((vector_size(WIDTH / 2), may_alias, aligned(4)));

static inline vdouble
splat_double(double value)
{
   return value - (vdouble){0};
}

static inline vdouble
widen_floats(vnarrow floats)
{
#if WIDTH == 64
   return _mm512_cvtps_pd(floats);
#elif WIDTH == 32
   return _mm256_cvtps_pd(floats);
#else
   return __builtin_convertvector(floats, vdouble);
#endif
}

static inline vnarrow
narrow_doubles(vdouble doubles)
{
   return __builtin_convertvector(doubles, vnarrow);
}

/* These two give b if either is a NaN. */
static inline vdouble
min_double(vdouble a, vdouble b)
{
#if WIDTH > 16
   return INTRINSIC(min_pd)(a, b);
#elif defined(__SSE2__)
   return _mm_min_pd(a, b);
#else
   return (vdouble)(((a < b) & (vlong)a) | (~(a < b) & (vlong)b));
#endif
}

static inline vdouble
max_double(vdouble a, vdouble b)
{
#if WIDTH > 16
   return INTRINSIC(max_pd)(a, b);
#elif defined(__SSE2__)
   return _mm_max_pd(a, b);
#else
   return (vdouble)(((a > b) & (vlong)a) | (~(a > b) & (vlong)b));
#endif
}

static inline vdouble
abs_double(vdouble a)
{
   return (vdouble)((vlong)a & INT64_MAX);
}

#if WIDTH == 64
#define COMPARE_DOUBLES(a, operator, predicate, b) _mm512_cmp_pd_mask(a, b, predicate)
#elif WIDTH == 32
#define COMPARE_DOUBLES(a, operator, predicate, b)                                                 \
   _mm256_movemask_pd(_mm256_cmp_pd(a, b, predicate))
#elif defined(__SSE2__)
#define COMPARE_DOUBLES(a, operator, predicate, b) _mm_movemask_pd((__m128d)((a) operator(b)))
#else
#define COMPARE_DOUBLES(a, operator, predicate, b)                                                 \
   (((a)[0] operator(b)[0]) | ((a)[1] operator(b)[1]) << 1)
#endif

/* These give a bit for each element, which is clear where either is a NaN. */
static inline uint32_t
doubles_less(vdouble a, vdouble b)
{
   return COMPARE_DOUBLES(a, <, _CMP_LT_OQ, b);
}

static inline uint32_t
doubles_equal(vdouble a, vdouble b)
{
   return COMPARE_DOUBLES(a, ==, _CMP_EQ_OQ, b);
}

#endif
