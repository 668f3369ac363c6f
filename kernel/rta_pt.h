/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_PT_H
#define RTA_PT_H

#include <linux/list.h>

struct device;
struct rta_backing;
struct rta_budget;

/**
 * struct rta_pt_table - One page of entries
 * @entries: What the card reads.
 * @dma: Bus address of @entries.
 * @children: The table that each entry points to, if any. NULL at level 0.
 * @link: In &rta_pt.retired.
 * @used: Number of valid entries.
 */
struct rta_pt_table {
	u64 *entries;
	dma_addr_t dma;
	struct rta_pt_table **children;
	struct list_head link;
	unsigned int used;
};

/**
 * struct rta_pt - The page tables of an address space
 * @dev: The device that walks them.
 * @budget: What they are charged to.
 * @root: The top table; NULL after rta_pt_fini().
 * @retired: Tables that are unlinked, but that the card may still be reading.
 * @tables: Number of tables, retired ones too.
 * @large_pages: Number of entries that map a large page.
 *
 * The caller serializes all access.
 */
struct rta_pt {
	struct device *dev;
	struct rta_budget *budget;
	struct rta_pt_table *root;
	struct list_head retired;
	unsigned long tables;
	unsigned long large_pages;
};

/**
 * struct rta_pt_update - A change to a page-aligned range
 * @address: Its device address.
 * @size: Its size.
 * @backing: The memory to map, or NULL to unmap.
 * @offset: Where the range starts in @backing.
 * @writable: Whether the card may write to it.
 */
struct rta_pt_update {
	u64 address;
	u64 size;
	const struct rta_backing *backing;
	u64 offset;
	bool writable;
};

int rta_pt_init(struct rta_pt *pt, struct device *dev, struct rta_budget *budget);
void rta_pt_fini(struct rta_pt *pt);
int rta_pt_update(struct rta_pt *pt, const struct rta_pt_update *update);
void rta_pt_free_retired(struct rta_pt *pt);

#endif
