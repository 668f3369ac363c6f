/* SPDX-License-Identifier: MIT */

/* A directory that holds the scene of one model. */

#ifndef RTA_SCENE_CACHE_H
#define RTA_SCENE_CACHE_H

#include "camera.h"
#include "scene.h"

struct rta_cache {
   const char *directory;
   const char *model_path;
   enum rta_up up; /* for load() */

   /* Reads the model as it is to be built. Called only to confirm a cache of version 1. */
   struct rta_asset (*load)(const struct rta_cache *cache);
};

/* Prints the time that it took; or returns NULL, after saying why if there is a cache. */
struct rta_scene *rta_cache_restore(struct rta_gpu *gpu, const struct rta_cache *cache);

/* Failure is a warning. */
void rta_cache_save(struct rta_gpu *gpu, const struct rta_cache *cache, struct rta_scene *scene,
                    const struct rta_sources *sources);

#endif
