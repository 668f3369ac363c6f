/* SPDX-License-Identifier: MIT */

/*
 * What the SIMD paths of traversal share. Each kernels_*.h defines:
 *
 *    test_children()     a ray against a node: struct children, whose mask has those that it hits
 *    push_sorted()       pushes those from some key on, so that the nearest is on top
 *    push_few()          pushes all of them so, and sooner, if there are at most RTA_FEW_CHILDREN
 *    push_unsorted()     pushes their links alone, in the order of their slots
 *    cull_stack()        drops the entries above the floor that lie beyond the far key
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

#endif
