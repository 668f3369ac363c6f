/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_SUBMIT_H
#define RTA_SUBMIT_H

struct drm_device;
struct drm_file;

int rta_submit_ioctl(struct drm_device *drm, void *data, struct drm_file *file);

#endif
