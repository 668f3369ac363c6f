// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * The memory behind a buffer that is made of a process's own pages.
 *
 * The card cannot recover from a page fault and a job cannot be preempted, so an
 * MMU notifier would make munmap() and reclaim wait for a whole job. The pages
 * are pinned instead. From then on the buffer holds pages and not addresses:
 * munmap(), truncation and exit take them from the process but not from the
 * card, and fork() gives the child copies.
 *
 * FOLL_LONGTERM refuses what must not be held indefinitely, such as DAX, or a
 * writable mapping of a file whose file system has to know of every write.
 */

#include <linux/dma-mapping.h>
#include <linux/mm.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include <drm/drm_prime.h>

#include "rta_backing.h"
#include "rta_device.h"
#include "rta_user.h"

/* Pages to pin between two looks for a fatal signal. */
#define RTA_PIN_BATCH 4096UL

/* A page may be in several buffers. That is sound only because no mapping needs a sync. */
#define RTA_USER_DMA_ATTRS DMA_ATTR_SKIP_CPU_SYNC

static int rta_user_charge(struct rta_user_pages *user, unsigned long pages)
{
	if (!rta_budget_charge(&rta_buffer_budget, (u64)pages << PAGE_SHIFT))
		return -ENOMEM;

	atomic64_add(pages, &user->mm->pinned_vm);
	user->charged += pages;
	return 0;
}

/*
 * A pin on one page keeps the whole of its folio from being split or reclaimed.
 * That takes nothing from the system in the case of hugetlb, which is set aside.
 */
static unsigned long rta_user_pages_held(const struct rta_user_pages *user)
{
	struct folio *previous = NULL;
	unsigned long held = 0;

	for (unsigned long i = 0; i < user->count; i++) {
		struct folio *folio = page_folio(user->pages[i]);

		if (folio_test_hugetlb(folio))
			held++;
		else if (folio != previous)
			held += folio_nr_pages(folio);
		previous = folio;
	}

	return max(held, user->count);
}

/* Pins memory of the current process. rta_user_unpin() also cleans up after a failure. */
int rta_user_pin(struct rta_user_pages *user, unsigned long start, size_t size, bool writable)
{
	unsigned int flags = FOLL_LONGTERM | (writable ? FOLL_WRITE : 0);
	unsigned long total = size >> PAGE_SHIFT;
	int ret;

	user->writable = writable;
	user->mm = current->mm;
	mmgrab(user->mm);

	ret = rta_user_charge(user, total);
	if (ret)
		return ret;

	user->pages = kvmalloc_array(total, sizeof(*user->pages), GFP_KERNEL_ACCOUNT);
	if (!user->pages)
		return -ENOMEM;

	while (user->count < total) {
		if (fatal_signal_pending(current))
			return -EINTR;

		ret = pin_user_pages_fast(start + (user->count << PAGE_SHIFT),
					  min(total - user->count, RTA_PIN_BATCH), flags,
					  user->pages + user->count);
		if (ret <= 0)
			return ret ?: -EFAULT;

		user->count += ret;
		cond_resched();
	}

	return rta_user_charge(user, rta_user_pages_held(user) - total);
}

void rta_user_unpin(struct rta_user_pages *user)
{
	/* The card keeps no dirty bits, so it may have written to any page that it could. */
	unpin_user_pages_dirty_lock(user->pages, user->count, user->writable);
	kvfree(user->pages);

	rta_budget_refund(&rta_buffer_budget, (u64)user->charged << PAGE_SHIFT);
	atomic64_sub(user->charged, &user->mm->pinned_vm);
	mmdrop(user->mm);
}

/* With this, an IOMMU enforces the process's rights too. */
static enum dma_data_direction rta_user_direction(const struct rta_user_pages *user)
{
	return user->writable ? DMA_BIDIRECTIONAL : DMA_TO_DEVICE;
}

/* rta_user_unmap_dma() also cleans up after a failure. */
int rta_user_map_dma(struct rta_user_pages *user, struct drm_device *drm,
		     struct rta_backing *backing)
{
	struct sg_table *sgt = drm_prime_pages_to_sg(drm, user->pages, user->count);

	if (IS_ERR(sgt))
		return PTR_ERR(sgt);

	if (dma_map_sgtable(drm->dev, sgt, rta_user_direction(user), RTA_USER_DMA_ATTRS)) {
		sg_free_table(sgt);
		kfree(sgt);
		return -ENOMEM;
	}

	user->sgt = sgt;
	return rta_backing_init_sgt(backing, sgt, (u64)user->count << PAGE_SHIFT);
}

void rta_user_unmap_dma(struct rta_user_pages *user, struct drm_device *drm)
{
	dma_unmap_sgtable(drm->dev, user->sgt, rta_user_direction(user), RTA_USER_DMA_ATTRS);
	sg_free_table(user->sgt);
	kfree(user->sgt);
	user->sgt = NULL;
}
