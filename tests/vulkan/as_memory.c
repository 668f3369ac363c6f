/* SPDX-License-Identifier: MIT */

/* Where structures and blobs may lie, and that nothing around them is written. */

#include "reference_tracer.h"

#define GUARD      0xc3
#define GUARD_SIZE 512

/* Several pages and checksum chunks, and not a whole number of either. */
#define TRIANGLES 1111

/* A range with guard bytes on both sides, at an odd multiple of the alignment. */
struct fenced {
   struct rta_mapped_buffer *buffer;
   VkDeviceSize offset, size;
};

static struct fenced
fence_in(struct rta_gpu *gpu, enum rta_memory_kind heap, VkDeviceSize size, VkDeviceSize alignment,
         uint32_t position)
{
   VkDeviceSize offset = GUARD_SIZE + (2 * (VkDeviceSize)position + 1) * alignment;
   struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, heap, offset + size + GUARD_SIZE);

   RTA_REQUIRE(buffer->address % RTA_ACCEL_ALIGNMENT == 0);
   memset(buffer->map, GUARD, buffer->size);
   return (struct fenced){buffer, offset, size};
}

static void
check_guards(struct fenced range)
{
   const uint8_t *bytes = range.buffer->map;

   for (VkDeviceSize i = 0; i < range.buffer->size; i++) {
      if (i == range.offset)
         i += range.size;
      if (bytes[i] != GUARD) {
         rta_fatal("byte %lld of a range of %llu was written", (long long)(i - range.offset),
                   (unsigned long long)range.size);
      }
   }
}

static struct rta_accel *
fenced_accel(struct rta_gpu *gpu, enum rta_memory_kind heap, VkAccelerationStructureTypeKHR type,
             VkDeviceSize size, uint32_t position)
{
   struct fenced range = fence_in(gpu, heap, size, RTA_ACCEL_ALIGNMENT, position);

   return rta_accel_create_in(gpu, range.buffer, range.offset, type, size);
}

static void
check_accel_guards(const struct rta_accel *accel)
{
   check_guards((struct fenced){accel->buffer, accel->offset, accel->size});
}

static void
run_with_fenced_scratch(struct rta_gpu *gpu, struct rta_build *build, VkDeviceSize size)
{
   bool host = build->side == RTA_ON_HOST;
   struct fenced scratch =
      fence_in(gpu, RTA_MEMORY_SYSTEM, size,
               host ? 1 : gpu->properties.accel.minAccelerationStructureScratchOffsetAlignment, 0);

   if (host)
      build->info.scratchData.hostAddress = (char *)scratch.buffer->map + scratch.offset;
   else
      build->info.scratchData.deviceAddress = scratch.buffer->address + scratch.offset;
   rta_build_run(gpu, build);
   check_guards(scratch);
}

/* Builds, updates, compacts, serializes and restores, each into exactly the queried size. */
static const struct rta_accel *
fenced_round_trip(struct rta_gpu *gpu, enum rta_side side, enum rta_memory_kind heap,
                  const struct rta_geometry *geometry, uint32_t position)
{
   VkBuildAccelerationStructureFlagsKHR flags = position % 2 ? RTA_ALLOW_UPDATE : 0;
   struct rta_build *build = rta_build_create(gpu, side, flags | RTA_ALLOW_COMPACTION, geometry, 1);
   VkAccelerationStructureTypeKHR type = build->info.type;
   const struct rta_accel *built =
      fenced_accel(gpu, heap, type, build->sizes.accelerationStructureSize, position);

   rta_build_aim(build, NULL, built);
   run_with_fenced_scratch(gpu, build, build->sizes.buildScratchSize);
   if (flags) {
      rta_build_aim(build, built, built);
      run_with_fenced_scratch(gpu, build, build->sizes.updateScratchSize);
   }

   const struct rta_accel *compacted = fenced_accel(
      gpu, heap, type, rta_accel_query(gpu, side, built, RTA_COMPACTED_SIZE), position);
   const struct rta_accel *clone = fenced_accel(gpu, heap, type, compacted->size, position + 1);
   rta_accel_copy_to(gpu, side, built, compacted, RTA_COMPACT);
   rta_accel_copy_to(gpu, side, compacted, clone, RTA_CLONE);

   struct fenced saved = fence_in(gpu, heap, rta_accel_query(gpu, side, clone, RTA_SERIALIZED_SIZE),
                                  side == RTA_ON_HOST ? 16 : RTA_ACCEL_ALIGNMENT, position);
   const struct rta_vk_blob blob = rta_vk_blob_in(saved.buffer, saved.offset, saved.size);
   rta_accel_serialize_to(gpu, side, clone, blob);

   const struct rta_accel *restored =
      fenced_accel(gpu, heap, type, blob.header->deserialized_size, position + 2);
   RTA_VK(rta_accel_deserialize_to(gpu, side, blob, restored));

   check_accel_guards(built);
   check_accel_guards(compacted);
   check_accel_guards(clone);
   check_guards(saved);
   check_accel_guards(restored);
   return restored;
}

RTA_TEST_SIDES(no_byte_is_written_past_a_queried_size)
{
   static const uint32_t counts[] = {0, 1, 2, 9, 65, TRIANGLES};

   for (uint32_t i = 0; i < RTA_COUNT(counts); i++) {
      const struct rta_mesh mesh = rta_random_mesh(gpu, i, counts[i], 0.2f);
      const struct rta_geometry triangles = rta_triangles(gpu, side, &mesh);
      const struct rta_accel *bottom = NULL;

      /* Between them, the two rounds cover both heaps, and builds with and without updates. */
      for (uint32_t round = 0; round < 2; round++)
         bottom = fenced_round_trip(gpu, side, (i + round) % 2, &triangles, 4 * i + round);

      const VkAccelerationStructureInstanceKHR instances[] = {
         rta_instance(side, bottom, rta_translation(0, 0, 0)),
         rta_instance(side, NULL, rta_translation(0, 0, 0)),
      };
      const struct rta_geometry top = rta_instances(gpu, side, instances, 1 + i % 2);
      struct rta_reference *world = rta_reference_create(gpu);

      rta_reference_add_mesh(world, &mesh, (struct rta_reference_place){0});
      rta_reference_check(world, fenced_round_trip(gpu, side, i % 2, &top, i / 2));
   }
}

/* A sparse buffer over system memory, with the pages in reverse order. */
static struct rta_mapped_buffer *
scattered_buffer(struct rta_gpu *gpu, uint32_t pages, VkDeviceSize page_size)
{
   const struct rta_mapped_buffer *backing =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, pages * page_size);
   struct rta_mapped_buffer *buffer = rta_gpu_alloc(gpu, 1, sizeof(*buffer));
   VkSparseMemoryBind *binds = rta_gpu_alloc(gpu, pages, sizeof(*binds));
   VkBufferCreateInfo info = rta_buffer_info(gpu, backing->size);
   VkMemoryRequirements requirements;

   memset(backing->map, GUARD, backing->size);
   info.flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
   RTA_VK(vkCreateBuffer(gpu->device, &info, NULL, &buffer->handle));
   RTA_OWN(gpu, BUFFER, buffer->handle);
   vkGetBufferMemoryRequirements(gpu->device, buffer->handle, &requirements);
   assert_int_equal(page_size % requirements.alignment, 0);
   for (uint32_t i = 0; i < pages; i++)
      binds[i] = (VkSparseMemoryBind){i * page_size, page_size, backing->memory,
                                      (pages - 1 - i) * page_size};

   const VkBindSparseInfo bind = {
      .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
      .bufferBindCount = 1,
      .pBufferBinds = &(VkSparseBufferMemoryBindInfo){buffer->handle, pages, binds},
   };
   RTA_VK(vkQueueBindSparse(gpu->queue, 1, &bind, VK_NULL_HANDLE));
   RTA_VK(vkQueueWaitIdle(gpu->queue));
   buffer->size = backing->size;
   buffer->address = rta_buffer_address(gpu, buffer->handle);
   return buffer;
}

static struct rta_mapped_buffer *
read_back(struct rta_gpu *gpu, const struct rta_mapped_buffer *buffer)
{
   struct rta_mapped_buffer *copy = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, buffer->size);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdCopyBuffer(cmd, buffer->handle, copy->handle, 1, &(VkBufferCopy){.size = buffer->size});
   rta_cmd_submit(gpu, cmd);
   return copy;
}

RTA_TEST(structures_and_blobs_may_lie_across_scattered_pages)
{
   RTA_REQUIRE(gpu->features.core.features.sparseBinding);

   const VkDeviceSize page = 64 << 10, offset = page - RTA_ACCEL_ALIGNMENT;
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 2 * TRIANGLES, 0.1f);
   const struct rta_vk_blob plain =
      rta_accel_serialize(gpu, RTA_ON_CARD, rta_mesh_accel(gpu, RTA_ON_CARD, 0, &mesh));
   const struct rta_geometry geometry = rta_triangles(gpu, RTA_ON_CARD, &mesh);
   struct rta_build *build = rta_build_create(gpu, RTA_ON_CARD, 0, &geometry, 1);
   uint32_t pages = 3 + build->sizes.accelerationStructureSize / page;
   const struct rta_accel *built =
      rta_accel_create_in(gpu, scattered_buffer(gpu, pages, page), offset, RTA_BOTTOM_LEVEL,
                          build->sizes.accelerationStructureSize);
   const struct rta_accel *restored =
      rta_accel_create_in(gpu, scattered_buffer(gpu, pages, page), offset, RTA_BOTTOM_LEVEL,
                          plain.header->deserialized_size);
   const struct rta_mapped_buffer *saved = scattered_buffer(gpu, pages, page);
   const struct rta_vk_blob blob = {.address = saved->address + offset};

   rta_build_aim(build, NULL, built);
   rta_build_run(gpu, build);
   rta_accel_serialize_to(gpu, RTA_ON_CARD, built, blob);
   RTA_VK(rta_accel_deserialize_to(gpu, RTA_ON_CARD, blob, restored));
   rta_expect_mesh(gpu, restored, &mesh);

   struct rta_mapped_buffer *copy = read_back(gpu, saved);
   rta_assert_blobs_equal(rta_vk_blob_in(copy, offset, plain.size), plain);
   check_guards((struct fenced){copy, offset, plain.size});
   check_guards((struct fenced){read_back(gpu, built->buffer), offset, built->size});
   check_guards((struct fenced){read_back(gpu, restored->buffer), offset, restored->size});
}

RTA_TEST(host_commands_work_on_memory_that_the_application_has_not_mapped)
{
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 100, 0.2f);

   RTA_REQUIRE(gpu->features.accel.accelerationStructureHostCommands);
   for (enum rta_memory_kind heap = RTA_MEMORY_VRAM; heap <= RTA_MEMORY_SYSTEM; heap++) {
      const struct rta_geometry geometry = rta_triangles(gpu, RTA_ON_HOST, &mesh);
      struct rta_build *build = rta_build_create(gpu, RTA_ON_HOST, 0, &geometry, 1);
      const struct rta_accel *accels[3];

      for (int i = 0; i < 3; i++) {
         accels[i] =
            rta_accel_create(gpu, heap, RTA_BOTTOM_LEVEL, build->sizes.accelerationStructureSize);
         vkUnmapMemory(gpu->device, accels[i]->buffer->memory);
      }
      rta_build_aim(build, NULL, accels[0]);
      rta_build_run(gpu, build);
      rta_accel_copy_to(gpu, RTA_ON_HOST, accels[0], accels[1], RTA_CLONE);
      RTA_VK(rta_accel_deserialize_to(gpu, RTA_ON_HOST,
                                      rta_accel_serialize(gpu, RTA_ON_HOST, accels[1]), accels[2]));
      rta_expect_mesh(gpu, accels[2], &mesh);
   }
}

/* Host commands that went through the queue would wait for ever behind this submission. */
RTA_TEST(host_commands_do_not_need_the_queue)
{
   RTA_REQUIRE(gpu->features.accel.accelerationStructureHostCommands);

   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 100, 0.2f);
   const VkSemaphoreSubmitInfo gate = {
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO,
      .semaphore = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_TIMELINE, 0),
      .value = 1,
      .stageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
   };
   const VkSubmitInfo2 blocked = {
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
      .waitSemaphoreInfoCount = 1,
      .pWaitSemaphoreInfos = &gate,
   };
   const VkSemaphoreSignalInfo open = {VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL,
                                       gate.semaphore, 1};

   RTA_VK(vkQueueSubmit2(gpu->queue, 1, &blocked, VK_NULL_HANDLE));

   const struct rta_accel *accel = rta_mesh_accel(gpu, RTA_ON_HOST, RTA_ALLOW_COMPACTION, &mesh);
   accel = rta_accel_copy(gpu, RTA_ON_HOST, accel, RTA_COMPACT);
   accel = rta_accel_deserialize(gpu, RTA_ON_HOST, rta_accel_serialize(gpu, RTA_ON_HOST, accel),
                                 RTA_BOTTOM_LEVEL);
   RTA_VK(vkSignalSemaphore(gpu->device, &open));
   rta_expect_mesh(gpu, accel, &mesh);
}

/* What a capture tool notes down; all zero while it is capturing. */
struct capture {
   uint64_t buffer, memory;
   VkDeviceAddress structure;
};

static void
create_replayable_buffer(struct rta_gpu *gpu, struct capture *capture,
                         struct rta_mapped_buffer *buffer)
{
   const VkBufferOpaqueCaptureAddressCreateInfo buffer_address = {
      .sType = VK_STRUCTURE_TYPE_BUFFER_OPAQUE_CAPTURE_ADDRESS_CREATE_INFO,
      .opaqueCaptureAddress = capture->buffer,
   };
   const VkMemoryOpaqueCaptureAddressAllocateInfo memory_address = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO,
      .opaqueCaptureAddress = capture->memory,
   };
   const VkMemoryAllocateFlagsInfo flags = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
      .pNext = &memory_address,
      .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT |
               VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT,
   };
   const VkMemoryAllocateInfo allocation = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
      .pNext = &flags,
      .allocationSize = 2 * buffer->size,
      .memoryTypeIndex = rta_memory_type(gpu, RTA_MEMORY_VRAM, UINT32_MAX),
   };
   VkBufferCreateInfo info = rta_buffer_info(gpu, buffer->size);

   info.pNext = &buffer_address;
   info.flags = VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
   RTA_VK(vkAllocateMemory(gpu->device, &allocation, NULL, &buffer->memory));
   RTA_OWN(gpu, DEVICE_MEMORY, buffer->memory);
   RTA_VK(vkCreateBuffer(gpu->device, &info, NULL, &buffer->handle));
   RTA_OWN(gpu, BUFFER, buffer->handle);
   RTA_VK(vkBindBufferMemory(gpu->device, buffer->handle, buffer->memory, buffer->size));
   buffer->address = rta_buffer_address(gpu, buffer->handle);

   capture->buffer = vkGetBufferOpaqueCaptureAddress(
      gpu->device, &(VkBufferDeviceAddressInfo){VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, NULL,
                                                buffer->handle});
   capture->memory = vkGetDeviceMemoryOpaqueCaptureAddress(
      gpu->device,
      &(VkDeviceMemoryOpaqueCaptureAddressInfo){
         VK_STRUCTURE_TYPE_DEVICE_MEMORY_OPAQUE_CAPTURE_ADDRESS_INFO, NULL, buffer->memory});
}

static struct rta_accel
restore_replayable(struct rta_gpu *gpu, struct capture *capture, struct rta_vk_blob blob)
{
   struct rta_mapped_buffer *buffer = rta_gpu_alloc(gpu, 1, sizeof(*buffer));
   struct rta_accel accel = {.type = RTA_BOTTOM_LEVEL, .buffer = buffer};

   buffer->size = 64 << 10;
   create_replayable_buffer(gpu, capture, buffer);

   const VkAccelerationStructureCreateInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
      .createFlags = VK_ACCELERATION_STRUCTURE_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT_KHR,
      .buffer = buffer->handle,
      .offset = RTA_ACCEL_ALIGNMENT,
      .size = blob.header->deserialized_size,
      .type = accel.type,
      .deviceAddress = capture->structure,
   };
   RTA_VK(gpu->CreateAccelerationStructureKHR(gpu->device, &info, NULL, &accel.handle));
   RTA_OWN(gpu, ACCELERATION_STRUCTURE_KHR, accel.handle);
   accel.address = capture->structure = rta_accel_address(gpu, accel.handle);
   RTA_VK(rta_accel_deserialize_to(gpu, RTA_ON_CARD,
                                   rta_vk_blob_upload(gpu, blob.header, blob.size), &accel));
   return accel;
}

RTA_TEST(replayed_addresses_let_a_top_level_restore_with_its_old_handles)
{
   RTA_REQUIRE(gpu->features.accel.accelerationStructureCaptureReplay);

   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 100, 0.2f);
   const struct rta_vk_blob blob =
      rta_accel_serialize(gpu, RTA_ON_CARD, rta_mesh_accel(gpu, RTA_ON_CARD, 0, &mesh));
   struct capture decoy = {0}, capture = {0};

   /* The decoy takes the first address, which the replay would otherwise get by luck. */
   restore_replayable(gpu, &decoy, blob);

   const struct rta_accel original = restore_replayable(gpu, &capture, blob);
   const struct rta_vk_blob top =
      rta_accel_serialize(gpu, RTA_ON_CARD, rta_accel_wrap(gpu, RTA_ON_CARD, &original));

   /* Ordinary allocations come first, and must leave the captured addresses free. */
   struct rta_gpu *replayer = rta_test_open((struct rta_gpu_options){0});
   const struct rta_vk_blob moved = rta_vk_blob_upload(replayer, top.header, top.size);
   rta_buffer_create(replayer, RTA_MEMORY_VRAM, 16 << 20);

   const struct rta_accel replayed = restore_replayable(replayer, &capture, blob);
   struct rta_reference *world = rta_reference_create(replayer);

   assert_int_equal(replayed.address, original.address);
   assert_int_equal(replayed.buffer->address, original.buffer->address);
   rta_reference_add_mesh(world, &mesh, (struct rta_reference_place){0});
   rta_reference_check(world, rta_accel_deserialize(replayer, RTA_ON_CARD, moved, RTA_TOP_LEVEL));
}
