/* SPDX-License-Identifier: MIT */

#ifndef RTA_IMAGE_H
#define RTA_IMAGE_H

#include "rta_backing.h"
#include "rta_format.h"
#include "vk_image.h"

/* One aspect of an image. The samples of a multisampled one are the slices of its only level. */
struct rta_plane {
   struct rta_format format;
   uint64_t offset;
   uint64_t layer_stride;
   struct rta_level levels[RTA_MAX_IMAGE_LEVELS];
};

struct rta_image {
   struct vk_image vk;
   struct rta_backing backing;
   uint64_t size;
   struct rta_plane main;    /* colour or depth */
   struct rta_plane stencil; /* follows the other in memory */
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_image, vk.base, VkImage, VK_OBJECT_TYPE_IMAGE)

static inline const struct rta_plane *
rta_image_plane(const struct rta_image *image, VkImageAspectFlags aspect)
{
   return aspect == VK_IMAGE_ASPECT_STENCIL_BIT ? &image->stencil : &image->main;
}

static inline uint64_t
rta_image_address(const struct rta_image *image, const struct rta_plane *plane, uint32_t level,
                  uint32_t layer)
{
   return image->backing.range.address + plane->offset + layer * plane->layer_stride +
          plane->levels[level].offset;
}

#endif
