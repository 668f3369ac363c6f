/* SPDX-License-Identifier: MIT */

/* Traversal's inner steps with a node's children, or a leaf's triangles, in two registers. */

#ifndef RTA_KERNELS_AVX2_H
#define RTA_KERNELS_AVX2_H

#include "kernels.h"

#define HALF 8

struct children {
   __m256i keys[2];
   __m256i links[2];
   uint32_t mask;
};

RTA_INLINE __m256i
count_up(void)
{
   return _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
}

RTA_INLINE __m256i
load(const void *from)
{
   return _mm256_loadu_si256(from);
}

RTA_INLINE uint32_t
signs(__m256i v)
{
   return _mm256_movemask_ps((__m256)v);
}

/* Reads the low four bits of each index. */
RTA_INLINE __m256i
pick(const __m256i table[2], __m256i indices)
{
   return (__m256i)_mm256_blendv_ps((__m256)_mm256_permutevar8x32_epi32(table[0], indices),
                                    (__m256)_mm256_permutevar8x32_epi32(table[1], indices),
                                    (__m256)_mm256_slli_epi32(indices, 28));
}

RTA_INLINE __m256i
meet_planes(const uint8_t *planes, __m256 step, __m256 start)
{
   const __m256i numbers = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)planes));

   return (__m256i)_mm256_fmadd_ps(_mm256_cvtepi32_ps(numbers), step, start);
}

RTA_INLINE struct children
test_children(const struct rta_lane *lane, const uint8_t *node)
{
   struct rta_slabs slabs = rta_slabs(lane, node);
   struct children children = {.mask = 0};

   /* Broadcasting from memory leaves the vector units free. */
   RTA_NO_RELOAD_OBJECT(slabs);
#pragma GCC unroll 2
   for (int half = 0; half < 2; half++) {
      const uint8_t *planes = node + offsetof(struct rta_bvh_node, planes) + half * HALF;
      __m256i near = _mm256_set1_epi32(lane->near_key);
      __m256i far = _mm256_set1_epi32(lane->far_key);
      __m256i links = load(node + offsetof(struct rta_bvh_node, children[half * HALF]));

#pragma GCC unroll 3
      for (int axis = 0; axis < 3; axis++) {
         const __m256 step = _mm256_set1_ps(((const float *)&slabs.step)[axis]);
         const __m256 start = _mm256_set1_ps(((const float *)&slabs.start)[axis]);

         near = _mm256_max_epi32(near, meet_planes(planes + lane->sides.entry[axis], step, start));
         far = _mm256_min_epi32(far, meet_planes(planes + lane->sides.exit[axis], step, start));
      }

      __asm__("" : "+x"(links));
      const __m256i keys = _mm256_add_epi32(
         near & _mm256_set1_epi32(-RTA_BVH_WIDTH),
         _mm256_add_epi32(count_up(), _mm256_set1_epi32(half * HALF - RTA_KEY_MARGIN)));
      const __m256i absent =
         _mm256_cmpeq_epi32(links & _mm256_set1_epi32(-RTA_MARK_COUNT), _mm256_setzero_si256());

      children.keys[half] = keys;
      children.links[half] = links;
      children.mask |= signs(_mm256_cmpgt_epi32(keys, far) | absent) << (half * HALF);
   }
   children.mask ^= UINT16_MAX;
   return children;
}

RTA_INLINE void
spill_children(const struct children *children, struct rta_hit_children *all)
{
   for (int half = 0; half < 2; half++) {
      _mm256_storeu_si256((__m256i *)&all->keys[half * HALF], children->keys[half]);
      _mm256_storeu_si256((__m256i *)&all->links[half * HALF], children->links[half]);
   }
}

/* The places of the first eight bits that are set, in the low four bits of each element. */
RTA_INLINE __m256i
list_bits(uint32_t mask)
{
   const uint64_t nibbles = _pdep_u64(mask, 0x1111111111111111) * 15;
   const uint32_t list = _pext_u64(0xfedcba9876543210, nibbles);

   return _mm256_srlv_epi32(_mm256_set1_epi32((int32_t)list), _mm256_slli_epi32(count_up(), 2));
}

RTA_INLINE void
push_few(struct rta_lane *lane, const struct children *children)
{
   const size_t depth = lane->depth;
   const int32_t count = __builtin_popcount(children->mask);
   const __m256i used = _mm256_cmpgt_epi32(_mm256_set1_epi32(count), count_up());
   const __m256i keys = rta_sort_keys(pick(children->keys, list_bits(children->mask)) & used);

   _mm256_storeu_si256((__m256i *)&lane->keys[depth], keys);
   _mm256_storeu_si256((__m256i *)&lane->links[depth], pick(children->links, keys));
   lane->depth = depth + count;
}

RTA_INLINE uint32_t
filter_triangles(const struct rta_lane *lane, const uint8_t *leaf)
{
   const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
   const struct rta_rows rows = rta_rows(lane, leaf, &shape);
   const __m256 zero = _mm256_setzero_ps();
   __m256i x[2];
   __m256i y[2];
   uint32_t mask = 0;

#pragma GCC unroll 2
   for (size_t half = 0; half < 2; half++) {
      const size_t offset = half * sizeof(__m256);
      const __m256 z = (__m256)load(rows.row[2] + offset) - rows.origin[2];

      x[half] = (__m256i)((__m256)load(rows.row[0] + offset) - rows.origin[0] - lane->shear[0] * z);
      y[half] = (__m256i)((__m256)load(rows.row[1] + offset) - rows.origin[1] - lane->shear[1] * z);
   }

#pragma GCC unroll 2
   for (size_t half = 0; half < 2; half++) {
      const __m256i a =
         _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)(leaf + shape.corners) + half));
      const __m256i b = _mm256_srli_epi32(a, RTA_CORNER_BITS);
      const __m256i c = _mm256_srli_epi32(a, 2 * RTA_CORNER_BITS);
      const __m256 ax = (__m256)pick(x, a);
      const __m256 ay = (__m256)pick(y, a);
      const __m256 bx = (__m256)pick(x, b);
      const __m256 by = (__m256)pick(y, b);
      const __m256 cx = (__m256)pick(x, c);
      const __m256 cy = (__m256)pick(y, c);
      const __m256 u = bx * cy - by * cx;
      const __m256 v = cx * ay - cy * ax;
      const __m256 w = ax * by - ay * bx;
      const __m256i above = (__m256i)(u >= zero) & (__m256i)(v >= zero) & (__m256i)(w >= zero);
      const __m256i below = (__m256i)(u <= zero) & (__m256i)(v <= zero) & (__m256i)(w <= zero);

      mask |= signs(above | below) << (half * HALF);
   }
   return _bzhi_u32(mask, shape.triangle_count);
}

RTA_INLINE void
cull_stack(struct rta_lane *lane)
{
   if (RTA_UNLIKELY(lane->depth > HALF)) {
      rta_cull_stack(lane);
      return;
   }

   const __m256i keys = load(lane->keys);
   const uint32_t kept =
      _bzhi_u32(~signs(_mm256_cmpgt_epi32(keys, _mm256_set1_epi32(lane->far_key))), lane->depth);
   const __m256i list = list_bits(kept);

   _mm256_storeu_si256((__m256i *)lane->keys, _mm256_permutevar8x32_epi32(keys, list));
   _mm256_storeu_si256((__m256i *)lane->links,
                       _mm256_permutevar8x32_epi32(load(lane->links), list));
   lane->depth = __builtin_popcount(kept);
}

RTA_INLINE uint64_t
match_bytes(const uint8_t bytes[RTA_TRACE_LANES], uint8_t value)
{
   const __m256i wanted = _mm256_set1_epi8((char)value);
   const uint32_t low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(bytes), wanted));
   const uint32_t high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(bytes + 32), wanted));

   return (uint64_t)high << 32 | low;
}

RTA_INLINE __m256i
spread_bits(uint64_t mask)
{
   const __m256i bits = _mm256_sllv_epi32(_mm256_set1_epi32(1), count_up());

   return _mm256_cmpeq_epi32(_mm256_set1_epi32((uint8_t)mask) & bits, bits);
}

RTA_INLINE void
copy_lanes(uint8_t *dst, const uint8_t *src, uint64_t lanes, uint64_t valid)
{
   for (size_t first = 0; first < RTA_TRACE_LANES; first += HALF) {
      const size_t offset = first * sizeof(uint32_t);
      const __m256i values = load(src + offset) & spread_bits(valid >> first);

      _mm256_storeu_si256(
         (__m256i *)(dst + offset),
         _mm256_blendv_epi8(load(dst + offset), values, spread_bits(lanes >> first)));
   }
}

#endif
