/* SPDX-License-Identifier: MIT */

/* The acceleration structure object, and what device and host commands share. */

#include "rta_acceleration_structure.h"

#include "bvh/bvh.h"
#include "rta_debug.h"
#include "rta_device.h"
#include "vk_common_entrypoints.h"

/* The card builds in memory of its own, but applications cannot create a buffer of size zero. */
#define DEVICE_SCRATCH_SIZE 256

/* No enum rta_as_vertex_format. */
#define UNKNOWN_VERTEX_FORMAT UINT8_MAX

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateAccelerationStructureKHR(VkDevice device,
                                   const VkAccelerationStructureCreateInfoKHR *pCreateInfo,
                                   const VkAllocationCallbacks *pAllocator,
                                   VkAccelerationStructureKHR *pAccelerationStructure)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_buffer, buffer, pCreateInfo->buffer);
   VkAccelerationStructureCreateInfoKHR info = *pCreateInfo;

   if (buffer != NULL) {
      const uint64_t room = buffer->vk.size - MIN2(info.offset, buffer->vk.size);

      if (info.deviceAddress != 0 &&
          !rta_backing_may_be_at(&buffer->backing, info.deviceAddress - info.offset))
         return vk_error(dev, VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS);

      if (info.size == 0 || info.size > room) {
         rta_forgive(dev, RTA_MISTAKE_STRUCTURE_SIZE);
         info.size = room;
      }
   }

   /* The runtime would compare it with the address of a buffer that may have no memory yet. */
   info.deviceAddress = 0;
   return vk_common_CreateAccelerationStructureKHR(device, &info, pAllocator,
                                                   pAccelerationStructure);
}

bool
rta_as_has_storage(VkAccelerationStructureKHR handle)
{
   VK_FROM_HANDLE(vk_acceleration_structure, structure, handle);

   return structure != NULL && structure->buffer != VK_NULL_HANDLE &&
          rta_as_backing(structure)->range.address != 0;
}

bool
rta_as_check_structure(struct rta_device *dev, const char *command,
                       VkAccelerationStructureKHR handle)
{
   VK_FROM_HANDLE(vk_acceleration_structure, structure, handle);
   const char *problem = "no memory is bound to a structure's buffer";

   if (rta_as_has_storage(handle))
      return true;

   if (structure == NULL)
      problem = "a structure is VK_NULL_HANDLE";
   else if (structure->buffer == VK_NULL_HANDLE)
      problem = "a structure was created with no buffer";
   rta_report(rta_device_instance(dev), "%s: %s", command, problem);
   return false;
}

struct rta_as_storage
rta_as_storage(VkAccelerationStructureKHR handle)
{
   VK_FROM_HANDLE(vk_acceleration_structure, structure, handle);

   if (!rta_as_has_storage(handle))
      return (struct rta_as_storage){0};

   return (struct rta_as_storage){
      .address = rta_as_backing(structure)->range.address + structure->offset,
      .size = structure->size,
   };
}

VKAPI_ATTR VkDeviceAddress VKAPI_CALL
rta_GetAccelerationStructureDeviceAddressKHR(
   VkDevice device, const VkAccelerationStructureDeviceAddressInfoKHR *pInfo)
{
   if (!rta_as_check_structure(rta_device_from_handle(device),
                               "vkGetAccelerationStructureDeviceAddressKHR",
                               pInfo->accelerationStructure))
      return 0;
   return rta_as_storage(pInfo->accelerationStructure).address;
}

VKAPI_ATTR void VKAPI_CALL
rta_GetDeviceAccelerationStructureCompatibilityKHR(
   VkDevice device, const VkAccelerationStructureVersionInfoKHR *pVersionInfo,
   VkAccelerationStructureCompatibilityKHR *pCompatibility)
{
   *pCompatibility = rta_bvh_compatibility(pVersionInfo->pVersionData) == RTA_AS_OK
                        ? VK_ACCELERATION_STRUCTURE_COMPATIBILITY_COMPATIBLE_KHR
                        : VK_ACCELERATION_STRUCTURE_COMPATIBILITY_INCOMPATIBLE_KHR;
}

VKAPI_ATTR void VKAPI_CALL
rta_GetAccelerationStructureBuildSizesKHR(
   VkDevice device, VkAccelerationStructureBuildTypeKHR buildType,
   const VkAccelerationStructureBuildGeometryInfoKHR *pBuildInfo,
   const uint32_t *pMaxPrimitiveCounts, VkAccelerationStructureBuildSizesInfoKHR *pSizeInfo)
{
   struct rta_as_build build = rta_as_describe_build(pBuildInfo);
   uint64_t primitives = 0;

   for (uint32_t i = 0; i < pBuildInfo->geometryCount; i++)
      primitives += pMaxPrimitiveCounts[i];

   /* This command ignores the mode. */
   build.flags &= ~RTA_BUILD_UPDATE;

   const struct rta_bvh_sizes sizes = rta_bvh_build_sizes(&build, primitives);
   const bool on_host = buildType != VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR;

   pSizeInfo->accelerationStructureSize = sizes.structure;
   pSizeInfo->buildScratchSize = MAX2(on_host ? sizes.build_workspace : 0, DEVICE_SCRATCH_SIZE);
   pSizeInfo->updateScratchSize = MAX2(on_host ? sizes.update_workspace : 0, DEVICE_SCRATCH_SIZE);
}

static const VkAccelerationStructureGeometryKHR *
get_geometry(const VkAccelerationStructureBuildGeometryInfoKHR *info, uint32_t index)
{
   return info->pGeometries != NULL ? &info->pGeometries[index] : info->ppGeometries[index];
}

VkAccelerationStructureKHR
rta_as_source(const VkAccelerationStructureBuildGeometryInfoKHR *info)
{
   return info->mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR
             ? info->srcAccelerationStructure
             : VK_NULL_HANDLE;
}

/* Every structure is compactable, is as small as the format allows, and keeps its vertices. */
struct rta_as_build
rta_as_describe_build(const VkAccelerationStructureBuildGeometryInfoKHR *info)
{
   struct rta_as_build build = {.kind = RTA_AS_TRIANGLES, .geometry_count = info->geometryCount};

   if (info->type == VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR)
      build.kind = RTA_AS_INSTANCES;
   else if (info->geometryCount > 0 &&
            get_geometry(info, 0)->geometryType == VK_GEOMETRY_TYPE_AABBS_KHR)
      build.kind = RTA_AS_AABBS;

   if (info->flags & VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR)
      build.flags |= RTA_BUILD_ALLOW_UPDATE;
   if (info->flags & VK_BUILD_ACCELERATION_STRUCTURE_PREFER_FAST_BUILD_BIT_KHR)
      build.flags |= RTA_BUILD_FAST_BUILD;
   if (info->flags & VK_BUILD_ACCELERATION_STRUCTURE_PREFER_FAST_TRACE_BIT_KHR)
      build.flags |= RTA_BUILD_FAST_TRACE;
   if (info->mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR)
      build.flags |= RTA_BUILD_UPDATE;

   return build;
}

/* A fourth component is ignored. */
static uint8_t
vertex_format(VkFormat format)
{
   switch (format) {
   case VK_FORMAT_R32G32_SFLOAT:
      return RTA_VERTEX_F32X2;
   case VK_FORMAT_R32G32B32_SFLOAT:
   case VK_FORMAT_R32G32B32A32_SFLOAT:
      return RTA_VERTEX_F32X3;
   case VK_FORMAT_R16G16_SFLOAT:
      return RTA_VERTEX_F16X2;
   case VK_FORMAT_R16G16B16_SFLOAT:
   case VK_FORMAT_R16G16B16A16_SFLOAT:
      return RTA_VERTEX_F16X3;
   case VK_FORMAT_R16G16_SNORM:
      return RTA_VERTEX_SNORM16X2;
   case VK_FORMAT_R16G16B16_SNORM:
   case VK_FORMAT_R16G16B16A16_SNORM:
      return RTA_VERTEX_SNORM16X3;
   case VK_FORMAT_R16G16_UNORM:
      return RTA_VERTEX_UNORM16X2;
   case VK_FORMAT_R16G16B16A16_UNORM:
      return RTA_VERTEX_UNORM16X3;
   case VK_FORMAT_R8G8_SNORM:
      return RTA_VERTEX_SNORM8X2;
   case VK_FORMAT_R8G8B8_SNORM:
   case VK_FORMAT_R8G8B8A8_SNORM:
      return RTA_VERTEX_SNORM8X3;
   case VK_FORMAT_R8G8_UNORM:
      return RTA_VERTEX_UNORM8X2;
   case VK_FORMAT_R8G8B8A8_UNORM:
      return RTA_VERTEX_UNORM8X3;
   default:
      return UNKNOWN_VERTEX_FORMAT;
   }
}

bool
rta_as_is_vertex_format(VkFormat format)
{
   return vertex_format(format) != UNKNOWN_VERTEX_FORMAT;
}

/* A host address is read as the union's other member, which it fills on a 64-bit machine. */
static_assert(sizeof(void *) == sizeof(VkDeviceAddress), "the driver is for 64-bit processes");

static bool
has_indices(const VkAccelerationStructureGeometryTrianglesDataKHR *triangles)
{
   return triangles->indexType != VK_INDEX_TYPE_NONE_KHR && triangles->indexData.deviceAddress != 0;
}

static const char *
check_triangles(struct rta_device *dev,
                const VkAccelerationStructureGeometryTrianglesDataKHR *triangles,
                const VkAccelerationStructureBuildRangeInfoKHR *range)
{
   if (!rta_as_is_vertex_format(triangles->vertexFormat))
      return "its vertexFormat is not supported";

   if (!has_indices(triangles)) {
      /* A zeroed structure says VK_INDEX_TYPE_UINT16. */
      if (triangles->indexType != VK_INDEX_TYPE_NONE_KHR)
         rta_forgive(dev, RTA_MISTAKE_NO_INDEX_DATA);
      return NULL;
   }

   /* Only the card sees the indices, so this is all that can be told here. */
   if (triangles->maxVertex == 0 || triangles->maxVertex < range->firstVertex)
      rta_forgive(dev, RTA_MISTAKE_MAX_VERTEX);

   return triangles->indexType == VK_INDEX_TYPE_UINT16 ||
                triangles->indexType == VK_INDEX_TYPE_UINT32
             ? NULL
             : "its indexType is not supported";
}

bool
rta_as_check_geometry(struct rta_device *dev, const char *command,
                      const VkAccelerationStructureBuildGeometryInfoKHR *info, uint32_t index,
                      const VkAccelerationStructureBuildRangeInfoKHR *range)
{
   static const VkGeometryTypeKHR types[] = {
      [RTA_AS_TRIANGLES] = VK_GEOMETRY_TYPE_TRIANGLES_KHR,
      [RTA_AS_AABBS] = VK_GEOMETRY_TYPE_AABBS_KHR,
      [RTA_AS_INSTANCES] = VK_GEOMETRY_TYPE_INSTANCES_KHR,
   };
   const VkAccelerationStructureGeometryKHR *geometry = get_geometry(info, index);
   const char *problem = NULL;

   if (range->primitiveCount == 0)
      return true;

   if (geometry->geometryType != types[rta_as_describe_build(info).kind])
      problem = "its geometryType does not go with the structure's type or its first geometry";
   else if (geometry->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR)
      problem = check_triangles(dev, &geometry->geometry.triangles, range);

   if (problem != NULL)
      rta_report(rta_device_instance(dev), "%s: geometry %u: %s", command, index, problem);
   return problem == NULL;
}

bool
rta_as_check_build(struct rta_device *dev, const char *command,
                   const VkAccelerationStructureBuildGeometryInfoKHR *info)
{
   return rta_as_check_structure(dev, command, info->dstAccelerationStructure) &&
          (info->mode != VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR ||
           rta_as_check_structure(dev, command, info->srcAccelerationStructure));
}

static void
describe_triangles(const VkAccelerationStructureGeometryTrianglesDataKHR *triangles,
                   struct rta_as_geometry *out)
{
   out->data = triangles->vertexData.deviceAddress;
   out->stride = triangles->vertexStride;
   out->max_vertex = triangles->maxVertex;
   out->vertex_format = vertex_format(triangles->vertexFormat);
   out->transform = triangles->transformData.deviceAddress;

   if (has_indices(triangles)) {
      out->indices = triangles->indexData.deviceAddress;
      out->index_size =
         triangles->indexType == VK_INDEX_TYPE_UINT16 ? sizeof(uint16_t) : sizeof(uint32_t);
   }
}

struct rta_as_geometry
rta_as_describe_geometry(const VkAccelerationStructureBuildGeometryInfoKHR *info, uint32_t index,
                         const VkAccelerationStructureBuildRangeInfoKHR *range)
{
   const VkAccelerationStructureGeometryKHR *geometry = get_geometry(info, index);
   const VkAccelerationStructureGeometryDataKHR *data = &geometry->geometry;

   /* The card never reports a primitive twice, so NO_DUPLICATE_ANY_HIT_INVOCATION always holds. */
   struct rta_as_geometry out = {
      .range = {range->primitiveCount, range->primitiveOffset, range->firstVertex,
                range->transformOffset},
      .flags = (geometry->flags & VK_GEOMETRY_OPAQUE_BIT_KHR) ? RTA_GEOMETRY_OPAQUE : 0,
   };

   /* The rest of an empty geometry is not needed, and applications leave it unset. */
   if (range->primitiveCount == 0)
      return out;

   if (geometry->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
      describe_triangles(&data->triangles, &out);
   } else if (geometry->geometryType == VK_GEOMETRY_TYPE_AABBS_KHR) {
      out.data = data->aabbs.data.deviceAddress;
      out.stride = data->aabbs.stride;
   } else {
      out.data = data->instances.data.deviceAddress;
      out.flags |= data->instances.arrayOfPointers ? RTA_GEOMETRY_POINTERS : 0;
   }

   return out;
}

enum rta_as_property
rta_as_query_property(VkQueryType type)
{
   switch (type) {
   case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR:
      return RTA_AS_COMPACTED_SIZE;
   case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR:
      return RTA_AS_SERIALIZED_SIZE;
   case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR:
      return RTA_AS_HANDLE_COUNT;
   default:
      return RTA_AS_CURRENT_SIZE;
   }
}
