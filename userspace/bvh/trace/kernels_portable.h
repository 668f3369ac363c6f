/* SPDX-License-Identifier: MIT */

/* Traversal's inner steps in plain C. The other kernels_*.h must give exactly these results. */

#ifndef RTA_KERNELS_PORTABLE_H
#define RTA_KERNELS_PORTABLE_H

#include "kernels.h"

struct children {
   struct rta_hit_children all;
   uint32_t mask;
};

RTA_INLINE struct children
test_children(const struct rta_lane *lane, const uint8_t *node)
{
   const uint8_t *planes = node + offsetof(struct rta_bvh_node, planes);
   const struct rta_slabs slabs = rta_slabs(lane, node);
   int32_t near[RTA_BVH_WIDTH];
   int32_t far[RTA_BVH_WIDTH];
   struct children children;

   for (int i = 0; i < RTA_BVH_WIDTH; i++) {
      near[i] = lane->near_key;
      far[i] = lane->far_key;
   }
   for (int axis = 0; axis < 3; axis++) {
      const uint8_t *entries = planes + lane->sides.entry[axis];
      const uint8_t *exits = planes + lane->sides.exit[axis];
      const float step = slabs.step[axis];
      const float start = slabs.start[axis];

      for (int i = 0; i < RTA_BVH_WIDTH; i++) {
         const int32_t entry = (int32_t)rta_float_bits((float)entries[i] * step + start);
         const int32_t exit = (int32_t)rta_float_bits((float)exits[i] * step + start);

         near[i] = RTA_MAX(near[i], entry);
         far[i] = RTA_MIN(far[i], exit);
      }
   }

   memcpy(children.all.links, node + offsetof(struct rta_bvh_node, children),
          sizeof(children.all.links));
   RTA_NO_RELOAD_OBJECT(children.all.links);
   children.mask = 0;
   for (int i = 0; i < RTA_BVH_WIDTH; i++) {
      children.all.keys[i] = (near[i] & -RTA_BVH_WIDTH) + i - RTA_KEY_MARGIN;
      children.mask |=
         (uint32_t)((children.all.keys[i] <= far[i]) & (children.all.links[i] >= RTA_MARK_COUNT))
         << i;
   }
   return children;
}

RTA_INLINE void
spill_children(const struct children *children, struct rta_hit_children *all)
{
   *all = children->all;
}

RTA_INLINE void
push_few(struct rta_lane *lane, const struct children *children)
{
   rta_push_sorted(lane, &children->all, children->mask);
}

RTA_INLINE uint32_t
filter_triangles(const struct rta_lane *lane, const uint8_t *leaf)
{
   const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
   const struct rta_rows rows = rta_rows(lane, leaf, &shape);
   float x[RTA_LEAF_VERTICES];
   float y[RTA_LEAF_VERTICES];
   uint32_t mask = 0;

   for (size_t i = 0; i < RTA_LEAF_VERTICES; i++) {
      const float z = rta_load_f32(rows.row[2] + i * sizeof(float)) - rows.origin[2];

      x[i] = rta_load_f32(rows.row[0] + i * sizeof(float)) - rows.origin[0] - lane->shear[0] * z;
      y[i] = rta_load_f32(rows.row[1] + i * sizeof(float)) - rows.origin[1] - lane->shear[1] * z;
   }
   for (uint32_t i = 0; i < shape.triangle_count; i++) {
      const uint32_t corners = rta_leaf_corners(leaf, &shape, i);
      const uint32_t a = rta_corner(corners, 0);
      const uint32_t b = rta_corner(corners, 1);
      const uint32_t c = rta_corner(corners, 2);
      const float u = x[b] * y[c] - y[b] * x[c];
      const float v = x[c] * y[a] - y[c] * x[a];
      const float w = x[a] * y[b] - y[a] * x[b];

      mask |= (uint32_t)(((u >= 0) & (v >= 0) & (w >= 0)) | ((u <= 0) & (v <= 0) & (w <= 0))) << i;
   }
   return mask;
}

RTA_INLINE void
cull_stack(struct rta_lane *lane)
{
   rta_cull_stack(lane);
}

RTA_INLINE uint64_t
match_bytes(const uint8_t bytes[RTA_TRACE_LANES], uint8_t value)
{
   uint64_t mask = 0;

#ifdef __SSE2__
   for (size_t i = 0; i < RTA_TRACE_LANES; i += sizeof(__m128i)) {
      const __m128i some = _mm_loadu_si128((const __m128i *)(bytes + i));

      mask |= (uint64_t)_mm_movemask_epi8(_mm_cmpeq_epi8(some, _mm_set1_epi8((char)value))) << i;
   }
#else
   for (int i = 0; i < RTA_TRACE_LANES; i++)
      mask |= (uint64_t)(bytes[i] == value) << i;
#endif
   return mask;
}

RTA_INLINE void
copy_lanes(uint8_t *dst, const uint8_t *src, uint64_t lanes, uint64_t valid)
{
   rta_foreach_bit(lane, lanes) {
      const size_t offset = lane * sizeof(uint32_t);

      rta_store_u32(dst + offset, valid & RTA_LANE(lane) ? rta_load_u32(src + offset) : 0);
   }
}

#endif
