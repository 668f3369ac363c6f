// SPDX-License-Identifier: GPL-2.0-only OR MIT

/* DRM_IOCTL_RTACCEL_SUBMIT. All that can fail comes before the job is armed. */

#include <linux/dma-fence-chain.h>
#include <linux/nospec.h>

#include <drm/drm_file.h>
#include <drm/drm_syncobj.h>

#include "rta_args.h"
#include "rta_client.h"
#include "rta_device.h"
#include "rta_sched.h"
#include "rta_submit.h"
#include "rta_trace.h"

/**
 * struct rta_signal - A syncobj that is to get the job's fence
 * @syncobj: The syncobj.
 * @chain: The node for @point; NULL for a binary syncobj, or once it is used.
 * @point: The point on the timeline.
 */
struct rta_signal {
	struct drm_syncobj *syncobj;
	struct dma_fence_chain *chain;
	u64 point;
};

static struct rta_job *rta_submit_create_job(struct rta_client *client,
					     const struct drm_rtaccel_submit *args)
{
	struct drm_rtaccel_stream *streams;
	struct rta_job *job;
	int ret = 0;

	streams = rta_args_copy_array(&args->streams, sizeof(*streams), RTA_MAX_STREAMS);
	if (IS_ERR(streams))
		return ERR_CAST(streams);

	for (u32 i = 0; !ret && i < args->streams.count; i++)
		ret = rta_args_check_stream(&streams[i]);

	if (ret)
		job = ERR_PTR(ret);
	else
		job = rta_job_create(client, args->queue, streams, args->streams.count);
	kvfree(streams);
	return job;
}

/* Not drm_sched_job_add_syncobj_dependency(), which cuts the point to 32 bits. */
static int rta_submit_add_wait(struct rta_job *job, struct drm_file *file,
			       const struct drm_rtaccel_sync *sync)
{
	struct dma_fence *fence;
	int ret;

	if (sync->flags)
		return -EINVAL;

	ret = drm_syncobj_find_fence(file, sync->handle, sync->point, 0, &fence);
	if (ret)
		return ret;

	return drm_sched_job_add_dependency(&job->base, fence);
}

static int rta_submit_add_waits(struct rta_job *job, struct drm_file *file,
				const struct drm_rtaccel_array *array)
{
	struct drm_rtaccel_sync *syncs = rta_args_copy_array(array, sizeof(*syncs), RTA_MAX_SYNCS);
	int ret = 0;

	if (IS_ERR(syncs))
		return PTR_ERR(syncs);

	for (u32 i = 0; !ret && i < array->count; i++)
		ret = rta_submit_add_wait(job, file, &syncs[i]);

	kvfree(syncs);
	return ret;
}

static int rta_signal_init(struct rta_signal *signal, struct drm_file *file,
			   const struct drm_rtaccel_sync *sync)
{
	if (sync->flags)
		return -EINVAL;

	signal->syncobj = drm_syncobj_find(file, sync->handle);
	if (!signal->syncobj)
		return -ENOENT;

	if (!sync->point)
		return 0;

	signal->point = sync->point;
	signal->chain = dma_fence_chain_alloc();
	return signal->chain ? 0 : -ENOMEM;
}

static void rta_signal_install(struct rta_signal *signal, struct dma_fence *fence)
{
	if (signal->chain)
		drm_syncobj_add_point(signal->syncobj, signal->chain, fence, signal->point);
	else
		drm_syncobj_replace_fence(signal->syncobj, fence);
	signal->chain = NULL;
}

static void rta_signals_free(struct rta_signal *signals, u32 count)
{
	for (u32 i = 0; i < count && signals[i].syncobj; i++) {
		dma_fence_chain_free(signals[i].chain);
		drm_syncobj_put(signals[i].syncobj);
	}
	kvfree(signals);
}

static struct rta_signal *rta_signals_create(struct drm_file *file,
					     const struct drm_rtaccel_array *array)
{
	struct drm_rtaccel_sync *syncs = rta_args_copy_array(array, sizeof(*syncs), RTA_MAX_SYNCS);
	struct rta_signal *signals;
	int ret = 0;

	if (IS_ERR_OR_NULL(syncs))
		return ERR_CAST(syncs);

	signals = kvcalloc(array->count, sizeof(*signals), GFP_KERNEL_ACCOUNT);
	for (u32 i = 0; signals && !ret && i < array->count; i++)
		ret = rta_signal_init(&signals[i], file, &syncs[i]);
	kvfree(syncs);

	if (ret) {
		rta_signals_free(signals, array->count);
		return ERR_PTR(ret);
	}

	return signals ?: ERR_PTR(-ENOMEM);
}

/*
 * The address space's reservation lock also keeps a queue's fences in the order
 * of its jobs. On success the job is the scheduler's.
 */
static int rta_submit_push(struct rta_job *job, struct rta_signal *signals, u32 signal_count)
{
	struct rta_vm *vm = job->client->vm;
	struct drm_gpuvm_exec exec = {
		.vm = &vm->base,
		.flags = DRM_EXEC_INTERRUPTIBLE_WAIT | DRM_EXEC_IGNORE_DUPLICATES,
		.num_fences = 1,
	};
	struct dma_fence *fence;
	int ret;

	/*
	 * After contention, drm_exec keeps the buffer that it wanted while it holds
	 * no lock. An unbind in that gap would leave it with the last reference,
	 * and a buffer cannot be freed under reservation locks.
	 */
	ret = mutex_lock_interruptible(&vm->lock);
	if (ret)
		return ret;

	ret = drm_gpuvm_exec_lock(&exec);
	if (ret)
		goto out;

	job->id = ++job->client->job_count;
	drm_sched_job_arm(&job->base);
	fence = &job->base.s_fence->finished;

	/*
	 * The scheduler would let a job that waits for this one go as soon as this
	 * is on the ring. If that job were dropped, its fence would signal first.
	 */
	set_bit(DRM_SCHED_FENCE_DONT_PIPELINE, &fence->flags);
	drm_gpuvm_exec_resv_add_fence(&exec, fence, DMA_RESV_USAGE_BOOKKEEP,
				      DMA_RESV_USAGE_BOOKKEEP);
	for (u32 i = 0; i < signal_count; i++)
		rta_signal_install(&signals[i], fence);

	trace_rta_job_submit(job);
	drm_sched_entity_push_job(&job->base);
	drm_gpuvm_exec_unlock(&exec);
out:
	mutex_unlock(&vm->lock);
	return ret;
}

int rta_submit_ioctl(struct drm_device *drm, void *data, struct drm_file *file)
{
	struct rta_client *client = file->driver_priv;
	struct drm_rtaccel_submit *args = data;
	struct rta_signal *signals;
	struct rta_job *job;
	int ret;

	if (args->flags || args->queue >= RTA_QUEUE_COUNT)
		return -EINVAL;

	args->queue = array_index_nospec(args->queue, RTA_QUEUE_COUNT);

	if (rta_engine_fault(client).cause)
		return -ECANCELED;

	signals = rta_signals_create(file, &args->signals);
	if (IS_ERR(signals))
		return PTR_ERR(signals);

	job = rta_submit_create_job(client, args);
	ret = PTR_ERR_OR_ZERO(job);
	if (ret)
		goto out;

	ret = rta_submit_add_waits(job, file, &args->waits);
	if (!ret)
		ret = rta_submit_push(job, signals, args->signals.count);
	if (ret)
		rta_job_discard(job);
out:
	rta_signals_free(signals, args->signals.count);
	return ret;
}
