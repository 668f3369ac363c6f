/* SPDX-License-Identifier: MIT */

#include <inttypes.h>
#include <stdlib.h>

#include "rta-as.h"

/* Of another vendor's blob that has a file to itself. */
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

static void
read_blob(struct rta_input_file *file, bool allow_foreign)
{
   file->blob_count = 1;
   file->blobs = rta_alloc(1, sizeof(*file->blobs));
   *file->blobs = find_blob(file->bytes, 0, file->bytes.size, NULL);
   if (!file->blobs->ours)
      file->fault = check_standard_header(file->blobs);
   if (!file->fault.what)
      file->fault = check_contents(file->blobs, allow_foreign);
}

struct rta_input_file
rta_input_read(const char *path, bool allow_foreign)
{
   struct rta_input_file file = {.bytes = rta_file_read(path)};

   file.is_scene = rta_scene_file_recognize(file.bytes);
   if (file.is_scene)
      read_scene(&file, allow_foreign);
   else
      read_blob(&file, allow_foreign);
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
