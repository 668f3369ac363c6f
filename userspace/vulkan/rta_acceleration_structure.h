/* SPDX-License-Identifier: MIT */

#ifndef RTA_ACCELERATION_STRUCTURE_H
#define RTA_ACCELERATION_STRUCTURE_H

#include "rta_buffer.h"
#include "rtaccel/as_packets.h"
#include "vk_acceleration_structure.h"

/* A structure is only a window on this: what the structure is stands in its memory. */
static inline const struct rta_backing *
rta_as_backing(const struct vk_acceleration_structure *structure)
{
   return &rta_buffer_from_handle(structure->buffer)->backing;
}

/* Whether a handle names a structure in a buffer that has memory, or is sparse. */
bool rta_as_has_storage(VkAccelerationStructureKHR handle);

/* These tell the application what is wrong, in the name of the command, and then return false. */
bool rta_as_check_structure(struct rta_device *dev, const char *command,
                            VkAccelerationStructureKHR handle);
bool rta_as_check_geometry(struct rta_device *dev, const char *command,
                           const VkAccelerationStructureBuildGeometryInfoKHR *info, uint32_t index,
                           const VkAccelerationStructureBuildRangeInfoKHR *range);
bool rta_as_check_build(struct rta_device *dev, const char *command,
                        const VkAccelerationStructureBuildGeometryInfoKHR *info);

/* All zero for a handle without storage. */
struct rta_as_storage rta_as_storage(VkAccelerationStructureKHR handle);

/* From Vulkan's terms to the AS engine's, for both device and host commands. */
struct rta_as_build rta_as_describe_build(const VkAccelerationStructureBuildGeometryInfoKHR *info);
struct rta_as_geometry
rta_as_describe_geometry(const VkAccelerationStructureBuildGeometryInfoKHR *info, uint32_t index,
                         const VkAccelerationStructureBuildRangeInfoKHR *range);
enum rta_as_property rta_as_query_property(VkQueryType type);

/* VK_NULL_HANDLE unless this is an update: a build ignores the field, and it may hold anything. */
VkAccelerationStructureKHR rta_as_source(const VkAccelerationStructureBuildGeometryInfoKHR *info);

/* Whether the format has VK_FORMAT_FEATURE_2_ACCELERATION_STRUCTURE_VERTEX_BUFFER_BIT_KHR. */
bool rta_as_is_vertex_format(VkFormat format);

#endif
