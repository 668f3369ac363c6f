/* SPDX-License-Identifier: MIT */

#include "rta_buffer_view.h"

#include "rta_buffer.h"
#include "rta_device.h"

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateBufferView(VkDevice device, const VkBufferViewCreateInfo *pCreateInfo,
                     const VkAllocationCallbacks *pAllocator, VkBufferView *pView)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   struct rta_buffer_view *view =
      vk_buffer_view_create(&dev->vk, pCreateInfo, pAllocator, sizeof(*view));
   if (view == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   /* What is left of a buffer may be less than a texel. */
   if (view->vk.elements > 0) {
      view->descriptor = (struct rta_image_descriptor){
         .address = rta_buffer_address(pCreateInfo->buffer, pCreateInfo->offset),
         .width = MIN2(view->vk.elements, RTA_MAX_IMAGE_WIDTH),
         .height = 1,
         .depth = 1,
         .layers = 1,
         .levels = 1,
         .type = RTA_IMAGE_1D,
         .format = rta_format_from_vk(pCreateInfo->format),
         .swizzle = {0, 1, 2, 3},
      };
   }

   *pView = rta_buffer_view_to_handle(view);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyBufferView(VkDevice device, VkBufferView bufferView,
                      const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_buffer_view, view, bufferView);

   if (view != NULL)
      vk_buffer_view_destroy(&dev->vk, pAllocator, &view->vk);
}
