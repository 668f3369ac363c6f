// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * Sleep, of an idle card and of the whole system. Either way the card loses its
 * registers and its VRAM, so the buffers there are copied to system memory.
 *
 * Mappings of VRAM are emptied first. An idle card sleeps while its clients run,
 * and their next page fault wakes it, as does a job or a new buffer.
 *
 * For system sleep the copies are allocated in a notifier, because the kernel
 * has stopped swapping by the time that it calls a device. They are filled in the
 * prepare phase. User space is frozen from before then until after the complete
 * phase.
 */

#include <linux/mm.h>
#include <linux/pci.h>
#include <linux/pm_runtime.h>
#include <linux/suspend.h>

#include <drm/drm_drv.h>
#include <drm/drm_print.h>

#include "rta_bo.h"
#include "rta_device.h"
#include "rta_pm.h"
#include "rta_sched.h"

#define RTA_AUTOSUSPEND_DELAY_MS (10 * MSEC_PER_SEC)

/* An idle card stays awake if its copies would take more than this fraction of what is free. */
#define RTA_IDLE_COPY_SHARE 4

/* Neither calls the OOM killer. Saving power is not even worth swapping for. */
#define RTA_GFP_SYSTEM_SLEEP (GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)
#define RTA_GFP_IDLE (GFP_KERNEL | __GFP_NORETRY | __GFP_NOWARN)

/* Wakes the card and keeps it awake. */
int rta_pm_get(struct rta_device *rta)
{
	/* Our callback never fails, so the device must have been removed. */
	return pm_runtime_resume_and_get(rta->drm.dev) ? -ENODEV : 0;
}

/* Safe in any context, and after the card's removal. */
void rta_pm_put(struct rta_device *rta)
{
	pm_runtime_mark_last_busy(rta->drm.dev);
	pm_runtime_put_autosuspend(rta->drm.dev);
}

/* On success the caller holds &rta_device.bars_lock for reading. */
static int rta_pm_lock_bars(struct rta_device *rta)
{
	for (;;) {
		int ret = rta_engine_wait_reachable(rta);

		if (ret)
			return ret;

		down_read(&rta->bars_lock);
		if (rta_engine_is_reachable(rta))
			return 0;
		up_read(&rta->bars_lock);
	}
}

/*
 * Lets the caller use the registers and VRAM until rta_pm_exit(): the card is
 * there, awake, and not in a PCI reset. Fails with -ENODEV or a fatal signal.
 */
int rta_pm_enter(struct rta_device *rta, int *idx)
{
	int ret;

	if (!drm_dev_enter(&rta->drm, idx))
		return -ENODEV;

	ret = rta_pm_get(rta);
	if (ret)
		goto err_exit;

	ret = rta_pm_lock_bars(rta);
	if (ret)
		goto err_put;

	return 0;

err_put:
	rta_pm_put(rta);
err_exit:
	drm_dev_exit(*idx);
	return ret;
}

void rta_pm_exit(struct rta_device *rta, int idx)
{
	up_read(&rta->bars_lock);
	rta_pm_put(rta);
	drm_dev_exit(idx);
}

void rta_pm_free_copy(struct rta_bo *bo)
{
	struct page **pages = bo->vram.copy;

	for (pgoff_t i = 0; pages && i < PFN_DOWN(bo->base.size) && pages[i]; i++) {
		__free_page(pages[i]);
		cond_resched();
	}
	kvfree(pages);
	bo->vram.copy = NULL;
}

static int rta_pm_alloc_copy(struct rta_bo *bo, gfp_t gfp)
{
	if (bo->heap != DRM_RTACCEL_HEAP_VRAM || bo->vram.copy)
		return 0;

	bo->vram.copy = kvcalloc(PFN_DOWN(bo->base.size), sizeof(*bo->vram.copy), GFP_KERNEL);
	if (!bo->vram.copy)
		return -ENOMEM;

	for (pgoff_t i = 0; i < PFN_DOWN(bo->base.size); i++) {
		bo->vram.copy[i] = alloc_page(gfp);
		if (!bo->vram.copy[i]) {
			rta_pm_free_copy(bo);
			return -ENOMEM;
		}
		cond_resched();
	}

	return 0;
}

/* Processes run on for a while after the notifier. If this fails, the prepare phase tries again. */
void rta_pm_add_bo(struct rta_device *rta, struct rta_bo *bo)
{
	lockdep_assert_held(&rta->bos_lock);

	if (rta->system_sleep)
		rta_pm_alloc_copy(bo, RTA_GFP_SYSTEM_SLEEP);
}

static void rta_pm_free_copies(struct rta_device *rta)
{
	struct rta_bo *bo;

	lockdep_assert_held(&rta->bos_lock);

	list_for_each_entry(bo, &rta->bos, link)
		rta_pm_free_copy(bo);
}

static int rta_pm_alloc_copies(struct rta_device *rta, gfp_t gfp)
{
	struct rta_bo *bo;

	lockdep_assert_held(&rta->bos_lock);

	list_for_each_entry(bo, &rta->bos, link) {
		if (rta_pm_alloc_copy(bo, gfp)) {
			rta_pm_free_copies(rta);
			return -ENOMEM;
		}
	}

	return 0;
}

static int rta_pm_save_vram(struct rta_device *rta, gfp_t gfp)
{
	struct rta_bo *bo;

	guard(mutex)(&rta->bos_lock);

	if (rta_pm_alloc_copies(rta, gfp))
		return -ENOMEM;

	list_for_each_entry(bo, &rta->bos, link) {
		if (!bo->vram.copy)
			continue;

		drm_vma_node_unmap(&bo->base.vma_node, rta->drm.anon_inode->i_mapping);
		for (pgoff_t i = 0; i < PFN_DOWN(bo->base.size); i++)
			rta_vram_read(&rta->vram, &bo->backing, PFN_PHYS(i),
				      page_address(bo->vram.copy[i]), PAGE_SIZE);
	}

	return 0;
}

static void rta_pm_restore_vram(struct rta_device *rta)
{
	bool present = pci_device_is_present(to_pci_dev(rta->drm.dev));
	struct rta_bo *bo;

	guard(mutex)(&rta->bos_lock);

	list_for_each_entry(bo, &rta->bos, link) {
		for (pgoff_t i = 0; present && bo->vram.copy && i < PFN_DOWN(bo->base.size); i++)
			rta_vram_write(&rta->vram, &bo->backing, PFN_PHYS(i),
				       page_address(bo->vram.copy[i]), PAGE_SIZE);
	}

	/* Hibernation suspends the card a second time, after it has written the image. */
	if (!rta->system_sleep)
		rta_pm_free_copies(rta);
}

/* A card that fails here is given up. That is no reason to keep the machine awake. */
static int rta_pm_suspend(struct device *dev)
{
	struct rta_device *rta = dev_get_drvdata(dev);

	if (!pci_device_is_present(to_pci_dev(dev)) || rta_engine_stop(rta))
		rta_engine_kill(rta);
	return 0;
}

static int rta_pm_resume(struct device *dev)
{
	/* Firmware, or the kernel that loaded a hibernation image, may have used the card. */
	rta_pm_suspend(dev);

	/* The PCI core has used up the saved state, which error recovery needs too. */
	pci_save_state(to_pci_dev(dev));
	rta_engine_start(dev_get_drvdata(dev));
	return 0;
}

/* Jobs on the ring finish or time out; the others wait until after the sleep. */
static int rta_pm_prepare(struct device *dev)
{
	struct rta_device *rta = dev_get_drvdata(dev);

	/* Error recovery could not end, since it needs the device's lock. */
	if (rta_engine_is_recovering(rta))
		return -EBUSY;

	/* The notifier has done this, unless the card was bound after it. */
	pm_runtime_resume(dev);

	drm_sched_wqueue_stop(&rta->sched->base);
	rta_engine_wait_idle(rta);
	if (!rta_engine_is_reachable(rta) || !rta_pm_save_vram(rta, RTA_GFP_SYSTEM_SLEEP))
		return 0;

	drm_err(&rta->drm, "no memory to save VRAM in\n");
	drm_sched_wqueue_start(&rta->sched->base);
	return -ENOMEM;
}

static void rta_pm_complete(struct device *dev)
{
	struct rta_device *rta = dev_get_drvdata(dev);

	if (rta_engine_is_reachable(rta))
		rta_pm_restore_vram(rta);
	drm_sched_wqueue_start(&rta->sched->base);
}

static int rta_pm_begin_system_sleep(struct rta_device *rta)
{
	int ret = rta_pm_get(rta);

	if (ret)
		return ret;

	scoped_guard(mutex, &rta->bos_lock) {
		ret = rta_pm_alloc_copies(rta, RTA_GFP_SYSTEM_SLEEP);
		rta->system_sleep = !ret;
	}
	if (ret) {
		drm_err(&rta->drm, "no memory to save VRAM in\n");
		rta_pm_put(rta);
	}

	return ret;
}

static void rta_pm_end_system_sleep(struct rta_device *rta)
{
	guard(mutex)(&rta->bos_lock);

	if (!rta->system_sleep)
		return;

	rta->system_sleep = false;
	rta_pm_free_copies(rta);
	rta_pm_put(rta);
}

static int rta_pm_notify(struct notifier_block *block, unsigned long event, void *unused)
{
	struct rta_device *rta = container_of(block, struct rta_device, pm_notifier);

	switch (event) {
	case PM_SUSPEND_PREPARE:
	case PM_HIBERNATION_PREPARE:
		return notifier_from_errno(rta_pm_begin_system_sleep(rta));
	case PM_POST_SUSPEND:
	case PM_POST_HIBERNATION:
		rta_pm_end_system_sleep(rta);
		return NOTIFY_OK;
	default:
		return NOTIFY_DONE;
	}
}

/* Every job keeps the card awake, so there is none. */
static int rta_pm_runtime_suspend(struct device *dev)
{
	struct rta_device *rta = dev_get_drvdata(dev);
	u64 room = PFN_PHYS(si_mem_available()) / RTA_IDLE_COPY_SHARE;

	rta_engine_wait_idle(rta);
	if (!rta_engine_is_running(rta))
		return -EBUSY;

	if (rta_vram_used(&rta->vram) > room || rta_pm_save_vram(rta, RTA_GFP_IDLE)) {
		/* This has the core try again after the delay. */
		pm_runtime_mark_last_busy(dev);
		return -EBUSY;
	}

	return rta_pm_suspend(dev);
}

static int rta_pm_runtime_resume(struct device *dev)
{
	rta_pm_resume(dev);
	rta_pm_restore_vram(dev_get_drvdata(dev));
	pm_runtime_mark_last_busy(dev);
	return 0;
}

/* clang-format off */
const struct dev_pm_ops rta_pm_ops = {
	.prepare = pm_sleep_ptr(rta_pm_prepare),
	.complete = pm_sleep_ptr(rta_pm_complete),
	SYSTEM_SLEEP_PM_OPS(rta_pm_suspend, rta_pm_resume)
	RUNTIME_PM_OPS(rta_pm_runtime_suspend, rta_pm_runtime_resume, NULL)
};

/* clang-format on */

/* The last step of a probe: it drops the reference that the PCI core took for the driver. */
void rta_pm_init(struct rta_device *rta)
{
	struct device *dev = rta->drm.dev;

	rta->pm_notifier.notifier_call = rta_pm_notify;
	register_pm_notifier(&rta->pm_notifier);

	pm_runtime_set_autosuspend_delay(dev, RTA_AUTOSUSPEND_DELAY_MS);
	pm_runtime_use_autosuspend(dev);
	pm_runtime_allow(dev);
	rta_pm_put(rta);
}

void rta_pm_fini(struct rta_device *rta)
{
	struct device *dev = rta->drm.dev;

	pm_runtime_get_noresume(dev);
	pm_runtime_forbid(dev);
	pm_runtime_dont_use_autosuspend(dev);

	unregister_pm_notifier(&rta->pm_notifier);
	rta_pm_end_system_sleep(rta);
}
