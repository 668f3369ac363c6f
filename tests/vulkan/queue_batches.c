/* SPDX-License-Identifier: MIT */

/* The batches of one call behave as separate calls would, and no call waits for the card. */

#include <sched.h>

#include "queue_helpers.h"

static const VkPipelineStageFlags all_commands = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;

/* Validation layer 1.3.239 loses track of waits that come before their signals. */
static struct rta_gpu *
open_device(void)
{
   return rta_test_open_unvalidated((struct rta_gpu_options){0});
}

RTA_TEST(a_later_batch_consumes_its_binary_semaphore)
{
   gpu = open_device();

   VkSemaphore go = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_TIMELINE, 0);
   VkSemaphore written = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0);
   const struct rta_mapped_buffer *word = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, 4);
   const struct rta_mapped_buffer *seen = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, 4);
   VkCommandBuffer first = rta_fill_command(gpu, seen, 0), copy = rta_cmd_begin(gpu);
   VkFence fence = rta_fence_create(gpu, 0);
   const VkSubmitInfo batches[] = {
      {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, 0, NULL, NULL, 1, &first},
      {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, 1, &written, &all_commands, 1, &copy},
   };

   vkCmdCopyBuffer(copy, word->handle, seen->handle, 1, &(VkBufferCopy){.size = 4});
   rta_cmd_end(copy);

   for (uint32_t round = 1; round <= 300; round++) {
      /* A wait before its signal makes the second queue submit from its thread. */
      rta_batch_submit(rta_second_queue(gpu),
                       (struct rta_batch){rta_fill_command(gpu, word, round), go, written, round});
      rta_timeline_signal(gpu, go, round);
      RTA_VK(vkQueueSubmit(gpu->queue, RTA_COUNT(batches), batches, fence));
      RTA_VK(rta_fence_wait(gpu, fence));
      RTA_VK(vkResetFences(gpu->device, 1, &fence));
      rta_assert_words(seen->map, 1, round);
   }
}

RTA_TEST(a_later_batchs_wait_does_not_hold_an_earlier_one_back)
{
   gpu = open_device();

   const VkEventCreateInfo event_info = {.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
   VkSemaphore go = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_TIMELINE, 0);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   const VkTimelineSemaphoreSubmitInfo values = {VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                                 NULL, 1, &(uint64_t){1}};
   const VkSubmitInfo batches[] = {
      {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, 0, NULL, NULL, 1, &cmd},
      {VK_STRUCTURE_TYPE_SUBMIT_INFO, &values, 1, &go, &all_commands},
   };
   VkEvent event;

   RTA_VK(vkCreateEvent(gpu->device, &event_info, NULL, &event));
   RTA_OWN(gpu, EVENT, event);
   vkCmdSetEvent(cmd, event, all_commands);
   rta_cmd_end(cmd);
   RTA_VK(vkQueueSubmit(gpu->queue, RTA_COUNT(batches), batches, VK_NULL_HANDLE));

   const double deadline = rta_seconds() + RTA_PATIENCE_NS * 1e-9;
   while (vkGetEventStatus(gpu->device, event) == VK_EVENT_RESET && rta_seconds() < deadline)
      sched_yield();
   assert_int_equal(vkGetEventStatus(gpu->device, event), VK_EVENT_SET);
   rta_timeline_signal(gpu, go, 1);
}

RTA_TEST(waiting_on_a_sparse_bind_does_not_block_the_call)
{
   gpu = open_device();

   const struct rta_gated_job job = rta_gated_job(gpu, false);
   const struct rta_mapped_buffer *sparse = rta_sparse_buffer(gpu, RTA_SPARSE_BLOCK);
   const struct rta_mapped_buffer *memory = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, sparse->size);
   VkSemaphore relay = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0);
   VkFence fence = rta_fence_create(gpu, 0);

   rta_batch_submit(gpu->queue, (struct rta_batch){job.cmd, .signal = relay});
   RTA_VK(rta_sparse_bind(gpu->queue, sparse, (VkSparseMemoryBind){0, sparse->size, memory->memory},
                          (struct rta_batch){.wait = relay, .signal = relay}));
   rta_batch_submit(rta_second_queue(gpu),
                    (struct rta_batch){rta_fill_command(gpu, sparse, 7), relay, .fence = fence});

   rta_gated_job_release(job);
   RTA_VK(rta_fence_wait(gpu, fence));
   rta_assert_words(memory->map, 1, 7);
}

RTA_TEST(a_sparse_bind_out_of_range_is_refused_and_changes_nothing)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = open_device();

   const VkDeviceSize block = RTA_SPARSE_BLOCK;
   const struct rta_mapped_buffer *sparse = rta_sparse_buffer(gpu, 2 * block);
   const struct rta_mapped_buffer *plain = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, block);
   const VkSparseMemoryBind bad[] = {
      {2 * block, block, plain->memory}, {block, UINT64_MAX},
      {1, block, plain->memory},         {0, 2 * block, plain->memory},
      {0, block, plain->memory, block},
   };

   for (size_t i = 0; i < RTA_COUNT(bad); i++) {
      assert_int_equal(rta_sparse_bind(gpu->queue, sparse, bad[i], (struct rta_batch){0}),
                       VK_ERROR_UNKNOWN);
      rta_assert_said_once("reaches past the end");
   }
   assert_int_equal(
      rta_sparse_bind(gpu->queue, plain, (VkSparseMemoryBind){0, block}, (struct rta_batch){0}),
      VK_ERROR_UNKNOWN);
   rta_assert_said_once("not created for sparse binding");

   RTA_VK(rta_cmd_execute(gpu, rta_fill_command(gpu, plain, 9)));
   rta_assert_words(plain->map, 1, 9);
}

RTA_TEST(signalling_a_timeline_with_zero_is_forgiven)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = open_device();

   VkSemaphore timeline = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_TIMELINE, 0);

   rta_batch_submit(gpu->queue, (struct rta_batch){.signal = timeline});
   rta_timeline_signal(gpu, timeline, 0);
   rta_batch_submit(gpu->queue, (struct rta_batch){.signal = timeline, .signal_value = 1});
   RTA_VK(rta_timeline_wait(gpu, timeline, 1, RTA_PATIENCE_NS));
   rta_assert_said_once("signalled with 0");
}
