/* SPDX-License-Identifier: MIT */

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "external.h"
#include "reference_tracer.h"

#define WORDS     4096
#define BLOB_ROOM (1 << 20)

static void
fill(struct rta_gpu *gpu, const struct rta_mapped_buffer *buffer, uint32_t value)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdFillBuffer(cmd, buffer->handle, 0, VK_WHOLE_SIZE, value);
   rta_cmd_submit(gpu, cmd);
}

RTA_TEST(sharing_is_advertised_only_where_it_works)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   const bool shares = rta_test_on_pcie(gpu);
   const VkPhysicalDeviceExternalBufferInfo info = {
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO,
      .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
      .handleType = RTA_OPAQUE_FD,
   };
   VkExternalBufferProperties properties = {VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES};

   vkGetPhysicalDeviceExternalBufferProperties(gpu->physical, &info, &properties);
   assert_int_equal(properties.externalMemoryProperties.externalMemoryFeatures != 0, shares);
   assert_int_equal(rta_gpu_has_extension(gpu, VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME), shares);
   assert_int_equal(rta_gpu_has_extension(gpu, VK_KHR_EXTERNAL_FENCE_FD_EXTENSION_NAME), shares);
   assert_int_equal(rta_gpu_has_extension(gpu, VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME),
                    shares);
}

RTA_TEST(two_devices_see_one_memory_until_the_last_lets_go)
{
   struct rta_gpu *owner = rta_open_sharing(gpu, 0), *guest = rta_open_sharing(gpu, 0);

   for (uint32_t i = 0; i < 4; i++) {
      const struct rta_sharing sharing = {i / 2 ? RTA_DMA_BUF : RTA_OPAQUE_FD, i % 2, WORDS * 4};
      const uint64_t mark = rta_gpu_mark(owner);
      int fd;
      struct rta_mapped_buffer *exported = rta_buffer_export(owner, sharing, &fd);
      struct rta_mapped_buffer *imported = rta_buffer_import(guest, sharing, fd);

      assert_int_equal(fcntl(fd, F_GETFD), -1);
      fill(owner, exported, 1);
      rta_assert_words(imported->map, WORDS, 1);
      fill(guest, imported, 2);
      rta_assert_words(exported->map, WORDS, 2);

      rta_gpu_release_since(owner, mark);
      fill(guest, imported, 3);
      rta_assert_words(imported->map, WORDS, 3);
   }
}

/* The kernel gives all three the same handle. */
RTA_TEST(freeing_an_import_spares_the_others_of_the_same_memory)
{
   struct rta_gpu *device = rta_open_sharing(gpu, 0);
   const struct rta_sharing sharing = {RTA_OPAQUE_FD, RTA_MEMORY_VRAM, WORDS * 4};
   int fd;
   struct rta_mapped_buffer *original = rta_buffer_export(device, sharing, &fd);
   const uint64_t mark = rta_gpu_mark(device);

   rta_buffer_import(device, sharing, dup(fd));
   rta_gpu_release_since(device, mark);
   fill(device, rta_buffer_import(device, sharing, fd), 7);
   rta_assert_words(original->map, WORDS, 7);
   fill(device, original, 8);
   rta_assert_words(original->map, WORDS, 8);
}

RTA_TEST(dma_buf_tells_its_memory_type_and_can_be_mapped)
{
   struct rta_gpu *device = rta_open_sharing(gpu, 0);
   RTA_DEVICE_FUNCTION(device, vkGetMemoryFdPropertiesKHR);

   for (enum rta_memory_kind heap = RTA_MEMORY_VRAM; heap <= RTA_MEMORY_SYSTEM; heap++) {
      const struct rta_sharing sharing = {RTA_DMA_BUF, heap, WORDS * 4};
      VkMemoryFdPropertiesKHR properties = {VK_STRUCTURE_TYPE_MEMORY_FD_PROPERTIES_KHR};
      int fd;
      struct rta_mapped_buffer *buffer = rta_buffer_export(device, sharing, &fd);
      void *map = mmap(NULL, sharing.size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

      RTA_VK(vkGetMemoryFdPropertiesKHR(device->device, RTA_DMA_BUF, fd, &properties));
      assert_int_equal(properties.memoryTypeBits, 1U << rta_memory_type(device, heap, ~0U));
      assert_ptr_not_equal(map, MAP_FAILED);
      fill(device, buffer, 5);
      rta_assert_words(map, WORDS, 5);
      munmap(map, sharing.size);
      close(fd);
   }
}

static void
assert_import_fails(struct rta_gpu *device, int fd, VkDeviceSize size)
{
   const VkImportMemoryFdInfoKHR import = {
      .sType = VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR,
      .handleType = RTA_DMA_BUF,
      .fd = fd,
   };
   const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &import, size};
   VkDeviceMemory memory;

   assert_int_equal(vkAllocateMemory(device->device, &info, NULL, &memory),
                    VK_ERROR_INVALID_EXTERNAL_HANDLE);
   assert_int_equal(close(fd), 0);
}

RTA_TEST(failed_import_leaves_the_descriptor_to_the_caller)
{
   struct rta_gpu *device = rta_open_sharing(gpu, 0);
   const struct rta_sharing sharing = {RTA_DMA_BUF, RTA_MEMORY_VRAM, WORDS * 4};
   int fd;
   struct rta_mapped_buffer *buffer = rta_buffer_export(device, sharing, &fd);

   assert_import_fails(device, memfd_create("not a dma-buf", 0), sharing.size);
   assert_import_fails(device, fd, BLOB_ROOM);
   fill(device, buffer, 4);
   rta_assert_words(buffer->map, WORDS, 4);
}

static void
restore_shared_blob(struct rta_gpu *device, struct rta_sharing sharing, const char *descriptors,
                    const struct rta_mesh *mesh)
{
   char *rest;
   struct rta_mapped_buffer *buffer =
      rta_buffer_import(device, sharing, (int)strtol(descriptors, &rest, 10));
   VkSemaphore written = rta_semaphore_import(device, VK_SEMAPHORE_TYPE_BINARY,
                                              VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT,
                                              (int)strtol(rest, NULL, 10));
   struct rta_accel *restored =
      rta_accel_create(device, RTA_MEMORY_VRAM, RTA_BOTTOM_LEVEL, BLOB_ROOM);
   VkCommandBuffer cmd = rta_cmd_begin(device);

   rta_cmd_deserialize(device, cmd, rta_vk_blob_in(buffer, 0, BLOB_ROOM), restored);
   rta_end_and_submit(device, (struct rta_batch){cmd, .wait = written});
   RTA_VK(vkQueueWaitIdle(device->queue));
   rta_expect_mesh(device, restored, mesh);
}

RTA_TEST(one_process_serializes_and_another_restores)
{
   const VkExternalSemaphoreHandleTypeFlagBits type = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT;
   const struct rta_sharing sharing = {RTA_DMA_BUF, RTA_MEMORY_VRAM, BLOB_ROOM};
   struct rta_gpu *device = rta_open_sharing(gpu, 0);
   const struct rta_mesh mesh = rta_random_mesh(device, 1, 100, 0.3f);
   char descriptors[32];
   int memory;

   if (rta_test_child_argument()) {
      restore_shared_blob(device, sharing, rta_test_child_argument(), &mesh);
      return;
   }

   struct rta_accel *accel = rta_mesh_accel(device, RTA_ON_CARD, 0, &mesh);
   struct rta_mapped_buffer *buffer = rta_buffer_export(device, sharing, &memory);
   VkSemaphore written = rta_semaphore_exportable(device, VK_SEMAPHORE_TYPE_BINARY, type);
   VkCommandBuffer cmd = rta_cmd_begin(device);

   rta_cmd_serialize(device, cmd, accel, rta_vk_blob_in(buffer, 0, BLOB_ROOM));
   rta_end_and_submit(device, (struct rta_batch){cmd, .signal = written});

   const int sync_file = rta_semaphore_export(device, written, type);
   snprintf(descriptors, sizeof(descriptors), "%d %d", memory, sync_file);
   rta_test_run_child(descriptors);
   close(sync_file);
   close(memory);
}
