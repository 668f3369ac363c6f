/* SPDX-License-Identifier: MIT */

/* Acceleration structure commands on the card: each is a packet for the AS engine. */

#include "rta_acceleration_structure.h"
#include "rta_query_pool.h"

/* The caller fills in the geometries. */
static struct rta_packet_as_build *
emit_build(struct rta_cmd_buffer *cmd, const VkAccelerationStructureBuildGeometryInfoKHR *info)
{
   return rta_cmd_emit_extra(cmd, RTA_OP_AS_BUILD, rta_packet_as_build,
                             info->geometryCount * sizeof(struct rta_as_geometry),
                             .build = rta_as_describe_build(info),
                             .src = rta_as_storage(rta_as_source(info)),
                             .dst = rta_as_storage(info->dstAccelerationStructure));
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdBuildAccelerationStructuresKHR(
   VkCommandBuffer commandBuffer, uint32_t infoCount,
   const VkAccelerationStructureBuildGeometryInfoKHR *pInfos,
   const VkAccelerationStructureBuildRangeInfoKHR *const *ppBuildRangeInfos)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   for (uint32_t i = 0; i < infoCount; i++) {
      struct rta_packet_as_build *packet = emit_build(cmd, &pInfos[i]);
      if (packet == NULL)
         return;

      for (uint32_t g = 0; g < pInfos[i].geometryCount; g++)
         packet->geometries[g] = rta_as_describe_geometry(&pInfos[i], g, &ppBuildRangeInfos[i][g]);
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

   for (uint32_t i = 0; i < infoCount; i++) {
      struct rta_packet_as_build *packet = emit_build(cmd, &pInfos[i]);
      if (packet == NULL)
         return;

      packet->indirect = pIndirectDeviceAddresses[i];
      packet->indirect_stride = pIndirectStrides[i];

      for (uint32_t g = 0; g < pInfos[i].geometryCount; g++) {
         const VkAccelerationStructureBuildRangeInfoKHR limit = {
            .primitiveCount = ppMaxPrimitiveCounts[i][g],
         };

         packet->geometries[g] = rta_as_describe_geometry(&pInfos[i], g, &limit);
      }
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyAccelerationStructureKHR(VkCommandBuffer commandBuffer,
                                    const VkCopyAccelerationStructureInfoKHR *pInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const bool compact = pInfo->mode == VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR;

   rta_cmd_emit(cmd, compact ? RTA_OP_AS_COMPACT : RTA_OP_AS_CLONE, rta_packet_as_copy,
                .src = rta_as_storage(pInfo->src), .dst = rta_as_storage(pInfo->dst));
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyAccelerationStructureToMemoryKHR(VkCommandBuffer commandBuffer,
                                            const VkCopyAccelerationStructureToMemoryInfoKHR *pInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   rta_cmd_emit(cmd, RTA_OP_AS_SERIALIZE, rta_packet_as_serialize,
                .src = rta_as_storage(pInfo->src), .blob = pInfo->dst.deviceAddress);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyMemoryToAccelerationStructureKHR(VkCommandBuffer commandBuffer,
                                            const VkCopyMemoryToAccelerationStructureInfoKHR *pInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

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
      rta_cmd_emit(cmd, RTA_OP_AS_PROPERTY, rta_packet_as_property,
                   .src = rta_as_storage(pAccelerationStructures[i]),
                   .dst = rta_query_address(queryPool, firstQuery + i),
                   .property = rta_as_query_property(queryType));
      rta_cmd_query_available(cmd, queryPool, firstQuery + i);
   }
}
