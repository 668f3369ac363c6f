/* SPDX-License-Identifier: MIT */

#include "rta_query_pool.h"

#include "rta_buffer.h"
#include "util/os_time.h"
#include "vk_query_pool.h"

/* How long a host that waits for a result sleeps between looks. */
#define POLL_INTERVAL_US 50

/* A statistics query has a counter for each VkQueryPipelineStatisticFlagBits, wanted or not. */
#define COMPUTE_COUNTER 10
static_assert(BITFIELD_BIT(COMPUTE_COUNTER) ==
                    VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT &&
                 RTA_STATISTIC_COUNT <= COMPUTE_COUNTER,
              "the counters of draws come before that of dispatches");

/* A query is its values and then its availability, each a uint64_t. */
struct rta_query_pool {
   struct vk_query_pool vk;
   uint32_t value_count;
   uint32_t reported; /* a bit for each value that is part of the results */
   struct rta_block queries;
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_query_pool, vk.base, VkQueryPool, VK_OBJECT_TYPE_QUERY_POOL)

static uint64_t
query_size(const struct rta_query_pool *pool)
{
   return (pool->value_count + 1) * sizeof(uint64_t);
}

static uint64_t *
query_map(const struct rta_query_pool *pool, uint32_t query)
{
   return (uint64_t *)((uint8_t *)pool->queries.map + query * query_size(pool));
}

uint64_t
rta_query_address(VkQueryPool pool, uint32_t query)
{
   const struct rta_query_pool *owner = rta_query_pool_from_handle(pool);

   return owner->queries.address + query * query_size(owner);
}

static uint64_t
available_address(VkQueryPool pool, uint32_t query)
{
   return rta_query_address(pool, query + 1) - sizeof(uint64_t);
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

   const bool statistics = pCreateInfo->queryType == VK_QUERY_TYPE_PIPELINE_STATISTICS;
   pool->value_count = statistics ? COMPUTE_COUNTER + 1 : 1;
   pool->reported =
      statistics ? pCreateInfo->pipelineStatistics & BITFIELD_MASK(pool->value_count) : 1;

   VkResult result =
      rta_block_zalloc(dev, pCreateInfo->queryCount * query_size(pool), &pool->queries);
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
   VK_FROM_HANDLE(rta_query_pool, pool, queryPool);

   memset(query_map(pool, firstQuery), 0, queryCount * query_size(pool));
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetQueryPoolResults(VkDevice device, VkQueryPool queryPool, uint32_t firstQuery,
                        uint32_t queryCount, size_t dataSize, void *pData, VkDeviceSize stride,
                        VkQueryResultFlags flags)
{
   VK_FROM_HANDLE(vk_device, dev, device);
   VK_FROM_HANDLE(rta_query_pool, pool, queryPool);
   const uint32_t size = result_size(flags);
   VkResult result = VK_SUCCESS;

   for (uint32_t i = 0; i < queryCount; i++) {
      const uint64_t *values = query_map(pool, firstQuery + i);
      const uint64_t *availability = values + pool->value_count;
      uint8_t *dst = (uint8_t *)pData + i * stride;

      while ((flags & VK_QUERY_RESULT_WAIT_BIT) && !p_atomic_read(availability)) {
         if (vk_device_check_status(dev) != VK_SUCCESS)
            return VK_ERROR_DEVICE_LOST;
         os_time_sleep(POLL_INTERVAL_US);
      }

      /* Host and card are little-endian, so a 32-bit result is the first half. */
      const uint64_t available = p_atomic_read(availability);

      u_foreach_bit(index, pool->reported) {
         const uint64_t value = available ? values[index] : 0;

         if (available || (flags & VK_QUERY_RESULT_PARTIAL_BIT))
            memcpy(dst, &value, size);
         dst += size;
      }
      if (flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
         memcpy(dst, &available, size);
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
                .size = queryCount * query_size(rta_query_pool_from_handle(queryPool)));
}

void
rta_cmd_flush_ended_queries(struct rta_cmd_buffer *cmd)
{
   const uint64_t available = 1;

   for (uint32_t i = 0; i < cmd->queries.ended_count; i++)
      rta_cmd_write(cmd, cmd->queries.ended[i], &available, sizeof(available));
   cmd->queries.ended_count = 0;
}

/* With multiview a query takes one slot for each view. The first has it all, and the rest are 0. */
void
rta_cmd_query_available(struct rta_cmd_buffer *cmd, VkQueryPool pool, uint32_t query)
{
   struct rta_cmd_queries *queries = &cmd->queries;

   for (uint32_t i = 0; i < MAX2(util_bitcount(cmd->rendering.view_mask), 1); i++) {
      queries->ended[queries->ended_count++] = available_address(pool, query + i);
      if (!cmd->rendering.active || queries->ended_count == RTA_MAX_ENDED_QUERIES)
         rta_cmd_flush_ended_queries(cmd);
   }
}

uint64_t
rta_cmd_compute_counter(const struct rta_cmd_buffer *cmd)
{
   const uint64_t counters = cmd->queries.statistics;

   if (counters == 0 || counters == RTA_INHERITED)
      return counters;
   return counters + COMPUTE_COUNTER * sizeof(uint64_t);
}

static uint64_t *
active_counters(struct rta_cmd_buffer *cmd, VkQueryPool pool)
{
   return rta_query_pool_from_handle(pool)->vk.query_type == VK_QUERY_TYPE_OCCLUSION
             ? &cmd->queries.occlusion
             : &cmd->queries.statistics;
}

/* Draws add to the counters that their packets name, which the reset has left at zero. */
VKAPI_ATTR void VKAPI_CALL
rta_CmdBeginQuery(VkCommandBuffer commandBuffer, VkQueryPool queryPool, uint32_t query,
                  VkQueryControlFlags flags)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   *active_counters(cmd, queryPool) = rta_query_address(queryPool, query);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdEndQuery(VkCommandBuffer commandBuffer, VkQueryPool queryPool, uint32_t query)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   *active_counters(cmd, queryPool) = 0;
   rta_cmd_query_available(cmd, queryPool, query);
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
      const uint64_t values = rta_query_address(queryPool, firstQuery + i);
      const uint64_t available = available_address(queryPool, firstQuery + i);
      uint64_t dst = rta_buffer_address(dstBuffer, dstOffset + i * stride);

      u_foreach_bit(index, rta_query_pool_from_handle(queryPool)->reported) {
         const uint64_t src = values + index * sizeof(uint64_t);

         if (flags & VK_QUERY_RESULT_PARTIAL_BIT) {
            rta_cmd_emit(cmd, RTA_OP_COPY, rta_packet_copy, .src = src, .dst = dst, .size = size);
         } else {
            rta_cmd_emit(cmd, RTA_OP_COPY_IF, rta_packet_copy_if, .src = src, .dst = dst,
                         .condition = available, .size = size);
         }
         dst += size;
      }

      if (flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
         rta_cmd_emit(cmd, RTA_OP_COPY, rta_packet_copy, .src = available, .dst = dst,
                      .size = size);
   }
}
