/* SPDX-License-Identifier: MIT */

#include "scene_file.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include <xxhash.h>

#include "vkapp/util.h"

/* A blob of rtaccel ends with a 64-bit checksum for each chunk of this size of its structure. */
#define CHUNK_SIZE 16384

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

bool
rta_scene_path_recognize(const char *path)
{
   /* pread() takes nothing out of a pipe, and without O_NONBLOCK opening one would wait. */
   const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
   uint8_t start[sizeof(RTA_SCENE_MAGIC)];

   if (fd < 0)
      return false;

   const ssize_t size = pread(fd, start, sizeof(start), 0);
   close(fd);
   return size > 0 && rta_scene_file_recognize((struct rta_bytes){start, (size_t)size});
}

static size_t
extension_size(const struct rta_scene_header *header)
{
   return header->version == RTA_SCENE_VERSION_1 ? 0 : sizeof(struct rta_scene_extension);
}

uint64_t
rta_scene_triangles_offset(const struct rta_scene_header *header)
{
   return sizeof(*header) + extension_size(header) +
          ((uint64_t)header->mesh_count + 1) * sizeof(struct rta_scene_entry) +
          header->instance_count * sizeof(struct rta_scene_instance);
}

uint64_t
rta_scene_tables_size(const struct rta_scene_header *header)
{
   return rta_round_up(rta_scene_triangles_offset(header) + rta_scene_triangles_size(header) +
                          header->names_size + header->sources_size,
                       RTA_ACCEL_ALIGNMENT);
}

struct rta_scene_tables
rta_scene_tables_at(void *data, const struct rta_scene_header *header)
{
   struct rta_scene_tables tables = {.header = data};

   memcpy(&tables.extension, tables.header + 1, extension_size(header));
   tables.entries = (void *)((char *)(tables.header + 1) + extension_size(header));
   tables.instances = (void *)(tables.entries + header->mesh_count + 1);
   tables.names =
      (char *)(tables.instances + header->instance_count) + rta_scene_triangles_size(header);
   tables.sources = tables.names + header->names_size;
   return tables;
}

struct rta_scene_tables
rta_scene_file_tables(struct rta_bytes file)
{
   return rta_scene_tables_at(file.data, (const void *)file.data);
}

struct rta_vk_blob_header *
rta_scene_file_blob(struct rta_bytes file, uint32_t entry)
{
   return (void *)(file.data + rta_scene_file_tables(file).entries[entry].offset);
}

static uint64_t
tables_checksum(struct rta_bytes file)
{
   return XXH3_64bits(file.data + RTA_SCENE_CHECKED_FROM,
                      rta_scene_tables_size((void *)file.data) - RTA_SCENE_CHECKED_FROM);
}

uint64_t
rta_scene_outline_add(uint64_t outline, const struct rta_vk_blob_header *header,
                      const uint64_t *handles, const void *blob)
{
   const uint64_t size = header->serialized_size;
   const uint64_t checksums =
      rta_round_up(header->deserialized_size, CHUNK_SIZE) / CHUNK_SIZE * sizeof(uint64_t);
   const uint64_t tail = checksums < size ? checksums : size;

   outline = XXH3_64bits_withSeed(header, sizeof(*header), outline);
   if (header->handle_count)
      outline = XXH3_64bits_withSeed(handles, header->handle_count * sizeof(*handles), outline);
   return XXH3_64bits_withSeed((const uint8_t *)blob + size - tail, tail, outline);
}

void
rta_scene_file_seal(struct rta_bytes file)
{
   struct rta_scene_tables tables = rta_scene_file_tables(file);
   struct rta_scene_extension *extension = (void *)(tables.header + 1);

   extension->outline = 0;
   for (uint32_t i = 0; i <= tables.header->mesh_count; i++) {
      const struct rta_vk_blob_header *blob = rta_scene_file_blob(file, i);

      tables.entries[i].checksum = XXH3_64bits(blob, tables.entries[i].size);
      extension->outline = rta_scene_outline_add(extension->outline, blob, blob->handles, blob);
   }
   tables.header->checksum = tables_checksum(file);
}

static bool
is_known_version(const struct rta_scene_header *header)
{
   return header->version >= RTA_SCENE_VERSION_1 && header->version <= RTA_SCENE_VERSION &&
          !header->pad;
}

static bool
tables_fit(const struct rta_scene_header *header, uint64_t file_size)
{
   return header->sources_size <= file_size && rta_scene_tables_size(header) <= file_size;
}

bool
rta_scene_header_fits(const struct rta_scene_header *header, uint64_t file_size)
{
   return !memcmp(header->magic, RTA_SCENE_MAGIC, sizeof(header->magic)) &&
          is_known_version(header) && tables_fit(header, file_size) &&
          header->file_size == file_size;
}

static struct rta_scene_fault
check_header(struct rta_bytes file)
{
   const struct rta_scene_header *header = (void *)file.data;

   if (!rta_scene_file_recognize(file))
      return fault_at(file, file.data, file.size ? "not a baked scene" : "the file is empty");
   if (file.size < sizeof(*header))
      return fault_at(file, file.data + file.size, "the file is truncated");
   if (!is_known_version(header))
      return fault_at(file, &header->version, "unknown version of the scene format");
   if (tables_fit(header, file.size) && header->checksum != tables_checksum(file))
      return fault_at(file, &header->checksum, "the tables are damaged");
   if (header->file_size > file.size)
      return fault_at(file, file.data + file.size, "the file is truncated");
   if (!tables_fit(header, file.size))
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
rta_scene_check_ranges(const struct rta_scene_tables *tables)
{
   const struct rta_scene_header *header = tables->header;
   const struct rta_bytes file = {(uint8_t *)tables->header, header->file_size};
   uint64_t next = rta_scene_tables_size(header);

   if (!is_terminated(tables->names, header->names_size) ||
       !is_terminated(tables->sources, header->sources_size))
      return fault_at(file, tables->names, "a name has no end");
   for (uint32_t i = 0; i <= header->mesh_count; i++) {
      const struct rta_scene_entry *entry = &tables->entries[i];

      if (entry->offset != next || next > file.size || entry->size > file.size - next ||
          entry->size < sizeof(struct rta_vk_blob_header) || entry->name >= header->names_size ||
          (uint64_t)entry->first_triangle + entry->triangle_count > header->triangle_count)
         return fault_at(file, entry, "an entry is out of range");
      next = rta_round_up(next + entry->size, RTA_ACCEL_ALIGNMENT);
   }
   for (uint32_t i = 0; i < header->instance_count; i++) {
      if (tables->instances[i].mesh >= header->mesh_count)
         return fault_at(file, &tables->instances[i], "an instance names no mesh");
   }
   return no_fault;
}

struct rta_scene_fault
rta_scene_file_check_tables(struct rta_bytes file)
{
   const struct rta_scene_fault fault = check_header(file);

   if (fault.what)
      return fault;

   const struct rta_scene_tables tables = rta_scene_file_tables(file);
   return rta_scene_check_ranges(&tables);
}

bool
rta_scene_blob_fits(const struct rta_scene_tables *tables, uint32_t entry,
                    const struct rta_vk_blob_header *blob)
{
   const uint64_t size = tables->entries[entry].size;
   const uint64_t most_handles =
      entry < tables->header->mesh_count ? 0 : (size - sizeof(*blob)) / sizeof(*blob->handles);

   return blob->serialized_size == size && blob->deserialized_size &&
          blob->deserialized_size <= RTA_MAX_STRUCTURE_SIZE && blob->handle_count <= most_handles;
}

const uint8_t *
rta_scene_damaged_padding(const uint8_t *file, const struct rta_scene_tables *tables,
                          uint32_t entry)
{
   static const uint8_t zeroes[RTA_ACCEL_ALIGNMENT];
   const uint64_t end = tables->entries[entry].offset + tables->entries[entry].size;
   const uint64_t size = entry < tables->header->mesh_count ? -end % RTA_ACCEL_ALIGNMENT : 0;
   uint64_t at = 0;

   if (!memcmp(file + end, zeroes, size))
      return NULL;
   while (at + 1 < size && !file[end + at])
      at++;
   return file + end + at;
}

struct rta_scene_fault
rta_scene_file_check_blob(struct rta_bytes file, uint32_t entry)
{
   const struct rta_scene_tables tables = rta_scene_file_tables(file);
   const struct rta_vk_blob_header *blob = rta_scene_file_blob(file, entry);
   const uint8_t *padding = rta_scene_damaged_padding(file.data, &tables, entry);

   if (XXH3_64bits(blob, tables.entries[entry].size) != tables.entries[entry].checksum)
      return fault_at(file, blob, "a structure is damaged");
   if (padding)
      return fault_at(file, padding, "the padding between structures is damaged");
   if (!rta_scene_blob_fits(&tables, entry, blob))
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
