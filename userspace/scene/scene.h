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
   uint32_t threads;  /* that join a host build; 0 leaves it to the driver's own */
   bool list_sources; /* for a cache, so that it can tell when it is stale */
   rta_progress_func *progress;
};

/* The gpu owns it. */
struct rta_scene {
   struct rta_bytes file; /* after a build, only the tables until rta_scene_serialize() */
   struct rta_scene_tables tables;
   struct rta_accel **structures; /* as the file's entries: the top level is last */
};

struct rta_scene *rta_scene_build(struct rta_gpu *gpu, const struct rta_asset *model,
                                  const struct rta_bake_options *options);

/* Whether a stored scene has the model's shape, as far as its tables tell. */
bool rta_scene_matches(const struct rta_scene_tables *tables, const struct rta_asset *model);

/* Completes the file of a scene that was built. */
void rta_scene_serialize(struct rta_gpu *gpu, struct rta_scene *scene, enum rta_side side);

/* Takes over a file that has passed rta_scene_file_check(). */
struct rta_scene *rta_scene_restore(struct rta_gpu *gpu, struct rta_bytes file);

/* Checks and restores a file that was read from the path. A fault is fatal. */
struct rta_scene *rta_scene_open(struct rta_gpu *gpu, const char *path, struct rta_bytes file);

/* Prints a line such as "built 2 bottom levels ...". */
void rta_scene_report(const char *verb, const struct rta_scene *scene, double seconds);

static inline const struct rta_accel *
rta_scene_top(const struct rta_scene *scene)
{
   return scene->structures[scene->tables.header->mesh_count];
}

#endif
