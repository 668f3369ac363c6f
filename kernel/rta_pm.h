/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_PM_H
#define RTA_PM_H

#include <linux/pm.h>

extern const struct dev_pm_ops rta_pm_ops;

#endif
