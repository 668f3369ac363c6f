/* SPDX-License-Identifier: MIT */

#include "rays.h"

#include <string.h>

#include "trace.comp.h"

#define WORKGROUP_SIZE 64

/* Knuth's 64-bit linear congruential generator, of which the high half is good. */
uint32_t
rta_random(uint64_t *seed)
{
   *seed = *seed * 6364136223846793005U + 1442695040888963407U;
   return (uint32_t)(*seed >> 32);
}

uint32_t
rta_random_below(uint64_t *seed, uint32_t n)
{
   return (uint32_t)((uint64_t)rta_random(seed) * n >> 32);
}

float
rta_random_float(uint64_t *seed, float low, float high)
{
   return low + (high - low) * ((float)(rta_random(seed) >> 8) * 0x1p-24f);
}

struct rta_vec3
rta_random_point(uint64_t *seed, struct rta_bounds bounds)
{
   struct rta_vec3 point;

   point.x = rta_random_float(seed, bounds.min.x, bounds.max.x);
   point.y = rta_random_float(seed, bounds.min.y, bounds.max.y);
   point.z = rta_random_float(seed, bounds.min.z, bounds.max.z);
   return point;
}

struct rta_bounds
rta_random_box(uint64_t *seed, float size)
{
   const struct rta_bounds sides = {{size / 4, size / 4, size / 4}, {size, size, size}};
   struct rta_vec3 corner = rta_scale(rta_random_point(seed, RTA_UNIT_BOUNDS), 1 - size);

   return (struct rta_bounds){corner, rta_add(corner, rta_random_point(seed, sides))};
}

struct rta_test_ray *
rta_random_rays(struct rta_gpu *gpu, uint64_t seed, struct rta_bounds bounds, uint32_t count)
{
   struct rta_test_ray *rays = rta_gpu_alloc(gpu, count, sizeof(*rays));

   for (uint32_t i = 0; i < count; i++) {
      rays[i].origin = rta_random_point(&seed, bounds);
      rays[i].direction = rta_normalize(rta_sub(rta_random_point(&seed, bounds), rays[i].origin));
      rays[i].t_max = 1e30f;
   }
   return rays;
}

struct rta_mesh
rta_random_mesh(struct rta_gpu *gpu, uint64_t seed, uint32_t triangles, float size)
{
   struct rta_mesh mesh = {
      .vertices = rta_gpu_alloc(gpu, triangles, 3 * sizeof(*mesh.vertices)),
      .vertex_count = 3 * triangles,
      .triangle_count = triangles,
   };

   for (uint32_t i = 0; i < mesh.vertex_count; i += 3) {
      struct rta_vec3 centre = rta_scale(rta_random_point(&seed, RTA_UNIT_BOUNDS), 1 - size);

      for (uint32_t corner = 0; corner < 3; corner++) {
         mesh.vertices[i + corner] =
            rta_add(centre, rta_scale(rta_random_point(&seed, RTA_UNIT_BOUNDS), size));
      }
   }
   return mesh;
}

struct rta_test_hit *
rta_trace_boxes(struct rta_gpu *gpu, const struct rta_accel *top,
                const struct rta_mapped_buffer *boxes, const struct rta_test_ray *rays,
                uint32_t count)
{
   struct rta_test_hit *hits = rta_gpu_alloc(gpu, count, sizeof(*hits));
   uint64_t mark = rta_gpu_mark(gpu);
   struct rta_mapped_buffer *input =
      rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, rays, count * sizeof(*rays));
   struct rta_mapped_buffer *output =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, count * sizeof(*hits));
   const struct rta_bindings bindings = {
      .buffers = {input, output, boxes ? boxes : input},
      .scene = top,
      .push = &count,
      .push_size = sizeof(count),
   };

   /* Neither a hit nor a miss, so that a ray that was never traced is noticed. */
   memset(output->map, 0x7f, output->size);
   rta_compute_run(gpu, RTA_SPIRV(trace_comp), &bindings,
                   (count + WORKGROUP_SIZE - 1) / WORKGROUP_SIZE);
   memcpy(hits, output->map, output->size);
   rta_gpu_release_since(gpu, mark);
   return hits;
}

struct rta_test_hit *
rta_trace(struct rta_gpu *gpu, const struct rta_accel *top, const struct rta_test_ray *rays,
          uint32_t count)
{
   return rta_trace_boxes(gpu, top, NULL, rays, count);
}
