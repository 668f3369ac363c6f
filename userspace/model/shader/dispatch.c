/* SPDX-License-Identifier: MIT */

/*
 * Compute dispatches. A core runs one workgroup at a time, and its waves in turn, each as far as
 * its next barrier.
 */

#include "ray.h"

#define MAX_WAVES (RTA_ISA_MAX_INVOCATIONS / RTA_WAVE_LANES)

struct dispatch {
   const struct rta_packet_dispatch *packet;
   struct rta_shader_header header;
   uint32_t count[3];
   uint32_t items[3]; /* an item is a workgroup, or those that share a wave */
   struct rta_grid work;
};

static uint64_t
first_lanes(uint32_t count)
{
   return count < RTA_WAVE_LANES ? (1ULL << count) - 1 : RTA_ALL_LANES;
}

static bool
run_workgroup(struct rta_wave *const *waves, uint32_t invocations)
{
   const uint32_t count = (invocations + RTA_WAVE_LANES - 1) / RTA_WAVE_LANES;
   bool waiting = false;

   for (uint32_t i = 0; i < count; i++) {
      waves[i]->index = i;
      waves[i]->active = first_lanes(invocations - i * RTA_WAVE_LANES);
      if (!rta_wave_run(waves[i], waves[i]->program->ops))
         return false;
      waiting |= waves[i]->resume != NULL;
   }

   while (waiting) {
      waiting = false;
      for (uint32_t i = 0; i < count; i++) {
         if (waves[i]->resume && !rta_wave_run(waves[i], waves[i]->resume))
            return false;
         waiting |= waves[i]->resume != NULL;
      }
   }
   return true;
}

static void
run_items(struct rta_machine *machine, struct dispatch *dispatch, struct rta_wave *const *waves,
          uint32_t invocations)
{
   const uint32_t per_item = dispatch->header.groups_per_wave;
   const uint32_t *base = dispatch->packet->base;
   uint64_t item;
   uint64_t end;

   while (rta_grid_take(&dispatch->work, &item, &end)) {
      for (; item < end; item++) {
         const uint64_t row = item / dispatch->items[0];
         const uint32_t x = item % dispatch->items[0] * per_item;
         const uint32_t rest = dispatch->count[0] - x;

         machine->system[RTA_SYSTEM_GROUP] = base[0] + x;
         machine->system[RTA_SYSTEM_GROUP + 1] = base[1] + row % dispatch->items[1];
         machine->system[RTA_SYSTEM_GROUP + 2] = base[2] + row / dispatch->items[1];
         if (!run_workgroup(waves, invocations * (rest < per_item ? rest : per_item)))
            return;
      }
   }
}

static void
run_program(struct rta_machine *machine, struct dispatch *dispatch)
{
   const struct rta_shader_header *header = &dispatch->header;
   const uint32_t invocations = header->workgroup[0] * header->workgroup[1] * header->workgroup[2];
   struct rta_program *program = rta_program_load(machine, dispatch->packet->shader, header);
   struct rta_wave *waves[MAX_WAVES];

   if (!program)
      return;

   memcpy(&machine->system[RTA_SYSTEM_SIZE], dispatch->count, sizeof(dispatch->count));
   machine->shared = rta_machine_zalloc(machine, header->shared_size);
   machine->shared_size = header->shared_size;

   /* Waves that never wait can all use the same registers, which then stay in the cache. */
   for (uint32_t i = 0; i < MAX_WAVES; i++) {
      const bool own = i == 0 || (program->has_barrier && i * RTA_WAVE_LANES < invocations);

      waves[i] = own ? rta_wave_create(machine, program) : waves[0];
      if (!waves[i])
         return;
   }
   run_items(machine, dispatch, waves, invocations);
}

static void
work(struct rta_core *core, void *data)
{
   struct dispatch *dispatch = data;
   const struct rta_packet_dispatch *packet = dispatch->packet;
   struct rta_machine machine;

   if (rta_machine_init(&machine, core, packet->constants, packet->header.size - sizeof(*packet)))
      run_program(&machine, dispatch);
   rta_machine_finish(&machine);
}

static void
execute_dispatch(struct rta_core *core, const struct rta_packet_dispatch *packet, uint64_t address)
{
   struct dispatch dispatch = {.packet = packet};

   if (packet->header.size - sizeof(*packet) > RTA_MAX_CONSTANTS_SIZE) {
      rta_core_fault(core, RTA_FAULT_PACKET, address);
      return;
   }

   memcpy(dispatch.count, packet->count, sizeof(dispatch.count));
   if (packet->indirect &&
       !rta_core_read(core, packet->indirect, dispatch.count, sizeof(dispatch.count)))
      return;

   if (!rta_shader_header_load(core, packet->shader, &dispatch.header))
      return;
   if (dispatch.header.stage != RTA_STAGE_COMPUTE) {
      rta_core_fault(core, RTA_FAULT_SHADER, packet->shader);
      return;
   }

   const uint64_t per_item = dispatch.header.groups_per_wave;
   memcpy(dispatch.items, dispatch.count, sizeof(dispatch.items));
   dispatch.items[0] = (dispatch.count[0] + per_item - 1) / per_item;
   rta_grid_share(core, &dispatch.work, dispatch.items, address, work, &dispatch);
}

void
rta_shader_execute(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   if (packet->opcode == RTA_OP_DISPATCH)
      execute_dispatch(core, (const struct rta_packet_dispatch *)packet, address);
   else
      rta_launch_execute(core, (const struct rta_packet_trace_rays *)packet, address);
}
