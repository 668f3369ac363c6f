/* SPDX-License-Identifier: MIT */

#include "external.h"

#include <fcntl.h>

struct rta_gpu *
rta_open_sharing(const struct rta_gpu *gpu, uint32_t index)
{
   static const char *const extensions[] = {
      VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME,
      VK_KHR_EXTERNAL_FENCE_FD_EXTENSION_NAME,
      VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME,
      VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME,
      NULL,
   };
   uint32_t count;

   if (!rta_test_on_pcie(gpu))
      rta_test_skip("only the PCIe card shares through file descriptors");
   RTA_VK(vkEnumeratePhysicalDevices(gpu->instance, &count, NULL));
   if (index >= count)
      rta_test_skip("there are too few cards");

   return rta_test_open((struct rta_gpu_options){.index = index, .device_extensions = extensions});
}

static int
inheritable(int fd)
{
   assert_int_equal(fcntl(fd, F_SETFD, 0), 0);
   return fd;
}

static struct rta_mapped_buffer *
create_buffer(struct rta_gpu *gpu, struct rta_sharing sharing, const void *allocation_chain)
{
   const VkExternalMemoryBufferCreateInfo external = {
      .sType = VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
      .handleTypes = sharing.type,
   };
   const VkMemoryAllocateFlagsInfo flags = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
      .pNext = allocation_chain,
      .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT,
   };
   struct rta_mapped_buffer *buffer = rta_gpu_alloc(gpu, 1, sizeof(*buffer));
   VkBufferCreateInfo info = rta_buffer_info(gpu, sharing.size);
   VkMemoryRequirements requirements;

   info.pNext = &external;
   RTA_VK(vkCreateBuffer(gpu->device, &info, NULL, &buffer->handle));
   RTA_OWN(gpu, BUFFER, buffer->handle);
   vkGetBufferMemoryRequirements(gpu->device, buffer->handle, &requirements);

   const VkMemoryAllocateInfo allocation = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
      .pNext = &flags,
      .allocationSize = requirements.size,
      .memoryTypeIndex = rta_memory_type(gpu, sharing.heap, requirements.memoryTypeBits),
   };
   RTA_VK(vkAllocateMemory(gpu->device, &allocation, NULL, &buffer->memory));
   RTA_OWN(gpu, DEVICE_MEMORY, buffer->memory);
   RTA_VK(vkBindBufferMemory(gpu->device, buffer->handle, buffer->memory, 0));
   RTA_VK(vkMapMemory(gpu->device, buffer->memory, 0, VK_WHOLE_SIZE, 0, &buffer->map));
   buffer->size = sharing.size;
   buffer->address = rta_buffer_address(gpu, buffer->handle);
   return buffer;
}

struct rta_mapped_buffer *
rta_buffer_export(struct rta_gpu *gpu, struct rta_sharing sharing, int *fd)
{
   RTA_DEVICE_FUNCTION(gpu, vkGetMemoryFdKHR);
   const VkExportMemoryAllocateInfo export = {
      .sType = VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO,
      .handleTypes = sharing.type,
   };
   struct rta_mapped_buffer *buffer = create_buffer(gpu, sharing, &export);
   const VkMemoryGetFdInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR,
      .memory = buffer->memory,
      .handleType = sharing.type,
   };

   RTA_VK(vkGetMemoryFdKHR(gpu->device, &info, fd));
   inheritable(*fd);
   return buffer;
}

struct rta_mapped_buffer *
rta_buffer_import(struct rta_gpu *gpu, struct rta_sharing sharing, int fd)
{
   const VkImportMemoryFdInfoKHR import = {
      .sType = VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR,
      .handleType = sharing.type,
      .fd = fd,
   };

   return create_buffer(gpu, sharing, &import);
}

VkSemaphore
rta_semaphore_exportable(struct rta_gpu *gpu, VkSemaphoreType kind,
                         VkExternalSemaphoreHandleTypeFlagBits type)
{
   const VkExportSemaphoreCreateInfo export = {
      .sType = VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO,
      .handleTypes = type,
   };
   const VkSemaphoreTypeCreateInfo typed = {
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
      .pNext = &export,
      .semaphoreType = kind,
   };
   const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &typed};
   VkSemaphore semaphore;

   RTA_VK(vkCreateSemaphore(gpu->device, &info, NULL, &semaphore));
   RTA_OWN(gpu, SEMAPHORE, semaphore);
   return semaphore;
}

int
rta_semaphore_export(struct rta_gpu *gpu, VkSemaphore semaphore,
                     VkExternalSemaphoreHandleTypeFlagBits type)
{
   RTA_DEVICE_FUNCTION(gpu, vkGetSemaphoreFdKHR);
   const VkSemaphoreGetFdInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR,
      .semaphore = semaphore,
      .handleType = type,
   };
   int fd;

   RTA_VK(vkGetSemaphoreFdKHR(gpu->device, &info, &fd));
   return inheritable(fd);
}

VkSemaphore
rta_semaphore_import(struct rta_gpu *gpu, VkSemaphoreType kind,
                     VkExternalSemaphoreHandleTypeFlagBits type, int fd)
{
   RTA_DEVICE_FUNCTION(gpu, vkImportSemaphoreFdKHR);
   const bool temporary = type == VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT;
   const VkImportSemaphoreFdInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR,
      .semaphore = rta_semaphore_create(gpu, kind, 0),
      .flags = temporary ? VK_SEMAPHORE_IMPORT_TEMPORARY_BIT : 0,
      .handleType = type,
      .fd = fd,
   };

   RTA_VK(vkImportSemaphoreFdKHR(gpu->device, &info));
   return info.semaphore;
}

void
rta_end_and_submit(struct rta_gpu *gpu, struct rta_batch batch)
{
   rta_cmd_end(batch.cmd);
   rta_batch_submit(gpu->queue, batch);
}
