/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

/*
 * The driver is written to the newest kernel's interfaces, and this file provides
 * them back to Linux 6.12. Kbuild finds out which are missing.
 */

#ifndef RTA_COMPAT_H
#define RTA_COMPAT_H

#include <linux/dma-fence.h>
#include <linux/mm.h>
#include <linux/module.h>

#include <drm/drm_gpuvm.h>
#include <drm/gpu_scheduler.h>

/* A namespace used to be a bare word. */
#ifdef RTA_HAVE_BARE_NAMESPACE
#undef MODULE_IMPORT_NS
#define MODULE_IMPORT_NS(name) MODULE_INFO(import_ns, name)
#endif

/* A driver used to have to ask for the list of a buffer's mappings. */
#ifdef RTA_HAVE_DRIVER_GEM_GPUVA
#define RTA_COMPAT_DRIVER_FEATURES DRIVER_GEM_GPUVA
#else
#define RTA_COMPAT_DRIVER_FEATURES 0
#endif

/* fdinfo used to show active memory without being asked. */
#ifndef RTA_HAVE_GEM_OBJECT_ACTIVE
#define DRM_GEM_OBJECT_ACTIVE 0
#endif

#ifndef RTA_HAVE_GPUVM_BO_OBTAIN_LOCKED
#define drm_gpuvm_bo_obtain_locked drm_gpuvm_bo_obtain
#endif

#ifndef RTA_HAVE_GPUVM_MAP_REQ
struct drm_gpuvm_map_req {
	struct drm_gpuva_op_map map;
};

static inline int rta_compat_gpuvm_sm_map(struct drm_gpuvm *gpuvm, void *priv,
					  const struct drm_gpuvm_map_req *req)
{
	return drm_gpuvm_sm_map(gpuvm, priv, req->map.va.addr, req->map.va.range, req->map.gem.obj,
				req->map.gem.offset);
}

#define drm_gpuvm_sm_map rta_compat_gpuvm_sm_map
#endif

/* The width of a sequence number used to be a field of &struct dma_fence_ops. */
#ifdef RTA_HAVE_FENCE_INIT64
#define RTA_COMPAT_FENCE_OPS
#else
#define RTA_COMPAT_FENCE_OPS .use_64bit_seqno = true
#define dma_fence_init64 dma_fence_init
#endif

#ifndef RTA_HAVE_VMA_IS_COW_MAPPING
static inline bool vma_is_cow_mapping(const struct vm_area_struct *vma)
{
	return is_cow_mapping(vma->vm_flags);
}
#endif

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
