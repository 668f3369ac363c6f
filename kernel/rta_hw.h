/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_HW_H
#define RTA_HW_H

#include <linux/io.h>

#include <rtaccel/regs.h>

#include "rta_device.h"

/* What any register of a card that has been pulled out reads as. */
#define RTA_HW_GONE U32_MAX

/**
 * struct rta_hw_state - The registers that say what the card is doing
 * @control: %RTA_REG_CONTROL.
 * @status: %RTA_REG_STATUS.
 * @head: %RTA_REG_RING_HEAD.
 * @tail: %RTA_REG_RING_TAIL.
 */
struct rta_hw_state {
	u32 control;
	u32 status;
	u32 head;
	u32 tail;
};

static inline u32 rta_hw_read(struct rta_device *rta, u32 reg)
{
	return readl(rta->regs + reg);
}

static inline void rta_hw_write(struct rta_device *rta, u32 reg, u32 value)
{
	writel(value, rta->regs + reg);
}

int rta_hw_init(struct rta_device *rta);
int rta_hw_reset(struct rta_device *rta);
void rta_hw_stop_dma(struct rta_device *rta);
void rta_hw_start_ring(struct rta_device *rta, const struct rta_ring *ring);
u64 rta_hw_clock(struct rta_device *rta);
void rta_hw_read_state(struct rta_device *rta, struct rta_hw_state *state);
void rta_hw_print_state(const struct rta_hw_state *state, struct drm_printer *p);

#endif
