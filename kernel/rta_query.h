/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_QUERY_H
#define RTA_QUERY_H

struct drm_device;
struct drm_file;

int rta_query_ioctl(struct drm_device *drm, void *data, struct drm_file *file);

#endif
