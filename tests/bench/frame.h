/* SPDX-License-Identifier: MIT */

/* The frame rows: small renderers, run as shaders and as C with Embree. */

#ifndef RTA_BENCH_FRAME_H
#define RTA_BENCH_FRAME_H

#include "bench.h"
#include "shaders/frame_shared.glsl"

#define RTA_FRAME_MAX_OBJECTS  64
#define RTA_FRAME_TEXTURE_SIDE 512

/* As Attributes in frame_scene.glsl. */
struct rta_frame_attributes {
   _Alignas(16) struct rta_vec3 normal;
   float u, v;
};
static_assert(sizeof(struct rta_frame_attributes) == 32, "std430");

struct rta_frame_object {
   struct rta_mesh mesh;
   struct rta_frame_attributes *attributes; /* for each vertex */
   struct rta_vec3 colour;
   uint32_t material;
};

struct rta_sphere {
   struct rta_vec3 centre;
   float radius;
};

/* It has objects or spheres. The gpu owns it and its arrays. */
struct rta_frame_scene {
   struct rta_frame_object objects[RTA_FRAME_MAX_OBJECTS];
   uint32_t object_count;
   bool alpha_tested;
   struct rta_sphere *spheres;
   uint32_t sphere_count;
   uint8_t texels[RTA_FRAME_TEXTURE_SIDE][RTA_FRAME_TEXTURE_SIDE][4];
};

/* As the shaders' push constants. */
struct rta_frame {
   uint32_t kind; /* FRAME_* */
   uint32_t side; /* a multiple of 8 */
   uint32_t bounces;
};

/*
 * frame_scenes.c
 */

struct rta_frame_scene *rta_bare_hall(struct rta_gpu *gpu);
struct rta_frame_scene *rta_furnished_hall(struct rta_gpu *gpu);
struct rta_frame_scene *rta_foliage(struct rta_gpu *gpu);
struct rta_frame_scene *rta_spheres(struct rta_gpu *gpu);

struct rta_bounds rta_sphere_bounds(struct rta_sphere sphere);

/*
 * frame_embree.c
 */

/* The gpu owns it. With instances, each object has a structure of its own. */
struct rta_frame_peer *rta_frame_peer_create(const struct rta_bench *bench,
                                             const struct rta_frame_scene *scene, bool instances);

/*
 * The runner writes a float for each pixel. The surfaces are a point and a normal for each, of four
 * floats. Only FRAME_DEPTH can go as packets.
 */
struct rta_runner rta_frame_peer_runner(struct rta_frame_peer *peer, struct rta_frame frame,
                                        const float *surfaces, bool packets, float *pixels);

#endif
