/* SPDX-License-Identifier: MIT */

/* The build packet: checks it, and puts the geometry within a job's reach. */

#include <stdatomic.h>

#include "bvh/job.h"
#include "engine.h"
#include "inputs.h"

#define BUILD_FLAGS                                                                                \
   (RTA_BUILD_ALLOW_UPDATE | RTA_BUILD_FAST_BUILD | RTA_BUILD_FAST_TRACE | RTA_BUILD_UPDATE)
#define GEOMETRY_FLAGS (RTA_GEOMETRY_OPAQUE | RTA_GEOMETRY_POINTERS)

struct build {
   const struct rta_packet_as_build *packet;
   uint64_t address; /* of the packet */

   struct rta_inputs inputs;

   /* In the arena. */
   struct rta_bvh_job *job;
   struct rta_span workspace;

   _Atomic uint64_t unmapped; /* the last address that the job asked for in vain, or UINT64_MAX */
};

static bool
refuse(struct rta_core *core, const struct build *build)
{
   rta_core_fault(core, RTA_FAULT_PACKET, build->address);
   return false;
}

static bool
check_packet(struct rta_core *core, const struct build *build)
{
   const struct rta_packet_as_build *packet = build->packet;
   const uint64_t count = packet->build.geometry_count;

   if (packet->header.size != sizeof(*packet) + count * sizeof(*packet->geometries) ||
       count > RTA_AS_MAX_GEOMETRIES || packet->build.kind > RTA_AS_INSTANCES ||
       (packet->build.flags & ~BUILD_FLAGS) || packet->build.pad || packet->pad)
      return refuse(core, build);

   uint64_t primitives = 0;
   for (uint64_t i = 0; i < count; i++) {
      const struct rta_as_geometry *geometry = &packet->geometries[i];

      if ((geometry->flags & ~GEOMETRY_FLAGS) || geometry->pad)
         return refuse(core, build);
      if (rta_core_poll(core) == RTA_POLL_STOP)
         return false;
      primitives += geometry->range.count;
   }

   const bool top = packet->build.kind == RTA_AS_INSTANCES;
   return primitives <= (top ? RTA_AS_MAX_INSTANCES : RTA_AS_MAX_PRIMITIVES) || refuse(core, build);
}

static uint64_t
carve_arena(struct build *build, void *arena)
{
   struct rta_carver carver = rta_carver(arena);

   build->job = rta_carve(&carver, 1, rta_bvh_job_size());
   build->inputs.gathered.data = rta_carve(&carver, build->inputs.gathered.size, 1);
   build->workspace.data = rta_carve(&carver, build->workspace.size, 1);
   return carver.used;
}

static struct rta_span
map_input(void *opaque, uint64_t address, uint64_t size)
{
   struct build *build = opaque;
   const struct rta_span span = rta_inputs_map(&build->inputs, address);

   /* max_vertex may be far too high, so a short span need not be why an update fails. */
   if (span.size < size && !(span.size && (build->packet->build.flags & RTA_BUILD_UPDATE)))
      atomic_store_explicit(&build->unmapped, address + span.size, memory_order_relaxed);
   return span;
}

static bool
read_input(void *opaque, uint64_t address, void *dst, size_t size)
{
   return rta_core_read(rta_as_current_core(), address, dst, size);
}

static bool
resolve(void *opaque, uint64_t reference, uint64_t *address, void *dst, size_t size)
{
   *address = reference;
   return read_input(opaque, reference, dst, size);
}

static void
report_failure(struct rta_core *core, const struct build *build)
{
   const struct rta_packet_as_build *packet = build->packet;
   const enum rta_as_status status = rta_bvh_job_status(build->job);

   if (status == RTA_AS_BAD_INPUT && build->unmapped != UINT64_MAX)
      rta_core_fault(core, RTA_FAULT_READ, build->unmapped);
   else if (status == RTA_AS_BAD_STRUCTURE)
      rta_core_fault(core, RTA_FAULT_STRUCTURE, packet->src.address);
   else if (status != RTA_AS_OK)
      rta_core_fault(core, RTA_FAULT_STRUCTURE, packet->dst.address);
}

void
rta_as_build(struct rta_core *core, const struct rta_packet_as_build *packet, uint64_t address)
{
   const bool update = packet->build.flags & RTA_BUILD_UPDATE;
   struct build build = {.packet = packet, .address = address, .unmapped = UINT64_MAX};

   if (!check_packet(core, &build) || !rta_inputs_probe(core, &build.inputs, packet, address))
      return;

   const struct rta_bvh_sizes sizes = rta_bvh_build_sizes(&packet->build, build.inputs.primitives);
   build.workspace.size = update ? sizes.update_workspace : sizes.build_workspace;

   void *arena = rta_core_arena(core, RTA_ARENA_AS_WORKSPACE, carve_arena(&build, NULL));
   if (!arena)
      return;
   carve_arena(&build, arena);
   if (!rta_inputs_gather(core, &build.inputs))
      return;

   const struct rta_host_views *inputs = &build.inputs.views;
   const struct rta_host_views views = {inputs->list, inputs->count + RTA_SPARE_VIEWS};
   struct rta_host_view *src = &views.list[inputs->count];
   struct rta_host_view *dst = src + 1;

   *src = (struct rta_host_view){0};
   if (update && !rta_as_probe_structure(core, src, packet->src))
      return;

   const uint64_t size = RTA_MIN(update ? src->size : sizes.structure, packet->dst.size);
   if (!rta_view_probe(core, dst, packet->dst.address, size, true) || !rta_views_open(core, &views))
      return;

   const struct rta_bvh_memory memory = {&build, map_input, resolve, read_input};
   rta_bvh_job_build(build.job, &packet->build, build.inputs.geometries, &memory,
                     rta_view_span(src), rta_view_span(dst), build.workspace);
   if (rta_as_run(core, build.job, &views, dst))
      report_failure(core, &build);
}
