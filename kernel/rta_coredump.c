// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * The devcoredump that a hang leaves: text, with no buffer's contents.
 *
 * The watchdog may not allocate, so it only copies what is about to change into
 * memory that was set aside. A work item writes that up later.
 */

#include <linux/devcoredump.h>
#include <linux/vmalloc.h>

#include <drm/drm_print.h>

#include "rta_client.h"
#include "rta_coredump.h"
#include "rta_hw.h"
#include "rta_sched.h"

/* A longer list of mappings is cut off. */
#define RTA_COREDUMP_MAX_SIZE SZ_256K

/**
 * struct rta_coredump - The moment of a hang
 * @work: Hands it to devcoredump.
 * @client: Owner of the first job. &rta_engine.lock guards this, and while it
 *	is set the other fields belong to @work.
 * @reason: What the watchdog found.
 * @hw: The registers.
 * @queue: The job's queue.
 * @streams_done: How many of its streams had finished.
 * @stream_count: Number of @streams.
 * @streams: Its streams.
 */
struct rta_coredump {
	struct work_struct work;
	struct rta_client *client;
	const char *reason;
	struct rta_hw_state hw;
	u32 queue;
	u32 streams_done;
	u32 stream_count;
	struct drm_rtaccel_stream streams[RTA_MAX_STREAMS];
};

void rta_coredump_capture(const struct rta_job *job, const char *reason)
{
	struct rta_device *rta = job->client->rta;
	struct rta_coredump *dump = rta->coredump;

	lockdep_assert_held(&rta->engine.lock);

	if (!IS_ENABLED(CONFIG_DEV_COREDUMP) || dump->client)
		return;

	dump->client = rta_client_get(job->client);
	dump->reason = reason;
	rta_hw_read_state(rta, &dump->hw);
	dump->queue = job->queue;
	dump->streams_done = job->streams_done;
	dump->stream_count = job->stream_count;
	memcpy(dump->streams, job->streams, flex_array_size(job, streams, job->stream_count));
	queue_work(rta_cleanup_wq, &dump->work);
}

static void rta_coredump_print(const struct rta_coredump *dump, struct drm_printer *p)
{
	drm_printf(p, "driver: " KBUILD_MODNAME "\n");
	drm_printf(p, "reason: %s\n", dump->reason);
	rta_hw_print_state(&dump->hw, p);
	drm_printf(p, "queue: %u\n", dump->queue);
	drm_printf(p, "streams: %u\n", dump->stream_count);
	for (u32 i = 0; i < dump->stream_count; i++)
		drm_printf(p, "  %012llx size %u%s\n", dump->streams[i].address,
			   dump->streams[i].size, i == dump->streams_done ? " <- stuck" : "");
	rta_client_print(dump->client, p);
}

static void rta_coredump_work(struct work_struct *work)
{
	struct rta_coredump *dump = container_of(work, struct rta_coredump, work);
	struct rta_client *client = dump->client;
	struct drm_print_iterator text = {
		.data = vzalloc(RTA_COREDUMP_MAX_SIZE),
		.remain = RTA_COREDUMP_MAX_SIZE - 1,
	};

	if (text.data) {
		struct drm_printer p = drm_coredump_printer(&text);

		rta_coredump_print(dump, &p);
		dev_coredumpv(client->rta->drm.dev, text.data, strlen(text.data), GFP_KERNEL);
	}

	spin_lock_irq(&client->rta->engine.lock);
	dump->client = NULL;
	spin_unlock_irq(&client->rta->engine.lock);
	rta_client_put(client);
}

static void rta_coredump_fini(void *data)
{
	struct rta_device *rta = data;

	flush_work(&rta->coredump->work);
	dev_coredump_put(rta->drm.dev);
}

int rta_coredump_init(struct rta_device *rta)
{
	rta->coredump = devm_kzalloc(rta->drm.dev, sizeof(*rta->coredump), GFP_KERNEL);
	if (!rta->coredump)
		return -ENOMEM;

	INIT_WORK(&rta->coredump->work, rta_coredump_work);
	return devm_add_action_or_reset(rta->drm.dev, rta_coredump_fini, rta);
}
