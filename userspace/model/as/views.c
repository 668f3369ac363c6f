/* SPDX-License-Identifier: MIT */

#include <stdatomic.h>

#include "rtaccel/mmu.h"

#include "simd/vec4.h"
#include "views.h"

#define COPY_STEP         (UINT64_C(256) << 10)
#define VIEWS_PER_POLL    4096
#define STAGING_ALIGNMENT 64

/* For a loop that holds no pointer. */
static bool
go_on(struct rta_core *core)
{
   return rta_core_poll(core) != RTA_POLL_STOP;
}

/* Lengthens a view towards size, for as long as memory is mapped. */
static bool
extend(struct rta_core *core, struct rta_host_view *view, uint64_t size)
{
   size = RTA_MIN(size, 1ULL << RTA_VA_BITS);

   while (view->size < size) {
      const uint64_t next = view->address + view->size;
      struct rta_extent extent;

      if (!rta_core_translate(core, next, &extent) || (view->output && !extent.writable))
         break;
      view->staged |= extent.address > view->address;
      view->size = RTA_MIN(size, extent.address + extent.size - view->address);
      if (view->size < size && !go_on(core))
         return false;
   }
   return true;
}

bool
rta_view_probe(struct rta_core *core, struct rta_host_view *view, uint64_t address, uint64_t size,
               bool output)
{
   *view = (struct rta_host_view){.address = address, .output = output};
   if (!extend(core, view, size))
      return false;
   if (!output || view->size == size)
      return true;

   struct rta_extent extent;
   const bool mapped = rta_core_translate(core, address + view->size, &extent);
   rta_core_fault(core, mapped ? RTA_FAULT_READ_ONLY : RTA_FAULT_WRITE, address + view->size);
   return false;
}

static void
sift_down(struct rta_host_view *heap, size_t at, size_t count)
{
   const struct rta_host_view sinking = heap[at];

   for (size_t child; (child = 2 * at + 1) < count; at = child) {
      child += child + 1 < count && heap[child + 1].address > heap[child].address;
      if (heap[child].address <= sinking.address)
         break;
      heap[at] = heap[child];
   }
   heap[at] = sinking;
}

/* A heapsort, because qsort() could not stop for a poll. */
static bool
sort(struct rta_core *core, struct rta_host_view *list, size_t count)
{
   for (size_t i = count / 2; i-- > 0;) {
      sift_down(list, i, count);
      if (!go_on(core))
         return false;
   }
   for (; count > 1; count--) {
      const struct rta_host_view last = list[0];

      list[0] = list[count - 1];
      list[count - 1] = last;
      sift_down(list, 0, count - 1);
      if (!go_on(core))
         return false;
   }
   return true;
}

bool
rta_views_merge(struct rta_core *core, struct rta_host_views *views)
{
   struct rta_host_view *last = NULL;

   if (!sort(core, views->list, views->count))
      return false;

   for (size_t i = 0; i < views->count; i++) {
      const uint64_t address = views->list[i].address;
      const uint64_t size = RTA_MIN(views->list[i].size, 1ULL << RTA_VA_BITS);

      if (!last || address - last->address >= last->size) {
         last = last ? last + 1 : views->list;
         *last = (struct rta_host_view){.address = address};
      }
      if (!extend(core, last, address - last->address + size) || !go_on(core))
         return false;
   }
   views->count = last ? last - views->list + 1 : 0;
   return true;
}

const struct rta_host_view *
rta_views_find(const struct rta_host_views *views, uint64_t address)
{
   size_t low = 0;
   size_t high = views->count;

   while (low < high) {
      const size_t middle = low + (high - low) / 2;
      const struct rta_host_view *view = &views->list[middle];

      if (address < view->address)
         high = middle;
      else if (address - view->address >= view->size)
         low = middle + 1;
      else
         return view;
   }
   return NULL;
}

struct transfer {
   const struct rta_host_view *view;
   uint64_t size;
   _Atomic uint64_t taken;
};

static void
transfer_steps(struct rta_core *core, void *data)
{
   struct transfer *transfer = data;
   const struct rta_host_view *view = transfer->view;

   while (go_on(core)) {
      const uint64_t at = atomic_fetch_add(&transfer->taken, COPY_STEP);

      if (at >= transfer->size)
         return;

      const uint64_t size = RTA_MIN(transfer->size - at, COPY_STEP);
      if (view->output)
         rta_core_write(core, view->address + at, view->host + at, size);
      else
         rta_core_read(core, view->address + at, view->host + at, size);
   }
}

/* Copies the start of a staged view in, or out if it is an output. */
static bool
transfer(struct rta_core *core, const struct rta_host_view *view, uint64_t size)
{
   rta_core_parallel(core, RTA_MIN(size / COPY_STEP, rta_core_count(core)), transfer_steps,
                     &(struct transfer){view, size});
   return go_on(core);
}

bool
rta_view_write_back(struct rta_core *core, const struct rta_host_view *view, uint64_t size)
{
   return !view->staged || transfer(core, view, size);
}

static bool
stage(struct rta_core *core, const struct rta_host_views *views)
{
   uint64_t total = 0;

   /* Inputs do not overlap, but for a few, so this cannot wrap. */
   for (size_t i = 0; i < views->count; i++) {
      total += views->list[i].staged ? rta_align(views->list[i].size, STAGING_ALIGNMENT) : 0;
      if (i % VIEWS_PER_POLL == VIEWS_PER_POLL - 1 && !go_on(core))
         return false;
   }
   if (!total)
      return true;

   uint8_t *staging = rta_core_arena(core, RTA_ARENA_AS_STAGING, total);
   if (!staging)
      return false;

   for (size_t i = 0; i < views->count; i++) {
      struct rta_host_view *view = &views->list[i];

      if (view->staged) {
         view->host = staging;
         staging += rta_align(view->size, STAGING_ALIGNMENT);
      }
      if (!(view->staged && !view->output ? transfer(core, view, view->size) : go_on(core)))
         return false;
   }
   return true;
}

/* A job cannot follow memory that moves under it, so that is a fault, as if it had gone. */
static bool
translate_view(struct rta_core *core, struct rta_host_view *view, bool first)
{
   uint64_t size = view->size;

   if (view->staged || !size)
      return true;

   uint8_t *host = rta_core_map(core, view->address, &size, view->output);
   if (!host)
      return false;
   if (first)
      view->host = host;
   if (host == view->host && size == view->size)
      return true;

   rta_core_fault(core, view->output ? RTA_FAULT_WRITE : RTA_FAULT_READ,
                  view->address + (host == view->host ? size : 0));
   return false;
}

static bool
translate_views(struct rta_core *core, const struct rta_host_views *views, bool first)
{
   for (size_t i = 0; i < views->count;) {
      if (!translate_view(core, &views->list[i++], first))
         return false;

      const enum rta_poll poll = i % VIEWS_PER_POLL ? RTA_POLL_RUN : rta_core_poll(core);
      if (poll == RTA_POLL_STOP)
         return false;
      if (poll == RTA_POLL_FLUSHED)
         i = 0;
   }
   return true;
}

bool
rta_views_open(struct rta_core *core, const struct rta_host_views *views)
{
   return stage(core, views) && translate_views(core, views, true);
}

bool
rta_views_revalidate(struct rta_core *core, const struct rta_host_views *views)
{
   return translate_views(core, views, false);
}
