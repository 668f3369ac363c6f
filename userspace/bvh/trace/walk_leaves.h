/* SPDX-License-Identifier: MIT */

/* Turning the primitives of a leaf into candidates and hits. Only for walk.c. */

#ifndef RTA_WALK_LEAVES_H
#define RTA_WALK_LEAVES_H

#include "intersect.h"
#include "walk.h"

struct hit {
   enum rta_hit_type type;
   struct rta_triangle_hit where;
   bool opaque;
   uint32_t primitive;
   uint32_t geometry;
   uint32_t corners;
};

RTA_INLINE uint32_t
instance_flags(const struct rta_lane *lane)
{
   return lane->sbt_offset_and_flags >> RTA_INSTANCE_LOW_BITS;
}

/* The ray's flags, as the instance that it is in changes them. */
RTA_INLINE uint32_t
find_rules(const struct rta_query *query, const struct rta_lane *lane, size_t index)
{
   const uint32_t opacity = RTA_RAY_OPAQUE | RTA_RAY_NO_OPAQUE;
   uint32_t rules = query->ray[RTA_QUERY_FLAGS][index];

   if (!(rules & opacity))
      rules |= instance_flags(lane) / RTA_INSTANCE_OPAQUE & opacity;
   if (instance_flags(lane) & RTA_INSTANCE_NO_FACE_CULLING)
      rules &= ~(RTA_RAY_CULL_BACK | RTA_RAY_CULL_FRONT);
   return rules;
}

RTA_INLINE bool
is_opaque(uint32_t rules, bool geometry_is_opaque)
{
   return (geometry_is_opaque | (rules & RTA_RAY_OPAQUE)) & !(rules & RTA_RAY_NO_OPAQUE);
}

RTA_INLINE uint32_t
opacity_cull(bool opaque)
{
   return opaque ? RTA_RAY_CULL_OPAQUE : RTA_RAY_CULL_NO_OPAQUE;
}

RTA_INLINE void
record(struct rta_query *query, const struct rta_lane *lane, size_t index, bool committed,
       const struct hit *hit)
{
   const uint32_t fields[RTA_HIT_FIELD_END] = {
      [RTA_QUERY_TYPE] = hit->type,
      [RTA_QUERY_T] = rta_float_bits(hit->where.t),
      [RTA_QUERY_BARYCENTRICS] = rta_float_bits(hit->where.u),
      [RTA_QUERY_BARYCENTRICS + 1] = rta_float_bits(hit->where.v),
      [RTA_QUERY_FRONT_FACE] = hit->where.front,
      [RTA_QUERY_OPAQUE] = hit->opaque,
      [RTA_QUERY_PRIMITIVE_INDEX] = hit->primitive,
      [RTA_QUERY_GEOMETRY_INDEX] = hit->geometry,
      [RTA_QUERY_INSTANCE_ID] = rta_instance_index(rta_link_offset(lane->instance)),
      [RTA_QUERY_CUSTOM_INDEX] = lane->custom_index_and_mask & RTA_INSTANCE_LOW_MASK,
      [RTA_QUERY_SBT_OFFSET] = lane->sbt_offset_and_flags & RTA_INSTANCE_LOW_MASK,
      [RTA_HIT_INSTANCE] = lane->instance,
      [RTA_HIT_LEAF] = lane->link,
      [RTA_HIT_CORNERS] = hit->corners,
   };

#pragma GCC unroll 16
   for (int field = RTA_QUERY_TYPE; field < RTA_HIT_FIELD_END; field++)
      RTA_HIT(query, committed, field)[index] = fields[field];
}

/* Stops the lane where it is, for the shader to decide. */
RTA_INLINE void
offer(struct walk *walk, const struct rta_lane *lane, size_t index, const struct hit *hit)
{
   record(walk->query, lane, index, false, hit);
   walk->query->has_hit[false] |= RTA_LANE(index);
   walk->active &= ~RTA_LANE(index);
}

/*
 * Among opaque triangles at the same distance, the first by instance, geometry and primitive wins.
 * So the closest hit depends neither on the shape of the tree nor on the order of the search.
 */
static RTA_NOINLINE bool
wins_tie(const struct rta_query *query, const struct rta_lane *lane, size_t index,
         uint32_t geometry, uint32_t primitive)
{
   if (!(query->has_hit[true] & RTA_LANE(index)))
      return false;
   if (lane->instance != RTA_HIT(query, true, RTA_HIT_INSTANCE)[index])
      return lane->instance < RTA_HIT(query, true, RTA_HIT_INSTANCE)[index];
   if (geometry != RTA_HIT(query, true, RTA_QUERY_GEOMETRY_INDEX)[index])
      return geometry < RTA_HIT(query, true, RTA_QUERY_GEOMETRY_INDEX)[index];
   return primitive < RTA_HIT(query, true, RTA_QUERY_PRIMITIVE_INDEX)[index];
}

/* Uses up the lane's pending triangles as far as the next one that it hits. False if none is. */
RTA_INLINE bool
next_triangle(const struct rta_query *query, struct rta_lane *lane, size_t index,
              const uint8_t *leaf, const struct rta_leaf_shape *shape, struct hit *hit)
{
   while (lane->pending) {
      const uint32_t triangle = __builtin_ctz(lane->pending);
      const struct rta_rows rows = rta_rows(lane, leaf, shape);

      lane->pending &= lane->pending - 1;
      hit->type = RTA_HIT_TRIANGLE;
      hit->corners = rta_leaf_corners(leaf, shape, triangle);
      if (!rta_intersect_triangle(lane, &rows, hit->corners, &hit->where))
         continue;

      const uint32_t rules = find_rules(query, lane, index);
      hit->where.front ^= !!(instance_flags(lane) & RTA_INSTANCE_FLIP_FACING);
      hit->opaque = is_opaque(rules, hit->corners & RTA_CORNERS_OPAQUE);

      const uint32_t culls = RTA_RAY_SKIP_TRIANGLES | opacity_cull(hit->opaque) |
                             (hit->where.front ? RTA_RAY_CULL_FRONT : RTA_RAY_CULL_BACK);
      if ((rules & culls) || !(hit->where.t > rta_t_min(query, index)) ||
          !(hit->where.t <= rta_t_max(query, index)))
         continue;

      hit->primitive = rta_leaf_primitive(leaf, shape, triangle);
      hit->geometry = rta_leaf_geometry(leaf, shape, triangle);
      if (hit->where.t < rta_t_max(query, index) ||
          (hit->opaque && wins_tie(query, lane, index, hit->geometry, hit->primitive)))
         return true;
   }
   return false;
}

RTA_INLINE void
report_triangles(struct walk *walk, size_t index)
{
   struct rta_query *query = walk->query;
   struct rta_lane *lane = rta_lane(query, index);
   const uint8_t *leaf = walk->items[index];
   const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
   struct hit hit;

   while (next_triangle(query, lane, index, leaf, &shape, &hit)) {
      if (!hit.opaque) {
         offer(walk, lane, index, &hit);
         return;
      }
      record(query, lane, index, true, &hit);
      rta_note_commit(query, lane, index);
      cull_stack(lane);
   }
   pop(walk, lane, index);
}

static RTA_NOINLINE void
report_leaves(struct walk *walk, uint64_t lanes)
{
   rta_foreach_bit(index, lanes)
      report_triangles(walk, index);
}

static RTA_NOINLINE void
visit_triangles(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;
   uint64_t found = 0;

   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);

      lane->pending = filter_triangles(lane, walk->items[index]);
      found |= (uint64_t)(lane->pending != 0) << index;
   }
   rta_foreach_bit(index, lanes & ~found)
      pop(walk, rta_lane(query, index), index);
   report_leaves(walk, found);
}

static RTA_NOINLINE void
report_boxes(struct walk *walk, size_t index)
{
   struct rta_query *query = walk->query;
   struct rta_lane *lane = rta_lane(query, index);
   const uint32_t rules = find_rules(query, lane, index);

   while (lane->pending) {
      struct hit hit = {RTA_HIT_AABB};
      struct rta_bvh_box box;

      memcpy(&box, walk->items[index] + __builtin_ctz(lane->pending) * sizeof(box), sizeof(box));
      lane->pending &= lane->pending - 1;
      hit.opaque = is_opaque(rules, box.geometry & RTA_BOX_OPAQUE);
      hit.primitive = box.primitive;
      hit.geometry = box.geometry & RTA_BOX_GEOMETRY_MASK;
      if ((box.geometry & RTA_BOX_PRESENT) &&
          !(rules & (RTA_RAY_SKIP_AABBS | opacity_cull(hit.opaque))) &&
          rta_intersect_box(lane, &box, rta_t_min(query, index), rta_t_max(query, index),
                            &hit.where.t)) {
         offer(walk, lane, index, &hit);
         return;
      }
   }
   pop(walk, lane, index);
}

#endif
