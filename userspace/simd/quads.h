/* SPDX-License-Identifier: MIT */

/* A host vector as groups of four elements, such as the pixels of a quad or the words of a vec4. */

#ifndef RTA_SIMD_QUADS_H
#define RTA_SIMD_QUADS_H

#include "vector.h"

#define QUADS (LANES / 4)

#define QUAD_INDICES(first, a, b, c, d) (first) + (a), (first) + (b), (first) + (c), (first) + (d)

/* Rearranges each group alike. The indices are constants. */
#if WIDTH == 64
#define QUAD_SWIZZLE(v, ...)                                                                       \
   __builtin_shufflevector(v, v, QUAD_INDICES(0, __VA_ARGS__), QUAD_INDICES(4, __VA_ARGS__),       \
                           QUAD_INDICES(8, __VA_ARGS__), QUAD_INDICES(12, __VA_ARGS__))
#elif WIDTH == 32
#define QUAD_SWIZZLE(v, ...)                                                                       \
   __builtin_shufflevector(v, v, QUAD_INDICES(0, __VA_ARGS__), QUAD_INDICES(4, __VA_ARGS__))
#else
#define QUAD_SWIZZLE(v, ...) __builtin_shufflevector(v, v, __VA_ARGS__)
#endif

#define QUAD_SPLAT(v, index) QUAD_SWIZZLE(v, index, index, index, index)

/* Loads each group from a place of its own, at any alignment. */
RTA_INLINE vfloat
load_quads(const void *const from[QUADS])
{
#if WIDTH == 64
   __m512 all = _mm512_broadcast_f32x4(rta_load_f4(from[0]));

   all = _mm512_mask_broadcast_f32x4(all, 0x00f0, rta_load_f4(from[1]));
   all = _mm512_mask_broadcast_f32x4(all, 0x0f00, rta_load_f4(from[2]));
   return _mm512_mask_broadcast_f32x4(all, 0xf000, rta_load_f4(from[3]));
#elif WIDTH == 32
   return _mm256_set_m128(rta_load_f4(from[1]), rta_load_f4(from[0]));
#else
   return rta_load_f4(from[0]);
#endif
}

/* Gives all four elements of each group one of the values. */
RTA_INLINE vuint
spread_over_quads(const uint16_t values[QUADS])
{
#if WIDTH == 64
   const __m128i four = _mm_cvtepu16_epi32(_mm_loadl_epi64((const __m128i *)values));

   return (vuint)_mm512_permutexvar_epi32((native)(lane_numbers() / 4),
                                          _mm512_castsi128_si512(four));
#elif WIDTH == 32
   return (vuint)_mm256_set_m128i(_mm_set1_epi32(values[1]), _mm_set1_epi32(values[0]));
#else
   return splat(values[0]);
#endif
}

/* Exchanges rows and columns. */
RTA_INLINE void
transpose_quads(rta_f4 rows[4])
{
   const rta_f4 low01 = __builtin_shufflevector(rows[0], rows[1], 0, 4, 1, 5);
   const rta_f4 high01 = __builtin_shufflevector(rows[0], rows[1], 2, 6, 3, 7);
   const rta_f4 low23 = __builtin_shufflevector(rows[2], rows[3], 0, 4, 1, 5);
   const rta_f4 high23 = __builtin_shufflevector(rows[2], rows[3], 2, 6, 3, 7);

   rows[0] = __builtin_shufflevector(low01, low23, 0, 1, 4, 5);
   rows[1] = __builtin_shufflevector(low01, low23, 2, 3, 6, 7);
   rows[2] = __builtin_shufflevector(high01, high23, 0, 1, 4, 5);
   rows[3] = __builtin_shufflevector(high01, high23, 2, 3, 6, 7);
}

#endif
