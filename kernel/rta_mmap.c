// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * The CPU's view of our own buffers. Pages are inserted when they are touched, so
 * that VRAM can be taken away from under a mapping: for a while when the card
 * sleeps or is reset, and for good when it is removed.
 */

#include <linux/highmem.h>
#include <linux/pagemap.h>

#include <drm/drm_drv.h>

#include "rta_bo.h"
#include "rta_compat.h"
#include "rta_device.h"
#include "rta_mmap.h"
#include "rta_pm.h"

/* A fault costs far more than a page-table entry, and buffers are used whole. */
#define RTA_FAULT_AROUND_PAGES 32

/* Keeps the buffer's memory in place until rta_mmap_exit(). -ENODEV if it went with the card. */
static int rta_mmap_enter(struct rta_bo *bo, int *idx)
{
	if (bo->heap == DRM_RTACCEL_HEAP_VRAM)
		return rta_pm_enter(to_rta_device(bo->base.dev), idx);

	return !bo->dma_allocated || drm_dev_enter(bo->base.dev, idx) ? 0 : -ENODEV;
}

static void rta_mmap_exit(struct rta_bo *bo, int idx)
{
	if (bo->heap == DRM_RTACCEL_HEAP_VRAM)
		rta_pm_exit(to_rta_device(bo->base.dev), idx);
	else if (bo->dma_allocated)
		drm_dev_exit(idx);
}

static struct page *rta_mmap_system_page(struct rta_bo *bo, pgoff_t page)
{
	return bo->dma_allocated ? bo->dma.pages[page] : bo->shmem.pages[page];
}

static unsigned long rta_mmap_pfn(struct rta_bo *bo, pgoff_t page)
{
	struct rta_vram *vram = &to_rta_device(bo->base.dev)->vram;

	if (bo->heap == DRM_RTACCEL_HEAP_SYSTEM)
		return page_to_pfn(rta_mmap_system_page(bo, page));

	return PHYS_PFN(vram->base + rta_backing_phys(&bo->backing, PFN_PHYS(page)));
}

static vm_fault_t rta_mmap_insert(struct vm_fault *vmf, struct rta_bo *bo, pgoff_t page)
{
	unsigned long count = min3((unsigned long)RTA_FAULT_AROUND_PAGES,
				   PFN_DOWN(vmf->vma->vm_end - vmf->address),
				   PFN_DOWN(bo->base.size) - page);

	for (unsigned long i = 0; i < count; i++) {
		vm_fault_t ret = vmf_insert_pfn(vmf->vma, vmf->address + i * PAGE_SIZE,
						rta_mmap_pfn(bo, page + i));

		if (ret & VM_FAULT_ERROR)
			return i ? VM_FAULT_NOPAGE : ret;
	}

	return VM_FAULT_NOPAGE;
}

/* DRM's rules for hot-unplug forbid SIGBUS. One page stands in for the whole buffer. */
static vm_fault_t rta_mmap_insert_dummy(struct vm_fault *vmf, struct rta_bo *bo)
{
	struct page *page = READ_ONCE(bo->dummy);

	if (!page) {
		page = alloc_page(GFP_KERNEL_ACCOUNT | __GFP_ZERO);
		if (!page)
			return VM_FAULT_OOM;

		if (cmpxchg(&bo->dummy, NULL, page)) {
			__free_page(page);
			page = bo->dummy;
		}
	}

	return vmf_insert_pfn(vmf->vma, vmf->address, page_to_pfn(page));
}

static vm_fault_t rta_mmap_fault(struct vm_fault *vmf)
{
	struct rta_bo *bo = to_rta_bo(vmf->vma->vm_private_data);
	pgoff_t page = vmf->pgoff - drm_vma_node_start(&bo->base.vma_node);
	int err, idx = 0;
	vm_fault_t ret;

	if (page >= PFN_DOWN(bo->base.size))
		return VM_FAULT_SIGBUS;

	err = rta_mmap_enter(bo, &idx);
	if (err == -ENODEV)
		return rta_mmap_insert_dummy(vmf, bo);

	/* The process has been killed, so this signal never reaches it. */
	if (err)
		return VM_FAULT_SIGBUS;

	ret = rta_mmap_insert(vmf, bo, page);
	rta_mmap_exit(bo, idx);
	return ret;
}

/* For ptrace() and /proc/PID/mem. This does one page at most, and is called again for the rest. */
static int rta_mmap_access(struct vm_area_struct *vma, unsigned long address, void *data,
			   int length, int write)
{
	struct rta_bo *bo = to_rta_bo(vma->vm_private_data);
	struct rta_vram *vram = &to_rta_device(bo->base.dev)->vram;
	pgoff_t page = linear_page_index(vma, address) - drm_vma_node_start(&bo->base.vma_node);
	size_t skip = offset_in_page(address), size = min_t(size_t, length, PAGE_SIZE - skip);
	int ret, idx = 0;

	if (page >= PFN_DOWN(bo->base.size))
		return -EIO;

	/* A debugger's forced write is meant for a private copy, and there is none. */
	if (write && !(vma->vm_flags & VM_WRITE))
		return -EACCES;

	ret = rta_mmap_enter(bo, &idx);
	if (ret)
		return ret;

	if (bo->heap == DRM_RTACCEL_HEAP_VRAM && write)
		rta_vram_write(vram, &bo->backing, PFN_PHYS(page) + skip, data, size);
	else if (bo->heap == DRM_RTACCEL_HEAP_VRAM)
		rta_vram_read(vram, &bo->backing, PFN_PHYS(page) + skip, data, size);
	else if (write)
		memcpy_to_page(rta_mmap_system_page(bo, page), skip, data, size);
	else
		memcpy_from_page(data, rta_mmap_system_page(bo, page), skip, size);

	rta_mmap_exit(bo, idx);
	return size;
}

const struct vm_operations_struct rta_mmap_vm_ops = {
	.fault = rta_mmap_fault,
	.access = rta_mmap_access,
	.open = drm_gem_vm_open,
	.close = drm_gem_vm_close,
};

int rta_mmap(struct drm_gem_object *obj, struct vm_area_struct *vma)
{
	if (vma_is_cow_mapping(vma))
		return -EINVAL;

	vm_flags_set(vma, VM_IO | VM_PFNMAP | VM_DONTEXPAND | VM_DONTDUMP);
	vma->vm_page_prot = vm_get_page_prot(vma->vm_flags);
	if (to_rta_bo(obj)->heap == DRM_RTACCEL_HEAP_VRAM)
		vma->vm_page_prot = pgprot_decrypted(pgprot_writecombine(vma->vm_page_prot));

	return 0;
}
