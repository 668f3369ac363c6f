/* SPDX-License-Identifier: MIT */

/*
 * The core commands that need a graphics queue. No valid program calls them here, but the
 * specification has vkGetDeviceProcAddr() return every core command, so they fail clearly.
 */

#include "rta_cmd_buffer.h"
#include "rta_debug.h"

/* Stands in for commands of any signature: it reads only their common first argument. */
static VKAPI_ATTR void VKAPI_CALL
cmd_needs_graphics(VkCommandBuffer commandBuffer)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   rta_report(rta_device_instance(rta_cmd_device(cmd)),
              "a graphics command was recorded, but the card has no rasterizer");
   vk_command_buffer_set_error(&cmd->vk, VK_ERROR_UNKNOWN);
}

#define REFUSE(name) dispatch->name = (PFN_vk##name)(PFN_vkVoidFunction)cmd_needs_graphics

void
rta_add_graphics_entrypoints(struct vk_device_dispatch_table *dispatch)
{
   REFUSE(CmdBeginQuery);
   REFUSE(CmdBeginRenderPass2);
   REFUSE(CmdBeginRendering);
   REFUSE(CmdBindIndexBuffer);
   REFUSE(CmdBindVertexBuffers2);
   REFUSE(CmdBlitImage2);
   REFUSE(CmdClearAttachments);
   REFUSE(CmdClearDepthStencilImage);
   REFUSE(CmdDraw);
   REFUSE(CmdDrawIndexed);
   REFUSE(CmdDrawIndexedIndirect);
   REFUSE(CmdDrawIndexedIndirectCount);
   REFUSE(CmdDrawIndirect);
   REFUSE(CmdDrawIndirectCount);
   REFUSE(CmdEndQuery);
   REFUSE(CmdEndRenderPass2);
   REFUSE(CmdEndRendering);
   REFUSE(CmdNextSubpass2);
   REFUSE(CmdResolveImage2);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateGraphicsPipelines(VkDevice device, VkPipelineCache pipelineCache,
                            uint32_t createInfoCount,
                            const VkGraphicsPipelineCreateInfo *pCreateInfos,
                            const VkAllocationCallbacks *pAllocator, VkPipeline *pPipelines)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   for (uint32_t i = 0; i < createInfoCount; i++)
      pPipelines[i] = VK_NULL_HANDLE;

   rta_report(rta_device_instance(dev), "vkCreateGraphicsPipelines: the card has no rasterizer");
   return VK_ERROR_UNKNOWN;
}
