// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * Jobs, their fences, and the scheduler that feeds them to the ring.
 *
 * A client has at most one job on the ring. The ring is then a round robin over
 * the clients, however much each has queued, and a job that faults has no
 * successor that the card could start before we have dropped it.
 *
 * The scheduler's time-out is off. Its timer restarts whenever a job is run, so
 * other submissions could keep a hung job alive; rta_watchdog.c times jobs.
 */

#include <linux/module.h>

#include <drm/drm_managed.h>

#include "rta_client.h"
#include "rta_device.h"
#include "rta_pm.h"
#include "rta_sched.h"
#include "rta_trace.h"

/**
 * struct rta_fence - The card's part of a job's fence
 */
struct rta_fence {
	/** @base: The base object. First, for dma_fence_free(). */
	struct dma_fence base;

	/** @lock: Guards @base. */
	spinlock_t lock;

	/** @sched: Kept alive, as is the module, for the fences that have this as parent. */
	struct rta_sched *sched;
};

static struct rta_fence *to_rta_fence(struct dma_fence *fence)
{
	return container_of(fence, struct rta_fence, base);
}

static struct rta_job *to_rta_job(struct drm_sched_job *job)
{
	return container_of(job, struct rta_job, base);
}

static void rta_sched_release(struct kref *ref)
{
	kfree(container_of(ref, struct rta_sched, ref));
}

static const char *rta_fence_get_name(struct dma_fence *fence)
{
	return KBUILD_MODNAME;
}

static void rta_fence_release(struct dma_fence *fence)
{
	kref_put(&to_rta_fence(fence)->sched->ref, rta_sched_release);
	dma_fence_free(fence);
	module_put(THIS_MODULE);
}

static const struct dma_fence_ops rta_fence_ops = { .get_driver_name = rta_fence_get_name,
						    .get_timeline_name = rta_fence_get_name,
						    .release = rta_fence_release,
						    RTA_COMPAT_FENCE_OPS };

/* The fence is allocated now, but has no place in its timeline until the job runs. */
static struct dma_fence *rta_fence_alloc(struct rta_sched *sched)
{
	struct rta_fence *fence = kzalloc(sizeof(*fence), GFP_KERNEL_ACCOUNT);

	if (!fence)
		return NULL;

	spin_lock_init(&fence->lock);
	fence->sched = sched;
	kref_get(&sched->ref);
	__module_get(THIS_MODULE);
	return &fence->base;
}

/*
 * Takes a place on the queue, which the job keeps until it is signalled or
 * discarded. It keeps the card awake until it is freed.
 */
struct rta_job *rta_job_create(struct rta_client *client, u32 queue,
			       const struct drm_rtaccel_stream *streams, u32 stream_count)
{
	/* Even an empty job goes through the ring, to finish after those before it. */
	u32 entries = max(stream_count, 1U);
	struct rta_job *job;
	int ret;

	if (!atomic_add_unless(&client->queues[queue].jobs, 1, RTA_MAX_QUEUED_JOBS))
		return ERR_PTR(-EBUSY);

	ret = rta_pm_get(client->rta);
	if (ret)
		goto err_dequeue;

	ret = -ENOMEM;
	job = kzalloc(struct_size(job, streams, entries), GFP_KERNEL_ACCOUNT);
	if (!job)
		goto err_put;

	job->fence = rta_fence_alloc(client->rta->sched);
	if (!job->fence)
		goto err_free;

	ret = drm_sched_job_init(&job->base, &client->queues[queue].entity, entries, client,
				 client->id);
	if (ret)
		goto err_release_fence;

	job->client = rta_client_get(client);
	job->queue = queue;
	job->fault.queue = queue;
	job->stream_count = entries;
	for (u32 i = 0; i < stream_count; i++)
		job->streams[i] = streams[i];
	return job;

err_release_fence:
	rta_fence_release(job->fence);
err_free:
	kfree(job);
err_put:
	rta_pm_put(client->rta);
err_dequeue:
	atomic_dec(&client->queues[queue].jobs);
	return ERR_PTR(ret);
}

/* Frees a job that was never pushed to the scheduler. */
void rta_job_discard(struct rta_job *job)
{
	atomic_dec(&job->client->queues[job->queue].jobs);
	drm_sched_job_cleanup(&job->base);
	rta_pm_put(job->client->rta);
	rta_client_put(job->client);
	rta_fence_release(job->fence);
	kfree(job);
}

/* The scheduler may free @job before this returns. */
void rta_job_signal(struct rta_job *job)
{
	struct dma_fence *fence = dma_fence_get(job->fence);

	trace_rta_job_done(job);
	atomic_dec(&job->client->queues[job->queue].jobs);
	if (job->error)
		dma_fence_set_error(fence, job->error);
	dma_fence_signal(fence);
	dma_fence_put(fence);
}

static struct dma_fence *rta_sched_prepare_job(struct drm_sched_job *base,
					       struct drm_sched_entity *entity)
{
	return rta_engine_active_fence(to_rta_job(base)->client);
}

static struct dma_fence *rta_sched_run_job(struct drm_sched_job *base)
{
	struct rta_job *job = to_rta_job(base);
	struct rta_client *client = job->client;
	bool cookie = dma_fence_begin_signalling();

	dma_fence_init64(job->fence, &rta_fence_ops, &to_rta_fence(job->fence)->lock,
			 client->fence_context, ++client->fence_seqno);
	rta_engine_submit(job);
	dma_fence_end_signalling(cookie);

	return dma_fence_get(job->fence);
}

static void rta_sched_free_job(struct drm_sched_job *base)
{
	struct rta_job *job = to_rta_job(base);

	drm_sched_job_cleanup(base);
	rta_pm_put(job->client->rta);
	rta_client_put(job->client);
	dma_fence_put(job->fence);
	kfree(job);
}

static const struct drm_sched_backend_ops rta_sched_ops = {
	.prepare_job = rta_sched_prepare_job,
	.run_job = rta_sched_run_job,
	.free_job = rta_sched_free_job,
};

static void rta_sched_fini(struct drm_device *drm, void *data)
{
	struct rta_sched *sched = data;

	/* A fence callback may still be waking the scheduler, for a job that has run. */
	synchronize_rcu();
	drm_sched_fini(&sched->base);
	kref_put(&sched->ref, rta_sched_release);
}

/* The scheduler runs on after the card is removed, to drop what is still queued. */
int rta_sched_init(struct rta_device *rta)
{
	const struct drm_sched_init_args args = {
		.ops = &rta_sched_ops,
		.num_rqs = 1,
		.credit_limit = rta_ring_capacity(&rta->engine.ring),
		.timeout = MAX_SCHEDULE_TIMEOUT,
		.name = KBUILD_MODNAME,
		.dev = rta->drm.dev,
	};
	struct rta_sched *sched;
	int ret;

	sched = kzalloc(sizeof(*sched), GFP_KERNEL);
	if (!sched)
		return -ENOMEM;

	ret = drm_sched_init(&sched->base, &args);
	if (ret) {
		kfree(sched);
		return ret;
	}

	kref_init(&sched->ref);
	rta->sched = sched;
	return drmm_add_action_or_reset(&rta->drm, rta_sched_fini, sched);
}
