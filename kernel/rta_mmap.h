/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_MMAP_H
#define RTA_MMAP_H

#include <linux/mm.h>

struct drm_gem_object;

extern const struct vm_operations_struct rta_mmap_vm_ops;

int rta_mmap(struct drm_gem_object *obj, struct vm_area_struct *vma);

#endif
