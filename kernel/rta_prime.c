// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * Sharing buffers as dma-bufs.
 *
 * An import does not use &drm_gem_object.import_attach. DRM expects that to
 * last as long as the object, but the attachment holds a DMA mapping, which has
 * to go when the card does.
 */

#include <linux/dma-buf.h>
#include <linux/module.h>

#include <drm/drm_drv.h>
#include <drm/drm_prime.h>

#include "rta_bo.h"
#include "rta_compat.h"
#include "rta_device.h"
#include "rta_limits.h"
#include "rta_prime.h"

MODULE_IMPORT_NS("DMA_BUF");

static int rta_prime_map_attach(struct dma_buf *dmabuf, struct dma_buf_attachment *attachment)
{
	const struct rta_bo *bo = to_rta_bo(dmabuf->priv);

	/* Another device could only reach VRAM peer to peer, and both kinds go with the card. */
	if (bo->heap == DRM_RTACCEL_HEAP_VRAM || bo->dma_allocated)
		return -EOPNOTSUPP;

	return drm_gem_map_attach(dmabuf, attachment);
}

static const struct dma_buf_ops rta_dmabuf_ops = {
	.attach = rta_prime_map_attach,
	.detach = drm_gem_map_detach,
	.map_dma_buf = drm_gem_map_dma_buf,
	.unmap_dma_buf = drm_gem_unmap_dma_buf,
	.release = drm_gem_dmabuf_release,
	.mmap = drm_gem_dmabuf_mmap,
	.vmap = drm_gem_dmabuf_vmap,
	.vunmap = drm_gem_dmabuf_vunmap,
};

struct dma_buf *rta_prime_export(struct drm_gem_object *obj, int flags)
{
	struct rta_bo *bo = to_rta_bo(obj);
	DEFINE_DMA_BUF_EXPORT_INFO(info);

	if (!(bo->flags & DRM_RTACCEL_BO_SHAREABLE))
		return ERR_PTR(-EPERM);

	if (bo->import.dmabuf) {
		get_dma_buf(bo->import.dmabuf);
		return bo->import.dmabuf;
	}

	info.ops = &rta_dmabuf_ops;
	info.size = obj->size;
	info.flags = flags;
	info.priv = obj;
	info.resv = obj->resv;
	return drm_gem_dmabuf_export(obj->dev, &info);
}

struct drm_gem_object *rta_prime_import(struct drm_device *drm, struct dma_buf *dmabuf)
{
	struct drm_gem_object *obj = dmabuf->priv;
	struct rta_bo *bo;
	int idx;

	if (dmabuf->ops == &rta_dmabuf_ops && obj->dev == drm) {
		drm_gem_object_get(obj);
		return obj;
	}

	if (to_rta_device(drm)->dma_reach != RTA_DMA_ANY)
		return ERR_PTR(-EOPNOTSUPP);
	if (!dmabuf->size || !PAGE_ALIGNED(dmabuf->size))
		return ERR_PTR(-EINVAL);
	if (dmabuf->size > RTA_MAX_BO_SIZE)
		return ERR_PTR(-E2BIG);

	if (!drm_dev_enter(drm, &idx))
		return ERR_PTR(-ENODEV);
	bo = rta_bo_create_import(to_rta_device(drm), dmabuf);
	drm_dev_exit(idx);

	return IS_ERR(bo) ? ERR_CAST(bo) : &bo->base;
}

/* Pins the buffer. rta_prime_detach() also cleans up after a failure. */
int rta_prime_attach(struct rta_bo *bo)
{
	struct dma_buf_attachment *attachment;
	struct sg_table *sgt;

	attachment = dma_buf_attach(bo->import.dmabuf, bo->base.dev->dev);
	if (IS_ERR(attachment))
		return PTR_ERR(attachment);
	bo->import.attachment = attachment;

	sgt = dma_buf_map_attachment_unlocked(attachment, DMA_BIDIRECTIONAL);
	if (IS_ERR(sgt))
		return PTR_ERR(sgt);
	bo->import.sgt = sgt;

	return rta_backing_init_sgt(&bo->backing, sgt, bo->base.size);
}

void rta_prime_detach(struct rta_bo *bo)
{
	if (bo->import.sgt)
		dma_buf_unmap_attachment_unlocked(bo->import.attachment, bo->import.sgt,
						  DMA_BIDIRECTIONAL);
	if (bo->import.attachment)
		dma_buf_detach(bo->import.dmabuf, bo->import.attachment);

	bo->import.sgt = NULL;
	bo->import.attachment = NULL;
}

/* Hands the mapping over to the exporter. It then holds the dma-buf, and not @obj. */
int rta_prime_mmap(struct drm_gem_object *obj, struct vm_area_struct *vma)
{
	int ret;

	vma->vm_private_data = NULL;
	ret = dma_buf_mmap(to_rta_bo(obj)->import.dmabuf, vma, 0);
	if (ret)
		return ret;

	/* Not every exporter sets this, and DRM insists on it. */
	vm_flags_set(vma, VM_DONTEXPAND);
	drm_gem_object_put(obj);
	return 0;
}
