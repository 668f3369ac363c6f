/* SPDX-License-Identifier: MIT */

/*
 * glTF 2.0. Jansson parses the JSON, and meshoptimizer and Draco decode compressed meshes.
 * tinygltf is not used, since it cannot open a file that meshoptimizer compressed.
 */

#ifndef RTA_SCENE_READ_GLTF_H
#define RTA_SCENE_READ_GLTF_H

#include <jansson.h>

#include "readers.h"

/* For a property that has no default. */
#define RTA_GLTF_REQUIRED SIZE_MAX

struct rta_gltf {
   struct rta_import *import;
   json_t *root;
   struct rta_bytes binary; /* a GLB file's chunk; it is the caller's */

   /* By index. Each is read or decompressed at its first use, and has no data until then. */
   struct rta_bytes *buffers, *views;
};

/* An accessor's elements, end to end, as the numbers that they stand for. */
struct rta_gltf_array {
   double *values; /* from malloc(); NULL if there is no such accessor */
   size_t count;
};

/* What a node does to the vertices of its mesh. */
struct rta_gltf_pose {
   const json_t *weights; /* of the morph targets; NULL for the mesh's own */
   struct rta_matrix *joints;
   size_t joint_count;        /* 0 without a skin */
   struct rta_matrix unbound; /* for a vertex of a skinned mesh that no joint holds */
};

/*
 * gltf_json.c. A property of the wrong type is fatal, and so is an index that names nothing.
 */

/* Returns false, with nothing to close, for version 1. */
bool rta_gltf_open(struct rta_gltf *gltf, struct rta_import *import, struct rta_bytes file);
void rta_gltf_close(struct rta_gltf *gltf);

/* NULL if the property is missing. The object may be NULL. */
const json_t *rta_gltf_get(const struct rta_gltf *gltf, const json_t *object, const char *key,
                           json_type type);
const char *rta_gltf_string(const struct rta_gltf *gltf, const json_t *object, const char *key,
                            const char *otherwise);
const json_t *rta_gltf_extension(const struct rta_gltf *gltf, const json_t *object,
                                 const char *name);
size_t rta_gltf_size(const struct rta_gltf *gltf, const json_t *object, const char *key,
                     size_t otherwise);

/* Leaves the numbers alone and returns false if the property is missing. */
bool rta_gltf_numbers(const struct rta_gltf *gltf, const json_t *object, const char *key,
                      double *numbers, size_t count);

/* Of a top-level array, such as "nodes". */
size_t rta_gltf_count(const struct rta_gltf *gltf, const char *array);
size_t rta_gltf_index(const struct rta_gltf *gltf, const char *array, const json_t *index);
const json_t *rta_gltf_item(const struct rta_gltf *gltf, const char *array, size_t index);

/* The item whose index is the object's property, or NULL if that is missing. */
const json_t *rta_gltf_follow(const struct rta_gltf *gltf, const json_t *object, const char *key,
                              const char *array);

/*
 * gltf_data.c
 */

/* The bytes of the buffer view that the object names. They stay the file's. */
struct rta_bytes rta_gltf_view(struct rta_gltf *gltf, const json_t *object);

/* Reads the accessor that the property names, whose elements must have this many components. */
struct rta_gltf_array rta_gltf_read(struct rta_gltf *gltf, const json_t *object, const char *key,
                                    size_t width);

/* Maps an accessor's integers to fractions, if it says so. */
void rta_gltf_normalize(const struct rta_gltf *gltf, const json_t *accessor, double *values,
                        size_t count);

/* The largest value of the accessor's type. */
double rta_gltf_largest(const struct rta_gltf *gltf, const json_t *accessor);

/*
 * gltf_mesh.c
 */

/* Returns a surface for each of the mesh's primitives, in an array from malloc(). */
struct rta_surface **rta_gltf_read_mesh(struct rta_gltf *gltf, size_t mesh,
                                        const struct rta_gltf_pose *pose);

#endif
