/* SPDX-License-Identifier: MIT */

/* Traversal's inner steps with a node's children, or a leaf's triangles, in two registers. */

#ifndef RTA_KERNELS_AVX2_H
#define RTA_KERNELS_AVX2_H

#include "simd/sort_avx2.h"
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

RTA_INLINE __m256i
pick_words(const __m256i table[2], __m256i indices)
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
      __m256i near = _mm256_set1_epi32(lane->ray.near_key);
      __m256i far = _mm256_set1_epi32(lane->ray.far_key);
      __m256i links = load(node + offsetof(struct rta_bvh_node, children[half * HALF]));

#pragma GCC unroll 3
      for (int axis = 0; axis < 3; axis++) {
         const __m256 step = _mm256_set1_ps(((const float *)&slabs.step)[axis]);
         const __m256 start = _mm256_set1_ps(((const float *)&slabs.start)[axis]);

         near =
            _mm256_max_epi32(near, meet_planes(planes + lane->ray.sides.entry[axis], step, start));
         far = _mm256_min_epi32(far, meet_planes(planes + lane->ray.sides.exit[axis], step, start));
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

/* The places of the first eight bits that are set, in the low four bits of each element. */
RTA_INLINE __m256i
list_bits(uint32_t mask)
{
   const uint64_t nibbles = _pdep_u64(mask, 0x1111111111111111) * 15;
   const uint32_t list = _pext_u64(0xfedcba9876543210, nibbles);

   return _mm256_srlv_epi32(_mm256_set1_epi32((int32_t)list), _mm256_slli_epi32(count_up(), 2));
}

RTA_INLINE void
push_sorted(struct rta_lane *lane, const struct children *children, int32_t first_key)
{
   const size_t depth = lane->depth;
   const __m256i bits = _mm256_sllv_epi32(_mm256_set1_epi32(1), count_up());
   __m256i keys[2];
   size_t count = 0;

   UNROLLED
   for (int half = 0; half < 2; half++) {
      const __m256i mask = _mm256_set1_epi32((int32_t)(children->mask >> half * HALF));
      const __m256i kept = _mm256_cmpeq_epi32(mask & bits, bits) &
                           ~_mm256_cmpgt_epi32(_mm256_set1_epi32(first_key), children->keys[half]);

      keys[half] = children->keys[half] & kept;
      count += __builtin_popcount(signs(kept));
   }
   rta_sort_halves(keys);
   UNROLLED
   for (size_t half = 0; half < 2; half++) {
      _mm256_storeu_si256((__m256i *)&lane->keys[depth + half * HALF], keys[half]);
      _mm256_storeu_si256((__m256i *)&lane->links[depth + half * HALF],
                          pick_words(children->links, keys[half]));
   }
   lane->depth = depth + count;
}

RTA_INLINE void
push_few(struct rta_lane *lane, const struct children *children)
{
   const size_t depth = lane->depth;
   const int32_t count = __builtin_popcount(children->mask);
   const __m256i used = _mm256_cmpgt_epi32(_mm256_set1_epi32(count), count_up());
   const __m256i keys = rta_sort_keys(pick_words(children->keys, list_bits(children->mask)) & used);

   _mm256_storeu_si256((__m256i *)&lane->keys[depth], keys);
   _mm256_storeu_si256((__m256i *)&lane->links[depth], pick_words(children->links, keys));
   lane->depth = depth + count;
}

RTA_INLINE void
push_unsorted(struct rta_lane *lane, const struct children *children)
{
   size_t depth = lane->depth;

   UNROLLED
   for (int half = 0; half < 2; half++) {
      const uint8_t mask = children->mask >> half * HALF;

      _mm256_storeu_si256((__m256i *)&lane->links[depth],
                          _mm256_permutevar8x32_epi32(children->links[half], list_bits(mask)));
      depth += __builtin_popcount(mask);
   }
   lane->depth = depth;
}

RTA_INLINE void
cull_stack(struct rta_lane *lane)
{
   const __m256i far = _mm256_set1_epi32(lane->ray.far_key);
   const size_t depth = lane->depth;
   size_t from = lane->floor;
   size_t to = from;

   do {
      const __m256i keys = load(&lane->keys[from]);
      const __m256i links = load(&lane->links[from]);
      const uint32_t kept =
         _bzhi_u32(~signs(_mm256_cmpgt_epi32(keys, far)), RTA_MIN(depth - from, HALF));
      const __m256i list = list_bits(kept);

      _mm256_storeu_si256((__m256i *)&lane->keys[to], _mm256_permutevar8x32_epi32(keys, list));
      _mm256_storeu_si256((__m256i *)&lane->links[to], _mm256_permutevar8x32_epi32(links, list));
      to += __builtin_popcount(kept);
      from += HALF;
   } while (RTA_UNLIKELY(from < depth));
   lane->depth = to;
}

RTA_INLINE vuint
load_corners(const uint8_t *corners)
{
   return (vuint)_mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)corners));
}

RTA_INLINE vfloat
pick(const vfloat table[ITEM_PARTS], vuint indices)
{
   return (vfloat)pick_words((const __m256i *)table, (__m256i)indices);
}

RTA_INLINE vfloat
larger_magnitude(vfloat a, vfloat b)
{
   return max_float(abs_float(a), abs_float(b));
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
