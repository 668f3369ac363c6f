/* SPDX-License-Identifier: MIT */

/* The memory behind a buffer or an image, bound once or sparsely. */

#ifndef RTA_BACKING_H
#define RTA_BACKING_H

#include "rta_device_memory.h"

/* What is bound at RTA_SPARSE_ALIGNMENT bytes of a sparse resource. */
struct rta_sparse_block {
   struct rta_kmd_bo *bo; /* NULL for nothing */
   uint64_t offset;
};

struct rta_backing {
   struct rta_va_range range;        /* a sparse resource's own; else 0 until memory is bound */
   struct rta_device_memory *memory; /* NULL if sparse */
   struct rta_sparse_block *blocks;  /* NULL unless sparse */
   uint64_t memory_offset;

   /*
    * A buffer that may be captured needs its address before it has memory, and must get the same
    * one in a replay whatever memory it has then. So it has addresses of its own, a window, at
    * which its memory is mapped a second time. The address is 0 if there is no window.
    */
   struct rta_va_range window;
   struct list_head window_link; /* in rta_device_memory::windows */
   uint64_t replayed;            /* the opaque address that the application gave, or 0 */
};

/* Also fills in VkMemoryDedicatedRequirements. */
void rta_backing_requirements(uint64_t size, bool sparse, VkMemoryRequirements2 *out);

VkResult rta_backing_init(struct rta_device *dev, struct rta_backing *backing, uint64_t size,
                          bool sparse, struct rta_va_request placement);
void rta_backing_finish(struct rta_device *dev, struct rta_backing *backing);

/* chain is the bind info's pNext, whose VkBindMemoryStatus is filled in. */
VkResult rta_backing_bind(struct rta_backing *backing, VkDeviceMemory memory, uint64_t offset,
                          const void *chain);

/* Memory may be freed before its buffers, whose windows must then show it no longer. */
void rta_backing_close_windows(struct rta_device *dev, struct rta_device_memory *mem);

/* Whether the resource has this address, or can still get it when memory is bound. */
bool rta_backing_may_be_at(const struct rta_backing *backing, uint64_t address);

/* Returns NULL, or what is wrong with a sparse binding. Only one that is right may be made. */
const char *rta_backing_check_sparse(const struct rta_backing *backing,
                                     const VkSparseMemoryBind *bind);
VkResult rta_backing_bind_sparse(struct rta_device *dev, const struct rta_backing *backing,
                                 const VkSparseMemoryBind *bind);

/*
 * Host access, whether or not the application has mapped the memory. Where nothing is bound, they
 * return VK_ERROR_UNKNOWN. A sparse resource cannot be mapped in one piece, only copied.
 */
VkResult rta_backing_map(const struct rta_backing *backing, uint64_t offset, void **map);
VkResult rta_backing_read(const struct rta_backing *backing, uint64_t offset, void *dst,
                          uint64_t size);
VkResult rta_backing_write(const struct rta_backing *backing, uint64_t offset, const void *src,
                           uint64_t size);

#endif
