/* SPDX-License-Identifier: MIT */

/*
 * Traversal, compiled once for each SIMD path. Rays that run side by side go as one bundle for as
 * long as that pays (walk_bundle.h), and all others on their own (walk_lanes.h).
 */

#include "walk_bundle.h"

/* Starts the first of the lanes, and those after it with the same top level. Returns the rest. */
static RTA_NOINLINE uint64_t
start(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;
   const size_t first = __builtin_ctzll(lanes);
   const uint64_t top = rta_top_address(query, first);
   struct rta_lane *leader = rta_lane(query, first);

   if (!top)
      return lanes & (lanes - 1);
   enter_structure(walk, leader, top);
   go_to(walk, leader, first, read_root(walk, leader, first));

   const struct window window = {top, leader->base, leader->reach};
   const uint8_t *item = walk->items[first];
   const uint8_t at = walk->at[first];
   const uint32_t root = leader->link;
   const bool sharable = item != walk->copies[first];

   do {
      const size_t index = __builtin_ctzll(lanes);
      struct rta_lane *lane = rta_lane(query, index);

      if (rta_top_address(query, index) != top)
         break;
      find_keys(query, lane, index);
      lane->depth = 0;
      rta_push(lane, 0, RTA_MARK_DONE);
      look_through(lane, &window);
      lane->link = root;
      walk->items[index] = item;
      walk->at[index] = at;
      if (at != AT_LINK(RTA_LINK_INSTANCE))
         set_lane_world_ray(query, lane, index);
      lanes &= lanes - 1;
   } while (lanes && sharable);
   return lanes;
}

/* A lane only ever pauses in a leaf. */
static void
resume(struct walk *walk, uint64_t lanes)
{
   relocate(walk, lanes);

   const uint64_t in_boxes = lanes & lanes_at(walk, AT_LINK(RTA_LINK_BOXES));
   report_leaves(walk, lanes & lanes_at(walk, AT_LINK(RTA_LINK_TRIANGLES)));
   rta_foreach_bit(index, in_boxes)
      report_boxes(walk, index);
}

enum rta_trace_status
RTA_THIS_PATH(rta_walk)(struct rta_query *query, struct rta_tracer *tracer, uint64_t lanes,
                        struct rta_trace_cost *costs)
{
   const uint64_t fresh = lanes & query->running & ~query->started;
   const uint64_t paused = lanes & query->running & query->started;
   struct walk walk;

   memset(walk.at, RTA_MARK_DONE, sizeof(walk.at));
   walk.query = query;
   walk.tracer = tracer;
   walk.active = 0;
   walk.steps = 0;
   walk.status = RTA_TRACE_OK;
   query->started |= fresh;
   query->has_hit[false] &= ~lanes;
   close_windows(&walk);

   /* A cost is that of a ray on its own. */
   const uint64_t bundled = costs ? 0 : trace_bundle(&walk, fresh);
   query->running &= ~bundled;

   if (walk.status == RTA_TRACE_OK) {
      walk.active = (fresh & ~bundled) | paused;
      for (uint64_t rest = fresh & ~bundled; rest;)
         rest = start(&walk, rest);
      resume(&walk, paused);
      query->running &= ~run_lanes(&walk, costs);
   }

   if (walk.status != RTA_TRACE_OK) {
      query->running &= ~lanes;
      query->has_hit[false] &= ~lanes;
   }
   return walk.status;
}

void
RTA_THIS_PATH(rta_copy_lanes)(void *dst, const void *src, uint64_t lanes, uint64_t valid)
{
   if ((lanes & valid) == UINT64_MAX)
      memcpy(dst, src, sizeof(rta_wave_value));
   else
      copy_lanes(dst, src, lanes, valid);
}
