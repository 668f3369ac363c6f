/* SPDX-License-Identifier: MIT */

/*
 * A wave whose rays run side by side, as a camera's do, goes through the tree as one bundle. A node
 * is read once and tested against a frustum; each child that this touches is then tested against
 * the rays. A child that too few of them enter is deferred: it goes on their own stacks, which are
 * traced many at a time. Only for walk.c.
 *
 * A bundle cannot pause. When a lane has a candidate for the shader, the bundle disbands: it defers
 * everything that it has yet to visit, and the lanes go on from there on their own.
 */

#ifndef RTA_WALK_BUNDLE_H
#define RTA_WALK_BUNDLE_H

#include "bundle_leaves.h"
#include "walk_lanes.h"

/* The fewest lanes that start as a bundle, and that enter an instance as one. */
#define BUNDLE_MIN_LANES       16
#define BUNDLE_MIN_AT_INSTANCE 32

/* This many always enter a node as a bundle. */
#define BUNDLE_PLENTY_AT_NODE 12

/* What has been deferred is traced at this many entries, so that its hits cull what follows. */
#define BUNDLE_MAX_DEFERRED 256

/* Bounds the recursion. A sound tree of any size is seldom half as deep. */
#define BUNDLE_MAX_DEPTH 24

struct bundle {
   struct walk *walk;
   struct rta_query *query;
   struct window window; /* on the structure that it is in */
   bool disbanding;
   uint64_t overflowed;     /* lanes that had no room for it all, and must start again */
   uint64_t deferred_lanes; /* lanes whose stack is in use */
   uint32_t deferred_count; /* entries in all */

   /* In an instance. */
   struct rta_place place; /* its link is 0 in the top level */
   uint64_t prepared;      /* lanes that hold their ray in its space */
   uint64_t entered;       /* lanes that came in */
   enum {
      BEAM_UNKNOWN,
      BEAM_FOUND,
      BEAM_NONE,
   } has_beam;
   struct beam beam;

   uint8_t copy[ITEM_SIZE];
};

RTA_INLINE void
move_bundle(struct bundle *bundle, uint64_t address)
{
   if (bundle->walk->status == RTA_TRACE_OK)
      bundle->window = *find_window(bundle->walk, address);
}

RTA_INLINE const uint8_t *
locate_for_bundle(struct bundle *bundle, uint32_t link)
{
   return locate_in(bundle->walk, &bundle->window, link, bundle->copy);
}

/* Gives lanes their rays in the structure that the bundle is in. */
static RTA_NOINLINE void
prepare_lanes(struct bundle *bundle, const struct frustum *frustum, uint64_t lanes)
{
   struct rta_query *query = bundle->query;

   lanes &= bundle->place.instance ? ~bundle->prepared : UINT64_MAX;
   if (!lanes)
      return;

   rta_foreach_bit(index, lanes)
      query->addresses[index] = bundle->window.address;
   if (bundle->place.instance) {
      set_lane_rays(query, lanes, *frustum->origin, *frustum->direction);
      set_lane_places(query, lanes, bundle->place);
      bundle->prepared |= lanes;
   } else {
      set_world_rays(query, lanes);
   }
}

RTA_INLINE void
open_stacks(struct bundle *bundle, uint64_t lanes)
{
   rta_foreach_bit(index, lanes & ~bundle->deferred_lanes)
      empty_stack(rta_lane(bundle->query, index));
   bundle->deferred_lanes |= lanes;
}

/* Readies the lanes with deferred entries to run, unless they already have. Returns them. */
RTA_INLINE uint64_t
release_lanes(struct bundle *bundle, const struct frustum *frustum)
{
   struct rta_query *query = bundle->query;
   const uint64_t lanes = bundle->deferred_lanes & query->running & ~query->inside;

   prepare_lanes(bundle, frustum, lanes);
   query->inside |= bundle->place.instance ? lanes : 0;
   query->shortened |= lanes & query->has_hit[true];
   return lanes;
}

static RTA_NOINLINE void
trace_deferred(struct bundle *bundle, const struct frustum *frustum)
{
   struct walk *walk = bundle->walk;
   struct rta_query *query = bundle->query;

   if (!bundle->deferred_lanes || bundle->disbanding || walk->status != RTA_TRACE_OK)
      return;

   const uint64_t lanes = release_lanes(bundle, frustum);
   walk->active = lanes;
   resume(walk, lanes);
   run_lanes(walk, NULL);

   bundle->deferred_lanes = lanes & query->has_hit[false];
   bundle->deferred_count = 0;
   bundle->disbanding = bundle->deferred_lanes;
   query->inside &= ~lanes | bundle->deferred_lanes;
   move_bundle(bundle, bundle->window.address);
}

/* Entries come nearest first, so each goes under the others. */
RTA_INLINE void
push_beneath(struct rta_lane *lane, int32_t key, uint32_t link)
{
   const size_t at = lane->bottom;

   lane->keys[at] = key;
   lane->links[at] = link;
   lane->keys[at - 1] = 0;
   lane->links[at - 1] = RTA_MARK_DONE;
   lane->floor -= lane->floor == at && link != RTA_MARK_LEAVE;
   lane->bottom = at - 1;
}

/* Takes the t at which each lane enters the child, or NULL if that is not known. */
static RTA_NOINLINE void
defer_child(struct bundle *bundle, const struct frustum *frustum, uint32_t link, uint64_t lanes,
            const vfloat *entries)
{
   struct rta_query *query = bundle->query;
   const uint64_t must_leave = bundle->place.instance ? 0 : query->inside;
   uint32_t lowest = RTA_STACK_START;

   open_stacks(bundle, lanes);
   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = rta_lane(query, index);
      const float distance =
         entries ? rta_element(entries, index) * rta_element(frustum->speed, index) : 0;

      if (RTA_UNLIKELY(lane->bottom < 2)) {
         bundle->overflowed |= RTA_LANE(index);
         continue;
      }
      if (RTA_UNLIKELY(must_leave & RTA_LANE(index)) && lane->floor == lane->bottom)
         push_beneath(lane, 0, RTA_MARK_LEAVE);
      push_beneath(lane, rta_distance_key(distance), link);
      lowest = RTA_MIN(lowest, lane->bottom);
   }

   /* Half of the room is kept for disbanding. */
   bundle->deferred_count += __builtin_popcountll(lanes);
   if (bundle->deferred_count >= BUNDLE_MAX_DEFERRED || lowest < RTA_STACK_START / 2)
      trace_deferred(bundle, frustum);
}

RTA_INLINE bool
has_beam(struct bundle *bundle, const struct frustum *frustum)
{
   if (bundle->has_beam == BEAM_UNKNOWN) {
      bundle->has_beam =
         find_beam(bundle->query, frustum, bundle->entered, &bundle->place, &bundle->beam)
            ? BEAM_FOUND
            : BEAM_NONE;
   }
   return bundle->has_beam == BEAM_FOUND;
}

static RTA_NOINLINE void
bundle_triangles(struct bundle *bundle, const struct frustum *frustum, uint32_t link,
                 uint64_t lanes)
{
   struct walk *walk = bundle->walk;
   struct rta_query *query = bundle->query;
   const uint8_t *leaf = locate_for_bundle(bundle, link);

   if (has_beam(bundle, frustum) &&
       beam_triangles(query, &bundle->beam, &bundle->place, link, leaf, lanes))
      return;

   prepare_lanes(bundle, frustum, lanes);
   rta_foreach_bit(index, lanes) {
      walk->items[index] = leaf;
      rta_lane(query, index)->link = link;
   }
   for (uint64_t rest = filter_leaves(walk, lanes); rest;) {
      judge_triangles(walk, rest);
      rest &= query->unfinished & query->running & ~query->has_hit[false];
   }

   const uint64_t paused = lanes & query->has_hit[false];
   open_stacks(bundle, paused);
   bundle->disbanding = paused;
}

static bool bundle_visit(struct bundle *bundle, const struct frustum *frustum, uint32_t link,
                         uint64_t lanes, uint32_t depth);

static RTA_NOINLINE void
bundle_node(struct bundle *bundle, const struct frustum *frustum, uint32_t link, uint64_t lanes,
            uint32_t depth)
{
   struct decoded_node node;
   const uint32_t count = intersect_frustum_node(frustum, locate_for_bundle(bundle, link), &node);
   const uint32_t *links = (const uint32_t *)node.links;

   /*
    * A node costs a bundle a test for each child that the frustum touches, and costs rays on their
    * own a test each. A child is likely to have about as many touched as this node has.
    */
   const uint8_t fewest[RTA_LINK_TYPE_MASK + 1] = {
      [RTA_LINK_NODE] = RTA_MIN(count * 3 / 4, BUNDLE_PLENTY_AT_NODE),
      [RTA_LINK_INSTANCE] = BUNDLE_MIN_AT_INSTANCE,
   };

   for (uint32_t i = 0; i < count; i++) {
      const uint32_t child = links[node.order[i]];

      if (child < bundle->window.reach)
         prefetch_item(bundle->window.base + rta_link_offset(child), child);
   }

   for (uint32_t i = 0; i < count && (lanes &= bundle->query->running); i++) {
      const uint32_t slot = node.order[i];
      vfloat entries[PARTS];
      const uint64_t inside = lanes & lanes_in_child(bundle->query, frustum, &node, slot, entries);

      if (inside && (__builtin_popcountll(inside) < fewest[links[slot] & RTA_LINK_TYPE_MASK] ||
                     !bundle_visit(bundle, frustum, links[slot], inside, depth + 1)))
         defer_child(bundle, frustum, links[slot], inside, entries);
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

/* False if the lanes cannot enter it together. */
static RTA_NOINLINE bool
bundle_instance(struct bundle *bundle, const struct frustum *world, uint32_t link, uint64_t lanes,
                uint32_t depth)
{
   struct rta_query *query = bundle->query;
   const uint64_t top = bundle->window.address;
   struct rta_bvh_instance instance;
   struct frustum frustum;

   /* Deferred entries are all of one structure. */
   trace_deferred(bundle, world);
   if (bundle->disbanding || bundle->walk->status != RTA_TRACE_OK)
      return false;

   memcpy(&instance, locate_for_bundle(bundle, link), sizeof(instance));
   RTA_NO_RELOAD_OBJECT(instance);
   lanes &= query->running & lanes_that_see(query, &instance);
   if (!lanes)
      return true;

   transform_rays(query, instance.world_to_object, &frustum);
   if (!complete_frustum(query, &frustum, lanes))
      return false;

   bundle->place =
      (struct rta_place){link, instance.custom_index_and_mask, instance.sbt_offset_and_flags};
   bundle->prepared = 0;
   bundle->entered = lanes;
   bundle->has_beam = BEAM_UNKNOWN;
   move_bundle(bundle, instance.address);

   const uint32_t root = read_root(locate_for_bundle(bundle, 0));
   if (root != RTA_MARK_DONE && !bundle_visit(bundle, &frustum, root, lanes, depth))
      defer_child(bundle, &frustum, root, lanes, NULL);
   trace_deferred(bundle, &frustum);
   release_lanes(bundle, &frustum);
   bundle->place.instance = 0;
   move_bundle(bundle, top);
   return true;
}

/* False if the child is left to the lanes. That includes what is out of place, which they report.
 */
static bool
bundle_visit(struct bundle *bundle, const struct frustum *frustum, uint32_t link, uint64_t lanes,
             uint32_t depth)
{
   const enum rta_link_type type = link & RTA_LINK_TYPE_MASK;
   const bool in_instance = bundle->place.instance;

   if (!bundle->disbanding && poll_if_due(bundle->walk))
      move_bundle(bundle, bundle->window.address);
   if (bundle->walk->status != RTA_TRACE_OK) {
      bundle->query->running &= ~lanes;
      return true;
   }

   bundle->disbanding |= type == RTA_LINK_BOXES || depth > BUNDLE_MAX_DEPTH;
   if (bundle->disbanding)
      return false;

   if (type == RTA_LINK_NODE)
      bundle_node(bundle, frustum, link, lanes, depth);
   else if (type == RTA_LINK_TRIANGLES && in_instance)
      bundle_triangles(bundle, frustum, link, lanes);
   else
      return type == RTA_LINK_INSTANCE && !in_instance &&
             bundle_instance(bundle, frustum, link, lanes, depth);
   return true;
}

RTA_INLINE uint64_t
lanes_with_top(const struct rta_query *query, size_t leader)
{
   const vuint *low = (const vuint *)query->structure[0];
   const vuint *high = (const vuint *)query->structure[1];
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      const vuint differences =
         (low[i] ^ query->structure[0][leader]) | (high[i] ^ query->structure[1][leader]);

      lanes |= to_bits(differences == 0) << i * LANES;
   }
   return lanes;
}

/*
 * Takes lanes that have not started, and returns those that now have. Each of these has ended, has
 * a candidate, or is ready to resume.
 */
static RTA_NOINLINE uint64_t
trace_bundle(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;
   struct bundle bundle;
   struct frustum world;

   if (__builtin_popcountll(lanes) < BUNDLE_MIN_LANES ||
       !find_signs(rta_as_floats(query->ray[RTA_QUERY_WORLD_DIRECTION]), lanes, &world.signs) ||
       !is_narrow(rta_as_floats(query->ray[RTA_QUERY_WORLD_DIRECTION]), lanes))
      return 0;

   const size_t leader = __builtin_ctzll(lanes);
   lanes &= lanes_with_top(query, leader);
   memset(&bundle, 0, offsetof(struct bundle, beam));
   bundle.walk = walk;
   bundle.query = query;
   move_bundle(&bundle, rta_top_address(query, leader));

   /* A top level of one instance has no box to test. */
   const uint32_t root = read_root(locate_for_bundle(&bundle, 0));
   if (root == RTA_MARK_DONE)
      return 0;
   if ((root & RTA_LINK_TYPE_MASK) == RTA_LINK_NODE) {
      memcpy(world.origin, query->ray[RTA_QUERY_WORLD_ORIGIN], sizeof(world.origin));
      memcpy(world.direction, query->ray[RTA_QUERY_WORLD_DIRECTION], sizeof(world.direction));
      if (!complete_frustum(query, &world, lanes))
         return 0;
   }

   if (!bundle_visit(&bundle, &world, root, lanes, 0))
      return 0;
   trace_deferred(&bundle, &world);
   release_lanes(&bundle, &world);

   /* No shader has seen the candidates of these yet, and their committed hits stay valid. */
   query->has_hit[false] &= ~bundle.overflowed;
   query->inside &= ~bundle.overflowed;
   query->unfinished &= ~bundle.overflowed;
   query->running &= ~lanes | bundle.deferred_lanes;
   return lanes & ~(bundle.overflowed & query->running);
}

#endif
