/* SPDX-License-Identifier: MIT */

/*
 * What the readers of all formats fill in: surfaces, which are polygons in double precision, and
 * placements of them. Triangles, normals and floats are made from those in one way for all.
 *
 * A reader refuses by name what changes the shape and it does not understand, and counts what it
 * leaves out. The wrappers of C++ libraries include this header too.
 */

#ifndef RTA_SCENE_READ_IMPORT_H
#define RTA_SCENE_READ_IMPORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "scene/left_out.h"

/* Vulkan's least limit on instances. It also ends the walk of a graph that multiplies itself. */
#define RTA_MAX_PLACEMENTS (1U << 24)

/* Of a hierarchy, so that walking it fits on the stack. */
#define RTA_MAX_NESTING 4096

/* Materials, as RTA_MATERIAL() packs them. */
#define RTA_PLAIN_MATERIAL 0xccdee8U
#define RTA_WHITE_MATERIAL 0xffffffU

struct rta_matrix {
   double m[3][4];
};

extern const struct rta_matrix rta_identity;

struct rta_vertex {
   double position[3];
   double normal[3]; /* zero if the file has none */
};

struct rta_surface;
struct rta_placement;
struct rta_sources;

struct rta_import {
   const char *path;
   struct rta_sources *sources;
   uint64_t *left_out; /* by enum rta_left_out */
   bool flat;          /* the format has facets, so no normals are made up */

   struct rta_surface *newest;
   struct rta_placement *placements;
   uint32_t placement_count;
};

/* Ends the program with "PATH: cannot read the model: ...". */
__attribute__((noreturn, format(printf, 2, 3))) void
rta_import_fail(const struct rta_import *import, const char *format, ...);

/* From a diffuse colour whose channels go from 0 to 1. */
uint32_t rta_import_material(const double colour[3]);

/* The import owns it. It is part of the model only where it is placed. */
struct rta_surface *rta_import_surface(struct rta_import *import, const char *name,
                                       uint32_t material);

/* Adds a polygon, which may be concave. One corner counts as a point, and two as a line. */
void rta_surface_add(struct rta_import *import, struct rta_surface *surface,
                     const struct rta_vertex *corners, size_t count);

/* Any transform will do, even one that flattens the surface. */
void rta_import_place(struct rta_import *import, struct rta_surface *surface,
                      const struct rta_matrix *transform);

/* The transform that applies inner first. */
struct rta_matrix rta_matrix_compose(const struct rta_matrix *outer,
                                     const struct rta_matrix *inner);

/* The normal keeps its direction, but not its length or its sign. */
struct rta_vertex rta_matrix_apply(const struct rta_matrix *matrix,
                                   const struct rta_vertex *vertex);

#endif
