/* SPDX-License-Identifier: MIT */

/* The AS engine's packets. Memory is read when a packet runs, sizes and counts included. */

#ifndef RTACCEL_AS_PACKETS_H
#define RTACCEL_AS_PACKETS_H

#include "packets.h"

#define RTA_AS_ALIGNMENT      256
#define RTA_AS_MAX_GEOMETRIES ((1U << 24) - 1)
#define RTA_AS_MAX_INSTANCES  ((1U << 24) - 1)
#define RTA_AS_MAX_PRIMITIVES ((1U << 29) - 1)

enum rta_as_kind {
   RTA_AS_TRIANGLES = 0,
   RTA_AS_AABBS = 1,
   RTA_AS_INSTANCES = 2,
};

enum rta_as_vertex_format {
   RTA_VERTEX_F32X3 = 0,
   RTA_VERTEX_F32X2 = 1,
   RTA_VERTEX_F16X3 = 2,
   RTA_VERTEX_F16X2 = 3,
   RTA_VERTEX_SNORM16X3 = 4,
   RTA_VERTEX_SNORM16X2 = 5,
   RTA_VERTEX_UNORM16X3 = 6,
   RTA_VERTEX_UNORM16X2 = 7,
   RTA_VERTEX_SNORM8X3 = 8,
   RTA_VERTEX_SNORM8X2 = 9,
   RTA_VERTEX_UNORM8X3 = 10,
   RTA_VERTEX_UNORM8X2 = 11,
};

#define RTA_GEOMETRY_OPAQUE   (1U << 0)
#define RTA_GEOMETRY_POINTERS (1U << 1) /* data is an array of addresses of instances */

/* As VkAccelerationStructureBuildRangeInfoKHR. */
struct rta_as_range {
   uint32_t count;
   uint32_t offset;
   uint32_t first_vertex;
   uint32_t transform_offset;
};
RTA_ASSERT_SIZE(struct rta_as_range, 16);

/* Boxes, instances and transforms in memory have Vulkan's layouts. */
struct rta_as_geometry {
   uint64_t data; /* vertices, boxes or instances */
   uint64_t indices;
   uint64_t transform; /* 0 for none */
   uint32_t stride;    /* of vertices or boxes */
   uint32_t max_vertex;
   struct rta_as_range range; /* in an indirect build, only the largest count allowed */
   uint8_t vertex_format;     /* enum rta_as_vertex_format */
   uint8_t index_size;        /* 0, 2 or 4 */
   uint16_t flags;            /* RTA_GEOMETRY_* */
   uint32_t pad;
};
RTA_ASSERT_SIZE(struct rta_as_geometry, 56);

#define RTA_BUILD_ALLOW_UPDATE (1U << 0)
#define RTA_BUILD_FAST_BUILD   (1U << 1)
#define RTA_BUILD_FAST_TRACE   (1U << 2)
#define RTA_BUILD_UPDATE       (1U << 3) /* refit src into dst, which may be the same memory */

struct rta_as_build {
   uint32_t kind;  /* enum rta_as_kind, the same for every geometry */
   uint32_t flags; /* RTA_BUILD_* */
   uint32_t geometry_count;
   uint32_t pad;
};
RTA_ASSERT_SIZE(struct rta_as_build, 16);

/* The memory that holds a structure, or is to hold one. */
struct rta_as_storage {
   uint64_t address;
   uint64_t size;
};
RTA_ASSERT_SIZE(struct rta_as_storage, 16);

/* The card builds in memory of its own, which no client can change under it: no scratch here. */
struct rta_packet_as_build {
   struct rta_packet header;
   struct rta_as_build build;
   struct rta_as_storage src; /* of an update */
   struct rta_as_storage dst;
   uint64_t indirect; /* a struct rta_as_range for each geometry; 0 in a direct build */
   uint32_t indirect_stride;
   uint32_t pad;
   struct rta_as_geometry geometries[];
};
RTA_ASSERT_SIZE(struct rta_packet_as_build, 72);

/* RTA_OP_AS_CLONE and RTA_OP_AS_COMPACT. */
struct rta_packet_as_copy {
   struct rta_packet header;
   struct rta_as_storage src;
   struct rta_as_storage dst;
};
RTA_ASSERT_SIZE(struct rta_packet_as_copy, 40);

struct rta_packet_as_serialize {
   struct rta_packet header;
   struct rta_as_storage src;
   uint64_t blob;
};
RTA_ASSERT_SIZE(struct rta_packet_as_serialize, 32);

/* A bad blob is no fault: dst becomes an empty structure, and the cause is added to the log. */
struct rta_packet_as_deserialize {
   struct rta_packet header;
   uint64_t blob;
   struct rta_as_storage dst;
   uint64_t log; /* a struct rta_as_log; 0 for none */
};
RTA_ASSERT_SIZE(struct rta_packet_as_deserialize, 40);

enum rta_as_property {
   RTA_AS_COMPACTED_SIZE = 0,
   RTA_AS_SERIALIZED_SIZE = 1,
   RTA_AS_HANDLE_COUNT = 2,
   RTA_AS_CURRENT_SIZE = 3,
};

struct rta_packet_as_property {
   struct rta_packet header;
   struct rta_as_storage src;
   uint64_t dst;      /* gets a uint64_t */
   uint32_t property; /* enum rta_as_property */
   uint32_t pad;
};
RTA_ASSERT_SIZE(struct rta_packet_as_property, 40);

enum rta_as_status {
   RTA_AS_OK = 0,
   RTA_AS_FOREIGN_DRIVER = 1, /* the blob's driver UUID is not ours */
   RTA_AS_FOREIGN_FORMAT = 2, /* nor is its compatibility UUID */
   RTA_AS_BAD_SIZES = 3,      /* its sizes and handle count cannot be true together */
   RTA_AS_BAD_CHECKSUM = 4,
   RTA_AS_DST_TOO_SMALL = 5,
   RTA_AS_BAD_STRUCTURE = 6, /* the source is no well-formed structure */
   RTA_AS_BAD_INPUT = 7,     /* a build's geometry is out of reach, or unlike its source's */
};

#define RTA_AS_LOG_ENTRIES 64

struct rta_as_log_entry {
   uint64_t blob;
   uint64_t dst;
   uint32_t status; /* enum rta_as_status */
   uint32_t pad;
};
RTA_ASSERT_SIZE(struct rta_as_log_entry, 24);

/* The card fills entries[count % RTA_AS_LOG_ENTRIES] and then increments count. */
struct rta_as_log {
   uint32_t count;
   uint32_t pad;
   struct rta_as_log_entry entries[RTA_AS_LOG_ENTRIES];
};
RTA_ASSERT_SIZE(struct rta_as_log, 1544);

#endif
