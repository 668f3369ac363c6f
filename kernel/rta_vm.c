// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * Address spaces.
 *
 * Binding is synchronous and does not wait for jobs. What keeps a buffer from
 * being freed under the card is its mapping alone, so the order of an unbind
 * matters: change the page tables, flush the TLB, and only then let go.
 */

#include <drm/drm_drv.h>
#include <drm/drm_file.h>
#include <drm/drm_print.h>

#include "rta_args.h"
#include "rta_bo.h"
#include "rta_client.h"
#include "rta_compat.h"
#include "rta_device.h"
#include "rta_trace.h"
#include "rta_vm.h"

#define RTA_GPUVA_READ_ONLY DRM_GPUVA_USERBITS

/**
 * struct rta_mapping - A range of a buffer at a device address
 * @base: The base object.
 * @link: In a list of &struct rta_bind while it is not in the tree.
 */
struct rta_mapping {
	struct drm_gpuva base;
	struct list_head link;
};

/**
 * struct rta_bind - One operation on its way through drm_gpuvm
 * @vm: The address space.
 * @vm_bo: The buffer to map, if any.
 * @flags: Of the new mapping.
 * @spare: Mappings allocated beforehand, so that no step can fail.
 * @removed: Mappings that are out of the tree but may still be in the TLB.
 */
struct rta_bind {
	struct rta_vm *vm;
	struct drm_gpuvm_bo *vm_bo;
	enum drm_gpuva_flags flags;
	struct list_head spare;
	struct list_head removed;
};

static struct rta_mapping *to_rta_mapping(struct drm_gpuva *va)
{
	return container_of(va, struct rta_mapping, base);
}

/*
 * Takes the reservation locks that guard both ends of a &struct drm_gpuvm_bo. They
 * are one lock unless the buffer is shareable. Unlike drm_exec, this cannot fail.
 */
static void rta_vm_lock_with(struct rta_vm *vm, struct drm_gem_object *obj,
			     struct ww_acquire_ctx *ctx)
{
	struct dma_resv *held = drm_gpuvm_resv(&vm->base), *wanted = obj->resv;

	ww_acquire_init(ctx, &reservation_ww_class);
	if (dma_resv_lock(held, ctx))
		dma_resv_lock_slow(held, ctx);

	while (held != wanted && dma_resv_lock(wanted, ctx)) {
		dma_resv_unlock(held);
		dma_resv_lock_slow(wanted, ctx);
		swap(held, wanted);
	}
}

static void rta_vm_unlock_with(struct rta_vm *vm, struct drm_gem_object *obj,
			       struct ww_acquire_ctx *ctx)
{
	if (drm_gpuvm_is_extobj(&vm->base, obj))
		dma_resv_unlock(obj->resv);
	dma_resv_unlock(drm_gpuvm_resv(&vm->base));
	ww_acquire_fini(ctx);
}

static struct drm_gpuvm_bo *rta_vm_bo_obtain(struct rta_vm *vm, struct rta_bo *bo)
{
	struct drm_gpuvm_bo *vm_bo;
	struct ww_acquire_ctx ctx;

	rta_vm_lock_with(vm, &bo->base, &ctx);
	vm_bo = drm_gpuvm_bo_obtain_locked(&vm->base, &bo->base);
	if (!IS_ERR(vm_bo))
		drm_gpuvm_bo_extobj_add(vm_bo);
	rta_vm_unlock_with(vm, &bo->base, &ctx);

	return vm_bo;
}

/* Drops the reference to @vm_bo that @va holds or, if @va is NULL, the caller's. */
static void rta_vm_bo_put(struct rta_vm *vm, struct drm_gpuvm_bo *vm_bo, struct drm_gpuva *va)
{
	struct drm_gem_object *obj = vm_bo->obj;
	struct ww_acquire_ctx ctx;

	/* The buffer must not be freed under these locks. */
	drm_gem_object_get(obj);
	rta_vm_lock_with(vm, obj, &ctx);
	if (va)
		drm_gpuva_unlink(va);
	else
		drm_gpuvm_bo_put(vm_bo);
	rta_vm_unlock_with(vm, obj, &ctx);
	drm_gem_object_put(obj);
}

static void rta_bind_insert(struct rta_bind *bind, struct drm_gpuva_op_map *op,
			    struct drm_gpuvm_bo *vm_bo, enum drm_gpuva_flags flags)
{
	struct rta_mapping *mapping = list_first_entry(&bind->spare, struct rta_mapping, link);

	list_del(&mapping->link);
	mapping->base.flags = flags;
	drm_gpuva_map(&bind->vm->base, &mapping->base, op);
	bind->vm->mapping_count++;

	dma_resv_lock(vm_bo->obj->resv, NULL);
	drm_gpuva_link(&mapping->base, vm_bo);
	dma_resv_unlock(vm_bo->obj->resv);
}

static void rta_bind_remove(struct rta_bind *bind, struct drm_gpuva *va)
{
	drm_gpuva_remove(va);
	bind->vm->mapping_count--;
	list_add(&to_rta_mapping(va)->link, &bind->removed);
}

static int rta_bind_step_map(struct drm_gpuva_op *op, void *priv)
{
	struct rta_bind *bind = priv;

	rta_bind_insert(bind, &op->map, bind->vm_bo, bind->flags);
	return 0;
}

static int rta_bind_step_remap(struct drm_gpuva_op *op, void *priv)
{
	struct drm_gpuva *va = op->remap.unmap->va;
	struct rta_bind *bind = priv;

	rta_bind_remove(bind, va);
	if (op->remap.prev)
		rta_bind_insert(bind, op->remap.prev, va->vm_bo, va->flags);
	if (op->remap.next)
		rta_bind_insert(bind, op->remap.next, va->vm_bo, va->flags);
	return 0;
}

static int rta_bind_step_unmap(struct drm_gpuva_op *op, void *priv)
{
	rta_bind_remove(priv, op->unmap.va);
	return 0;
}

static void rta_bind_init(struct rta_bind *bind, struct rta_vm *vm)
{
	*bind = (struct rta_bind){ .vm = vm };
	INIT_LIST_HEAD(&bind->spare);
	INIT_LIST_HEAD(&bind->removed);
}

/* Makes the card forget whatever @bind took away, and then frees that. */
static void rta_bind_fini(struct rta_bind *bind)
{
	struct rta_mapping *mapping, *next;
	struct rta_vm *vm = bind->vm;

	if (!list_empty(&bind->removed) || !list_empty(&vm->pt.retired))
		rta_engine_flush_tlb(vm->client);
	rta_pt_free_retired(&vm->pt);

	list_for_each_entry_safe(mapping, next, &bind->removed, link) {
		rta_vm_bo_put(vm, mapping->base.vm_bo, &mapping->base);
		kfree(mapping);
		cond_resched();
	}
	list_for_each_entry_safe(mapping, next, &bind->spare, link)
		kfree(mapping);
	if (bind->vm_bo)
		rta_vm_bo_put(vm, bind->vm_bo, NULL);
}

/* The mapping that a boundary at @address would cut in two, if any. */
static struct drm_gpuva *rta_vm_find_cut(struct rta_vm *vm, u64 address)
{
	struct drm_gpuva *va = drm_gpuva_find_first(&vm->base, address, 1);

	return va && va->va.addr < address ? va : NULL;
}

static int rta_bind_prepare(struct rta_bind *bind, const struct drm_rtaccel_bind_op *op,
			    struct rta_bo *bo)
{
	struct drm_gpuva *first = rta_vm_find_cut(bind->vm, op->address);
	struct drm_gpuva *last = rta_vm_find_cut(bind->vm, op->address + op->size);
	unsigned int growth = !!bo + (first && first == last);
	struct drm_gpuvm_bo *vm_bo;

	if (bind->vm->mapping_count + growth > RTA_MAX_MAPPINGS)
		return -ENOSPC;

	for (unsigned int needed = !!bo + !!first + !!last; needed; needed--) {
		struct rta_mapping *mapping = kzalloc(sizeof(*mapping), GFP_KERNEL_ACCOUNT);

		if (!mapping)
			return -ENOMEM;
		list_add(&mapping->link, &bind->spare);
	}

	if (!bo)
		return 0;

	vm_bo = rta_vm_bo_obtain(bind->vm, bo);
	if (IS_ERR(vm_bo))
		return PTR_ERR(vm_bo);

	bind->vm_bo = vm_bo;
	if (op->flags & DRM_RTACCEL_BIND_READ_ONLY)
		bind->flags = RTA_GPUVA_READ_ONLY;
	return 0;
}

static int rta_vm_apply(struct rta_vm *vm, const struct drm_rtaccel_bind_op *op, struct rta_bo *bo)
{
	const struct rta_pt_update update = {
		.address = op->address,
		.size = op->size,
		.backing = bo ? &bo->backing : NULL,
		.offset = op->offset,
		.writable = !(op->flags & DRM_RTACCEL_BIND_READ_ONLY),
	};
	const struct drm_gpuvm_map_req request = {
		.map.va = { .addr = op->address, .range = op->size },
		.map.gem = { .obj = bo ? &bo->base : NULL, .offset = op->offset },
	};
	struct rta_bind bind;
	int ret;

	guard(mutex)(&vm->lock);

	rta_bind_init(&bind, vm);
	ret = rta_bind_prepare(&bind, op, bo);
	if (!ret)
		ret = rta_pt_update(&vm->pt, &update);
	if (ret)
		goto out;

	/* The range has been checked and no step fails, so neither do these. */
	if (bo)
		drm_gpuvm_sm_map(&vm->base, &bind, &request);
	else
		drm_gpuvm_sm_unmap(&vm->base, &bind, op->address, op->size);
	trace_rta_bind(vm->client, op);
out:
	rta_bind_fini(&bind);
	return ret;
}

static int rta_vm_bind_one(struct rta_vm *vm, struct drm_file *file,
			   const struct drm_rtaccel_bind_op *op)
{
	struct drm_gem_object *obj = NULL;
	struct rta_bo *bo = NULL;
	int ret, idx;

	if (op->handle) {
		obj = drm_gem_object_lookup(file, op->handle);
		if (!obj)
			return -ENOENT;
		bo = to_rta_bo(obj);
	}

	ret = rta_args_check_bind_op(op, obj ? obj->size : 0);
	if (ret)
		goto out;

	/* GEM names on the primary node can carry any buffer to another file. */
	if (bo && bo->owner && bo->owner != drm_gpuvm_resv_obj(&vm->base)) {
		ret = -EPERM;
	} else if (bo && bo->flags & DRM_RTACCEL_BO_READ_ONLY &&
		   !(op->flags & DRM_RTACCEL_BIND_READ_ONLY)) {
		ret = -EACCES;
	} else if (!drm_dev_enter(vm->base.drm, &idx)) {
		ret = -ENODEV;
	} else {
		ret = rta_vm_apply(vm, op, bo);
		drm_dev_exit(idx);
	}
out:
	drm_gem_object_put(obj);
	return ret;
}

int rta_vm_bind_ioctl(struct drm_device *drm, void *data, struct drm_file *file)
{
	struct rta_client *client = file->driver_priv;
	struct drm_rtaccel_vm_bind *args = data;
	struct drm_rtaccel_bind_op *ops;
	int ret = 0;

	args->done = 0;
	if (args->flags)
		return -EINVAL;

	ops = rta_args_copy_array(&args->ops, sizeof(*ops), RTA_MAX_BIND_OPS);
	if (IS_ERR(ops))
		return PTR_ERR(ops);

	for (; args->done < args->ops.count; args->done++) {
		if (fatal_signal_pending(current))
			ret = -EINTR;
		else
			ret = rta_vm_bind_one(client->vm, file, &ops[args->done]);
		if (ret)
			break;
	}

	kvfree(ops);
	return ret;
}

/* Leaves only the root table, which a ring entry may still name. Cannot fail. */
void rta_vm_unmap_all(struct rta_vm *vm)
{
	const struct rta_pt_update everything = { .size = RTA_VA_END };
	struct drm_gpuva *va, *next;
	struct rta_bind bind;

	guard(mutex)(&vm->lock);

	rta_bind_init(&bind, vm);
	if (vm->pt.root)
		rta_pt_update(&vm->pt, &everything);
	drm_gpuvm_for_each_va_safe(va, next, &vm->base) {
		rta_bind_remove(&bind, va);
		cond_resched();
	}
	rta_bind_fini(&bind);
}

/* For when no job of the client can ever run again. */
void rta_vm_free_tables(struct rta_vm *vm)
{
	guard(mutex)(&vm->lock);
	rta_pt_fini(&vm->pt);
}

static void rta_vm_free(struct drm_gpuvm *gpuvm)
{
	struct rta_vm *vm = container_of(gpuvm, struct rta_vm, base);

	mutex_destroy(&vm->lock);
	kfree(vm);
}

static const struct drm_gpuvm_ops rta_vm_ops = {
	.vm_free = rta_vm_free,
	.sm_step_map = rta_bind_step_map,
	.sm_step_remap = rta_bind_step_remap,
	.sm_step_unmap = rta_bind_step_unmap,
};

struct rta_vm *rta_vm_create(struct rta_client *client)
{
	struct drm_device *drm = &client->rta->drm;
	struct drm_gem_object *resv_obj;
	struct rta_vm *vm;

	vm = kzalloc(sizeof(*vm), GFP_KERNEL_ACCOUNT);
	if (!vm)
		return NULL;

	resv_obj = drm_gpuvm_resv_object_alloc(drm);
	if (!resv_obj)
		goto err_free;

	if (rta_pt_init(&vm->pt, drm->dev, &rta_table_budget))
		goto err_put;

	vm->client = client;
	vm->root = RTA_PHYS_SYSTEM | vm->pt.root->dma;
	mutex_init(&vm->lock);
	drm_gpuvm_init(&vm->base, KBUILD_MODNAME, DRM_GPUVM_RESV_PROTECTED, drm, resv_obj,
		       RTA_VA_START, RTA_VA_END - RTA_VA_START, 0, 0, &rta_vm_ops);
	drm_gem_object_put(resv_obj);
	return vm;

err_put:
	drm_gem_object_put(resv_obj);
err_free:
	kfree(vm);
	return NULL;
}

void rta_vm_destroy(struct rta_vm *vm)
{
	rta_vm_free_tables(vm);
	drm_gpuvm_put(&vm->base);
}

static const char *rta_vm_memory_name(const struct rta_bo *bo)
{
	if (bo->flags & DRM_RTACCEL_BO_IMPORTED)
		return "import";
	if (bo->flags & DRM_RTACCEL_BO_USER)
		return "user";

	return bo->heap == DRM_RTACCEL_HEAP_VRAM ? "vram" : "system";
}

void rta_vm_print(struct rta_vm *vm, struct drm_printer *p)
{
	struct drm_gpuva *va;

	guard(mutex)(&vm->lock);

	drm_printf(p, "tables: %lu\n", vm->pt.tables);
	drm_printf(p, "large-pages: %lu\n", vm->pt.large_pages);
	drm_printf(p, "mappings: %u\n", vm->mapping_count);
	drm_gpuvm_for_each_va(va, &vm->base) {
		const struct rta_bo *bo = to_rta_bo(va->gem.obj);

		drm_printf(p, "  %012llx-%012llx %s %s offset %#llx extents %zu\n", va->va.addr,
			   va->va.addr + va->va.range,
			   va->flags & RTA_GPUVA_READ_ONLY ? "r-" : "rw", rta_vm_memory_name(bo),
			   va->gem.offset, bo->backing.count);
		cond_resched();
	}
}
