/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_DEBUGFS_H
#define RTA_DEBUGFS_H

struct rta_device;

#ifdef CONFIG_DEBUG_FS
void rta_debugfs_init(struct rta_device *rta);
#else
static inline void rta_debugfs_init(struct rta_device *rta)
{
}
#endif

#endif
