/* SPDX-License-Identifier: MIT */

/* Draws a scene on a polished floor, in sunlight. */

#ifndef RTA_SCENE_RENDER_H
#define RTA_SCENE_RENDER_H

#include "vkapp/pipeline.h"
#include "camera.h"
#include "scene.h"

#define RTA_MAX_RENDER_SAMPLES 256

/* The two that trace every ray give the same bytes. The hybrid draws what the eye sees. */
enum rta_render_mode {
   RTA_RENDER_QUERY,
   RTA_RENDER_PIPELINE,
   RTA_RENDER_HYBRID,
};

struct rta_render_view {
   uint32_t width, height;
   uint32_t samples; /* a pixel */
   bool bgra;        /* the order of a pixel's bytes, instead of RGBA */
   struct rta_orbit orbit;
};

#define RTA_DEFAULT_VIEW                                                                           \
   ((struct rta_render_view){.width = 800, .height = 600, .samples = 4, .orbit = RTA_DEFAULT_ORBIT})

struct rta_frame {
   const struct rta_mapped_buffer *pixels; /* sRGB; the gpu owns it */
   uint64_t rays;
   double seconds; /* that the device took */
};

struct rta_renderer;

/* Only the hybrid needs the model that the scene was built from, since a scene has no vertices. */
struct rta_renderer *rta_renderer_create(struct rta_gpu *gpu, const struct rta_scene *scene,
                                         enum rta_render_mode mode, const struct rta_asset *model);
struct rta_frame rta_render(struct rta_gpu *gpu, const struct rta_renderer *renderer,
                            const struct rta_render_view *view, rta_progress_func *progress);

/* Writes RGBA pixels, whose alpha is dropped. Failure is fatal, and leaves no partial file. */
void rta_png_write(const char *path, const void *pixels, uint32_t width, uint32_t height);

#endif
