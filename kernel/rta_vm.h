/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_VM_H
#define RTA_VM_H

#include <drm/drm_gpuvm.h>

#include "rta_pt.h"

struct drm_printer;
struct rta_client;

/**
 * struct rta_vm - A client's address space
 */
struct rta_vm {
	/** @base: The mappings. */
	struct drm_gpuvm base;

	/** @client: Whose jobs run in it. */
	struct rta_client *client;

	/** @root: Physical address of the root table, for ring entries. */
	u64 root;

	/**
	 * @lock: Guards the tree of mappings, @mapping_count and @pt. While it
	 * is held, every mapped buffer keeps its mapping's reference.
	 */
	struct mutex lock;

	/** @mapping_count: Number of mappings. */
	u32 mapping_count;

	/** @pt: The page tables. */
	struct rta_pt pt;
};

struct rta_vm *rta_vm_create(struct rta_client *client);
void rta_vm_unmap_all(struct rta_vm *vm);
void rta_vm_free_tables(struct rta_vm *vm);
void rta_vm_destroy(struct rta_vm *vm);
void rta_vm_print(struct rta_vm *vm, struct drm_printer *p);
int rta_vm_bind_ioctl(struct drm_device *drm, void *data, struct drm_file *file);

#endif
