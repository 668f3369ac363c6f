/* SPDX-License-Identifier: MIT */

/* From shaded vertices to triangles in bins: projection, clipping, culling and set-up. */

#ifndef RTA_RASTER_SETUP_H
#define RTA_RASTER_SETUP_H

#include "assemble.h"
#include "worker.h"

#define RTA_SUBPIXELS (1 << RTA_SUBPIXEL_BITS)

/*
 * Polygons are not clipped at the sides of the viewport, which is a scissor for them, but only
 * where they would leave the guard band. That leaves room for the widest line. A vertex asks for
 * clipping well before it gets there, so that rounding cannot make two neighbours disagree.
 */
#define RTA_CLIP_MIN    (RTA_GUARD_MIN + RTA_MAX_POINT_SIZE)
#define RTA_CLIP_MAX    (RTA_GUARD_MAX - RTA_MAX_POINT_SIZE)
#define RTA_CLIP_MARGIN 1024

/* Each plane can add a vertex: four of the guard band, near, far, and the clip distances. */
#define RTA_MAX_POLYGON (3 + 6 + RTA_MAX_CLIP_DISTANCES)

/* The planes that a vertex lies outside of. */
enum rta_outcode {
   RTA_OUT_LEFT = 1 << 0,
   RTA_OUT_RIGHT = 1 << 1,
   RTA_OUT_TOP = 1 << 2,
   RTA_OUT_BOTTOM = 1 << 3,
   RTA_OUT_NEAR = 1 << 4,
   RTA_OUT_FAR = 1 << 5,
   RTA_OUT_GUARD = 1 << 6,      /* any side of the band; its window coordinates are not valid */
   RTA_OUT_NOT_FINITE = 1 << 7, /* its primitives are dropped */
   RTA_OUT_CLIP_DISTANCE = 1 << 8,
   RTA_OUT_CULL_DISTANCE = RTA_OUT_CLIP_DISTANCE << RTA_MAX_CLIP_DISTANCES,

   RTA_OUT_SIDES = RTA_OUT_LEFT | RTA_OUT_RIGHT | RTA_OUT_TOP | RTA_OUT_BOTTOM,
   RTA_OUT_CLIPPED = (RTA_OUT_CULL_DISTANCE - 1) & ~RTA_OUT_SIDES,
};

/* Varyings are stored a host vector of vertices at a time, which is at most this many. */
#define RTA_VERTEX_GROUP (RTA_SCALAR_SIZE / sizeof(float))

/* A task's vertices after the last shader. */
struct rta_vertices {
   alignas(RTA_SCALAR_SIZE) uint32_t outcode[RTA_TASK_VERTICES];
   int32_t x[RTA_TASK_VERTICES], y[RTA_TASK_VERTICES]; /* in subpixels */
   float z[RTA_TASK_VERTICES], q[RTA_TASK_VERTICES];   /* q is one over w */
   float clip[4][RTA_TASK_VERTICES];
   float distance[RTA_MAX_CLIP_DISTANCES][RTA_TASK_VERTICES];
   uint32_t special[RTA_SPECIAL_PRIMITIVE + 1][RTA_TASK_VERTICES]; /* those that are written */

   float *varyings; /* in the bins' memory */
   uint32_t stride; /* floats */
};

/* project.c: takes `count` vertices from a shader's outputs, to places from `first` on. */
typedef void rta_project_func(const struct rta_raster_state *state, const struct rta_lanes *outputs,
                              uint32_t first, uint32_t count, struct rta_vertices *vertices);
RTA_DECLARE_PATHS(rta_project_func, rta_project);

/* A point of a primitive in the window. */
struct rta_corner {
   rta_f4 planes; /* enum rta_plane */
   int32_t x, y;
};

/* What weighs the vertices of a primitive so as to give one of them. */
static inline struct rta_corner
rta_vertex_corner(const struct rta_vertices *vertices, uint32_t vertex, unsigned which)
{
   const float q = vertices->q[vertex];

   return (struct rta_corner){{vertices->z[vertex], q, which == 1 ? q : 0, which == 2 ? q : 0},
                              vertices->x[vertex],
                              vertices->y[vertex]};
}

/* clip.c. Both return the number of corners that are left, which may be 0. */
unsigned rta_clip_triangle(const struct rta_raster_state *state,
                           const struct rta_vertices *vertices, const uint16_t primitive[3],
                           struct rta_corner corners[RTA_MAX_POLYGON]);

/* The line runs between two vertices of the primitive. */
unsigned rta_clip_line(const struct rta_raster_state *state, const struct rta_vertices *vertices,
                       const uint16_t *primitive, unsigned from, unsigned to,
                       struct rta_corner corners[2]);

/* setup.c: bins `count` primitives, of 1 to 3 vertices each. */
void rta_setup(struct rta_worker *worker, const struct rta_task *task,
               const struct rta_vertices *vertices, const uint16_t *primitives, const uint32_t *ids,
               unsigned corners, uint32_t count);
void rta_setup_clear(struct rta_worker *worker, const struct rta_task *task);

#endif
