/* SPDX-License-Identifier: MIT */

#include "cache.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "vkapp/new_file.h"
#include "vkapp/util.h"

#define READ_DIFFERENTLY "it is stale: the model is now read differently"

static char *
file_of(const struct rta_cache *cache)
{
   return rta_format("%s/scene.rtas", cache->directory);
}

static struct rta_bytes
stored_sources(const struct rta_scene *scene)
{
   return (struct rta_bytes){(uint8_t *)scene->tables.sources, scene->tables.header->sources_size};
}

static void
set_sources(struct rta_gpu *gpu, const struct rta_cache *cache, struct rta_scene *scene,
            const struct rta_sources *sources)
{
   const struct rta_bytes stored = rta_sources_store(sources);

   scene->tables.sources = memcpy(rta_gpu_alloc(gpu, stored.size, 1), stored.data, stored.size);
   scene->tables.header->sources_size = stored.size;
   scene->tables.extension.reader_revision = RTA_READER_REVISION;
   free(stored.data);

   /* A file that was too new to trust when it was read may be old enough by now. */
   rta_sources_check(stored_sources(scene), cache->model_path);
}

static const char *
staleness(enum rta_freshness freshness)
{
   if (freshness == RTA_SOURCES_OTHER_MODEL)
      return "it is stale: it holds another model";
   return freshness == RTA_SOURCES_CHANGED ? "it is stale: the model has changed" : NULL;
}

/* Version 1 was made by readers that got some files wrong, so the model is read once to compare. */
static const char *
confirm_version_1(struct rta_gpu *gpu, const struct rta_cache *cache, struct rta_scene *scene)
{
   const char *why = staleness(rta_sources_check_version_1(
      stored_sources(scene), scene->tables.header->sources_hash, cache->model_path));

   if (why)
      return why;

   struct rta_asset model = cache->load(cache);
   if (rta_scene_matches(&scene->tables, &model))
      set_sources(gpu, cache, scene, &model.sources);
   else
      why = READ_DIFFERENTLY;
   rta_asset_free(&model);
   return why;
}

/* Returns why the scene cannot stand for the model, or NULL. */
static const char *
judge(struct rta_gpu *gpu, const struct rta_cache *cache, struct rta_scene *scene, bool *restamped)
{
   if (scene->tables.header->version == RTA_SCENE_VERSION_1) {
      *restamped = true;
      return confirm_version_1(gpu, cache, scene);
   }

   const enum rta_freshness freshness = rta_sources_check(stored_sources(scene), cache->model_path);
   *restamped = freshness == RTA_SOURCES_RESTAMPED;
   if (staleness(freshness))
      return staleness(freshness);
   return scene->tables.extension.reader_revision == RTA_READER_REVISION ? NULL : READ_DIFFERENTLY;
}

static struct rta_scene *
restore_file(struct rta_gpu *gpu, const struct rta_cache *cache, const char *path)
{
   const double start = rta_seconds();
   const uint64_t mark = rta_gpu_mark(gpu);
   struct rta_scene_fault fault;
   struct rta_scene *scene = rta_scene_restore(gpu, path, &fault);
   bool restamped = false;
   const char *why = scene ? judge(gpu, cache, scene, &restamped) : fault.what;

   if (why) {
      printf("rebuilding %s: %s\n", path, why);
      rta_gpu_release_since(gpu, mark);
      return NULL;
   }
   rta_scene_report("restored", scene, rta_seconds() - start);

   /* If this fails, the old file is still right, and only slower to confirm. */
   if (restamped)
      rta_scene_save(gpu, scene, RTA_ON_CARD, path);
   rta_remove_temporaries_beside(path);
   return scene;
}

struct rta_scene *
rta_cache_restore(struct rta_gpu *gpu, const struct rta_cache *cache)
{
   char *path = file_of(cache);
   struct rta_scene *scene = access(path, F_OK) ? NULL : restore_file(gpu, cache, path);

   free(path);
   return scene;
}

/* Returns NULL, or the reason why it could not. */
static const char *
make_directories(const char *path)
{
   char *partial = rta_format("%s/", path);
   int error = 0;

   for (char *slash = partial + 1; !error && (slash = strchr(slash, '/')); *slash++ = '/') {
      *slash = '\0';
      error = mkdir(partial, 0777) ? errno : 0;
      if (error && !access(partial, F_OK))
         error = 0;
   }
   free(partial);
   return error ? strerror(error) : NULL;
}

void
rta_cache_save(struct rta_gpu *gpu, const struct rta_cache *cache, struct rta_scene *scene,
               const struct rta_sources *sources)
{
   char *path = file_of(cache);
   const char *reason = make_directories(cache->directory);

   set_sources(gpu, cache, scene, sources);
   if (!reason)
      reason = rta_scene_save(gpu, scene, RTA_ON_CARD, path);
   if (reason)
      rta_warn("%s: the cache cannot be saved: %s", path, reason);
   else
      printf("saved %s (%" PRIu64 " bytes)\n", path, scene->tables.header->file_size);
   free(path);
}
