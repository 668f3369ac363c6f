/* SPDX-License-Identifier: MIT */

/* Seeded rays and geometry, and the shaders that trace an array of rays into an array of hits. */

#ifndef RTA_TESTS_RAYS_H
#define RTA_TESTS_RAYS_H

#include "vkapp/pipeline.h"

#define RTA_MISS UINT32_MAX

/* As in rays.glsl. */
struct rta_test_ray {
   struct rta_vec3 origin;
   float t_min;
   struct rta_vec3 direction;
   float t_max;
};

struct rta_test_hit {
   float t;
   uint32_t primitive; /* RTA_MISS, and the rest 0, for a miss */
   uint32_t geometry;
   uint32_t instance;
   uint32_t custom_index;
   uint32_t opaque; /* 0 if the shader had to confirm the hit */
   float u, v;
};

/* Uniform in [0, 2^32), [0, n), [low, high) and a box. */
uint32_t rta_random(uint64_t *seed);
uint32_t rta_random_below(uint64_t *seed, uint32_t n);
float rta_random_float(uint64_t *seed, float low, float high);
struct rta_vec3 rta_random_point(uint64_t *seed, struct rta_bounds bounds);

/* Inside [-1, 1] in each axis, with sides of up to this size. */
struct rta_bounds rta_random_box(uint64_t *seed, float size);

/* From and to random points of the bounds; the gpu owns the array. */
struct rta_test_ray *rta_random_rays(struct rta_gpu *gpu, uint64_t seed, struct rta_bounds bounds,
                                     uint32_t count);

/* Unindexed triangles of about this size, scattered through [-1, 1] in each axis. */
struct rta_mesh rta_random_mesh(struct rta_gpu *gpu, uint64_t seed, uint32_t triangles, float size);

#define RTA_UNIT_BOUNDS ((struct rta_bounds){{-1, -1, -1}, {1, 1, 1}})

/*
 * Finds each ray's closest hit with a ray query; the gpu owns the array. Every candidate is
 * accepted. A box is hit where the ray enters it, so the shader needs the boxes: they are indexed
 * by custom index plus primitive, and may be NULL if the scene has none.
 */
struct rta_test_hit *rta_trace_boxes(struct rta_gpu *gpu, const struct rta_accel *top,
                                     const struct rta_mapped_buffer *boxes,
                                     const struct rta_test_ray *rays, uint32_t count);
struct rta_test_hit *rta_trace(struct rta_gpu *gpu, const struct rta_accel *top,
                               const struct rta_test_ray *rays, uint32_t count);

#endif
