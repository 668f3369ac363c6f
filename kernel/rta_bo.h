/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_BO_H
#define RTA_BO_H

#include <drm/drm_gem_shmem_helper.h>
#include <drm/rtaccel_drm.h>

#include "rta_backing.h"
#include "rta_dma.h"
#include "rta_user.h"

struct rta_device;

/**
 * struct rta_bo - A buffer: in VRAM, in system memory, a process's own, or another device's
 *
 * Its memory is allocated with it and never moves.
 */
struct rta_bo {
	union {
		/** @base: The base object. */
		struct drm_gem_object base;

		/** @shmem: The same, of a buffer in system memory. */
		struct drm_gem_shmem_object shmem;
	};

	/** @heap: Where it lives. */
	enum drm_rtaccel_heap heap;

	/** @flags: A mask of &enum drm_rtaccel_bo_flags. */
	u32 flags;

	/** @backing: Where the card finds it. */
	struct rta_backing backing;

	/**
	 * @owner: Unless it is shareable, the reservation object of the one
	 * address space that may map it. Sharing that makes it free to submit.
	 */
	struct drm_gem_object *owner;

	/** @link: In &rta_device.bos. */
	struct list_head link;

	/** @vram: Of a buffer in VRAM. */
	struct {
		/** @vram.blocks: Its blocks in the allocator. */
		struct list_head blocks;

		/** @vram.epoch: &rta_engine.vram_epoch when it was cleared. */
		u64 epoch;

		/** @vram.copy: The pages that hold its contents while the card sleeps, or NULL. */
		struct page **copy;
	} vram;

	/** @dma_allocated: It is in system memory, from the DMA allocator and not from shmem. */
	bool dma_allocated;

	/** @dma: The memory of such a buffer, until the card is removed. */
	struct rta_dma_pages dma;

	/** @dummy: What the CPU sees of memory that has gone with the card. */
	struct page *dummy;

	/** @import: Of another device's buffer. */
	struct {
		/** @import.dmabuf: The buffer. */
		struct dma_buf *dmabuf;

		/** @import.attachment: The card's; NULL once that is gone. */
		struct dma_buf_attachment *attachment;

		/** @import.sgt: The mapping of @import.attachment. */
		struct sg_table *sgt;
	} import;

	/** @user: Of a buffer that is made of a process's pages. */
	struct rta_user_pages user;
};

static inline struct rta_bo *to_rta_bo(struct drm_gem_object *obj)
{
	return container_of(obj, struct rta_bo, base);
}

struct drm_gem_object *rta_bo_alloc_object(struct drm_device *drm, size_t size);
struct rta_bo *rta_bo_create_import(struct rta_device *rta, struct dma_buf *dmabuf);
void rta_bo_unmap_dma_all(struct rta_device *rta);
int rta_bo_create_ioctl(struct drm_device *drm, void *data, struct drm_file *file);
int rta_bo_userptr_ioctl(struct drm_device *drm, void *data, struct drm_file *file);
int rta_bo_info_ioctl(struct drm_device *drm, void *data, struct drm_file *file);

#endif
