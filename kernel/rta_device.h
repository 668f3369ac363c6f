/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

/*
 * Locks, outermost first:
 *
 *   rta_device.clients_lock
 *     rta_vm.lock
 *       rta_device.bos_lock
 *         reservation objects
 *           rta_bo.gpuva_lock
 *         rta_vram.lock
 *   rta_engine.lock, then a fence's own lock
 *
 * Only the last two are taken on the way to signalling a fence.
 */

#ifndef RTA_DEVICE_H
#define RTA_DEVICE_H

#include <linux/list.h>
#include <linux/mutex.h>

#include <drm/drm_device.h>

#include "rta_budget.h"
#include "rta_engine.h"
#include "rta_vram.h"

/**
 * struct rta_device - A card
 *
 * It outlives the card for as long as a file or a dma-buf is open.
 */
struct rta_device {
	/** @drm: The base object. */
	struct drm_device drm;

	/** @regs: The register BAR. */
	void __iomem *regs;

	/** @cores: Number of shader cores. */
	u32 cores;

	/** @vram: The card's memory. */
	struct rta_vram vram;

	/** @engine: The jobs that the card has been given. */
	struct rta_engine engine;

	/** @sched: The jobs that it has yet to be given. */
	struct rta_sched *sched;

	/** @coredump: The record of a hang, on its way to devcoredump. */
	struct rta_coredump *coredump;

	/** @clients_lock: Guards @clients. */
	struct mutex clients_lock;

	/** @clients: Every &struct rta_client, closed ones with jobs left too. */
	struct list_head clients;

	/** @bos_lock: Guards @bos, and their DMA mappings and saved contents. */
	struct mutex bos_lock;

	/** @bos: Every &struct rta_bo. */
	struct list_head bos;
};

static inline struct rta_device *to_rta_device(struct drm_device *drm)
{
	return container_of(drm, struct rta_device, drm);
}

/* All cards draw on the same system memory, so they share these. */
extern struct rta_budget rta_buffer_budget;
extern struct rta_budget rta_table_budget;

/* For clean-up that must not run where a fence is being signalled. */
extern struct workqueue_struct *rta_cleanup_wq;

#endif
