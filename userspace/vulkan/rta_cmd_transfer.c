/* SPDX-License-Identifier: MIT */

/* Buffer copies, fills and updates. */

#include "rta_buffer.h"
#include "rta_cmd_buffer.h"

VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyBuffer2(VkCommandBuffer commandBuffer, const VkCopyBufferInfo2 *pCopyBufferInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   for (uint32_t i = 0; i < pCopyBufferInfo->regionCount; i++) {
      const VkBufferCopy2 *region = &pCopyBufferInfo->pRegions[i];

      rta_cmd_emit(cmd, RTA_OP_COPY, rta_packet_copy,
                   .src = rta_buffer_address(pCopyBufferInfo->srcBuffer, region->srcOffset),
                   .dst = rta_buffer_address(pCopyBufferInfo->dstBuffer, region->dstOffset),
                   .size = region->size);
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdFillBuffer(VkCommandBuffer commandBuffer, VkBuffer dstBuffer, VkDeviceSize dstOffset,
                  VkDeviceSize size, uint32_t data)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   VK_FROM_HANDLE(rta_buffer, buffer, dstBuffer);

   /* VK_WHOLE_SIZE rounds down to whole words. */
   size = ROUND_DOWN_TO(vk_buffer_range(&buffer->vk, dstOffset, size), sizeof(data));

   rta_cmd_emit(cmd, RTA_OP_FILL, rta_packet_fill, .dst = rta_buffer_address(dstBuffer, dstOffset),
                .size = size, .value = data);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdUpdateBuffer(VkCommandBuffer commandBuffer, VkBuffer dstBuffer, VkDeviceSize dstOffset,
                    VkDeviceSize dataSize, const void *pData)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   rta_cmd_write(cmd, rta_buffer_address(dstBuffer, dstOffset), pData, dataSize);
}
