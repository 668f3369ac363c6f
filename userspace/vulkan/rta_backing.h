/* SPDX-License-Identifier: MIT */

/* The memory behind a buffer or an image, bound once or sparsely. */

#ifndef RTA_BACKING_H
#define RTA_BACKING_H

#include "rta_device_memory.h"

struct rta_backing {
   struct rta_range range;           /* the address is 0 until memory is bound */
   bool sparse;                      /* then the range is the resource's own, from the start */
   struct rta_device_memory *memory; /* NULL if sparse */
};

/* Also fills in VkMemoryDedicatedRequirements. */
void rta_backing_requirements(uint64_t size, bool sparse, VkMemoryRequirements2 *out);

VkResult rta_backing_init(struct rta_device *dev, struct rta_backing *backing, uint64_t size,
                          bool sparse, struct rta_placement placement);
void rta_backing_finish(struct rta_device *dev, struct rta_backing *backing);

void rta_backing_bind(struct rta_backing *backing, VkDeviceMemory memory, uint64_t offset);
VkResult rta_backing_bind_sparse(struct rta_device *dev, const struct rta_backing *backing,
                                 uint32_t count, const VkSparseMemoryBind *binds);

/* For a backing that is not sparse, whether or not the application has mapped its memory. */
VkResult rta_backing_map(const struct rta_backing *backing, uint8_t **map);

#endif
