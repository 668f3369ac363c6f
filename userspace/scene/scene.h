/* SPDX-License-Identifier: MIT */

/* A scene on the device, built from a model or restored from a file. */

#ifndef RTA_SCENE_H
#define RTA_SCENE_H

#include "asset.h"
#include "scene_file.h"

/* Told how much of a long job is done; may be NULL. */
typedef void rta_progress_func(const char *job, uint64_t done, uint64_t total);

struct rta_bake_options {
   enum rta_side side;
   uint32_t threads; /* that join a host build; 0 leaves it to the driver's own */
   rta_progress_func *progress;
};

/* The gpu owns it. */
struct rta_scene {
   struct rta_scene_tables tables;
   const struct rta_mapped_buffer *triangles; /* starts with a struct rta_scene_triangle for each */
   struct rta_accel **structures;             /* as the file's entries: the top level is last */
};

struct rta_scene *rta_scene_build(struct rta_gpu *gpu, const struct rta_asset *model,
                                  const struct rta_bake_options *options);

/* Whether a stored scene has the model's shape, as far as its tables tell. */
bool rta_scene_matches(const struct rta_scene_tables *tables, const struct rta_asset *model);

/* Writes the scene's file, whole or not at all. Returns NULL, or the reason why it could not. */
const char *rta_scene_save(struct rta_gpu *gpu, struct rta_scene *scene, enum rta_side side,
                           const char *path);

/* Checks a file and restores it. Returns when the device is done; or NULL and the first fault. */
struct rta_scene *rta_scene_restore(struct rta_gpu *gpu, const char *path,
                                    struct rta_scene_fault *fault);

/* The same, but a fault is fatal. */
struct rta_scene *rta_scene_open(struct rta_gpu *gpu, const char *path);

/* For building and restoring: a scene that has a header, room for its tables, and no more. */
struct rta_scene *rta_scene_create(struct rta_gpu *gpu, const struct rta_scene_header *header);

/* Prints a line such as "built 2 bottom levels ...". */
void rta_scene_report(const char *verb, const struct rta_scene *scene, double seconds);

static inline const struct rta_accel *
rta_scene_top(const struct rta_scene *scene)
{
   return scene->structures[scene->tables.header->mesh_count];
}

#endif
