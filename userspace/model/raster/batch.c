/* SPDX-License-Identifier: MIT */

/* Opens, draws and closes batches. */

#include "geometry.h"
#include "tile.h"

#define COMMAND_MEMORY (2U << 20)

/* More than one packet allocates: its command, constants, state, attributes and counters. */
#define PACKET_MEMORY 8192U

static_assert(sizeof(struct rta_command) + RTA_MAX_CONSTANTS_SIZE +
                    sizeof(struct rta_raster_state) +
                    RTA_MAX_VERTEX_ATTRIBUTES * sizeof(struct rta_vertex_attribute) +
                    sizeof(struct rta_counters) <
                 PACKET_MEMORY / 2,
              "with room for alignment");

#define MAX_SHADER_MEMORY (32U << 20)
#define SHADERS_PER_DRAW  3

void *
rta_batch_alloc(struct rta_draw_batch *batch, size_t size)
{
   void *memory = batch->free;

   size = rta_align(size, sizeof(uint64_t));
   assert(size <= batch->free_size);
   batch->free += size;
   batch->free_size -= size;
   return memory;
}

static void
bin_tasks(struct rta_core *core, void *data)
{
   struct rta_draw_batch *batch = data;
   struct rta_worker *worker = rta_worker_get(core, batch);

   while (worker && rta_binner_has_room(&worker->bins) && rta_machine_poll(&worker->machine)) {
      const uint32_t task = atomic_fetch_add_explicit(&batch->next, 1, memory_order_relaxed);

      if (task >= batch->task_count)
         break;
      rta_task_bin(worker, &batch->tasks[task]);
   }
}

/* The second half of a round. */
struct round {
   struct rta_draw_batch *batch;
   struct rta_round bins;
};

static void
draw_bins(struct rta_core *core, void *data)
{
   struct round *round = data;
   struct rta_draw_batch *batch = round->batch;
   struct rta_worker *worker = rta_worker_get(core, batch);

   while (worker && !worker->machine.stopped) {
      const uint32_t bin = atomic_fetch_add_explicit(&batch->next, 1, memory_order_relaxed);

      if (bin >= batch->bins)
         break;
      rta_bin_draw(worker, &round->bins, bin);
   }
}

/* Any core may take a seat, so on a card with too many, all are offered one. */
static bool
share(struct rta_core *core, uint32_t items, void (*work)(struct rta_core *core, void *data),
      void *data)
{
   const uint32_t cores = rta_core_count(core);

   rta_core_parallel(core, items > 1 && cores > RTA_MAX_RASTER_CORES ? cores : items, work, data);
   return rta_core_poll(core) != RTA_POLL_STOP;
}

static bool
draw_round(struct rta_core *core, struct rta_draw_batch *batch)
{
   struct round round = {batch, {.first_layer = UINT32_MAX}};
   uint32_t filled = 0;

   for (unsigned i = 0; i < RTA_MAX_RASTER_CORES; i++) {
      const struct rta_binner *bins = batch->workers[i] ? &batch->workers[i]->bins : NULL;

      if (bins && bins->filled) {
         round.bins.cores[round.bins.count++] = bins;
         round.bins.first_layer = RTA_MIN(round.bins.first_layer, bins->first_layer);
         round.bins.last_layer = RTA_MAX(round.bins.last_layer, bins->last_layer);
         filled = RTA_MAX(filled, bins->filled);
      }
   }

   atomic_store(&batch->next, 0);
   const bool running = !filled || share(core, filled, draw_bins, &round);

   for (unsigned i = 0; i < RTA_MAX_RASTER_CORES; i++) {
      if (batch->workers[i])
         rta_binner_empty(&batch->workers[i]->bins, batch);
   }
   return running;
}

/* Cores take tasks in order and finish each, so those that a round has binned have no gap. */
static bool
draw_tasks(struct rta_core *core, struct rta_draw_batch *batch)
{
   for (uint32_t done = 0; done < batch->task_count;) {
      atomic_store(&batch->next, done);
      if (!share(core, batch->task_count - done, bin_tasks, batch))
         return false;

      done = atomic_load(&batch->next);
      if (!draw_round(core, batch))
         return false;
   }
   batch->task_count = 0;
   return true;
}

bool
rta_batch_add_task(struct rta_core *core, struct rta_draw_batch *batch, const struct rta_task *task)
{
   if (batch->task_count == RTA_MAX_BATCH_TASKS && !draw_tasks(core, batch))
      return false;

   batch->tasks[batch->task_count++] = *task;
   return true;
}

static bool
write_counters(struct rta_core *core, const struct rta_counters *counters)
{
   for (unsigned i = 0; i < RTA_STATISTIC_COUNT && counters->statistics_address; i++) {
      if (!rta_core_add(core, counters->statistics_address + i * sizeof(uint64_t),
                        counters->statistics[i]))
         return false;
   }
   return !counters->occlusion_address ||
          rta_core_add(core, counters->occlusion_address, counters->samples);
}

void
rta_raster_finish(struct rta_core *core, struct rta_draw_batch **open)
{
   struct rta_draw_batch *batch = *open;

   if (!batch)
      return;

   bool running = rta_core_poll(core) != RTA_POLL_STOP && draw_tasks(core, batch);

   for (const struct rta_counters *counters = batch->counters; counters && running;
        counters = counters->next)
      running = write_counters(core, counters);

   for (unsigned i = 0; i < RTA_MAX_RASTER_CORES; i++) {
      if (batch->workers[i])
         rta_machine_finish(&batch->workers[i]->machine);
   }
   *open = NULL;
}

static struct rta_draw_batch *
open_batch(struct rta_core *core, uint64_t target, uint64_t packet_address)
{
   struct rta_draw_batch *batch =
      rta_core_arena(core, RTA_ARENA_RASTER_BATCH, sizeof(*batch) + COMMAND_MEMORY);

   if (!batch)
      return NULL;

   memset(batch, 0, offsetof(struct rta_draw_batch, shaders));
   memset(batch->workers, 0, sizeof(batch->workers));
   batch->task_count = 0;
   batch->target_address = target;
   batch->free = (uint8_t *)(batch + 1);
   batch->free_size = COMMAND_MEMORY;
   return rta_target_load(core, batch, packet_address) ? batch : NULL;
}

static bool
is_full(const struct rta_draw_batch *batch)
{
   return batch->free_size < PACKET_MEMORY || batch->shader_memory > MAX_SHADER_MEMORY ||
          batch->shader_count + SHADERS_PER_DRAW > RTA_MAX_BATCH_SHADERS;
}

void
rta_raster_execute(struct rta_core *core, struct rta_draw_batch **batch,
                   const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_draw *draw = (const void *)packet;
   const struct rta_packet_clear *clear = (const void *)packet;
   const uint64_t target = packet->opcode == RTA_OP_DRAW ? draw->target : clear->target;

   if (*batch && ((*batch)->target_address != target || is_full(*batch))) {
      rta_raster_finish(core, batch);
      if (rta_core_poll(core) == RTA_POLL_STOP)
         return;
   }
   if (!*batch)
      *batch = open_batch(core, target, address);
   if (!*batch)
      return;

   if (packet->opcode == RTA_OP_DRAW)
      rta_draw_add(core, *batch, draw, address);
   else
      rta_clear_add(core, *batch, clear, address);
}
