/* SPDX-License-Identifier: MIT */

/* The input assembler: from a task's indices to its primitives, and the vertices that they share.
 */

#ifndef RTA_RASTER_ASSEMBLE_H
#define RTA_RASTER_ASSEMBLE_H

#include "model/shader/wave.h"

#include "batch.h"

#define RTA_TASK_VERTICES (3 * RTA_TASK_PRIMITIVES)

#define RTA_VERTEX_CACHE_SIZE 4096

static_assert(RTA_TASK_VERTICES <= RTA_VERTEX_CACHE_SIZE, "an entry can name any vertex");
static_assert(RTA_MAX_PRIMITIVE_VERTICES * RTA_TASK_GEOMETRY_INPUTS <= RTA_TASK_PRIMITIVES,
              "a geometry shader's inputs fit where its outputs would");

struct rta_topology_info {
   uint8_t vertices; /* of a primitive, with those that are only adjacent */
   uint8_t corners;  /* without them */
   uint8_t step;     /* positions from one primitive to the next */
};

extern const struct rta_topology_info rta_topologies[RTA_TOPOLOGY_COUNT];

struct rta_assembly {
   uint32_t vertex_count;
   uint32_t primitive_count;
   uint32_t corners;        /* of each primitive; adjacent vertices count for a geometry shader */
   uint32_t input_vertices; /* for the statistics: the positions that are not restarts */

   alignas(RTA_SCALAR_SIZE) uint32_t vertex[RTA_VERTEX_CACHE_SIZE];
   alignas(RTA_SCALAR_SIZE) uint32_t instance[RTA_TASK_VERTICES];

   /* Each primitive's vertices, as indices into the arrays above. */
   uint16_t primitives[RTA_TASK_VERTICES];
   uint32_t primitive_id[RTA_TASK_PRIMITIVES];

   /* Where an index was last put. An entry is checked before it is used, and so never cleared. */
   uint16_t cache[RTA_VERTEX_CACHE_SIZE];
};

/* Here and below, false means that the job has faulted. */
bool rta_assemble(struct rta_core *core, const struct rta_task *task,
                  struct rta_assembly *assembly);

/* Moves a task's start past its positions. */
bool rta_task_skip(struct rta_core *core, struct rta_task *task);

#endif
