/* SPDX-License-Identifier: MIT */

#include "rta_device_memory.h"

#include <unistd.h>

#include "rta_backing.h"
#include "rta_device.h"

#define HOST_HANDLE_TYPES                                                                          \
   (VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT |                                       \
    VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_MAPPED_FOREIGN_MEMORY_BIT_EXT)

static struct rta_va_request
get_placement(const struct rta_device_memory *mem, const VkMemoryAllocateInfo *info)
{
   const VkMemoryOpaqueCaptureAddressAllocateInfo *capture =
      vk_find_struct_const(info->pNext, MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO);

   return (struct rta_va_request){
      .zone = mem->vk.alloc_flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT
                 ? RTA_VA_REPLAYABLE
                 : RTA_VA_ORDINARY,
      .address = capture != NULL ? capture->opaqueCaptureAddress : 0,
   };
}

static VkResult
import_fd(struct rta_device *dev, struct rta_device_memory *mem, int fd,
          struct rta_va_request placement)
{
   VkResult result = rta_bo_import(dev, fd, placement, &mem->bo);
   if (result != VK_SUCCESS)
      return result;

   if (mem->bo.range.size < mem->vk.size) {
      rta_bo_destroy(dev, &mem->bo);
      return vk_errorf(dev, VK_ERROR_INVALID_EXTERNAL_HANDLE,
                       "the imported buffer is smaller than allocationSize");
   }

   /* A successful import takes the descriptor over. */
   close(fd);
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *pAllocateInfo,
                   const VkAllocationCallbacks *pAllocator, VkDeviceMemory *pMemory)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VkResult result;

   struct rta_device_memory *mem =
      vk_device_memory_create(&dev->vk, pAllocateInfo, pAllocator, sizeof(*mem));
   if (mem == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   const struct rta_va_request placement = get_placement(mem, pAllocateInfo);
   const VkImportMemoryFdInfoKHR *import =
      vk_find_struct_const(pAllocateInfo->pNext, IMPORT_MEMORY_FD_INFO_KHR);

   if (import != NULL && import->handleType != 0) {
      result = import_fd(dev, mem, import->fd, placement);
   } else if (mem->vk.import_handle_type & HOST_HANDLE_TYPES) {
      result = rta_bo_import_host(dev, mem->vk.host_ptr, mem->vk.size, placement, &mem->bo);
   } else {
      result = rta_bo_create(dev, mem->vk.size, mem->vk.memory_type_index,
                             mem->vk.export_handle_types != 0 ? RTA_BO_SHAREABLE : 0, placement,
                             &mem->bo);
   }
   if (result != VK_SUCCESS) {
      vk_device_memory_destroy(&dev->vk, pAllocator, &mem->vk);
      return result;
   }

   mem->replayed = placement.address != 0;
   list_inithead(&mem->windows);

   *pMemory = rta_device_memory_to_handle(mem);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_FreeMemory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_device_memory, mem, memory);

   if (mem == NULL)
      return;

   rta_queues_release(dev, mem);
   rta_backing_close_windows(dev, mem);
   rta_bo_destroy(dev, &mem->bo);
   vk_device_memory_destroy(&dev->vk, pAllocator, &mem->vk);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_MapMemory2KHR(VkDevice device, const VkMemoryMapInfoKHR *pMemoryMapInfo, void **ppData)
{
   VK_FROM_HANDLE(rta_device_memory, mem, pMemoryMapInfo->memory);
   void *map;

   VkResult result = rta_kmd_bo_map(mem->bo.kmd, &map);
   if (result != VK_SUCCESS)
      return result;

   *ppData = (uint8_t *)map + pMemoryMapInfo->offset;
   return VK_SUCCESS;
}

/* The mapping stays until the memory is freed: a host command may be using it. */
VKAPI_ATTR VkResult VKAPI_CALL
rta_UnmapMemory2KHR(VkDevice device, const VkMemoryUnmapInfoKHR *pMemoryUnmapInfo)
{
   return VK_SUCCESS;
}

/* Every memory type is coherent. */
VKAPI_ATTR VkResult VKAPI_CALL
rta_FlushMappedMemoryRanges(VkDevice device, uint32_t memoryRangeCount,
                            const VkMappedMemoryRange *pMemoryRanges)
{
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_InvalidateMappedMemoryRanges(VkDevice device, uint32_t memoryRangeCount,
                                 const VkMappedMemoryRange *pMemoryRanges)
{
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_GetDeviceMemoryCommitment(VkDevice device, VkDeviceMemory memory,
                              VkDeviceSize *pCommittedMemoryInBytes)
{
   VK_FROM_HANDLE(rta_device_memory, mem, memory);

   *pCommittedMemoryInBytes = mem->vk.size;
}

VKAPI_ATTR uint64_t VKAPI_CALL
rta_GetDeviceMemoryOpaqueCaptureAddress(VkDevice device,
                                        const VkDeviceMemoryOpaqueCaptureAddressInfo *pInfo)
{
   VK_FROM_HANDLE(rta_device_memory, mem, pInfo->memory);

   return mem->bo.range.address;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetMemoryFdKHR(VkDevice device, const VkMemoryGetFdInfoKHR *pGetFdInfo, int *pFd)
{
   VK_FROM_HANDLE(rta_device_memory, mem, pGetFdInfo->memory);

   return rta_kmd_bo_export(mem->bo.kmd, pFd);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetMemoryFdPropertiesKHR(VkDevice device, VkExternalMemoryHandleTypeFlagBits handleType, int fd,
                             VkMemoryFdPropertiesKHR *pMemoryFdProperties)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   struct rta_kmd_bo *bo;

   VkResult result = rta_kmd_bo_import(dev->client, fd, &bo);
   if (result != VK_SUCCESS)
      return result;

   pMemoryFdProperties->memoryTypeBits = BITFIELD_BIT(bo->heap);
   rta_kmd_bo_destroy(bo);
   return VK_SUCCESS;
}

/* Only an import knows the size, and so whether all of the range will do. */
VKAPI_ATTR VkResult VKAPI_CALL
rta_GetMemoryHostPointerPropertiesEXT(
   VkDevice device, VkExternalMemoryHandleTypeFlagBits handleType, const void *pHostPointer,
   VkMemoryHostPointerPropertiesEXT *pMemoryHostPointerProperties)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   if (handleType != VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT)
      return vk_errorf(dev, VK_ERROR_INVALID_EXTERNAL_HANDLE,
                       "another device's memory cannot be imported through its mapping");

   pMemoryHostPointerProperties->memoryTypeBits = BITFIELD_BIT(RTA_HEAP_SYSTEM);
   return VK_SUCCESS;
}
