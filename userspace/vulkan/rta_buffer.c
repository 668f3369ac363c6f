/* SPDX-License-Identifier: MIT */

#include "rta_buffer.h"

#include "rta_device.h"

static bool
may_be_captured(const VkBufferCreateInfo *info)
{
   return info->flags & VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateBuffer(VkDevice device, const VkBufferCreateInfo *pCreateInfo,
                 const VkAllocationCallbacks *pAllocator, VkBuffer *pBuffer)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   struct rta_buffer *buffer = vk_buffer_create(&dev->vk, pCreateInfo, pAllocator, sizeof(*buffer));
   if (buffer == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   const VkBufferOpaqueCaptureAddressCreateInfo *capture =
      vk_find_struct_const(pCreateInfo->pNext, BUFFER_OPAQUE_CAPTURE_ADDRESS_CREATE_INFO);
   const struct rta_va_request placement = {
      .zone = may_be_captured(pCreateInfo) ? RTA_VA_REPLAYABLE : RTA_VA_ORDINARY,
      .address = capture != NULL ? capture->opaqueCaptureAddress : 0,
   };

   VkResult result =
      rta_backing_init(dev, &buffer->backing, pCreateInfo->size,
                       pCreateInfo->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT, placement);
   if (result != VK_SUCCESS) {
      vk_buffer_destroy(&dev->vk, pAllocator, &buffer->vk);
      return result;
   }

   *pBuffer = rta_buffer_to_handle(buffer);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyBuffer(VkDevice device, VkBuffer _buffer, const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_buffer, buffer, _buffer);

   if (buffer == NULL)
      return;

   rta_backing_finish(dev, &buffer->backing);
   vk_buffer_destroy(&dev->vk, pAllocator, &buffer->vk);
}

VKAPI_ATTR void VKAPI_CALL
rta_GetDeviceBufferMemoryRequirements(VkDevice device,
                                      const VkDeviceBufferMemoryRequirements *pInfo,
                                      VkMemoryRequirements2 *pMemoryRequirements)
{
   const VkBufferCreateInfo *info = pInfo->pCreateInfo;

   rta_backing_requirements(info->size, info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT,
                            pMemoryRequirements);

   /* Its offset within a page is part of a buffer's address, which a replay must reproduce. */
   if (may_be_captured(info)) {
      pMemoryRequirements->memoryRequirements.alignment =
         MAX2(pMemoryRequirements->memoryRequirements.alignment, RTA_PAGE_SIZE);
   }
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_BindBufferMemory2(VkDevice device, uint32_t bindInfoCount,
                      const VkBindBufferMemoryInfo *pBindInfos)
{
   VkResult worst = VK_SUCCESS;

   for (uint32_t i = 0; i < bindInfoCount; i++) {
      VK_FROM_HANDLE(rta_buffer, buffer, pBindInfos[i].buffer);
      const VkResult result = rta_backing_bind(&buffer->backing, pBindInfos[i].memory,
                                               pBindInfos[i].memoryOffset, pBindInfos[i].pNext);

      if (result != VK_SUCCESS)
         worst = result;
   }

   return worst;
}

VKAPI_ATTR VkDeviceAddress VKAPI_CALL
rta_GetBufferDeviceAddress(VkDevice device, const VkBufferDeviceAddressInfo *pInfo)
{
   return rta_buffer_address(pInfo->buffer, 0);
}

VKAPI_ATTR uint64_t VKAPI_CALL
rta_GetBufferOpaqueCaptureAddress(VkDevice device, const VkBufferDeviceAddressInfo *pInfo)
{
   const struct rta_backing *backing = &rta_buffer_from_handle(pInfo->buffer)->backing;

   if (backing->replayed != 0)
      return backing->replayed;
   return backing->window.address != 0 ? backing->window.address : backing->range.address;
}
