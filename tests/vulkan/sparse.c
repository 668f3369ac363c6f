/* SPDX-License-Identifier: MIT */

#include "queue_helpers.h"

/* A sparse buffer, and as many blocks of mapped memory. */
struct sparse {
   struct rta_mapped_buffer buffer;
   struct rta_mapped_buffer *memory;
   VkDeviceSize block;
   uint32_t blocks;
};

static struct sparse
create_sparse(struct rta_gpu *gpu, VkDeviceSize size)
{
   size = rta_round_up(size, RTA_SPARSE_BLOCK);
   return (struct sparse){
      .buffer = *rta_sparse_buffer(gpu, size),
      .memory = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, size),
      .block = RTA_SPARSE_BLOCK,
      .blocks = size / RTA_SPARSE_BLOCK,
   };
}

/* Binds the blocks in reverse order. info has the semaphores, if any. */
static void
bind_reversed(struct rta_gpu *gpu, const struct sparse *sparse, VkBindSparseInfo info,
              VkFence fence)
{
   VkSparseMemoryBind *binds = rta_gpu_alloc(gpu, sparse->blocks, sizeof(*binds));
   const VkSparseBufferMemoryBindInfo buffer = {sparse->buffer.handle, sparse->blocks, binds};

   for (uint32_t i = 0; i < sparse->blocks; i++) {
      binds[i] = (VkSparseMemoryBind){i * sparse->block, sparse->block, sparse->memory->memory,
                                      (sparse->blocks - 1 - i) * sparse->block};
   }

   info.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO;
   info.bufferBindCount = 1;
   info.pBufferBinds = &buffer;
   RTA_VK(vkQueueBindSparse(gpu->queue, 1, &info, fence));
}

RTA_TEST(bind_waits_for_its_semaphore_and_then_maps_each_block)
{
   const struct sparse sparse = create_sparse(gpu, 4 << 16);
   const uint64_t one = 1;
   VkSemaphore go = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_TIMELINE, 0);
   VkFence bound = rta_fence_create(gpu, 0);
   const VkTimelineSemaphoreSubmitInfo values = {
      .sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
      .waitSemaphoreValueCount = 1,
      .pWaitSemaphoreValues = &one,
   };
   const VkSemaphoreSignalInfo signal = {VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL, go, 1};

   bind_reversed(
      gpu, &sparse,
      (VkBindSparseInfo){.pNext = &values, .waitSemaphoreCount = 1, .pWaitSemaphores = &go}, bound);
   assert_int_equal(vkGetFenceStatus(gpu->device, bound), VK_NOT_READY);
   RTA_VK(vkSignalSemaphore(gpu->device, &signal));
   RTA_VK(vkWaitForFences(gpu->device, 1, &bound, VK_TRUE, UINT64_MAX));

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   for (uint32_t i = 0; i < sparse.blocks; i++)
      vkCmdFillBuffer(cmd, sparse.buffer.handle, i * sparse.block, sparse.block, i + 1);
   rta_cmd_submit(gpu, cmd);

   for (uint32_t i = 0; i < sparse.blocks; i++) {
      rta_assert_words((uint8_t *)sparse.memory->map + i * sparse.block, sparse.block / 4,
                       sparse.blocks - i);
   }
}

RTA_TEST_SIDES(structure_in_scattered_blocks_is_built_copied_and_traced)
{
   enum {
      RAYS = 512
   };
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 8000, 0.1f);
   const struct rta_geometry geometry = rta_triangles(gpu, side, &mesh);
   struct rta_build *build = rta_build_create(gpu, side, 0, &geometry, 1);
   const struct rta_accel *plain = rta_build_destination(gpu, build);
   struct sparse sparse = create_sparse(gpu, plain->size + RTA_ACCEL_ALIGNMENT);

   assert_true(sparse.blocks > 2);
   bind_reversed(gpu, &sparse, (VkBindSparseInfo){0}, VK_NULL_HANDLE);
   RTA_VK(vkQueueWaitIdle(gpu->queue));

   const struct rta_accel *scattered =
      rta_accel_create_in(gpu, &sparse.buffer, RTA_ACCEL_ALIGNMENT, RTA_BOTTOM_LEVEL, plain->size);
   rta_build_run(gpu, build);
   rta_build_aim(build, NULL, scattered);
   rta_build_run(gpu, build);

   const struct rta_vk_blob expected = rta_accel_serialize(gpu, side, plain);
   const struct rta_vk_blob blob = rta_accel_serialize(gpu, side, scattered);
   assert_int_equal(blob.size, expected.size);
   assert_true(memcmp(blob.header, expected.header, blob.size) == 0);

   memset(sparse.memory->map, 0xee, sparse.memory->size);
   RTA_VK(rta_accel_deserialize_to(gpu, side, blob, scattered));

   const struct rta_test_ray *rays = rta_random_rays(gpu, 2, RTA_UNIT_BOUNDS, RAYS);
   assert_memory_equal(rta_trace(gpu, rta_accel_wrap(gpu, side, scattered), rays, RAYS),
                       rta_trace(gpu, rta_accel_wrap(gpu, side, plain), rays, RAYS),
                       RAYS * sizeof(struct rta_test_hit));
}
