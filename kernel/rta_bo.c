// SPDX-License-Identifier: GPL-2.0-only OR MIT

/* Buffer objects. */

#include <linux/dma-buf.h>
#include <linux/dma-mapping.h>
#include <linux/sched/signal.h>
#include <linux/shmem_fs.h>

#include <drm/drm_drv.h>
#include <drm/drm_file.h>

#include "rta_args.h"
#include "rta_bo.h"
#include "rta_client.h"
#include "rta_device.h"
#include "rta_mmap.h"
#include "rta_pm.h"
#include "rta_prime.h"

/* A DMA mapping must not outlive the card's binding, though its buffer can. */
static void rta_bo_unmap_dma(struct rta_device *rta, struct rta_bo *bo)
{
	lockdep_assert_held(&rta->bos_lock);

	if (bo->import.dmabuf) {
		rta_prime_detach(bo);
	} else if (bo->user.sgt) {
		rta_user_unmap_dma(&bo->user, &rta->drm);
	} else if (bo->dma.pages) {
		rta_dma_free(rta->drm.dev, &bo->dma);
	} else if (bo->shmem.sgt) {
		dma_unmap_sgtable(rta->drm.dev, bo->shmem.sgt, DMA_BIDIRECTIONAL, 0);
		sg_free_table(bo->shmem.sgt);
		kfree(bo->shmem.sgt);
		bo->shmem.sgt = NULL;
	}
}

void rta_bo_unmap_dma_all(struct rta_device *rta)
{
	struct rta_bo *bo;

	guard(mutex)(&rta->bos_lock);
	list_for_each_entry(bo, &rta->bos, link)
		rta_bo_unmap_dma(rta, bo);
}

/* The first step in freeing any buffer, however far its creation got. */
static void rta_bo_fini(struct rta_bo *bo)
{
	struct rta_device *rta = to_rta_device(bo->base.dev);

	scoped_guard(mutex, &rta->bos_lock) {
		list_del(&bo->link);
		rta_bo_unmap_dma(rta, bo);
	}
	rta_backing_fini(&bo->backing);
	if (bo->dummy)
		__free_page(bo->dummy);
}

static void rta_bo_free_system(struct drm_gem_object *obj)
{
	struct rta_bo *bo = to_rta_bo(obj);
	struct drm_gem_object *owner = bo->owner;
	size_t size = obj->size;

	rta_bo_fini(bo);
	drm_gem_shmem_free(&bo->shmem);
	rta_budget_refund(&rta_buffer_budget, size);
	drm_gem_object_put(owner);
}

static void rta_bo_free_dma(struct drm_gem_object *obj)
{
	struct rta_bo *bo = to_rta_bo(obj);

	rta_bo_fini(bo);
	rta_budget_refund(&rta_buffer_budget, obj->size);
	drm_gem_object_release(obj);
	drm_gem_object_put(bo->owner);
	kfree(bo);
}

static int rta_bo_open_vram(struct drm_gem_object *obj, struct drm_file *file)
{
	return rta_engine_use_vram(file->driver_priv, to_rta_bo(obj)->vram.epoch);
}

static void rta_bo_free_vram(struct drm_gem_object *obj)
{
	struct rta_bo *bo = to_rta_bo(obj);

	rta_bo_fini(bo);
	rta_vram_free(&to_rta_device(obj->dev)->vram, &bo->vram.blocks);
	rta_pm_free_copy(bo);
	drm_gem_object_release(obj);
	drm_gem_object_put(bo->owner);
	kfree(bo);
}

static void rta_bo_free_import(struct drm_gem_object *obj)
{
	struct rta_bo *bo = to_rta_bo(obj);

	rta_bo_fini(bo);
	drm_gem_object_release(obj);
	dma_buf_put(bo->import.dmabuf);
	kfree(bo);
}

static void rta_bo_free_user(struct drm_gem_object *obj)
{
	struct rta_bo *bo = to_rta_bo(obj);

	rta_bo_fini(bo);
	rta_user_unpin(&bo->user);
	drm_gem_object_release(obj);
	drm_gem_object_put(bo->owner);
	kfree(bo);
}

static const struct drm_gem_object_funcs rta_bo_system_funcs = {
	.free = rta_bo_free_system,
	.export = rta_prime_export,
	.pin = drm_gem_shmem_object_pin,
	.unpin = drm_gem_shmem_object_unpin,
	.get_sg_table = drm_gem_shmem_object_get_sg_table,
	.vmap = drm_gem_shmem_object_vmap,
	.vunmap = drm_gem_shmem_object_vunmap,
	.mmap = rta_mmap,
	.vm_ops = &rta_mmap_vm_ops,
};

static const struct drm_gem_object_funcs rta_bo_dma_funcs = {
	.free = rta_bo_free_dma,
	.export = rta_prime_export,
	.mmap = rta_mmap,
	.vm_ops = &rta_mmap_vm_ops,
};

static const struct drm_gem_object_funcs rta_bo_vram_funcs = {
	.open = rta_bo_open_vram,
	.free = rta_bo_free_vram,
	.export = rta_prime_export,
	.mmap = rta_mmap,
	.vm_ops = &rta_mmap_vm_ops,
};

static const struct drm_gem_object_funcs rta_bo_import_funcs = {
	.free = rta_bo_free_import,
	.export = rta_prime_export,
	.mmap = rta_prime_mmap,
};

/* It cannot be mapped: the process has a mapping already, and the rights are that mapping's. */
static const struct drm_gem_object_funcs rta_bo_user_funcs = {
	.free = rta_bo_free_user,
	.export = rta_prime_export,
};

/* &drm_driver.gem_create_object. The shmem helper frees this with a bare kfree(). */
struct drm_gem_object *rta_bo_alloc_object(struct drm_device *drm, size_t size)
{
	struct rta_bo *bo = kzalloc(sizeof(*bo), GFP_KERNEL_ACCOUNT);

	if (!bo)
		return ERR_PTR(-ENOMEM);

	INIT_LIST_HEAD(&bo->link);
	INIT_LIST_HEAD(&bo->vram.blocks);
	return &bo->base;
}

/* Ends a buffer's creation, whose last step returned @err. */
static struct rta_bo *rta_bo_finish(struct rta_device *rta, struct rta_bo *bo, int err)
{
	if (!err)
		err = drm_gem_create_mmap_offset(&bo->base);
	if (err) {
		drm_gem_object_put(&bo->base);
		return ERR_PTR(err);
	}

	guard(mutex)(&rta->bos_lock);
	list_add_tail(&bo->link, &rta->bos);
	rta_pm_add_bo(rta, bo);
	return bo;
}

/* The shmem helper would allocate and clear the pages too, but cannot be killed meanwhile. */
static int rta_bo_populate(struct drm_gem_object *obj)
{
	for (pgoff_t index = 0; index < PFN_DOWN(obj->size);) {
		struct folio *folio;

		if (fatal_signal_pending(current))
			return -EINTR;

		folio = shmem_read_folio(obj->filp->f_mapping, index);
		if (IS_ERR(folio))
			return -ENOMEM;

		index = folio_next_index(folio);
		folio_put(folio);
		cond_resched();
	}

	return 0;
}

/* The caller has charged the budget, which this refunds if it fails. */
static struct rta_bo *rta_bo_create_shmem(struct rta_device *rta, size_t size)
{
	struct drm_gem_shmem_object *shmem;
	struct sg_table *sgt;
	struct rta_bo *bo;
	int ret;

	shmem = drm_gem_shmem_create(&rta->drm, size);
	if (IS_ERR(shmem)) {
		rta_budget_refund(&rta_buffer_budget, size);
		/* To shmem, no memory for an inode is -ENOSPC. */
		return ERR_PTR(-ENOMEM);
	}

	bo = to_rta_bo(&shmem->base);
	bo->base.funcs = &rta_bo_system_funcs;
	bo->heap = DRM_RTACCEL_HEAP_SYSTEM;

	ret = rta_bo_populate(&bo->base);
	if (ret)
		return rta_bo_finish(rta, bo, ret);

	sgt = drm_gem_shmem_get_pages_sgt(shmem);
	return rta_bo_finish(rta, bo,
			     PTR_ERR_OR_ZERO(sgt) ?: rta_backing_init_sgt(&bo->backing, sgt, size));
}

/* A buffer with no shmem file behind it. */
static struct rta_bo *rta_bo_alloc_private(struct rta_device *rta, size_t size,
					   const struct drm_gem_object_funcs *funcs)
{
	struct drm_gem_object *obj = rta_bo_alloc_object(&rta->drm, size);

	if (IS_ERR(obj))
		return ERR_CAST(obj);

	obj->funcs = funcs;
	drm_gem_private_object_init(&rta->drm, obj, size);
	return to_rta_bo(obj);
}

/* Treats the budget as rta_bo_create_shmem() does. */
static struct rta_bo *rta_bo_create_dma(struct rta_device *rta, size_t size)
{
	struct rta_bo *bo = rta_bo_alloc_private(rta, size, &rta_bo_dma_funcs);

	if (IS_ERR(bo)) {
		rta_budget_refund(&rta_buffer_budget, size);
		return bo;
	}

	bo->heap = DRM_RTACCEL_HEAP_SYSTEM;
	bo->dma_allocated = true;
	return rta_bo_finish(rta, bo, rta_dma_alloc(rta->drm.dev, size, &bo->dma, &bo->backing));
}

static struct rta_bo *rta_bo_create_system(struct rta_device *rta, size_t size)
{
	struct rta_bo *bo;
	int idx;

	if (rta->dma_reach == RTA_DMA_NONE)
		return ERR_PTR(-EOPNOTSUPP);

	if (!drm_dev_enter(&rta->drm, &idx))
		return ERR_PTR(-ENODEV);

	if (!rta_budget_charge(&rta_buffer_budget, size))
		bo = ERR_PTR(-ENOMEM);
	else if (rta->dma_reach == RTA_DMA_ANY)
		bo = rta_bo_create_shmem(rta, size);
	else
		bo = rta_bo_create_dma(rta, size);

	drm_dev_exit(idx);
	return bo;
}

static struct rta_bo *rta_bo_create_vram(struct rta_device *rta, size_t size)
{
	/* Read first, so that a reset at any later time makes the buffer stale. */
	u64 epoch = rta_engine_vram_epoch(rta);
	struct rta_bo *bo;
	int ret, idx;

	ret = rta_pm_enter(rta, &idx);
	if (ret)
		return ERR_PTR(ret);

	bo = rta_bo_alloc_private(rta, size, &rta_bo_vram_funcs);
	if (!IS_ERR(bo)) {
		bo->heap = DRM_RTACCEL_HEAP_VRAM;
		bo->vram.epoch = epoch;
		ret = rta_vram_alloc(&rta->vram, size, &bo->vram.blocks, &bo->backing);
		bo = rta_bo_finish(rta, bo, ret);
	}

	rta_pm_exit(rta, idx);
	return bo;
}

struct rta_bo *rta_bo_create_import(struct rta_device *rta, struct dma_buf *dmabuf)
{
	struct rta_bo *bo = rta_bo_alloc_private(rta, dmabuf->size, &rta_bo_import_funcs);

	if (IS_ERR(bo))
		return bo;

	get_dma_buf(dmabuf);
	bo->import.dmabuf = dmabuf;
	bo->base.resv = dmabuf->resv;
	bo->heap = DRM_RTACCEL_HEAP_SYSTEM;
	bo->flags = DRM_RTACCEL_BO_SHAREABLE | DRM_RTACCEL_BO_IMPORTED;
	return rta_bo_finish(rta, bo, rta_prime_attach(bo));
}

static struct rta_bo *rta_bo_create_user(struct rta_device *rta,
					 const struct drm_rtaccel_bo_userptr *args)
{
	struct rta_bo *bo = rta_bo_alloc_private(rta, args->size, &rta_bo_user_funcs);
	int ret, idx;

	if (IS_ERR(bo))
		return bo;

	bo->heap = DRM_RTACCEL_HEAP_SYSTEM;
	bo->flags = args->flags | DRM_RTACCEL_BO_USER;

	/* A process can make its page faults last for ever, which must not hold up a removal. */
	ret = rta_user_pin(&bo->user, args->pointer, args->size,
			   !(args->flags & DRM_RTACCEL_BO_READ_ONLY));
	if (ret || !drm_dev_enter(&rta->drm, &idx))
		return rta_bo_finish(rta, bo, ret ?: -ENODEV);

	bo = rta_bo_finish(rta, bo, rta_user_map_dma(&bo->user, &rta->drm, &bo->backing));
	drm_dev_exit(idx);
	return bo;
}

/* Gives a new buffer to a client, and drops the caller's reference. */
static int rta_bo_publish(struct rta_bo *bo, struct drm_file *file, u32 *handle)
{
	struct rta_client *client = file->driver_priv;
	int ret;

	if (!(bo->flags & DRM_RTACCEL_BO_SHAREABLE)) {
		bo->owner = drm_gpuvm_resv_obj(&client->vm->base);
		drm_gem_object_get(bo->owner);
		bo->base.resv = bo->owner->resv;
	}

	ret = drm_gem_handle_create(file, &bo->base, handle);
	drm_gem_object_put(&bo->base);
	return ret;
}

int rta_bo_create_ioctl(struct drm_device *drm, void *data, struct drm_file *file)
{
	struct rta_device *rta = to_rta_device(drm);
	struct drm_rtaccel_bo_create *args = data;
	struct rta_bo *bo;
	int ret;

	ret = rta_args_check_bo_create(args);
	if (ret)
		return ret;

	/* A reset can take VRAM away between its clearing and its first handle. */
	do {
		if (args->heap == DRM_RTACCEL_HEAP_VRAM)
			bo = rta_bo_create_vram(rta, PAGE_ALIGN(args->size));
		else
			bo = rta_bo_create_system(rta, PAGE_ALIGN(args->size));
		if (IS_ERR(bo))
			return PTR_ERR(bo);

		bo->flags = args->flags;
		args->size = bo->base.size;
		ret = rta_bo_publish(bo, file, &args->handle);
	} while (ret == -ESTALE);

	return ret;
}

int rta_bo_userptr_ioctl(struct drm_device *drm, void *data, struct drm_file *file)
{
	struct drm_rtaccel_bo_userptr *args = data;
	struct rta_bo *bo;
	int ret;

	ret = rta_args_check_bo_userptr(args);
	if (ret)
		return ret;

	if (to_rta_device(drm)->dma_reach != RTA_DMA_ANY)
		return -EOPNOTSUPP;

	bo = rta_bo_create_user(to_rta_device(drm), args);
	return IS_ERR(bo) ? PTR_ERR(bo) : rta_bo_publish(bo, file, &args->handle);
}

int rta_bo_info_ioctl(struct drm_device *drm, void *data, struct drm_file *file)
{
	struct drm_rtaccel_bo_info *args = data;
	struct drm_gem_object *obj;

	if (args->pad)
		return -EINVAL;

	obj = drm_gem_object_lookup(file, args->handle);
	if (!obj)
		return -ENOENT;

	args->size = obj->size;
	args->mmap_offset = drm_vma_node_offset_addr(&obj->vma_node);
	args->heap = to_rta_bo(obj)->heap;
	args->flags = to_rta_bo(obj)->flags;
	drm_gem_object_put(obj);
	return 0;
}
