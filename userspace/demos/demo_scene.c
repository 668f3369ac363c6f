/* SPDX-License-Identifier: MIT */

#include "demo_scene.h"

#include <string.h>

#include "vkapp/util.h"
#include "scene/cache.h"

/* The longest side of the model, and the cube's. */
#define MODEL_SIZE 2.0f
#define CUBE_SIZE  1.05f

static struct rta_asset_mesh
cube_mesh(void)
{
   static const struct rta_bounds box = {{-0.5f, 0, -0.5f}, {0.5f, 1, 0.5f}};
   /* Each face is counter-clockwise from outside. */
   static const uint32_t faces[6][4] = {
      {0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4}, {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6},
   };
   static const uint32_t halves[6] = {0, 1, 2, 0, 2, 3};
   struct rta_mesh cube = {
      .vertices = rta_alloc(8, sizeof(*cube.vertices)),
      .indices = rta_alloc(36, sizeof(*cube.indices)),
      .vertex_count = 8,
      .triangle_count = 12,
   };

   for (uint32_t i = 0; i < 8; i++)
      cube.vertices[i] = rta_bounds_corner(box, i);
   for (uint32_t i = 0; i < 36; i++)
      cube.indices[i] = faces[i / 6][halves[i % 6]];
   return (struct rta_asset_mesh){
      .geometry = cube,
      .name = rta_format("cube"),
      .material = RTA_MATERIAL(240, 92, 48, 150),
   };
}

/* Stands the model on the floor at a standard size, with the cube to its left. */
static void
arrange(struct rta_asset *model)
{
   struct rta_bounds bounds = rta_asset_bounds(model);
   struct rta_vec3 size = rta_sub(bounds.max, bounds.min), foot = rta_bounds_centre(bounds);
   float longest = fmaxf(size.x, fmaxf(size.y, size.z));
   float scale = isnormal(longest) ? MODEL_SIZE / longest : 1;

   foot.y = bounds.min.y;
   memset(model->origin, 0, sizeof(model->origin));

   const VkTransformMatrixKHR placement = rta_transform(scale, 0, rta_scale(foot, -scale));
   for (uint32_t i = 0; i < model->instance_count; i++)
      model->instances[i].transform = rta_compose(&placement, &model->instances[i].transform);

   const struct rta_vec3 beside = {-scale * size.x / 2 - 0.78f * CUBE_SIZE, 0, -0.1f};
   rta_asset_add_instance(model, rta_asset_add_mesh(model, cube_mesh()),
                          rta_transform(CUBE_SIZE, -0.62, beside));
}

static struct rta_asset
load(const struct rta_cache *cache)
{
   struct rta_asset model = rta_asset_load(cache->model_path);

   arrange(&model);
   return model;
}

static struct rta_scene *
build(struct rta_gpu *gpu, const struct rta_cache *cache)
{
   struct rta_asset model = load(cache);
   double start = rta_seconds();
   struct rta_scene *scene = rta_scene_build(gpu, &model, &(struct rta_bake_options){0});

   rta_scene_report("built", scene, rta_seconds() - start);
   if (cache->directory)
      rta_cache_save(gpu, cache, scene, &model.sources);
   rta_asset_free(&model);
   return scene;
}

struct rta_scene *
rta_demo_scene_load(struct rta_gpu *gpu, const char *path, const char *cache_directory)
{
   const struct rta_cache cache = {.directory = cache_directory, .model_path = path, .load = load};
   double start = rta_seconds();
   struct rta_scene *scene;

   if (rta_scene_path_recognize(path)) {
      scene = rta_scene_open(gpu, path);
      rta_scene_report("restored", scene, rta_seconds() - start);
      return scene;
   }

   scene = cache_directory ? rta_cache_restore(gpu, &cache) : NULL;
   return scene ? scene : build(gpu, &cache);
}
