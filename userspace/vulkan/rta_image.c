/* SPDX-License-Identifier: MIT */

#include "rta_image.h"

#include "rta_debug.h"
#include "rta_device.h"
#include "vk_enum_to_str.h"

static void
add_plane(struct rta_image *image, struct rta_plane *plane, VkImageAspectFlags aspects)
{
   const struct vk_image *vk = &image->vk;
   const uint32_t extent[] = {vk->extent.width, vk->extent.height, vk->extent.depth * vk->samples};

   if (!(vk->aspects & aspects))
      return;

   plane->format = rta_aspect_format(vk->format, vk->aspects & aspects);
   plane->offset = image->size;
   plane->layer_stride = rta_image_layout(
      &plane->format, extent, MIN2(vk->mip_levels, RTA_MAX_IMAGE_LEVELS), plane->levels);
   image->size += plane->layer_stride * vk->array_layers;
}

/* The image must be all zero. */
static void
image_init(struct rta_device *dev, struct rta_image *image, const VkImageCreateInfo *info)
{
   vk_image_init(&dev->vk, &image->vk, info);
   add_plane(image, &image->main, VK_IMAGE_ASPECT_COLOR_BIT | VK_IMAGE_ASPECT_DEPTH_BIT);
   add_plane(image, &image->stencil, VK_IMAGE_ASPECT_STENCIL_BIT);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateImage(VkDevice device, const VkImageCreateInfo *pCreateInfo,
                const VkAllocationCallbacks *pAllocator, VkImage *pImage)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   if (rta_image_features(pCreateInfo->format) == 0 ||
       (pCreateInfo->samples & ~RTA_SAMPLE_COUNTS) ||
       pCreateInfo->mipLevels > RTA_MAX_IMAGE_LEVELS) {
      rta_report(
         rta_device_instance(dev), "the card has no image of %s with %u samples and %u levels",
         vk_Format_to_str(pCreateInfo->format), pCreateInfo->samples, pCreateInfo->mipLevels);
      return VK_ERROR_FORMAT_NOT_SUPPORTED;
   }

   struct rta_image *image =
      vk_zalloc2(&dev->vk.alloc, pAllocator, sizeof(*image), 8, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
   if (image == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   image_init(dev, image, pCreateInfo);

   VkResult result = rta_backing_init(dev, &image->backing, image->size,
                                      pCreateInfo->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT,
                                      (struct rta_va_request){0});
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

   rta_backing_requirements(image->size, image->backing.blocks != NULL, pMemoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL
rta_GetDeviceImageMemoryRequirements(VkDevice device, const VkDeviceImageMemoryRequirements *pInfo,
                                     VkMemoryRequirements2 *pMemoryRequirements)
{
   struct rta_image image = {0};

   image_init(rta_device_from_handle(device), &image, pInfo->pCreateInfo);
   rta_backing_requirements(image.size, image.vk.create_flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT,
                            pMemoryRequirements);
   vk_image_finish(&image.vk);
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

static VkSubresourceLayout
subresource_layout(const struct rta_image *image, const VkImageSubresource *subresource)
{
   const struct rta_plane *plane = rta_image_plane(image, subresource->aspectMask);
   const struct rta_level *level = &plane->levels[subresource->mipLevel];

   return (VkSubresourceLayout){
      .offset = plane->offset + subresource->arrayLayer * plane->layer_stride + level->offset,
      .size = level->size,
      .rowPitch = level->row_pitch,
      .arrayPitch = plane->layer_stride,
      .depthPitch = level->slice_pitch,
   };
}

VKAPI_ATTR void VKAPI_CALL
rta_GetImageSubresourceLayout2(VkDevice device, VkImage image,
                               const VkImageSubresource2 *pSubresource,
                               VkSubresourceLayout2 *pLayout)
{
   pLayout->subresourceLayout =
      subresource_layout(rta_image_from_handle(image), &pSubresource->imageSubresource);
}

VKAPI_ATTR void VKAPI_CALL
rta_GetDeviceImageSubresourceLayout(VkDevice device, const VkDeviceImageSubresourceInfo *pInfo,
                                    VkSubresourceLayout2 *pLayout)
{
   struct rta_image image = {0};

   image_init(rta_device_from_handle(device), &image, pInfo->pCreateInfo);
   pLayout->subresourceLayout = subresource_layout(&image, &pInfo->pSubresource->imageSubresource);
   vk_image_finish(&image.vk);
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
