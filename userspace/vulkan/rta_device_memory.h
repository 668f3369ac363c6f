/* SPDX-License-Identifier: MIT */

#ifndef RTA_DEVICE_MEMORY_H
#define RTA_DEVICE_MEMORY_H

#include "rta_address_space.h"
#include "vk_device_memory.h"

struct rta_device_memory {
   struct vk_device_memory vk;
   struct rta_bo bo;
   bool replayed;            /* the application chose its address */
   struct list_head windows; /* each struct rta_backing whose window shows it */
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_device_memory, vk.base, VkDeviceMemory,
                               VK_OBJECT_TYPE_DEVICE_MEMORY)

#endif
