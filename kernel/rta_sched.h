/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_SCHED_H
#define RTA_SCHED_H

#include <linux/kref.h>

#include <drm/rtaccel_drm.h>

#include "rta_compat.h"

struct rta_client;
struct rta_device;

/**
 * struct rta_sched - A card's scheduler
 * @base: The base object.
 * @ref: Held by the card and by every fence. The scheduler's own fences point
 *	to @base, and a sync file can keep them long after the card has gone.
 */
struct rta_sched {
	struct drm_gpu_scheduler base;
	struct kref ref;
};

/**
 * struct rta_job - One submission
 *
 * From @link on, &rta_engine.lock guards the fields.
 */
struct rta_job {
	/** @base: The base object. */
	struct drm_sched_job base;

	/** @client: Who submitted it. */
	struct rta_client *client;

	/** @fence: Signals when the card is done with it. */
	struct dma_fence *fence;

	/** @id: Its number among its client's jobs, for traces. */
	u64 id;

	/** @queue: Index of its queue. */
	u32 queue;

	/** @stream_count: At least 1; a job with nothing to run has an empty stream. */
	u32 stream_count;

	/** @link: In &rta_engine.jobs. */
	struct list_head link;

	/** @position: Where @streams[0] is, or would be, on the ring. */
	u32 position;

	/** @streams_done: How many the card has finished. */
	u32 streams_done;

	/** @error: For @fence. Once it is set, no more of the job is run. */
	int error;

	/** @fault: What the client is told, if the cause is set. */
	struct drm_rtaccel_fault_info fault;

	/** @streams: A ring entry is made of each. */
	struct drm_rtaccel_stream streams[] __counted_by(stream_count);
};

int rta_sched_init(struct rta_device *rta);
struct rta_job *rta_job_create(struct rta_client *client, u32 queue,
			       const struct drm_rtaccel_stream *streams, u32 stream_count);
void rta_job_discard(struct rta_job *job);
void rta_job_signal(struct rta_job *job);

#endif
