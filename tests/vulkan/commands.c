/* SPDX-License-Identifier: MIT */

#include "journal.h"

static VkCommandBuffer
allocate(struct rta_gpu *gpu, VkCommandPool pool, VkCommandBufferLevel level)
{
   const VkCommandBufferAllocateInfo info = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
      .commandPool = pool,
      .level = level,
      .commandBufferCount = 1,
   };
   VkCommandBuffer cmd;

   RTA_VK(vkAllocateCommandBuffers(gpu->device, &info, &cmd));
   return cmd;
}

static void
record(const struct rta_journal *journal, VkCommandBuffer cmd, uint32_t digit)
{
   const VkCommandBufferInheritanceInfo inheritance = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO,
   };
   const VkCommandBufferBeginInfo info = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
      .flags = VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT,
      .pInheritanceInfo = &inheritance,
   };

   RTA_VK(vkBeginCommandBuffer(cmd, &info));
   rta_journal_append(journal, cmd, digit);
   rta_cmd_end(cmd);
}

RTA_TEST(secondaries_run_in_place_and_as_often_as_they_are_called)
{
   const struct rta_journal journal = rta_journal_create(gpu);
   VkCommandBuffer secondaries[2];

   for (uint32_t i = 0; i < 2; i++) {
      secondaries[i] = allocate(gpu, gpu->command_pool, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
      RTA_OWN(gpu, COMMAND_BUFFER, secondaries[i]);
      record(&journal, secondaries[i], 2 + i);
   }

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   rta_journal_append(&journal, cmd, 1);
   vkCmdExecuteCommands(cmd, 2, secondaries);
   rta_journal_append(&journal, cmd, 4);
   vkCmdExecuteCommands(cmd, 1, secondaries);
   rta_cmd_submit(gpu, cmd);
   assert_int_equal(rta_journal_read(&journal), 12342);
}

RTA_TEST(batches_run_in_order_and_can_be_submitted_again)
{
   const struct rta_journal journal = rta_journal_create(gpu);
   const VkCommandBuffer cmds[] = {
      rta_journal_entry(&journal, 1),
      rta_journal_entry(&journal, 2),
      rta_journal_entry(&journal, 3),
   };
   const VkSubmitInfo batches[] = {
      {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 2, .pCommandBuffers = cmds},
      {VK_STRUCTURE_TYPE_SUBMIT_INFO},
      {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = cmds + 2},
   };

   for (int round = 0; round < 2; round++) {
      RTA_VK(vkQueueSubmit(gpu->queue, RTA_COUNT(batches), batches, VK_NULL_HANDLE));
      RTA_VK(vkQueueWaitIdle(gpu->queue));
   }
   assert_int_equal(rta_journal_read(&journal), 123123);
}

RTA_TEST(every_kind_of_reset_forgets_what_was_recorded)
{
   const struct rta_journal journal = rta_journal_create(gpu);
   const VkCommandPoolCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
      .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
      .queueFamilyIndex = gpu->queue_family,
   };
   VkCommandPool pool;

   RTA_VK(vkCreateCommandPool(gpu->device, &info, NULL, &pool));
   RTA_OWN(gpu, COMMAND_POOL, pool);

   VkCommandBuffer cmd = allocate(gpu, pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
   for (uint32_t digit = 1; digit <= 5; digit++) {
      record(&journal, cmd, digit);
      RTA_VK(rta_cmd_execute(gpu, cmd));

      /* After the first round, beginning it again is the reset. */
      if (digit == 2)
         RTA_VK(vkResetCommandBuffer(cmd, VK_COMMAND_BUFFER_RESET_RELEASE_RESOURCES_BIT));
      if (digit == 3)
         RTA_VK(vkResetCommandPool(gpu->device, pool, 0));
      if (digit == 4) {
         vkFreeCommandBuffers(gpu->device, pool, 1, &cmd);
         vkTrimCommandPool(gpu->device, pool, 0);
         cmd = allocate(gpu, pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
      }
   }
   assert_int_equal(rta_journal_read(&journal), 12345);
}
