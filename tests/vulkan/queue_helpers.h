/* SPDX-License-Identifier: MIT */

/* Queues, timelines and sparse buffers. The gpu owns what these make. */

#ifndef RTA_TESTS_QUEUE_HELPERS_H
#define RTA_TESTS_QUEUE_HELPERS_H

#include "harness.h"

/* Long enough for work that should be held back to have run, were it not. */
#define RTA_A_WHILE_NS 20000000

/* A wait that takes this long has hung. */
#define RTA_PATIENCE_NS 60000000000

#define RTA_SPARSE_BLOCK 65536ULL

/* The second queue of the gpu's family. */
VkQueue rta_second_queue(const struct rta_gpu *gpu);

VkResult rta_timeline_wait(const struct rta_gpu *gpu, VkSemaphore timeline, uint64_t value,
                           uint64_t timeout);
void rta_timeline_signal(const struct rta_gpu *gpu, VkSemaphore timeline, uint64_t value);
VkResult rta_fence_wait(const struct rta_gpu *gpu, VkFence fence);

/* With nothing bound, and no map. */
struct rta_mapped_buffer *rta_sparse_buffer(struct rta_gpu *gpu, VkDeviceSize size);

/* Binds one range. The batch gives the semaphores and the fence. */
VkResult rta_sparse_bind(VkQueue queue, const struct rta_mapped_buffer *buffer,
                         VkSparseMemoryBind range, struct rta_batch batch);

/* An ended command buffer that fills the first word of a buffer. */
VkCommandBuffer rta_fill_command(struct rta_gpu *gpu, const struct rta_mapped_buffer *buffer,
                                 uint32_t value);

/* A job that keeps the card busy until it is let go, and then ends or faults. */
struct rta_gated_job {
   VkCommandBuffer cmd;
   uint32_t *gate;
};

struct rta_gated_job rta_gated_job(struct rta_gpu *gpu, bool faults);
void rta_gated_job_release(struct rta_gated_job job);

/* Fails unless the driver has said this since the last look, and said it once. */
void rta_assert_said_once(const char *text);

#endif
