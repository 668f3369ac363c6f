/* SPDX-License-Identifier: MIT */

#ifndef RTA_VKAPP_COMMAND_H
#define RTA_VKAPP_COMMAND_H

#include "gpu.h"

/* A primary command buffer, begun, that sees the writes of all earlier submissions. */
VkCommandBuffer rta_cmd_begin(struct rta_gpu *gpu);

/* Orders everything before it with everything after it, the host included. */
void rta_cmd_barrier(VkCommandBuffer cmd);

/* Ends the command buffer so that the host sees its writes. */
void rta_cmd_end(VkCommandBuffer cmd);

/* Submits an ended command buffer and waits for its fence. */
VkResult rta_cmd_execute(struct rta_gpu *gpu, VkCommandBuffer cmd);

/* Ends, executes and frees it. */
void rta_cmd_submit(struct rta_gpu *gpu, VkCommandBuffer cmd);

/* Each member may be left out. The values are for timeline semaphores. */
struct rta_batch {
   VkCommandBuffer cmd; /* ended */
   VkSemaphore wait, signal;
   uint64_t wait_value, signal_value;
   VkFence fence;
};

void rta_batch_submit(VkQueue queue, struct rta_batch batch);

/* These belong to the gpu. */
VkFence rta_fence_create(struct rta_gpu *gpu, VkFenceCreateFlags flags);
VkSemaphore rta_semaphore_create(struct rta_gpu *gpu, VkSemaphoreType type, uint64_t value);
VkQueryPool rta_query_pool_create(struct rta_gpu *gpu, VkQueryType type, uint32_t count);

/* Waits for the first queries of a pool and reads them. */
void rta_query_pool_read(struct rta_gpu *gpu, VkQueryPool pool, uint32_t count, uint64_t *values);

#endif
