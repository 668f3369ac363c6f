/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_COREDUMP_H
#define RTA_COREDUMP_H

struct rta_device;
struct rta_job;

int rta_coredump_init(struct rta_device *rta);
void rta_coredump_capture(const struct rta_job *job, const char *reason);

#endif
