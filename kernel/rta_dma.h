/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_DMA_H
#define RTA_DMA_H

#include <linux/list.h>

struct device;
struct page;
struct rta_backing;

/**
 * enum rta_dma_reach - Which system memory the card and the CPU see alike, with no syncing
 * @RTA_DMA_ANY: Every page.
 * @RTA_DMA_ALLOCATED: Pages from the DMA allocator. Others would go through a bounce buffer.
 * @RTA_DMA_NONE: No cached memory.
 */
enum rta_dma_reach {
	RTA_DMA_ANY,
	RTA_DMA_ALLOCATED,
	RTA_DMA_NONE,
};

/**
 * struct rta_dma_pages - A buffer's memory from the DMA allocator
 * @chunks: The allocations.
 * @pages: Each page of the buffer, or NULL if it has none of this kind.
 */
struct rta_dma_pages {
	struct list_head chunks;
	struct page **pages;
};

enum rta_dma_reach rta_dma_find_reach(struct device *dev);
int rta_dma_alloc(struct device *dev, size_t size, struct rta_dma_pages *memory,
		  struct rta_backing *backing);
void rta_dma_free(struct device *dev, struct rta_dma_pages *memory);

#endif
