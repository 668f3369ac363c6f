/* SPDX-License-Identifier: MIT */

#ifndef RTA_COMMON_BUFFER_H
#define RTA_COMMON_BUFFER_H

#include "gpu.h"

/* Both are host-visible and coherent. */
enum rta_heap {
   RTA_HEAP_VRAM,
   RTA_HEAP_SYSTEM,
};

/* Mapped, in an allocation of its own, and fit for every use that the enabled features allow. */
struct rta_buffer {
   VkBuffer handle;
   VkDeviceMemory memory;
   VkDeviceSize size;
   VkDeviceAddress address;
   void *map;
};

struct rta_buffer *rta_buffer_create(struct rta_gpu *gpu, enum rta_heap heap, VkDeviceSize size);
struct rta_buffer *rta_buffer_upload(struct rta_gpu *gpu, enum rta_heap heap, const void *data,
                                     VkDeviceSize size);

/* The first offset in the buffer whose device address is a multiple of the alignment. */
VkDeviceSize rta_buffer_aligned_offset(const struct rta_buffer *buffer, VkDeviceSize alignment);

/* The parts of rta_buffer_create(), for those who place buffers in memory by themselves. */
VkBufferCreateInfo rta_buffer_info(const struct rta_gpu *gpu, VkDeviceSize size);
uint32_t rta_memory_type(const struct rta_gpu *gpu, enum rta_heap heap, uint32_t allowed_types);
VkDeviceAddress rta_buffer_address(const struct rta_gpu *gpu, VkBuffer buffer);

#endif
