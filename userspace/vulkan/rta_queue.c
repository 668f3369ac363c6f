/* SPDX-License-Identifier: MIT */

#include "rta_queue.h"

#include "rta_buffer.h"
#include "rta_cmd_buffer.h"
#include "rta_debug.h"
#include "rta_decode.h"
#include "rta_image.h"
#include "vk_common_entrypoints.h"
#include "vk_sync.h"

/* Runs on the submit thread, so waiting here holds up neither the application nor other queues. */
static VkResult
bind_sparse(struct rta_device *dev, const struct vk_queue_submit *submit)
{
   VkResult result = vk_sync_wait_many(&dev->vk, submit->wait_count, submit->waits,
                                       VK_SYNC_WAIT_COMPLETE, UINT64_MAX);

   for (uint32_t i = 0; i < submit->buffer_bind_count && result == VK_SUCCESS; i++) {
      const VkSparseBufferMemoryBindInfo *info = &submit->buffer_binds[i];
      VK_FROM_HANDLE(rta_buffer, buffer, info->buffer);

      result = rta_backing_bind_sparse(dev, &buffer->backing, info->bindCount, info->pBinds);
   }

   for (uint32_t i = 0; i < submit->image_opaque_bind_count && result == VK_SUCCESS; i++) {
      const VkSparseImageOpaqueMemoryBindInfo *info = &submit->image_opaque_binds[i];
      VK_FROM_HANDLE(rta_image, image, info->image);

      result = rta_backing_bind_sparse(dev, &image->backing, info->bindCount, info->pBinds);
   }

   return result;
}

static VkResult
collect_streams(struct rta_queue *queue, const struct vk_queue_submit *submit)
{
   util_dynarray_clear(&queue->streams);

   for (uint32_t i = 0; i < submit->command_buffer_count; i++) {
      const struct rta_cmd_buffer *cmd =
         container_of(submit->command_buffers[i], struct rta_cmd_buffer, vk);

      list_for_each_entry(struct rta_cmd_chunk, chunk, &cmd->packets, link) {
         struct rta_kmd_stream *stream =
            util_dynarray_grow(&queue->streams, struct rta_kmd_stream, 1);
         if (stream == NULL)
            return vk_error(queue, VK_ERROR_OUT_OF_HOST_MEMORY);

         *stream = (struct rta_kmd_stream){chunk->block.address, chunk->used};
         if (rta_debug(RTA_DEBUG_PACKETS)) {
            fprintf(stderr, "stream at %#" PRIx64 ":\n", stream->address);
            rta_decode_packets(stderr, chunk->block.map, chunk->used);
         }
      }
   }

   return VK_SUCCESS;
}

static VkResult
queue_submit(struct vk_queue *vk_queue, struct vk_queue_submit *submit)
{
   struct rta_queue *queue = container_of(vk_queue, struct rta_queue, vk);
   struct rta_device *dev = rta_object_device(&vk_queue->base);

   VkResult result = collect_streams(queue, submit);
   if (result == VK_SUCCESS && vk_queue_submit_has_bind(submit))
      result = bind_sparse(dev, submit);
   if (result != VK_SUCCESS)
      return result;

   const struct rta_kmd_submit job = {
      .queue = queue - dev->queues,
      .wait_count = submit->wait_count,
      .waits = submit->waits,
      .stream_count = util_dynarray_num_elements(&queue->streams, struct rta_kmd_stream),
      .streams = queue->streams.data,
      .signal_count = submit->signal_count,
      .signals = submit->signals,
   };

   result = rta_kmd_submit(dev->client, &job);
   if (result == VK_ERROR_DEVICE_LOST && vk_device_check_status(&dev->vk) == VK_SUCCESS)
      return vk_queue_set_lost(vk_queue, "the kernel refused a submission");

   return result;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_QueueBindSparse(VkQueue _queue, uint32_t bindInfoCount, const VkBindSparseInfo *pBindInfo,
                    VkFence fence)
{
   VK_FROM_HANDLE(vk_queue, queue, _queue);

   VkResult result = vk_queue_enable_submit_thread(queue);
   if (result != VK_SUCCESS)
      return result;

   return vk_common_QueueBindSparse(_queue, bindInfoCount, pBindInfo, fence);
}

VkResult
rta_queue_init(struct rta_device *dev, struct rta_queue *queue, const VkDeviceQueueCreateInfo *info,
               uint32_t index)
{
   VkResult result = vk_queue_init(&queue->vk, &dev->vk, info, index);
   if (result != VK_SUCCESS)
      return result;

   queue->vk.driver_submit = queue_submit;
   util_dynarray_init(&queue->streams, NULL);
   return VK_SUCCESS;
}

void
rta_queue_finish(struct rta_queue *queue)
{
   /* First, since this joins the submit thread. */
   vk_queue_finish(&queue->vk);
   util_dynarray_fini(&queue->streams);
}
