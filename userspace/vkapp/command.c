/* SPDX-License-Identifier: MIT */

#include "command.h"

VkCommandBuffer
rta_cmd_begin(struct rta_gpu *gpu)
{
   const VkCommandBufferAllocateInfo info = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
      .commandPool = gpu->command_pool,
      .level = VK_COMMAND_BUFFER_LEVEL_PRIMARY,
      .commandBufferCount = 1,
   };
   const VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
   VkCommandBuffer cmd;

   RTA_VK(vkAllocateCommandBuffers(gpu->device, &info, &cmd));
   RTA_VK(vkBeginCommandBuffer(cmd, &begin));
   rta_cmd_barrier(cmd);
   return cmd;
}

void
rta_cmd_barrier(VkCommandBuffer cmd)
{
   const VkMemoryBarrier barrier = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
   };

   vkCmdPipelineBarrier(cmd, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                        VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
                        &barrier, 0, NULL, 0, NULL);
}

void
rta_cmd_end(VkCommandBuffer cmd)
{
   rta_cmd_barrier(cmd);
   RTA_VK(vkEndCommandBuffer(cmd));
}

VkResult
rta_cmd_execute(struct rta_gpu *gpu, VkCommandBuffer cmd)
{
   const VkSubmitInfo submit = {
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
      .commandBufferCount = 1,
      .pCommandBuffers = &cmd,
   };
   uint64_t mark = rta_gpu_mark(gpu);
   VkFence fence = rta_fence_create(gpu, 0);

   VkResult result = vkQueueSubmit(gpu->queue, 1, &submit, fence);
   if (result == VK_SUCCESS)
      result = vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, UINT64_MAX);
   rta_gpu_release_since(gpu, mark);
   return result;
}

void
rta_cmd_submit(struct rta_gpu *gpu, VkCommandBuffer cmd)
{
   rta_cmd_end(cmd);
   rta_vk_check(rta_cmd_execute(gpu, cmd), "a submission");
   vkFreeCommandBuffers(gpu->device, gpu->command_pool, 1, &cmd);
}

void
rta_batch_submit(VkQueue queue, struct rta_batch batch)
{
   const VkSemaphoreSubmitInfo wait = {
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO,
      .semaphore = batch.wait,
      .value = batch.wait_value,
      .stageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
   };
   const VkCommandBufferSubmitInfo cmd = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO,
      .commandBuffer = batch.cmd,
   };
   VkSemaphoreSubmitInfo signal = wait;
   const VkSubmitInfo2 info = {
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
      .waitSemaphoreInfoCount = batch.wait != VK_NULL_HANDLE,
      .pWaitSemaphoreInfos = &wait,
      .commandBufferInfoCount = batch.cmd != VK_NULL_HANDLE,
      .pCommandBufferInfos = &cmd,
      .signalSemaphoreInfoCount = batch.signal != VK_NULL_HANDLE,
      .pSignalSemaphoreInfos = &signal,
   };

   signal.semaphore = batch.signal;
   signal.value = batch.signal_value;
   RTA_VK(vkQueueSubmit2(queue, 1, &info, batch.fence));
}

VkFence
rta_fence_create(struct rta_gpu *gpu, VkFenceCreateFlags flags)
{
   const VkFenceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, .flags = flags};
   VkFence fence;

   RTA_VK(vkCreateFence(gpu->device, &info, NULL, &fence));
   RTA_OWN(gpu, FENCE, fence);
   return fence;
}

VkSemaphore
rta_semaphore_create(struct rta_gpu *gpu, VkSemaphoreType type, uint64_t value)
{
   const VkSemaphoreTypeCreateInfo kind = {
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
      .semaphoreType = type,
      .initialValue = value,
   };
   const VkSemaphoreCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO,
      .pNext = &kind,
   };
   VkSemaphore semaphore;

   RTA_VK(vkCreateSemaphore(gpu->device, &info, NULL, &semaphore));
   RTA_OWN(gpu, SEMAPHORE, semaphore);
   return semaphore;
}

VkQueryPool
rta_query_pool_create(struct rta_gpu *gpu, VkQueryType type, uint32_t count)
{
   const VkQueryPoolCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
      .queryType = type,
      .queryCount = count,
   };
   VkQueryPool pool;

   RTA_VK(vkCreateQueryPool(gpu->device, &info, NULL, &pool));
   RTA_OWN(gpu, QUERY_POOL, pool);
   return pool;
}

void
rta_query_pool_read(struct rta_gpu *gpu, VkQueryPool pool, uint32_t count, uint64_t *values)
{
   RTA_VK(vkGetQueryPoolResults(gpu->device, pool, 0, count, count * sizeof(*values), values,
                                sizeof(*values),
                                VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
}
