/* SPDX-License-Identifier: MIT */

/*
 * What the SIMD paths of traversal share. Each kernels_*.h defines:
 *
 *    test_children()     a ray against a node: struct children, whose mask has those that it hits
 *    push_sorted()       pushes those from some key on, so that the nearest is on top
 *    push_few()          pushes all of them so, and sooner, if there are at most RTA_FEW_CHILDREN
 *    push_unsorted()     pushes their links alone, in the order of their slots
 *    cull_stack()        drops the entries above the floor that lie beyond the far key
 *    match_bytes()       the lanes whose byte has a value
 *
 * These serve estimates, which may differ between the paths:
 *
 *    load_corners()      a host vector of a leaf's 16-bit corners
 *    pick()              elements of a table of 16, by the low four bits of each index
 *    larger_magnitude()  max(|a|, |b|)
 *    sign_bits()         a bit for each negative element
 *    quick_fma()         a * b + c, fused only if that is faster
 */

#ifndef RTA_KERNELS_H
#define RTA_KERNELS_H

#include "simd/vector.h"
#include "query.h"

#define RTA_FEW_CHILDREN 8

/* The host vectors that hold a node's children, or a leaf's vertices or triangles. */
#define ITEM_PARTS (RTA_BVH_WIDTH / LANES)
static_assert(RTA_LEAF_VERTICES == RTA_BVH_WIDTH && RTA_LEAF_TRIANGLES == RTA_BVH_WIDTH, "");

#ifndef __AVX2__
struct children {
   int32_t keys[RTA_BVH_WIDTH];
   uint32_t links[RTA_BVH_WIDTH];
   uint32_t mask;
};
#endif

/* On each axis the ray meets plane p at t = start + step * p. */
struct rta_slabs {
   rta_f4 start;
   rta_f4 step;
};

/* The step keeps 16 bits, so its product with a plane is exact and an FMA changes nothing. */
RTA_INLINE struct rta_slabs
rta_slabs(const struct rta_lane *lane, const uint8_t *node)
{
   const rta_f4 origin = rta_load_f4(node + offsetof(struct rta_bvh_node, origin));
   const rta_f4 scale = rta_load_f4(node + offsetof(struct rta_bvh_node, scale));

   return (struct rta_slabs){
      .start = (origin - lane->ray.origin) * lane->ray.inverse,
      .step = (rta_f4)((rta_i4)(scale * lane->ray.inverse) & ~UINT8_MAX),
   };
}

RTA_INLINE float
rta_element(const vfloat *values, size_t index)
{
   return rta_load_f32((const uint8_t *)values + index * sizeof(float));
}

RTA_INLINE uint32_t
rta_word(const vfloat *values, size_t index)
{
   return rta_load_u32((const uint8_t *)values + index * sizeof(float));
}

/* At any alignment. */
RTA_INLINE vfloat
rta_load_floats(const void *from)
{
   vfloat values;

   memcpy(&values, from, sizeof(values));
   return values;
}

/* Replaces some elements of a vector in memory, with no branch. It reads and writes them all. */
RTA_INLINE void
rta_merge_lanes(void *to, uint64_t lanes, unsigned index, vuint values)
{
   const vuint merged = blend(lanes, index, values, (vuint)rta_load_floats(to));

   memcpy(to, &merged, sizeof(merged));
}

RTA_INLINE const vfloat *
rta_as_floats(const rta_wave_value values)
{
   return (const vfloat *)values;
}

RTA_INLINE void
rta_push(struct rta_lane *lane, int32_t key, uint32_t link)
{
   lane->keys[lane->depth] = key;
   lane->links[lane->depth++] = link;
}

#ifdef __AVX2__
#include <immintrin.h>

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

#endif
