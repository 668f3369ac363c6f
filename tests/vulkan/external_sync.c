/* SPDX-License-Identifier: MIT */

#include <poll.h>
#include <unistd.h>

#include "external.h"

#include "poke.comp.h"

#define A_WHILE_NS 50000000
#define VALUE      41

/* Two devices. The first has work that keeps the card busy until the gate is opened. */
struct pair {
   struct rta_gpu *first, *second;
   struct rta_mapped_buffer *gate, *shared, *imported;
   VkCommandBuffer writer;
};

/* The writer is a job of its own, so a job that fails to wait for it gets in ahead. */
static struct pair
start_pair(struct rta_gpu *gpu)
{
   const struct rta_sharing sharing = {RTA_OPAQUE_FD, RTA_MEMORY_VRAM, sizeof(uint32_t)};
   struct pair pair = {rta_open_sharing(gpu, 0), rta_open_sharing(gpu, 0)};
   int fd;

   pair.gate = rta_buffer_upload(pair.first, RTA_MEMORY_SYSTEM, (uint32_t[]){0, 0}, 8);
   pair.shared = rta_buffer_export(pair.first, sharing, &fd);
   pair.imported = rta_buffer_import(pair.second, sharing, fd);

   const uint64_t push[] = {pair.gate->address, pair.gate->address + sizeof(uint32_t)};
   VkCommandBuffer gated = rta_cmd_begin(pair.first);

   rta_cmd_launch(pair.first, gated, rta_compute_pipeline(pair.first, RTA_SPIRV(poke_comp)),
                  &(struct rta_bindings){.push = push, .push_size = sizeof(push)}, 1, 1, 1);
   rta_end_and_submit(pair.first, (struct rta_batch){gated});

   pair.writer = rta_cmd_begin(pair.first);
   vkCmdFillBuffer(pair.writer, pair.shared->handle, 0, VK_WHOLE_SIZE, VALUE);
   return pair;
}

/* The fence is the second device's, and must follow the writer. */
static void
assert_fence_follows(const struct pair *pair, VkFence fence)
{
   const VkResult early = vkWaitForFences(pair->second->device, 1, &fence, true, A_WHILE_NS);

   __atomic_store_n((uint32_t *)pair->gate->map, 1, __ATOMIC_RELEASE);
   assert_int_equal(early, VK_TIMEOUT);
   RTA_VK(vkWaitForFences(pair->second->device, 1, &fence, true, UINT64_MAX));
}

static void
check_semaphore(struct rta_gpu *gpu, VkSemaphoreType kind,
                VkExternalSemaphoreHandleTypeFlagBits type)
{
   const uint64_t value = kind == VK_SEMAPHORE_TYPE_TIMELINE ? (1ULL << 32) + 1 : 0;
   const struct pair pair = start_pair(gpu);
   VkSemaphore signal = rta_semaphore_exportable(pair.first, kind, type);
   struct rta_mapped_buffer *seen =
      rta_buffer_create(pair.second, RTA_MEMORY_SYSTEM, sizeof(uint32_t));
   struct rta_batch reader = {rta_cmd_begin(pair.second), .wait_value = value};

   rta_end_and_submit(pair.first,
                      (struct rta_batch){pair.writer, .signal = signal, .signal_value = value});
   reader.wait =
      rta_semaphore_import(pair.second, kind, type, rta_semaphore_export(pair.first, signal, type));
   reader.fence = rta_fence_create(pair.second, 0);
   vkCmdCopyBuffer(reader.cmd, pair.imported->handle, seen->handle, 1,
                   &(VkBufferCopy){.size = seen->size});
   rta_end_and_submit(pair.second, reader);

   assert_fence_follows(&pair, reader.fence);
   rta_assert_words(seen->map, 1, VALUE);
}

RTA_TEST(binary_semaphore_orders_two_devices)
{
   check_semaphore(gpu, VK_SEMAPHORE_TYPE_BINARY, VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT);
}

RTA_TEST(timeline_semaphore_orders_two_devices)
{
   check_semaphore(gpu, VK_SEMAPHORE_TYPE_TIMELINE,
                   VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT);
}

RTA_TEST(sync_file_orders_two_devices)
{
   check_semaphore(gpu, VK_SEMAPHORE_TYPE_BINARY, VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT);
}

/* Submits the writer, and returns a descriptor of its fence. */
static int
export_writer_fence(const struct pair *pair, VkExternalFenceHandleTypeFlagBits type)
{
   RTA_DEVICE_FUNCTION(pair->first, vkGetFenceFdKHR);
   const VkExportFenceCreateInfo export = {VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO, NULL, type};
   const VkFenceCreateInfo create = {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, &export};
   VkFenceGetFdInfoKHR info = {VK_STRUCTURE_TYPE_FENCE_GET_FD_INFO_KHR, .handleType = type};
   int fd;

   RTA_VK(vkCreateFence(pair->first->device, &create, NULL, &info.fence));
   RTA_OWN(pair->first, FENCE, info.fence);
   rta_end_and_submit(pair->first, (struct rta_batch){pair->writer, .fence = info.fence});
   RTA_VK(vkGetFenceFdKHR(pair->first->device, &info, &fd));
   return fd;
}

static void
check_imported_fence(const struct pair *pair, VkExternalFenceHandleTypeFlagBits type, int fd)
{
   RTA_DEVICE_FUNCTION(pair->second, vkImportFenceFdKHR);
   const VkImportFenceFdInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_IMPORT_FENCE_FD_INFO_KHR,
      .fence = rta_fence_create(pair->second, 0),
      .flags = VK_FENCE_IMPORT_TEMPORARY_BIT,
      .handleType = type,
      .fd = fd,
   };

   RTA_VK(vkImportFenceFdKHR(pair->second->device, &info));
   assert_fence_follows(pair, info.fence);
   rta_assert_words(pair->imported->map, 1, VALUE);
}

RTA_TEST(fence_is_waited_for_on_another_device)
{
   const VkExternalFenceHandleTypeFlagBits type = VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT;
   const struct pair pair = start_pair(gpu);

   check_imported_fence(&pair, type, export_writer_fence(&pair, type));
}

RTA_TEST(fence_becomes_a_sync_file_that_can_be_polled)
{
   const VkExternalFenceHandleTypeFlagBits type = VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT;
   const struct pair pair = start_pair(gpu);
   struct pollfd sync_file = {.fd = export_writer_fence(&pair, type), .events = POLLIN};
   const int ready_early = poll(&sync_file, 1, 0);

   check_imported_fence(&pair, type, dup(sync_file.fd));
   assert_int_equal(ready_early, 0);
   assert_int_equal(poll(&sync_file, 1, 0), 1);
   close(sync_file.fd);
}
