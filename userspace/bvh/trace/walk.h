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

#define WINDOW_BITS 3

/* The most that a step reads. */
#define ITEM_SIZE RTA_LEAF_MAX_SIZE

/* What a lane is at: this, or an enum rta_marker. */
#define AT_LINK(type) (RTA_MARK_COUNT + (type))

/* The contiguous memory at the start of a structure. */
struct window {
   uint64_t address;
   const uint8_t *base;
   uint64_t reach;
};

struct walk {
   _Alignas(RTA_TRACE_LANES) uint8_t at[RTA_TRACE_LANES];
   struct rta_query *query;
   struct rta_tracer *tracer;
   uint64_t active;
   uint32_t steps;
   enum rta_trace_status status;
   struct window windows[1 << WINDOW_BITS];
   const uint8_t *items[RTA_TRACE_LANES];
   uint8_t copies[RTA_TRACE_LANES][ITEM_SIZE]; /* of items that straddle two extents */
};

static RTA_NOINLINE void
fail(struct walk *walk, size_t index, enum rta_trace_status status)
{
   const struct rta_lane *lane = &walk->query->lanes[index];

   if (walk->status == RTA_TRACE_OK && status == RTA_TRACE_MALFORMED)
      walk->tracer->fault_address = lane->address + rta_link_offset(lane->link);
   if (walk->status == RTA_TRACE_OK)
      walk->status = status;
   walk->active = 0;
}

RTA_INLINE void
close_windows(struct walk *walk)
{
   for (size_t i = 0; i < sizeof(walk->windows) / sizeof(*walk->windows); i++)
      walk->windows[i] = (struct window){0};
}

static RTA_NOINLINE void
open_window(struct walk *walk, struct window *window, uint64_t address)
{
   uint64_t size = 0;

   window->address = address;
   window->base = walk->tracer->translate(walk->tracer->opaque, address, &size);
   window->reach = window->base && size >= ITEM_SIZE ? size - ITEM_SIZE + 1 : 0;
}

RTA_INLINE void
look_through(struct rta_lane *lane, const struct window *window)
{
   lane->address = window->address;
   lane->base = window->base;
   lane->reach = window->reach;
}

RTA_INLINE void
enter_structure(struct walk *walk, struct rta_lane *lane, uint64_t address)
{
   struct window *window = &walk->windows[(address * 0x9e3779b97f4a7c15) >> (64 - WINDOW_BITS)];

   if (RTA_UNLIKELY(window->address != address))
      open_window(walk, window, address);
   look_through(lane, window);
}

static RTA_NOINLINE const uint8_t *
locate_far(struct walk *walk, size_t index, uint64_t offset)
{
   const uint64_t address = walk->query->lanes[index].address + offset;
   uint64_t size = 0;
   const uint8_t *item = walk->tracer->translate(walk->tracer->opaque, address, &size);

   if (item && size >= ITEM_SIZE)
      return item;
   if (!rta_tracer_read(walk->tracer, address, walk->copies[index], ITEM_SIZE))
      fail(walk, index, RTA_TRACE_UNMAPPED);
   return walk->copies[index];
}

/* ITEM_SIZE bytes can be read there, even after a failure. */
RTA_INLINE const uint8_t *
locate(struct walk *walk, const struct rta_lane *lane, size_t index, uint64_t offset)
{
   return RTA_UNLIKELY(offset >= lane->reach) ? locate_far(walk, index, offset)
                                              : lane->base + offset;
}

RTA_INLINE void
prefetch_item(const uint8_t *item)
{
#pragma GCC unroll 4
   for (int line = 0; line < 4; line++)
      __builtin_prefetch(item + line * RTA_BVH_UNIT);
}

RTA_INLINE void
go_to(struct walk *walk, struct rta_lane *lane, size_t index, uint32_t link)
{
   const uint8_t *item = locate(walk, lane, index, rta_link_offset(link));

   prefetch_item(item);
   lane->link = link;
   walk->items[index] = item;
   walk->at[index] = RTA_MIN(link, AT_LINK(link & RTA_LINK_TYPE_MASK));
}

RTA_INLINE void
pop(struct walk *walk, struct rta_lane *lane, size_t index)
{
   go_to(walk, lane, index, lane->links[--lane->depth]);
}

/* The root link of the structure that the lane is in, or RTA_MARK_DONE if that is empty. */
RTA_INLINE uint32_t
read_root(struct walk *walk, const struct rta_lane *lane, size_t index)
{
   const uint32_t root =
      rta_read_u32(locate(walk, lane, index, 0) + offsetof(struct rta_bvh_header, root));

   return root < RTA_MARK_COUNT ? RTA_MARK_DONE : root;
}

#endif
