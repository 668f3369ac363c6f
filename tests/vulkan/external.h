/* SPDX-License-Identifier: MIT */

/* Memory, fences and semaphores as file descriptors. Only the PCIe card has them. */

#ifndef RTA_TESTS_EXTERNAL_H
#define RTA_TESTS_EXTERNAL_H

#include "harness.h"

#define RTA_OPAQUE_FD VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
#define RTA_DMA_BUF   VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT

/* A device of the index-th card with the external extensions. Skips the test if there is none. */
struct rta_gpu *rta_open_sharing(const struct rta_gpu *gpu, uint32_t index);

/* Both ends of a shared buffer must give the same type, heap and size. */
struct rta_sharing {
   VkExternalMemoryHandleTypeFlagBits type;
   enum rta_memory_kind heap;
   VkDeviceSize size;
};

/* The descriptor stays open in a child process. An import takes it over. */
struct rta_mapped_buffer *rta_buffer_export(struct rta_gpu *gpu, struct rta_sharing sharing,
                                            int *fd);
struct rta_mapped_buffer *rta_buffer_import(struct rta_gpu *gpu, struct rta_sharing sharing,
                                            int fd);

VkSemaphore rta_semaphore_exportable(struct rta_gpu *gpu, VkSemaphoreType kind,
                                     VkExternalSemaphoreHandleTypeFlagBits type);
int rta_semaphore_export(struct rta_gpu *gpu, VkSemaphore semaphore,
                         VkExternalSemaphoreHandleTypeFlagBits type);
VkSemaphore rta_semaphore_import(struct rta_gpu *gpu, VkSemaphoreType kind,
                                 VkExternalSemaphoreHandleTypeFlagBits type, int fd);

/* Ends the command buffer first. Does not wait. */
void rta_end_and_submit(struct rta_gpu *gpu, struct rta_batch batch);

#endif
