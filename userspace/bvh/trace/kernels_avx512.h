/* SPDX-License-Identifier: MIT */

/* Traversal's inner steps with a node's children, or a leaf's triangles, in one register. */

#ifndef RTA_KERNELS_AVX512_H
#define RTA_KERNELS_AVX512_H

#include "simd/sort_avx2.h"
#include "kernels.h"

struct children {
   __m512i keys;
   __m512i links;
   __mmask16 hit;
   uint32_t mask; /* the same bits, in a general register */
};

RTA_INLINE __m512i
meet_planes(const uint8_t *planes, __m512 step, __m512 start)
{
   const __m512i numbers = _mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)planes));

   return _mm512_castps_si512(_mm512_fmadd_ps(_mm512_cvtepi32_ps(numbers), step, start));
}

RTA_INLINE struct children
test_children(const struct rta_lane *lane, const uint8_t *node)
{
   const __m512i slots = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
   const uint8_t *planes = node + offsetof(struct rta_bvh_node, planes);
   struct rta_slabs slabs = rta_slabs(lane, node);
   __m512i near = _mm512_set1_epi32(lane->ray.near_key);
   __m512i far = _mm512_set1_epi32(lane->ray.far_key);
   struct children children;

   /* Broadcasting from memory leaves the vector units free. */
   RTA_NO_RELOAD_OBJECT(slabs);
#pragma GCC unroll 3
   for (int axis = 0; axis < 3; axis++) {
      const __m512 step = _mm512_set1_ps(((const float *)&slabs.step)[axis]);
      const __m512 start = _mm512_set1_ps(((const float *)&slabs.start)[axis]);

      near = _mm512_max_epi32(near, meet_planes(planes + lane->ray.sides.entry[axis], step, start));
      far = _mm512_min_epi32(far, meet_planes(planes + lane->ray.sides.exit[axis], step, start));
   }

   children.links = _mm512_loadu_si512(node + offsetof(struct rta_bvh_node, children));
   __asm__("" : "+v"(children.links));
   children.keys = _mm512_add_epi32(_mm512_and_si512(near, _mm512_set1_epi32(-RTA_BVH_WIDTH)),
                                    _mm512_sub_epi32(slots, _mm512_set1_epi32(RTA_KEY_MARGIN)));
   children.hit = _mm512_mask_cmple_epi32_mask(
      _mm512_cmpge_epu32_mask(children.links, _mm512_set1_epi32(RTA_MARK_COUNT)), children.keys,
      far);
   children.mask = children.hit;
   RTA_NO_RELOAD(children.mask);
   return children;
}

/* Not the zeroing form, which on Zen 4 waits for the last value of its destination. */
RTA_INLINE __m512i
compress(__mmask16 mask, __m512i values)
{
   __m512i zero = _mm512_setzero_si512();

   __asm__("" : "+v"(zero));
   return _mm512_mask_compress_epi32(zero, mask, values);
}

RTA_INLINE void
push_sorted(struct rta_lane *lane, const struct children *children, int32_t first_key)
{
   const size_t depth = lane->depth;
   const __mmask16 kept =
      _mm512_mask_cmpge_epi32_mask(children->hit, children->keys, _mm512_set1_epi32(first_key));
   __m512i keys = _mm512_maskz_mov_epi32(kept, children->keys);
   __m256i halves[2] = {_mm512_castsi512_si256(keys), _mm512_extracti64x4_epi64(keys, 1)};

   rta_sort_halves(halves);
   keys = _mm512_inserti64x4(_mm512_castsi256_si512(halves[0]), halves[1], 1);
   _mm512_storeu_si512(&lane->keys[depth], keys);
   _mm512_storeu_si512(&lane->links[depth], _mm512_permutexvar_epi32(keys, children->links));
   lane->depth = depth + __builtin_popcount(kept);
}

RTA_INLINE void
push_few(struct rta_lane *lane, const struct children *children)
{
   const size_t depth = lane->depth;
   const __m256i keys =
      rta_sort_keys(_mm512_castsi512_si256(compress(children->hit, children->keys)));
   const __m512i links = _mm512_permutexvar_epi32(_mm512_castsi256_si512(keys), children->links);

   _mm256_storeu_si256((__m256i *)&lane->keys[depth], keys);
   _mm256_storeu_si256((__m256i *)&lane->links[depth], _mm512_castsi512_si256(links));
   lane->depth = depth + __builtin_popcount(children->mask);
}

RTA_INLINE void
push_unsorted(struct rta_lane *lane, const struct children *children)
{
   const size_t depth = lane->depth;

   _mm512_storeu_si512(&lane->links[depth], compress(children->hit, children->links));
   lane->depth = depth + __builtin_popcount(children->mask);
}

RTA_INLINE void
cull_stack(struct rta_lane *lane)
{
   const __m512i far = _mm512_set1_epi32(lane->ray.far_key);
   const size_t depth = lane->depth;
   size_t from = lane->floor;
   size_t to = from;

   do {
      const __m512i keys = _mm512_loadu_si512(&lane->keys[from]);
      const __m512i links = _mm512_loadu_si512(&lane->links[from]);
      const __mmask16 kept =
         _mm512_mask_cmple_epi32_mask(_bzhi_u32(UINT16_MAX, RTA_MIN(depth - from, 16)), keys, far);

      _mm512_storeu_si512(&lane->keys[to], compress(kept, keys));
      _mm512_storeu_si512(&lane->links[to], compress(kept, links));
      to += __builtin_popcount(kept);
      from += 16;
   } while (RTA_UNLIKELY(from < depth));
   lane->depth = to;
}

RTA_INLINE vuint
load_corners(const uint8_t *corners)
{
   return (vuint)_mm512_cvtepu16_epi32(_mm256_loadu_si256((const __m256i *)corners));
}

RTA_INLINE vfloat
pick(const vfloat table[ITEM_PARTS], vuint indices)
{
   return _mm512_permutexvar_ps((__m512i)indices, table[0]);
}

RTA_INLINE vfloat
larger_magnitude(vfloat a, vfloat b)
{
   /* The low two bits choose the larger magnitude, and the next two clear its sign. */
   return _mm512_range_ps(a, b, 0xb);
}

RTA_INLINE uint32_t
sign_bits(vint values)
{
   return to_bits(values);
}

RTA_INLINE vfloat
quick_fma(vfloat a, vfloat b, vfloat c)
{
   return multiply_add(a, b, c);
}

#endif
