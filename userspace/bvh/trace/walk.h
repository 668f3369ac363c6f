/* SPDX-License-Identifier: MIT */

/* The state of one call of traversal, and how a lane reaches memory. Only for walk.c. */

#ifndef RTA_WALK_H
#define RTA_WALK_H

#if defined(__AVX512F__)
#include "kernels_avx512.h"
#elif defined(__AVX2__)
#include "kernels_avx2.h"
#else
#include "kernels_portable.h"
#endif

#define WINDOW_BITS 6

#define STEPS_PER_POLL 256

/* The most that a step reads. */
#define ITEM_SIZE RTA_LEAF_MAX_SIZE

/* The cache lines of a node. Most leaves of triangles have one more. */
#define ITEM_LINES 3

/* What a lane is at: this, or an enum rta_marker. */
#define AT_LINK(type) (RTA_MARK_COUNT + (type))

/* The contiguous memory at the start of a structure. */
struct window {
   uint64_t address;
   const uint8_t *base;
   uint32_t reach; /* the links below this can be read from base */
};

struct walk {
   _Alignas(RTA_TRACE_LANES) uint8_t at[RTA_TRACE_LANES];
   struct rta_query *query;
   struct rta_tracer *tracer;
   uint64_t active;
   uint64_t open_windows;
   uint32_t steps;
   enum rta_trace_status status;
   const uint8_t *items[RTA_TRACE_LANES];
   struct window windows[1 << WINDOW_BITS];
   uint8_t copies[RTA_TRACE_LANES][ITEM_SIZE]; /* of items that straddle two extents */
};

static RTA_NOINLINE void
fail(struct walk *walk, enum rta_trace_status status)
{
   if (walk->status == RTA_TRACE_OK)
      walk->status = status;
   walk->active = 0;
}

static RTA_NOINLINE void
fail_malformed(struct walk *walk, size_t index)
{
   const struct rta_query *query = walk->query;

   if (walk->status == RTA_TRACE_OK) {
      walk->tracer->fault_address =
         query->addresses[index] + rta_link_offset(query->lanes[index].link);
   }
   fail(walk, RTA_TRACE_MALFORMED);
}

/* Counts a step of the wave. True if it has polled, and so every pointer is void. */
RTA_INLINE bool
poll_if_due(struct walk *walk)
{
   if (!RTA_UNLIKELY(++walk->steps % STEPS_PER_POLL == 0))
      return false;
   if (!walk->tracer->poll(walk->tracer->opaque))
      fail(walk, RTA_TRACE_STOPPED);
   walk->open_windows = 0;
   return true;
}

static RTA_NOINLINE void
open_window(struct walk *walk, size_t slot, uint64_t address)
{
   struct window *window = &walk->windows[slot];
   uint64_t size = 0;

   window->address = address;
   window->base = walk->tracer->translate(walk->tracer->opaque, address, &size);
   window->reach = 0;
   if (window->base && size >= ITEM_SIZE)
      window->reach = rta_link(RTA_MIN(size, RTA_BVH_MAX_SIZE) - ITEM_SIZE + RTA_BVH_UNIT, 0);
   walk->open_windows |= UINT64_C(1) << slot;
}

RTA_INLINE const struct window *
find_window(struct walk *walk, uint64_t address)
{
   const size_t slot = (address * 0x9e3779b97f4a7c15) >> (64 - WINDOW_BITS);

   if (RTA_UNLIKELY(!(walk->open_windows >> slot & 1) || walk->windows[slot].address != address))
      open_window(walk, slot, address);
   return &walk->windows[slot];
}

RTA_INLINE void
look_through(struct walk *walk, struct rta_lane *lane, size_t index, const struct window *window)
{
   walk->query->addresses[index] = window->address;
   lane->base = window->base;
   lane->reach = window->reach;
}

RTA_INLINE void
enter_structure(struct walk *walk, struct rta_lane *lane, size_t index, uint64_t address)
{
   look_through(walk, lane, index, find_window(walk, address));
}

/* Here and below, ITEM_SIZE bytes can be read at the result, even after a failure. */
static RTA_NOINLINE const uint8_t *
locate_far(struct walk *walk, uint64_t address, uint8_t copy[ITEM_SIZE])
{
   uint64_t size = 0;
   const uint8_t *item = walk->tracer->translate(walk->tracer->opaque, address, &size);

   if (item && size >= ITEM_SIZE)
      return item;
   if (!rta_tracer_read(walk->tracer, address, copy, ITEM_SIZE))
      fail(walk, RTA_TRACE_UNMAPPED);
   return copy;
}

RTA_INLINE const uint8_t *
locate(struct walk *walk, const struct rta_lane *lane, size_t index, uint32_t link)
{
   const uint64_t offset = rta_link_offset(link);

   if (RTA_UNLIKELY(link >= lane->reach))
      return locate_far(walk, walk->query->addresses[index] + offset, walk->copies[index]);
   return lane->base + offset;
}

RTA_INLINE const uint8_t *
locate_in(struct walk *walk, const struct window *window, uint32_t link, uint8_t copy[ITEM_SIZE])
{
   const uint64_t offset = rta_link_offset(link);

   if (RTA_UNLIKELY(link >= window->reach))
      return locate_far(walk, window->address + offset, copy);
   return window->base + offset;
}

RTA_INLINE uint8_t
what_is_at(uint32_t link)
{
   return RTA_MIN(link, AT_LINK(link & RTA_LINK_TYPE_MASK));
}

RTA_INLINE void
prefetch_item(const uint8_t *item, uint32_t link)
{
   const size_t is_triangles = (link & RTA_LINK_TYPE_MASK) == RTA_LINK_TRIANGLES;

   UNROLLED
   for (int line = 0; line < ITEM_LINES; line++)
      __builtin_prefetch(item + line * RTA_BVH_UNIT);
   __builtin_prefetch(item + is_triangles * ITEM_LINES * RTA_BVH_UNIT);
}

RTA_INLINE void
go_to(struct walk *walk, struct rta_lane *lane, size_t index, uint32_t link)
{
   const uint8_t *item = locate(walk, lane, index, link);

   prefetch_item(item, link);
   lane->link = link;
   walk->items[index] = item;
   walk->at[index] = what_is_at(link);
}

RTA_INLINE void
pop(struct walk *walk, struct rta_lane *lane, size_t index)
{
   go_to(walk, lane, index, lane->links[--lane->depth]);
}

RTA_INLINE void
pop_lanes(struct walk *walk, uint64_t lanes)
{
   struct rta_query *query = walk->query;

   rta_foreach_bit(index, lanes)
      pop(walk, rta_lane(query, index), index);
}

RTA_INLINE void
empty_stack(struct rta_lane *lane)
{
   lane->bottom = RTA_STACK_START;
   lane->floor = RTA_STACK_START;
   lane->depth = RTA_STACK_START;
   rta_push(lane, 0, RTA_MARK_DONE);
}

/* The root link of a structure, or RTA_MARK_DONE if that is empty. */
RTA_INLINE uint32_t
read_root(const uint8_t *header)
{
   const uint32_t root = rta_read_u32(header + offsetof(struct rta_bvh_header, root));

   return root < RTA_MARK_COUNT ? RTA_MARK_DONE : root;
}

#endif
