/* SPDX-License-Identifier: MIT */

/* The AS engine: each packet becomes a job of bvh/, which the cores run together. */

#include <sched.h>

#include "bvh/structure.h"
#include "engine.h"

static _Thread_local struct rta_core *current_core;

struct run {
   struct rta_bvh_job *job;
   const struct rta_host_views *views;
};

struct rta_core *
rta_as_current_core(void)
{
   return current_core;
}

/* Returns false only if the card's job has ended. */
static bool
take_steps(struct rta_core *core, const struct run *run, bool while_alone)
{
   current_core = core;

   while (!while_alone || rta_bvh_job_concurrency(run->job) == 1) {
      const enum rta_bvh_step step = rta_bvh_job_step(run->job);

      if (step == RTA_BVH_STEP_FINISHED || step == RTA_BVH_STEP_OVER)
         break;
      if (step == RTA_BVH_STEP_WAIT)
         sched_yield();

      const enum rta_poll poll = rta_core_poll(core);
      if (poll == RTA_POLL_STOP ||
          (poll == RTA_POLL_FLUSHED && !rta_views_revalidate(core, run->views)))
         return false;
   }
   return true;
}

static void
help(struct rta_core *core, void *data)
{
   const struct run *run = data;

   if (rta_core_poll(core) != RTA_POLL_STOP && rta_views_revalidate(core, run->views))
      take_steps(core, run, false);
}

bool
rta_as_run(struct rta_core *core, struct rta_bvh_job *job, const struct rta_host_views *views,
           const struct rta_host_view *output)
{
   struct run run = {job, views};

   if (!take_steps(core, &run, true))
      return false;

   const uint32_t cores = rta_bvh_job_concurrency(job);
   if (cores)
      rta_core_parallel(core, cores, help, &run);
   return rta_core_poll(core) != RTA_POLL_STOP &&
          rta_view_write_back(core, output, rta_bvh_job_result_size(job));
}

static bool
read_property(struct rta_core *core, struct rta_as_storage storage, enum rta_as_property property,
              uint64_t *value)
{
   struct rta_bvh_header header;

   if (!rta_core_read(core, storage.address, &header, RTA_MIN(storage.size, sizeof(header))))
      return false;
   if (rta_bvh_property((struct rta_span){&header, storage.size}, property, value) == RTA_AS_OK)
      return true;

   rta_core_fault(core, RTA_FAULT_STRUCTURE, storage.address);
   return false;
}

bool
rta_as_probe_structure(struct rta_core *core, struct rta_host_view *view,
                       struct rta_as_storage storage)
{
   uint64_t size;

   if (!read_property(core, storage, RTA_AS_CURRENT_SIZE, &size))
      return false;

   size = RTA_MIN(size, storage.size);
   if (!rta_view_probe(core, view, storage.address, size, false))
      return false;
   if (view->size < size)
      rta_core_fault(core, RTA_FAULT_READ, storage.address + view->size);
   return view->size == size;
}

static bool
map_source_pages(void *opaque, uint64_t address, uint32_t count, uint8_t **pages)
{
   return rta_core_translate_pages(current_core, address, count, false, pages);
}

static bool
map_output_pages(void *opaque, uint64_t address, uint32_t count, uint8_t **pages)
{
   return rta_core_translate_pages(current_core, address, count, true, pages);
}

/*
 * A blob is read or written once, from end to end, so it is never staged. Unless it is one extent
 * its view stays empty, and each task finds its own pages.
 */
static bool
probe_blob(struct rta_core *core, struct rta_host_view *view, uint64_t address, uint64_t size,
           bool output)
{
   return rta_view_probe(core, view, address,
                         rta_as_contiguous(core, address, size, output) ? size : 0, output);
}

static struct rta_bvh_blob
blob_in(const struct rta_host_view *view, uint64_t size)
{
   return (struct rta_bvh_blob){
      .data = view->host,
      .size = view->host ? view->size : size,
      .address = view->address,
      .map = view->output ? map_output_pages : map_source_pages,
   };
}

/* The three copies have one input and one output. Returns the finished job, or NULL. */
static struct rta_bvh_job *
run_copy(struct rta_core *core, enum rta_opcode opcode, struct rta_host_view pair[2],
         uint64_t blob_size)
{
   const struct rta_host_views views = {pair, 2};
   struct rta_bvh_job *job = rta_core_arena(core, RTA_ARENA_AS_WORKSPACE, rta_bvh_job_size());

   if (!job || !rta_views_open(core, &views))
      return NULL;

   const struct rta_span src = rta_view_span(&pair[0]);
   const struct rta_span dst = rta_view_span(&pair[1]);
   if (opcode == RTA_OP_AS_SERIALIZE)
      rta_bvh_job_serialize_to(job, src, blob_in(&pair[1], blob_size));
   else if (opcode == RTA_OP_AS_DESERIALIZE)
      rta_bvh_job_deserialize_from(job, blob_in(&pair[0], blob_size), dst);
   else
      rta_bvh_job_copy(job, src, dst);
   return rta_as_run(core, job, &views, &pair[1]) ? job : NULL;
}

static void
copy(struct rta_core *core, const struct rta_packet_as_copy *packet)
{
   struct rta_host_view pair[2];

   if (!rta_as_probe_structure(core, &pair[0], packet->src))
      return;

   const uint64_t size = RTA_MAX(pair[0].size, sizeof(struct rta_bvh_header));
   if (!rta_view_probe(core, &pair[1], packet->dst.address, RTA_MIN(size, packet->dst.size), true))
      return;

   const struct rta_bvh_job *job = run_copy(core, packet->header.opcode, pair, 0);
   if (job && rta_bvh_job_status(job) != RTA_AS_OK) {
      const bool dst = rta_bvh_job_status(job) == RTA_AS_DST_TOO_SMALL;

      rta_core_fault(core, RTA_FAULT_STRUCTURE, dst ? packet->dst.address : packet->src.address);
   }
}

static void
serialize(struct rta_core *core, const struct rta_packet_as_serialize *packet)
{
   struct rta_host_view pair[2];
   uint64_t size;

   if (!rta_as_probe_structure(core, &pair[0], packet->src) ||
       !read_property(core, packet->src, RTA_AS_SERIALIZED_SIZE, &size) ||
       !probe_blob(core, &pair[1], packet->blob, size, true))
      return;

   const struct rta_bvh_job *job = run_copy(core, RTA_OP_AS_SERIALIZE, pair, size);

   /* If a page was out of reach, the probe faults at the first such. */
   if (job && rta_bvh_job_status(job) != RTA_AS_OK &&
       rta_view_probe(core, &pair[1], packet->blob, size, true))
      rta_core_fault(core, RTA_FAULT_STRUCTURE, packet->src.address);
}

void
rta_as_log_bad_blob(struct rta_core *core, const struct rta_packet_as_deserialize *packet,
                    enum rta_as_status status)
{
   const struct rta_as_log_entry entry = {packet->blob, packet->dst.address, status};
   const uint64_t count_address = packet->log + offsetof(struct rta_as_log, count);
   uint32_t count;

   if (!packet->log || !rta_core_read(core, count_address, &count, sizeof(count)))
      return;

   const uint64_t slot = offsetof(struct rta_as_log, entries[count % RTA_AS_LOG_ENTRIES]);
   count++;
   if (rta_core_write(core, packet->log + slot, &entry, sizeof(entry)))
      rta_core_write(core, count_address, &count, sizeof(count));
}

static void
deserialize(struct rta_core *core, const struct rta_packet_as_deserialize *packet)
{
   struct rta_blob_header header;
   struct rta_host_view pair[2];

   if (!rta_core_read(core, packet->blob, &header, sizeof(header)))
      return;

   /* The job finds out for itself what is wrong with a header. It needs no more for that. */
   const bool sound =
      rta_bvh_check_blob_header(&header) == RTA_AS_OK && header.structure_size <= packet->dst.size;
   const uint64_t size =
      sound ? header.structure_size : RTA_MIN(packet->dst.size, sizeof(struct rta_bvh_header));
   const uint64_t blob_size = sound ? header.blob_size : sizeof(header);
   if (!probe_blob(core, &pair[0], packet->blob, blob_size, false) ||
       !rta_view_probe(core, &pair[1], packet->dst.address, size, true))
      return;

   const struct rta_bvh_job *job = run_copy(core, RTA_OP_AS_DESERIALIZE, pair, blob_size);
   if (job && rta_bvh_job_status(job) != RTA_AS_OK)
      rta_as_log_bad_blob(core, packet, rta_bvh_job_status(job));
}

static void
write_property(struct rta_core *core, const struct rta_packet_as_property *packet, uint64_t address)
{
   uint64_t value;

   if (packet->property > RTA_AS_CURRENT_SIZE || packet->pad)
      rta_core_fault(core, RTA_FAULT_PACKET, address);
   else if (read_property(core, packet->src, packet->property, &value))
      rta_core_write(core, packet->dst, &value, sizeof(value));
}

void
rta_as_execute(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   switch (packet->opcode) {
   case RTA_OP_AS_BUILD:
      rta_as_build(core, (const struct rta_packet_as_build *)packet, address);
      break;
   case RTA_OP_AS_CLONE:
   case RTA_OP_AS_COMPACT:
      copy(core, (const struct rta_packet_as_copy *)packet);
      break;
   case RTA_OP_AS_SERIALIZE:
      serialize(core, (const struct rta_packet_as_serialize *)packet);
      break;
   case RTA_OP_AS_DESERIALIZE:
      deserialize(core, (const struct rta_packet_as_deserialize *)packet);
      break;
   case RTA_OP_AS_PROPERTY:
      write_property(core, (const struct rta_packet_as_property *)packet, address);
      break;
   default:
      rta_core_fault(core, RTA_FAULT_PACKET, address);
      break;
   }
}
