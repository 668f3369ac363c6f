/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_USER_H
#define RTA_USER_H

#include <linux/types.h>

struct drm_device;
struct rta_backing;

/**
 * struct rta_user_pages - Pinned memory of a process
 */
struct rta_user_pages {
	/** @pages: The pages, in the order of their addresses. */
	struct page **pages;

	/** @count: How many of @pages are pinned. */
	unsigned long count;

	/** @writable: They were pinned for writing. */
	bool writable;

	/** @mm: The process, which may have exited. Only its counters are used. */
	struct mm_struct *mm;

	/** @charged: Pages charged to @mm and to the system heap. */
	unsigned long charged;

	/** @sgt: Their DMA mapping; NULL once the card is gone. */
	struct sg_table *sgt;
};

int rta_user_pin(struct rta_user_pages *user, unsigned long start, size_t size, bool writable);
void rta_user_unpin(struct rta_user_pages *user);
int rta_user_map_dma(struct rta_user_pages *user, struct drm_device *drm,
		     struct rta_backing *backing);
void rta_user_unmap_dma(struct rta_user_pages *user, struct drm_device *drm);

#endif
