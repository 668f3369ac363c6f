// SPDX-License-Identifier: MIT

/* What people debug with: fdinfo, tracepoints and debugfs. */

#include <stdio.h>
#include <string.h>

#include "harness.h"
#include "machine.h"

#define TRACING "/sys/kernel/tracing/"

static __u64 fdinfo_value(const struct client *client, const char *key)
{
	return text_value(fdinfo_text(client), key);
}

TEST(fdinfo_counts_engine_time_for_its_own_client)
{
	struct client client = client_open(), idle = client_open();
	const __u64 since = query_clock(&client), held = 50000000;
	struct gate gate = gate_close(&client);
	const __u64 running = query_clock(&client);
	__u64 busy;

	CHECK_SOON(query_clock(&client) > running + held);
	gate_open(&gate);
	CHECK_EQ(finish(&client, gate.syncobj), SUCCEEDED);

	CHECK(strstr(fdinfo_text(&client), "drm-driver:\trtaccel\n"));
	busy = fdinfo_value(&client, "drm-engine-compute");
	CHECK(busy > held && busy < query_clock(&client) - since);
	CHECK_EQ(fdinfo_value(&idle, "drm-engine-compute"), 0);
}

TEST(fdinfo_counts_memory_by_heap)
{
	struct client client = client_open();
	struct gate gate;
	int fd;

	buffer_new(&client, 3 * MIB, VRAM);
	buffer_new_shared(&client, 2 * MIB, VRAM, &fd);
	CHECK_EQ(fdinfo_value(&client, "drm-total-vram"), 5 * MIB);
	CHECK_EQ(fdinfo_value(&client, "drm-resident-vram"), 5 * MIB);
	CHECK_EQ(fdinfo_value(&client, "drm-shared-vram"), 2 * MIB);
	CHECK_EQ(fdinfo_value(&client, "drm-active-vram"), 0);
	CHECK_EQ(fdinfo_value(&client, "drm-total-system"), client.packets.size);

	gate = gate_close(&client);
	CHECK_EQ(fdinfo_value(&client, "drm-active-vram"), 5 * MIB);
	gate_open(&gate);
}

/* The next event of that name, which must say what follows. */
static const char *next_event(const char *trace, const char *name, __u64 client, const char *rest)
{
	char event[128];

	snprintf(event, sizeof(event), "%s: client=%llu ", name, client);
	trace = strstr(trace, event);
	CHECK(trace);
	CHECK(memmem(trace, strcspn(trace, "\n"), rest, strlen(rest)));
	return trace + 1;
}

TEST_THAT(NEEDS_EXCLUSIVE, tracepoints_follow_a_job)
{
	struct client client = client_open();
	__u64 id = fdinfo_value(&client, "drm-client-id");
	const char *trace;

	write_text(TRACING "trace", "\n");
	write_text(TRACING "events/rtaccel/enable", "1");
	unbind_range(&client, FREE_ADDRESS, PAGE);
	emit_fill(&client, FREE_ADDRESS, 4, 1);
	CHECK_EQ(finish(&client, start_after(&client, 3, 0)), -EFAULT);
	write_text(TRACING "events/rtaccel/enable", "0");

	trace = read_text(TRACING "trace");
	CHECK(trace);
	trace = next_event(trace, "rta_bind", id, "address=0x10000000000 size=0x1000 handle=0");
	trace = next_event(trace, "rta_job_submit", id, "queue=3");
	trace = next_event(trace, "rta_job_run", id, "streams=1 error=0");
	next_event(trace, "rta_job_done", id, "error=-14 cause=2");
}

TEST_THAT(NEEDS_EXCLUSIVE, debugfs_shows_the_ring)
{
	struct client client = client_open();
	__u64 id = fdinfo_value(&client, "drm-client-id");
	__u32 head = ring_value(&client, "head");
	struct gate gate = gate_close(&client);
	const char *ring = read_text(debugfs_path(&client, "ring"));
	char line[64];

	CHECK_EQ(text_value(ring, "jobs"), 1);
	CHECK_EQ(text_value(ring, "tail"), head + 1);
	snprintf(line, sizeof(line), "  client %llu queue 0 ", id);
	CHECK(strstr(ring, line));

	gate_open(&gate);
	CHECK_EQ(finish(&client, gate.syncobj), SUCCEEDED);
	CHECK_EQ(ring_value(&client, "jobs"), 0);
	CHECK_SOON(ring_value(&client, "head") == head + 1);
}

TEST_THAT(NEEDS_ROOT, debugfs_shows_an_address_space)
{
	struct client client = client_open();
	const struct drm_rtaccel_bind_op op = {
		FREE_ADDRESS,
		3 * PAGE,
		PAGE,
		bo_new(&client, 4 * PAGE, VRAM, 0),
		DRM_RTACCEL_BIND_READ_ONLY,
	};
	const char *text;

	CHECK_EQ(bind_op(&client, op), 0);
	unbind_range(&client, FREE_ADDRESS + PAGE, PAGE);
	text = address_space_text(&client);
	CHECK_EQ(text_value(text, "mappings"), 3);
	CHECK(strstr(text, "  010000000000-010000001000 r- vram offset 0x1000 "));
	CHECK(strstr(text, "  010000002000-010000003000 r- vram offset 0x3000 "));
}
