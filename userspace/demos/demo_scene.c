/* SPDX-License-Identifier: MIT */

#include "demo_scene.h"

#include <stdlib.h>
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

static void
transform_model(struct rta_asset *model, const VkTransformMatrixKHR *transform)
{
   for (uint32_t i = 0; i < model->instance_count; i++)
      model->instances[i].transform = rta_compose(transform, &model->instances[i].transform);
}

static void
turn_upright(struct rta_asset *model, enum rta_up up)
{
   const struct rta_compass axes = rta_compass(up);
   const VkTransformMatrixKHR turn = {{
      {axes.right.x, axes.right.y, axes.right.z},
      {axes.up.x, axes.up.y, axes.up.z},
      {axes.front.x, axes.front.y, axes.front.z},
   }};

   transform_model(model, &turn);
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
   transform_model(model, &placement);

   const struct rta_vec3 beside = {-scale * size.x / 2 - 0.78f * CUBE_SIZE, 0, -0.1f};
   rta_asset_add_instance(model, rta_asset_add_mesh(model, cube_mesh()),
                          rta_transform(CUBE_SIZE, -0.62, beside));
}

static struct rta_asset
load(const struct rta_cache *cache)
{
   struct rta_asset model = rta_asset_load(cache->model_path);

   turn_upright(&model, cache->up);
   arrange(&model);
   return model;
}

static struct rta_scene *
build(struct rta_gpu *gpu, const struct rta_cache *cache, const struct rta_asset *model)
{
   double start = rta_seconds();
   struct rta_scene *scene = rta_scene_build(gpu, model, &(struct rta_bake_options){0});

   rta_scene_report("built", scene, rta_seconds() - start);
   if (cache->directory)
      rta_cache_save(gpu, cache, scene, &model->sources);
   return scene;
}

/* A model that is turned upright is another scene, so it has a cache of its own. */
static char *
cache_directory(const struct rta_demo_options *options)
{
   if (!options->cache)
      return NULL;
   if (options->up == RTA_UP_Y)
      return rta_format("%s", options->cache);
   return rta_format("%s/up=%s", options->cache, rta_up_name(options->up));
}

static const struct rta_renderer *
show_model(struct rta_gpu *gpu, const struct rta_demo_options *options, struct rta_orbit *orbit)
{
   char *directory = cache_directory(options);
   const struct rta_cache cache = {directory, options->model, options->up, load};
   struct rta_scene *scene = directory ? rta_cache_restore(gpu, &cache) : NULL;
   struct rta_asset model = {0};

   if (!scene || options->mode == RTA_RENDER_HYBRID)
      model = load(&cache);
   if (!scene)
      scene = build(gpu, &cache, &model);

   const struct rta_renderer *renderer = rta_renderer_create(gpu, scene, options->mode, &model);
   rta_asset_free(&model);
   free(directory);

   /* The cube and the model stand side by side for a camera in front of them. */
   *orbit = RTA_DEFAULT_ORBIT;
   if (options->camera.count) {
      *orbit = rta_orbit_from_options(&options->camera, RTA_UP_Y, scene->tables.header->bounds,
                                      scene->tables.extension.origin);
   }
   return renderer;
}

const struct rta_renderer *
rta_demo_load(struct rta_gpu *gpu, const struct rta_demo_options *options, struct rta_orbit *orbit)
{
   const double start = rta_seconds();

   if (!rta_scene_path_recognize(options->model))
      return show_model(gpu, options, orbit);
   if (options->mode == RTA_RENDER_HYBRID)
      rta_fatal("%s: a baked scene has no vertices to draw; give its model", options->model);

   const struct rta_scene *scene = rta_scene_open(gpu, options->model);
   rta_scene_report("restored", scene, rta_seconds() - start);
   *orbit = rta_orbit_from_options(&options->camera, options->up, scene->tables.header->bounds,
                                   scene->tables.extension.origin);
   return rta_renderer_create(gpu, scene, options->mode, NULL);
}
