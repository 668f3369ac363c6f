/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_BACKING_H
#define RTA_BACKING_H

#include <linux/types.h>

struct sg_table;

/**
 * struct rta_extent - A part of a buffer that is contiguous for the card
 * @offset: Where it starts in the buffer.
 * @size: Its size in bytes.
 * @phys: Its physical address, as regs.h defines one.
 */
struct rta_extent {
	u64 offset;
	u64 size;
	u64 phys;
};

/**
 * struct rta_backing - Where the card finds a buffer, whatever its heap
 * @extents: In order, without gaps, and each as long as it can be.
 * @count: Number of @extents.
 * @size: Their total size.
 */
struct rta_backing {
	struct rta_extent *extents;
	size_t count;
	u64 size;
};

int rta_backing_init(struct rta_backing *backing, size_t max_extents);
int rta_backing_init_sgt(struct rta_backing *backing, struct sg_table *sgt, u64 size);
void rta_backing_fini(struct rta_backing *backing);
void rta_backing_append(struct rta_backing *backing, u64 phys, u64 size);
const struct rta_extent *rta_backing_find(const struct rta_backing *backing, u64 offset);

static inline u64 rta_backing_phys(const struct rta_backing *backing, u64 offset)
{
	const struct rta_extent *extent = rta_backing_find(backing, offset);

	return extent->phys + (offset - extent->offset);
}

#endif
