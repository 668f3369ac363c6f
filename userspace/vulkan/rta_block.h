/* SPDX-License-Identifier: MIT */

/*
 * Blocks of memory that the driver shares with the card: packets, shaders, descriptors, events and
 * queries. They lie in system memory, which the host reads fast, and small ones share a slab.
 */

#ifndef RTA_BLOCK_H
#define RTA_BLOCK_H

#include "kmd/ranges.h"
#include "rta_private.h"
#include "util/simple_mtx.h"

#define RTA_BLOCK_ALIGNMENT 64

struct rta_device;
struct rta_slab;

struct rta_block_pool {
   simple_mtx_t lock;      /* guards the rest, and each slab's count of used bytes */
   struct rb_tree slabs;   /* by address */
   struct rta_ranges free; /* in device addresses; a guard page keeps the slabs apart */
};

void rta_block_pool_init(struct rta_block_pool *pool);
void rta_block_pool_finish(struct rta_device *dev, struct rta_block_pool *pool);

struct rta_block {
   struct rta_slab *slab;
   uint64_t address;
   uint64_t size;
   void *map;
};

/* The contents are undefined. */
VkResult rta_block_alloc(struct rta_device *dev, uint64_t size, struct rta_block *block);
VkResult rta_block_zalloc(struct rta_device *dev, uint64_t size, struct rta_block *block);

/* Does nothing to a block that is all zero. */
void rta_block_free(struct rta_device *dev, struct rta_block *block);

/* The map of a range that lies within one slab, or NULL. It takes a struct rta_device. */
const void *rta_block_find(void *device, uint64_t address, size_t size);

#endif
