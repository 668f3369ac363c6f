/* SPDX-License-Identifier: MIT */

/* Traversal's inner steps with a node's children, or a leaf's triangles, in one register. */

#ifndef RTA_KERNELS_AVX512_H
#define RTA_KERNELS_AVX512_H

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
   __m512i near = _mm512_set1_epi32(lane->near_key);
   __m512i far = _mm512_set1_epi32(lane->far_key);
   struct children children;

   /* Broadcasting from memory leaves the vector units free. */
   RTA_NO_RELOAD_OBJECT(slabs);
#pragma GCC unroll 3
   for (int axis = 0; axis < 3; axis++) {
      const __m512 step = _mm512_set1_ps(((const float *)&slabs.step)[axis]);
      const __m512 start = _mm512_set1_ps(((const float *)&slabs.start)[axis]);

      near = _mm512_max_epi32(near, meet_planes(planes + lane->sides.entry[axis], step, start));
      far = _mm512_min_epi32(far, meet_planes(planes + lane->sides.exit[axis], step, start));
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

RTA_INLINE void
spill_children(const struct children *children, struct rta_hit_children *all)
{
   _mm512_storeu_si512(all->keys, children->keys);
   _mm512_storeu_si512(all->links, children->links);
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

RTA_INLINE uint32_t
filter_triangles(const struct rta_lane *lane, const uint8_t *leaf)
{
   const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
   const struct rta_rows rows = rta_rows(lane, leaf, &shape);
   const __m512 z = _mm512_loadu_ps(rows.row[2]) - rows.origin[2];
   const __m512 x = _mm512_loadu_ps(rows.row[0]) - rows.origin[0] - lane->shear[0] * z;
   const __m512 y = _mm512_loadu_ps(rows.row[1]) - rows.origin[1] - lane->shear[1] * z;

   /* A permutation reads only the low four bits. */
   const __m512i a =
      _mm512_cvtepu16_epi32(_mm256_loadu_si256((const __m256i *)(leaf + shape.corners)));
   const __m512i b = _mm512_srli_epi32(a, RTA_CORNER_BITS);
   const __m512i c = _mm512_srli_epi32(a, 2 * RTA_CORNER_BITS);
   const __m512 ax = _mm512_permutexvar_ps(a, x);
   const __m512 ay = _mm512_permutexvar_ps(a, y);
   const __m512 bx = _mm512_permutexvar_ps(b, x);
   const __m512 by = _mm512_permutexvar_ps(b, y);
   const __m512 cx = _mm512_permutexvar_ps(c, x);
   const __m512 cy = _mm512_permutexvar_ps(c, y);
   const __m512 u = bx * cy - by * cx;
   const __m512 v = cx * ay - cy * ax;
   const __m512 w = ax * by - ay * bx;
   const __m512 zero = _mm512_setzero_ps();

   __mmask16 above = _mm512_cmp_ps_mask(u, zero, _CMP_GE_OQ);
   __mmask16 below = _mm512_cmp_ps_mask(u, zero, _CMP_LE_OQ);
   above = _mm512_mask_cmp_ps_mask(above, v, zero, _CMP_GE_OQ);
   below = _mm512_mask_cmp_ps_mask(below, v, zero, _CMP_LE_OQ);
   above = _mm512_mask_cmp_ps_mask(above, w, zero, _CMP_GE_OQ);
   below = _mm512_mask_cmp_ps_mask(below, w, zero, _CMP_LE_OQ);
   return _bzhi_u32(above | below, shape.triangle_count);
}

RTA_INLINE void
cull_stack(struct rta_lane *lane)
{
   if (RTA_UNLIKELY(lane->depth > 16)) {
      rta_cull_stack(lane);
      return;
   }

   const __m512i keys = _mm512_loadu_si512(lane->keys);
   const __mmask16 kept = _mm512_mask_cmple_epi32_mask(_bzhi_u32(UINT16_MAX, lane->depth), keys,
                                                       _mm512_set1_epi32(lane->far_key));

   _mm512_storeu_si512(lane->keys, compress(kept, keys));
   _mm512_storeu_si512(lane->links, compress(kept, _mm512_loadu_si512(lane->links)));
   lane->depth = __builtin_popcount(kept);
}

RTA_INLINE uint64_t
match_bytes(const uint8_t bytes[RTA_TRACE_LANES], uint8_t value)
{
   return _mm512_cmpeq_epi8_mask(_mm512_loadu_si512(bytes), _mm512_set1_epi8((char)value));
}

RTA_INLINE void
copy_lanes(uint8_t *dst, const uint8_t *src, uint64_t lanes, uint64_t valid)
{
#pragma GCC unroll 4
   for (size_t first = 0; first < RTA_TRACE_LANES; first += 16) {
      const size_t offset = first * sizeof(uint32_t);

      _mm512_mask_storeu_epi32(dst + offset, lanes >> first,
                               _mm512_maskz_loadu_epi32(valid >> first, src + offset));
   }
}

#endif
