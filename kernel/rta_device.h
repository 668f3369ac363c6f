/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

/*
 * Locks, outermost first:
 *
 *   rta_device.bars_lock, or rta_device.clients_lock
 *     rta_vm.lock
 *       rta_device.bos_lock
 *         reservation objects
 *         rta_vram.lock
 *   rta_engine.lock, then a fence's own lock
 *
 * Only the last two are taken on the way to signalling a fence. Freeing a buffer
 * takes bos_lock and the locks below it, so nobody who holds one of those may
 * drop a buffer's last reference.
 */

#ifndef RTA_DEVICE_H
#define RTA_DEVICE_H

#include <linux/list.h>
#include <linux/mutex.h>
#include <linux/notifier.h>
#include <linux/rwsem.h>

#include <drm/drm_device.h>

#include "rta_budget.h"
#include "rta_dma.h"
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

	/** @bars_lock: Read-held from rta_pm_enter() to rta_pm_exit(), so that a reset can wait. */
	struct rw_semaphore bars_lock;

	/** @dma_reach: Which system memory the card sees as the CPU does. */
	enum rta_dma_reach dma_reach;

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

	/** @bos_lock: Guards @bos, their DMA mappings and copies, and @system_sleep. */
	struct mutex bos_lock;

	/** @bos: Every &struct rta_bo. */
	struct list_head bos;

	/** @system_sleep: The system is on its way to sleep or back, and keeps the card awake. */
	bool system_sleep;

	/** @pm_notifier: Sets and clears @system_sleep. */
	struct notifier_block pm_notifier;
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
