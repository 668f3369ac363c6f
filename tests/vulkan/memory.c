/* SPDX-License-Identifier: MIT */

#include "harness.h"

static VkResult
try_allocate(struct rta_gpu *gpu, enum rta_memory_kind heap, VkDeviceSize size,
             VkDeviceMemory *memory)
{
   const VkMemoryAllocateFlagsInfo flags = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
      .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT,
   };
   const VkMemoryAllocateInfo info = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
      .pNext = &flags,
      .allocationSize = size,
      .memoryTypeIndex = rta_memory_type(gpu, heap, UINT32_MAX),
   };
   VkResult result = vkAllocateMemory(gpu->device, &info, NULL, memory);

   if (result == VK_SUCCESS)
      RTA_OWN(gpu, DEVICE_MEMORY, *memory);
   return result;
}

static VkBuffer
place_buffer(struct rta_gpu *gpu, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size)
{
   const VkBufferCreateInfo info = rta_buffer_info(gpu, size);
   VkBuffer buffer;

   RTA_VK(vkCreateBuffer(gpu->device, &info, NULL, &buffer));
   RTA_OWN(gpu, BUFFER, buffer);
   RTA_VK(vkBindBufferMemory(gpu->device, buffer, memory, offset));
   return buffer;
}

static void
fill(struct rta_gpu *gpu, VkBuffer buffer, uint32_t value)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdFillBuffer(cmd, buffer, 0, VK_WHOLE_SIZE, value);
   rta_cmd_submit(gpu, cmd);
}

RTA_TEST(vram_and_cached_system_memory_are_separate_heaps)
{
   const VkMemoryType *vram = &gpu->memory.memoryTypes[rta_memory_type(gpu, RTA_MEMORY_VRAM, ~0U)];
   const VkMemoryType *ram = &gpu->memory.memoryTypes[rta_memory_type(gpu, RTA_MEMORY_SYSTEM, ~0U)];

   RTA_REQUIRE(vram->heapIndex != ram->heapIndex);
   assert_true(vram->propertyFlags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
   assert_true(gpu->memory.memoryHeaps[vram->heapIndex].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT);
   assert_true(ram->propertyFlags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
   assert_false(ram->propertyFlags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
}

RTA_TEST(contents_survive_unmapping_and_a_mapping_honours_its_offset)
{
   for (enum rta_memory_kind heap = RTA_MEMORY_VRAM; heap <= RTA_MEMORY_SYSTEM; heap++) {
      const uint32_t count = 5000, first = 1031;
      VkMappedMemoryRange whole = {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, .size = VK_WHOLE_SIZE};
      uint32_t *words;

      RTA_VK(try_allocate(gpu, heap, count * sizeof(*words), &whole.memory));
      RTA_VK(vkMapMemory(gpu->device, whole.memory, 0, VK_WHOLE_SIZE, 0, (void **)&words));
      assert_int_equal(
         (uintptr_t)words % gpu->properties.core.properties.limits.minMemoryMapAlignment, 0);
      for (uint32_t i = 0; i < count; i++)
         words[i] = i;
      RTA_VK(vkFlushMappedMemoryRanges(gpu->device, 1, &whole));
      RTA_VK(vkInvalidateMappedMemoryRanges(gpu->device, 1, &whole));
      vkUnmapMemory(gpu->device, whole.memory);

      RTA_VK(vkMapMemory(gpu->device, whole.memory, first * sizeof(*words), VK_WHOLE_SIZE, 0,
                         (void **)&words));
      for (uint32_t i = first; i < count; i++)
         assert_int_equal(words[i - first], i);
   }
}

RTA_TEST(buffers_in_one_allocation_sit_at_their_offsets)
{
   const size_t words = 1024, size = words * sizeof(uint32_t);

   for (enum rta_memory_kind heap = RTA_MEMORY_VRAM; heap <= RTA_MEMORY_SYSTEM; heap++) {
      VkDeviceMemory memory;
      uint32_t *map;

      RTA_VK(try_allocate(gpu, heap, 3 * size, &memory));

      VkBuffer all = place_buffer(gpu, memory, 0, 3 * size);
      VkBuffer middle = place_buffer(gpu, memory, size, size);

      fill(gpu, all, 1);
      fill(gpu, middle, 2);
      RTA_VK(vkMapMemory(gpu->device, memory, 0, VK_WHOLE_SIZE, 0, (void **)&map));
      rta_assert_words(map, words, 1);
      rta_assert_words(map + words, words, 2);
      rta_assert_words(map + 2 * words, words, 1);
      assert_int_equal(rta_buffer_address(gpu, middle) - rta_buffer_address(gpu, all), size);
   }
}

RTA_TEST(requirements_are_the_same_with_and_without_a_buffer)
{
   const VkBufferCreateInfo info = rta_buffer_info(gpu, 12345);
   const VkDeviceBufferMemoryRequirements query = {
      .sType = VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS,
      .pCreateInfo = &info,
   };
   VkMemoryRequirements2 ahead = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
   VkMemoryRequirements actual;

   vkGetDeviceBufferMemoryRequirements(gpu->device, &query, &ahead);
   vkGetBufferMemoryRequirements(gpu->device,
                                 rta_buffer_create(gpu, RTA_MEMORY_VRAM, 12345)->handle, &actual);
   assert_true(actual.size >= 12345);
   assert_int_equal(actual.alignment & (actual.alignment - 1), 0);
   assert_int_equal(actual.size, ahead.memoryRequirements.size);
   assert_int_equal(actual.alignment, ahead.memoryRequirements.alignment);
   assert_int_equal(actual.memoryTypeBits, ahead.memoryRequirements.memoryTypeBits);
}

/* The new buffer is likely to get the old one's address, which a stale translation would expose. */
RTA_TEST(a_reused_address_reaches_the_new_memory)
{
   for (uint32_t round = 1; round <= 16; round++) {
      const size_t words = (size_t)(round % 4 + 1) * 3000;
      struct rta_mapped_buffer *buffer =
         rta_buffer_create(gpu, round % 2, words * sizeof(uint32_t));

      fill(gpu, buffer->handle, round);
      rta_assert_words(buffer->map, words, round);
      rta_release(gpu, buffer);
   }
}

RTA_TEST(running_out_of_vram_is_an_error_and_the_device_goes_on)
{
   uint32_t heap = gpu->memory.memoryTypes[rta_memory_type(gpu, RTA_MEMORY_VRAM, ~0U)].heapIndex;
   VkDeviceSize quarter = gpu->memory.memoryHeaps[heap].size / 4;
   uint64_t mark = rta_gpu_mark(gpu);
   VkResult result = VK_SUCCESS;
   VkDeviceMemory memory;
   uint32_t granted = 0;

   RTA_REQUIRE(gpu->memory.memoryHeapCount > 1);
   while (granted < 5 &&
          (result = try_allocate(gpu, RTA_MEMORY_VRAM, quarter, &memory)) == VK_SUCCESS)
      granted++;
   assert_int_equal(result, VK_ERROR_OUT_OF_DEVICE_MEMORY);
   assert_in_range(granted, 3, 4);
   rta_gpu_release_since(gpu, mark);

   RTA_VK(try_allocate(gpu, RTA_MEMORY_VRAM, quarter, &memory));
   const struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_VRAM, 64);
   fill(gpu, buffer->handle, 7);
   rta_assert_words(buffer->map, 16, 7);
}

RTA_TEST(as_many_allocations_as_the_limit_allows_can_be_made)
{
   const uint32_t limit = gpu->properties.core.properties.limits.maxMemoryAllocationCount;
   const uint32_t count = limit < 100000 ? limit : 100000;

   /* The layer is slow with so many objects. */
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});

   const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, 4096,
                                      rta_memory_type(gpu, RTA_MEMORY_VRAM, UINT32_MAX)};
   VkDeviceMemory *memories = rta_gpu_alloc(gpu, count, sizeof(VkDeviceMemory));

   for (uint32_t i = 0; i < count; i++)
      RTA_VK(vkAllocateMemory(gpu->device, &info, NULL, &memories[i]));

   /* Freeing every other one first leaves the most holes. */
   for (uint32_t first = 0; first < 2; first++) {
      for (uint32_t i = first; i < count; i += 2)
         vkFreeMemory(gpu->device, memories[i], NULL);

      const struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_VRAM, 8192);
      fill(gpu, buffer->handle, 7);
      rta_assert_words(buffer->map, 2048, 7);
   }
}
