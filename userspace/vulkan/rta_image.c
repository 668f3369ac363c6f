/* SPDX-License-Identifier: MIT */

#include "rta_image.h"

#include "rta_device.h"

/* Returns the size of a layer. */
static uint64_t
lay_out(const VkImageCreateInfo *info, struct rta_level levels[RTA_MAX_IMAGE_LEVELS])
{
   const struct rta_format format = rta_format_from_vk(info->format);
   const uint32_t extent[] = {info->extent.width, info->extent.height, info->extent.depth};

   return rta_image_layout(&format, extent, MIN2(info->mipLevels, RTA_MAX_IMAGE_LEVELS), levels);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateImage(VkDevice device, const VkImageCreateInfo *pCreateInfo,
                const VkAllocationCallbacks *pAllocator, VkImage *pImage)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   const struct rta_format format = rta_format_from_vk(pCreateInfo->format);

   if (format.size == 0 || pCreateInfo->samples != VK_SAMPLE_COUNT_1_BIT ||
       pCreateInfo->mipLevels > RTA_MAX_IMAGE_LEVELS)
      return vk_errorf(dev, VK_ERROR_FORMAT_NOT_SUPPORTED,
                       "the card has no image of this format, sample count or size");

   struct rta_image *image = vk_image_create(&dev->vk, pCreateInfo, pAllocator, sizeof(*image));
   if (image == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   image->format = format;
   image->layer_stride = lay_out(pCreateInfo, image->levels);

   VkResult result = rta_backing_init(
      dev, &image->backing, image->layer_stride * pCreateInfo->arrayLayers,
      pCreateInfo->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT, (struct rta_va_request){0});
   if (result != VK_SUCCESS) {
      vk_image_destroy(&dev->vk, pAllocator, &image->vk);
      return result;
   }

   *pImage = rta_image_to_handle(image);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyImage(VkDevice device, VkImage _image, const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_image, image, _image);

   if (image == NULL)
      return;

   rta_backing_finish(dev, &image->backing);
   vk_image_destroy(&dev->vk, pAllocator, &image->vk);
}

VKAPI_ATTR void VKAPI_CALL
rta_GetImageMemoryRequirements2(VkDevice device, const VkImageMemoryRequirementsInfo2 *pInfo,
                                VkMemoryRequirements2 *pMemoryRequirements)
{
   VK_FROM_HANDLE(rta_image, image, pInfo->image);

   rta_backing_requirements(image->layer_stride * image->vk.array_layers,
                            image->backing.blocks != NULL, pMemoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL
rta_GetDeviceImageMemoryRequirements(VkDevice device, const VkDeviceImageMemoryRequirements *pInfo,
                                     VkMemoryRequirements2 *pMemoryRequirements)
{
   const VkImageCreateInfo *info = pInfo->pCreateInfo;
   struct rta_level levels[RTA_MAX_IMAGE_LEVELS];

   rta_backing_requirements(lay_out(info, levels) * info->arrayLayers,
                            info->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT, pMemoryRequirements);
}

/* These two are only for sparse residency, which the card does not have. */
VKAPI_ATTR void VKAPI_CALL
rta_GetImageSparseMemoryRequirements2(VkDevice device,
                                      const VkImageSparseMemoryRequirementsInfo2 *pInfo,
                                      uint32_t *pSparseMemoryRequirementCount,
                                      VkSparseImageMemoryRequirements2 *pSparseMemoryRequirements)
{
   *pSparseMemoryRequirementCount = 0;
}

VKAPI_ATTR void VKAPI_CALL
rta_GetDeviceImageSparseMemoryRequirements(
   VkDevice device, const VkDeviceImageMemoryRequirements *pInfo,
   uint32_t *pSparseMemoryRequirementCount,
   VkSparseImageMemoryRequirements2 *pSparseMemoryRequirements)
{
   *pSparseMemoryRequirementCount = 0;
}

VKAPI_ATTR void VKAPI_CALL
rta_GetImageSubresourceLayout(VkDevice device, VkImage _image,
                              const VkImageSubresource *pSubresource, VkSubresourceLayout *pLayout)
{
   VK_FROM_HANDLE(rta_image, image, _image);
   const struct rta_level *level = &image->levels[pSubresource->mipLevel];

   *pLayout = (VkSubresourceLayout){
      .offset = pSubresource->arrayLayer * image->layer_stride + level->offset,
      .size = level->size,
      .rowPitch = level->row_pitch,
      .arrayPitch = image->layer_stride,
      .depthPitch = level->slice_pitch,
   };
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_BindImageMemory2(VkDevice device, uint32_t bindInfoCount,
                     const VkBindImageMemoryInfo *pBindInfos)
{
   for (uint32_t i = 0; i < bindInfoCount; i++) {
      const VkBindImageMemoryInfo *info = &pBindInfos[i];
      const VkBindImageMemorySwapchainInfoKHR *presentable =
         vk_find_struct_const(info->pNext, BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR);
      VK_FROM_HANDLE(rta_image, image, info->image);
      VkDeviceMemory memory = info->memory;
      uint64_t offset = info->memoryOffset;

      /* With one layout for all tilings, a swapchain's image can be aliased like any other. */
      if (presentable != NULL && presentable->swapchain != VK_NULL_HANDLE) {
         VkImage original = wsi_common_get_image(presentable->swapchain, presentable->imageIndex);

         memory = rta_device_memory_to_handle(rta_image_from_handle(original)->backing.memory);
         offset = 0;
      }
      rta_backing_bind(&image->backing, memory, offset, info->pNext);
   }

   return VK_SUCCESS;
}
