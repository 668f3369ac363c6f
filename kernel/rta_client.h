/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_CLIENT_H
#define RTA_CLIENT_H

#include <linux/kref.h>
#include <linux/sched.h>
#include <linux/workqueue.h>

#include <drm/gpu_scheduler.h>
#include <drm/rtaccel_drm.h>

#include "rta_limits.h"
#include "rta_vm.h"

struct rta_device;

/**
 * struct rta_queue - Jobs that run in order
 * @entity: The scheduler's view.
 * @jobs: Number of those that have not finished.
 */
struct rta_queue {
	struct drm_sched_entity entity;
	atomic_t jobs;
};

/**
 * struct rta_client - An open file
 */
struct rta_client {
	/** @ref: Held by the file and by each job. */
	struct kref ref;

	/** @release_work: Frees it. */
	struct work_struct release_work;

	/** @rcu: Frees its own memory, last of all. */
	struct rcu_head rcu;

	/** @rta: The card. */
	struct rta_device *rta;

	/** @link: In &rta_device.clients. */
	struct list_head link;

	/** @id: As drm-client-id in fdinfo. */
	u64 id;

	/** @pid: The process that opened it. */
	pid_t pid;

	/** @comm: That process's name. */
	char comm[TASK_COMM_LEN];

	/** @vm: Its address space. */
	struct rta_vm *vm;

	/** @queues: Its queues. */
	struct rta_queue queues[RTA_QUEUE_COUNT];

	/** @fence_context: Of its jobs' &rta_job.fence. */
	u64 fence_context;

	/** @fence_seqno: The last one used there. Only the scheduler's work touches it. */
	u64 fence_seqno;

	/** @job_count: Jobs that it has submitted. Guarded by the reservation lock of @vm. */
	u64 job_count;

	/** @active: Its one job on the ring, or NULL. Guarded by &rta_engine.lock. */
	struct rta_job *active;

	/** @fault: Why it is lost, if it is. Guarded likewise. */
	struct drm_rtaccel_fault_info fault;

	/** @vram_epoch: &rta_engine.vram_epoch when it first had VRAM, or 0. Guarded likewise. */
	u64 vram_epoch;

	/** @revivals: &rta_engine.revivals when it was opened. */
	u64 revivals;

	/** @busy_ns: How long the card has run its jobs. Guarded likewise. */
	u64 busy_ns;

	/** @closed: The file is gone. Guarded likewise. */
	bool closed;
};

static inline struct rta_client *rta_client_get(struct rta_client *client)
{
	kref_get(&client->ref);
	return client;
}

void rta_client_put(struct rta_client *client);
int rta_client_open(struct drm_device *drm, struct drm_file *file);
void rta_client_postclose(struct drm_device *drm, struct drm_file *file);
void rta_client_free_tables_all(struct rta_device *rta);
void rta_client_print(struct rta_client *client, struct drm_printer *p);
void rta_client_show_fdinfo(struct drm_printer *p, struct drm_file *file);

#endif
