/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_PRIME_H
#define RTA_PRIME_H

struct dma_buf;
struct drm_device;
struct drm_gem_object;
struct rta_bo;
struct vm_area_struct;

struct dma_buf *rta_prime_export(struct drm_gem_object *obj, int flags);
struct drm_gem_object *rta_prime_import(struct drm_device *drm, struct dma_buf *dmabuf);
int rta_prime_attach(struct rta_bo *bo);
void rta_prime_detach(struct rta_bo *bo);
int rta_prime_mmap(struct drm_gem_object *obj, struct vm_area_struct *vma);

#endif
