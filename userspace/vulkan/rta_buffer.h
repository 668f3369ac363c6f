/* SPDX-License-Identifier: MIT */

#ifndef RTA_BUFFER_H
#define RTA_BUFFER_H

#include "rta_backing.h"
#include "vk_buffer.h"

struct rta_buffer {
   struct vk_buffer vk;
   struct rta_backing backing;
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_buffer, vk.base, VkBuffer, VK_OBJECT_TYPE_BUFFER)

static inline uint64_t
rta_buffer_address(VkBuffer buffer, uint64_t offset)
{
   return rta_buffer_from_handle(buffer)->backing.range.address + offset;
}

#endif
