/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_ARGS_H
#define RTA_ARGS_H

#include <drm/rtaccel_drm.h>

int rta_args_check_array(const struct drm_rtaccel_array *array, size_t size, u32 max_count);
void *rta_args_copy_array(const struct drm_rtaccel_array *array, size_t size, u32 max_count);
int rta_args_check_bo_create(const struct drm_rtaccel_bo_create *args);
int rta_args_check_bo_userptr(const struct drm_rtaccel_bo_userptr *args);
int rta_args_check_bind_op(const struct drm_rtaccel_bind_op *op, u64 bo_size);
int rta_args_check_stream(const struct drm_rtaccel_stream *stream);

#endif
