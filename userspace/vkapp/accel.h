/* SPDX-License-Identifier: MIT */

/*
 * Acceleration structures, on the card or through host commands. The rta_cmd_ functions only
 * record; the others return when their work is done.
 */

#ifndef RTA_VKAPP_ACCEL_H
#define RTA_VKAPP_ACCEL_H

#include <assert.h>

#include "buffer.h"
#include "mesh.h"

/* Of a structure in its buffer, and of a blob on the device. */
#define RTA_ACCEL_ALIGNMENT 256

#define RTA_TOP_LEVEL    VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
#define RTA_BOTTOM_LEVEL VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR
#define RTA_ANY_LEVEL    VK_ACCELERATION_STRUCTURE_TYPE_GENERIC_KHR

#define RTA_ALLOW_COMPACTION  VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_COMPACTION_BIT_KHR
#define RTA_ALLOW_UPDATE      VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR
#define RTA_PREFER_FAST_BUILD VK_BUILD_ACCELERATION_STRUCTURE_PREFER_FAST_BUILD_BIT_KHR
#define RTA_PREFER_FAST_TRACE VK_BUILD_ACCELERATION_STRUCTURE_PREFER_FAST_TRACE_BIT_KHR

#define RTA_CLONE   VK_COPY_ACCELERATION_STRUCTURE_MODE_CLONE_KHR
#define RTA_COMPACT VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR

#define RTA_COMPACTED_SIZE  VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR
#define RTA_SERIALIZED_SIZE VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR
#define RTA_CURRENT_SIZE    VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SIZE_KHR
#define RTA_HANDLE_COUNT                                                                           \
   VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR

/* Who does the work. What a helper allocates is in VRAM for the card, and in system memory for the
 * host.
 */
enum rta_side {
   RTA_ON_CARD,
   RTA_ON_HOST,
};

static inline enum rta_memory_kind
rta_heap_for(enum rta_side side)
{
   return side == RTA_ON_HOST ? RTA_MEMORY_SYSTEM : RTA_MEMORY_VRAM;
}

struct rta_accel {
   VkAccelerationStructureKHR handle;
   VkAccelerationStructureTypeKHR type;
   VkDeviceAddress address;
   VkDeviceSize size;
   struct rta_mapped_buffer *buffer;
   VkDeviceSize offset;
   bool owns_buffer;
};

struct rta_accel *rta_accel_create(struct rta_gpu *gpu, enum rta_memory_kind heap,
                                   VkAccelerationStructureTypeKHR type, VkDeviceSize size);
struct rta_accel *rta_accel_create_in(struct rta_gpu *gpu, struct rta_mapped_buffer *buffer,
                                      VkDeviceSize offset, VkAccelerationStructureTypeKHR type,
                                      VkDeviceSize size);
VkDeviceAddress rta_accel_address(const struct rta_gpu *gpu, VkAccelerationStructureKHR handle);

/*
 * Building.
 */

struct rta_geometry {
   VkAccelerationStructureGeometryKHR vk;
   VkAccelerationStructureBuildRangeInfoKHR range;
   void *data; /* the mapped copy of the vertices, boxes or instances, to change for an update */
};

/* An address in a buffer, as one side wants it. */
VkDeviceOrHostAddressConstKHR rta_input(enum rta_side side, const struct rta_mapped_buffer *buffer,
                                        VkDeviceSize offset);

/* Opaque geometry for one side to build from. The input is copied into buffers. */
struct rta_geometry rta_triangles(struct rta_gpu *gpu, enum rta_side side,
                                  const struct rta_mesh *mesh);
struct rta_geometry rta_boxes(struct rta_gpu *gpu, enum rta_side side,
                              const struct rta_bounds *boxes, uint32_t count);
struct rta_geometry rta_instances(struct rta_gpu *gpu, enum rta_side side,
                                  const VkAccelerationStructureInstanceKHR *instances,
                                  uint32_t count);

/* With every mask bit set. It is inactive if the bottom level is NULL. */
VkAccelerationStructureInstanceKHR rta_instance(enum rta_side side, const struct rta_accel *bottom,
                                                VkTransformMatrixKHR transform);

/* A build, or with a source an update, with its sizes and its scratch memory. */
struct rta_build {
   enum rta_side side;
   VkAccelerationStructureBuildGeometryInfoKHR info;
   VkAccelerationStructureBuildRangeInfoKHR *ranges;
   VkAccelerationStructureBuildSizesInfoKHR sizes;
   struct rta_mapped_buffer *scratch;
};

/* It makes a top level if the geometry is instances. */
struct rta_build *rta_build_create(struct rta_gpu *gpu, enum rta_side side,
                                   VkBuildAccelerationStructureFlagsKHR flags,
                                   const struct rta_geometry *geometries, uint32_t count);

/* Sets the mode, the source, which is NULL but for an update, and the destination. */
void rta_build_aim(struct rta_build *build, const struct rta_accel *src,
                   const struct rta_accel *dst);

/* Creates a destination of the right type and size, and aims the build at it. */
struct rta_accel *rta_build_destination(struct rta_gpu *gpu, struct rta_build *build);

void rta_cmd_build(struct rta_gpu *gpu, VkCommandBuffer cmd, const struct rta_build *build);
void rta_build_run(struct rta_gpu *gpu, const struct rta_build *build);

/* Runs a host build as a deferred operation that this many threads join. */
void rta_build_run_deferred(struct rta_gpu *gpu, const struct rta_build *build, uint32_t threads);

struct rta_accel *rta_accel_build(struct rta_gpu *gpu, enum rta_side side,
                                  VkBuildAccelerationStructureFlagsKHR flags,
                                  const struct rta_geometry *geometries, uint32_t count);

/* A top level with one untransformed instance. */
struct rta_accel *rta_accel_wrap(struct rta_gpu *gpu, enum rta_side side,
                                 const struct rta_accel *bottom);

/*
 * Querying and copying.
 */

uint64_t rta_accel_query(struct rta_gpu *gpu, enum rta_side side, const struct rta_accel *accel,
                         VkQueryType type);

void rta_cmd_accel_copy(struct rta_gpu *gpu, VkCommandBuffer cmd, const struct rta_accel *src,
                        const struct rta_accel *dst, VkCopyAccelerationStructureModeKHR mode);
void rta_accel_copy_to(struct rta_gpu *gpu, enum rta_side side, const struct rta_accel *src,
                       const struct rta_accel *dst, VkCopyAccelerationStructureModeKHR mode);
struct rta_accel *rta_accel_copy(struct rta_gpu *gpu, enum rta_side side,
                                 const struct rta_accel *src,
                                 VkCopyAccelerationStructureModeKHR mode);

/* How the Vulkan specification starts every vendor's serialized structure. */
struct rta_vk_blob_header {
   uint8_t driver_uuid[VK_UUID_SIZE];
   uint8_t compatibility_uuid[VK_UUID_SIZE];
   uint64_t serialized_size;
   uint64_t deserialized_size;
   uint64_t handle_count;
   uint64_t handles[];
};
static_assert(sizeof(struct rta_vk_blob_header) == 56, "the specification's layout");

/* Memory for a serialized structure, as both sides reach it. */
struct rta_vk_blob {
   struct rta_vk_blob_header *header;
   VkDeviceAddress address;
   VkDeviceSize size;
};

struct rta_vk_blob rta_vk_blob_create(struct rta_gpu *gpu, enum rta_memory_kind heap,
                                      VkDeviceSize size);
struct rta_vk_blob rta_vk_blob_upload(struct rta_gpu *gpu, const void *data, VkDeviceSize size);
struct rta_vk_blob rta_vk_blob_in(const struct rta_mapped_buffer *buffer, VkDeviceSize offset,
                                  VkDeviceSize size);
bool rta_vk_blob_compatible(struct rta_gpu *gpu, const struct rta_vk_blob_header *header);

void rta_cmd_serialize(struct rta_gpu *gpu, VkCommandBuffer cmd, const struct rta_accel *src,
                       struct rta_vk_blob dst);
void rta_accel_serialize_to(struct rta_gpu *gpu, enum rta_side side, const struct rta_accel *src,
                            struct rta_vk_blob dst);
struct rta_vk_blob rta_accel_serialize(struct rta_gpu *gpu, enum rta_side side,
                                       const struct rta_accel *src);

void rta_cmd_deserialize(struct rta_gpu *gpu, VkCommandBuffer cmd, struct rta_vk_blob src,
                         const struct rta_accel *dst);
VkResult rta_accel_deserialize_to(struct rta_gpu *gpu, enum rta_side side, struct rta_vk_blob src,
                                  const struct rta_accel *dst);
struct rta_accel *rta_accel_deserialize(struct rta_gpu *gpu, enum rta_side side,
                                        struct rta_vk_blob src,
                                        VkAccelerationStructureTypeKHR type);

#endif
