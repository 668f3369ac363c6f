/* SPDX-License-Identifier: MIT */

#include "harness.h"

/* Every operation is also done on the host, and the whole buffers are compared. */
struct mirror {
   struct rta_mapped_buffer *buffer;
   uint8_t *expected;
};

static struct mirror
create_mirror(struct rta_gpu *gpu, enum rta_memory_kind heap, size_t size, uint64_t seed)
{
   uint32_t *words = rta_gpu_alloc(gpu, size / 4 + 1, sizeof(*words));

   for (size_t i = 0; i <= size / 4; i++)
      words[i] = rta_random(&seed);
   return (struct mirror){rta_buffer_upload(gpu, heap, words, size), (uint8_t *)words};
}

static void
check_mirror(struct mirror mirror)
{
   assert_int_equal(memcmp(mirror.buffer->map, mirror.expected, mirror.buffer->size), 0);
}

static void
record_fill(VkCommandBuffer cmd, struct mirror mirror, VkDeviceSize offset, VkDeviceSize size,
            uint32_t value)
{
   VkDeviceSize end = size == VK_WHOLE_SIZE ? mirror.buffer->size : offset + size;

   vkCmdFillBuffer(cmd, mirror.buffer->handle, offset, size, value);
   for (; offset + sizeof(value) <= end; offset += sizeof(value))
      memcpy(mirror.expected + offset, &value, sizeof(value));
}

RTA_TEST(unaligned_regions_are_copied_between_all_heaps)
{
   static const VkBufferCopy regions[] = {
      {0, 1, 1}, {3, 10, 63}, {4095, 4090, 4099}, {100, 20001, 2100000}, {2199999, 2199999, 1},
   };

   for (uint32_t heaps = 0; heaps < 4; heaps++) {
      struct mirror src = create_mirror(gpu, heaps & 1, 2200000, 1);
      struct mirror dst = create_mirror(gpu, heaps >> 1, 2200000, 2);
      VkCommandBuffer cmd = rta_cmd_begin(gpu);

      vkCmdCopyBuffer(cmd, src.buffer->handle, dst.buffer->handle, RTA_COUNT(regions), regions);
      rta_cmd_submit(gpu, cmd);
      for (const VkBufferCopy *region = regions; region < regions + RTA_COUNT(regions); region++)
         memcpy(dst.expected + region->dstOffset, src.expected + region->srcOffset, region->size);
      check_mirror(src);
      check_mirror(dst);
   }
}

RTA_TEST(a_fill_covers_its_range_and_whole_size_rounds_down)
{
   struct mirror mirror = create_mirror(gpu, RTA_MEMORY_VRAM, 70003, 1);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   record_fill(cmd, mirror, 4, 4, 0x01020304);
   record_fill(cmd, mirror, 4092, 20004, 0xa1b2c3d4);
   record_fill(cmd, mirror, 60000, VK_WHOLE_SIZE, 0);
   rta_cmd_submit(gpu, cmd);
   check_mirror(mirror);
}

RTA_TEST(an_update_takes_its_data_when_it_is_recorded)
{
   const size_t largest = 65536;
   struct mirror mirror = create_mirror(gpu, RTA_MEMORY_VRAM, 2 * largest, 1);
   uint8_t *data = create_mirror(gpu, RTA_MEMORY_SYSTEM, largest, 2).expected;
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdUpdateBuffer(cmd, mirror.buffer->handle, 4, 4, data);
   vkCmdUpdateBuffer(cmd, mirror.buffer->handle, 1004, largest, data);
   memcpy(mirror.expected + 4, data, 4);
   memcpy(mirror.expected + 1004, data, largest);
   memset(data, 0, largest);
   rta_cmd_submit(gpu, cmd);
   check_mirror(mirror);
}

/* Enough of them that the command buffer has to grow several times. */
RTA_TEST(barriers_order_a_long_chain_of_transfers)
{
   const uint32_t half = 4096;
   struct mirror mirror = create_mirror(gpu, RTA_MEMORY_VRAM, (size_t)2 * half, 1);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   uint64_t seed = 1;

   for (uint32_t i = 0; i < 3000; i++) {
      uint32_t size = 1 + rta_random_below(&seed, 500);
      uint32_t from = i % 2 * half + rta_random_below(&seed, half - size);
      uint32_t to = (i + 1) % 2 * half + rta_random_below(&seed, half - size);

      if (i % 7) {
         vkCmdCopyBuffer(cmd, mirror.buffer->handle, mirror.buffer->handle, 1,
                         &(VkBufferCopy){from, to, size});
         memcpy(mirror.expected + to, mirror.expected + from, size);
      } else {
         record_fill(cmd, mirror, to & ~3U, 4, rta_random(&seed));
      }
      rta_cmd_barrier(cmd);
   }
   rta_cmd_submit(gpu, cmd);
   check_mirror(mirror);
}
