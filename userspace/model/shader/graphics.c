/* SPDX-License-Identifier: MIT */

/* The instructions of geometry shaders, and the clock. */

#include "graphics.h"

static void
copy_vertex(const struct rta_wave *wave, unsigned lane, uint32_t place)
{
   const struct rta_lanes *from = wave->windows[RTA_WINDOW_OUTPUT].rows;
   struct rta_lanes *to = wave->sink->vertices[place / RTA_WAVE_LANES].rows;

   for (uint64_t slots = wave->program->interface.writes; slots; slots &= slots - 1) {
      const unsigned first = 4 * __builtin_ctzll(slots);

      for (unsigned row = first; row < first + 4; row++)
         to[row].lane[place % RTA_WAVE_LANES] = from[row].lane[lane];
   }
}

/* A malformed shader can activate any lane, also one that has no invocation. */
static const struct rta_op *
run_emit_vertex(struct rta_wave *wave, const struct rta_op *op)
{
   const uint32_t max_vertices = wave->program->interface.max_vertices;
   struct rta_vertex_sink *sink = wave->sink;

   rta_foreach_bit(lane, wave->active) {
      if (lane >= sink->lanes || sink->emitted[lane] == max_vertices)
         continue;

      const uint32_t place = sink->first + lane * max_vertices + sink->emitted[lane]++;

      sink->strip_position[place] = sink->strip_length[lane]++;
      copy_vertex(wave, lane, place);
   }
   return op + 1;
}

static const struct rta_op *
run_end_primitive(struct rta_wave *wave, const struct rta_op *op)
{
   rta_foreach_bit(lane, wave->active) {
      wave->sink->strip_length[lane] = 0;
   }
   return op + 1;
}

static const struct rta_op *
run_clock(struct rta_wave *wave, const struct rta_op *op)
{
   rta_set_lane_value(wave, op->operands, true, 0, rta_core_clock(wave->machine->core));
   return op + 1;
}

const rta_handler rta_graphics_handlers[RTA_ISA_OPCODE_COUNT] = {
   [RTA_ISA_EMIT_VERTEX] = run_emit_vertex,
   [RTA_ISA_END_PRIMITIVE] = run_end_primitive,
   [RTA_ISA_CLOCK] = run_clock,
};
