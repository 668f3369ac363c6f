/* SPDX-License-Identifier: MIT */

/* Traversal's inner steps in plain C. The other kernels_*.h must give exactly these results. */

#ifndef RTA_KERNELS_PORTABLE_H
#define RTA_KERNELS_PORTABLE_H

#include "kernels.h"

struct children {
   int32_t keys[RTA_BVH_WIDTH];
   uint32_t links[RTA_BVH_WIDTH];
   uint32_t mask;
};

#ifdef RTA_NEON
#include "kernels_neon.h"
#else
RTA_INLINE struct children
test_children(const struct rta_lane *lane, const uint8_t *node)
{
   const uint8_t *planes = node + offsetof(struct rta_bvh_node, planes);
   const struct rta_slabs slabs = rta_slabs(lane, node);
   int32_t near[RTA_BVH_WIDTH];
   int32_t far[RTA_BVH_WIDTH];
   struct children children;

   for (int i = 0; i < RTA_BVH_WIDTH; i++) {
      near[i] = lane->ray.near_key;
      far[i] = lane->ray.far_key;
   }
   for (int axis = 0; axis < 3; axis++) {
      const uint8_t *entries = planes + lane->ray.sides.entry[axis];
      const uint8_t *exits = planes + lane->ray.sides.exit[axis];
      const float step = slabs.step[axis];
      const float start = slabs.start[axis];

      for (int i = 0; i < RTA_BVH_WIDTH; i++) {
         const int32_t entry = (int32_t)rta_float_bits((float)entries[i] * step + start);
         const int32_t exit = (int32_t)rta_float_bits((float)exits[i] * step + start);

         near[i] = RTA_MAX(near[i], entry);
         far[i] = RTA_MIN(far[i], exit);
      }
   }

   memcpy(children.links, node + offsetof(struct rta_bvh_node, children), sizeof(children.links));
   RTA_NO_RELOAD_OBJECT(children.links);
   children.mask = 0;
   for (int i = 0; i < RTA_BVH_WIDTH; i++) {
      children.keys[i] = (near[i] & -RTA_BVH_WIDTH) + i - RTA_KEY_MARGIN;
      children.mask |=
         (uint32_t)((children.keys[i] <= far[i]) & (children.links[i] >= RTA_MARK_COUNT)) << i;
   }
   return children;
}
#endif

RTA_INLINE void
push_sorted(struct rta_lane *lane, const struct children *children, int32_t first_key)
{
   const uint32_t bottom = lane->depth;

   rta_foreach_bit(child, children->mask) {
      const int32_t key = children->keys[child];

      if (key < first_key)
         continue;

      uint32_t at = lane->depth++;
      for (; at > bottom && lane->keys[at - 1] < key; at--) {
         lane->keys[at] = lane->keys[at - 1];
         lane->links[at] = lane->links[at - 1];
      }
      lane->keys[at] = key;
      lane->links[at] = children->links[child];
   }
}

RTA_INLINE void
push_few(struct rta_lane *lane, const struct children *children)
{
   push_sorted(lane, children, 0);
}

RTA_INLINE void
push_unsorted(struct rta_lane *lane, const struct children *children)
{
   rta_foreach_bit(child, children->mask)
      lane->links[lane->depth++] = children->links[child];
}

RTA_INLINE void
cull_stack(struct rta_lane *lane)
{
   uint32_t kept = lane->floor + 1;

   for (uint32_t i = kept; i < lane->depth; i++) {
      const int32_t key = lane->keys[i];

      lane->keys[kept] = key;
      lane->links[kept] = lane->links[i];
      kept += key <= lane->ray.far_key;
   }
   lane->depth = kept;
}

RTA_INLINE vuint
load_corners(const uint8_t *corners)
{
   return (vuint){rta_load_u16(corners), rta_load_u16(corners + 2), rta_load_u16(corners + 4),
                  rta_load_u16(corners + 6)};
}

#ifndef RTA_NEON
RTA_INLINE vfloat
pick(const vfloat table[ITEM_PARTS], vuint indices)
{
   const vuint at = indices % RTA_BVH_WIDTH;

   return (vfloat){rta_element(table, at[0]), rta_element(table, at[1]), rta_element(table, at[2]),
                   rta_element(table, at[3])};
}
#endif

RTA_INLINE vfloat
larger_magnitude(vfloat a, vfloat b)
{
   return max_float(abs_float(a), abs_float(b));
}

RTA_INLINE uint32_t
sign_bits(vint values)
{
   return to_bits(values >> 31);
}

RTA_INLINE vfloat
quick_fma(vfloat a, vfloat b, vfloat c)
{
   return a * b + c;
}

#endif
