/* SPDX-License-Identifier: MIT */

/*
 * The commands that submit to a queue. A call first makes all of its batches, which can fail and
 * changes nothing. Then it submits them one by one, and from there on a failure loses the device.
 */

#include "rta_buffer.h"
#include "rta_cmd_buffer.h"
#include "rta_debug.h"
#include "rta_decode.h"
#include "rta_image.h"
#include "vk_fence.h"
#include "vk_semaphore.h"
#include "vk_sync_dummy.h"

/* The batches of one call. */
struct call {
   struct rta_device *dev;
   struct list_head batches;
};

/* Adds an empty batch with this much room, and room for one more signal. */
static struct rta_batch *
add_batch(struct call *call, uint32_t wait_count, uint32_t stream_count, uint32_t bind_count,
          uint32_t signal_count)
{
   VK_MULTIALLOC(ma);
   VK_MULTIALLOC_DECL(&ma, struct rta_batch, batch, 1);
   VK_MULTIALLOC_DECL(&ma, struct vk_sync_wait, waits, wait_count);
   VK_MULTIALLOC_DECL(&ma, struct rta_kmd_stream, streams, stream_count);
   VK_MULTIALLOC_DECL(&ma, struct rta_sparse_bind, binds, bind_count);
   VK_MULTIALLOC_DECL(&ma, struct vk_sync_signal, signals, signal_count + 1);
   VK_MULTIALLOC_DECL(&ma, struct vk_semaphore *, binary_waits, wait_count);
   VK_MULTIALLOC_DECL(&ma, struct vk_semaphore *, binary_signals, signal_count + 1);

   if (!vk_multialloc_zalloc(&ma, &call->dev->vk.alloc, VK_SYSTEM_ALLOCATION_SCOPE_DEVICE))
      return NULL;

   *batch = (struct rta_batch){
      .waits = waits,
      .streams = streams,
      .binds = binds,
      .signals = signals,
      .binary_waits = binary_waits,
      .binary_signals = binary_signals,
   };
   list_addtail(&batch->link, &call->batches);
   return batch;
}

static VkResult
create_binary_sync(struct rta_device *dev, struct vk_sync **sync)
{
   return vk_sync_create(&dev->vk, &rta_device_physical(dev)->sync_type, 0, 0, sync);
}

static VkResult
add_wait(struct rta_device *dev, struct rta_batch *batch, VkSemaphore handle, uint64_t value)
{
   VK_FROM_HANDLE(vk_semaphore, semaphore, handle);

   if (semaphore->type == VK_SEMAPHORE_TYPE_BINARY) {
      VkResult result = create_binary_sync(dev, &batch->waits[batch->wait_count].sync);
      if (result != VK_SUCCESS)
         return result;

      batch->binary_waits[batch->wait_count++] = semaphore;
   } else if (value > 0) {
      batch->waits[batch->wait_count++] =
         (struct vk_sync_wait){.sync = &semaphore->permanent, .wait_value = value};
   }
   return VK_SUCCESS;
}

static void
add_signal(struct rta_device *dev, struct rta_batch *batch, VkSemaphore handle, uint64_t value)
{
   VK_FROM_HANDLE(vk_semaphore, semaphore, handle);

   if (semaphore->type == VK_SEMAPHORE_TYPE_BINARY) {
      batch->binary_signals[batch->signal_count++] = semaphore;
   } else if (value > 0) {
      batch->signals[batch->signal_count++] =
         (struct vk_sync_signal){.sync = &semaphore->permanent, .signal_value = value};
   } else {
      rta_forgive(dev, RTA_MISTAKE_SIGNAL_OF_ZERO);
   }
}

static struct vk_sync *
fence_sync(struct rta_device *dev, VkFence handle)
{
   VK_FROM_HANDLE(vk_fence, fence, handle);

   if (fence == NULL)
      return NULL;

   /* A swapchain's dummy payload is still there if the fence has not been reset since. */
   if (vk_sync_type_is_dummy(vk_fence_get_active_sync(fence)->type))
      vk_fence_reset_temporary(&dev->vk, fence);
   return vk_fence_get_active_sync(fence);
}

/* Submits the batches if all could be made, and has the last one signal a sync, if there is one. */
static VkResult
finish_call(struct rta_queue *queue, struct call *call, VkResult made, struct vk_sync *done)
{
   struct rta_device *dev = call->dev;

   if (made == VK_SUCCESS && done != NULL && list_is_empty(&call->batches) &&
       add_batch(call, 0, 0, 0, 0) == NULL)
      made = VK_ERROR_OUT_OF_HOST_MEMORY;

   if (made != VK_SUCCESS || vk_device_is_lost(&dev->vk)) {
      list_for_each_entry_safe(struct rta_batch, batch, &call->batches, link)
         rta_batch_destroy(dev, batch);
      return vk_device_check_status(&dev->vk) == VK_SUCCESS ? made : VK_ERROR_DEVICE_LOST;
   }

   if (done != NULL) {
      struct rta_batch *last = list_last_entry(&call->batches, struct rta_batch, link);

      last->signals[last->signal_count++].sync = done;
   }

   list_for_each_entry_safe(struct rta_batch, batch, &call->batches, link)
      rta_queue_submit(queue, batch);
   rta_queue_collect(queue);

   return rta_device_has_failed(dev) ? rta_device_check_status(&dev->vk) : VK_SUCCESS;
}

static void
start_call(struct rta_queue *queue, struct call *call)
{
   call->dev = rta_object_device(&queue->vk.base);
   list_inithead(&call->batches);
}

static void
add_streams(struct rta_batch *batch, VkCommandBuffer handle)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, handle);

   list_for_each_entry(struct rta_cmd_chunk, chunk, &cmd->packets, link) {
      batch->streams[batch->stream_count++] =
         (struct rta_kmd_stream){chunk->block.address, chunk->used};

      if (rta_debug(RTA_DEBUG_PACKETS)) {
         fprintf(stderr, "stream at %#" PRIx64 ":\n", chunk->block.address);
         rta_decode_with_blocks(stderr, chunk->block.map, chunk->used,
                                &(struct rta_decode_memory){rta_block_find, rta_cmd_device(cmd)});
      }
   }
}

static VkResult
add_commands(struct call *call, const VkSubmitInfo2 *info)
{
   const VkCommandBufferSubmitInfo *commands = info->pCommandBufferInfos;
   VkResult result = VK_SUCCESS;
   uint32_t streams = 0;

   for (uint32_t i = 0; i < info->commandBufferInfoCount; i++)
      streams += list_length(&rta_cmd_buffer_from_handle(commands[i].commandBuffer)->packets);

   struct rta_batch *batch =
      add_batch(call, info->waitSemaphoreInfoCount, streams, 0, info->signalSemaphoreInfoCount);
   if (batch == NULL)
      return VK_ERROR_OUT_OF_HOST_MEMORY;

   for (uint32_t i = 0; i < info->waitSemaphoreInfoCount && result == VK_SUCCESS; i++) {
      result = add_wait(call->dev, batch, info->pWaitSemaphoreInfos[i].semaphore,
                        info->pWaitSemaphoreInfos[i].value);
   }
   for (uint32_t i = 0; i < info->commandBufferInfoCount; i++)
      add_streams(batch, commands[i].commandBuffer);
   for (uint32_t i = 0; i < info->signalSemaphoreInfoCount; i++) {
      add_signal(call->dev, batch, info->pSignalSemaphoreInfos[i].semaphore,
                 info->pSignalSemaphoreInfos[i].value);
   }
   return result;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_QueueSubmit2(VkQueue _queue, uint32_t submitCount, const VkSubmitInfo2 *pSubmits, VkFence fence)
{
   VK_FROM_HANDLE(rta_queue, queue, _queue);
   VkResult result = VK_SUCCESS;
   struct call call;

   start_call(queue, &call);
   for (uint32_t i = 0; i < submitCount && result == VK_SUCCESS; i++)
      result = add_commands(&call, &pSubmits[i]);

   return finish_call(queue, &call, result, fence_sync(call.dev, fence));
}

static VkResult
add_binds(struct rta_device *dev, struct rta_batch *batch, const struct rta_backing *backing,
          uint32_t count, const VkSparseMemoryBind *ranges)
{
   for (uint32_t i = 0; i < count; i++) {
      const char *problem = rta_backing_check_sparse(backing, &ranges[i]);

      if (problem != NULL) {
         rta_report(rta_device_instance(dev), "vkQueueBindSparse: %s", problem);
         return VK_ERROR_UNKNOWN;
      }
      batch->binds[batch->bind_count++] = (struct rta_sparse_bind){backing, ranges[i]};
   }
   return VK_SUCCESS;
}

static uint32_t
count_binds(const VkBindSparseInfo *info)
{
   uint32_t count = 0;

   for (uint32_t i = 0; i < info->bufferBindCount; i++)
      count += info->pBufferBinds[i].bindCount;
   for (uint32_t i = 0; i < info->imageOpaqueBindCount; i++)
      count += info->pImageOpaqueBinds[i].bindCount;
   return count;
}

/* There may be any number of values if no semaphore is a timeline. */
static uint64_t
timeline_value(const uint64_t *values, uint32_t count, uint32_t index)
{
   return values != NULL && index < count ? values[index] : 0;
}

static VkResult
add_bindings(struct call *call, const VkBindSparseInfo *info)
{
   const VkTimelineSemaphoreSubmitInfo *given =
      vk_find_struct_const(info->pNext, TIMELINE_SEMAPHORE_SUBMIT_INFO);
   const VkTimelineSemaphoreSubmitInfo values =
      given != NULL ? *given : (VkTimelineSemaphoreSubmitInfo){0};
   struct rta_device *dev = call->dev;
   VkResult result = VK_SUCCESS;

   struct rta_batch *batch =
      add_batch(call, info->waitSemaphoreCount, 0, count_binds(info), info->signalSemaphoreCount);
   if (batch == NULL)
      return VK_ERROR_OUT_OF_HOST_MEMORY;

   for (uint32_t i = 0; i < info->waitSemaphoreCount && result == VK_SUCCESS; i++) {
      result =
         add_wait(dev, batch, info->pWaitSemaphores[i],
                  timeline_value(values.pWaitSemaphoreValues, values.waitSemaphoreValueCount, i));
   }
   for (uint32_t i = 0; i < info->bufferBindCount && result == VK_SUCCESS; i++) {
      const VkSparseBufferMemoryBindInfo *binds = &info->pBufferBinds[i];

      result = add_binds(dev, batch, &rta_buffer_from_handle(binds->buffer)->backing,
                         binds->bindCount, binds->pBinds);
   }
   for (uint32_t i = 0; i < info->imageOpaqueBindCount && result == VK_SUCCESS; i++) {
      const VkSparseImageOpaqueMemoryBindInfo *binds = &info->pImageOpaqueBinds[i];

      result = add_binds(dev, batch, &rta_image_from_handle(binds->image)->backing,
                         binds->bindCount, binds->pBinds);
   }
   for (uint32_t i = 0; i < info->signalSemaphoreCount; i++) {
      add_signal(
         dev, batch, info->pSignalSemaphores[i],
         timeline_value(values.pSignalSemaphoreValues, values.signalSemaphoreValueCount, i));
   }
   return result;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_QueueBindSparse(VkQueue _queue, uint32_t bindInfoCount, const VkBindSparseInfo *pBindInfo,
                    VkFence fence)
{
   VK_FROM_HANDLE(rta_queue, queue, _queue);
   VkResult result = VK_SUCCESS;
   struct call call;

   start_call(queue, &call);
   for (uint32_t i = 0; i < bindInfoCount && result == VK_SUCCESS; i++)
      result = add_bindings(&call, &pBindInfo[i]);

   return finish_call(queue, &call, result, fence_sync(call.dev, fence));
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_QueueWaitIdle(VkQueue _queue)
{
   VK_FROM_HANDLE(rta_queue, queue, _queue);
   struct vk_sync *idle;
   struct call call;

   start_call(queue, &call);
   struct rta_device *dev = call.dev;

   VkResult result = create_binary_sync(dev, &idle);
   if (result == VK_SUCCESS) {
      result = finish_call(queue, &call, VK_SUCCESS, idle);
      if (result == VK_SUCCESS)
         result = vk_sync_wait(&dev->vk, idle, 0, VK_SYNC_WAIT_COMPLETE, UINT64_MAX);

      rta_queues_release(dev, idle);
      vk_sync_destroy(&dev->vk, idle);
      rta_queue_collect(queue);
   }

   return vk_device_check_status(&dev->vk) == VK_SUCCESS ? result : VK_ERROR_DEVICE_LOST;
}
