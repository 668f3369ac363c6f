/* SPDX-License-Identifier: MIT */

/*
 * Rays on their own. Each has a stack, and tests a whole node or leaf at once. The wave goes in
 * rounds: all the rays that are at a node take one step, then all those at a leaf, and so on. A
 * step has no branch that depends on the geometry, and ends by prefetching for the next, which
 * comes only after the other rays have had theirs. So mispredictions and cache misses cost little.
 * Only for walk.c.
 */

#ifndef RTA_WALK_LANES_H
#define RTA_WALK_LANES_H

#include "walk_leaves.h"

#define STEPS_PER_POLL 256

/* Initializers: by the signs of a direction. */
#define ENTRY(signs, axis) ((2 * (axis) + ((signs) >> (axis)) % 2) * RTA_BVH_WIDTH)
#define ENTRIES(signs)     ENTRY(signs, 0), ENTRY(signs, 1), ENTRY(signs, 2), 0
#define SIDES(signs)       .entry = {ENTRIES(signs)}, .exit = {ENTRIES(7 - (signs))}

RTA_INLINE void
set_lane_ray(struct rta_lane *lane, rta_f4 origin, rta_f4 direction)
{
   static const struct rta_sides sides[] = {
      {SIDES(0)}, {SIDES(1)}, {SIDES(2)}, {SIDES(3)},
      {SIDES(4)}, {SIDES(5)}, {SIDES(6)}, {SIDES(7)},
   };
   const rta_i4 sign = (rta_i4)direction & INT32_MIN;
   const rta_f4 size = rta_max(rta_splat(1 / RTA_FAR), rta_abs(direction));

   lane->origin = origin;
   lane->inverse = (rta_f4){1, 1, 1, 0} / (rta_f4)((rta_i4)size | sign);
   lane->sides = sides[rta_signs(sign)];
}

RTA_INLINE void
set_lane_world_ray(const struct rta_query *query, struct rta_lane *lane, size_t index)
{
   set_lane_ray(lane, rta_world_vector(query, RTA_QUERY_WORLD_ORIGIN, index),
                rta_world_vector(query, RTA_QUERY_WORLD_DIRECTION, index));
}

RTA_INLINE void
find_keys(const struct rta_query *query, struct rta_lane *lane, size_t index)
{
   lane->near_key = rta_distance_key(rta_t_min(query, index));
   lane->far_key = rta_distance_key(rta_t_max(query, index));
}

RTA_INLINE void
enter_instance(struct walk *walk, struct rta_query *query, size_t index)
{
   struct rta_lane *lane = rta_lane(query, index);
   const uint8_t *instance = walk->items[index];
   const uint32_t custom =
      rta_load_u32(instance + offsetof(struct rta_bvh_instance, custom_index_and_mask));
   uint64_t address = rta_load_u64(instance + offsetof(struct rta_bvh_instance, address));

   RTA_NO_RELOAD(address);
   if (!(custom >> RTA_INSTANCE_LOW_BITS & query->ray[RTA_QUERY_CULL_MASK][index]) || !address) {
      query->inside &= ~RTA_LANE(index);
      pop(walk, lane, index);
      return;
   }

   const rta_f4 direction = rta_object_vector(query, RTA_QUERY_WORLD_DIRECTION, index, instance);
   set_lane_ray(lane, rta_object_vector(query, RTA_QUERY_WORLD_ORIGIN, index, instance), direction);
   rta_shear(lane, direction);
   lane->instance = lane->link;
   lane->custom_index_and_mask = custom;
   lane->sbt_offset_and_flags =
      rta_load_u32(instance + offsetof(struct rta_bvh_instance, sbt_offset_and_flags));

   /* With nothing left of the top level, there is no need to come back to it. */
   const uint32_t depth = lane->depth;
   rta_push(lane, 0, RTA_MARK_LEAVE);
   lane->depth = depth + (depth > 1);

   enter_structure(walk, lane, address);
   const uint32_t root = read_root(walk, lane, index);
   go_to(walk, lane, index, root != RTA_MARK_DONE ? root : lane->links[--lane->depth]);
}

static RTA_NOINLINE void
enter_instances(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;

   query->inside |= lanes;
   rta_foreach_bit(index, lanes)
      enter_instance(walk, query, index);
}

static RTA_NOINLINE void
leave_instances(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;

   query->inside &= ~lanes;
   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);

      set_lane_world_ray(query, lane, index);
      enter_structure(walk, lane, rta_top_address(query, index));
      pop(walk, lane, index);
   }
}

/* For a node with many children hit, or a stack that is filling up. Skips keys below first_key. */
static RTA_NOINLINE void
visit_node_slowly(struct walk *walk, size_t index, int32_t first_key)
{
   struct rta_lane *lane = rta_lane(walk->query, index);
   const struct children children = test_children(lane, walk->items[index]);
   const uint32_t bottom = lane->depth;
   struct rta_hit_children all;
   uint32_t mask = 0;

   if (bottom + 2 * RTA_BVH_WIDTH > RTA_STACK_SIZE) {
      fail(walk, index, RTA_TRACE_MALFORMED);
      return;
   }

   spill_children(&children, &all);
   for (int i = 0; i < RTA_BVH_WIDTH; i++)
      mask |= (uint32_t)(all.keys[i] >= first_key) << i;
   rta_push_sorted(lane, &all, mask & children.mask);

   if (bottom > RTA_STACK_ROOMY && lane->depth - bottom > 3) {
      const uint32_t nearest = lane->links[lane->depth - 1];
      const int32_t next_key = lane->keys[lane->depth - 2];

      lane->depth = bottom;
      rta_push(lane, next_key, lane->link);
      rta_push(lane, next_key, RTA_MARK_RESUME);
      rta_push(lane, 0, nearest);
   }
   pop(walk, lane, index);
}

static RTA_NOINLINE void
resume_node(struct walk *walk, size_t index)
{
   struct rta_lane *lane = rta_lane(walk->query, index);

   pop(walk, lane, index);
   visit_node_slowly(walk, index, lane->keys[lane->depth]);
}

static RTA_NOINLINE void
visit_nodes(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;

   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);
      const struct children children = test_children(lane, walk->items[index]);

      if (RTA_UNLIKELY(__builtin_popcount(children.mask) > RTA_FEW_CHILDREN ||
                       lane->depth > RTA_STACK_ROOMY)) {
         visit_node_slowly(walk, index, 0);
      } else {
         push_few(lane, &children);
         pop(walk, lane, index);
      }
   }
}

RTA_INLINE uint64_t
lanes_at(const struct walk *walk, uint8_t what)
{
   return match_bytes(walk->at, what) & walk->active;
}

/* Instances belong to a top level, and primitives to a bottom level. */
RTA_INLINE uint64_t
lanes_at_leaf(struct walk *walk, enum rta_link_type type, struct rta_trace_cost *costs)
{
   const uint64_t lanes = lanes_at(walk, AT_LINK(type));
   const uint64_t inside = walk->query->inside;
   const uint64_t astray = lanes & (type == RTA_LINK_INSTANCE ? inside : ~inside);

   if (RTA_UNLIKELY(astray)) {
      fail(walk, __builtin_ctzll(astray), RTA_TRACE_MALFORMED);
      return 0;
   }
   rta_foreach_bit(index, costs ? lanes : 0)
      costs[index].leaves++;
   return lanes;
}

RTA_INLINE void
run_round(struct walk *walk, struct rta_trace_cost *costs)
{
   struct rta_query *query = walk->query;
   uint64_t lanes;

   lanes = lanes_at_leaf(walk, RTA_LINK_INSTANCE, costs);
   if (lanes)
      enter_instances(walk, lanes);

   lanes = lanes_at(walk, AT_LINK(RTA_LINK_NODE));
   if (lanes)
      visit_nodes(walk, lanes);
   rta_foreach_bit(index, costs ? lanes : 0)
      costs[index].nodes++;

   lanes = lanes_at_leaf(walk, RTA_LINK_TRIANGLES, costs);
   if (lanes)
      visit_triangles(walk, lanes);

   rta_foreach_bit(index, lanes_at_leaf(walk, RTA_LINK_BOXES, costs)) {
      query->lanes[index].pending = (1U << RTA_LEAF_BOXES) - 1;
      report_boxes(walk, index);
   }

   rta_foreach_bit(index, lanes_at(walk, RTA_MARK_RESUME))
      resume_node(walk, index);

   lanes = lanes_at(walk, RTA_MARK_LEAVE);
   if (lanes)
      leave_instances(walk, lanes);
}

/* Gives the lanes pointers for where they were. */
static void
relocate(struct walk *walk, uint64_t lanes)
{
   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(walk->query, index);

      enter_structure(walk, lane, lane->address);
      go_to(walk, lane, index, lane->link);
   }
}

/* Counts a step of the wave. True if it has polled, and so every pointer is void. */
RTA_INLINE bool
poll_if_due(struct walk *walk)
{
   if (!RTA_UNLIKELY(++walk->steps % STEPS_PER_POLL == 0))
      return false;
   if (!walk->tracer->poll(walk->tracer->opaque))
      fail(walk, 0, RTA_TRACE_STOPPED);
   close_windows(walk);
   return true;
}

/* Runs the active lanes until each has paused or emptied its stack. Returns the latter. */
static RTA_NOINLINE uint64_t
run_lanes(struct walk *walk, struct rta_trace_cost *costs)
{
   uint64_t done = 0;

   while (walk->active) {
      run_round(walk, costs);
      done |= lanes_at(walk, RTA_MARK_DONE);
      walk->active &= ~done;
      if (poll_if_due(walk))
         relocate(walk, walk->active);
   }
   return done;
}

#endif
