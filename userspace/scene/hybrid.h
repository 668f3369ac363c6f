/* SPDX-License-Identifier: MIT */

/* The renderer that draws triangles, and traces only what a fragment's surface sees. */

#ifndef RTA_SCENE_HYBRID_H
#define RTA_SCENE_HYBRID_H

#include "shader_view.h"

struct rta_hybrid;

struct rta_hybrid *rta_hybrid_create(struct rta_gpu *gpu, const struct rta_scene *scene,
                                     const struct rta_asset *model);

/* Draws the view's rows into the frame's pixels, and adds to its rays and seconds. */
void rta_hybrid_draw(struct rta_gpu *gpu, const struct rta_hybrid *hybrid,
                     struct rta_bindings bindings, const struct rta_shader_view *view,
                     struct rta_frame *frame);

#endif
