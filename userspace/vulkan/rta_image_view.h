/* SPDX-License-Identifier: MIT */

#ifndef RTA_IMAGE_VIEW_H
#define RTA_IMAGE_VIEW_H

#include "rta_format.h"
#include "rtaccel/draw_packets.h"
#include "vk_image.h"

struct rta_image_view {
   struct vk_image_view vk;
   struct rta_image_descriptor descriptor;

   /* As an attachment, which has every aspect of the image whatever the view selects. */
   struct rta_surface main, stencil;
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_image_view, vk.base, VkImageView, VK_OBJECT_TYPE_IMAGE_VIEW)

#endif
