/* SPDX-License-Identifier: MIT */

/* Every call returns once a device is lost, and all may be destroyed, whatever its queues held. */

#include <pthread.h>

#include "queue_helpers.h"

/* A device whose first job will fault, with batches of each kind waiting behind it. */
struct doomed {
   struct rta_gpu *gpu;
   struct rta_gated_job job;
   VkFence after_bind, after_timeline;
   VkSemaphore never; /* a timeline that nothing signals */
   VkQueryPool queries;
};

/* The layer takes the work of a lost device to be still running. */
static struct rta_gpu *
open_device(const struct rta_gpu *shared)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(shared));
   return rta_test_open_unvalidated((struct rta_gpu_options){0});
}

static struct doomed
start_doomed(const struct rta_gpu *shared)
{
   struct rta_gpu *gpu = open_device(shared);
   const struct rta_mapped_buffer *sparse = rta_sparse_buffer(gpu, RTA_SPARSE_BLOCK);
   const struct rta_mapped_buffer *memory = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, sparse->size);
   VkSemaphore ended = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0);
   const struct doomed doomed = {
      .gpu = gpu,
      .job = rta_gated_job(gpu, true),
      .after_bind = rta_fence_create(gpu, 0),
      .after_timeline = rta_fence_create(gpu, 0),
      .never = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_TIMELINE, 0),
      .queries = rta_query_pool_create(gpu, VK_QUERY_TYPE_TIMESTAMP, 1),
   };

   rta_batch_submit(gpu->queue, (struct rta_batch){doomed.job.cmd, .signal = ended});
   RTA_VK(rta_sparse_bind(gpu->queue, sparse, (VkSparseMemoryBind){0, sparse->size, memory->memory},
                          (struct rta_batch){.wait = ended}));
   rta_batch_submit(
      gpu->queue, (struct rta_batch){rta_fill_command(gpu, memory, 1), .fence = doomed.after_bind});
   rta_batch_submit(rta_second_queue(gpu),
                    (struct rta_batch){rta_fill_command(gpu, memory, 2), doomed.never,
                                       .wait_value = 1, .fence = doomed.after_timeline});
   return doomed;
}

enum wait {
   FENCE_AFTER_BIND,
   FENCE_AFTER_TIMELINE,
   POLLED_FENCE,
   TIMELINE,
   QUERY,
   QUEUE_IDLE,
   DEVICE_IDLE,
   WAIT_KINDS,
};

static VkResult
wait_for(const struct doomed *doomed, enum wait kind)
{
   const struct rta_gpu *gpu = doomed->gpu;
   VkResult result;
   uint64_t value;

   switch (kind) {
   case FENCE_AFTER_BIND:
      return vkWaitForFences(gpu->device, 1, &doomed->after_bind, VK_TRUE, UINT64_MAX);
   case FENCE_AFTER_TIMELINE:
      return vkWaitForFences(gpu->device, 1, &doomed->after_timeline, VK_TRUE, UINT64_MAX);
   case POLLED_FENCE:
      while ((result = vkGetFenceStatus(gpu->device, doomed->after_timeline)) == VK_NOT_READY)
         sched_yield();
      return result;
   case TIMELINE:
      return rta_timeline_wait(gpu, doomed->never, 1, UINT64_MAX);
   case QUERY:
      return vkGetQueryPoolResults(gpu->device, doomed->queries, 0, 1, sizeof(value), &value,
                                   sizeof(value), VK_QUERY_RESULT_WAIT_BIT);
   case QUEUE_IDLE:
      return vkQueueWaitIdle(rta_second_queue(gpu));
   default:
      return vkDeviceWaitIdle(gpu->device);
   }
}

/* Lets the job fault once the main thread is likely to be asleep in its wait. */
static void *
fault_later(void *data)
{
   const struct doomed *doomed = data;

   rta_timeline_wait(doomed->gpu, doomed->never, 1, RTA_A_WHILE_NS);
   rta_gated_job_release(doomed->job);
   return NULL;
}

RTA_TEST(each_wait_ends_and_then_all_can_be_destroyed)
{
   for (enum wait kind = 0; kind < WAIT_KINDS; kind++) {
      struct doomed doomed = start_doomed(gpu);
      pthread_t thread;

      assert_int_equal(pthread_create(&thread, NULL, fault_later, &doomed), 0);
      const VkResult result = wait_for(&doomed, kind);
      pthread_join(thread, NULL);

      assert_int_equal(result, VK_ERROR_DEVICE_LOST);
      rta_assert_said_once("device lost: write to an unmapped address");
      assert_int_equal(vkQueueSubmit(doomed.gpu->queue, 0, NULL, VK_NULL_HANDLE),
                       VK_ERROR_DEVICE_LOST);
      rta_gpu_release_since(doomed.gpu, 0);
   }
}

RTA_TEST(destroying_what_a_held_batch_uses_loses_the_device)
{
   for (unsigned victim = 0; victim < 4; victim++) {
      struct rta_gpu *own = open_device(gpu);
      uint64_t marks[5] = {rta_gpu_mark(own)};

      VkSemaphore never = rta_semaphore_create(own, VK_SEMAPHORE_TYPE_TIMELINE, 0);
      marks[1] = rta_gpu_mark(own);
      VkFence fence = rta_fence_create(own, 0);
      marks[2] = rta_gpu_mark(own);
      const struct rta_mapped_buffer *sparse = rta_sparse_buffer(own, RTA_SPARSE_BLOCK);
      marks[3] = rta_gpu_mark(own);
      VkDeviceMemory memory = rta_buffer_create(own, RTA_MEMORY_SYSTEM, sparse->size)->memory;
      marks[4] = rta_gpu_mark(own);

      RTA_VK(rta_sparse_bind(own->queue, sparse, (VkSparseMemoryBind){0, sparse->size, memory},
                             (struct rta_batch){.wait = never, .wait_value = 1, .fence = fence}));
      rta_gpu_release_between(own, marks[victim], marks[victim + 1]);
      rta_assert_said_once("device lost: an object was destroyed");
      assert_int_equal(vkDeviceWaitIdle(own->device), VK_ERROR_DEVICE_LOST);
   }
}

RTA_TEST(a_binary_wait_with_no_signal_loses_the_device)
{
   gpu = open_device(gpu);

   VkSemaphore unsignalled = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0);
   const VkSubmitInfo info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, 1, &unsignalled,
                              &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}};

   assert_int_equal(vkQueueSubmit(gpu->queue, 1, &info, VK_NULL_HANDLE), VK_ERROR_DEVICE_LOST);
   rta_assert_said_once("device lost: a batch waits on a binary semaphore");
}
