/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_VRAM_H
#define RTA_VRAM_H

#include <linux/mutex.h>

#include <drm/drm_mm.h>

struct rta_backing;

/**
 * struct rta_vram - The card's memory
 */
struct rta_vram {
	/** @lock: Guards @mm and @used. */
	struct mutex lock;

	/** @mm: The allocator. */
	struct drm_mm mm;

	/** @used: Bytes allocated. */
	u64 used;

	/** @size: Bytes in all. */
	u64 size;

	/** @base: Where VRAM starts in the CPU's physical address space. */
	phys_addr_t base;

	/** @map: The kernel's mapping of all of it, until the card is removed. */
	void __iomem *map;
};

void rta_vram_init(struct rta_vram *vram, phys_addr_t base, void __iomem *map, u64 size);
void rta_vram_fini(struct rta_vram *vram);
int rta_vram_alloc(struct rta_vram *vram, u64 size, struct list_head *blocks,
		   struct rta_backing *backing);
void rta_vram_free(struct rta_vram *vram, struct list_head *blocks);
u64 rta_vram_used(struct rta_vram *vram);
void rta_vram_read(struct rta_vram *vram, const struct rta_backing *backing, u64 offset, void *dst,
		   size_t size);
void rta_vram_write(struct rta_vram *vram, const struct rta_backing *backing, u64 offset,
		    const void *src, size_t size);
void rta_vram_print(struct rta_vram *vram, struct drm_printer *p);

#endif
