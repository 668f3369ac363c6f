/* SPDX-License-Identifier: MIT */

/*
 * A wave whose rays run side by side, as a camera's do, goes through the tree as one bundle. A node
 * is read once and tested against a frustum; each child that this touches is then tested against
 * the rays. A child that too few of them enter is deferred: it goes on their own stacks, which are
 * traced many at a time. Only for walk.c.
 *
 * A bundle cannot pause, so it only commits opaque triangles. A lane that meets any other candidate
 * drops out. It keeps its closest hit so far, and starts again on its own.
 */

#ifndef RTA_WALK_BUNDLE_H
#define RTA_WALK_BUNDLE_H

#include "frustum.h"
#include "walk_lanes.h"

/* The fewest lanes that start as a bundle, enter an instance as one, and enter a node as one. */
#define BUNDLE_MIN_LANES       16
#define BUNDLE_MIN_AT_INSTANCE 32
#define BUNDLE_MIN_AT_NODE     8

/* What has been deferred is traced at this many entries, so that its hits cull what follows. */
#define BUNDLE_MAX_DEFERRED 256

/* Bounds the recursion. A sound tree of any size is seldom half as deep. */
#define BUNDLE_MAX_DEPTH 24

struct bundle {
   struct walk *walk;
   struct rta_query *query;
   size_t leader;           /* the lane whose window and copy it uses */
   uint64_t address;        /* of the structure that it is in */
   uint64_t lanes;          /* that are still searching */
   uint64_t dropped;        /* that have dropped out */
   uint64_t deferred_lanes; /* lanes with something deferred */
   uint32_t deferred_count; /* entries in all */

   /* In an instance. */
   uint64_t sheared;
   uint32_t instance; /* a link, or 0 in the top level */
   uint32_t custom_index_and_mask;
   uint32_t sbt_offset_and_flags;
};

RTA_INLINE void
drop_out(struct bundle *bundle, uint64_t lanes)
{
   bundle->dropped |= lanes & bundle->lanes;
   bundle->lanes &= ~lanes;
}

RTA_INLINE struct rta_lane *
leader_lane(const struct bundle *bundle)
{
   return &bundle->query->lanes[bundle->leader];
}

RTA_INLINE void
move_bundle(struct bundle *bundle, uint64_t address)
{
   bundle->address = address;
   enter_structure(bundle->walk, leader_lane(bundle), address);
}

RTA_INLINE const uint8_t *
locate_for_bundle(struct bundle *bundle, uint32_t link)
{
   return locate(bundle->walk, leader_lane(bundle), bundle->leader, rta_link_offset(link));
}

RTA_INLINE rta_f4
vector_of(const vfloat vectors[3][PARTS], size_t index)
{
   return (rta_f4){element(vectors[0], index), element(vectors[1], index),
                   element(vectors[2], index)};
}

/* Brings lanes into the bundle's instance, as far as the test of a triangle needs. */
RTA_INLINE void
shear_lanes(struct bundle *bundle, const struct frustum *frustum, uint64_t lanes)
{
   rta_foreach_bit(index, lanes & ~bundle->sheared) {
      struct rta_lane *lane = rta_lane(bundle->query, index);

      lane->origin = vector_of(frustum->origin, index);
      rta_shear(lane, vector_of(frustum->direction, index));
      lane->instance = bundle->instance;
      lane->custom_index_and_mask = bundle->custom_index_and_mask;
      lane->sbt_offset_and_flags = bundle->sbt_offset_and_flags;
   }
   bundle->sheared |= lanes;
}

/* Entries came nearest first, and must be popped so. */
RTA_INLINE void
reverse_stack(struct rta_lane *lane)
{
   for (uint32_t low = 1, high = lane->depth - 1; low < high; low++, high--) {
      const int32_t key = lane->keys[low];
      const uint32_t link = lane->links[low];

      lane->keys[low] = lane->keys[high];
      lane->links[low] = lane->links[high];
      lane->keys[high] = key;
      lane->links[high] = link;
   }
}

static RTA_NOINLINE void
trace_deferred(struct bundle *bundle, const struct frustum *frustum)
{
   struct walk *walk = bundle->walk;
   struct rta_query *query = bundle->query;
   const uint64_t lanes = bundle->deferred_lanes & bundle->lanes;

   bundle->deferred_lanes = 0;
   bundle->deferred_count = 0;
   if (!lanes || walk->status != RTA_TRACE_OK)
      return;

   if (bundle->instance) {
      shear_lanes(bundle, frustum, lanes);
      query->inside |= lanes;
   }

   walk->active = lanes;
   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);

      set_lane_ray(lane, vector_of(frustum->origin, index), vector_of(frustum->direction, index));
      find_keys(query, lane, index);
      reverse_stack(lane);
      cull_stack(lane);
      enter_structure(walk, lane, bundle->address);
      pop(walk, lane, index);
   }

   const uint64_t paused = lanes & ~run_lanes(walk, NULL);
   query->inside &= ~lanes;
   query->has_hit[false] &= ~lanes;
   rta_foreach_bit(index, lanes & query->has_hit[true]) {
      if (query->ray[RTA_QUERY_FLAGS][index] & RTA_RAY_FIRST_HIT)
         bundle->lanes &= ~RTA_LANE(index);
   }
   if (paused)
      drop_out(bundle, UINT64_MAX);
   move_bundle(bundle, bundle->address);
}

RTA_INLINE void
defer_child(struct bundle *bundle, const struct frustum *frustum, uint32_t link, int32_t key,
            uint64_t lanes)
{
   uint32_t deepest = 0;

   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(bundle->query, index);

      lane->depth = bundle->deferred_lanes & RTA_LANE(index) ? lane->depth : 1;
      lane->keys[0] = 0;
      lane->links[0] = RTA_MARK_DONE;
      rta_push(lane, key, link);
      deepest = RTA_MAX(deepest, lane->depth);
   }
   bundle->deferred_lanes |= lanes;
   bundle->deferred_count += __builtin_popcountll(lanes);
   if (bundle->deferred_count >= BUNDLE_MAX_DEFERRED || deepest >= RTA_STACK_ROOMY)
      trace_deferred(bundle, frustum);
}

static RTA_NOINLINE void
bundle_triangles(struct bundle *bundle, const struct frustum *frustum, uint32_t link,
                 uint64_t lanes)
{
   struct rta_query *query = bundle->query;
   const uint8_t *leaf = locate_for_bundle(bundle, link);
   const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
   uint64_t found = 0;

   shear_lanes(bundle, frustum, lanes);
   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);

      lane->pending = filter_triangles(lane, leaf);
      found |= (uint64_t)(lane->pending != 0) << index;
   }

   rta_foreach_bit(index, found) {
      struct rta_lane *lane = rta_lane(query, index);
      struct hit hit;

      lane->link = link;
      while (next_triangle(query, lane, index, leaf, &shape, &hit)) {
         if (!hit.opaque) {
            drop_out(bundle, UINT64_MAX);
            return;
         }
         record(query, lane, index, true, &hit);
         query->has_hit[true] |= RTA_LANE(index);
         if (query->ray[RTA_QUERY_FLAGS][index] & RTA_RAY_FIRST_HIT) {
            bundle->lanes &= ~RTA_LANE(index);
            break;
         }
      }
   }
}

static void bundle_visit(struct bundle *bundle, const struct frustum *frustum, uint32_t link,
                         uint64_t lanes, uint32_t depth);

static RTA_NOINLINE void
bundle_node(struct bundle *bundle, const struct frustum *frustum, uint32_t link, uint64_t lanes,
            uint32_t depth)
{
   static const uint8_t fewest[] = {
      [RTA_LINK_NODE] = BUNDLE_MIN_AT_NODE,
      [RTA_LINK_INSTANCE] = BUNDLE_MIN_AT_INSTANCE,
   };
   const struct rta_lane *leader = leader_lane(bundle);
   struct decoded_node node;
   const uint32_t count = intersect_frustum_node(frustum, locate_for_bundle(bundle, link), &node);
   const uint32_t *links = (const uint32_t *)node.links;
   const int32_t *keys = (const int32_t *)node.keys;

   for (uint32_t i = 0; i < count; i++) {
      const uint64_t offset = rta_link_offset(links[node.order[i]]);

      if (offset < leader->reach)
         prefetch_item(leader->base + offset);
   }

   for (uint32_t i = 0; i < count && (lanes &= bundle->lanes); i++) {
      const uint32_t slot = node.order[i];
      const uint64_t inside = lanes & lanes_in_child(bundle->query, frustum, &node, slot);

      if (!inside)
         continue;
      if (__builtin_popcountll(inside) < fewest[links[slot] & RTA_LINK_TYPE_MASK])
         defer_child(bundle, frustum, links[slot], keys[slot] - RTA_KEY_FLOOR, inside);
      else
         bundle_visit(bundle, frustum, links[slot], inside, depth + 1);
   }
}

RTA_INLINE uint64_t
lanes_that_see(const struct rta_query *query, const struct rta_bvh_instance *instance)
{
   const vuint *cull_masks = (const vuint *)query->ray[RTA_QUERY_CULL_MASK];
   const uint32_t mask = instance->custom_index_and_mask >> RTA_INSTANCE_LOW_BITS;
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      lanes |= to_bits((cull_masks[i] & mask) != 0) << i * LANES;
   return instance->address ? lanes : 0;
}

static RTA_NOINLINE void
bundle_instance(struct bundle *bundle, const struct frustum *world, uint32_t link, uint64_t lanes,
                uint32_t depth)
{
   const uint64_t top = bundle->address;
   struct rta_bvh_instance instance;
   struct frustum frustum;

   /* A stack holds the entries of one structure. */
   trace_deferred(bundle, world);

   memcpy(&instance, locate_for_bundle(bundle, link), sizeof(instance));
   RTA_NO_RELOAD_OBJECT(instance);
   lanes &= bundle->lanes & lanes_that_see(bundle->query, &instance);
   if (!lanes)
      return;

   transform_rays(bundle->query, instance.world_to_object, &frustum);
   if (!complete_frustum(bundle->query, &frustum, lanes)) {
      drop_out(bundle, lanes);
      return;
   }

   bundle->sheared = 0;
   bundle->instance = link;
   bundle->custom_index_and_mask = instance.custom_index_and_mask;
   bundle->sbt_offset_and_flags = instance.sbt_offset_and_flags;
   move_bundle(bundle, instance.address);

   const uint32_t root = read_root(bundle->walk, leader_lane(bundle), bundle->leader);
   if (root != RTA_MARK_DONE)
      bundle_visit(bundle, &frustum, root, lanes, depth);
   trace_deferred(bundle, &frustum);
   bundle->instance = 0;
   move_bundle(bundle, top);
}

/* What is out of place is left for the lanes to find and report. */
static void
bundle_visit(struct bundle *bundle, const struct frustum *frustum, uint32_t link, uint64_t lanes,
             uint32_t depth)
{
   const enum rta_link_type type = link & RTA_LINK_TYPE_MASK;

   if (poll_if_due(bundle->walk) && bundle->walk->status == RTA_TRACE_OK)
      move_bundle(bundle, bundle->address);

   if (bundle->walk->status != RTA_TRACE_OK || depth > BUNDLE_MAX_DEPTH)
      drop_out(bundle, UINT64_MAX);
   else if (type == RTA_LINK_TRIANGLES && bundle->instance)
      bundle_triangles(bundle, frustum, link, lanes);
   else if (type == RTA_LINK_NODE)
      bundle_node(bundle, frustum, link, lanes, depth);
   else if (type == RTA_LINK_INSTANCE && !bundle->instance)
      bundle_instance(bundle, frustum, link, lanes, depth);
   else
      drop_out(bundle, lanes);
}

/* The lanes with the leader's top level, and an interval that starts at the origin or beyond. */
RTA_INLINE uint64_t
fit_to_bundle(const struct rta_query *query, size_t leader)
{
   const vuint *low = (const vuint *)query->structure[0];
   const vuint *high = (const vuint *)query->structure[1];
   const vfloat *t_min = as_floats(query->ray[RTA_QUERY_T_MIN]);
   const vfloat *t_max = as_floats(RTA_HIT(query, true, RTA_QUERY_T));
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      lanes |= to_bits((low[i] == query->structure[0][leader]) &
                       (high[i] == query->structure[1][leader]) & (t_min[i] >= 0) &
                       (t_max[i] >= t_min[i]))
               << i * LANES;
   }
   return lanes;
}

/* Takes lanes that have not started. Returns those that it has brought to their end. */
static RTA_NOINLINE uint64_t
trace_bundle(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;
   struct frustum world;

   if (__builtin_popcountll(lanes) < BUNDLE_MIN_LANES ||
       !find_signs(as_floats(query->ray[RTA_QUERY_WORLD_DIRECTION]), lanes, &world.signs))
      return 0;

   struct bundle bundle = {walk, query, __builtin_ctzll(lanes)};
   const uint64_t top = rta_top_address(query, bundle.leader);

   lanes &= fit_to_bundle(query, bundle.leader);
   if (!top || !lanes)
      return 0;
   move_bundle(&bundle, top);

   const uint32_t root = read_root(walk, leader_lane(&bundle), bundle.leader);
   if (root == RTA_MARK_DONE)
      return lanes;

   /* A top level of one instance has no box to test. */
   if ((root & RTA_LINK_TYPE_MASK) == RTA_LINK_NODE) {
      memcpy(world.origin, query->ray[RTA_QUERY_WORLD_ORIGIN], sizeof(world.origin));
      memcpy(world.direction, query->ray[RTA_QUERY_WORLD_DIRECTION], sizeof(world.direction));
      if (!complete_frustum(query, &world, lanes))
         return 0;
   }

   bundle.lanes = lanes;
   bundle_visit(&bundle, &world, root, lanes, 0);
   trace_deferred(&bundle, &world);
   return lanes & ~bundle.dropped;
}

#endif
