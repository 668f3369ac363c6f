// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * The watchdog makes sure that every fence signals, whatever a job or the card
 * does. While there are jobs it looks at the ring a few times a second, and
 * takes the mildest step that helps:
 *
 * - A finished job whose interrupt was lost is retired.
 * - A job that runs for too long is aborted, and its client is lost.
 * - A card that ignores an abort, or sits idle before a full ring, is reset.
 * - A card that does not reset, or is no better afterwards, is given up.
 * - So is a card whose PCI error recovery never comes to an end.
 *
 * Fences wait for all of this, so it allocates nothing and takes no mutex.
 */

#include <linux/moduleparam.h>

#include <drm/drm_print.h>

#include "rta_client.h"
#include "rta_coredump.h"
#include "rta_hw.h"
#include "rta_sched.h"
#include "rta_trace.h"
#include "rta_watchdog.h"

#define RTA_WATCHDOG_PERIOD (HZ / 5)
#define RTA_ABORT_TIMEOUT (10 * HZ)
/* The PCI core waits up to a minute for a device to come out of reset. */
#define RTA_RECOVERY_TIMEOUT (90 * HZ)
#define RTA_MIN_TIMEOUT_MS 100
#define RTA_MAX_TIMEOUT_MS (3600 * MSEC_PER_SEC)

/* The card may be a software model that shares its CPUs with other work. */
static unsigned int rta_job_timeout_ms = 60 * MSEC_PER_SEC;

static int rta_job_timeout_set(const char *value, const struct kernel_param *kp)
{
	return param_set_uint_minmax(value, kp, RTA_MIN_TIMEOUT_MS, RTA_MAX_TIMEOUT_MS);
}

static const struct kernel_param_ops rta_job_timeout_ops = {
	.set = rta_job_timeout_set,
	.get = param_get_uint,
};

module_param_cb(job_timeout_ms, &rta_job_timeout_ops, &rta_job_timeout_ms, 0644);
MODULE_PARM_DESC(job_timeout_ms, "How long a job may run, in ms (100 to 3600000, default 60000)");

unsigned int rta_watchdog_timeout_ms(void)
{
	return READ_ONCE(rta_job_timeout_ms);
}

void rta_watchdog_arm(struct rta_engine *engine)
{
	queue_delayed_work(engine->watchdog_wq, &engine->watchdog, RTA_WATCHDOG_PERIOD);
}

static void rta_watchdog_time_out(struct rta_device *rta, struct rta_job *job)
{
	dev_notice_ratelimited(rta->drm.dev, "a job of process %d timed out\n", job->client->pid);
	rta->engine.stats.timeouts++;
	rta_coredump_capture(job, "job timed out");
	rta_engine_cancel(job, -ETIMEDOUT, DRM_RTACCEL_FAULT_TIMEOUT);
}

/* Deals with @job, the first, if it is to blame. Otherwise returns what ails the card. */
static const char *rta_watchdog_examine(struct rta_device *rta, struct rta_job *job)
{
	unsigned long timeout = msecs_to_jiffies(rta_watchdog_timeout_ms());
	u32 status = rta_hw_read(rta, RTA_REG_STATUS);
	struct rta_engine *engine = &rta->engine;

	if (status == RTA_HW_GONE)
		return "card does not answer";
	if (status & RTA_STATUS_RING_ERROR)
		return "ring error";
	if (!(status & RTA_STATUS_BUSY))
		return time_is_before_jiffies(engine->alive + timeout) ? "ring stalled" : NULL;

	engine->alive = jiffies;
	if (job->error) {
		if (time_is_before_jiffies(engine->started + RTA_ABORT_TIMEOUT))
			return "abort ignored";

		/* An abort misses an entry that the card has fetched but not begun. */
		rta_engine_cancel(job, job->error, job->fault.cause);
	} else if (time_is_before_jiffies(engine->started + timeout)) {
		rta_watchdog_time_out(rta, job);
	}

	return NULL;
}

/* Returns why the card needs a reset, or NULL. */
static const char *rta_watchdog_check(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	struct rta_job *job;
	const char *reason;

	if (engine->state != RTA_ENGINE_RUNNING)
		return NULL;

	engine->stats.polled += rta_engine_retire(rta);
	job = rta_engine_first_job(engine);
	if (!job)
		return NULL;

	reason = rta_watchdog_examine(rta, job);
	if (!reason) {
		rta_watchdog_arm(engine);
		return NULL;
	}

	rta_coredump_capture(job, reason);
	engine->stats.resets++;
	return reason;
}

static void rta_watchdog_reset(struct rta_device *rta, const char *reason, bool again)
{
	int ret;

	drm_notice(&rta->drm, "%s, resetting the card\n", reason);
	ret = rta_engine_stop(rta);
	trace_rta_reset(rta, reason, ret);
	if (!ret && !again) {
		rta_engine_start(rta);
		return;
	}

	drm_err(&rta->drm, "reset %s; the card is out of use until it is reset or bound again\n",
		ret ? "failed" : "did not help");
	rta_engine_kill(rta);
}

/* Not every kernel tells a driver that error recovery has failed. */
static void rta_watchdog_await_recovery(struct rta_device *rta)
{
	if (time_is_after_jiffies(rta->engine.disconnected + RTA_RECOVERY_TIMEOUT)) {
		rta_watchdog_arm(&rta->engine);
		return;
	}

	drm_err(&rta->drm, "no recovery from a PCI error; the card is out of use\n");
	rta_engine_kill(rta);
}

static void rta_watchdog_work(struct work_struct *work)
{
	struct rta_device *rta = container_of(work, struct rta_device, engine.watchdog.work);
	bool cookie = dma_fence_begin_signalling();
	struct rta_engine *engine = &rta->engine;
	const char *reason;
	bool again;

	spin_lock_irq(&engine->lock);
	reason = rta_watchdog_check(rta);
	again = engine->on_probation;
	if (reason)
		engine->on_probation = true;
	spin_unlock_irq(&engine->lock);

	if (reason)
		rta_watchdog_reset(rta, reason, again);
	else if (rta_engine_is_recovering(rta))
		rta_watchdog_await_recovery(rta);
	dma_fence_end_signalling(cookie);
}

static void rta_watchdog_fini(void *wq)
{
	destroy_workqueue(wq);
}

int rta_watchdog_init(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;

	INIT_DELAYED_WORK(&engine->watchdog, rta_watchdog_work);
	engine->watchdog_wq = alloc_ordered_workqueue("rtaccel-watchdog", WQ_MEM_RECLAIM);
	if (!engine->watchdog_wq)
		return -ENOMEM;

	return devm_add_action_or_reset(rta->drm.dev, rta_watchdog_fini, engine->watchdog_wq);
}
