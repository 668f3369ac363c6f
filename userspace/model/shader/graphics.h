/* SPDX-License-Identifier: MIT */

/* What the raster unit gives a wave, beside its windows of inputs and outputs. */

#ifndef RTA_GRAPHICS_H
#define RTA_GRAPHICS_H

#include "wave.h"

#define RTA_WAVE_QUADS (RTA_WAVE_LANES / 4)

/* Each vertex is the slots that the fragment shader reads. The first is the provoking one. */
struct rta_primitive {
   const float *vertices[3];
};

/* The outputs of 64 vertices, laid out as RTA_WINDOW_OUTPUT is. */
struct rta_vertex_rows {
   struct rta_lanes rows[4 * RTA_SLOT_COUNT];
};

/* Takes what a geometry shader emits. Lane i owns max_vertices places from i * max_vertices on. */
struct rta_vertex_sink {
   struct rta_vertex_rows *vertices;
   uint16_t *strip_position; /* of each vertex: how many came before it in its strip */
   uint32_t first;           /* is added to every place */
   uint32_t lanes;           /* that own places */
   uint16_t emitted[RTA_WAVE_LANES];
   uint16_t strip_length[RTA_WAVE_LANES];
};

#endif
