/* SPDX-License-Identifier: MIT */

#include "journal.h"
#include "queue_helpers.h"

static VkEvent
create_event(struct rta_gpu *gpu)
{
   const VkEventCreateInfo info = {.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
   VkEvent event;

   RTA_VK(vkCreateEvent(gpu->device, &info, NULL, &event));
   RTA_OWN(gpu, EVENT, event);
   return event;
}

RTA_TEST(a_fence_follows_submission_and_reset)
{
   const struct rta_journal journal = rta_journal_create(gpu);
   VkFence fence = rta_fence_create(gpu, VK_FENCE_CREATE_SIGNALED_BIT);

   for (uint32_t digit = 1; digit <= 2; digit++) {
      assert_int_equal(vkGetFenceStatus(gpu->device, fence), VK_SUCCESS);
      RTA_VK(vkResetFences(gpu->device, 1, &fence));
      assert_int_equal(vkGetFenceStatus(gpu->device, fence), VK_NOT_READY);
      rta_batch_submit(
         gpu->queue, (struct rta_batch){.cmd = rta_journal_entry(&journal, digit), .fence = fence});
      RTA_VK(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, UINT64_MAX));
      assert_int_equal(rta_journal_read(&journal) % 10, digit);
   }
}

RTA_TEST(a_fence_without_work_waits_for_earlier_submissions)
{
   const struct rta_journal journal = rta_journal_create(gpu);
   VkFence fence = rta_fence_create(gpu, 0);

   rta_batch_submit(gpu->queue, (struct rta_batch){.cmd = rta_journal_entry(&journal, 5)});
   RTA_VK(vkQueueSubmit(gpu->queue, 0, NULL, fence));
   RTA_VK(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, UINT64_MAX));
   assert_int_equal(rta_journal_read(&journal), 5);
}

RTA_TEST(waiting_for_any_fence_differs_from_waiting_for_all)
{
   const VkFence fences[] = {rta_fence_create(gpu, 0), rta_fence_create(gpu, 0)};

   assert_int_equal(vkWaitForFences(gpu->device, 2, fences, VK_FALSE, 0), VK_TIMEOUT);
   rta_batch_submit(gpu->queue, (struct rta_batch){.fence = fences[1]});
   RTA_VK(vkWaitForFences(gpu->device, 2, fences, VK_FALSE, UINT64_MAX));
   assert_int_equal(vkWaitForFences(gpu->device, 2, fences, VK_TRUE, RTA_A_WHILE_NS), VK_TIMEOUT);
}

RTA_TEST(a_timeline_wait_holds_work_until_the_host_signals_enough)
{
   const struct rta_journal journal = rta_journal_create(gpu);
   const uint64_t base = 1ULL << 40;
   VkSemaphore timeline = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_TIMELINE, base);
   uint64_t value;

   rta_batch_submit(gpu->queue, (struct rta_batch){rta_journal_entry(&journal, 1), timeline,
                                                   timeline, base + 5, base + 9});
   rta_timeline_signal(gpu, timeline, base + 4);
   assert_int_equal(rta_timeline_wait(gpu, timeline, base + 9, RTA_A_WHILE_NS), VK_TIMEOUT);
   assert_int_equal(rta_journal_read(&journal), 0);

   rta_timeline_signal(gpu, timeline, base + 6);
   RTA_VK(rta_timeline_wait(gpu, timeline, base + 9, UINT64_MAX));
   assert_int_equal(rta_journal_read(&journal), 1);
   RTA_VK(vkGetSemaphoreCounterValue(gpu->device, timeline, &value));
   assert_int_equal(value, base + 9);
}

RTA_TEST(a_binary_semaphore_orders_two_queues_and_can_be_reused)
{
   RTA_REQUIRE(gpu->queue_count >= 2);

   const struct rta_journal journal = rta_journal_create(gpu);
   VkSemaphore binary = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0);
   VkQueue queues[2] = {gpu->queue};

   vkGetDeviceQueue(gpu->device, gpu->queue_family, 1, &queues[1]);
   for (uint32_t digit = 1; digit <= 6; digit++) {
      rta_batch_submit(queues[digit % 2], (struct rta_batch){
                                             .wait = digit > 1 ? binary : VK_NULL_HANDLE,
                                             .signal = digit < 6 ? binary : VK_NULL_HANDLE,
                                             .cmd = rta_journal_entry(&journal, digit),
                                          });
   }
   RTA_VK(vkDeviceWaitIdle(gpu->device));
   assert_int_equal(rta_journal_read(&journal), 123456);
}

/* The counts of values must match those of the semaphores only if one is a timeline. */
RTA_TEST(timeline_values_are_ignored_when_every_semaphore_is_binary)
{
   const VkSemaphore pair[] = {rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0),
                               rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0)};
   const VkPipelineStageFlags stages[] = {VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                                          VK_PIPELINE_STAGE_ALL_COMMANDS_BIT};
   const uint64_t value = 1000;
   const VkTimelineSemaphoreSubmitInfo values = {
      VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, NULL, 1, &value, 1, &value};
   const VkSubmitInfo signal = {VK_STRUCTURE_TYPE_SUBMIT_INFO, &values, .signalSemaphoreCount = 2,
                                .pSignalSemaphores = pair};
   const VkSubmitInfo wait = {VK_STRUCTURE_TYPE_SUBMIT_INFO, &values, 2, pair, stages};
   const VkBindSparseInfo relay = {
      VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, &values, 2, pair, .signalSemaphoreCount = 2,
      .pSignalSemaphores = pair};
   VkFence fence = rta_fence_create(gpu, 0);

   RTA_VK(vkQueueSubmit(gpu->queue, 1, &signal, VK_NULL_HANDLE));
   RTA_VK(vkQueueBindSparse(gpu->queue, 1, &relay, VK_NULL_HANDLE));
   RTA_VK(vkQueueSubmit(gpu->queue, 1, &wait, fence));
   assert_int_equal(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, UINT64_MAX), VK_SUCCESS);
}

RTA_TEST(a_queue_may_wait_for_a_value_that_another_signals_later)
{
   RTA_REQUIRE(gpu->queue_count >= 2);

   const struct rta_journal journal = rta_journal_create(gpu);
   VkSemaphore timeline = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_TIMELINE, 0);
   VkQueue second;

   vkGetDeviceQueue(gpu->device, gpu->queue_family, 1, &second);
   rta_batch_submit(gpu->queue,
                    (struct rta_batch){rta_journal_entry(&journal, 2), timeline, timeline, 1, 2});
   rta_batch_submit(second, (struct rta_batch){.signal = timeline,
                                               .signal_value = 1,
                                               .cmd = rta_journal_entry(&journal, 1)});
   RTA_VK(rta_timeline_wait(gpu, timeline, 2, UINT64_MAX));
   assert_int_equal(rta_journal_read(&journal), 12);
}

RTA_TEST(host_and_device_see_each_others_changes_to_an_event)
{
   VkEvent set = create_event(gpu), cleared = create_event(gpu);

   assert_int_equal(vkGetEventStatus(gpu->device, set), VK_EVENT_RESET);
   RTA_VK(vkSetEvent(gpu->device, cleared));
   assert_int_equal(vkGetEventStatus(gpu->device, cleared), VK_EVENT_SET);

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   vkCmdSetEvent(cmd, set, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT);
   vkCmdResetEvent(cmd, cleared, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT);
   assert_int_equal(vkGetEventStatus(gpu->device, set), VK_EVENT_RESET);
   rta_cmd_submit(gpu, cmd);
   assert_int_equal(vkGetEventStatus(gpu->device, set), VK_EVENT_SET);
   assert_int_equal(vkGetEventStatus(gpu->device, cleared), VK_EVENT_RESET);

   RTA_VK(vkResetEvent(gpu->device, set));
   assert_int_equal(vkGetEventStatus(gpu->device, set), VK_EVENT_RESET);
}

RTA_TEST(work_goes_on_past_events_that_are_set)
{
   const struct rta_journal journal = rta_journal_create(gpu);
   const VkEvent events[] = {create_event(gpu), create_event(gpu)};
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   rta_journal_append(&journal, cmd, 1);
   vkCmdSetEvent(cmd, events[0], VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT);
   vkCmdWaitEvents(cmd, 2, events,
                   VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT | VK_PIPELINE_STAGE_HOST_BIT,
                   VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 0, NULL, 0, NULL, 0, NULL);
   rta_journal_append(&journal, cmd, 2);
   RTA_VK(vkSetEvent(gpu->device, events[1]));
   rta_cmd_submit(gpu, cmd);
   assert_int_equal(rta_journal_read(&journal), 12);
}

RTA_TEST(a_queue_of_the_second_family_runs_while_the_first_waits)
{
   const float priority = 1;
   const VkDeviceQueueCreateInfo families[] = {
      {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 1, 1, &priority},
      {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 1, &priority},
   };
   const VkPhysicalDeviceVulkan12Features features = {
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
      .timelineSemaphore = VK_TRUE,
   };
   const VkDeviceCreateInfo device_info = {
      .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
      .pNext = &features,
      .queueCreateInfoCount = RTA_COUNT(families),
      .pQueueCreateInfos = families,
   };
   const VkSemaphoreTypeCreateInfo timeline = {
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
      .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE,
   };
   const VkSemaphoreCreateInfo semaphore_info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO,
                                                 &timeline};
   const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
   uint32_t family_count;
   VkSemaphore semaphore;
   VkDevice device;
   uint64_t value;

   vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &family_count, NULL);
   RTA_REQUIRE(family_count >= 2);
   RTA_VK(vkCreateDevice(gpu->physical, &device_info, NULL, &device));
   RTA_VK(vkCreateSemaphore(device, &semaphore_info, NULL, &semaphore));

   /* Family 0 goes from 1 to 2, and only then is family 1 asked to go from 0 to 1. */
   for (uint32_t family = 0; family < 2; family++) {
      const uint64_t from = 1 - family, to = from + 1;
      const VkTimelineSemaphoreSubmitInfo values = {
         VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, NULL, 1, &from, 1, &to};
      const VkSubmitInfo submit = {
         VK_STRUCTURE_TYPE_SUBMIT_INFO, &values, 1, &semaphore, &stage, 0, NULL, 1, &semaphore};
      VkQueue queue;

      vkGetDeviceQueue(device, family, 0, &queue);
      RTA_VK(vkQueueSubmit(queue, 1, &submit, VK_NULL_HANDLE));
   }

   RTA_VK(vkDeviceWaitIdle(device));
   RTA_VK(vkGetSemaphoreCounterValue(device, semaphore, &value));
   vkDestroySemaphore(device, semaphore, NULL);
   vkDestroyDevice(device, NULL);
   assert_int_equal(value, 2);
}
