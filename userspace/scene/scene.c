/* SPDX-License-Identifier: MIT */

#include "scene.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/command.h"
#include "vkapp/util.h"

#define SLAB_SIZE (4U << 20)

/* Structures share buffers, since a model may have more meshes than a device allows allocations. */
struct slab {
   enum rta_memory_kind heap;
   struct rta_mapped_buffer *buffer;
   VkDeviceSize used;
};

static struct rta_accel *
place_structure(struct rta_gpu *gpu, struct slab *slab, VkAccelerationStructureTypeKHR type,
                VkDeviceSize size)
{
   if (!slab->buffer || slab->used + size > slab->buffer->size) {
      slab->buffer = rta_buffer_create(gpu, slab->heap, size > SLAB_SIZE ? size : SLAB_SIZE);
      slab->used = 0;
   }

   struct rta_accel *accel = rta_accel_create_in(gpu, slab->buffer, slab->used, type, size);
   slab->used = rta_round_up(slab->used + size, RTA_ACCEL_ALIGNMENT);
   return accel;
}

static void
destroy_scene(struct rta_gpu *gpu, void *object)
{
   struct rta_scene *scene = object;

   free(scene->file.data);
   free(scene->structures);
}

static struct rta_scene *
create_scene(struct rta_gpu *gpu, struct rta_bytes file)
{
   struct rta_scene *scene = rta_gpu_object(gpu, sizeof(*scene), destroy_scene);

   scene->file = file;
   scene->tables = rta_scene_file_tables(file);
   scene->structures = rta_alloc((size_t)scene->tables.header->mesh_count + 1, sizeof(void *));
   return scene;
}

static uint32_t
pack_component(float value)
{
   return (uint32_t)lrintf(isfinite(value) ? value * 511 : 0) & 0x3ff;
}

/* The shader finds the side of a triangle from its winding, so the normals follow that. */
static struct rta_scene_triangle
pack_triangle(const struct rta_asset_mesh *mesh, uint32_t index)
{
   const struct rta_mesh *geometry = &mesh->geometry;
   struct rta_vec3 a = rta_corner(geometry, index, 0);
   struct rta_vec3 face =
      rta_normalize(rta_cross(rta_normalize(rta_sub(rta_corner(geometry, index, 1), a)),
                              rta_normalize(rta_sub(rta_corner(geometry, index, 2), a))));
   struct rta_scene_triangle triangle;

   for (uint32_t corner = 0; corner < 3; corner++) {
      struct rta_vec3 normal = face;

      if (mesh->normals) {
         normal = rta_normalize(mesh->normals[(size_t)index * 3 + corner]);
         if (!isfinite(normal.x))
            normal = face;
         else if (rta_dot(normal, face) < 0)
            normal = rta_scale(normal, -1);
      }
      triangle.normals[corner] =
         pack_component(normal.x) | pack_component(normal.y) << 10 | pack_component(normal.z) << 20;
   }
   return triangle;
}

static struct rta_scene_header
describe_model(const struct rta_asset *model, bool list_sources)
{
   bool moved = model->origin[0] != 0 || model->origin[1] != 0 || model->origin[2] != 0;
   struct rta_scene_header header = {
      .version = moved ? RTA_SCENE_VERSION_EXTENDED : RTA_SCENE_VERSION,
      .mesh_count = model->mesh_count,
      .instance_count = model->instance_count,
      .bounds = rta_asset_bounds(model),
      .sources_size = list_sources ? model->sources.size : 0,
      .sources_hash = list_sources ? model->sources.hash : 0,
   };
   uint64_t triangles = 0, names_size = 1; /* the top level's name is empty */

   for (uint32_t i = 0; i < model->mesh_count; i++) {
      triangles += model->meshes[i].geometry.triangle_count;
      names_size += strlen(model->meshes[i].name) + 1;
   }
   if (triangles > UINT32_MAX / 3 || names_size > UINT32_MAX)
      rta_fatal("the model is too large for a scene file");
   memcpy(header.magic, RTA_SCENE_MAGIC, sizeof(header.magic));
   header.triangle_count = (uint32_t)triangles;
   header.names_size = (uint32_t)names_size;
   return header;
}

static struct rta_bytes
write_tables(const struct rta_asset *model, bool list_sources)
{
   const struct rta_scene_header header = describe_model(model, list_sources);
   struct rta_bytes file = {.size = rta_scene_tables_size(&header)};

   file.data = memcpy(rta_alloc(file.size, 1), &header, sizeof(header));
   if (header.version == RTA_SCENE_VERSION_EXTENDED) {
      struct rta_scene_extension *extension = (void *)(file.data + sizeof(header));

      memcpy(extension->origin, model->origin, sizeof(extension->origin));
   }

   const struct rta_scene_tables tables = rta_scene_file_tables(file);
   char *name = tables.names + 1;
   uint32_t triangle = 0;

   for (uint32_t i = 0; i < model->mesh_count; i++) {
      const struct rta_asset_mesh *mesh = &model->meshes[i];

      tables.entries[i] = (struct rta_scene_entry){
         .first_triangle = triangle,
         .triangle_count = mesh->geometry.triangle_count,
         .name = (uint32_t)(name - tables.names),
         .material = mesh->material,
      };
      name = stpcpy(name, mesh->name) + 1;
      for (uint32_t j = 0; j < mesh->geometry.triangle_count; j++)
         tables.triangles[triangle++] = pack_triangle(mesh, j);
   }
   for (uint32_t i = 0; i < model->instance_count; i++) {
      tables.instances[i] =
         (struct rta_scene_instance){model->instances[i].transform, model->instances[i].mesh};
   }
   if (header.sources_size)
      memcpy(tables.sources, model->sources.paths, header.sources_size);
   return file;
}

/* Two readers may round a number differently. */
static bool
are_close(struct rta_vec3 a, struct rta_vec3 b, float size)
{
   return rta_length(rta_sub(a, b)) <= size / 65536;
}

bool
rta_scene_matches(const struct rta_scene_tables *tables, const struct rta_asset *model)
{
   const struct rta_scene_header *header = tables->header;
   const struct rta_bounds bounds = rta_asset_bounds(model);
   const float radius = rta_bounds_radius(bounds);
   bool same = header->instance_count == model->instance_count &&
               are_close(header->bounds.min, bounds.min, radius) &&
               are_close(header->bounds.max, bounds.max, radius);

   for (uint32_t i = 0; same && i < model->instance_count; i++) {
      const struct rta_scene_instance *stored = &tables->instances[i];
      const struct rta_asset_instance *read = &model->instances[i];
      const struct rta_mesh *mesh = &model->meshes[read->mesh].geometry;

      same = tables->entries[stored->mesh].triangle_count == mesh->triangle_count;
      for (uint32_t corner = 0; same && corner < 3; corner++) {
         const struct rta_vec3 point = rta_corner(mesh, 0, corner);

         same = are_close(rta_transform_point(&stored->transform, point),
                          rta_transform_point(&read->transform, point), radius);
      }
   }
   return same;
}

/* Releases what was made since the mark, the geometry's buffers among it. */
static struct rta_accel *
build_compacted(struct rta_gpu *gpu, const struct rta_bake_options *options, struct slab *slab,
                uint64_t mark, struct rta_geometry geometry)
{
   struct rta_build *build = rta_build_create(
      gpu, options->side, RTA_PREFER_FAST_TRACE | RTA_ALLOW_COMPACTION, &geometry, 1);
   const struct rta_accel *loose = rta_build_destination(gpu, build);
   uint64_t last_temporary = rta_gpu_mark(gpu);

   if (options->threads)
      rta_build_run_deferred(gpu, build, options->threads);
   else
      rta_build_run(gpu, build);

   struct rta_accel *compacted = place_structure(
      gpu, slab, loose->type, rta_accel_query(gpu, options->side, loose, RTA_COMPACTED_SIZE));
   rta_accel_copy_to(gpu, options->side, loose, compacted, RTA_COMPACT);
   rta_gpu_release_between(gpu, mark, last_temporary);
   return compacted;
}

struct rta_scene *
rta_scene_build(struct rta_gpu *gpu, const struct rta_asset *model,
                const struct rta_bake_options *options)
{
   struct rta_scene *scene = create_scene(gpu, write_tables(model, options->list_sources));
   struct slab slab = {.heap = rta_heap_for(options->side)};
   uint64_t total = (uint64_t)scene->tables.header->triangle_count + model->instance_count, mark;

   for (uint32_t i = 0; i < model->mesh_count; i++) {
      if (options->progress)
         options->progress("building", scene->tables.entries[i].first_triangle, total);
      mark = rta_gpu_mark(gpu);
      scene->structures[i] = build_compacted(
         gpu, options, &slab, mark, rta_triangles(gpu, options->side, &model->meshes[i].geometry));
   }

   mark = rta_gpu_mark(gpu);
   VkAccelerationStructureInstanceKHR *instances =
      rta_gpu_alloc(gpu, model->instance_count, sizeof(*instances));
   for (uint32_t i = 0; i < model->instance_count; i++) {
      instances[i] = rta_instance(options->side, scene->structures[model->instances[i].mesh],
                                  model->instances[i].transform);
   }
   scene->structures[model->mesh_count] =
      build_compacted(gpu, options, &slab, mark,
                      rta_instances(gpu, options->side, instances, model->instance_count));
   if (options->progress)
      options->progress("building", total, total);
   return scene;
}

/* Addresses mean nothing to the next process, and would make equal scenes differ. */
static void
number_handles(const struct rta_scene *scene, struct rta_vk_blob_header *top)
{
   const struct rta_scene_header *header = scene->tables.header;

   for (uint64_t i = 0; i < top->handle_count; i++) {
      /* The specification leaves the order of the handles open, so this is only a first guess. */
      uint32_t mesh = i < header->instance_count ? scene->tables.instances[i].mesh : 0;

      if (!top->handles[i])
         continue;
      for (uint32_t tries = 0; scene->structures[mesh]->address != top->handles[i]; tries++) {
         if (tries == header->mesh_count)
            rta_fatal("the top level refers to an unknown address, %#" PRIx64, top->handles[i]);
         mesh = tries;
      }
      top->handles[i] = mesh + 1;
   }
}

void
rta_scene_serialize(struct rta_gpu *gpu, struct rta_scene *scene, enum rta_side side)
{
   uint32_t count = scene->tables.header->mesh_count + 1;
   uint64_t mark = rta_gpu_mark(gpu);
   size_t size = rta_scene_tables_size(scene->tables.header);

   for (uint32_t i = 0; i < count; i++) {
      struct rta_scene_entry *entry = &scene->tables.entries[i];

      entry->offset = rta_round_up(size, RTA_ACCEL_ALIGNMENT);
      entry->size = rta_accel_query(gpu, side, scene->structures[i], RTA_SERIALIZED_SIZE);
      size = entry->offset + entry->size;
   }
   scene->file.data = rta_resize(scene->file.data, size, 1);
   memset(scene->file.data + scene->file.size, 0, size - scene->file.size);
   scene->file.size = size;
   scene->tables = rta_scene_file_tables(scene->file);

   const struct rta_vk_blob staging = rta_vk_blob_create(gpu, RTA_MEMORY_SYSTEM, size);
   for (uint32_t i = 0; i < count; i++) {
      rta_accel_serialize_to(gpu, side, scene->structures[i], staging);
      memcpy(rta_scene_file_blob(scene->file, i), staging.header, scene->tables.entries[i].size);
   }
   rta_gpu_release_since(gpu, mark);
   number_handles(scene, rta_scene_file_blob(scene->file, count - 1));
   rta_scene_file_seal(scene->file);
}

struct rta_scene *
rta_scene_restore(struct rta_gpu *gpu, struct rta_bytes file)
{
   struct rta_scene *scene = create_scene(gpu, file);
   uint32_t top = scene->tables.header->mesh_count;
   struct slab slab = {.heap = RTA_MEMORY_VRAM};

   for (uint32_t i = 0; i <= top; i++) {
      scene->structures[i] =
         place_structure(gpu, &slab, i == top ? RTA_TOP_LEVEL : RTA_BOTTOM_LEVEL,
                         rta_scene_file_blob(file, i)->deserialized_size);
   }

   uint64_t mark = rta_gpu_mark(gpu);
   const struct rta_vk_blob staging = rta_vk_blob_create(gpu, RTA_MEMORY_SYSTEM, file.size);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   for (uint32_t i = 0; i <= top; i++) {
      const struct rta_scene_entry *entry = &scene->tables.entries[i];
      const struct rta_vk_blob blob = {
         .header = (void *)((char *)staging.header + entry->offset),
         .address = staging.address + entry->offset,
      };

      memcpy(blob.header, rta_scene_file_blob(file, i), entry->size);
      for (uint64_t j = 0; j < blob.header->handle_count; j++) {
         if (blob.header->handles[j])
            blob.header->handles[j] = scene->structures[blob.header->handles[j] - 1]->address;
      }
      rta_cmd_deserialize(gpu, cmd, blob, scene->structures[i]);
   }
   rta_cmd_submit(gpu, cmd);
   rta_gpu_release_since(gpu, mark);
   return scene;
}

struct rta_scene *
rta_scene_open(struct rta_gpu *gpu, const char *path, struct rta_bytes file)
{
   struct rta_scene_fault fault = rta_scene_file_check(gpu, file);

   if (fault.what)
      rta_fatal("%s: %s (offset %" PRIu64 ")", path, fault.what, fault.offset);
   return rta_scene_restore(gpu, file);
}

void
rta_scene_report(const char *verb, const struct rta_scene *scene, double seconds)
{
   const struct rta_scene_header *header = scene->tables.header;

   printf("%s %u bottom level%s (%u triangle%s) and a top level (%u instance%s) in %.1f ms\n", verb,
          header->mesh_count, rta_plural(header->mesh_count), header->triangle_count,
          rta_plural(header->triangle_count), header->instance_count,
          rta_plural(header->instance_count), seconds * 1e3);
}
