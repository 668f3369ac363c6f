/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_PM_H
#define RTA_PM_H

#include <linux/pm.h>

struct rta_bo;
struct rta_device;

extern const struct dev_pm_ops rta_pm_ops;

void rta_pm_init(struct rta_device *rta);
void rta_pm_fini(struct rta_device *rta);

int rta_pm_get(struct rta_device *rta);
void rta_pm_put(struct rta_device *rta);
int rta_pm_enter(struct rta_device *rta, int *idx);
void rta_pm_exit(struct rta_device *rta, int idx);

void rta_pm_add_bo(struct rta_device *rta, struct rta_bo *bo);
void rta_pm_free_copy(struct rta_bo *bo);

#endif
