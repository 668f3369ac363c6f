/* SPDX-License-Identifier: MIT */

/* Writes a scene's file. Where the device can import its mapping, it serializes straight into it.
 */

#include <inttypes.h>
#include <string.h>

#include "vkapp/command.h"
#include "vkapp/new_file.h"
#include "vkapp/util.h"
#include "scene.h"

static const uint64_t *
query_sizes(struct rta_gpu *gpu, const struct rta_scene *scene, enum rta_side side, uint32_t count)
{
   uint64_t *sizes = rta_gpu_alloc(gpu, count, sizeof(*sizes));

   if (side == RTA_ON_HOST) {
      for (uint32_t i = 0; i < count; i++)
         sizes[i] = rta_accel_query(gpu, side, scene->structures[i], RTA_SERIALIZED_SIZE);
      return sizes;
   }

   VkQueryPool pool = rta_query_pool_create(gpu, RTA_SERIALIZED_SIZE, count);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdResetQueryPool(cmd, pool, 0, count);
   for (uint32_t i = 0; i < count; i++) {
      gpu->CmdWriteAccelerationStructuresPropertiesKHR(cmd, 1, &scene->structures[i]->handle,
                                                       RTA_SERIALIZED_SIZE, pool, i);
   }
   rta_cmd_submit(gpu, cmd);
   rta_query_pool_read(gpu, pool, count, sizes);
   return sizes;
}

/* Gives each entry its place, and the header the file's size. */
static void
lay_out(struct rta_gpu *gpu, const struct rta_scene *scene, enum rta_side side)
{
   struct rta_scene_header *header = scene->tables.header;
   const uint64_t *sizes = query_sizes(gpu, scene, side, header->mesh_count + 1);

   header->version = RTA_SCENE_VERSION;
   header->sources_hash = 0;
   header->file_size = rta_scene_tables_size(header);
   for (uint32_t i = 0; i <= header->mesh_count; i++) {
      struct rta_scene_entry *entry = &scene->tables.entries[i];

      entry->offset = rta_round_up(header->file_size, RTA_ACCEL_ALIGNMENT);
      entry->size = sizes[i];
      header->file_size = entry->offset + entry->size;
   }
}

/* Has the device fill in the normals and the blobs. */
static void
download(struct rta_gpu *gpu, const struct rta_scene *scene, enum rta_side side,
         const struct rta_mapping *file)
{
   const struct rta_scene_header *header = scene->tables.header;
   const struct rta_mapped_buffer *buffer =
      rta_buffer_import_host(gpu, file->bytes.data, file->span);
   const bool staged = !buffer;
   const VkBufferCopy normals = {
      .dstOffset = rta_scene_triangles_offset(header),
      .size = rta_scene_triangles_size(header),
   };

   if (staged) {
      buffer = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, file->bytes.size);
      memset(buffer->map, 0, buffer->size);
   }

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   if (normals.size)
      vkCmdCopyBuffer(cmd, scene->triangles->handle, buffer->handle, 1, &normals);
   for (uint32_t i = 0; i <= header->mesh_count; i++) {
      const struct rta_scene_entry *entry = &scene->tables.entries[i];
      const struct rta_vk_blob blob = rta_vk_blob_in(buffer, entry->offset, entry->size);

      if (side == RTA_ON_HOST)
         rta_accel_serialize_to(gpu, side, scene->structures[i], blob);
      else
         rta_cmd_serialize(gpu, cmd, scene->structures[i], blob);
   }
   rta_cmd_submit(gpu, cmd);
   if (staged)
      memcpy(file->bytes.data, buffer->map, file->bytes.size);
}

static void
write_tables(const struct rta_scene_tables *tables, struct rta_bytes file)
{
   const struct rta_scene_header *header = tables->header;
   const struct rta_scene_tables stored = rta_scene_tables_at(file.data, header);

   *stored.header = *header;
   memcpy(stored.header + 1, &tables->extension, sizeof(tables->extension));
   memcpy(stored.entries, tables->entries, (header->mesh_count + 1ULL) * sizeof(*stored.entries));
   memcpy(stored.instances, tables->instances, header->instance_count * sizeof(*stored.instances));
   memcpy(stored.names, tables->names, header->names_size);
   memcpy(stored.sources, tables->sources, header->sources_size);
}

/* Addresses mean nothing to the next process, and would make equal scenes differ. */
static void
number_handles(const struct rta_scene *scene, struct rta_bytes file)
{
   const struct rta_scene_header *header = scene->tables.header;
   struct rta_vk_blob_header *top =
      (void *)(file.data + scene->tables.entries[header->mesh_count].offset);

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

const char *
rta_scene_save(struct rta_gpu *gpu, struct rta_scene *scene, enum rta_side side, const char *path)
{
   const uint64_t mark = rta_gpu_mark(gpu);
   struct rta_new_file file;

   lay_out(gpu, scene, side);
   rta_gpu_release_since(gpu, mark);

   const char *reason = rta_new_file_begin(&file, path, scene->tables.header->file_size);
   if (reason)
      return reason;

   download(gpu, scene, side, &file.mapping);
   rta_gpu_release_since(gpu, mark);
   write_tables(&scene->tables, file.mapping.bytes);
   number_handles(scene, file.mapping.bytes);
   rta_scene_file_seal(file.mapping.bytes);
   return rta_new_file_commit(&file);
}
