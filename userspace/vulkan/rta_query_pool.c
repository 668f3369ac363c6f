/* SPDX-License-Identifier: MIT */

#include "rta_query_pool.h"

#include "rta_buffer.h"
#include "util/os_time.h"
#include "vk_query_pool.h"

/* How long a host that waits for a result sleeps between looks. */
#define POLL_INTERVAL_US 50

/* Every query that the card can answer has one value. */
struct query {
   uint64_t value;
   uint64_t available;
};

struct rta_query_pool {
   struct vk_query_pool vk;
   struct rta_block queries; /* struct query */
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_query_pool, vk.base, VkQueryPool, VK_OBJECT_TYPE_QUERY_POOL)

static struct query *
query_map(VkQueryPool pool, uint32_t query)
{
   return (struct query *)rta_query_pool_from_handle(pool)->queries.map + query;
}

uint64_t
rta_query_address(VkQueryPool pool, uint32_t query)
{
   return rta_query_pool_from_handle(pool)->queries.address + query * sizeof(struct query);
}

static uint64_t
available_address(VkQueryPool pool, uint32_t query)
{
   return rta_query_address(pool, query) + offsetof(struct query, available);
}

static uint32_t
result_size(VkQueryResultFlags flags)
{
   return (flags & VK_QUERY_RESULT_64_BIT) ? sizeof(uint64_t) : sizeof(uint32_t);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateQueryPool(VkDevice device, const VkQueryPoolCreateInfo *pCreateInfo,
                    const VkAllocationCallbacks *pAllocator, VkQueryPool *pQueryPool)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   struct rta_query_pool *pool =
      vk_query_pool_create(&dev->vk, pCreateInfo, pAllocator, sizeof(*pool));
   if (pool == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   VkResult result =
      rta_block_zalloc(dev, pCreateInfo->queryCount * sizeof(struct query), &pool->queries);
   if (result != VK_SUCCESS) {
      vk_query_pool_destroy(&dev->vk, pAllocator, &pool->vk);
      return result;
   }

   *pQueryPool = rta_query_pool_to_handle(pool);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyQueryPool(VkDevice device, VkQueryPool queryPool,
                     const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_query_pool, pool, queryPool);

   if (pool == NULL)
      return;

   rta_block_free(dev, &pool->queries);
   vk_query_pool_destroy(&dev->vk, pAllocator, &pool->vk);
}

VKAPI_ATTR void VKAPI_CALL
rta_ResetQueryPool(VkDevice device, VkQueryPool queryPool, uint32_t firstQuery, uint32_t queryCount)
{
   memset(query_map(queryPool, firstQuery), 0, queryCount * sizeof(struct query));
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetQueryPoolResults(VkDevice device, VkQueryPool queryPool, uint32_t firstQuery,
                        uint32_t queryCount, size_t dataSize, void *pData, VkDeviceSize stride,
                        VkQueryResultFlags flags)
{
   VK_FROM_HANDLE(vk_device, dev, device);
   const uint32_t size = result_size(flags);
   VkResult result = VK_SUCCESS;

   for (uint32_t i = 0; i < queryCount; i++) {
      const struct query *query = query_map(queryPool, firstQuery + i);
      uint8_t *dst = (uint8_t *)pData + i * stride;

      while ((flags & VK_QUERY_RESULT_WAIT_BIT) && !p_atomic_read(&query->available)) {
         if (vk_device_check_status(dev) != VK_SUCCESS)
            return VK_ERROR_DEVICE_LOST;
         os_time_sleep(POLL_INTERVAL_US);
      }

      /* Host and card are little-endian, so a 32-bit result is the first half. */
      const uint64_t available = p_atomic_read(&query->available);
      const uint64_t value = available ? query->value : 0;

      if (available || (flags & VK_QUERY_RESULT_PARTIAL_BIT))
         memcpy(dst, &value, size);
      if (flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
         memcpy(dst + size, &available, size);
      if (!available)
         result = VK_NOT_READY;
   }

   return vk_device_check_status(dev) == VK_SUCCESS ? result : VK_ERROR_DEVICE_LOST;
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdResetQueryPool(VkCommandBuffer commandBuffer, VkQueryPool queryPool, uint32_t firstQuery,
                      uint32_t queryCount)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   rta_cmd_emit(cmd, RTA_OP_FILL, rta_packet_fill, .dst = rta_query_address(queryPool, firstQuery),
                .size = queryCount * sizeof(struct query));
}

void
rta_cmd_query_available(struct rta_cmd_buffer *cmd, VkQueryPool pool, uint32_t query)
{
   const uint64_t available = 1;

   rta_cmd_write(cmd, available_address(pool, query), &available, sizeof(available));
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdWriteTimestamp2(VkCommandBuffer commandBuffer, VkPipelineStageFlags2 stage,
                       VkQueryPool queryPool, uint32_t query)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   rta_cmd_emit(cmd, RTA_OP_TIMESTAMP, rta_packet_timestamp,
                .dst = rta_query_address(queryPool, query));
   rta_cmd_query_available(cmd, queryPool, query);
}

/* VK_QUERY_RESULT_WAIT_BIT needs no packet: every earlier query of the queue has finished. */
VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyQueryPoolResults(VkCommandBuffer commandBuffer, VkQueryPool queryPool,
                            uint32_t firstQuery, uint32_t queryCount, VkBuffer dstBuffer,
                            VkDeviceSize dstOffset, VkDeviceSize stride, VkQueryResultFlags flags)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const uint32_t size = result_size(flags);

   for (uint32_t i = 0; i < queryCount; i++) {
      const uint64_t value = rta_query_address(queryPool, firstQuery + i);
      const uint64_t available = available_address(queryPool, firstQuery + i);
      const uint64_t dst = rta_buffer_address(dstBuffer, dstOffset + i * stride);

      if (flags & VK_QUERY_RESULT_PARTIAL_BIT) {
         rta_cmd_emit(cmd, RTA_OP_COPY, rta_packet_copy, .src = value, .dst = dst, .size = size);
      } else {
         rta_cmd_emit(cmd, RTA_OP_COPY_IF, rta_packet_copy_if, .src = value, .dst = dst,
                      .condition = available, .size = size);
      }

      if (flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) {
         rta_cmd_emit(cmd, RTA_OP_COPY, rta_packet_copy, .src = available, .dst = dst + size,
                      .size = size);
      }
   }
}
