// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * The CPU's view of our own buffers. Pages are inserted when they are touched,
 * so that removing the card can take VRAM away from under a mapping.
 */

#include <drm/drm_drv.h>

#include "rta_bo.h"
#include "rta_device.h"
#include "rta_mmap.h"

/* A fault costs far more than a page-table entry, and buffers are used whole. */
#define RTA_FAULT_AROUND_PAGES 32

static unsigned long rta_mmap_pfn(struct rta_bo *bo, pgoff_t page)
{
	struct rta_vram *vram = &to_rta_device(bo->base.dev)->vram;

	if (bo->heap == DRM_RTACCEL_HEAP_SYSTEM)
		return page_to_pfn(bo->shmem.pages[page]);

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
	struct page *page = READ_ONCE(bo->vram.dummy);

	if (!page) {
		page = alloc_page(GFP_KERNEL_ACCOUNT | __GFP_ZERO);
		if (!page)
			return VM_FAULT_OOM;

		if (cmpxchg(&bo->vram.dummy, NULL, page)) {
			__free_page(page);
			page = bo->vram.dummy;
		}
	}

	return vmf_insert_pfn(vmf->vma, vmf->address, page_to_pfn(page));
}

static vm_fault_t rta_mmap_fault(struct vm_fault *vmf)
{
	struct rta_bo *bo = to_rta_bo(vmf->vma->vm_private_data);
	pgoff_t page = vmf->pgoff - drm_vma_node_start(&bo->base.vma_node);
	vm_fault_t ret;
	int idx;

	if (page >= PFN_DOWN(bo->base.size))
		return VM_FAULT_SIGBUS;

	if (bo->heap == DRM_RTACCEL_HEAP_SYSTEM)
		return rta_mmap_insert(vmf, bo, page);

	if (!drm_dev_enter(bo->base.dev, &idx))
		return rta_mmap_insert_dummy(vmf, bo);

	ret = rta_mmap_insert(vmf, bo, page);
	drm_dev_exit(idx);
	return ret;
}

const struct vm_operations_struct rta_mmap_vm_ops = {
	.fault = rta_mmap_fault,
	.open = drm_gem_vm_open,
	.close = drm_gem_vm_close,
};

int rta_mmap(struct drm_gem_object *obj, struct vm_area_struct *vma)
{
	if (is_cow_mapping(vma->vm_flags))
		return -EINVAL;

	vm_flags_set(vma, VM_IO | VM_PFNMAP | VM_DONTEXPAND | VM_DONTDUMP);
	vma->vm_page_prot = vm_get_page_prot(vma->vm_flags);
	if (to_rta_bo(obj)->heap == DRM_RTACCEL_HEAP_VRAM)
		vma->vm_page_prot = pgprot_decrypted(pgprot_writecombine(vma->vm_page_prot));

	return 0;
}
