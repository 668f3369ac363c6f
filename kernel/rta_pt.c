// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * Page tables.
 *
 * The card walks them while we change them, so every step leaves them valid: a
 * table is filled before it is linked, an entry goes from its old value to its
 * new one in a single store, and an unlinked table is only retired. The caller
 * frees retired tables after it has flushed the TLB.
 *
 * An update takes two passes. The first adds the tables that will be needed,
 * which can fail but changes no translation. The second cannot fail.
 *
 * Tables live in system memory, where they survive a suspend and where a full
 * VRAM does not keep a client from binding.
 */

#include <kunit/visibility.h>
#include <linux/dma-mapping.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include <rtaccel/mmu.h>

#include "rta_backing.h"
#include "rta_budget.h"
#include "rta_pt.h"

#define RTA_PT_ROOT_LEVEL (RTA_PT_LEVELS - 1)
#define RTA_PT_LARGE_LEVEL 1

/* A physically contiguous part of an update. @pte maps @start, or is 0 to unmap. */
struct rta_pt_span {
	u64 start;
	u64 end;
	u64 pte;
};

typedef int (*rta_pt_pass)(struct rta_pt *pt, struct rta_pt_table *table, unsigned int level,
			   struct rta_pt_span span);

static size_t rta_pt_table_cost(bool has_children)
{
	return PAGE_SIZE + (has_children ? RTA_PT_ENTRIES * sizeof(struct rta_pt_table *) : 0);
}

static struct rta_pt_table *rta_pt_table_alloc(struct rta_pt *pt, unsigned int level)
{
	const gfp_t gfp = GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN;
	struct rta_pt_table *table;

	if (!rta_budget_charge(pt->budget, rta_pt_table_cost(level)))
		return NULL;

	table = kzalloc(sizeof(*table), gfp);
	if (!table)
		goto err_refund;

	if (level) {
		table->children = kcalloc(RTA_PT_ENTRIES, sizeof(*table->children), gfp);
		if (!table->children)
			goto err_free;
	}

	table->entries = dma_alloc_coherent(pt->dev, RTA_PAGE_SIZE, &table->dma, gfp);
	if (!table->entries)
		goto err_free;

	pt->tables++;
	return table;

err_free:
	kfree(table->children);
	kfree(table);
err_refund:
	rta_budget_refund(pt->budget, rta_pt_table_cost(level));
	return NULL;
}

static void rta_pt_table_free(struct rta_pt *pt, struct rta_pt_table *table)
{
	pt->tables--;
	dma_free_coherent(pt->dev, RTA_PAGE_SIZE, table->entries, table->dma);
	rta_budget_refund(pt->budget, rta_pt_table_cost(table->children));
	kfree(table->children);
	kfree(table);
}

static void rta_pt_retire(struct rta_pt *pt, struct rta_pt_table *table)
{
	for (unsigned int i = 0; table->children && i < RTA_PT_ENTRIES; i++) {
		if (table->children[i])
			rta_pt_retire(pt, table->children[i]);
		else if (table->entries[i] & RTA_PTE_LARGE)
			pt->large_pages--;
	}
	list_add(&table->link, &pt->retired);
}

/* Replaces an entry, and retires any tables that hung from it. */
static void rta_pt_set(struct rta_pt *pt, struct rta_pt_table *table, unsigned int index, u64 pte)
{
	u64 old = table->entries[index];

	WRITE_ONCE(table->entries[index], pte);
	table->used += !!pte - !!old;
	pt->large_pages += !!(pte & RTA_PTE_LARGE) - !!(old & RTA_PTE_LARGE);

	if (table->children && table->children[index]) {
		rta_pt_retire(pt, table->children[index]);
		table->children[index] = NULL;
	}
}

/* Puts a table where there was a large page or nothing. It maps the same. */
static int rta_pt_add_child(struct rta_pt *pt, struct rta_pt_table *table, unsigned int level,
			    unsigned int index)
{
	struct rta_pt_table *child = rta_pt_table_alloc(pt, level - 1);
	u64 old = table->entries[index];

	if (!child)
		return -ENOMEM;

	for (unsigned int i = 0; old && i < RTA_PT_ENTRIES; i++)
		rta_pt_set(pt, child, i, (old & ~RTA_PTE_LARGE) + i * RTA_PAGE_SIZE);

	dma_wmb();
	rta_pt_set(pt, table, index, RTA_PHYS_SYSTEM | child->dma | RTA_PTE_VALID);
	table->children[index] = child;
	return 0;
}

/* Cuts off the front of @span the part that falls to one entry of @level. */
static bool rta_pt_span_take(struct rta_pt_span *span, unsigned int level, struct rta_pt_span *part)
{
	if (span->start == span->end)
		return false;

	*part = *span;
	part->end = min(span->end, ALIGN(span->start + 1, BIT_ULL(rta_pt_shift(level))));
	span->start = part->end;
	if (span->pte)
		span->pte += part->end - part->start;
	return true;
}

/* Whether one entry of @level can express @part, with no table below it. */
static bool rta_pt_is_leaf(const struct rta_pt_span *part, unsigned int level)
{
	u64 size = BIT_ULL(rta_pt_shift(level));

	if (part->end - part->start != size)
		return false;

	return !part->pte ||
	       (level <= RTA_PT_LARGE_LEVEL && IS_ALIGNED(part->pte & RTA_PTE_ADDRESS, size));
}

static int rta_pt_reserve(struct rta_pt *pt, struct rta_pt_table *table, unsigned int level,
			  struct rta_pt_span span)
{
	struct rta_pt_span part;

	while (level && rta_pt_span_take(&span, level, &part)) {
		unsigned int index = rta_pt_index(part.start, level);
		int ret = 0;

		if (rta_pt_is_leaf(&part, level) || (!part.pte && !table->entries[index]))
			continue;

		if (!table->children[index])
			ret = rta_pt_add_child(pt, table, level, index);
		if (!ret)
			ret = rta_pt_reserve(pt, table->children[index], level - 1, part);
		if (ret)
			return ret;
	}

	return 0;
}

static int rta_pt_commit(struct rta_pt *pt, struct rta_pt_table *table, unsigned int level,
			 struct rta_pt_span span)
{
	struct rta_pt_span part;

	while (rta_pt_span_take(&span, level, &part)) {
		unsigned int index = rta_pt_index(part.start, level);

		if (rta_pt_is_leaf(&part, level)) {
			rta_pt_set(pt, table, index,
				   part.pte && level ? part.pte | RTA_PTE_LARGE : part.pte);
		} else if (table->children[index]) {
			rta_pt_commit(pt, table->children[index], level - 1, part);
			if (!table->children[index]->used)
				rta_pt_set(pt, table, index, 0);
		}
	}

	cond_resched();
	return 0;
}

/* Takes out the empty tables that a failed first pass has left. */
static void rta_pt_prune(struct rta_pt *pt, struct rta_pt_table *table, unsigned int level,
			 struct rta_pt_span span)
{
	struct rta_pt_span part;

	while (level && rta_pt_span_take(&span, level, &part)) {
		unsigned int index = rta_pt_index(part.start, level);

		if (!table->children[index])
			continue;

		rta_pt_prune(pt, table->children[index], level - 1, part);
		if (!table->children[index]->used)
			rta_pt_set(pt, table, index, 0);
	}
}

static int rta_pt_run_pass(struct rta_pt *pt, const struct rta_pt_update *update, rta_pt_pass pass)
{
	u64 flags = RTA_PTE_VALID | (update->writable ? RTA_PTE_WRITE : 0);
	u64 end = update->address + update->size;
	struct rta_pt_span span = { .start = update->address, .end = end };
	const struct rta_extent *extent;
	u64 skip;

	if (!update->backing)
		return pass(pt, pt->root, RTA_PT_ROOT_LEVEL, span);

	extent = rta_backing_find(update->backing, update->offset);
	for (skip = update->offset - extent->offset; span.start < end; skip = 0, extent++) {
		int ret;

		span.end = min(end, span.start + extent->size - skip);
		span.pte = (extent->phys + skip) | flags;
		ret = pass(pt, pt->root, RTA_PT_ROOT_LEVEL, span);
		if (ret)
			return ret;
		span.start = span.end;
	}

	return 0;
}

/*
 * Applies all of @update or none of it, and may retire tables either way. An
 * unmap fails only if it has to split a large page.
 */
int rta_pt_update(struct rta_pt *pt, const struct rta_pt_update *update)
{
	struct rta_pt_span all = { .start = update->address,
				   .end = update->address + update->size };
	int ret;

	ret = rta_pt_run_pass(pt, update, rta_pt_reserve);
	if (ret) {
		rta_pt_prune(pt, pt->root, RTA_PT_ROOT_LEVEL, all);
		return ret;
	}

	/* A running job must not see a new buffer before it has been cleared. */
	dma_wmb();
	return rta_pt_run_pass(pt, update, rta_pt_commit);
}
EXPORT_SYMBOL_IF_KUNIT(rta_pt_update);

void rta_pt_free_retired(struct rta_pt *pt)
{
	struct rta_pt_table *table, *next;

	list_for_each_entry_safe(table, next, &pt->retired, link) {
		rta_pt_table_free(pt, table);
		cond_resched();
	}
	INIT_LIST_HEAD(&pt->retired);
}
EXPORT_SYMBOL_IF_KUNIT(rta_pt_free_retired);

int rta_pt_init(struct rta_pt *pt, struct device *dev, struct rta_budget *budget)
{
	*pt = (struct rta_pt){ .dev = dev, .budget = budget };
	INIT_LIST_HEAD(&pt->retired);
	pt->root = rta_pt_table_alloc(pt, RTA_PT_ROOT_LEVEL);

	return pt->root ? 0 : -ENOMEM;
}
EXPORT_SYMBOL_IF_KUNIT(rta_pt_init);

/* The card must be done with the tables. Calling it again does nothing. */
void rta_pt_fini(struct rta_pt *pt)
{
	if (!pt->root)
		return;

	rta_pt_retire(pt, pt->root);
	rta_pt_free_retired(pt);
	pt->root = NULL;
}
EXPORT_SYMBOL_IF_KUNIT(rta_pt_fini);
