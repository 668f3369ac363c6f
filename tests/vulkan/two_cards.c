/* SPDX-License-Identifier: MIT */

/* These need a guest with two cards, which the kernel suite gives them. */

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "external.h"
#include "reference_tracer.h"

#include "poke.comp.h"

#define BLOB_ROOM (1 << 20)

RTA_TEST(blob_moves_from_one_to_the_other)
{
   const VkExternalSemaphoreHandleTypeFlagBits type = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT;
   const struct rta_sharing sharing = {RTA_DMA_BUF, RTA_MEMORY_SYSTEM, BLOB_ROOM};
   struct rta_gpu *to = rta_open_sharing(gpu, 1), *from = rta_open_sharing(gpu, 0);
   const struct rta_mesh mesh = rta_random_mesh(from, 1, 100, 0.3f);
   struct rta_accel *original = rta_mesh_accel(from, RTA_ON_CARD, 0, &mesh);
   struct rta_accel *restored = rta_accel_create(to, RTA_MEMORY_VRAM, RTA_BOTTOM_LEVEL, BLOB_ROOM);
   VkSemaphore written = rta_semaphore_exportable(from, VK_SEMAPHORE_TYPE_BINARY, type);
   struct rta_batch send = {rta_cmd_begin(from), .signal = written}, receive = {rta_cmd_begin(to)};
   int fd;

   assert_memory_not_equal(from->properties.vk11.deviceUUID, to->properties.vk11.deviceUUID,
                           VK_UUID_SIZE);
   rta_cmd_serialize(from, send.cmd, original,
                     rta_vk_blob_in(rta_buffer_export(from, sharing, &fd), 0, BLOB_ROOM));
   rta_end_and_submit(from, send);

   rta_cmd_deserialize(to, receive.cmd,
                       rta_vk_blob_in(rta_buffer_import(to, sharing, fd), 0, BLOB_ROOM), restored);
   receive.wait = rta_semaphore_import(to, VK_SEMAPHORE_TYPE_BINARY, type,
                                       rta_semaphore_export(from, written, type));
   rta_end_and_submit(to, receive);
   RTA_VK(vkQueueWaitIdle(to->queue));
   rta_expect_mesh(to, restored, &mesh);
}

static void
control_driver(const struct rta_gpu *gpu, const char *file)
{
   VkPhysicalDevicePCIBusInfoPropertiesEXT pci = {
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PCI_BUS_INFO_PROPERTIES_EXT,
   };
   VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &pci};
   const int fd = open(file, O_WRONLY);

   vkGetPhysicalDeviceProperties2(gpu->physical, &properties);
   assert_true(dprintf(fd, "%04x:%02x:%02x.%x", pci.pciDomain, pci.pciBus, pci.pciDevice,
                       pci.pciFunction) > 0);
   close(fd);
}

RTA_TEST(one_that_goes_is_a_lost_device_and_the_other_works_on)
{
   if (access("/dev/vm-control", W_OK))
      rta_test_skip("a card is taken away only in a guest of ./run vm");
   rta_open_sharing(gpu, 1);

   /* The layer takes the work of a lost device to be still running. */
   struct rta_gpu *doomed = rta_test_open_unvalidated((struct rta_gpu_options){.index = 1});
   struct rta_mapped_buffer *gate =
      rta_buffer_upload(doomed, RTA_MEMORY_SYSTEM, (uint32_t[]){0, 0}, 8);
   const uint64_t push[] = {gate->address, gate->address + sizeof(uint32_t)};
   const struct rta_batch endless = {rta_cmd_begin(doomed), .fence = rta_fence_create(doomed, 0)};
   const struct rta_mesh mesh = rta_random_mesh(gpu, 2, 20, 0.5f);

   rta_cmd_launch(doomed, endless.cmd, rta_compute_pipeline(doomed, RTA_SPIRV(poke_comp)),
                  &(struct rta_bindings){.push = push, .push_size = sizeof(push)}, 1, 1, 1);
   rta_end_and_submit(doomed, endless);

   control_driver(doomed, "/sys/bus/pci/drivers/rtaccel/unbind");
   const VkResult waited = vkWaitForFences(doomed->device, 1, &endless.fence, true, UINT64_MAX);
   const VkResult idle = vkDeviceWaitIdle(doomed->device);
   control_driver(doomed, "/sys/bus/pci/drivers/rtaccel/bind");

   assert_int_equal(waited, VK_ERROR_DEVICE_LOST);
   assert_int_equal(idle, VK_ERROR_DEVICE_LOST);
   rta_expect_mesh(gpu, rta_mesh_accel(gpu, RTA_ON_CARD, 0, &mesh), &mesh);
}
