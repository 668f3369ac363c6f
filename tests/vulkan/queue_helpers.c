/* SPDX-License-Identifier: MIT */

#include "queue_helpers.h"

#include "poke.comp.h"

#define UNMAPPED_ADDRESS 0x7abc00000000ULL

VkQueue
rta_second_queue(const struct rta_gpu *gpu)
{
   VkQueue queue;

   RTA_REQUIRE(gpu->queue_count >= 2);
   vkGetDeviceQueue(gpu->device, gpu->queue_family, 1, &queue);
   return queue;
}

VkResult
rta_timeline_wait(const struct rta_gpu *gpu, VkSemaphore timeline, uint64_t value, uint64_t timeout)
{
   const VkSemaphoreWaitInfo info = {
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO,
      .semaphoreCount = 1,
      .pSemaphores = &timeline,
      .pValues = &value,
   };

   return vkWaitSemaphores(gpu->device, &info, timeout);
}

void
rta_timeline_signal(const struct rta_gpu *gpu, VkSemaphore timeline, uint64_t value)
{
   const VkSemaphoreSignalInfo info = {
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO,
      .semaphore = timeline,
      .value = value,
   };

   RTA_VK(vkSignalSemaphore(gpu->device, &info));
}

VkResult
rta_fence_wait(const struct rta_gpu *gpu, VkFence fence)
{
   return vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, RTA_PATIENCE_NS);
}

struct rta_mapped_buffer *
rta_sparse_buffer(struct rta_gpu *gpu, VkDeviceSize size)
{
   struct rta_mapped_buffer *buffer = rta_gpu_alloc(gpu, 1, sizeof(*buffer));
   VkBufferCreateInfo info = rta_buffer_info(gpu, size);
   VkMemoryRequirements requirements;

   RTA_REQUIRE(gpu->features.core.features.sparseBinding);
   info.flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
   RTA_VK(vkCreateBuffer(gpu->device, &info, NULL, &buffer->handle));
   RTA_OWN(gpu, BUFFER, buffer->handle);
   vkGetBufferMemoryRequirements(gpu->device, buffer->handle, &requirements);
   RTA_REQUIRE(RTA_SPARSE_BLOCK % requirements.alignment == 0);

   buffer->size = size;
   buffer->address = rta_buffer_address(gpu, buffer->handle);
   return buffer;
}

VkResult
rta_sparse_bind(VkQueue queue, const struct rta_mapped_buffer *buffer, VkSparseMemoryBind range,
                struct rta_batch batch)
{
   const VkSparseBufferMemoryBindInfo binds = {buffer->handle, 1, &range};
   const VkTimelineSemaphoreSubmitInfo values = {
      .sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
      .waitSemaphoreValueCount = batch.wait != VK_NULL_HANDLE,
      .pWaitSemaphoreValues = &batch.wait_value,
      .signalSemaphoreValueCount = batch.signal != VK_NULL_HANDLE,
      .pSignalSemaphoreValues = &batch.signal_value,
   };
   const VkBindSparseInfo info = {
      .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
      .pNext = &values,
      .waitSemaphoreCount = values.waitSemaphoreValueCount,
      .pWaitSemaphores = &batch.wait,
      .bufferBindCount = 1,
      .pBufferBinds = &binds,
      .signalSemaphoreCount = values.signalSemaphoreValueCount,
      .pSignalSemaphores = &batch.signal,
   };

   return vkQueueBindSparse(queue, 1, &info, batch.fence);
}

VkCommandBuffer
rta_fill_command(struct rta_gpu *gpu, const struct rta_mapped_buffer *buffer, uint32_t value)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdFillBuffer(cmd, buffer->handle, 0, sizeof(value), value);
   rta_cmd_end(cmd);
   RTA_OWN(gpu, COMMAND_BUFFER, cmd);
   return cmd;
}

struct rta_gated_job
rta_gated_job(struct rta_gpu *gpu, bool faults)
{
   const struct rta_mapped_buffer *words =
      rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, (uint32_t[]){0, 0}, 2 * sizeof(uint32_t));
   const uint64_t push[] = {words->address,
                            faults ? UNMAPPED_ADDRESS : words->address + sizeof(uint32_t)};
   const struct rta_gated_job job = {rta_cmd_begin(gpu), words->map};

   rta_cmd_launch(gpu, job.cmd, rta_compute_pipeline(gpu, RTA_SPIRV(poke_comp)),
                  &(struct rta_bindings){.push = push, .push_size = sizeof(push)}, 1, 1, 1);
   rta_cmd_end(job.cmd);
   RTA_OWN(gpu, COMMAND_BUFFER, job.cmd);
   return job;
}

void
rta_gated_job_release(struct rta_gated_job job)
{
   __atomic_store_n(job.gate, 1, __ATOMIC_RELEASE);
}

void
rta_assert_said_once(const char *text)
{
   const char *messages = rta_test_take_messages();
   const char *first = strstr(messages, text);

   if (!first || strstr(first + 1, text))
      rta_fatal("the driver did not say '%s' once, but: %s", text, messages);
}
