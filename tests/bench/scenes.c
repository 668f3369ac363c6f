/* SPDX-License-Identifier: MIT */

#include <string.h>

#include "bench.h"
#include "scene/camera.h"
#include "scene/asset.h"

#define THIN_TRIANGLES 100000
#define THIN_LENGTH    0.2f
#define THIN_WIDTH     0.002f

const char *const rta_bench_scene_names[RTA_BENCH_SCENES] = {
   "bunny", "million", "ten-million", "thin", "instances",
};

const struct rta_mesh *
rta_bench_bunny(void)
{
   static struct rta_asset model;

   if (!model.mesh_count)
      model = rta_asset_load(RTA_BUNNY_PATH);
   return &model.meshes[0].geometry;
}

/* Turned at random, through a cube of this half side. The bunny's own is about 1. */
static VkTransformMatrixKHR *
scatter(struct rta_gpu *gpu, uint32_t count, float half_side)
{
   VkTransformMatrixKHR *placements = rta_gpu_alloc(gpu, count, sizeof(*placements));
   uint64_t seed = count;

   for (uint32_t i = 0; i < count; i++) {
      struct rta_vec3 position = rta_scale(rta_random_point(&seed, RTA_UNIT_BOUNDS), half_side);

      placements[i] = rta_transform(1, rta_random_float(&seed, 0, 2 * (float)M_PI), position);
   }
   return placements;
}

static struct rta_mesh
merged_bunnies(struct rta_gpu *gpu, uint32_t count, float half_side)
{
   const VkTransformMatrixKHR *placements = scatter(gpu, count, half_side);
   const struct rta_mesh *one = rta_bench_bunny();
   struct rta_mesh all = {
      .vertices = rta_gpu_alloc(gpu, count, one->vertex_count * sizeof(*one->vertices)),
      .indices = rta_gpu_alloc(gpu, count, sizeof(*one->indices) * 3 * one->triangle_count),
      .triangle_count = count * one->triangle_count,
   };
   uint32_t *index = all.indices;

   for (uint32_t copy = 0; copy < count; copy++) {
      for (uint32_t i = 0; i < 3 * one->triangle_count; i++)
         *index++ = all.vertex_count + one->indices[i];
      for (uint32_t i = 0; i < one->vertex_count; i++)
         all.vertices[all.vertex_count++] =
            rta_transform_point(&placements[copy], one->vertices[i]);
   }
   return all;
}

static struct rta_mesh
thin_triangles(struct rta_gpu *gpu)
{
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, THIN_TRIANGLES, THIN_LENGTH);

   for (struct rta_vec3 *v = mesh.vertices; v < mesh.vertices + mesh.vertex_count; v += 3) {
      v[1] = rta_add(v[0], rta_scale(rta_normalize(rta_sub(v[1], v[0])), THIN_LENGTH));
      v[2] = rta_add(v[0], rta_scale(rta_normalize(rta_sub(v[2], v[0])), THIN_WIDTH));
   }
   return mesh;
}

struct rta_bench_scene
rta_bench_scene(struct rta_gpu *gpu, const char *name)
{
   struct rta_bench_scene scene = {.name = name};

   if (!strcmp(name, "million")) {
      scene.title = "A million triangles: 15 scattered bunnies as one geometry";
      scene.mesh = merged_bunnies(gpu, 15, 3);
      scene.has_targets = true;
   } else if (!strcmp(name, "ten-million")) {
      scene.title = "Ten million triangles: 150 bunnies as one geometry";
      scene.mesh = merged_bunnies(gpu, 150, 6.5f);
   } else if (!strcmp(name, "thin")) {
      scene.title = "100,000 long thin triangles";
      scene.mesh = thin_triangles(gpu);
   } else {
      scene.title = "The bunny: 69,666 triangles";
      scene.mesh = *rta_bench_bunny();
   }
   scene.bounds = rta_mesh_bounds(&scene.mesh);

   if (!strcmp(name, "instances")) {
      const float half_side = 100;

      scene.title = "100,000 instances of the bunny; builds and copies are of the top level";
      scene.instance_count = 100000;
      scene.placements = scatter(gpu, scene.instance_count, half_side);
      scene.bounds.min = rta_scale(RTA_UNIT_BOUNDS.min, half_side);
      scene.bounds.max = rta_scale(RTA_UNIT_BOUNDS.max, half_side);
   }
   return scene;
}

static uint32_t
even_bits(uint32_t value)
{
   uint32_t result = 0;

   for (uint32_t bit = 0; value; bit++, value >>= 2)
      result |= (value & 1) << bit;
   return result;
}

/* In Z order, so that any wave or packet gets a compact tile of the picture. */
struct rta_test_ray *
rta_primary_rays(struct rta_gpu *gpu, struct rta_bounds bounds, uint32_t count)
{
   struct rta_test_ray *rays = rta_gpu_alloc(gpu, count, sizeof(*rays));
   const struct rta_camera camera =
      rta_camera_frame(bounds, even_bits(count - 1) + 1, even_bits((count - 1) >> 1) + 1, 0);

   for (uint32_t i = 0; i < count; i++) {
      rays[i] = (struct rta_test_ray){
         .origin = camera.eye,
         .direction =
            rta_camera_ray(&camera, (float)even_bits(i) + 0.5f, (float)even_bits(i >> 1) + 0.5f),
         .t_max = 1e30f,
      };
   }
   return rays;
}

static const struct rta_accel *
build_compacted(struct rta_gpu *gpu, struct rta_geometry geometry)
{
   struct rta_accel *loose =
      rta_accel_build(gpu, RTA_ON_CARD, RTA_PREFER_FAST_TRACE | RTA_ALLOW_COMPACTION, &geometry, 1);
   const struct rta_accel *compacted = rta_accel_copy(gpu, RTA_ON_CARD, loose, RTA_COMPACT);

   rta_release(gpu, loose);
   return compacted;
}

struct rta_geometry
rta_bench_geometry(struct rta_gpu *gpu, enum rta_side side, const struct rta_bench_scene *scene)
{
   if (!scene->placements)
      return rta_triangles(gpu, side, &scene->mesh);

   const struct rta_accel *bottom =
      build_compacted(gpu, rta_triangles(gpu, RTA_ON_CARD, &scene->mesh));
   VkAccelerationStructureInstanceKHR *instances =
      rta_gpu_alloc(gpu, scene->instance_count, sizeof(*instances));

   for (uint32_t i = 0; i < scene->instance_count; i++)
      instances[i] = rta_instance(side, bottom, scene->placements[i]);
   return rta_instances(gpu, side, instances, scene->instance_count);
}

const struct rta_accel *
rta_bench_compacted(struct rta_gpu *gpu, struct rta_bench_scene *scene)
{
   if (!scene->compacted)
      scene->compacted = build_compacted(gpu, rta_bench_geometry(gpu, RTA_ON_CARD, scene));
   return scene->compacted;
}

const struct rta_accel *
rta_bench_top(struct rta_gpu *gpu, struct rta_bench_scene *scene)
{
   const struct rta_accel *compacted = rta_bench_compacted(gpu, scene);

   if (!scene->top)
      scene->top = scene->placements ? compacted : rta_accel_wrap(gpu, RTA_ON_CARD, compacted);
   return scene->top;
}

struct rta_embree *
rta_bench_embree(const struct rta_bench *bench, struct rta_bench_scene *scene)
{
   if (!scene->embree) {
      scene->embree =
         rta_embree_create(bench->threads, &scene->mesh, scene->placements, scene->instance_count);
      rta_embree_build(scene->embree);
   }
   return scene->embree;
}
