/* SPDX-License-Identifier: MIT */

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/util.h"
#include "rta-as.h"

/* The least alignment of a blob's header, and the one that Vulkan asks of a host's address. */
#define HEADER_ALIGNMENT 8
#define HOST_ALIGNMENT   16

/* Of another vendor's blob. The offset is from its start. */
static struct rta_scene_fault
check_standard_header(const struct rta_input_blob *blob)
{
   const struct rta_vk_blob_header *header = blob->header;

   if (blob->size < sizeof(*header))
      return (struct rta_scene_fault){"too short for a serialized structure", blob->size};
   if (header->serialized_size < sizeof(*header) ||
       header->serialized_size > RTA_MAX_STRUCTURE_SIZE ||
       header->deserialized_size > RTA_MAX_STRUCTURE_SIZE ||
       header->handle_count > (header->serialized_size - sizeof(*header)) / sizeof(uint64_t))
      return (struct rta_scene_fault){"neither a baked scene nor a serialized structure", 0};
   if (header->serialized_size > blob->size)
      return (struct rta_scene_fault){"the file is truncated", blob->size};
   return (struct rta_scene_fault){0};
}

static struct rta_scene_fault
check_contents(struct rta_input_blob *blob, bool allow_foreign)
{
   struct rta_bvh_fault fault;

   if ((!blob->ours && allow_foreign) ||
       rta_bvh_verify_blob(blob->header, blob->size, &blob->stats, &fault))
      return (struct rta_scene_fault){0};
   return (struct rta_scene_fault){fault.cause, blob->offset + fault.offset};
}

static struct rta_input_blob
find_blob(struct rta_bytes bytes, uint64_t offset, uint64_t size, const char *name)
{
   return (struct rta_input_blob){
      .header = (const void *)(bytes.data + offset),
      .offset = offset,
      .size = size,
      .name = name,
      .ours = size >= sizeof(struct rta_vk_blob_header) &&
              rta_bvh_compatibility(bytes.data + offset) == RTA_AS_OK,
   };
}

static void
read_scene(struct rta_input_file *file, bool allow_foreign)
{
   file->fault = rta_scene_file_check_tables(file->bytes);
   if (file->fault.what)
      return;

   const struct rta_scene_tables tables = rta_scene_file_tables(file->bytes);
   file->blob_count = tables.header->mesh_count + 1;
   file->blobs = rta_alloc(file->blob_count, sizeof(*file->blobs));

   /* The driver's checks come first, because they place a fault more exactly. */
   for (uint32_t i = 0; i < file->blob_count && !file->fault.what; i++) {
      const struct rta_scene_entry *entry = &tables.entries[i];

      file->blobs[i] =
         find_blob(file->bytes, entry->offset, entry->size, tables.names + entry->name);
      file->fault = check_contents(&file->blobs[i], allow_foreign);
      if (!file->fault.what)
         file->fault = rta_scene_file_check_blob(file->bytes, i);
   }
}

/* Returns where the blob ends. */
static uint64_t
read_blob(struct rta_input_file *file, uint64_t offset, bool allow_foreign)
{
   if (!(file->blob_count & (file->blob_count - 1)))
      file->blobs = rta_resize(file->blobs, 2 * (size_t)file->blob_count, sizeof(*file->blobs));

   struct rta_input_blob *blob = &file->blobs[file->blob_count++];
   *blob = find_blob(file->bytes, offset, file->bytes.size - offset, NULL);
   if (!blob->ours) {
      file->fault = check_standard_header(blob);
      file->fault.offset += offset;
   }
   if (!file->fault.what)
      file->fault = check_contents(blob, allow_foreign);
   if (!file->fault.what)
      blob->size = blob->header->serialized_size;
   return offset + blob->size;
}

/* A blob that starts as the first one does is taken for one even if it is damaged or cut short. */
static bool
starts_like_the_first(struct rta_bytes bytes, uint64_t offset)
{
   const uint64_t size = bytes.size - offset < VK_UUID_SIZE ? bytes.size - offset : VK_UUID_SIZE;

   return size >= HEADER_ALIGNMENT && !memcmp(bytes.data + offset, bytes.data, size);
}

/* Where the next blob starts, or the file's size. Its UUID may start with zeros. */
static uint64_t
skip_padding(struct rta_input_file *file, uint64_t end, uint64_t *first_stray)
{
   const struct rta_bytes bytes = file->bytes;
   const uint64_t least = rta_round_up(end, HEADER_ALIGNMENT);
   uint64_t data = end;

   while (data < bytes.size && !bytes.data[data])
      data++;
   if (data == bytes.size)
      return data;

   for (uint64_t alignment = HOST_ALIGNMENT; alignment >= HEADER_ALIGNMENT; alignment /= 2) {
      const uint64_t start = data / alignment * alignment;
      const struct rta_input_blob blob = find_blob(bytes, start, bytes.size - start, NULL);

      if (start >= least &&
          (starts_like_the_first(bytes, start) || !check_standard_header(&blob).what))
         return start;
   }

   uint64_t next = least;
   while (next < bytes.size && !starts_like_the_first(bytes, next))
      next += HEADER_ALIGNMENT;
   if (!*first_stray)
      *first_stray = data;
   return next;
}

static void
read_blobs(struct rta_input_file *file, const char *path, bool allow_foreign)
{
   static const char stray[] = "bytes that are neither a structure nor zero padding";
   uint64_t offset = 0, first_stray = 0;

   while (offset < file->bytes.size && !file->fault.what) {
      offset = read_blob(file, offset, allow_foreign);
      if (!file->fault.what)
         offset = skip_padding(file, offset, &first_stray);
      if (first_stray && !allow_foreign)
         file->fault = (struct rta_scene_fault){stray, first_stray};
   }
   if (first_stray && !file->fault.what)
      rta_warn("%s: skipped %s (offset %" PRIu64 ")", path, stray, first_stray);
}

struct rta_input_file
rta_input_read(const char *path, bool allow_foreign)
{
   struct rta_input_file file = {.bytes = rta_file_read(path)};

   file.is_scene = rta_scene_file_recognize(file.bytes);
   if (file.is_scene)
      read_scene(&file, allow_foreign);
   else
      read_blobs(&file, path, allow_foreign);
   return file;
}

void
rta_input_require_sound(const struct rta_input_file *file, const char *path)
{
   if (file->fault.what)
      rta_fatal("%s: %s (offset %" PRIu64 ")", path, file->fault.what, file->fault.offset);
}

void
rta_input_free(struct rta_input_file *file)
{
   free(file->bytes.data);
   free(file->blobs);
}
