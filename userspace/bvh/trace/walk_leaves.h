/* SPDX-License-Identifier: MIT */

/*
 * Turning the primitives of leaves into candidates and hits. Each step takes many lanes through one
 * short loop after another, so that few branches depend on the geometry. Only for walk.c.
 */

#ifndef RTA_WALK_LEAVES_H
#define RTA_WALK_LEAVES_H

#include "intersect.h"
#include "lane.h"

/* The rules that may hide a primitive. Most rays have none. */
#define OPACITY_CULLS (RTA_RAY_CULL_OPAQUE | RTA_RAY_CULL_NO_OPAQUE)
#define TRIANGLE_CULLS                                                                             \
   (OPACITY_CULLS | RTA_RAY_SKIP_TRIANGLES | RTA_RAY_CULL_BACK | RTA_RAY_CULL_FRONT)
#define BOX_CULLS (OPACITY_CULLS | RTA_RAY_SKIP_AABBS)

/* The fields of a hit, up to those of its place. */
struct hit {
   float t;
   float u;
   float v;
   uint32_t bits;
   uint32_t primitive;
   uint32_t geometry;
   uint32_t leaf;
};

/* One triangle from each of some lanes, packed side by side for the test that decides. */
struct batch {
   _Alignas(WIDTH) float vertices[3][3][RTA_TRACE_LANES];
   float origin[3][RTA_TRACE_LANES];
   float direction[3][RTA_TRACE_LANES];
   float t_min[RTA_TRACE_LANES];
   float t_max[RTA_TRACE_LANES];
   uint32_t lanes[RTA_TRACE_LANES];
   uint32_t corners[RTA_TRACE_LANES];
   uint32_t primitives[RTA_TRACE_LANES];
   uint32_t geometries[RTA_TRACE_LANES];
};

/* These take and give 0 or 1 for each property, and use no branch. */
RTA_INLINE uint32_t
is_opaque(uint32_t rules, uint32_t geometry_is_opaque)
{
   return (geometry_is_opaque | rules / RTA_RAY_OPAQUE) & ~(rules / RTA_RAY_NO_OPAQUE) & 1;
}

RTA_INLINE uint32_t
opacity_cull(uint32_t opaque)
{
   static_assert(RTA_RAY_CULL_NO_OPAQUE >> 1 == RTA_RAY_CULL_OPAQUE, "SPIR-V's ray flags");
   return RTA_RAY_CULL_NO_OPAQUE >> opaque;
}

RTA_INLINE bool
triangle_is_culled(uint32_t rules, uint32_t opaque, uint32_t front)
{
   static_assert(RTA_RAY_CULL_BACK << 1 == RTA_RAY_CULL_FRONT, "SPIR-V's ray flags");
   return rules & (RTA_RAY_SKIP_TRIANGLES | opacity_cull(opaque) | RTA_RAY_CULL_BACK << front);
}

RTA_INLINE uint32_t
hit_bits(enum rta_hit_type type, uint32_t corners, uint32_t opaque, uint32_t front)
{
   return corners % RTA_CORNERS_OPAQUE | opaque << RTA_HIT_OPAQUE_SHIFT |
          front << RTA_HIT_FRONT_SHIFT | type << RTA_HIT_TYPE_SHIFT;
}

RTA_INLINE void
list_fields(const struct rta_place *place, const struct hit *hit, uint32_t fields[RTA_HIT_FIELDS])
{
   fields[RTA_HIT_T] = rta_float_bits(hit->t);
   fields[RTA_HIT_U] = rta_float_bits(hit->u);
   fields[RTA_HIT_V] = rta_float_bits(hit->v);
   fields[RTA_HIT_BITS] = hit->bits;
   fields[RTA_HIT_PRIMITIVE] = hit->primitive;
   fields[RTA_HIT_GEOMETRY] = hit->geometry;
   fields[RTA_HIT_LEAF] = hit->leaf;
   fields[RTA_HIT_INSTANCE] = place->instance;
   fields[RTA_HIT_CUSTOM_INDEX] = place->custom_index_and_mask;
   fields[RTA_HIT_SBT_OFFSET] = place->sbt_offset_and_flags;
}

RTA_INLINE void
record(struct rta_query *query, size_t index, size_t committed, const struct hit *hit)
{
   uint32_t fields[RTA_HIT_FIELDS];

   list_fields(&query->places[index], hit, fields);
#pragma GCC unroll 16
   for (int field = 0; field < RTA_HIT_FIELDS; field++)
      query->hits[committed][field][index] = fields[field];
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
   if (instance != query->hits[true][RTA_HIT_INSTANCE][index])
      return instance < query->hits[true][RTA_HIT_INSTANCE][index];
   if (geometry != query->hits[true][RTA_HIT_GEOMETRY][index])
      return geometry < query->hits[true][RTA_HIT_GEOMETRY][index];
   return primitive < query->hits[true][RTA_HIT_PRIMITIVE][index];
}

/* Finds the lanes' pending triangles. Returns the lanes that have any. */
RTA_INLINE uint64_t
filter_leaves(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;
   uint64_t found = 0;

   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);

      lane->pending = filter_for_lane(lane, walk->items[index]);
      found |= (uint64_t)(lane->pending != 0) << index;
   }
   query->unfinished |= found;
   return found;
}

/* Moves each lane's first pending triangle into the batch. */
static RTA_NOINLINE void
fill_batch(struct walk *walk, uint64_t lanes, struct batch *batch)
{
   struct rta_query *query = walk->query;
   size_t slot = 0;

   query->unfinished &= ~lanes;
   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);
      const uint8_t *leaf = walk->items[index];
      const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
      const size_t triangle = __builtin_ctz(lane->pending);
      const uint32_t corners = rta_leaf_corners(leaf, &shape, triangle);

      lane->pending &= lane->pending - 1;
      query->unfinished |= (uint64_t)(lane->pending != 0) << index;
      batch->lanes[slot] = index;
      batch->corners[slot] = corners;
      batch->primitives[slot] = rta_leaf_primitive(leaf, &shape, triangle);
      batch->geometries[slot] = rta_leaf_geometry(leaf, &shape, triangle);
      batch->t_min[slot] = rta_t_min(query, index);
      batch->t_max[slot] = rta_t_max(query, index);

      size_t vertices[3];
      UNROLLED
      for (uint32_t corner = 0; corner < 3; corner++) {
         vertices[corner] = rta_corner(corners, corner);
         RTA_NO_RELOAD(vertices[corner]);
      }
      UNROLLED
      for (size_t i = 0; i < 3; i++) {
         const size_t axis = lane->turn.axes[i];
         const uint8_t *row = leaf + rta_leaf_coordinate(&shape, axis, 0);

         RTA_NO_RELOAD(row);
         UNROLLED
         for (size_t corner = 0; corner < 3; corner++)
            batch->vertices[corner][i][slot] = rta_load_f32(row + vertices[corner] * sizeof(float));
         batch->origin[i][slot] = lane->ray.origin[axis];
         batch->direction[i][slot] = lane->direction[axis];
      }
      slot++;
   }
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

   fill_batch(walk, lanes, &batch);
   intersect_batch(&batch, __builtin_popcountll(lanes), &hits);
   rta_foreach_bit(slot, hits.tied) {
      const size_t index = batch.lanes[slot];

      if (is_opaque(query->lanes[index].rules, batch.corners[slot] / RTA_CORNERS_OPAQUE) &&
          wins_tie(query, index, query->places[index].instance, batch.geometries[slot],
                   batch.primitives[slot]))
         hits.nearer |= RTA_LANE(slot);
   }

   rta_foreach_bit(slot, hits.nearer) {
      const size_t index = batch.lanes[slot];
      const struct rta_lane *lane = rta_lane(query, index);
      const uint32_t front = (hits.front >> slot & 1) ^ lane->rules / RULE_FLIP_FACING;
      const uint32_t opaque = is_opaque(lane->rules, batch.corners[slot] / RTA_CORNERS_OPAQUE);

      if (RTA_UNLIKELY(lane->rules & TRIANGLE_CULLS) &&
          triangle_is_culled(lane->rules, opaque, front))
         continue;
      record(query, index, opaque,
             &(struct hit){hits.t[slot], hits.u[slot], hits.v[slot],
                           hit_bits(RTA_HIT_TRIANGLE, batch.corners[slot], opaque, front),
                           batch.primitives[slot], batch.geometries[slot], lane->link});
      found |= RTA_LANE(index);
      committed |= (uint64_t)opaque << index;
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
      uint32_t counts = flags / RTA_BOX_PRESENT & 1;

      if (RTA_UNLIKELY(lane->rules & BOX_CULLS)) {
         counts &= !(lane->rules & (RTA_RAY_SKIP_AABBS |
                                    opacity_cull(is_opaque(lane->rules, flags / RTA_BOX_OPAQUE))));
      }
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
         .t = entries[index][which],
         .bits = hit_bits(RTA_HIT_AABB, 0, is_opaque(lane->rules, geometry / RTA_BOX_OPAQUE), 0),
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
