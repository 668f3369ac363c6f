// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * System sleep. The card loses its registers and its VRAM.
 *
 * VRAM is copied out in the prepare phase, while the kernel can still swap to
 * make room. User space is frozen from before then until after the complete
 * phase, so its mappings can stay.
 */

#include <linux/vmalloc.h>

#include <drm/drm_print.h>

#include "rta_bo.h"
#include "rta_device.h"
#include "rta_pm.h"
#include "rta_sched.h"

static int rta_pm_save_vram(struct rta_device *rta)
{
	struct rta_bo *bo;

	guard(mutex)(&rta->bos_lock);

	list_for_each_entry(bo, &rta->bos, link) {
		if (bo->heap != DRM_RTACCEL_HEAP_VRAM)
			continue;

		bo->vram.saved =
			__vmalloc(bo->base.size, GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);
		if (!bo->vram.saved)
			return -ENOMEM;

		rta_vram_read(&rta->vram, &bo->backing, bo->vram.saved);
	}

	return 0;
}

static void rta_pm_restore_vram(struct rta_device *rta)
{
	struct rta_bo *bo;

	guard(mutex)(&rta->bos_lock);

	list_for_each_entry(bo, &rta->bos, link) {
		if (!bo->vram.saved)
			continue;

		rta_vram_write(&rta->vram, &bo->backing, bo->vram.saved);
		vfree(bo->vram.saved);
		bo->vram.saved = NULL;
	}
}

static void rta_pm_complete(struct device *dev)
{
	struct rta_device *rta = dev_get_drvdata(dev);

	rta_pm_restore_vram(rta);
	drm_sched_wqueue_start(&rta->sched->base);
}

/* Jobs on the ring finish or time out; the others wait until after the sleep. */
static int rta_pm_prepare(struct device *dev)
{
	struct rta_device *rta = dev_get_drvdata(dev);
	int ret;

	drm_sched_wqueue_stop(&rta->sched->base);
	rta_engine_wait_idle(rta);

	ret = rta_pm_save_vram(rta);
	if (ret) {
		drm_err(&rta->drm, "no memory to save VRAM in\n");
		rta_pm_complete(dev);
	}

	return ret;
}

/* A card that fails here is given up. That is no reason to keep the machine awake. */
static int rta_pm_suspend(struct device *dev)
{
	struct rta_device *rta = dev_get_drvdata(dev);

	if (rta_engine_stop(rta))
		rta_engine_kill(rta);
	return 0;
}

static int rta_pm_resume(struct device *dev)
{
	/* Firmware, or the kernel that loaded a hibernation image, may have used the card. */
	rta_pm_suspend(dev);
	rta_engine_start(dev_get_drvdata(dev));
	return 0;
}

const struct dev_pm_ops rta_pm_ops = { .prepare = rta_pm_prepare,
				       .complete = rta_pm_complete,
				       SYSTEM_SLEEP_PM_OPS(rta_pm_suspend, rta_pm_resume) };
