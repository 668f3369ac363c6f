/* SPDX-License-Identifier: MIT */

/*
 * Turning the primitives of leaves into candidates and hits. Each step takes many lanes through one
 * short loop after another, so that few branches depend on the geometry. Only for walk.c.
 */

#ifndef RTA_WALK_LEAVES_H
#define RTA_WALK_LEAVES_H

#include "intersect.h"
#include "lane.h"

struct hit {
   enum rta_hit_type type;
   float t;
   float u;
   float v;
   bool front;
   bool opaque;
   uint32_t leaf; /* a link */
   uint32_t primitive;
   uint32_t geometry;
   uint32_t corners;
};

/* One triangle from each of some lanes, packed side by side for the test that decides. */
struct batch {
   _Alignas(WIDTH) float vertices[3][3][RTA_TRACE_LANES];
   float origin[3][RTA_TRACE_LANES];
   float direction[3][RTA_TRACE_LANES];
   float t_min[RTA_TRACE_LANES];
   float t_max[RTA_TRACE_LANES];
   struct {
      uint32_t lane;
      uint32_t corners;
      uint32_t primitive;
      uint32_t geometry;
   } slots[RTA_TRACE_LANES];
};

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

RTA_INLINE bool
triangle_is_culled(uint32_t rules, bool opaque, bool front)
{
   return rules & (RTA_RAY_SKIP_TRIANGLES | opacity_cull(opaque) |
                   (front ? RTA_RAY_CULL_FRONT : RTA_RAY_CULL_BACK));
}

RTA_INLINE void
list_fields(const struct rta_place *place, const struct hit *hit,
            uint32_t fields[RTA_HIT_FIELD_END])
{
   fields[RTA_QUERY_TYPE] = hit->type;
   fields[RTA_QUERY_T] = rta_float_bits(hit->t);
   fields[RTA_QUERY_BARYCENTRICS] = rta_float_bits(hit->u);
   fields[RTA_QUERY_BARYCENTRICS + 1] = rta_float_bits(hit->v);
   fields[RTA_QUERY_FRONT_FACE] = hit->front;
   fields[RTA_QUERY_OPAQUE] = hit->opaque;
   fields[RTA_QUERY_PRIMITIVE_INDEX] = hit->primitive;
   fields[RTA_QUERY_GEOMETRY_INDEX] = hit->geometry;
   fields[RTA_QUERY_INSTANCE_ID] = rta_instance_index(rta_link_offset(place->instance));
   fields[RTA_QUERY_CUSTOM_INDEX] = place->custom_index_and_mask & RTA_INSTANCE_LOW_MASK;
   fields[RTA_QUERY_SBT_OFFSET] = place->sbt_offset_and_flags & RTA_INSTANCE_LOW_MASK;
   fields[RTA_HIT_INSTANCE] = place->instance;
   fields[RTA_HIT_LEAF] = hit->leaf;
   fields[RTA_HIT_CORNERS] = hit->corners;
}

RTA_INLINE void
record(struct rta_query *query, size_t index, bool committed, const struct hit *hit)
{
   uint32_t fields[RTA_HIT_FIELD_END];

   list_fields(&query->places[index], hit, fields);
#pragma GCC unroll 16
   for (int field = RTA_QUERY_TYPE; field < RTA_HIT_FIELD_END; field++)
      RTA_HIT(query, committed, field)[index] = fields[field];
}

/*
 * Among opaque triangles at the same distance, the first by instance, geometry and primitive wins.
 * So the closest hit depends neither on the shape of the tree nor on the order of the search.
 */
static RTA_NOINLINE bool
wins_tie(const struct rta_query *query, size_t index, uint32_t instance, uint32_t geometry,
         uint32_t primitive)
{
   if (!(query->has_hit[true] & RTA_LANE(index)))
      return false;
   if (instance != RTA_HIT(query, true, RTA_HIT_INSTANCE)[index])
      return instance < RTA_HIT(query, true, RTA_HIT_INSTANCE)[index];
   if (geometry != RTA_HIT(query, true, RTA_QUERY_GEOMETRY_INDEX)[index])
      return geometry < RTA_HIT(query, true, RTA_QUERY_GEOMETRY_INDEX)[index];
   return primitive < RTA_HIT(query, true, RTA_QUERY_PRIMITIVE_INDEX)[index];
}

/* Finds the lanes' pending triangles. Returns the lanes that have any. */
RTA_INLINE uint64_t
filter_leaves(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;
   uint64_t found = 0;

   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);

      lane->pending = filter_triangles(lane, walk->items[index]);
      found |= (uint64_t)(lane->pending != 0) << index;
   }
   query->unfinished |= found;
   return found;
}

/* Moves each lane's first pending triangle into the batch. Returns how many there are. */
RTA_INLINE size_t
fill_batch(struct walk *walk, uint64_t lanes, struct batch *batch)
{
   struct rta_query *query = walk->query;
   uint64_t unfinished = query->unfinished & ~lanes;
   size_t slot = 0;

   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);
      const uint8_t *leaf = walk->items[index];
      const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
      const uint32_t triangle = __builtin_ctz(lane->pending);
      const uint32_t corners = rta_leaf_corners(leaf, &shape, triangle);

      lane->pending &= lane->pending - 1;
      unfinished |= (uint64_t)(lane->pending != 0) << index;
      UNROLLED
      for (size_t i = 0; i < 3; i++) {
         const size_t axis = lane->turn.axes[i];

         UNROLLED
         for (uint32_t corner = 0; corner < 3; corner++) {
            batch->vertices[corner][i][slot] =
               rta_load_f32(leaf + rta_leaf_coordinate(&shape, axis, rta_corner(corners, corner)));
         }
         batch->origin[i][slot] = lane->origin[axis];
         batch->direction[i][slot] = lane->direction[axis];
      }
      batch->t_min[slot] = rta_t_min(query, index);
      batch->t_max[slot] = rta_t_max(query, index);
      batch->slots[slot].lane = index;
      batch->slots[slot].corners = corners;
      batch->slots[slot].primitive = rta_leaf_primitive(leaf, &shape, triangle);
      batch->slots[slot++].geometry = rta_leaf_geometry(leaf, &shape, triangle);
   }
   query->unfinished = unfinished;
   return slot;
}

RTA_INLINE void
intersect_batch(const struct batch *batch, size_t count, struct triangle_hits *hits)
{
   const struct ray_rows rows = {
      {batch->origin[0], batch->origin[1], batch->origin[2]},
      {batch->direction[0], batch->direction[1], batch->direction[2]},
      batch->t_min,
      batch->t_max,
   };

   hits->nearer = hits->tied = hits->front = 0;
   for (size_t first = 0; first < count; first += DOUBLE_LANES) {
      vdouble corners[3][3];

      UNROLLED
      for (size_t corner = 0; corner < 3; corner++) {
         UNROLLED
         for (size_t i = 0; i < 3; i++)
            corners[corner][i] = load_doubles(batch->vertices[corner][i], first);
      }
      intersect_triangles(corners, &rows, first, (1U << RTA_MIN(count - first, DOUBLE_LANES)) - 1,
                          hits);
   }
}

/*
 * Decides on one pending triangle of each lane. A hit on an opaque one is committed, and those
 * lanes are returned. Any other becomes the lane's candidate.
 */
static RTA_NOINLINE uint64_t
judge_triangles(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;
   struct triangle_hits hits;
   struct batch batch;
   uint64_t found = 0;
   uint64_t committed = 0;

   intersect_batch(&batch, fill_batch(walk, lanes, &batch), &hits);
   rta_foreach_bit(slot, hits.nearer | hits.tied) {
      const size_t index = batch.slots[slot].lane;
      const struct rta_lane *lane = rta_lane(query, index);
      const struct hit hit = {
         .type = RTA_HIT_TRIANGLE,
         .t = hits.t[slot],
         .u = hits.u[slot],
         .v = hits.v[slot],
         .front = (hits.front >> slot & 1) ^ !!(lane->rules & RULE_FLIP_FACING),
         .opaque = is_opaque(lane->rules, batch.slots[slot].corners & RTA_CORNERS_OPAQUE),
         .leaf = lane->link,
         .primitive = batch.slots[slot].primitive,
         .geometry = batch.slots[slot].geometry,
         .corners = batch.slots[slot].corners,
      };

      if (triangle_is_culled(lane->rules, hit.opaque, hit.front))
         continue;
      if (RTA_UNLIKELY(hits.tied >> slot & 1) &&
          !(hit.opaque &&
            wins_tie(query, index, query->places[index].instance, hit.geometry, hit.primitive)))
         continue;
      record(query, index, hit.opaque, &hit);
      found |= RTA_LANE(index);
      committed |= (uint64_t)hit.opaque << index;
   }

   query->has_hit[false] |= found & ~committed;
   query->at_box &= ~found;
   rta_note_commits(query, committed);
   return committed;
}

/* Gives a lane its new t_max, and drops what lies beyond. */
RTA_INLINE void
shorten(const struct rta_query *query, struct rta_lane *lane, size_t index)
{
   set_lane_far(lane, rta_t_max(query, index));
   cull_stack(lane);
}

static RTA_NOINLINE void
visit_triangles(struct walk *walk, uint64_t lanes)
{
   pop_lanes(walk, lanes & ~filter_leaves(walk, lanes));
}

/* A lane with a candidate stops where it is, for the shader to decide. */
static RTA_NOINLINE void
finish_triangles(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;
   const uint64_t committed = judge_triangles(walk, lanes);

   walk->active &= query->running & ~query->has_hit[false];
   rta_foreach_bit(index, committed & walk->active)
      shorten(query, rta_lane(query, index), index);
   pop_lanes(walk, lanes & walk->active & ~query->unfinished);
}

/* Finds which of a lane's pending boxes it meets, and where. */
RTA_INLINE uint32_t
filter_boxes(const struct walk *walk, const struct rta_lane *lane, size_t index,
             float entries[RTA_LEAF_BOXES])
{
   const struct rta_query *query = walk->query;
   uint32_t met = 0;

   UNROLLED
   for (size_t i = 0; i < RTA_LEAF_BOXES; i++) {
      const uint8_t *box = walk->items[index] + i * sizeof(struct rta_bvh_box);
      const uint32_t flags = rta_load_u32(box + offsetof(struct rta_bvh_box, geometry));
      const uint32_t culls =
         RTA_RAY_SKIP_AABBS | opacity_cull(is_opaque(lane->rules, flags & RTA_BOX_OPAQUE));
      const bool counts = !!(flags & RTA_BOX_PRESENT) & !(lane->rules & culls);

      met |= (counts & intersect_box(lane, box, rta_t_min(query, index), rta_t_max(query, index),
                                     &entries[i]))
             << i;
   }
   return met;
}

/* Each lane offers the nearest box that it has not offered yet, or moves on. */
static RTA_NOINLINE void
visit_boxes(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;
   float entries[RTA_TRACE_LANES][RTA_LEAF_BOXES];
   uint64_t unfinished = query->unfinished;
   uint64_t found = 0;

   static_assert(RTA_LEAF_BOXES == 2, "a lane chooses between two boxes");
   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);
      const uint32_t all_if_new = (uint32_t)(unfinished >> index & 1) - 1;

      lane->pending =
         (lane->pending | all_if_new) & filter_boxes(walk, lane, index, entries[index]);
      found |= (uint64_t)(lane->pending != 0) << index;
   }
   pop_lanes(walk, lanes & ~found);

   unfinished &= ~lanes;
   rta_foreach_bit(index, found) {
      struct rta_lane *lane = rta_lane(query, index);
      const uint32_t nearer = entries[index][1] < entries[index][0];
      const uint32_t which = nearer ^ (~lane->pending >> nearer & 1);
      const uint8_t *box = walk->items[index] + which * sizeof(struct rta_bvh_box);
      const uint32_t geometry = rta_read_u32(box + offsetof(struct rta_bvh_box, geometry));
      const struct hit hit = {
         .type = RTA_HIT_AABB,
         .t = entries[index][which],
         .opaque = is_opaque(lane->rules, geometry & RTA_BOX_OPAQUE),
         .leaf = lane->link,
         .primitive = rta_load_u32(box + offsetof(struct rta_bvh_box, primitive)),
         .geometry = geometry & RTA_BOX_GEOMETRY_MASK,
      };

      record(query, index, false, &hit);
      lane->pending &= ~(1U << which);
      unfinished |= (uint64_t)(lane->pending != 0) << index;
   }

   query->unfinished = unfinished;
   query->has_hit[false] |= found;
   query->at_box |= found;
   walk->active &= ~found;
}

#endif
