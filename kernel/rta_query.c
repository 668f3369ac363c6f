// SPDX-License-Identifier: GPL-2.0-only OR MIT

/* DRM_IOCTL_RTACCEL_QUERY. */

#include <linux/uaccess.h>

#include <drm/drm_file.h>

#include "rta_client.h"
#include "rta_hw.h"
#include "rta_pm.h"
#include "rta_query.h"
#include "rta_watchdog.h"

static int rta_query_answer(struct drm_rtaccel_query *args, const void *answer, u32 size)
{
	void __user *dst = u64_to_user_ptr(args->pointer);
	u32 known = min(args->size, size);

	if (args->size &&
	    (copy_to_user(dst, answer, known) || clear_user(dst + known, args->size - known)))
		return -EFAULT;

	args->size = size;
	return 0;
}

static int rta_query_card(struct rta_device *rta, struct drm_rtaccel_query *args)
{
	const struct drm_rtaccel_card_info info = {
		.version = RTA_VERSION,
		.cores = rta->cores,
		.va_start = RTA_VA_START,
		.va_end = RTA_VA_END,
		.max_bo_size = RTA_MAX_BO_SIZE,
		.page_size = RTA_PAGE_SIZE,
		.large_page_size = RTA_LARGE_PAGE_SIZE,
		.queue_count = RTA_QUEUE_COUNT,
		.max_queued_jobs = RTA_MAX_QUEUED_JOBS,
		.max_streams = RTA_MAX_STREAMS,
		.max_syncs = RTA_MAX_SYNCS,
		.max_bind_ops = RTA_MAX_BIND_OPS,
		.max_mappings = RTA_MAX_MAPPINGS,
		.job_timeout_ms = rta_watchdog_timeout_ms(),
	};

	return rta_query_answer(args, &info, sizeof(info));
}

static int rta_query_heaps(struct rta_device *rta, struct drm_rtaccel_query *args)
{
	u64 used = atomic64_read(&rta_buffer_budget.used) + atomic64_read(&rta_table_budget.used);
	const struct drm_rtaccel_heap_info info = {
		.vram_size = rta->vram.size,
		.vram_used = rta_vram_used(&rta->vram),
		.system_size = rta_buffer_budget.limit,
		.system_used = min(used, rta_buffer_budget.limit),
	};

	return rta_query_answer(args, &info, sizeof(info));
}

static int rta_query_clock(struct rta_device *rta, struct drm_rtaccel_query *args)
{
	struct drm_rtaccel_clock_info info;
	int ret, idx;

	ret = rta_pm_enter(rta, &idx);
	if (ret)
		return ret;
	info.ns = rta_hw_clock(rta);
	rta_pm_exit(rta, idx);

	return rta_query_answer(args, &info, sizeof(info));
}

static int rta_query_fault(struct rta_client *client, struct drm_rtaccel_query *args)
{
	const struct drm_rtaccel_fault_info info = rta_engine_fault(client);

	return rta_query_answer(args, &info, sizeof(info));
}

int rta_query_ioctl(struct drm_device *drm, void *data, struct drm_file *file)
{
	struct rta_device *rta = to_rta_device(drm);
	struct drm_rtaccel_query *args = data;

	if (args->size > RTA_MAX_STRUCT_SIZE)
		return -E2BIG;

	switch (args->type) {
	case DRM_RTACCEL_QUERY_CARD:
		return rta_query_card(rta, args);
	case DRM_RTACCEL_QUERY_HEAPS:
		return rta_query_heaps(rta, args);
	case DRM_RTACCEL_QUERY_CLOCK:
		return rta_query_clock(rta, args);
	case DRM_RTACCEL_QUERY_FAULT:
		return rta_query_fault(file->driver_priv, args);
	default:
		return -EINVAL;
	}
}
