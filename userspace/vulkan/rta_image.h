/* SPDX-License-Identifier: MIT */

#ifndef RTA_IMAGE_H
#define RTA_IMAGE_H

#include "rta_backing.h"
#include "rta_format.h"
#include "vk_image.h"

struct rta_image {
   struct vk_image vk;
   struct rta_backing backing;
   struct rta_format format;
   uint64_t layer_stride;
   struct rta_level levels[RTA_MAX_IMAGE_LEVELS];
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_image, vk.base, VkImage, VK_OBJECT_TYPE_IMAGE)

static inline uint64_t
rta_image_address(const struct rta_image *image, uint32_t level, uint32_t layer)
{
   return image->backing.range.address + layer * image->layer_stride + image->levels[level].offset;
}

#endif
