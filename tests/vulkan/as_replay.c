/* SPDX-License-Identifier: MIT */

/* Capture and replay of addresses, whichever of buffer, structure and memory comes first. */

#include "queue_helpers.h"
#include "reference_tracer.h"

#define BUFFER_SIZE      (64ULL << 10)
#define STRUCTURE_OFFSET RTA_ACCEL_ALIGNMENT

/* What a replay asks for, where it is not 0, and what was got. */
struct addresses {
   uint64_t buffer, memory, structure;
};

struct objects {
   struct rta_gpu *gpu;
   struct addresses asked, got;
   VkDeviceSize memory_offset;
   struct rta_mapped_buffer buffer;
   struct rta_accel accel;
   void *owned_memory;
};

static uint64_t
opaque_address(const struct objects *o)
{
   return vkGetBufferOpaqueCaptureAddress(
      o->gpu->device, &(VkBufferDeviceAddressInfo){VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO,
                                                   NULL, o->buffer.handle});
}

static VkResult
create_buffer(struct objects *o)
{
   const VkBufferOpaqueCaptureAddressCreateInfo address = {
      VK_STRUCTURE_TYPE_BUFFER_OPAQUE_CAPTURE_ADDRESS_CREATE_INFO, NULL, o->asked.buffer};
   VkBufferCreateInfo info = rta_buffer_info(o->gpu, BUFFER_SIZE);

   info.pNext = &address;
   info.flags = VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;

   const VkResult result = vkCreateBuffer(o->gpu->device, &info, NULL, &o->buffer.handle);
   if (result == VK_SUCCESS) {
      RTA_OWN(o->gpu, BUFFER, o->buffer.handle);
      o->got.buffer = opaque_address(o);
   }
   return result;
}

static VkResult
create_structure(struct objects *o)
{
   const VkAccelerationStructureCreateInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
      .createFlags = VK_ACCELERATION_STRUCTURE_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT_KHR,
      .buffer = o->buffer.handle,
      .offset = STRUCTURE_OFFSET,
      .size = BUFFER_SIZE - STRUCTURE_OFFSET,
      .type = RTA_BOTTOM_LEVEL,
      .deviceAddress = o->asked.structure,
   };

   const VkResult result =
      o->gpu->CreateAccelerationStructureKHR(o->gpu->device, &info, NULL, &o->accel.handle);
   if (result == VK_SUCCESS)
      RTA_OWN(o->gpu, ACCELERATION_STRUCTURE_KHR, o->accel.handle);
   return result;
}

static void
allocate_memory(struct objects *o)
{
   const VkMemoryOpaqueCaptureAddressAllocateInfo address = {
      VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO, NULL, o->asked.memory};
   const VkMemoryAllocateFlagsInfo flags = {
      VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, &address,
      VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT | VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT};
   const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &flags,
                                      2 * BUFFER_SIZE,
                                      rta_memory_type(o->gpu, RTA_MEMORY_SYSTEM, UINT32_MAX)};

   RTA_VK(vkAllocateMemory(o->gpu->device, &info, NULL, &o->buffer.memory));
   o->owned_memory = RTA_OWN(o->gpu, DEVICE_MEMORY, o->buffer.memory);
   o->got.memory = vkGetDeviceMemoryOpaqueCaptureAddress(
      o->gpu->device,
      &(VkDeviceMemoryOpaqueCaptureAddressInfo){
         VK_STRUCTURE_TYPE_DEVICE_MEMORY_OPAQUE_CAPTURE_ADDRESS_INFO, NULL, o->buffer.memory});
}

/* The steps are B for the buffer, S for the structure, M for the memory and b for its binding. */
static struct objects
create_all(struct rta_gpu *gpu, const char *steps, struct addresses asked, VkDeviceSize offset)
{
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 20, 0.4f);
   struct objects o = {gpu, asked, .memory_offset = offset, .accel.type = RTA_BOTTOM_LEVEL};

   for (; *steps; steps++) {
      if (*steps == 'B')
         RTA_VK(create_buffer(&o));
      else if (*steps == 'S')
         RTA_VK(create_structure(&o));
      else if (*steps == 'M')
         allocate_memory(&o);
      else
         RTA_VK(vkBindBufferMemory(gpu->device, o.buffer.handle, o.buffer.memory, offset));
   }
   o.accel.address = o.got.structure = rta_accel_address(gpu, o.accel.handle);

   /* The host writes through its map, and the card reads at the address. */
   rta_accel_copy_to(gpu, RTA_ON_HOST, rta_mesh_accel(gpu, RTA_ON_HOST, 0, &mesh), &o.accel,
                     RTA_CLONE);
   rta_expect_mesh(gpu, &o.accel, &mesh);
   return o;
}

/* Validation layer 1.3.239 wants memory bound before a structure is created, by a dropped rule. */
static struct rta_gpu *
open_device(const struct rta_gpu *shared)
{
   RTA_REQUIRE(shared->features.accel.accelerationStructureCaptureReplay &&
               shared->features.accel.accelerationStructureHostCommands);
   return rta_test_open_unvalidated((struct rta_gpu_options){0});
}

RTA_TEST(every_order_gives_the_captured_addresses)
{
   static const char *const orders[] = {"BSMb", "BMSb", "BMbS", "MBSb", "MBbS"};
   struct rta_gpu *original = open_device(gpu), *replayer = open_device(gpu);

   /* This takes the first addresses, which the replay would otherwise get by luck. */
   create_all(original, orders[0], (struct addresses){0}, 0);

   for (size_t i = 0; i < RTA_COUNT(orders); i++) {
      const struct objects captured =
         create_all(original, orders[i], (struct addresses){0}, BUFFER_SIZE);
      const struct objects replayed =
         create_all(replayer, orders[(i + 1) % RTA_COUNT(orders)], captured.got, BUFFER_SIZE);

      assert_int_not_equal(captured.got.buffer, 0);
      assert_int_equal(opaque_address(&captured), captured.got.buffer);
      assert_memory_equal(&replayed.got, &captured.got, sizeof(captured.got));
   }
}

RTA_TEST(a_buffers_address_is_replayed_in_other_memory)
{
   struct addresses captured =
      create_all(open_device(gpu), "BSMb", (struct addresses){0}, BUFFER_SIZE).got;

   captured.memory = 0;
   assert_int_equal(create_all(open_device(gpu), "BSMb", captured, 0).got.structure,
                    captured.structure);
}

/* There, a buffer's opaque address was that of its memory, and 0 before it had any. */
RTA_TEST(captures_of_release_0_1_0_replay)
{
   const uint64_t memory = 0x7ffffffd0000, offset = 0x1100;
   const struct addresses captures[] = {
      {memory + offset, memory, memory + offset + STRUCTURE_OFFSET},
      {0, memory, memory + offset + STRUCTURE_OFFSET},
   };

   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   for (size_t i = 0; i < RTA_COUNT(captures); i++) {
      assert_int_equal(create_all(open_device(gpu), "BMbS", captures[i], offset).got.structure,
                       captures[i].structure);
   }
}

RTA_TEST(an_address_that_cannot_be_given_is_refused)
{
   gpu = open_device(gpu);

   const uint64_t mark = rta_gpu_mark(gpu);
   struct objects second = {gpu, create_all(gpu, "BSMb", (struct addresses){0}, 0).got};

   assert_int_equal(create_buffer(&second), VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS);
   rta_gpu_release_since(gpu, mark);
   RTA_VK(create_buffer(&second));

   second.asked.structure += BUFFER_SIZE;
   assert_int_equal(create_structure(&second), VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS);
}

RTA_TEST(freed_memory_is_gone_from_its_buffers_address)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = open_device(gpu);

   const struct objects o = create_all(gpu, "BSMb", (struct addresses){0}, RTA_ACCEL_ALIGNMENT);
   VkCommandBuffer fill = rta_fill_command(gpu, &o.buffer, 1);

   rta_release(gpu, o.owned_memory);
   assert_int_equal(rta_cmd_execute(gpu, fill), VK_ERROR_DEVICE_LOST);
}
