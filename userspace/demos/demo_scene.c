/* SPDX-License-Identifier: MIT */

#include "demo_scene.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "vkapp/util.h"

#define CACHE_FILE "scene.rtas"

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

/* Returns why the cache cannot stand for the model, or NULL. */
static const char *
cache_fault(struct rta_gpu *gpu, struct rta_bytes cache, const char *model_path)
{
   struct rta_scene_fault fault = rta_scene_file_check(gpu, cache);

   if (fault.what)
      return fault.what;

   const struct rta_scene_tables tables = rta_scene_file_tables(cache);
   const struct rta_sources sources = {tables.sources, tables.header->sources_size};
   char *absolute = realpath(model_path, NULL);
   bool same_model = absolute && sources.size && !strcmp(sources.paths, absolute);

   free(absolute);
   if (!same_model)
      return "it is stale: it holds another model";
   if (rta_sources_hash(&sources) != tables.header->sources_hash)
      return "it is stale: the model has changed";
   return NULL;
}

static struct rta_scene *
restore_cache(struct rta_gpu *gpu, const char *cache_path, const char *model_path)
{
   double start = rta_seconds();
   struct rta_bytes cache;

   if (access(cache_path, F_OK))
      return NULL;

   const char *fault = rta_file_try_read(cache_path, &cache);
   if (!fault)
      fault = cache_fault(gpu, cache, model_path);
   if (fault) {
      printf("rebuilding %s: %s\n", cache_path, fault);
      free(cache.data);
      return NULL;
   }

   struct rta_scene *scene = rta_scene_restore(gpu, cache);
   rta_scene_report("restored", scene, rta_seconds() - start);
   return scene;
}

static struct rta_scene *
build(struct rta_gpu *gpu, const char *model_path)
{
   struct rta_asset model = rta_asset_load(model_path);

   arrange(&model);

   double start = rta_seconds();
   struct rta_scene *scene =
      rta_scene_build(gpu, &model, &(struct rta_bake_options){.list_sources = true});
   rta_scene_report("built", scene, rta_seconds() - start);
   rta_asset_free(&model);
   return scene;
}

static void
make_directories(const char *path)
{
   char *partial = rta_format("%s/", path);

   for (char *slash = partial + 1; (slash = strchr(slash, '/')); *slash++ = '/') {
      *slash = '\0';
      if (mkdir(partial, 0777) && errno != EEXIST && access(partial, F_OK))
         rta_fatal("%s: %s", partial, strerror(errno));
   }
   free(partial);
}

static struct rta_scene *
restore_or_build(struct rta_gpu *gpu, const char *model_path, const char *directory)
{
   char *cache_path = rta_format("%s/" CACHE_FILE, directory);
   struct rta_scene *scene = restore_cache(gpu, cache_path, model_path);

   if (!scene) {
      scene = build(gpu, model_path);
      rta_scene_serialize(gpu, scene, RTA_ON_CARD);
      make_directories(directory);
      rta_file_write(cache_path, scene->file.data, scene->file.size);
      printf("saved %s (%zu bytes)\n", cache_path, scene->file.size);
   }
   free(cache_path);
   return scene;
}

struct rta_scene *
rta_demo_scene_load(struct rta_gpu *gpu, const char *path, const char *cache)
{
   double start = rta_seconds();
   struct rta_bytes file = rta_file_read(path);

   if (rta_scene_file_recognize(file)) {
      struct rta_scene *scene = rta_scene_open(gpu, path, file);

      rta_scene_report("restored", scene, rta_seconds() - start);
      return scene;
   }
   free(file.data);
   return cache ? restore_or_build(gpu, path, cache) : build(gpu, path);
}
