/* SPDX-License-Identifier: MIT */

/*
 * A serialized acceleration structure, in host byte order. See docs/format.md.
 *
 *    struct rta_blob_header header;
 *    uint64_t handles[handle_count];
 *    uint64_t seal;                      XXH3 of the header
 *    uint8_t  structure[structure_size]; with 0 for each instance's address
 *    uint64_t checksums[];               for each chunk of the structure, its XXH3 + its index
 */

#ifndef RTACCEL_BLOB_H
#define RTACCEL_BLOB_H

#include "types.h"

#define RTA_UUID_SIZE       16
#define RTA_BLOB_CHUNK_SIZE 16384

/* The same in every release. */
#define RTA_DRIVER_UUID                                                                            \
   0x9d, 0x4b, 0x6e, 0x21, 0xc7, 0x53, 0x4f, 0x0a, 0xb1, 0x8c, 0x72, 0x74, 0x61, 0x63, 0x63, 0x6c

/* Names this version of the layouts here and in bvh.h, and nothing else. */
#define RTA_FORMAT_UUID                                                                            \
   0x3f, 0xe2, 0x58, 0x97, 0x0c, 0xa6, 0x4d, 0x31, 0x86, 0x5b, 0x42, 0x56, 0x48, 0x00, 0x00, 0x01

/* The part that Vulkan defines. */
struct rta_blob_header {
   uint8_t driver_uuid[RTA_UUID_SIZE];
   uint8_t format_uuid[RTA_UUID_SIZE];
   uint64_t blob_size;
   uint64_t structure_size;
   uint64_t handle_count;
};
RTA_ASSERT_SIZE(struct rta_blob_header, 56);

/* Offsets from the start of a blob. */
struct rta_blob_layout {
   uint64_t seal;
   uint64_t structure;
   uint64_t checksums;
   uint64_t size;
};

static inline uint64_t
rta_blob_chunks(uint64_t structure_size)
{
   return (structure_size + RTA_BLOB_CHUNK_SIZE - 1) / RTA_BLOB_CHUNK_SIZE;
}

static inline struct rta_blob_layout
rta_blob_layout(uint64_t structure_size, uint64_t handle_count)
{
   struct rta_blob_layout layout;

   layout.seal = sizeof(struct rta_blob_header) + handle_count * sizeof(uint64_t);
   layout.structure = layout.seal + sizeof(uint64_t);
   layout.checksums = layout.structure + structure_size;
   layout.size = layout.checksums + rta_blob_chunks(structure_size) * sizeof(uint64_t);
   return layout;
}

#endif
