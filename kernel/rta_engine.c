// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * The command processor: puts jobs on the ring and takes them off again.
 *
 * The card runs one ring entry at a time, in order, and cannot preempt. A fault
 * ends only its own entry, so a client's mistake needs no reset. When the card
 * itself needs one, the jobs that it had not begun go back on the ring.
 *
 * A job's fence signals only once the card can no longer be running it.
 */

#include <linux/delay.h>
#include <linux/interrupt.h>
#include <linux/pci.h>

#include <drm/drm_print.h>

#include "rta_client.h"
#include "rta_hw.h"
#include "rta_sched.h"
#include "rta_trace.h"
#include "rta_watchdog.h"

/* Room for a job of the largest size from each of 15 clients. */
#define RTA_RING_SIZE 1024

#define RTA_FLUSH_POLL_MIN_US 20
#define RTA_FLUSH_POLL_MAX_US 5000

struct rta_job *rta_engine_first_job(struct rta_engine *engine)
{
	return list_first_entry_or_null(&engine->jobs, struct rta_job, link);
}

static void rta_engine_emit(struct rta_device *rta, struct rta_job *job)
{
	struct rta_ring *ring = &rta->engine.ring;

	job->position = ring->tail - job->streams_done;
	for (u32 i = job->streams_done; i < job->stream_count; i++) {
		const struct drm_rtaccel_stream *stream = &job->streams[i];

		/* The scheduler's credits keep the ring from filling up. */
		drm_WARN_ON(&rta->drm, !rta_ring_push(ring, job->client->vm->root, stream->address,
						      job->error ? 0 : stream->size));
	}
	rta_hw_write(rta, RTA_REG_RING_TAIL, ring->tail);
}

static void rta_engine_restart_clocks(struct rta_engine *engine)
{
	engine->started = jiffies;
	engine->alive = jiffies;
}

/* @job is the first. */
static void rta_engine_complete(struct rta_engine *engine, struct rta_job *job)
{
	struct rta_client *client = job->client;

	if (!client->fault.cause && job->fault.cause)
		client->fault = job->fault;
	client->active = NULL;
	list_del(&job->link);
	rta_job_signal(job);

	engine->stats.jobs++;
	rta_engine_restart_clocks(engine);
	if (list_empty(&engine->jobs))
		wake_up_all(&engine->waiters);
}

/*
 * Tells the card to skip what is left of a job. It still leaves the ring in its
 * turn. The first @error and @cause are the ones that count.
 */
void rta_engine_cancel(struct rta_job *job, int error, enum drm_rtaccel_fault_cause cause)
{
	struct rta_device *rta = job->client->rta;
	struct rta_engine *engine = &rta->engine;

	lockdep_assert_held(&engine->lock);

	if (!job->error) {
		job->error = error;
		job->fault.cause = cause;
		if (job == rta_engine_first_job(engine))
			engine->started = jiffies;
	}

	if (engine->state != RTA_ENGINE_RUNNING)
		return;

	for (u32 i = job->streams_done; i < job->stream_count; i++)
		rta_ring_blank(&engine->ring, job->position + i);
	for (u32 i = job->streams_done; i < job->stream_count; i++)
		rta_hw_write(rta, RTA_REG_ABORT, rta_ring_seqno(&engine->ring, job->position + i));
}

static void rta_engine_record_fault(struct rta_job *job, const struct rta_fence_record *record)
{
	/* The causes that are a client's doing have the same numbers in both contracts. */
	if (record->fault < RTA_FAULT_ABORTED)
		rta_engine_cancel(job, -EFAULT, record->fault);
	else
		rta_engine_cancel(job, -EIO, DRM_RTACCEL_FAULT_CARD);

	if (!job->fault.address && !job->fault.packet) {
		job->fault.address = record->fault_address;
		job->fault.packet = record->fault_packet;
	}
}

/* Takes note of all that the card has finished, and returns whether there was any. */
bool rta_engine_retire(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	struct rta_fence_record record;
	bool progress = false;

	lockdep_assert_held(&engine->lock);

	while (engine->state != RTA_ENGINE_DEAD && rta_ring_pop(&engine->ring, &record)) {
		struct rta_job *job = rta_engine_first_job(engine);

		progress = true;
		engine->alive = jiffies;
		engine->on_probation = false;
		job->client->busy_ns += record.busy_ns;
		job->streams_done++;
		if (record.fault)
			rta_engine_record_fault(job, &record);
		if (job->streams_done == job->stream_count)
			rta_engine_complete(engine, job);
	}

	return progress;
}

static irqreturn_t rta_engine_irq(int irq, void *data)
{
	struct rta_device *rta = data;

	spin_lock(&rta->engine.lock);
	rta_engine_retire(rta);
	spin_unlock(&rta->engine.lock);
	return IRQ_HANDLED;
}

static void rta_engine_add(struct rta_device *rta, struct rta_job *job)
{
	struct rta_engine *engine = &rta->engine;

	if (list_empty(&engine->jobs))
		rta_engine_restart_clocks(engine);
	list_add_tail(&job->link, &engine->jobs);
	job->client->active = job;
	trace_rta_job_run(job);

	if (engine->state == RTA_ENGINE_RUNNING) {
		rta_engine_emit(rta, job);
		rta_watchdog_arm(engine);
	}
}

/* Whether the card has failed the client, through no fault of the client's own. */
static bool rta_engine_has_failed(const struct rta_engine *engine, const struct rta_client *client)
{
	return engine->state == RTA_ENGINE_DEAD || client->revivals != engine->revivals ||
	       (client->vram_epoch && client->vram_epoch != engine->vram_epoch);
}

void rta_engine_open_client(struct rta_client *client)
{
	struct rta_engine *engine = &client->rta->engine;

	spin_lock_irq(&engine->lock);
	client->revivals = engine->revivals;
	spin_unlock_irq(&engine->lock);
}

void rta_engine_submit(struct rta_job *job)
{
	struct rta_client *client = job->client;
	struct rta_engine *engine = &client->rta->engine;

	spin_lock_irq(&engine->lock);
	if (rta_engine_has_failed(engine, client) || client->fault.cause || client->closed) {
		job->error = -ECANCELED;
		rta_job_signal(job);
	} else {
		rta_engine_add(client->rta, job);
	}
	spin_unlock_irq(&engine->lock);
}

/* A reference to the fence of the client's job on the ring, or NULL. */
struct dma_fence *rta_engine_active_fence(struct rta_client *client)
{
	struct rta_engine *engine = &client->rta->engine;
	struct dma_fence *fence;

	spin_lock_irq(&engine->lock);
	fence = client->active ? dma_fence_get(client->active->fence) : NULL;
	spin_unlock_irq(&engine->lock);
	return fence;
}

static bool rta_engine_flush_done(struct rta_device *rta, struct dma_fence *fence, bool begin)
{
	u32 status;

	spin_lock_irq(&rta->engine.lock);
	if (dma_fence_is_signaled(fence)) {
		/* A dead card, whose registers we must not touch, has no unsignalled fence. */
		status = 0;
	} else if (rta->engine.unreachable) {
		/* The reset that ends this empties the TLB. */
		status = RTA_STATUS_RESETTING;
	} else {
		if (begin)
			rta_hw_write(rta, RTA_REG_TLB_FLUSH, 1);
		status = rta_hw_read(rta, RTA_REG_STATUS);
	}
	spin_unlock_irq(&rta->engine.lock);

	return !(status & (RTA_STATUS_FLUSHING | RTA_STATUS_RESETTING));
}

/*
 * Returns once the card cannot use any translation that the client's page
 * tables have lost. Every job starts with an empty TLB, so the end of the
 * client's job is as good as a flush, and the watchdog makes sure of an end.
 */
void rta_engine_flush_tlb(struct rta_client *client)
{
	struct dma_fence *fence = rta_engine_active_fence(client);
	unsigned long delay = RTA_FLUSH_POLL_MIN_US;

	if (!fence)
		return;

	for (bool begin = true; !rta_engine_flush_done(client->rta, fence, begin); begin = false) {
		fsleep(delay);
		delay = min(2 * delay, RTA_FLUSH_POLL_MAX_US);
	}
	dma_fence_put(fence);
}

void rta_engine_close_client(struct rta_client *client)
{
	struct rta_engine *engine = &client->rta->engine;

	spin_lock_irq(&engine->lock);
	client->closed = true;
	if (client->active)
		rta_engine_cancel(client->active, -ECANCELED, DRM_RTACCEL_FAULT_NONE);
	spin_unlock_irq(&engine->lock);
}

struct drm_rtaccel_fault_info rta_engine_fault(struct rta_client *client)
{
	struct rta_engine *engine = &client->rta->engine;
	struct drm_rtaccel_fault_info fault;

	spin_lock_irq(&engine->lock);
	fault = client->fault;
	if (!fault.cause && rta_engine_has_failed(engine, client))
		fault.cause = DRM_RTACCEL_FAULT_CARD;
	spin_unlock_irq(&engine->lock);
	return fault;
}

u64 rta_engine_busy_ns(struct rta_client *client)
{
	struct rta_engine *engine = &client->rta->engine;
	u64 ns;

	spin_lock_irq(&engine->lock);
	ns = client->busy_ns;
	spin_unlock_irq(&engine->lock);
	return ns;
}

/* Gives a card that has just been reset whatever jobs are waiting. */
void rta_engine_start(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	struct rta_job *job;

	spin_lock_irq(&engine->lock);
	if (engine->state == RTA_ENGINE_STOPPED && !engine->unreachable) {
		engine->state = RTA_ENGINE_RUNNING;
		rta_ring_rewind(&engine->ring);
		rta_hw_start_ring(rta, &engine->ring);
		list_for_each_entry(job, &engine->jobs, link)
			rta_engine_emit(rta, job);
		rta_engine_restart_clocks(engine);
		rta_watchdog_arm(engine);
	}
	spin_unlock_irq(&engine->lock);
}

/* Resets the card. A job that was half done cannot be run again, so it fails. */
int rta_engine_stop(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	bool busy;
	u32 head;
	int ret;

	spin_lock_irq(&engine->lock);
	if (engine->state == RTA_ENGINE_DEAD || engine->unreachable) {
		spin_unlock_irq(&engine->lock);
		return -ENODEV;
	}
	rta_hw_write(rta, RTA_REG_CONTROL, 0);
	engine->state = RTA_ENGINE_STOPPED;
	rta_engine_retire(rta);
	busy = rta_hw_read(rta, RTA_REG_STATUS) & RTA_STATUS_BUSY;
	head = engine->ring.head;
	spin_unlock_irq(&engine->lock);

	ret = rta_hw_reset(rta);

	spin_lock_irq(&engine->lock);
	rta_engine_retire(rta);
	if (busy && engine->ring.head == head && engine->ring.head != engine->ring.tail)
		rta_engine_cancel(rta_engine_first_job(engine), -EIO, DRM_RTACCEL_FAULT_CARD);
	spin_unlock_irq(&engine->lock);
	return ret;
}

/* Gives up on a stopped card. Without bus mastering it can harm only its own memory. */
void rta_engine_kill(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	struct rta_job *job;

	/* The fences below let go of memory. */
	rta_hw_stop_dma(rta);

	spin_lock_irq(&engine->lock);
	engine->state = RTA_ENGINE_DEAD;
	while ((job = rta_engine_first_job(engine))) {
		rta_engine_cancel(job, -ENODEV, DRM_RTACCEL_FAULT_CARD);
		rta_engine_complete(engine, job);
	}
	spin_unlock_irq(&engine->lock);
	wake_up_all(&engine->waiters);
}

/* Ends all jobs, now and to come. Calling it again does no harm. */
void rta_engine_shut_down(struct rta_device *rta)
{
	disable_delayed_work_sync(&rta->engine.watchdog);
	rta_engine_stop(rta);
	rta_engine_kill(rta);
}

/* The caller keeps new jobs away. */
void rta_engine_wait_idle(struct rta_device *rta)
{
	wait_event(rta->engine.waiters, list_empty_careful(&rta->engine.jobs));

	/* The last job may have ended in a reset, which is not over yet. */
	flush_delayed_work(&rta->engine.watchdog);
}

bool rta_engine_is_running(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	bool running;

	spin_lock_irq(&engine->lock);
	running = engine->state == RTA_ENGINE_RUNNING;
	spin_unlock_irq(&engine->lock);
	return running;
}

/*
 * Lets go of a card that is about to be reset from outside, without touching it.
 * Its VRAM counts as lost. Nobody can say how far the jobs on the ring will get, so
 * they all fail, but their fences wait until the card is known to have stopped.
 */
void rta_engine_disconnect(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	struct rta_job *job;

	disable_delayed_work_sync(&engine->watchdog);

	spin_lock_irq(&engine->lock);
	if (engine->state == RTA_ENGINE_RUNNING)
		engine->state = RTA_ENGINE_STOPPED;
	engine->unreachable = true;
	engine->vram_epoch++;
	list_for_each_entry(job, &engine->jobs, link)
		rta_engine_cancel(job, -EIO, DRM_RTACCEL_FAULT_CARD);
	engine->disconnected = jiffies;
	spin_unlock_irq(&engine->lock);

	enable_delayed_work(&engine->watchdog);
	rta_watchdog_arm(engine);
}

/* Takes the card back after that reset, even one that had been given up. */
int rta_engine_reconnect(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	int ret;

	disable_delayed_work_sync(&engine->watchdog);
	ret = rta_hw_reset(rta);
	if (ret) {
		rta_engine_kill(rta);
	} else {
		pci_set_master(to_pci_dev(rta->drm.dev));

		spin_lock_irq(&engine->lock);
		engine->revivals += engine->state == RTA_ENGINE_DEAD;
		engine->state = RTA_ENGINE_STOPPED;
		engine->unreachable = false;
		engine->on_probation = false;
		spin_unlock_irq(&engine->lock);
	}
	enable_delayed_work(&engine->watchdog);

	rta_engine_start(rta);
	wake_up_all(&engine->waiters);
	return ret;
}

bool rta_engine_is_reachable(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	bool reachable;

	spin_lock_irq(&engine->lock);
	reachable = !engine->unreachable;
	spin_unlock_irq(&engine->lock);
	return reachable;
}

/* The card is out of reach, and there is still hope for it. */
bool rta_engine_is_recovering(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	bool recovering;

	spin_lock_irq(&engine->lock);
	recovering = engine->unreachable && engine->state != RTA_ENGINE_DEAD;
	spin_unlock_irq(&engine->lock);
	return recovering;
}

int rta_engine_wait_reachable(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	int ret;

	if (wait_event_killable(engine->waiters, !rta_engine_is_recovering(rta)))
		return -EINTR;

	spin_lock_irq(&engine->lock);
	ret = engine->unreachable && engine->state == RTA_ENGINE_DEAD ? -ENODEV : 0;
	spin_unlock_irq(&engine->lock);
	return ret;
}

u64 rta_engine_vram_epoch(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	u64 epoch;

	spin_lock_irq(&engine->lock);
	epoch = engine->vram_epoch;
	spin_unlock_irq(&engine->lock);
	return epoch;
}

/* The client gets a buffer that was made in @epoch, and from now on is lost if VRAM is. */
int rta_engine_use_vram(struct rta_client *client, u64 epoch)
{
	struct rta_engine *engine = &client->rta->engine;
	int ret = 0;

	spin_lock_irq(&engine->lock);
	if (epoch != engine->vram_epoch)
		ret = -ESTALE;
	else if (!client->vram_epoch)
		client->vram_epoch = epoch;
	spin_unlock_irq(&engine->lock);
	return ret;
}

static void rta_engine_print_job(const struct rta_job *job, struct drm_printer *p)
{
	drm_printf(p, "  client %llu queue %u job %llu position %u streams %u/%u error %d\n",
		   job->client->id, job->queue, job->id, job->position, job->streams_done,
		   job->stream_count, job->error);
	drm_printf(p, "    next stream %012llx size %u\n", job->streams[job->streams_done].address,
		   job->streams[job->streams_done].size);
}

void rta_engine_print(struct rta_device *rta, struct drm_printer *p)
{
	static const char *const state_names[] = {
		[RTA_ENGINE_STOPPED] = "stopped",
		[RTA_ENGINE_RUNNING] = "running",
		[RTA_ENGINE_DEAD] = "dead",
	};
	struct rta_engine *engine = &rta->engine;
	struct rta_hw_state state;
	struct rta_job *job;

	spin_lock_irq(&engine->lock);
	drm_printf(p, "state: %s\n", state_names[engine->state]);
	if (engine->state != RTA_ENGINE_DEAD && !engine->unreachable) {
		rta_hw_read_state(rta, &state);
		rta_hw_print_state(&state, p);
	}
	drm_printf(p, "seqno: %u\n", rta_ring_seqno(&engine->ring, engine->ring.head));
	drm_printf(p, "completed: %llu\n", engine->stats.jobs);
	drm_printf(p, "polled: %llu\n", engine->stats.polled);
	drm_printf(p, "timeouts: %llu\n", engine->stats.timeouts);
	drm_printf(p, "resets: %llu\n", engine->stats.resets);
	drm_printf(p, "jobs: %zu\n", list_count_nodes(&engine->jobs));
	list_for_each_entry(job, &engine->jobs, link)
		rta_engine_print_job(job, p);
	spin_unlock_irq(&engine->lock);
}

static void rta_engine_fini(void *data)
{
	rta_engine_shut_down(data);
}

int rta_engine_init(struct rta_device *rta)
{
	struct rta_engine *engine = &rta->engine;
	struct device *dev = rta->drm.dev;
	struct pci_dev *pdev = to_pci_dev(dev);
	int ret;

	spin_lock_init(&engine->lock);
	engine->vram_epoch = 1;
	INIT_LIST_HEAD(&engine->jobs);
	init_waitqueue_head(&engine->waiters);

	ret = rta_ring_init(&engine->ring, dev, RTA_RING_SIZE);
	if (ret)
		return ret;

	ret = rta_watchdog_init(rta);
	if (ret)
		return ret;

	/* pcim_enable_device() has made the vectors managed. */
	ret = pci_alloc_irq_vectors(pdev, RTA_MSIX_VECTORS, RTA_MSIX_VECTORS, PCI_IRQ_MSIX);
	if (ret < 0)
		return dev_err_probe(dev, ret, "cannot enable MSI-X\n");

	ret = devm_request_irq(dev, pci_irq_vector(pdev, RTA_MSIX_FENCE), rta_engine_irq, 0,
			       KBUILD_MODNAME, rta);
	if (ret)
		return ret;

	rta_engine_start(rta);
	return devm_add_action_or_reset(dev, rta_engine_fini, rta);
}
