/* SPDX-License-Identifier: MIT */

/* The workloads of the drawing rows. Each gives the same picture on any device. */

#ifndef RTA_BENCH_DRAW_H
#define RTA_BENCH_DRAW_H

#include "vkapp/draw.h"
#include "bench.h"

#define RTA_CANVAS ((VkExtent2D){1280, 720})

struct rta_drawing {
   struct rta_runner runner;
   struct rta_image_2d target; /* four bytes a pixel: blue, green, red and alpha */
};

/* A set with one texture, and a layout that has it and the push constants. */
struct rta_texture_binding {
   VkPipelineLayout layout;
   VkDescriptorSet set;
};

/* With a target, the set is for a compute shader, and has that as a storage image at binding 1. */
struct rta_texture_binding rta_bind_texture(struct rta_gpu *gpu, struct rta_image_2d texture,
                                            const struct rta_image_2d *target);

/* Records a frame. The mesh and the cubes come `times` as many; the others take no notice. */
typedef struct rta_drawing rta_workload(struct rta_gpu *gpu, uint32_t times);

/* Trilinear and repeating. The gpu owns it. */
VkSampler rta_linear_sampler(struct rta_gpu *gpu);

rta_workload rta_draw_blit, rta_draw_overlay, rta_draw_tone_map, rta_draw_mesh, rta_draw_cubes;

/* The same rays, from a fragment shader and from a compute shader. */
void rta_draw_shadows(struct rta_gpu *gpu, struct rta_drawing *fragment,
                      struct rta_drawing *compute);

#endif
