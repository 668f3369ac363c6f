/* SPDX-License-Identifier: MIT */

#include "geometry.h"
#include "tile.h"

/* Most of it is for the worst case, and is never touched. The bins' memory follows. */
struct worker_memory {
   struct rta_worker worker;
   struct rta_task_memory geometry;
   struct rta_tile tile;
};

struct rta_worker *
rta_worker_get(struct rta_core *core, struct rta_draw_batch *batch)
{
   const uint32_t index = rta_core_index(core);

   if (index >= RTA_MAX_RASTER_CORES)
      return NULL;
   if (batch->workers[index])
      return batch->workers[index];

   const uint32_t bins_size = rta_binner_size(rta_core_count(core));
   struct worker_memory *memory =
      rta_core_arena(core, RTA_ARENA_RASTER_WORKER, sizeof(*memory) + bins_size);

   if (!memory || !rta_machine_init(&memory->worker.machine, core, NULL, 0))
      return NULL;

   struct rta_worker *worker = &memory->worker;

   worker->batch = batch;
   worker->cleared_inputs = 0;
   worker->geometry = &memory->geometry;
   worker->tile = &memory->tile;
   memset(worker->shaders, 0, sizeof(worker->shaders));
   memset(&worker->outputs, 0, sizeof(worker->outputs));
   rta_binner_init(&worker->bins, batch, memory + 1, bins_size);
   rta_tile_init(worker->tile, worker);
   batch->workers[index] = worker;
   return worker;
}

static uint32_t
input_rows(const struct rta_batch_shader *shader)
{
   const uint64_t attributes = shader->interface.reads;

   if (shader->header.stage == RTA_STAGE_GEOMETRY)
      return RTA_GEOMETRY_INPUT_ROWS;
   if (shader->header.stage == RTA_STAGE_VERTEX && attributes)
      return RTA_INPUT_DATA + 4 * (64 - __builtin_clzll(attributes));
   return RTA_INPUT_DATA;
}

static struct rta_wave *
create_wave(struct rta_worker *worker, const struct rta_batch_shader *shader)
{
   struct rta_program *program = rta_raster_program_load(&worker->machine, shader->address,
                                                         &shader->header, &shader->interface);
   struct rta_wave *wave = program ? rta_wave_create(&worker->machine, program) : NULL;
   const uint32_t rows = input_rows(shader);

   if (!wave)
      return NULL;

   for (; worker->cleared_inputs < rows; worker->cleared_inputs++)
      rta_fill_row(&worker->inputs[worker->cleared_inputs], 0);

   wave->windows[RTA_WINDOW_INPUT] = (struct rta_private){worker->inputs, rows * sizeof(uint32_t)};
   wave->windows[RTA_WINDOW_OUTPUT] =
      (struct rta_private){worker->outputs.rows, sizeof(worker->outputs) / RTA_WAVE_LANES};
   return wave;
}

struct rta_wave *
rta_worker_wave(struct rta_worker *worker, const struct rta_command *command,
                const struct rta_batch_shader *shader)
{
   struct rta_wave **wave = &worker->shaders[shader->number].wave;

   worker->machine.arguments = command->constants;
   worker->machine.argument_size = command->constant_size;

   if (!*wave)
      *wave = create_wave(worker, shader);
   else if (worker->shaders[shader->number].command != command)
      rta_wave_set_arguments(*wave);

   worker->shaders[shader->number].command = command;
   return *wave;
}
