/* SPDX-License-Identifier: MIT */

/* One core's state while a batch is open. It keeps the programs that it has checked and decoded. */

#ifndef RTA_RASTER_WORKER_H
#define RTA_RASTER_WORKER_H

#include "bin.h"

#define RTA_VERTEX_INPUT_ROWS   (RTA_INPUT_DATA + 4 * RTA_MAX_VERTEX_ATTRIBUTES)
#define RTA_GEOMETRY_INPUT_ROWS (RTA_INPUT_DATA + 4 * RTA_SLOT_COUNT * RTA_MAX_PRIMITIVE_VERTICES)

static_assert(RTA_OUTPUT_COUNT <= 4 * RTA_SLOT_COUNT, "all stages share the output window");

struct rta_worker {
   struct rta_machine machine;
   const struct rta_draw_batch *batch;

   /* By the shader's number: its one wave, and the command whose arguments that holds. */
   struct {
      struct rta_wave *wave;
      const struct rta_command *command;
   } shaders[RTA_MAX_BATCH_SHADERS];

   /* The windows of all stages. Rows are cleared before the first shader that can reach them. */
   uint32_t cleared_inputs;
   struct rta_lanes inputs[RTA_GEOMETRY_INPUT_ROWS];
   struct rta_vertex_rows outputs;

   struct rta_binner bins;
   struct rta_task_memory *geometry;
   struct rta_tile *tile;
};

/* NULL if the core has no part in the batch, or the job has faulted. */
struct rta_worker *rta_worker_get(struct rta_core *core, struct rta_draw_batch *batch);

/* Readies a shader's wave, and the machine, for a command. NULL if the machine has stopped. */
struct rta_wave *rta_worker_wave(struct rta_worker *worker, const struct rta_command *command,
                                 const struct rta_batch_shader *shader);

static inline void
rta_fill_row(struct rta_lanes *row, uint32_t value)
{
   for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane++)
      row->lane[lane] = value;
}

/* Gives all lanes one value of a system input, if the shader reads it. */
static inline void
rta_worker_set_input(struct rta_worker *worker, const struct rta_batch_shader *shader,
                     enum rta_input input, uint32_t value)
{
   if (shader->interface.inputs >> input & 1)
      rta_fill_row(&worker->inputs[input], value);
}

#endif
