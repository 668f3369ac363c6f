/* SPDX-License-Identifier: MIT */

/* Runs a task's vertex and geometry shaders. */

#include "geometry.h"

static bool
run_lanes(struct rta_wave *wave, uint32_t count)
{
   wave->active = count < RTA_WAVE_LANES ? (1ULL << count) - 1 : RTA_ALL_LANES;
   return rta_wave_run(wave, wave->program->ops);
}

static bool
rasterizes(const struct rta_raster_state *state)
{
   return !(state->given.flags & RTA_DRAW_DISCARD);
}

static void
begin_vertices(struct rta_worker *worker, const struct rta_task *task, uint32_t count)
{
   struct rta_vertices *vertices = &worker->geometry->vertices;

   vertices->stride = 4 * __builtin_popcountll(task->command->state->varyings);
   vertices->varyings = rta_binner_begin(
      &worker->bins, task, rta_align(count, RTA_VERTEX_GROUP) * vertices->stride * sizeof(float));
}

/* A slot that is not written reads as zero. */
static void
copy_slots(struct rta_vertex_rows *to, const struct rta_vertex_rows *from, uint64_t wanted,
           uint64_t written)
{
   for (; wanted; wanted &= wanted - 1) {
      const size_t slot = __builtin_ctzll(wanted);

      if (written >> slot & 1)
         memcpy(&to->rows[4 * slot], &from->rows[4 * slot], 4 * RTA_VECTOR_SIZE);
      else
         memset(&to->rows[4 * slot], 0, 4 * RTA_VECTOR_SIZE);
   }
}

static void
set_lanes(struct rta_worker *worker, const struct rta_batch_shader *shader, enum rta_input input,
          const uint32_t *values, uint32_t count)
{
   if (shader->interface.inputs >> input & 1)
      memcpy(worker->inputs[input].lane, values, count * sizeof(*values));
}

static bool
shade_vertices(struct rta_worker *worker, const struct rta_task *task)
{
   const struct rta_raster_state *state = task->command->state;
   const struct rta_batch_shader *shader = state->vertex;
   struct rta_task_memory *geometry = worker->geometry;
   const struct rta_assembly *assembly = &geometry->assembly;
   struct rta_wave *wave = rta_worker_wave(worker, task->command, shader);
   rta_fetch_func *fetch = RTA_BEST_PATH(rta_fetch_attributes);
   rta_project_func *project = RTA_BEST_PATH(rta_project);

   if (!wave)
      return false;

   rta_worker_set_input(worker, shader, RTA_INPUT_VIEW, task->view);
   rta_worker_set_input(worker, shader, RTA_INPUT_DRAW, task->draw);
   rta_worker_set_input(worker, shader, RTA_INPUT_FIRST_INSTANCE, task->range.first_instance);
   rta_worker_set_input(worker, shader, RTA_INPUT_FIRST_VERTEX,
                        task->command->index_size ? (uint32_t)task->range.vertex_offset
                                                  : task->range.first);

   for (uint32_t first = 0; first < assembly->vertex_count; first += RTA_WAVE_LANES) {
      const uint32_t count = RTA_MIN(assembly->vertex_count - first, RTA_WAVE_LANES);

      set_lanes(worker, shader, RTA_INPUT_VERTEX, assembly->vertex + first, count);
      set_lanes(worker, shader, RTA_INPUT_INSTANCE, assembly->instance + first, count);
      if (!fetch(worker->machine.core, task, assembly->vertex + first, assembly->instance + first,
                 count, worker->inputs + RTA_INPUT_DATA) ||
          !run_lanes(wave, count))
         return false;

      if (state->geometry) {
         copy_slots(&geometry->shaded[first / RTA_WAVE_LANES], &worker->outputs,
                    state->geometry->interface.reads, shader->interface.writes);
      } else if (rasterizes(state)) {
         project(state, worker->outputs.rows, first, count, &geometry->vertices);
      }
   }
   return true;
}

/* A run is one invocation for one primitive. The runs of a primitive are neighbours. */
static void
load_run(struct rta_worker *worker, const struct rta_task *task, uint32_t run, unsigned lane)
{
   const struct rta_task_memory *geometry = worker->geometry;
   const struct rta_assembly *assembly = &geometry->assembly;
   const uint32_t primitive = run / task->invocations;

   worker->inputs[RTA_INPUT_PRIMITIVE].lane[lane] = assembly->primitive_id[primitive];
   worker->inputs[RTA_INPUT_INVOCATION].lane[lane] =
      task->first_invocation + run % task->invocations;

   for (size_t corner = 0; corner < assembly->corners; corner++) {
      const uint32_t vertex = assembly->primitives[(size_t)primitive * assembly->corners + corner];
      const struct rta_lanes *from = geometry->shaded[vertex / RTA_WAVE_LANES].rows;
      struct rta_lanes *to = worker->inputs + RTA_INPUT_DATA + corner * 4 * RTA_SLOT_COUNT;

      for (uint64_t slots = task->command->state->geometry->interface.reads; slots;
           slots &= slots - 1) {
         const unsigned first = 4 * __builtin_ctzll(slots);

         for (unsigned row = first; row < first + 4; row++)
            to[row].lane[lane] = from[row].lane[vertex % RTA_WAVE_LANES];
      }
   }
}

/* Appends the primitives of one lane's strips, and returns the new count. */
static uint32_t
assemble_strips(struct rta_task_memory *geometry, const struct rta_shader_interface *interface,
                uint32_t first, uint32_t emitted, uint32_t id, uint32_t count)
{
   const uint32_t corners = interface->output_vertices;

   for (uint32_t last = first; last < first + emitted; last++) {
      const uint32_t position = geometry->strip_position[last];
      uint16_t *primitive = geometry->primitives + (size_t)count * corners;

      if (position + 1 < corners)
         continue;

      for (uint32_t i = 0; i < corners; i++)
         primitive[i] = last + 1 - corners + i;
      if (corners == 3 && position % 2) {
         primitive[1] = last;
         primitive[2] = last - 1;
      }
      geometry->primitive_id[count++] = id;
   }
   return count;
}

/*
 * The places that no vertex is emitted to are projected with the rest. They may hold another
 * client's data, but no primitive names them.
 */
static void
bin_emitted(struct rta_worker *worker, const struct rta_task *task, uint32_t places,
            uint32_t primitives)
{
   const struct rta_raster_state *state = task->command->state;
   struct rta_task_memory *geometry = worker->geometry;
   rta_project_func *project = RTA_BEST_PATH(rta_project);

   begin_vertices(worker, task, places);
   for (uint32_t first = 0; first < places; first += RTA_WAVE_LANES) {
      project(state, geometry->emitted[first / RTA_WAVE_LANES].rows, first,
              RTA_MIN(places - first, RTA_WAVE_LANES), &geometry->vertices);
   }
   rta_setup(worker, task, &geometry->vertices, geometry->primitives, geometry->primitive_id,
             state->last->output_vertices, primitives);
}

static void
run_geometry_shader(struct rta_worker *worker, const struct rta_task *task)
{
   const struct rta_batch_shader *shader = task->command->state->geometry;
   const uint32_t max_vertices = shader->interface.max_vertices;
   struct rta_task_memory *geometry = worker->geometry;
   const uint32_t runs = geometry->assembly.primitive_count * task->invocations;
   struct rta_wave *wave = rta_worker_wave(worker, task->command, shader);
   uint32_t primitives = 0;

   if (!wave)
      return;

   rta_worker_set_input(worker, shader, RTA_INPUT_VIEW, task->view);
   for (uint32_t first = 0; first < runs; first += RTA_WAVE_LANES) {
      struct rta_vertex_sink sink = {geometry->emitted, geometry->strip_position,
                                     first * max_vertices, RTA_MIN(runs - first, RTA_WAVE_LANES)};

      for (unsigned lane = 0; lane < sink.lanes; lane++)
         load_run(worker, task, first + lane, lane);

      wave->sink = &sink;
      const bool running = run_lanes(wave, sink.lanes);
      wave->sink = NULL;
      if (!running)
         return;

      for (uint32_t run = first; run < first + sink.lanes; run++) {
         primitives = assemble_strips(
            geometry, &shader->interface, run * max_vertices, sink.emitted[run - first],
            geometry->assembly.primitive_id[run / task->invocations], primitives);
      }
   }

   rta_count(task->command, RTA_STATISTIC_GEOMETRY_INVOCATIONS, runs);
   rta_count(task->command, RTA_STATISTIC_GEOMETRY_PRIMITIVES, primitives);
   if (rasterizes(task->command->state))
      bin_emitted(worker, task, runs * max_vertices, primitives);
}

void
rta_task_bin(struct rta_worker *worker, const struct rta_task *task)
{
   const struct rta_command *command = task->command;
   struct rta_task_memory *geometry = worker->geometry;
   const struct rta_assembly *assembly = &geometry->assembly;

   if (command->clear) {
      rta_setup_clear(worker, task);
      return;
   }
   if (!rta_assemble(worker->machine.core, task, &geometry->assembly))
      return;

   if (task->first_invocation == 0) {
      rta_count(command, RTA_STATISTIC_INPUT_VERTICES, assembly->input_vertices);
      rta_count(command, RTA_STATISTIC_INPUT_PRIMITIVES, assembly->primitive_count);
   }
   rta_count(command, RTA_STATISTIC_VERTEX_INVOCATIONS, assembly->vertex_count);

   if (command->state->geometry) {
      if (shade_vertices(worker, task))
         run_geometry_shader(worker, task);
      return;
   }

   begin_vertices(worker, task, assembly->vertex_count);
   if (shade_vertices(worker, task) && rasterizes(command->state)) {
      rta_setup(worker, task, &geometry->vertices, assembly->primitives, assembly->primitive_id,
                assembly->corners, assembly->primitive_count);
   }
}
