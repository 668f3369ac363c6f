/* SPDX-License-Identifier: MIT */

/* Points as vectors of four, which give the same bits on every CPU. */

#ifndef RTA_SIMD_VEC4_H
#define RTA_SIMD_VEC4_H

#include "scalar.h"

#ifdef __SSE2__
#include <emmintrin.h>
#elif defined(__aarch64__) && !defined(RTA_NO_NEON)
#include <arm_neon.h>
#define RTA_NEON
#endif

typedef float rta_f4 __attribute__((vector_size(16)));
typedef uint64_t rta_l2 __attribute__((vector_size(16)));
typedef int32_t rta_i4 __attribute__((vector_size(16)));

RTA_DEFINE_ACCESS(f4, rta_f4)

RTA_INLINE rta_f4
rta_splat(float value)
{
   return (rta_f4){value, value, value, value};
}

RTA_INLINE rta_f4
rta_load_f3(const void *from)
{
   const uint8_t *bytes = from;

   return (rta_f4)(rta_l2){rta_load_u64(bytes), rta_load_u32(bytes + 8)};
}

RTA_INLINE rta_f4
rta_xyz(rta_f4 v)
{
   return (rta_f4)((rta_i4)v & (rta_i4){-1, -1, -1, 0});
}

RTA_INLINE rta_f4
rta_abs(rta_f4 v)
{
   return (rta_f4)((rta_i4)v & INT32_MAX);
}

RTA_INLINE rta_f4
rta_select(rta_i4 condition, rta_f4 yes, rta_f4 no)
{
   return (rta_f4)((condition & (rta_i4)yes) | (~condition & (rta_i4)no));
}

/* Both give b where either is NaN, or both are zero. NEON's own minimum and maximum do not. */
RTA_INLINE rta_f4
rta_min(rta_f4 a, rta_f4 b)
{
#ifdef __SSE2__
   return _mm_min_ps(a, b);
#else
   return rta_select(a < b, a, b);
#endif
}

RTA_INLINE rta_f4
rta_max(rta_f4 a, rta_f4 b)
{
#ifdef __SSE2__
   return _mm_max_ps(a, b);
#else
   return rta_select(a > b, a, b);
#endif
}

RTA_INLINE float
rta_max3(rta_f4 v)
{
   const float xy = RTA_MAX(v[0], v[1]);

   return RTA_MAX(xy, v[2]);
}

/* Bit i is the sign of element i. */
RTA_INLINE uint32_t
rta_signs(rta_i4 v)
{
#ifdef __SSE2__
   return _mm_movemask_ps((rta_f4)v);
#elif defined(RTA_NEON)
   return vaddvq_u32(vcltzq_s32(v) & (uint32x4_t){1, 2, 4, 8});
#else
   return (v[0] < 0) | (v[1] < 0) << 1 | (v[2] < 0) << 2 | (v[3] < 0) << 3;
#endif
}

RTA_INLINE rta_f4
rta_transform_point(const rta_f4 columns[4], rta_f4 p)
{
   return rta_xyz(columns[0] * p[0] + columns[1] * p[1] + columns[2] * p[2] + columns[3]);
}

#endif
