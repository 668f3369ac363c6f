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

#include "simd/compare.h"
#include "walk_leaves.h"

/* A kind of step waits for more lanes while this many times as many have another to take. */
#define LEAF_PATIENCE  2
#define JUDGE_PATIENCE 1

RTA_INLINE void
enter_instance(struct walk *walk, struct rta_query *query, size_t index)
{
   struct rta_lane *lane = rta_lane(query, index);
   const uint8_t *instance = walk->items[index];
   const struct rta_place place = {
      lane->link,
      rta_load_u32(instance + offsetof(struct rta_bvh_instance, custom_index_and_mask)),
      rta_load_u32(instance + offsetof(struct rta_bvh_instance, sbt_offset_and_flags)),
   };
   const rta_f4 origin = rta_object_vector(query, RTA_QUERY_WORLD_ORIGIN, index, instance);
   const rta_f4 direction = rta_object_vector(query, RTA_QUERY_WORLD_DIRECTION, index, instance);
   const bool finite = rta_signs(origin * 0 == direction * 0) == 15;
   const uint32_t mask = place.custom_index_and_mask >> RTA_INSTANCE_LOW_BITS;
   uint64_t address = rta_load_u64(instance + offsetof(struct rta_bvh_instance, address));

   RTA_NO_RELOAD(address);
   if (!(mask & query->ray[RTA_QUERY_CULL_MASK][index]) || !address || !finite) {
      query->inside &= ~RTA_LANE(index);
      pop(walk, lane, index);
      return;
   }

   set_lane_ray(lane, origin, direction);
   set_lane_interval(query, lane, index);
   set_lane_place(query, lane, index, &place);

   /* With nothing left of the top level, there is no need to come back to it. */
   const uint32_t depth = lane->depth;
   rta_push(lane, 0, RTA_MARK_LEAVE);
   lane->floor = depth - (depth == lane->bottom + 1U);
   lane->depth = lane->floor + 1;

   enter_structure(walk, lane, index, address);
   const uint32_t root = read_root(locate(walk, lane, index, 0));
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

/* The top level's keys are in another space, so hits in an instance cull them only here. */
static RTA_NOINLINE void
leave_instances(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;

   query->inside &= ~lanes;
   if (lanes & ~query->has_world)
      set_world_rays(query, lanes & ~query->has_world);
   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);

      lane->ray = query->world_rays[index].ray;
      lane->speed = query->world_rays[index].speed;
      enter_structure(walk, lane, index, rta_top_address(query, index));
      lane->floor = lane->bottom;
   }
   rta_foreach_bit(index, lanes & query->has_hit[true])
      shorten(query, rta_lane(query, index), index);
   pop_lanes(walk, lanes);
}

/* For a node with many children hit, or a stack that is filling up. Skips keys below first_key. */
static RTA_NOINLINE void
push_many(struct walk *walk, size_t index, int32_t first_key)
{
   struct rta_lane *lane = rta_lane(walk->query, index);
   const struct children children = test_children(lane, walk->items[index]);
   const uint32_t bottom = lane->depth;

   if (bottom + RTA_STACK_SLACK > RTA_STACK_SIZE) {
      fail_malformed(walk, index);
      return;
   }

   push_sorted(lane, &children, first_key);
   if (bottom > RTA_STACK_ROOMY && lane->depth - bottom > 3) {
      const uint32_t nearest = lane->links[lane->depth - 1];
      const int32_t next_key = lane->keys[lane->depth - 2];

      lane->depth = bottom;
      rta_push(lane, next_key, lane->link);
      rta_push(lane, next_key, RTA_MARK_RESUME);
      rta_push(lane, 0, nearest);
   }
}

static RTA_NOINLINE void
resume_node(struct walk *walk, size_t index)
{
   struct rta_lane *lane = rta_lane(walk->query, index);

   pop(walk, lane, index);
   push_many(walk, index, lane->keys[lane->depth]);
   pop(walk, lane, index);
}

/* Any hit ends a ray with RTA_RAY_FIRST_HIT, so sorting its children gains less than it costs. */
static RTA_NOINLINE void
visit_nodes(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;
   uint64_t crowded = 0;

   rta_foreach_bit(index, lanes & query->first_hit) {
      struct rta_lane *lane = rta_lane(query, index);
      const struct children children = test_children(lane, walk->items[index]);

      if (RTA_UNLIKELY(lane->depth > RTA_STACK_ROOMY))
         crowded |= RTA_LANE(index);
      else
         push_unsorted(lane, &children);
   }
   rta_foreach_bit(index, lanes & ~query->first_hit) {
      struct rta_lane *lane = rta_lane(query, index);
      const struct children children = test_children(lane, walk->items[index]);

      if (RTA_UNLIKELY(__builtin_popcount(children.mask) > RTA_FEW_CHILDREN ||
                       lane->depth > RTA_STACK_ROOMY))
         crowded |= RTA_LANE(index);
      else
         push_few(lane, &children);
   }
   rta_foreach_bit(index, crowded)
      push_many(walk, index, 0);
   pop_lanes(walk, lanes);
}

RTA_INLINE uint64_t
lanes_at(const struct walk *walk, uint8_t what)
{
   return match_bytes(walk->at, what) & walk->active;
}

/* Instances belong to a top level, and primitives to a bottom level. */
RTA_INLINE uint64_t
check_leaves(struct walk *walk, uint64_t lanes, uint64_t allowed, struct rta_trace_cost *costs)
{
   if (RTA_UNLIKELY(lanes & ~allowed)) {
      fail_malformed(walk, __builtin_ctzll(lanes & ~allowed));
      return 0;
   }
   rta_foreach_bit(index, costs ? lanes & ~walk->query->unfinished : 0)
      costs[index].leaves++;
   return lanes;
}

RTA_INLINE bool
is_worth_a_step(uint64_t lanes, uint64_t others, int patience)
{
   return __builtin_popcountll(lanes) * patience > __builtin_popcountll(others);
}

/* What a ray does depends in no way on when its turn comes. */
RTA_INLINE void
run_round(struct walk *walk, struct rta_trace_cost *costs)
{
   struct rta_query *query = walk->query;
   uint64_t lanes;

   lanes = lanes_at(walk, AT_LINK(RTA_LINK_INSTANCE));
   if (lanes)
      enter_instances(walk, check_leaves(walk, lanes, ~query->inside, costs));

   lanes = lanes_at(walk, AT_LINK(RTA_LINK_NODE));
   if (lanes)
      visit_nodes(walk, lanes);
   rta_foreach_bit(index, costs ? lanes : 0)
      costs[index].nodes++;

   const uint64_t at_nodes = lanes_at(walk, AT_LINK(RTA_LINK_NODE));
   lanes = lanes_at(walk, AT_LINK(RTA_LINK_TRIANGLES)) & ~query->unfinished;
   if (is_worth_a_step(lanes, at_nodes, LEAF_PATIENCE))
      visit_triangles(walk, check_leaves(walk, lanes, query->inside, costs));

   lanes = lanes_at(walk, AT_LINK(RTA_LINK_TRIANGLES)) & query->unfinished;
   if (is_worth_a_step(lanes, walk->active & ~lanes & ~lanes_at(walk, RTA_MARK_DONE),
                       JUDGE_PATIENCE))
      finish_triangles(walk, lanes);

   lanes = lanes_at(walk, AT_LINK(RTA_LINK_BOXES));
   if (is_worth_a_step(lanes, at_nodes, LEAF_PATIENCE))
      visit_boxes(walk, check_leaves(walk, lanes, query->inside, costs));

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

      enter_structure(walk, lane, index, walk->query->addresses[index]);
      go_to(walk, lane, index, lane->link);
   }
}

/* Lanes go on with the rest of their leaf, or with the top of their stack. */
static RTA_NOINLINE void
resume(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;

   rta_foreach_bit(index, lanes & query->shortened)
      shorten(query, rta_lane(query, index), index);
   query->shortened &= ~lanes;

   relocate(walk, lanes & query->unfinished);
   rta_foreach_bit(index, lanes & ~query->unfinished) {
      struct rta_lane *lane = rta_lane(query, index);

      enter_structure(walk, lane, index, query->addresses[index]);
      pop(walk, lane, index);
   }
}

/* Runs the active lanes until each has a candidate or has ended. Returns those that ran out. */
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
