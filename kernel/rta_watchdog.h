/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_WATCHDOG_H
#define RTA_WATCHDOG_H

struct rta_device;
struct rta_engine;

int rta_watchdog_init(struct rta_device *rta);
void rta_watchdog_arm(struct rta_engine *engine);
unsigned int rta_watchdog_timeout_ms(void);

#endif
