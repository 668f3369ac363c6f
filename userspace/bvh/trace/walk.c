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
   const struct window window = *find_window(walk, rta_top_address(query, first));
   struct rta_lane *leader = rta_lane(query, first);

   look_through(walk, leader, first, &window);
   go_to(walk, leader, first, read_root(locate(walk, leader, first, 0)));

   const uint8_t *item = walk->items[first];
   const uint8_t at = walk->at[first];
   const uint32_t root = leader->link;
   const bool sharable = item != walk->copies[first];

   do {
      const size_t index = __builtin_ctzll(lanes);
      struct rta_lane *lane = rta_lane(query, index);

      if (rta_top_address(query, index) != window.address)
         break;
      empty_stack(lane);
      look_through(walk, lane, index, &window);
      lane->link = root;
      walk->items[index] = item;
      walk->at[index] = at;
      if (at != AT_LINK(RTA_LINK_INSTANCE))
         set_lane_world_ray(query, lane, index);
      lanes &= lanes - 1;
   } while (lanes && sharable);
   return lanes;
}

/* Returns those of the new lanes that have anything to do. */
RTA_INLINE uint64_t
admit(struct rta_query *query, uint64_t lanes)
{
   query->running &= ~lanes | lanes_that_can_hit(query);
   query->first_hit = lanes_flagged(query, RTA_RAY_FIRST_HIT);
   query->started |= lanes;
   query->inside &= ~lanes;
   query->unfinished &= ~lanes;
   query->shortened &= ~lanes;
   return lanes & query->running;
}

enum rta_trace_status
RTA_THIS_PATH(rta_walk)(struct rta_query *query, struct rta_tracer *tracer, uint64_t lanes,
                        struct rta_trace_cost *costs)
{
   uint64_t fresh = lanes & query->running & ~query->started;
   struct walk walk;

   query->has_hit[false] &= ~lanes;
   if (!(lanes & query->running))
      return RTA_TRACE_OK;

   memset(walk.at, RTA_MARK_DONE, sizeof(walk.at));
   walk.query = query;
   walk.tracer = tracer;
   walk.active = 0;
   walk.open_windows = 0;
   walk.steps = 0;
   walk.status = RTA_TRACE_OK;

   if (fresh)
      fresh = admit(query, fresh);

   /* A cost is that of a ray on its own. */
   if (!costs)
      fresh &= ~trace_bundle(&walk, fresh);

   if (walk.status == RTA_TRACE_OK) {
      const uint64_t active = lanes & query->running & ~query->has_hit[false];

      walk.active = active;
      for (uint64_t rest = fresh; rest;)
         rest = start(&walk, rest);
      resume(&walk, active & ~fresh);

      const uint64_t done = run_lanes(&walk, costs);
      query->running &= ~done;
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
   if ((lanes & valid) == UINT64_MAX) {
      memcpy(dst, src, sizeof(rta_wave_value));
      return;
   }

   UNROLLED
   for (size_t i = 0; i < PARTS; i++) {
      const vuint values = (vuint)rta_load_floats((const uint8_t *)src + i * WIDTH);

      store_lanes((uint8_t *)dst + i * WIDTH, lanes >> i * LANES,
                  blend(valid, i, values, (vuint){0}));
   }
}

void
RTA_THIS_PATH(rta_commit)(struct rta_query *query, uint64_t lanes)
{
   for (size_t first = 0; first < RTA_TRACE_LANES; first += LANES) {
      if (!(lanes >> first & ((1U << LANES) - 1)))
         continue;
#pragma GCC unroll 16
      for (size_t field = 0; field < RTA_HIT_FIELDS; field++) {
         store_lanes(&query->hits[true][field][first], lanes >> first,
                     *(const vuint *)&query->hits[false][field][first]);
      }
   }
   query->shortened |= lanes;
   rta_note_commits(query, lanes);
}
