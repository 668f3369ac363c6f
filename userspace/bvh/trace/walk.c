/* SPDX-License-Identifier: MIT */

/*
 * Traversal, compiled once for each SIMD path. Rays that run side by side go as one bundle for as
 * long as that pays (walk_bundle.h), and all others on their own (walk_lanes.h).
 */

#include "walk_bundle.h"

/* The lanes whose rays in an instance's space are finite. */
RTA_INLINE uint64_t
finite_lanes(const struct frustum *rays)
{
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      vfloat poison = {0};

      UNROLLED
      for (unsigned axis = 0; axis < 3; axis++)
         poison += rays->origin[axis][i] * 0 + rays->direction[axis][i] * 0;
      lanes |= to_bits(poison == 0) << i * LANES;
   }
   return lanes;
}

/* The root of a structure, and where it is. */
struct entrance {
   struct window window;
   uint32_t root;
   const uint8_t *item;
};

static struct entrance
find_entrance(struct walk *walk, uint64_t address, uint8_t copy[ITEM_SIZE])
{
   struct entrance entrance = {*find_window(walk, address)};

   entrance.root = read_root(locate_in(walk, &entrance.window, 0, copy));
   entrance.item = locate_in(walk, &entrance.window, entrance.root, copy);
   return entrance;
}

/* For a top level of one instance: takes the lanes into it, and returns those that it admits. */
static uint64_t
enter_together(struct walk *walk, uint64_t lanes, struct entrance *entrance,
               uint8_t copy[ITEM_SIZE])
{
   struct rta_query *query = walk->query;
   struct rta_bvh_instance instance;
   struct frustum rays;

   memcpy(&instance, entrance->item, sizeof(instance));
   RTA_NO_RELOAD_OBJECT(instance);
   transform_rays(query, instance.world_to_object, &rays);
   lanes &= lanes_that_see(query, &instance) & finite_lanes(&rays);
   if (!lanes)
      return 0;

   set_lane_rays(query, lanes, *rays.origin, *rays.direction);
   set_lane_places(query, lanes,
                   (struct rta_place){entrance->root, instance.custom_index_and_mask,
                                      instance.sbt_offset_and_flags});
   query->inside |= lanes;
   *entrance = find_entrance(walk, instance.address, copy);
   return lanes;
}

/* Starts lanes that have one top level. Any that it leaves where they are have ended. */
static RTA_NOINLINE void
start(struct walk *walk, uint64_t lanes, bool together)
{
   struct rta_query *query = walk->query;
   const size_t first = __builtin_ctzll(lanes);
   uint8_t *copy = walk->copies[first];
   struct entrance entrance = find_entrance(walk, rta_top_address(query, first), copy);

   if (together && (entrance.root & RTA_LINK_TYPE_MASK) == RTA_LINK_INSTANCE)
      lanes = enter_together(walk, lanes, &entrance, copy);
   else
      set_world_rays(query, lanes);

   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);

      empty_stack(lane);
      look_through(walk, lane, index, &entrance.window);
      lane->link = entrance.root;
      walk->items[index] = entrance.item;
      walk->at[index] = what_is_at(entrance.root);
   }

   /* A copy lasts only until its lane moves on. */
   if (entrance.item == copy)
      relocate(walk, lanes);
}

/* Returns those of the new lanes that have anything to do. */
RTA_INLINE uint64_t
admit(struct rta_query *query, uint64_t lanes)
{
   query->running &= ~lanes | lanes_that_can_hit(query);
   query->first_hit = lanes_flagged(query, RTA_RAY_FIRST_HIT);
   query->started |= lanes;
   query->inside &= ~lanes;
   query->has_world &= ~lanes;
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
      for (uint64_t rest = fresh, same; rest; rest &= ~same) {
         same = rest & lanes_with_top(query, __builtin_ctzll(rest));
         start(&walk, same, !costs);
      }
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

      rta_merge_lanes((uint8_t *)dst + i * WIDTH, lanes, i, blend(valid, i, values, (vuint){0}));
   }
}

void
RTA_THIS_PATH(rta_read_hits)(const struct rta_query *query, bool committed,
                             struct rta_hit_value value, uint64_t lanes, void *out)
{
   const vuint *words = (const vuint *)query->hits[committed][value.field];
   const uint64_t valid = query->has_hit[committed];

   UNROLLED
   for (size_t i = 0; i < PARTS; i++) {
      rta_merge_lanes((uint8_t *)out + i * WIDTH, lanes, i,
                      blend(valid, i, words[i] >> value.shift & value.mask, (vuint){0}));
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
         rta_merge_lanes(&query->hits[true][field][first], lanes >> first, 0,
                         *(const vuint *)&query->hits[false][field][first]);
      }
   }
   query->shortened |= lanes;
   rta_note_commits(query, lanes);
}
