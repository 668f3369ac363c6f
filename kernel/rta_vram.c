// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * VRAM. Nothing is ever evicted from it: a buffer keeps its place until it is
 * freed, and an allocation that does not fit fails.
 */

#include <kunit/visibility.h>
#include <linux/cleanup.h>
#include <linux/io.h>
#include <linux/sched.h>

#include "rta_backing.h"
#include "rta_vram.h"

/* The page at @offset of a buffer. Long loops call this, so it reschedules. */
static void __iomem *rta_vram_page(struct rta_vram *vram, const struct rta_backing *backing,
				   u64 offset)
{
	cond_resched();
	return vram->map + rta_backing_phys(backing, offset);
}

/* An emulated CPU runs memset_io() a byte at a time; this is many times faster there. */
static void rta_vram_clear_page(u64 __iomem *page)
{
	for (u64 __iomem *at = page; at < page + PAGE_SIZE / sizeof(*at); at += 4) {
		__raw_writeq(0, at);
		__raw_writeq(0, at + 1);
		__raw_writeq(0, at + 2);
		__raw_writeq(0, at + 3);
	}
}

/*
 * The CPU does this, not the card, whose one ring cannot be preempted: an
 * allocation would have to wait for every client's jobs, among them one that
 * may itself be waiting for the allocating thread.
 */
static void rta_vram_clear(struct rta_vram *vram, const struct rta_backing *backing)
{
	for (u64 at = 0; at < backing->size; at += PAGE_SIZE)
		rta_vram_clear_page(rta_vram_page(vram, backing, at));

	/* Drain the write-combining buffers before anyone else sees the memory. */
	wmb();
}

int rta_vram_init(struct rta_vram *vram, phys_addr_t base, void __iomem *map, u64 size)
{
	vram->base = base;
	vram->map = map;
	mutex_init(&vram->lock);

	return gpu_buddy_init(&vram->buddy, size, PAGE_SIZE);
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_init);

void rta_vram_fini(struct rta_vram *vram)
{
	gpu_buddy_fini(&vram->buddy);
	mutex_destroy(&vram->lock);
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_fini);

/*
 * The card works in place on a contiguous buffer and has to stage a scattered
 * one, so scatter only as a last resort. The largest blocks then come first,
 * which keeps them aligned in the buffer and fit for large pages.
 */
static int rta_vram_alloc_blocks(struct rta_vram *vram, u64 size, struct list_head *blocks)
{
	struct gpu_buddy *buddy = &vram->buddy;

	guard(mutex)(&vram->lock);

	if (size > buddy->avail)
		return -ENOMEM;

	if (gpu_buddy_alloc_blocks(buddy, 0, buddy->size, size, PAGE_SIZE, blocks,
				   GPU_BUDDY_CONTIGUOUS_ALLOCATION) &&
	    gpu_buddy_alloc_blocks(buddy, 0, buddy->size, size, PAGE_SIZE, blocks, 0))
		return -ENOMEM;

	return 0;
}

/* Fills the empty list @blocks, and @backing, with @size bytes of zeroes. */
int rta_vram_alloc(struct rta_vram *vram, u64 size, struct list_head *blocks,
		   struct rta_backing *backing)
{
	struct gpu_buddy_block *block;
	int ret;

	ret = rta_vram_alloc_blocks(vram, size, blocks);
	if (ret)
		return ret;

	ret = rta_backing_init(backing, list_count_nodes(blocks));
	if (ret) {
		rta_vram_free(vram, blocks);
		return ret;
	}

	list_for_each_entry(block, blocks, link)
		rta_backing_append(backing, gpu_buddy_block_offset(block),
				   gpu_buddy_block_size(&vram->buddy, block));

	rta_vram_clear(vram, backing);
	return 0;
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_alloc);

void rta_vram_free(struct rta_vram *vram, struct list_head *blocks)
{
	guard(mutex)(&vram->lock);
	gpu_buddy_free_list(&vram->buddy, blocks, 0);
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_free);

u64 rta_vram_used(struct rta_vram *vram)
{
	guard(mutex)(&vram->lock);
	return vram->buddy.size - vram->buddy.avail;
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_used);

void rta_vram_read(struct rta_vram *vram, const struct rta_backing *backing, void *dst)
{
	for (u64 at = 0; at < backing->size; at += PAGE_SIZE)
		memcpy_fromio(dst + at, rta_vram_page(vram, backing, at), PAGE_SIZE);
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_read);

void rta_vram_write(struct rta_vram *vram, const struct rta_backing *backing, const void *src)
{
	for (u64 at = 0; at < backing->size; at += PAGE_SIZE)
		memcpy_toio(rta_vram_page(vram, backing, at), src + at, PAGE_SIZE);

	/* As in rta_vram_clear(). */
	wmb();
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_write);

void rta_vram_print(struct rta_vram *vram, struct drm_printer *p)
{
	guard(mutex)(&vram->lock);
	drm_buddy_print(&vram->buddy, p);
}
