/* SPDX-License-Identifier: MIT */

#ifndef RTA_BUFFER_VIEW_H
#define RTA_BUFFER_VIEW_H

#include "rta_format.h"
#include "vk_buffer_view.h"

struct rta_buffer_view {
   struct vk_buffer_view vk;
   struct rta_image_descriptor descriptor;
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_buffer_view, vk.base, VkBufferView, VK_OBJECT_TYPE_BUFFER_VIEW)

#endif
