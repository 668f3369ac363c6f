/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_ENGINE_H
#define RTA_ENGINE_H

#include <linux/spinlock.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include <drm/rtaccel_drm.h>

#include "rta_ring.h"

struct drm_printer;
struct rta_client;
struct rta_device;
struct rta_job;

/**
 * enum rta_engine_state - What becomes of a new job
 * @RTA_ENGINE_STOPPED: It waits for a reset or a suspend to end.
 * @RTA_ENGINE_RUNNING: It goes on the ring.
 * @RTA_ENGINE_DEAD: It is dropped. The registers and the ring may be gone.
 */
enum rta_engine_state {
	RTA_ENGINE_STOPPED,
	RTA_ENGINE_RUNNING,
	RTA_ENGINE_DEAD,
};

/**
 * struct rta_engine - The command processor, and the jobs that it has been given
 */
struct rta_engine {
	/** @lock: Guards the rest, and the registers that control the ring. */
	spinlock_t lock;

	/** @state: Whether the card takes jobs. */
	enum rta_engine_state state;

	/** @unreachable: A PCI reset or error keeps the CPU away from the card's BARs. */
	bool unreachable;

	/** @disconnected: When @unreachable was set, in jiffies. */
	unsigned long disconnected;

	/** @vram_epoch: Starts at 1, and goes up whenever the contents of VRAM are lost. */
	u64 vram_epoch;

	/** @revivals: Times that a PCI reset has brought the card back from being dead. */
	u64 revivals;

	/** @ring: Holds the unfinished streams of @jobs. */
	struct rta_ring ring;

	/** @jobs: Each &struct rta_job, in the order that they run. */
	struct list_head jobs;

	/** @waiters: Woken when @jobs becomes empty, or a PCI reset ends either way. */
	wait_queue_head_t waiters;

	/** @started: When the first job began, or was told to stop, in jiffies. */
	unsigned long started;

	/** @alive: When the card last showed that it works, in jiffies. */
	unsigned long alive;

	/** @on_probation: It has finished nothing since it was reset for a fault. */
	bool on_probation;

	/** @watchdog: Runs now and then while there are jobs. */
	struct delayed_work watchdog;

	/** @watchdog_wq: For @watchdog, which reclaim may be waiting for. */
	struct workqueue_struct *watchdog_wq;

	/** @stats: Counts since the driver was bound, for debugfs. */
	struct {
		/** @stats.jobs: Jobs that have left the ring. */
		u64 jobs;

		/** @stats.polled: Times that the watchdog beat the interrupt. */
		u64 polled;

		/** @stats.timeouts: Jobs that ran for too long. */
		u64 timeouts;

		/** @stats.resets: Resets to recover from a fault of the card. */
		u64 resets;
	} stats;
};

int rta_engine_init(struct rta_device *rta);
void rta_engine_start(struct rta_device *rta);
int rta_engine_stop(struct rta_device *rta);
void rta_engine_kill(struct rta_device *rta);
void rta_engine_shut_down(struct rta_device *rta);
void rta_engine_wait_idle(struct rta_device *rta);
bool rta_engine_is_running(struct rta_device *rta);
void rta_engine_print(struct rta_device *rta, struct drm_printer *p);

void rta_engine_open_client(struct rta_client *client);
void rta_engine_submit(struct rta_job *job);
struct dma_fence *rta_engine_active_fence(struct rta_client *client);
void rta_engine_flush_tlb(struct rta_client *client);
void rta_engine_close_client(struct rta_client *client);
struct drm_rtaccel_fault_info rta_engine_fault(struct rta_client *client);
u64 rta_engine_busy_ns(struct rta_client *client);

void rta_engine_disconnect(struct rta_device *rta);
int rta_engine_reconnect(struct rta_device *rta);
bool rta_engine_is_reachable(struct rta_device *rta);
bool rta_engine_is_recovering(struct rta_device *rta);
int rta_engine_wait_reachable(struct rta_device *rta);
u64 rta_engine_vram_epoch(struct rta_device *rta);
int rta_engine_use_vram(struct rta_client *client, u64 epoch);

/* For the watchdog, which holds the lock. */
struct rta_job *rta_engine_first_job(struct rta_engine *engine);
bool rta_engine_retire(struct rta_device *rta);
void rta_engine_cancel(struct rta_job *job, int error, enum drm_rtaccel_fault_cause cause);

#endif
