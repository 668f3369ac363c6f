/* SPDX-License-Identifier: MIT */

#include "scene.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

   free(scene->tables.header);
   free(scene->structures);
}

/* The tables lie as in the file. The triangles' pages are never touched, and so cost nothing. */
struct rta_scene *
rta_scene_create(struct rta_gpu *gpu, const struct rta_scene_header *header)
{
   struct rta_scene *scene = rta_gpu_object(gpu, sizeof(*scene), destroy_scene);
   struct rta_scene_header *start = rta_resize(NULL, rta_scene_tables_size(header), 1);

   *start = *header;
   memset(start + 1, 0, sizeof(struct rta_scene_extension));
   scene->tables = rta_scene_tables_at(start, header);
   scene->structures = rta_alloc((size_t)header->mesh_count + 1, sizeof(void *));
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
describe_model(const struct rta_asset *model)
{
   struct rta_scene_header header = {
      .version = RTA_SCENE_VERSION,
      .mesh_count = model->mesh_count,
      .instance_count = model->instance_count,
      .bounds = rta_asset_bounds(model),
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

static void
fill_tables(struct rta_scene *scene, const struct rta_asset *model)
{
   const struct rta_scene_tables tables = scene->tables;
   struct rta_scene_triangle *triangles = scene->triangles->map;
   char *name = tables.names + 1;
   uint32_t triangle = 0;

   memcpy(scene->tables.extension.origin, model->origin, sizeof(model->origin));
   tables.entries[model->mesh_count] = (struct rta_scene_entry){0};
   tables.names[0] = '\0';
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
         triangles[triangle++] = pack_triangle(mesh, j);
   }
   for (uint32_t i = 0; i < model->instance_count; i++) {
      tables.instances[i] =
         (struct rta_scene_instance){model->instances[i].transform, model->instances[i].mesh};
   }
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
   const struct rta_scene_header header = describe_model(model);
   struct rta_scene *scene = rta_scene_create(gpu, &header);
   struct slab slab = {.heap = rta_heap_for(options->side)};
   uint64_t total = (uint64_t)header.triangle_count + model->instance_count, mark;

   scene->triangles = rta_buffer_create(gpu, slab.heap, rta_scene_triangles_size(&header));
   fill_tables(scene, model);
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

void
rta_scene_report(const char *verb, const struct rta_scene *scene, double seconds)
{
   const struct rta_scene_header *header = scene->tables.header;

   printf("%s %u bottom level%s (%u triangle%s) and a top level (%u instance%s) in %.1f ms\n", verb,
          header->mesh_count, rta_plural(header->mesh_count), header->triangle_count,
          rta_plural(header->triangle_count), header->instance_count,
          rta_plural(header->instance_count), seconds * 1e3);
}
