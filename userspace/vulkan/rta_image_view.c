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
describe(const struct vk_image_view *view, VkImageAspectFlags aspects)
{
   const struct rta_image *image = container_of(view->image, struct rta_image, vk);
   const struct rta_plane *plane = rta_image_plane(image, aspects);
   const struct rta_level *level = &plane->levels[view->base_mip_level];
   const VkComponentMapping *map = &view->swizzle;
   struct rta_image_descriptor descriptor = {
      .layer_stride = plane->layer_stride,
      .width = level->extent[0],
      .height = level->extent[1],
      .depth = level->extent[2],
      .layers = view->layer_count,
      .levels = view->level_count,
      .type = image_type(view->view_type),
      .format = rta_aspect_format(view->format, aspects),
      .swizzle = {swizzle(map->r), swizzle(map->g), swizzle(map->b), swizzle(map->a)},
   };

   /* The layers of a 2D view of a 3D image are its slices. */
   if (image->vk.image_type == VK_IMAGE_TYPE_3D && descriptor.type != RTA_IMAGE_3D) {
      descriptor.layer_stride = level->slice_pitch;
      descriptor.depth = 1;
   }

   /* An uncompressed view of a compressed level has a texel for each block. */
   if (rta_format_is_compressed(&plane->format) && !rta_format_is_compressed(&descriptor.format)) {
      descriptor.width = DIV_ROUND_UP(descriptor.width, RTA_COMPRESSED_BLOCK);
      descriptor.height = DIV_ROUND_UP(descriptor.height, RTA_COMPRESSED_BLOCK);
   }

   descriptor.address = rta_image_address(image, plane, view->base_mip_level, 0) +
                        view->base_array_layer * descriptor.layer_stride;
   return descriptor;
}

static struct rta_surface
describe_surface(const struct vk_image_view *view, VkImageAspectFlags aspects)
{
   const struct rta_image *image = container_of(view->image, struct rta_image, vk);

   aspects &= image->vk.aspects;
   if (aspects == 0)
      return (struct rta_surface){0};

   const struct rta_image_descriptor descriptor = describe(view, aspects);
   const struct rta_level *level = &rta_image_plane(image, aspects)->levels[view->base_mip_level];

   /* A blit draws into a 3D view, whose slices are then the layers. */
   return (struct rta_surface){
      .address = descriptor.address,
      .layer_stride =
         descriptor.type == RTA_IMAGE_3D ? level->slice_pitch : descriptor.layer_stride,
      .sample_stride = level->slice_pitch,
      .row_pitch = level->row_pitch,
      .format = descriptor.format,
   };
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateImageView(VkDevice device, const VkImageViewCreateInfo *pCreateInfo,
                    const VkAllocationCallbacks *pAllocator, VkImageView *pView)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   /* As internal, since blits make views with usages that their images were not given. */
   struct rta_image_view *view =
      vk_image_view_create(&dev->vk, true, pCreateInfo, pAllocator, sizeof(*view));
   if (view == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   view->descriptor = describe(&view->vk, view->vk.aspects);
   view->main = describe_surface(&view->vk, VK_IMAGE_ASPECT_COLOR_BIT | VK_IMAGE_ASPECT_DEPTH_BIT);
   view->stencil = describe_surface(&view->vk, VK_IMAGE_ASPECT_STENCIL_BIT);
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
