/* SPDX-License-Identifier: MIT */

/*
 * Shares a run of small copy packets among the cores, where each alone would keep only one busy.
 *
 * Packets must seem to run in order, so a batch ends before the first that touches memory which an
 * earlier one writes, or writes what an earlier one reads. Two device addresses may name the same
 * memory, so this is judged by where the bytes really are. A batch also ends before anything
 * unusual, such as a bad header or an unmapped page, which the packet then meets by itself.
 *
 * The command processor plans the copies, and the other cores run them as they are published. It
 * does not poll until all are done, and that keeps its host pointers good for every core.
 */

#include <sched.h>

#include "bvh/copy/checksum.h"
#include "bvh/copy/copy.h"
#include "bvh/job.h"
#include "engine.h"

/* These bound the time between two polls, and the working memory. */
#define MAX_BYTES   (UINT64_C(16) << 20)
#define MAX_COPIES  4096
#define MAX_PAGES   8192
#define MAX_TOUCHED 16384
#define HASH_SLOTS  (UINT64_C(2) * MAX_TOUCHED)

/* Packets are fetched in groups, so that the cache misses on their headers overlap. */
#define GROUP 32

/* Less than this is done sooner than another core wakes up. A core takes about a share at once. */
#define WORTH_SHARING (UINT64_C(256) << 10)
#define SHARE_BYTES   (UINT64_C(128) << 10)

/* If the rest of the stream looks like this much to copy, it is written past the caches. */
#define WORTH_STREAMING (UINT64_C(1) << 20)

#define LINES_PER_PAGE (RTA_PAGE_SIZE / RTA_CACHE_LINE)
static_assert(LINES_PER_PAGE == 64, "a page's lines are the bits of a uint64_t");

union copy_packet {
   struct rta_packet header;
   struct rta_packet_as_copy clone;
   struct rta_packet_as_serialize serialize;
   struct rta_packet_as_deserialize deserialize;
};

struct copy {
   union copy_packet packet;
   struct rta_span src, dst; /* a blob that is scattered has no data */
   uint8_t **pages;          /* of that blob */
   enum rta_as_status status;
};

/* A page of host memory, and the cache lines in it that the batch reads and writes. */
struct touched_page {
   uintptr_t number;
   uint64_t read, written;
   uint32_t slot;
};

struct batch {
   /* The command processor's own. */
   uint64_t address, end; /* of the packets that are left in the stream */
   uint64_t bytes;
   uint32_t count, page_count, touched_count;
   bool closed;
   struct rta_extent recent[2]; /* where the last source and the last destination were */
   uint8_t *pages[MAX_PAGES];
   struct touched_page touched[MAX_TOUCHED];

   /* A slot is in use only if the entry that it names names it back, so this needs no clearing. */
   uint16_t slots[HASH_SLOTS];

   /* Share i is the copies from bounds[i] to bounds[i + 1]. */
   struct copy copies[MAX_COPIES];
   uint32_t bounds[MAX_COPIES + 1];

   struct rta_core *planner;
   bool streaming;
   _Alignas(RTA_CACHE_LINE) _Atomic uint32_t published; /* counts of shares */
   _Atomic bool complete;                               /* no more will be published */
   _Alignas(RTA_CACHE_LINE) _Atomic uint32_t taken;
   _Atomic uint32_t done;
};

/* NULL if the table is full. */
RTA_INLINE struct touched_page *
find_page(struct batch *batch, uintptr_t number)
{
   for (uint32_t slot = (number * 0x9e3779b97f4a7c15ULL >> 40) % HASH_SLOTS;;
        slot = (slot + 1) % HASH_SLOTS) {
      const uint32_t index = batch->slots[slot];

      if (index < batch->touched_count && batch->touched[index].slot == slot) {
         if (batch->touched[index].number == number)
            return &batch->touched[index];
      } else if (batch->touched_count == MAX_TOUCHED) {
         return NULL;
      } else {
         batch->slots[slot] = batch->touched_count;
         batch->touched[batch->touched_count] = (struct touched_page){number, .slot = slot};
         return &batch->touched[batch->touched_count++];
      }
   }
}

/* Notes an access. False if it has to wait for an earlier one. */
static bool
claim(struct batch *batch, const void *host, uint64_t size, bool write)
{
   const uintptr_t last = ((uintptr_t)host + size - 1) / RTA_CACHE_LINE;

   for (uintptr_t line = (uintptr_t)host / RTA_CACHE_LINE; line <= last;) {
      const uintptr_t last_here = RTA_MIN(last, line | (LINES_PER_PAGE - 1));
      const uint64_t lines = UINT64_MAX >> (63 - (last_here - line)) << line % LINES_PER_PAGE;
      struct touched_page *page = find_page(batch, line / LINES_PER_PAGE);

      if (!page || lines & (page->written | (write ? page->read : 0)))
         return false;
      *(write ? &page->written : &page->read) |= lines;
      line = last_here + 1;
   }
   return true;
}

/* As rta_as_contiguous(). Each copy is in a new page, and so would miss the TLB's first level. */
static uint8_t *
find_contiguous(struct rta_core *core, struct batch *batch, uint64_t address, uint64_t size,
                bool write)
{
   struct rta_extent *extent = &batch->recent[write];

   if (address - extent->address >= extent->size && !rta_core_translate(core, address, extent))
      return NULL;
   return rta_as_within(extent, address, size, write);
}

/* Reads memory that no copy of the batch has written, and keeps later ones from writing it. */
static bool
peek(struct rta_core *core, struct batch *batch, uint64_t address, void *dst, uint64_t size)
{
   for (uint64_t done = 0; done < size;) {
      const uint64_t at = address + done;
      const uint64_t piece = RTA_MIN(size - done, RTA_PAGE_SIZE - at % RTA_PAGE_SIZE);
      const uint8_t *host = find_contiguous(core, batch, at, piece, false);

      if (!host || !claim(batch, host, piece, false))
         return false;
      memcpy((uint8_t *)dst + done, host, piece);
      done += piece;
   }
   return true;
}

static bool
claim_structure(struct rta_core *core, struct batch *batch, struct rta_span *span, uint64_t address,
                bool write)
{
   span->data = find_contiguous(core, batch, address, span->size, write);
   return span->data && claim(batch, span->data, span->size, write);
}

static bool
claim_blob(struct rta_core *core, struct batch *batch, struct copy *copy, uint64_t address,
           bool write)
{
   struct rta_span *span = write ? &copy->dst : &copy->src;

   span->data = find_contiguous(core, batch, address, span->size, write);
   if (span->data)
      return claim(batch, span->data, span->size, write);

   const uint64_t lead = address % RTA_PAGE_SIZE, end = lead + span->size;
   const uint32_t count = rta_div_up(end, RTA_PAGE_SIZE);

   copy->pages = batch->pages + batch->page_count;
   if (count > MAX_PAGES - batch->page_count ||
       !rta_core_translate_pages(core, address - lead, count, write, copy->pages))
      return false;
   batch->page_count += count;

   for (uint64_t at = lead; at < end;) {
      const uint64_t piece = RTA_MIN(end - at, RTA_PAGE_SIZE - at % RTA_PAGE_SIZE);

      if (!claim(batch, copy->pages[at / RTA_PAGE_SIZE] + at % RTA_PAGE_SIZE, piece, write))
         return false;
      at += piece;
   }
   return true;
}

static bool
plan_source(struct rta_core *core, struct batch *batch, struct copy *copy,
            struct rta_as_storage storage, struct rta_bvh_header *header)
{
   if (storage.size < sizeof(*header) ||
       !peek(core, batch, storage.address, header, sizeof(*header)) ||
       !rta_header_is_sound(header, RTA_MIN(storage.size, RTA_COPY_TASK_SIZE)))
      return false;

   copy->src.size = header->size;
   return claim_structure(core, batch, &copy->src, storage.address, false);
}

static bool
plan_clone(struct rta_core *core, struct batch *batch, struct copy *copy)
{
   const struct rta_packet_as_copy *packet = &copy->packet.clone;
   struct rta_bvh_header header;

   if (!plan_source(core, batch, copy, packet->src, &header) || header.size > packet->dst.size)
      return false;

   copy->dst.size = header.size;
   return claim_structure(core, batch, &copy->dst, packet->dst.address, true);
}

static bool
plan_serialize(struct rta_core *core, struct batch *batch, struct copy *copy)
{
   const struct rta_packet_as_serialize *packet = &copy->packet.serialize;
   struct rta_bvh_header header;

   if (!plan_source(core, batch, copy, packet->src, &header))
      return false;

   copy->dst.size = rta_blob_layout(header.size, rta_header_handles(&header)).size;
   return claim_blob(core, batch, copy, packet->blob, true);
}

static bool
plan_deserialize(struct rta_core *core, struct batch *batch, struct copy *copy)
{
   const struct rta_packet_as_deserialize *packet = &copy->packet.deserialize;
   struct rta_blob_header header;

   if (!peek(core, batch, packet->blob, &header, sizeof(header)) ||
       rta_bvh_check_blob_header(&header) != RTA_AS_OK ||
       header.structure_size > RTA_MIN(packet->dst.size, RTA_COPY_TASK_SIZE))
      return false;

   copy->src.size = header.blob_size;
   copy->dst.size = header.structure_size;
   return claim_blob(core, batch, copy, packet->blob, false) &&
          claim_structure(core, batch, &copy->dst, packet->dst.address, true);
}

static const struct copy_kind {
   bool (*plan)(struct rta_core *core, struct batch *batch, struct copy *copy);
   uint32_t size;
} kinds[] = {
   [RTA_OP_AS_CLONE] = {plan_clone, sizeof(struct rta_packet_as_copy)},
   [RTA_OP_AS_COMPACT] = {plan_clone, sizeof(struct rta_packet_as_copy)},
   [RTA_OP_AS_SERIALIZE] = {plan_serialize, sizeof(struct rta_packet_as_serialize)},
   [RTA_OP_AS_DESERIALIZE] = {plan_deserialize, sizeof(struct rta_packet_as_deserialize)},
};

static bool
is_copy(struct rta_packet header)
{
   return header.opcode < sizeof(kinds) / sizeof(kinds[0]) && kinds[header.opcode].plan &&
          header.size == kinds[header.opcode].size;
}

static uint64_t
source_address(const union copy_packet *packet)
{
   if (packet->header.opcode == RTA_OP_AS_DESERIALIZE)
      return packet->deserialize.blob;
   return packet->header.opcode == RTA_OP_AS_SERIALIZE ? packet->serialize.src.address
                                                       : packet->clone.src.address;
}

/* Fills in the packets of the next copies, and returns how many there are. */
static uint32_t
fetch_group(struct rta_core *core, struct batch *batch)
{
   uint8_t bytes[(GROUP + 1) * sizeof(union copy_packet)];
   const uint64_t size = RTA_MIN(batch->end - batch->address, GROUP * sizeof(union copy_packet));
   uint32_t count = 0;

   if (rta_core_poll_is_due(core) || !peek(core, batch, batch->address, bytes, size))
      return 0;
   memset(bytes + size, 0, sizeof(union copy_packet));

   for (uint64_t at = 0; batch->count + count < MAX_COPIES; count++) {
      union copy_packet *packet = &batch->copies[batch->count + count].packet;

      memcpy(packet, bytes + at, sizeof(*packet));
      if (!is_copy(packet->header) || packet->header.size > size - at)
         break;
      __builtin_prefetch(find_contiguous(core, batch, source_address(packet), 1, false));
      at += packet->header.size;
   }
   return count;
}

/* Plans and publishes one more share, unless the batch closes first. */
static void
plan_share(struct rta_core *core, struct batch *batch)
{
   const uint32_t share = atomic_load_explicit(&batch->published, memory_order_relaxed);
   const uint64_t enough = batch->bytes + SHARE_BYTES;

   while (!batch->closed && batch->bytes < enough) {
      const uint32_t end = batch->count + fetch_group(core, batch);

      batch->closed = batch->count == end;
      while (!batch->closed && batch->count < end && batch->bytes < enough + SHARE_BYTES) {
         struct copy *copy = &batch->copies[batch->count];

         batch->closed =
            batch->bytes >= MAX_BYTES || !kinds[copy->packet.header.opcode].plan(core, batch, copy);
         if (!batch->closed) {
            batch->address += copy->packet.header.size;
            batch->bytes += copy->src.size;
            batch->count++;
         }
      }
   }
   batch->bounds[share + 1] = batch->count;
   atomic_store_explicit(&batch->published, share + 1, memory_order_release);
}

static bool
map_planned_pages(void *opaque, uint64_t address, uint32_t count, uint8_t **pages)
{
   uint8_t *const *planned = opaque;

   memcpy(pages, planned + address / RTA_PAGE_SIZE, count * sizeof(*pages));
   return true;
}

static struct rta_bvh_blob
blob_of(const struct copy *copy, struct rta_span span, uint64_t address)
{
   return (struct rta_bvh_blob){
      .data = span.data,
      .size = span.size,
      .address = address % RTA_PAGE_SIZE,
      .opaque = copy->pages,
      .map = map_planned_pages,
   };
}

/* A blob's header and checksums are not streamed with the rest of it. */
static void
prefetch_blob_ends(const struct copy *copy)
{
   const struct rta_span blob =
      copy->packet.header.opcode == RTA_OP_AS_SERIALIZE ? copy->dst : copy->src;

   if (blob.data) {
      __builtin_prefetch(blob.data);
      __builtin_prefetch((uint8_t *)blob.data + blob.size - 1);
   }
}

static void
run_copy(struct copy *copy, const struct copy *next, bool streaming)
{
   _Alignas(RTA_BVH_JOB_ALIGNMENT) union {
      struct rta_bvh_job job;
      uint8_t room[RTA_JOB_SIZE];
   } memory;
   struct rta_bvh_job *job = &memory.job;
   const union copy_packet *packet = &copy->packet;

   if (packet->header.opcode == RTA_OP_AS_SERIALIZE)
      rta_bvh_job_serialize_to(job, copy->src, blob_of(copy, copy->dst, packet->serialize.blob));
   else if (packet->header.opcode == RTA_OP_AS_DESERIALIZE)
      rta_bvh_job_deserialize_from(job, blob_of(copy, copy->src, packet->deserialize.blob),
                                   copy->dst);
   else
      rta_bvh_job_copy(job, copy->src, copy->dst);

   if (streaming)
      rta_copy_join_stream(job, (uintptr_t)next->src.data - (uintptr_t)copy->src.data);
   prefetch_blob_ends(next);
   rta_job_run_alone(job);
   copy->status = rta_bvh_job_status(job);
}

/* False if every share that is published has been taken. */
static bool
run_share(struct batch *batch)
{
   uint32_t share = atomic_load_explicit(&batch->taken, memory_order_relaxed);

   do {
      if (share >= atomic_load_explicit(&batch->published, memory_order_acquire))
         return false;
   } while (!atomic_compare_exchange_weak(&batch->taken, &share, share + 1));

   for (uint32_t i = batch->bounds[share], end = batch->bounds[share + 1]; i < end; i++)
      run_copy(&batch->copies[i], &batch->copies[RTA_MIN(i + 1, end - 1)], batch->streaming);
   rta_end_streaming();
   atomic_fetch_add_explicit(&batch->done, 1, memory_order_release);
   return true;
}

static void
work(struct rta_core *core, void *data)
{
   struct batch *batch = data;

   if (core != batch->planner) {
      while (run_share(batch) || (!batch->complete && !sched_yield()))
         continue;
      return;
   }

   while (!batch->closed)
      plan_share(core, batch);
   batch->complete = true;
   while (run_share(batch))
      continue;
   while (atomic_load_explicit(&batch->done, memory_order_acquire) != batch->published)
      sched_yield();
}

/* A structure fails here only if the client has changed it since its header was read. */
static void
report(struct rta_core *core, const struct copy *copy)
{
   if (copy->packet.header.opcode == RTA_OP_AS_DESERIALIZE)
      rta_as_log_bad_blob(core, &copy->packet.deserialize, copy->status);
   else
      rta_core_fault(core, RTA_FAULT_STRUCTURE, source_address(&copy->packet));
}

uint64_t
rta_as_run_batch(struct rta_core *core, uint64_t address, uint64_t size)
{
   struct batch *batch = rta_core_arena(core, RTA_ARENA_AS_WORKSPACE, sizeof(*batch));

   if (!batch)
      return 0;

   batch->address = address;
   batch->end = address + size;
   batch->bytes = batch->count = batch->page_count = batch->touched_count = batch->bounds[0] = 0;
   batch->recent[0] = batch->recent[1] = (struct rta_extent){0};
   batch->closed = false;
   batch->planner = core;
   atomic_init(&batch->published, 0);
   atomic_init(&batch->complete, false);
   atomic_init(&batch->taken, 0);
   atomic_init(&batch->done, 0);

   while (!batch->closed && batch->bytes < WORTH_SHARING)
      plan_share(core, batch);
   batch->streaming =
      !batch->closed && batch->bytes * size / (batch->address - address) >= WORTH_STREAMING;
   rta_core_parallel(core, batch->bytes < WORTH_SHARING ? 1 : rta_core_count(core), work, batch);

   for (uint32_t i = 0; i < batch->count; i++) {
      if (batch->copies[i].status != RTA_AS_OK)
         report(core, &batch->copies[i]);
   }
   return batch->address - address;
}
