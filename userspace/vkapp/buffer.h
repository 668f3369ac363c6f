/* SPDX-License-Identifier: MIT */

#ifndef RTA_VKAPP_BUFFER_H
#define RTA_VKAPP_BUFFER_H

#include "gpu.h"

/* Both are host-visible and coherent. */
enum rta_memory_kind {
   RTA_MEMORY_VRAM,
   RTA_MEMORY_SYSTEM,
};

/* Mapped, in an allocation of its own, and fit for every use that the enabled features allow. */
struct rta_mapped_buffer {
   VkBuffer handle;
   VkDeviceMemory memory;
   VkDeviceSize size;
   VkDeviceAddress address;
   void *map;
};

struct rta_mapped_buffer *rta_buffer_create(struct rta_gpu *gpu, enum rta_memory_kind heap,
                                            VkDeviceSize size);
struct rta_mapped_buffer *rta_buffer_upload(struct rta_gpu *gpu, enum rta_memory_kind heap,
                                            const void *data, VkDeviceSize size);

/*
 * A buffer of whole pages of the caller's own memory, which must outlive it. NULL if the device
 * cannot or will not import them.
 */
struct rta_mapped_buffer *rta_buffer_import_host(struct rta_gpu *gpu, void *memory,
                                                 VkDeviceSize size);

/* The first offset in the buffer whose device address is a multiple of the alignment. */
VkDeviceSize rta_buffer_aligned_offset(const struct rta_mapped_buffer *buffer,
                                       VkDeviceSize alignment);

/* The parts of rta_buffer_create(), for those who place buffers in memory by themselves. */
VkBufferCreateInfo rta_buffer_info(const struct rta_gpu *gpu, VkDeviceSize size);
uint32_t rta_memory_type(const struct rta_gpu *gpu, enum rta_memory_kind heap,
                         uint32_t allowed_types);
VkDeviceAddress rta_buffer_address(const struct rta_gpu *gpu, VkBuffer buffer);

#endif
