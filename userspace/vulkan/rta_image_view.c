/* SPDX-License-Identifier: MIT */

#include "rta_image_view.h"

#include "rta_device.h"
#include "rta_image.h"

static enum rta_image_type
image_type(VkImageViewType type)
{
   switch (type) {
   case VK_IMAGE_VIEW_TYPE_1D:
   case VK_IMAGE_VIEW_TYPE_1D_ARRAY:
      return RTA_IMAGE_1D;
   case VK_IMAGE_VIEW_TYPE_3D:
      return RTA_IMAGE_3D;
   case VK_IMAGE_VIEW_TYPE_CUBE:
   case VK_IMAGE_VIEW_TYPE_CUBE_ARRAY:
      return RTA_IMAGE_CUBE;
   default:
      return RTA_IMAGE_2D;
   }
}

/* The runtime has resolved VK_COMPONENT_SWIZZLE_IDENTITY. */
static uint8_t
swizzle(VkComponentSwizzle component)
{
   switch (component) {
   case VK_COMPONENT_SWIZZLE_ZERO:
      return RTA_SWIZZLE_ZERO;
   case VK_COMPONENT_SWIZZLE_ONE:
      return RTA_SWIZZLE_ONE;
   default:
      return component - VK_COMPONENT_SWIZZLE_R;
   }
}

static struct rta_image_descriptor
describe(const struct vk_image_view *view)
{
   const struct rta_image *image = container_of(view->image, struct rta_image, vk);
   const struct rta_level *level = &image->levels[view->base_mip_level];
   const VkComponentMapping *map = &view->swizzle;
   struct rta_image_descriptor descriptor = {
      .layer_stride = image->layer_stride,
      .width = level->extent[0],
      .height = level->extent[1],
      .depth = level->extent[2],
      .layers = view->layer_count,
      .levels = view->level_count,
      .type = image_type(view->view_type),
      .format = rta_format_from_vk(view->view_format),
      .swizzle = {swizzle(map->r), swizzle(map->g), swizzle(map->b), swizzle(map->a)},
   };

   /* The layers of a 2D view of a 3D image are its slices. */
   if (image->vk.image_type == VK_IMAGE_TYPE_3D && descriptor.type != RTA_IMAGE_3D) {
      descriptor.layer_stride = level->slice_pitch;
      descriptor.depth = 1;
   }

   /* An uncompressed view of a compressed level has a texel for each block. */
   if (rta_format_is_compressed(&image->format) && !rta_format_is_compressed(&descriptor.format)) {
      descriptor.width = DIV_ROUND_UP(descriptor.width, RTA_COMPRESSED_BLOCK);
      descriptor.height = DIV_ROUND_UP(descriptor.height, RTA_COMPRESSED_BLOCK);
   }

   descriptor.address = rta_image_address(image, view->base_mip_level, 0) +
                        view->base_array_layer * descriptor.layer_stride;
   return descriptor;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateImageView(VkDevice device, const VkImageViewCreateInfo *pCreateInfo,
                    const VkAllocationCallbacks *pAllocator, VkImageView *pView)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   struct rta_image_view *view =
      vk_image_view_create(&dev->vk, false, pCreateInfo, pAllocator, sizeof(*view));
   if (view == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   view->descriptor = describe(&view->vk);
   *pView = rta_image_view_to_handle(view);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyImageView(VkDevice device, VkImageView imageView,
                     const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_image_view, view, imageView);

   if (view != NULL)
      vk_image_view_destroy(&dev->vk, pAllocator, &view->vk);
}
