/* SPDX-License-Identifier: MIT */

/* Sorting networks for signed 32-bit keys. They need AVX2 or more. */

#ifndef RTA_SIMD_SORT_AVX2_H
#define RTA_SIMD_SORT_AVX2_H

#include <immintrin.h>

#include "scalar.h"

/* One layer of a sorting network: the elements in the mask get the lesser of their pair. */
#ifdef __AVX512VL__
#define RTA_SORT_LAYER(keys, partners, mask)                                                       \
   _mm256_mask_min_epi32(_mm256_max_epi32(keys, partners), mask, keys, partners)
#else
#define RTA_SORT_LAYER(keys, partners, mask)                                                       \
   _mm256_blend_epi32(_mm256_max_epi32(keys, partners), _mm256_min_epi32(keys, partners), mask)
#endif

/* Sorts keys that rise and then fall, or the reverse, greatest first. */
RTA_INLINE __m256i
rta_merge_keys(__m256i keys)
{
   keys = RTA_SORT_LAYER(keys, _mm256_permute4x64_epi64(keys, _MM_SHUFFLE(1, 0, 3, 2)), 0xf0);
   keys = RTA_SORT_LAYER(keys, _mm256_shuffle_epi32(keys, _MM_SHUFFLE(1, 0, 3, 2)), 0xcc);
   return RTA_SORT_LAYER(keys, _mm256_shuffle_epi32(keys, _MM_SHUFFLE(2, 3, 0, 1)), 0xaa);
}

/* A bitonic sort, greatest first. */
RTA_INLINE __m256i
rta_sort_keys(__m256i keys)
{
   const __m256i reversed = _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0);

   keys = RTA_SORT_LAYER(keys, _mm256_shuffle_epi32(keys, _MM_SHUFFLE(2, 3, 0, 1)), 0xaa);
   keys = RTA_SORT_LAYER(keys, _mm256_shuffle_epi32(keys, _MM_SHUFFLE(0, 1, 2, 3)), 0xcc);
   keys = RTA_SORT_LAYER(keys, _mm256_shuffle_epi32(keys, _MM_SHUFFLE(2, 3, 0, 1)), 0xaa);
   keys = RTA_SORT_LAYER(keys, _mm256_permutevar8x32_epi32(keys, reversed), 0xf0);
   keys = RTA_SORT_LAYER(keys, _mm256_shuffle_epi32(keys, _MM_SHUFFLE(1, 0, 3, 2)), 0xcc);
   return RTA_SORT_LAYER(keys, _mm256_shuffle_epi32(keys, _MM_SHUFFLE(2, 3, 0, 1)), 0xaa);
}

/* The same for sixteen keys, the greater eight of which end in the first half. */
RTA_INLINE void
rta_sort_halves(__m256i halves[2])
{
   const __m256i falling = rta_sort_keys(halves[0]);
   const __m256i rising = _mm256_permutevar8x32_epi32(rta_sort_keys(halves[1]),
                                                      _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));

   halves[0] = rta_merge_keys(_mm256_max_epi32(falling, rising));
   halves[1] = rta_merge_keys(_mm256_min_epi32(falling, rising));
}

#endif
