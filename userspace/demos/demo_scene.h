/* SPDX-License-Identifier: MIT */

#ifndef RTA_DEMOS_DEMO_SCENE_H
#define RTA_DEMOS_DEMO_SCENE_H

#include "scene/scene.h"

/*
 * The scene to show for a file, with a line on what was built or restored. A baked file is shown
 * as it is, and a model is set beside the cube. The cache directory may be NULL.
 */
struct rta_scene *rta_demo_scene_load(struct rta_gpu *gpu, const char *path,
                                      const char *cache_directory);

#endif
