/* SPDX-License-Identifier: MIT */

/* The first half of a round: a task's way from its indices to the bins. */

#ifndef RTA_RASTER_GEOMETRY_H
#define RTA_RASTER_GEOMETRY_H

#include "setup.h"

#define RTA_TASK_WAVES (RTA_TASK_PRIMITIVES / RTA_WAVE_LANES)

/* A core's memory for one task. */
struct rta_task_memory {
   struct rta_assembly assembly;
   struct rta_vertices vertices;

   /* What a geometry shader takes and what it emits. */
   struct rta_vertex_rows shaded[RTA_TASK_WAVES];
   struct rta_vertex_rows emitted[RTA_TASK_WAVES];
   uint16_t strip_position[RTA_TASK_PRIMITIVES];
   uint16_t primitives[RTA_TASK_VERTICES];
   uint32_t primitive_id[RTA_TASK_PRIMITIVES];
};

/* geometry.c. The worker's bins must have room. */
void rta_task_bin(struct rta_worker *worker, const struct rta_task *task);

/* fetch.c: fills in a vertex shader's attributes. False means that the job has faulted. */
typedef bool rta_fetch_func(struct rta_core *core, const struct rta_task *task,
                            const uint32_t *vertices, const uint32_t *instances, uint32_t count,
                            struct rta_lanes *rows);
RTA_DECLARE_PATHS(rta_fetch_func, rta_fetch_attributes);

#endif
