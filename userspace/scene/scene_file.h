/* SPDX-License-Identifier: MIT */

/*
 * The file that rta-as bakes and vkcube-rt caches: the driver's blobs, and what is needed to shade
 * them. docs/tools.md describes it. In host byte order, it holds the header, the tables in the
 * order of struct rta_scene_tables, and then the blobs, each at a multiple of 256 bytes.
 */

#ifndef RTA_SCENE_FILE_H
#define RTA_SCENE_FILE_H

#include "vkapp/accel.h"
#include "vkapp/file.h"

#define RTA_SCENE_MAGIC   "RTASCENE"
#define RTA_SCENE_VERSION 2

/* Still read. It has no struct rta_scene_extension after the header, and lists sources otherwise.
 */
#define RTA_SCENE_VERSION_1 1

/* More than any device holds, and small enough that sums of sizes cannot overflow. */
#define RTA_MAX_STRUCTURE_SIZE (1ULL << 36)

struct rta_scene_header {
   char magic[8];
   uint32_t version;
   uint32_t pad;
   uint64_t checksum; /* XXH3 of all that follows, up to the first blob */
   uint64_t file_size;
   uint32_t mesh_count;
   uint32_t instance_count;
   uint32_t triangle_count; /* of the meshes, each counted once */
   uint32_t names_size;
   struct rta_bounds bounds;

   uint64_t sources_size; /* of a cache's stored sources (sources.h); 0 in a baked file */
   uint64_t sources_hash; /* only in version 1 */
};
static_assert(sizeof(struct rta_scene_header) == 88, "a stored layout");

/* Where the bytes start that the header's checksum covers. */
#define RTA_SCENE_CHECKED_FROM offsetof(struct rta_scene_header, file_size)

struct rta_scene_extension {
   /* Floats are too coarse far from zero, so such a model is stored relative to this point. */
   double origin[3];

   uint64_t outline;         /* see rta_scene_outline_add() */
   uint32_t reader_revision; /* of a cache: RTA_READER_REVISION when it was made */
   uint32_t pad;
};
static_assert(sizeof(struct rta_scene_extension) == 40, "a stored layout");

/* One for each mesh, and a last one for the top level. */
struct rta_scene_entry {
   uint64_t offset;
   uint64_t size;
   uint64_t checksum; /* XXH3 of the blob */
   uint32_t first_triangle;
   uint32_t triangle_count;
   uint32_t name;     /* an offset into the names */
   uint32_t material; /* RTA_MATERIAL() */
};
static_assert(sizeof(struct rta_scene_entry) == 40, "a stored layout");

struct rta_scene_instance {
   VkTransformMatrixKHR transform;
   uint32_t mesh;
};
static_assert(sizeof(struct rta_scene_instance) == 52, "a stored layout");

/* The normal at each corner: x, y and z as signed 10-bit numbers, from the lowest bit. */
struct rta_scene_triangle {
   uint32_t normals[3];
};
static_assert(sizeof(struct rta_scene_triangle) == 12, "a stored layout");

struct rta_scene_tables {
   struct rta_scene_header *header;
   struct rta_scene_extension extension; /* a copy, and all zero in version 1 */
   struct rta_scene_entry *entries;
   struct rta_scene_instance *instances;
   char *names; /* the triangles come before these */
   char *sources;
};

/* The first fault of a file. */
struct rta_scene_fault {
   const char *what; /* NULL if there is none */
   uint64_t offset;
};

bool rta_scene_file_recognize(struct rta_bytes file);

/* The same from the first bytes of a file; false if it cannot be read. */
bool rta_scene_path_recognize(const char *path);

static inline uint64_t
rta_scene_triangles_size(const struct rta_scene_header *header)
{
   return header->triangle_count * sizeof(struct rta_scene_triangle);
}

/* Where the first blob is, given the counts and sizes in a header. */
uint64_t rta_scene_tables_size(const struct rta_scene_header *header);
uint64_t rta_scene_triangles_offset(const struct rta_scene_header *header);

/* The tables of a file that starts at data, and has or is to have this header. */
struct rta_scene_tables rta_scene_tables_at(void *data, const struct rta_scene_header *header);
struct rta_scene_tables rta_scene_file_tables(struct rta_bytes file);

/* In the top level's blob, each handle is stored as its mesh's index plus one. */
struct rta_vk_blob_header *rta_scene_file_blob(struct rta_bytes file, uint32_t entry);

/*
 * The outline is a hash of each blob's header, handles and last bytes, where rtaccel keeps the
 * checksums of the rest. With the driver's own checks it shows that the blobs are the ones that
 * were saved, at a small part of the cost of the entries' checksums. It starts from 0.
 */
uint64_t rta_scene_outline_add(uint64_t outline, const struct rta_vk_blob_header *header,
                               const uint64_t *handles, const void *blob);

/* Fills in the checksums. */
void rta_scene_file_seal(struct rta_bytes file);

/* The parts of the checks below that read no checksum. Each needs the one before it to pass. */
bool rta_scene_header_fits(const struct rta_scene_header *header, uint64_t file_size);
struct rta_scene_fault rta_scene_check_ranges(const struct rta_scene_tables *tables);
bool rta_scene_blob_fits(const struct rta_scene_tables *tables, uint32_t entry,
                         const struct rta_vk_blob_header *blob);

/* The first byte that is not zero between a blob and the next, or NULL. */
const uint8_t *rta_scene_damaged_padding(const uint8_t *file, const struct rta_scene_tables *tables,
                                         uint32_t entry);

/* After this one passes, the tables can be used, and every blob lies within the file. */
struct rta_scene_fault rta_scene_file_check_tables(struct rta_bytes file);
struct rta_scene_fault rta_scene_file_check_blob(struct rta_bytes file, uint32_t entry);

/* All of the above, and that the device can restore the blobs. */
struct rta_scene_fault rta_scene_file_check(struct rta_gpu *gpu, struct rta_bytes file);

#endif
