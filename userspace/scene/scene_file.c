/* SPDX-License-Identifier: MIT */

#include "scene_file.h"

#include <string.h>

#include <xxhash.h>

#include "vkapp/util.h"

static const struct rta_scene_fault no_fault;

static struct rta_scene_fault
fault_at(struct rta_bytes file, const void *place, const char *what)
{
   return (struct rta_scene_fault){what, (uint64_t)((const uint8_t *)place - file.data)};
}

bool
rta_scene_file_recognize(struct rta_bytes file)
{
   size_t size = strlen(RTA_SCENE_MAGIC);

   return file.size && !memcmp(file.data, RTA_SCENE_MAGIC, file.size < size ? file.size : size);
}

static size_t
extension_size(const struct rta_scene_header *header)
{
   return header->version == RTA_SCENE_VERSION_EXTENDED ? sizeof(struct rta_scene_extension) : 0;
}

uint64_t
rta_scene_tables_size(const struct rta_scene_header *header)
{
   uint64_t size = sizeof(*header) + extension_size(header);

   size += header->names_size + header->sources_size;
   size += ((uint64_t)header->mesh_count + 1) * sizeof(struct rta_scene_entry);
   size += header->instance_count * sizeof(struct rta_scene_instance);
   size += header->triangle_count * sizeof(struct rta_scene_triangle);
   return rta_round_up(size, RTA_ACCEL_ALIGNMENT);
}

struct rta_scene_tables
rta_scene_file_tables(struct rta_bytes file)
{
   struct rta_scene_tables tables = {.header = (void *)file.data};

   memcpy(&tables.extension, tables.header + 1, extension_size(tables.header));
   tables.entries = (void *)((char *)(tables.header + 1) + extension_size(tables.header));
   tables.instances = (void *)(tables.entries + tables.header->mesh_count + 1);
   tables.triangles = (void *)(tables.instances + tables.header->instance_count);
   tables.names = (void *)(tables.triangles + tables.header->triangle_count);
   tables.sources = tables.names + tables.header->names_size;
   return tables;
}

struct rta_vk_blob_header *
rta_scene_file_blob(struct rta_bytes file, uint32_t entry)
{
   return (void *)(file.data + rta_scene_file_tables(file).entries[entry].offset);
}

static uint64_t
tables_checksum(struct rta_bytes file)
{
   size_t start = offsetof(struct rta_scene_header, file_size);

   return XXH3_64bits(file.data + start, rta_scene_tables_size((void *)file.data) - start);
}

void
rta_scene_file_seal(struct rta_bytes file)
{
   struct rta_scene_tables tables = rta_scene_file_tables(file);

   for (uint32_t i = 0; i <= tables.header->mesh_count; i++)
      tables.entries[i].checksum =
         XXH3_64bits(rta_scene_file_blob(file, i), tables.entries[i].size);
   tables.header->file_size = file.size;
   tables.header->checksum = tables_checksum(file);
}

static struct rta_scene_fault
check_header(struct rta_bytes file)
{
   const struct rta_scene_header *header = (void *)file.data;

   if (!rta_scene_file_recognize(file))
      return fault_at(file, file.data, file.size ? "not a baked scene" : "the file is empty");
   if (file.size < sizeof(*header))
      return fault_at(file, file.data + file.size, "the file is truncated");
   if ((header->version != RTA_SCENE_VERSION && !extension_size(header)) || header->pad)
      return fault_at(file, &header->version, "unknown version of the scene format");

   bool tables_fit =
      header->sources_size <= file.size && rta_scene_tables_size(header) <= file.size;
   if (tables_fit && header->checksum != tables_checksum(file))
      return fault_at(file, &header->checksum, "the tables are damaged");
   if (header->file_size > file.size)
      return fault_at(file, file.data + file.size, "the file is truncated");
   if (!tables_fit)
      return fault_at(file, &header->mesh_count, "the header is damaged");
   if (header->file_size < file.size)
      return fault_at(file, file.data + header->file_size, "data follows the end of the scene");
   return no_fault;
}

static bool
is_terminated(const char *strings, uint64_t size)
{
   return !size || !strings[size - 1];
}

struct rta_scene_fault
rta_scene_file_check_tables(struct rta_bytes file)
{
   struct rta_scene_fault fault = check_header(file);

   if (fault.what)
      return fault;

   const struct rta_scene_tables tables = rta_scene_file_tables(file);
   const struct rta_scene_header *header = tables.header;
   uint64_t next = rta_scene_tables_size(header);

   if (!is_terminated(tables.names, header->names_size) ||
       !is_terminated(tables.sources, header->sources_size))
      return fault_at(file, tables.names, "a name has no end");
   for (uint32_t i = 0; i <= header->mesh_count; i++) {
      const struct rta_scene_entry *entry = &tables.entries[i];

      if (entry->offset != next || next > file.size || entry->size > file.size - next ||
          entry->size < sizeof(struct rta_vk_blob_header) || entry->name >= header->names_size ||
          (uint64_t)entry->first_triangle + entry->triangle_count > header->triangle_count)
         return fault_at(file, entry, "an entry is out of range");
      next = rta_round_up(next + entry->size, RTA_ACCEL_ALIGNMENT);
   }
   for (uint32_t i = 0; i < header->instance_count; i++) {
      if (tables.instances[i].mesh >= header->mesh_count)
         return fault_at(file, &tables.instances[i], "an instance names no mesh");
   }
   return no_fault;
}

struct rta_scene_fault
rta_scene_file_check_blob(struct rta_bytes file, uint32_t entry)
{
   const struct rta_scene_tables tables = rta_scene_file_tables(file);
   const struct rta_vk_blob_header *blob = rta_scene_file_blob(file, entry);
   uint64_t size = tables.entries[entry].size;

   if (XXH3_64bits(blob, size) != tables.entries[entry].checksum)
      return fault_at(file, blob, "a structure is damaged");
   if (entry < tables.header->mesh_count) {
      for (const uint8_t *pad = (const uint8_t *)blob + size;
           pad < file.data + tables.entries[entry + 1].offset; pad++) {
         if (*pad)
            return fault_at(file, pad, "the padding between structures is damaged");
      }
   }
   if (blob->serialized_size != size || !blob->deserialized_size ||
       blob->deserialized_size > RTA_MAX_STRUCTURE_SIZE ||
       blob->handle_count > (size - sizeof(*blob)) / sizeof(*blob->handles))
      return fault_at(file, &blob->serialized_size, "a structure has impossible sizes");
   for (uint64_t i = 0; i < blob->handle_count; i++) {
      if (blob->handles[i] > tables.header->mesh_count)
         return fault_at(file, &blob->handles[i], "a handle names no mesh");
   }
   return no_fault;
}

struct rta_scene_fault
rta_scene_file_check(struct rta_gpu *gpu, struct rta_bytes file)
{
   struct rta_scene_fault fault = rta_scene_file_check_tables(file);

   for (uint32_t i = 0; !fault.what && i <= rta_scene_file_tables(file).header->mesh_count; i++) {
      const struct rta_vk_blob_header *blob = rta_scene_file_blob(file, i);

      fault = rta_scene_file_check_blob(file, i);
      if (!fault.what && !rta_vk_blob_compatible(gpu, blob))
         fault = fault_at(file, blob, "a structure is from another driver or format");
   }
   return fault;
}
