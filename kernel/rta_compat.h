/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

/*
 * The stable 6.12 series changed the scheduler's interface on its way. The driver
 * uses the later forms, and this file provides them on the earlier releases.
 */

#ifndef RTA_COMPAT_H
#define RTA_COMPAT_H

#include <drm/gpu_scheduler.h>

#ifndef RTA_HAVE_SCHED_INIT_ARGS
struct drm_sched_init_args {
	const struct drm_sched_backend_ops *ops;
	u32 num_rqs;
	u32 credit_limit;
	long timeout;
	const char *name;
	struct device *dev;
};

static inline int rta_compat_sched_init(struct drm_gpu_scheduler *sched,
					const struct drm_sched_init_args *args)
{
	return drm_sched_init(sched, args->ops, NULL, args->num_rqs, args->credit_limit, 0,
			      args->timeout, NULL, NULL, args->name, args->dev);
}

#define drm_sched_init rta_compat_sched_init
#endif

#ifndef RTA_HAVE_SCHED_CLIENT_ID
static inline int rta_compat_sched_job_init(struct drm_sched_job *job,
					    struct drm_sched_entity *entity, u32 credits,
					    void *owner, u64 client_id)
{
	return drm_sched_job_init(job, entity, credits, owner);
}

#define drm_sched_job_init rta_compat_sched_job_init
#endif

#endif
