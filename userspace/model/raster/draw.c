/* SPDX-License-Identifier: MIT */

/* Cuts draws and clears into tasks. */

#include "assemble.h"

#define CLEAR_ATTACHMENTS ((RTA_CLEAR_STENCIL << 1) - 1)

/* VkDrawIndirectCommand. */
struct unindexed_range {
   uint32_t count, instances, first, first_instance;
};

/* Without views, a packet is drawn once, as if for view 0. */
static uint32_t
view_mask(const struct rta_draw_batch *batch)
{
   return batch->target.view_mask ? batch->target.view_mask : 1;
}

void
rta_clear_add(struct rta_core *core, struct rta_draw_batch *batch,
              const struct rta_packet_clear *packet, uint64_t address)
{
   if (packet->attachments & ~CLEAR_ATTACHMENTS || packet->pad) {
      rta_core_fault(core, RTA_FAULT_PACKET, address);
      return;
   }

   struct rta_command *command = rta_batch_alloc(batch, sizeof(*command));

   *command = (struct rta_command){
      .clear = memcpy(rta_batch_alloc(batch, sizeof(*packet)), packet, sizeof(*packet)),
   };
   for (uint32_t views = view_mask(batch); views; views &= views - 1) {
      const struct rta_task task = {.command = command, .view = __builtin_ctz(views)};

      if (!rta_batch_add_task(core, batch, &task))
         return;
   }
}

/* How many input primitives a task takes, and how many invocations of a geometry shader for each.
 */
static uint32_t
task_primitives(const struct rta_raster_state *state, uint32_t *invocations)
{
   *invocations = 1;
   if (!state->geometry)
      return RTA_TASK_PRIMITIVES;

   const struct rta_shader_interface *geometry = &state->geometry->interface;
   const uint32_t runs = RTA_TASK_PRIMITIVES / geometry->max_vertices;

   *invocations = RTA_MIN(geometry->invocations, runs);
   return RTA_MIN(runs / *invocations, RTA_TASK_GEOMETRY_INPUTS);
}

static bool
add_tasks(struct rta_core *core, struct rta_draw_batch *batch, struct rta_task task)
{
   const struct rta_raster_state *state = task.command->state;
   const uint32_t all_invocations = state->geometry ? state->geometry->interface.invocations : 1;
   uint32_t invocations;
   const uint32_t primitives = task_primitives(state, &invocations);
   const uint32_t positions = primitives * rta_topologies[state->given.topology].step;

   for (uint64_t left = (uint64_t)task.range.count * task.range.instances; left;) {
      task.positions = RTA_MIN(left, positions);
      for (uint32_t first = 0; first < all_invocations; first += invocations) {
         task.first_invocation = first;
         task.invocations = RTA_MIN(invocations, all_invocations - first);
         if (!rta_batch_add_task(core, batch, &task))
            return false;
      }

      left -= task.positions;
      if (left && (rta_core_poll(core) == RTA_POLL_STOP || !rta_task_skip(core, &task)))
         return false;
   }
   return true;
}

static bool
add_range(struct rta_core *core, struct rta_draw_batch *batch, const struct rta_command *command,
          struct rta_draw_range range, uint32_t draw)
{
   if (!command->index_size)
      range.vertex_offset = 0;

   for (uint32_t views = view_mask(batch); views; views &= views - 1) {
      const struct rta_task task = {
         .command = command,
         .range = range,
         .draw = draw,
         .view = __builtin_ctz(views),
      };

      if (!add_tasks(core, batch, task))
         return false;
   }
   return true;
}

static bool
read_range(struct rta_core *core, uint64_t address, bool indexed, struct rta_draw_range *range)
{
   struct unindexed_range plain;

   if (indexed)
      return rta_core_read(core, address, range, sizeof(*range));
   if (!rta_core_read(core, address, &plain, sizeof(plain)))
      return false;

   *range =
      (struct rta_draw_range){plain.count, plain.instances, plain.first, 0, plain.first_instance};
   return true;
}

static void
add_indirect(struct rta_core *core, struct rta_draw_batch *batch, const struct rta_command *command,
             const struct rta_packet_draw *packet)
{
   uint32_t count = packet->draw_count;

   if (packet->indirect_count &&
       !rta_core_read(core, packet->indirect_count, &count, sizeof(count)))
      return;

   for (uint32_t i = 0; i < RTA_MIN(count, packet->draw_count); i++) {
      const uint64_t address = packet->indirect + (uint64_t)i * packet->indirect_stride;
      struct rta_draw_range range;

      if (rta_core_poll(core) == RTA_POLL_STOP ||
          !read_range(core, address, packet->index_size, &range) ||
          !add_range(core, batch, command, range, i))
         return;
   }
}

/* The draws of one query follow each other, and share their counters. */
static struct rta_counters *
find_counters(struct rta_draw_batch *batch, const struct rta_packet_draw *packet)
{
   struct rta_counters *counters = batch->counters;

   if (!packet->occlusion && !packet->statistics)
      return NULL;
   if (counters && counters->occlusion_address == packet->occlusion &&
       counters->statistics_address == packet->statistics)
      return counters;

   counters = rta_batch_alloc(batch, sizeof(*counters));
   *counters = (struct rta_counters){
      .occlusion_address = packet->occlusion,
      .statistics_address = packet->statistics,
      .next = batch->counters,
   };
   batch->counters = counters;
   return counters;
}

void
rta_draw_add(struct rta_core *core, struct rta_draw_batch *batch,
             const struct rta_packet_draw *packet, uint64_t address)
{
   const uint32_t constant_size = packet->header.size - sizeof(*packet);

   if (constant_size > RTA_MAX_CONSTANTS_SIZE || packet->index_size > sizeof(uint32_t) ||
       packet->index_size == 3) {
      rta_core_fault(core, RTA_FAULT_PACKET, address);
      return;
   }
   if (!rta_state_load(core, batch, packet->state, address) ||
       !rta_attributes_load(core, batch, packet->attributes, packet->attribute_count, address))
      return;

   struct rta_command *command = rta_batch_alloc(batch, sizeof(*command));

   *command = (struct rta_command){
      .state = batch->state,
      .attributes = batch->attributes,
      .attribute_count = batch->attribute_count,
      .index_size = packet->index_size,
      .indices = packet->indices,
      .index_limit = packet->index_limit,
      .constants = memcpy(rta_batch_alloc(batch, constant_size), packet->constants, constant_size),
      .constant_size = constant_size,
      .counters = find_counters(batch, packet),
   };

   if (packet->indirect)
      add_indirect(core, batch, command, packet);
   else
      add_range(core, batch, command, packet->range, 0);
}
