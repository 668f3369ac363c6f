/* SPDX-License-Identifier: MIT */

#ifndef RTA_IMAGE_VIEW_H
#define RTA_IMAGE_VIEW_H

#include "rta_format.h"
#include "vk_image.h"

struct rta_image_view {
   struct vk_image_view vk;
   struct rta_image_descriptor descriptor;
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_image_view, vk.base, VkImageView, VK_OBJECT_TYPE_IMAGE_VIEW)

#endif
