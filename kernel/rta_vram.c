// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * VRAM. Nothing is ever evicted from it: a buffer keeps its place until it is
 * freed, and an allocation that does not fit fails.
 *
 * This uses drm_mm, which allocates nothing itself. Linux 6.12's drm_buddy
 * corrupts its free lists when it finds no memory to split a block.
 */

#include <kunit/visibility.h>
#include <linux/cleanup.h>
#include <linux/io.h>
#include <linux/log2.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include <rtaccel/mmu.h>

#include "rta_backing.h"
#include "rta_vram.h"

/**
 * struct rta_vram_block - A contiguous part of a buffer
 * @node: Its place in VRAM.
 * @link: In the buffer's list.
 */
struct rta_vram_block {
	struct drm_mm_node node;
	struct list_head link;
};

/* The byte at @offset of a buffer. Long loops call this, so it reschedules. */
static void __iomem *rta_vram_at(struct rta_vram *vram, const struct rta_backing *backing,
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
static int rta_vram_clear(struct rta_vram *vram, const struct rta_backing *backing)
{
	u64 at;

	for (at = 0; at < backing->size && !fatal_signal_pending(current); at += PAGE_SIZE)
		rta_vram_clear_page(rta_vram_at(vram, backing, at));

	/* Drain the write-combining buffers before anyone else sees the memory. */
	wmb();
	return at < backing->size ? -EINTR : 0;
}

void rta_vram_init(struct rta_vram *vram, phys_addr_t base, void __iomem *map, u64 size)
{
	*vram = (struct rta_vram){ .size = size, .base = base, .map = map };
	mutex_init(&vram->lock);
	drm_mm_init(&vram->mm, 0, size);
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_init);

void rta_vram_fini(struct rta_vram *vram)
{
	drm_mm_takedown(&vram->mm);
	mutex_destroy(&vram->lock);
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_fini);

/* Prefers a place that large pages can map. */
static bool rta_vram_place(struct rta_vram *vram, struct drm_mm_node *node, u64 size)
{
	if (size >= RTA_LARGE_PAGE_SIZE &&
	    !drm_mm_insert_node_generic(&vram->mm, node, size, RTA_LARGE_PAGE_SIZE, 0,
					DRM_MM_INSERT_BEST))
		return true;

	return !drm_mm_insert_node(&vram->mm, node, size);
}

/*
 * The card works in place on a contiguous buffer and has to stage a scattered
 * one, so scatter only as a last resort. The blocks are then falling powers of
 * two, which keeps them aligned in the buffer and fit for large pages.
 */
static int rta_vram_add_blocks(struct rta_vram *vram, u64 size, struct list_head *blocks)
{
	guard(mutex)(&vram->lock);

	if (size > vram->size - vram->used)
		return -ENOMEM;

	for (u64 piece = size; size; size -= piece) {
		struct rta_vram_block *block = kzalloc(sizeof(*block), GFP_KERNEL_ACCOUNT);

		if (!block)
			return -ENOMEM;

		/* There is room, so at worst a single page will fit. */
		piece = min(piece, size);
		while (!rta_vram_place(vram, &block->node, piece))
			piece = rounddown_pow_of_two(piece - 1);

		list_add_tail(&block->link, blocks);
		vram->used += piece;
		cond_resched();
	}

	return 0;
}

/* Fills the empty list @blocks, and @backing, with @size bytes of zeroes. */
int rta_vram_alloc(struct rta_vram *vram, u64 size, struct list_head *blocks,
		   struct rta_backing *backing)
{
	struct rta_vram_block *block;
	int ret;

	ret = rta_vram_add_blocks(vram, size, blocks);
	if (!ret)
		ret = rta_backing_init(backing, list_count_nodes(blocks));
	if (ret)
		goto err_free;

	list_for_each_entry(block, blocks, link)
		rta_backing_append(backing, block->node.start, block->node.size);

	ret = rta_vram_clear(vram, backing);
	if (ret)
		goto err_backing;

	return 0;

err_backing:
	rta_backing_fini(backing);
err_free:
	rta_vram_free(vram, blocks);
	return ret;
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_alloc);

void rta_vram_free(struct rta_vram *vram, struct list_head *blocks)
{
	struct rta_vram_block *block, *next;

	guard(mutex)(&vram->lock);

	list_for_each_entry_safe(block, next, blocks, link) {
		vram->used -= block->node.size;
		drm_mm_remove_node(&block->node);
		kfree(block);
		cond_resched();
	}
	INIT_LIST_HEAD(blocks);
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_free);

u64 rta_vram_used(struct rta_vram *vram)
{
	guard(mutex)(&vram->lock);
	return vram->used;
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_used);

/* The range lies within one page of the buffer. */
void rta_vram_read(struct rta_vram *vram, const struct rta_backing *backing, u64 offset, void *dst,
		   size_t size)
{
	memcpy_fromio(dst, rta_vram_at(vram, backing, offset), size);
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_read);

/* The range lies within one page of the buffer. */
void rta_vram_write(struct rta_vram *vram, const struct rta_backing *backing, u64 offset,
		    const void *src, size_t size)
{
	memcpy_toio(rta_vram_at(vram, backing, offset), src, size);

	/* As in rta_vram_clear(). */
	wmb();
}
EXPORT_SYMBOL_IF_KUNIT(rta_vram_write);

void rta_vram_print(struct rta_vram *vram, struct drm_printer *p)
{
	guard(mutex)(&vram->lock);
	drm_mm_print(&vram->mm, p);
}
