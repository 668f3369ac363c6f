/* SPDX-License-Identifier: MIT */

#ifndef RTA_DEMOS_DEMO_SCENE_H
#define RTA_DEMOS_DEMO_SCENE_H

#include "scene/render.h"
#include "scene/view_options.h"

struct rta_demo_options {
   const char *model;
   const char *cache; /* a directory, or NULL */
   enum rta_render_mode mode;
   enum rta_up up;
   struct rta_camera_option camera;
};

/*
 * Gets a file ready to show, with a line on what was built or restored. A baked file is shown as it
 * is, and a model is set beside the cube. Gives the camera's first place too.
 */
const struct rta_renderer *
rta_demo_load(struct rta_gpu *gpu, const struct rta_demo_options *options, struct rta_orbit *orbit);

#endif
