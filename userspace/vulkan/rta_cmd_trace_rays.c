/* SPDX-License-Identifier: MIT */

#include "bvh/trace/trace.h"
#include "rta_ray_pipeline.h"

static_assert(sizeof(VkTraceRaysIndirectCommand2KHR) == sizeof(struct rta_ray_launch) &&
                 offsetof(VkTraceRaysIndirectCommand2KHR, width) ==
                    offsetof(struct rta_ray_launch, size),
              "the card reads Vulkan's indirect command as it is");

static struct rta_record_table
record_table(const VkStridedDeviceAddressRegionKHR *region)
{
   return (struct rta_record_table){region->deviceAddress, region->size, region->stride};
}

static struct rta_ray_launch
launch(const VkStridedDeviceAddressRegionKHR *generation,
       const VkStridedDeviceAddressRegionKHR *miss, const VkStridedDeviceAddressRegionKHR *hit,
       const VkStridedDeviceAddressRegionKHR *callable, VkExtent3D size)
{
   return (struct rta_ray_launch){
      .generation_record = generation->deviceAddress,
      .generation_size = generation->size,
      .miss = record_table(miss),
      .hit = record_table(hit),
      .callable = record_table(callable),
      .size = {size.width, size.height, size.depth},
   };
}

static void
trace_rays(VkCommandBuffer commandBuffer, struct rta_packet_trace_rays *fixed)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const struct rta_ray_pipeline *pipeline = cmd->ray_pipeline;

   fixed->shaders = pipeline->table.address;
   fixed->shader_count = pipeline->shader_count;
   if (pipeline->vk.flags & VK_PIPELINE_CREATE_2_RAY_TRACING_SKIP_TRIANGLES_BIT_KHR)
      fixed->ray_flags |= RTA_RAY_SKIP_TRIANGLES;
   if (pipeline->vk.flags & VK_PIPELINE_CREATE_2_RAY_TRACING_SKIP_AABBS_BIT_KHR)
      fixed->ray_flags |= RTA_RAY_SKIP_AABBS;

   rta_cmd_append_with_root(cmd, RTA_OP_TRACE_RAYS, fixed, sizeof(*fixed),
                            RTA_BIND_POINT_RAY_TRACING);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdTraceRaysKHR(VkCommandBuffer commandBuffer,
                    const VkStridedDeviceAddressRegionKHR *pRaygenShaderBindingTable,
                    const VkStridedDeviceAddressRegionKHR *pMissShaderBindingTable,
                    const VkStridedDeviceAddressRegionKHR *pHitShaderBindingTable,
                    const VkStridedDeviceAddressRegionKHR *pCallableShaderBindingTable,
                    uint32_t width, uint32_t height, uint32_t depth)
{
   struct rta_packet_trace_rays packet = {
      .launch = launch(pRaygenShaderBindingTable, pMissShaderBindingTable, pHitShaderBindingTable,
                       pCallableShaderBindingTable, (VkExtent3D){width, height, depth}),
   };

   trace_rays(commandBuffer, &packet);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdTraceRaysIndirectKHR(VkCommandBuffer commandBuffer,
                            const VkStridedDeviceAddressRegionKHR *pRaygenShaderBindingTable,
                            const VkStridedDeviceAddressRegionKHR *pMissShaderBindingTable,
                            const VkStridedDeviceAddressRegionKHR *pHitShaderBindingTable,
                            const VkStridedDeviceAddressRegionKHR *pCallableShaderBindingTable,
                            VkDeviceAddress indirectDeviceAddress)
{
   struct rta_packet_trace_rays packet = {
      .indirect_size = indirectDeviceAddress,
      .launch = launch(pRaygenShaderBindingTable, pMissShaderBindingTable, pHitShaderBindingTable,
                       pCallableShaderBindingTable, (VkExtent3D){0}),
   };

   trace_rays(commandBuffer, &packet);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdTraceRaysIndirect2KHR(VkCommandBuffer commandBuffer, VkDeviceAddress indirectDeviceAddress)
{
   struct rta_packet_trace_rays packet = {.indirect_launch = indirectDeviceAddress};

   trace_rays(commandBuffer, &packet);
}

/* A core gives each shader its private memory when it first runs, so there is no stack to size. */
VKAPI_ATTR void VKAPI_CALL
rta_CmdSetRayTracingPipelineStackSizeKHR(VkCommandBuffer commandBuffer, uint32_t pipelineStackSize)
{
}
