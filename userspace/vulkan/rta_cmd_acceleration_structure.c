/* SPDX-License-Identifier: MIT */

/* Acceleration structure commands on the card: each is a packet for the AS engine. */

#include "rta_acceleration_structure.h"
#include "rta_query_pool.h"

/* A command that cannot be right is not recorded, and vkEndCommandBuffer() fails. */
static bool
require(struct rta_cmd_buffer *cmd, bool right)
{
   if (!right)
      vk_command_buffer_set_error(&cmd->vk, VK_ERROR_UNKNOWN);
   return right;
}

static bool
check_structure(struct rta_cmd_buffer *cmd, const char *name, VkAccelerationStructureKHR handle)
{
   return require(cmd, rta_as_check_structure(rta_cmd_device(cmd), name, handle));
}

/* The caller fills in the geometries. */
static struct rta_packet_as_build *
emit_build(struct rta_cmd_buffer *cmd, const char *name,
           const VkAccelerationStructureBuildGeometryInfoKHR *info)
{
   if (!require(cmd, rta_as_check_build(rta_cmd_device(cmd), name, info)))
      return NULL;

   return rta_cmd_emit_extra(cmd, RTA_OP_AS_BUILD, rta_packet_as_build,
                             info->geometryCount * sizeof(struct rta_as_geometry),
                             .build = rta_as_describe_build(info),
                             .src = rta_as_storage(rta_as_source(info)),
                             .dst = rta_as_storage(info->dstAccelerationStructure));
}

static struct rta_as_geometry
card_geometry(struct rta_cmd_buffer *cmd, const char *name,
              const VkAccelerationStructureBuildGeometryInfoKHR *info, uint32_t index,
              const VkAccelerationStructureBuildRangeInfoKHR *range)
{
   if (!require(cmd, rta_as_check_geometry(rta_cmd_device(cmd), name, info, index, range)))
      return (struct rta_as_geometry){0};

   /* As on other cards, the indices alone say which vertices are read. Too high a one faults. */
   struct rta_as_geometry geometry = rta_as_describe_geometry(info, index, range);
   geometry.max_vertex = UINT32_MAX;
   return geometry;
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdBuildAccelerationStructuresKHR(
   VkCommandBuffer commandBuffer, uint32_t infoCount,
   const VkAccelerationStructureBuildGeometryInfoKHR *pInfos,
   const VkAccelerationStructureBuildRangeInfoKHR *const *ppBuildRangeInfos)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const char *name = "vkCmdBuildAccelerationStructuresKHR";

   for (uint32_t i = 0; i < infoCount; i++) {
      struct rta_packet_as_build *packet = emit_build(cmd, name, &pInfos[i]);
      if (packet == NULL)
         return;

      for (uint32_t g = 0; g < pInfos[i].geometryCount; g++)
         packet->geometries[g] = card_geometry(cmd, name, &pInfos[i], g, &ppBuildRangeInfos[i][g]);
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdBuildAccelerationStructuresIndirectKHR(
   VkCommandBuffer commandBuffer, uint32_t infoCount,
   const VkAccelerationStructureBuildGeometryInfoKHR *pInfos,
   const VkDeviceAddress *pIndirectDeviceAddresses, const uint32_t *pIndirectStrides,
   const uint32_t *const *ppMaxPrimitiveCounts)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const char *name = "vkCmdBuildAccelerationStructuresIndirectKHR";

   for (uint32_t i = 0; i < infoCount; i++) {
      struct rta_packet_as_build *packet = emit_build(cmd, name, &pInfos[i]);
      if (packet == NULL)
         return;

      packet->indirect = pIndirectDeviceAddresses[i];
      packet->indirect_stride = pIndirectStrides[i];

      for (uint32_t g = 0; g < pInfos[i].geometryCount; g++) {
         const VkAccelerationStructureBuildRangeInfoKHR limit = {
            .primitiveCount = ppMaxPrimitiveCounts[i][g],
         };

         packet->geometries[g] = card_geometry(cmd, name, &pInfos[i], g, &limit);
      }
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyAccelerationStructureKHR(VkCommandBuffer commandBuffer,
                                    const VkCopyAccelerationStructureInfoKHR *pInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const bool compact = pInfo->mode == VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR;

   if (!check_structure(cmd, "vkCmdCopyAccelerationStructureKHR", pInfo->src) ||
       !check_structure(cmd, "vkCmdCopyAccelerationStructureKHR", pInfo->dst))
      return;

   rta_cmd_emit(cmd, compact ? RTA_OP_AS_COMPACT : RTA_OP_AS_CLONE, rta_packet_as_copy,
                .src = rta_as_storage(pInfo->src), .dst = rta_as_storage(pInfo->dst));
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyAccelerationStructureToMemoryKHR(VkCommandBuffer commandBuffer,
                                            const VkCopyAccelerationStructureToMemoryInfoKHR *pInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   if (!check_structure(cmd, "vkCmdCopyAccelerationStructureToMemoryKHR", pInfo->src))
      return;

   rta_cmd_emit(cmd, RTA_OP_AS_SERIALIZE, rta_packet_as_serialize,
                .src = rta_as_storage(pInfo->src), .blob = pInfo->dst.deviceAddress);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyMemoryToAccelerationStructureKHR(VkCommandBuffer commandBuffer,
                                            const VkCopyMemoryToAccelerationStructureInfoKHR *pInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   if (!check_structure(cmd, "vkCmdCopyMemoryToAccelerationStructureKHR", pInfo->dst))
      return;

   rta_cmd_emit(cmd, RTA_OP_AS_DESERIALIZE, rta_packet_as_deserialize,
                .blob = pInfo->src.deviceAddress, .dst = rta_as_storage(pInfo->dst),
                .log = rta_cmd_device(cmd)->as_log.address);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdWriteAccelerationStructuresPropertiesKHR(
   VkCommandBuffer commandBuffer, uint32_t accelerationStructureCount,
   const VkAccelerationStructureKHR *pAccelerationStructures, VkQueryType queryType,
   VkQueryPool queryPool, uint32_t firstQuery)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   for (uint32_t i = 0; i < accelerationStructureCount; i++) {
      if (!check_structure(cmd, "vkCmdWriteAccelerationStructuresPropertiesKHR",
                           pAccelerationStructures[i]))
         return;

      rta_cmd_emit(cmd, RTA_OP_AS_PROPERTY, rta_packet_as_property,
                   .src = rta_as_storage(pAccelerationStructures[i]),
                   .dst = rta_query_address(queryPool, firstQuery + i),
                   .property = rta_as_query_property(queryType));
      rta_cmd_query_available(cmd, queryPool, firstQuery + i);
   }
}
