/* SPDX-License-Identifier: MIT */

/*
 * Restores a scene at the cost of one copy. The device reads the blobs straight from the file's
 * mapping, and the driver checks them as it goes. Meanwhile a second thread copies the normals, and
 * hashes them while they are in the cache.
 *
 * The file may change meanwhile, so only copies of its tables are used. This code just notices that
 * something is wrong. To name the fault, the file is read again and checked the slow way.
 */

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <xxhash.h>

#include "vkapp/command.h"
#include "vkapp/mapping.h"
#include "vkapp/util.h"
#include "scene.h"

/* Structures share buffers of up to this size, which any device can allocate and bind. */
#define MAX_SLAB_SIZE (UINT64_C(128) << 20)

/* Of the normals; it fits in the first-level cache. */
#define COPY_STEP 16384

/* How many entries ahead a blob's header is prefetched. */
#define LOOK_AHEAD 8

struct restore {
   struct rta_gpu *gpu;
   const struct rta_mapping *file;
   struct rta_scene *scene;
   uint64_t *sizes;   /* of the structures */
   uint64_t *handles; /* the top level's, as stored */
   uint64_t handle_count;
   atomic_bool refused; /* the driver found a blob damaged */

   pthread_t thread; /* copies the normals */
   bool has_thread;
   bool tables_intact;
};

static bool
copy_tables(struct restore *restore)
{
   const struct rta_bytes file = restore->file->bytes;
   struct rta_scene_header header;

   if (file.size < sizeof(header))
      return false;
   memcpy(&header, file.data, sizeof(header));
   if (!rta_scene_header_fits(&header, file.size))
      return false;

   struct rta_scene *scene = restore->scene = rta_scene_create(restore->gpu, &header);
   uint8_t *copy = (uint8_t *)scene->tables.header;
   const size_t names = (size_t)((uint8_t *)scene->tables.names - copy);

   memcpy(copy + sizeof(header), file.data + sizeof(header),
          rta_scene_triangles_offset(&header) - sizeof(header));
   memcpy(copy + names, file.data + names, rta_scene_tables_size(&header) - names);
   scene->tables = rta_scene_tables_at(copy, &header);
   return !rta_scene_check_ranges(&scene->tables).what;
}

/* Checks all that the driver will not, and takes from the blobs what is needed to restore them. */
static bool
survey_blobs(struct restore *restore)
{
   const struct rta_scene_tables *tables = &restore->scene->tables;
   const uint32_t top = tables->header->mesh_count;
   const bool outlined = tables->header->version != RTA_SCENE_VERSION_1;
   const bool driver_checks = outlined && rta_gpu_is_rtaccel(restore->gpu);
   const uint8_t *data = restore->file->bytes.data;
   uint64_t outline = 0;

   restore->sizes = rta_alloc((size_t)top + 1, sizeof(*restore->sizes));
   for (uint32_t i = 0; i <= top; i++) {
      const struct rta_scene_entry *entry = &tables->entries[i];
      const uint8_t *blob = data + entry->offset;
      struct rta_vk_blob_header header;

      if (top - i > LOOK_AHEAD) {
         __builtin_prefetch(data + entry[LOOK_AHEAD].offset);
         __builtin_prefetch(data + entry[LOOK_AHEAD].offset + entry[LOOK_AHEAD].size - 1);
      }
      memcpy(&header, blob, sizeof(header));
      if (!rta_scene_blob_fits(tables, i, &header) ||
          !rta_vk_blob_compatible(restore->gpu, &header) ||
          rta_scene_damaged_padding(data, tables, i) ||
          (!driver_checks && XXH3_64bits(blob, entry->size) != entry->checksum))
         return false;

      restore->sizes[i] = header.deserialized_size;
      if (i == top) {
         restore->handle_count = header.handle_count;
         restore->handles = memcpy(rta_alloc(header.handle_count, sizeof(uint64_t)),
                                   blob + sizeof(header), header.handle_count * sizeof(uint64_t));
      }
      outline = rta_scene_outline_add(outline, &header, restore->handles, blob);
   }
   return !outlined || outline == tables->extension.outline;
}

/* Also finds whether the checksum of the tables, which covers the normals, is right. */
static void *
copy_normals(void *data)
{
   struct restore *restore = data;
   const struct rta_scene_tables *tables = &restore->scene->tables;
   const struct rta_mapped_buffer *buffer = restore->scene->triangles;
   const uint8_t *copy = (const uint8_t *)tables->header;
   const size_t first = rta_scene_triangles_offset(tables->header);
   const size_t end = first + rta_scene_triangles_size(tables->header);
   XXH3_state_t *state = XXH3_createState();

   if (!state)
      rta_fatal("out of memory");
   XXH3_64bits_reset(state);
   XXH3_64bits_update(state, copy + RTA_SCENE_CHECKED_FROM, first - RTA_SCENE_CHECKED_FROM);
   for (size_t at = first; at < end; at += COPY_STEP) {
      const size_t size = end - at < COPY_STEP ? end - at : COPY_STEP;
      uint8_t step[COPY_STEP];

      /* The file may change, and VRAM is slow to read, so neither is hashed. */
      memcpy(step, restore->file->bytes.data + at, size);
      memcpy((uint8_t *)buffer->map + (at - first), step, size);
      XXH3_64bits_update(state, step, size);
   }
   XXH3_64bits_update(state, copy + end, rta_scene_tables_size(tables->header) - end);

   restore->tables_intact = XXH3_64bits_digest(state) == tables->header->checksum;
   XXH3_freeState(state);
   return NULL;
}

static void
start_copying_normals(struct restore *restore)
{
   restore->has_thread = !pthread_create(&restore->thread, NULL, copy_normals, restore);
   if (!restore->has_thread)
      copy_normals(restore);
}

/* The normals share the first buffer, since a larger one is likelier to get large pages. */
static void
allocate_memory(struct restore *restore)
{
   struct rta_scene *scene = restore->scene;
   const uint32_t top = scene->tables.header->mesh_count;
   uint64_t offset =
      rta_round_up(rta_scene_triangles_size(scene->tables.header), RTA_ACCEL_ALIGNMENT);

   for (uint32_t first = 0, end; first <= top; first = end, offset = 0) {
      uint64_t size = offset;

      for (end = first; end <= top && (!size || size + restore->sizes[end] <= MAX_SLAB_SIZE); end++)
         size += rta_round_up(restore->sizes[end], RTA_ACCEL_ALIGNMENT);

      struct rta_mapped_buffer *slab = rta_buffer_create(restore->gpu, RTA_MEMORY_VRAM, size);
      if (!scene->triangles) {
         scene->triangles = slab;
         start_copying_normals(restore);
      }
      for (uint32_t i = first; i < end; i++) {
         scene->structures[i] =
            rta_accel_create_in(restore->gpu, slab, offset,
                                i == top ? RTA_TOP_LEVEL : RTA_BOTTOM_LEVEL, restore->sizes[i]);
         offset += rta_round_up(restore->sizes[i], RTA_ACCEL_ALIGNMENT);
      }
   }
}

/* Only the pages that hold the handles are copied. */
static bool
patch_handles(const struct restore *restore)
{
   const struct rta_scene *scene = restore->scene;
   const uint32_t top = scene->tables.header->mesh_count;
   const size_t offset = scene->tables.entries[top].offset + sizeof(struct rta_vk_blob_header);
   const size_t size = restore->handle_count * sizeof(*restore->handles);

   for (uint64_t i = 0; i < restore->handle_count; i++) {
      if (restore->handles[i] > top)
         return false;
      if (restore->handles[i])
         restore->handles[i] = scene->structures[restore->handles[i] - 1]->address;
   }
   rta_mapping_make_private(restore->file, offset, size);
   memcpy(restore->file->bytes.data + offset, restore->handles, size);
   return true;
}

static VKAPI_ATTR VkBool32 VKAPI_CALL
on_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT type,
           const VkDebugUtilsMessengerCallbackDataEXT *message, void *data)
{
   if (type == VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT &&
       strstr(message->pMessage, "vkCmdCopyMemoryToAccelerationStructureKHR"))
      ((struct restore *)data)->refused = true;
   else
      fprintf(stderr, "%s: %s\n", program_invocation_short_name, message->pMessage);
   return VK_FALSE;
}

/* Returns the fence that the restored structures wait for. */
static VkFence
start_deserializing(struct restore *restore)
{
   struct rta_gpu *gpu = restore->gpu;
   const struct rta_scene *scene = restore->scene;
   const struct rta_mapped_buffer *buffer =
      rta_buffer_import_host(gpu, restore->file->bytes.data, restore->file->span);
   uint64_t start = 0;

   if (!buffer) {
      start = scene->tables.entries[0].offset;
      buffer = rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, restore->file->bytes.data + start,
                                 restore->file->bytes.size - start);
   }
   rta_gpu_listen(gpu, on_message, restore);

   const struct rta_batch batch = {.cmd = rta_cmd_begin(gpu), .fence = rta_fence_create(gpu, 0)};
   RTA_OWN(gpu, COMMAND_BUFFER, batch.cmd);
   for (uint32_t i = 0; i <= scene->tables.header->mesh_count; i++) {
      const struct rta_scene_entry *entry = &scene->tables.entries[i];

      rta_cmd_deserialize(gpu, batch.cmd,
                          rta_vk_blob_in(buffer, entry->offset - start, entry->size),
                          scene->structures[i]);
   }
   rta_cmd_end(batch.cmd);
   rta_batch_submit(gpu->queue, batch);
   return batch.fence;
}

static bool
restore_structures(struct restore *restore)
{
   struct rta_gpu *gpu = restore->gpu;

   if (!patch_handles(restore))
      return false;

   const uint64_t mark = rta_gpu_mark(gpu);
   VkFence fence = start_deserializing(restore);

   RTA_VK(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, UINT64_MAX));
   rta_gpu_release_since(gpu, mark);
   return !restore->refused;
}

static bool
restore_scene(struct restore *restore)
{
   if (!copy_tables(restore) || !survey_blobs(restore))
      return false;

   allocate_memory(restore);

   const bool restored = restore_structures(restore);
   if (restore->has_thread)
      pthread_join(restore->thread, NULL);
   return restored && restore->tables_intact;
}

/* False if the path is no regular file with something in it, or cannot be read. */
static bool
map_file(const char *path, struct rta_mapping *mapping)
{
   /* Without O_NONBLOCK, opening a pipe would wait for a writer. */
   const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
   struct rta_bytes bytes;
   struct stat status;

   if (fd < 0)
      return false;
   if (!fstat(fd, &status) && S_ISREG(status.st_mode) && status.st_size &&
       rta_mapping_of_file(mapping, fd, (size_t)status.st_size, false))
      return true;
   close(fd);

   const bool found = !rta_file_try_read(path, &bytes) && bytes.size;
   if (found) {
      *mapping = rta_mapping_of_memory(bytes.size);
      memcpy(mapping->bytes.data, bytes.data, bytes.size);
   }
   free(bytes.data);
   return found;
}

static struct rta_scene_fault
find_fault(struct rta_gpu *gpu, const char *path)
{
   struct rta_bytes bytes;
   struct rta_scene_fault fault = {rta_file_try_read(path, &bytes)};

   if (!fault.what)
      fault = rta_scene_file_check(gpu, bytes);
   free(bytes.data);
   if (!fault.what)
      fault.what =
         "the file changed while it was read, or a structure was damaged before it was saved";
   return fault;
}

struct rta_scene *
rta_scene_restore(struct rta_gpu *gpu, const char *path, struct rta_scene_fault *fault)
{
   const uint64_t mark = rta_gpu_mark(gpu);
   struct rta_mapping file;
   struct restore restore = {gpu, &file};
   bool restored = false;

   if (map_file(path, &file)) {
      restored = restore_scene(&restore);
      restored &= rta_mapping_close(&file);
      if (file.fd >= 0)
         close(file.fd);
   }
   free(restore.sizes);
   free(restore.handles);
   if (restored)
      return restore.scene;

   rta_gpu_release_since(gpu, mark);
   *fault = find_fault(gpu, path);
   return NULL;
}

struct rta_scene *
rta_scene_open(struct rta_gpu *gpu, const char *path)
{
   struct rta_scene_fault fault;
   struct rta_scene *scene = rta_scene_restore(gpu, path, &fault);

   if (!scene)
      rta_fatal("%s: %s (offset %" PRIu64 ")", path, fault.what, fault.offset);
   return scene;
}
