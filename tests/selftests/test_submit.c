// SPDX-License-Identifier: MIT

/* Jobs, their order and their fences. */

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "harness.h"
#include "machine.h"

/* How long to watch something not happen. */
#define A_WHILE_MS 100

/* sw_sync has no header, as it is only for tests. */
struct sw_sync_fence {
	__u32 value;
	char name[32];
	__s32 fd;
};

#define SW_SYNC_CREATE_FENCE _IOWR('W', 0, struct sw_sync_fence)

/* A syncobj with a fence from outside the driver, which signals when timeline is closed. */
static __u32 foreign_fence(const struct client *client, int *timeline)
{
	struct sw_sync_fence fence = { .value = 1 };

	*timeline = open("/sys/kernel/debug/sync/sw_sync", O_RDWR);
	if (*timeline < 0)
		skip("the kernel has no sw_sync");
	CHECK_EQ(try_ioctl(*timeline, SW_SYNC_CREATE_FENCE, &fence), 0);
	return sync_file_import(client, fence.fd);
}

static __u64 timestamp_at(const struct buffer *buffer, __u32 index)
{
	__u64 ns;

	memcpy(&ns, (char *)buffer->words + index * sizeof(ns), sizeof(ns));
	return ns;
}

TEST(clock_agrees_with_timestamps)
{
	struct client client = client_open();
	struct buffer stamp = buffer_new(&client, PAGE, SYSTEM);
	const __u64 before = query_clock(&client);

	emit_timestamp(&client, stamp.address);
	run(&client);
	CHECK(before < timestamp_at(&stamp, 0) && timestamp_at(&stamp, 0) < query_clock(&client));
}

/* Each stream copies the word that the one before it wrote. This goes round the ring. */
TEST(streams_and_jobs_run_in_order)
{
	struct client client = client_open();
	struct buffer chain = buffer_new(&client, 2 * PAGE, VRAM);
	struct drm_rtaccel_stream streams[50];
	__u32 links = 0;

	chain.words[0] = 0xc4a1;
	for (int job = 0; job < 30; job++) {
		for (size_t i = 0; i < ARRAY_SIZE(streams); i++, links++) {
			emit_copy(&client, chain.address + (links + 1) * sizeof(__u32),
				  chain.address + links * sizeof(__u32), sizeof(__u32));
			streams[i] = end_stream(&client);
		}
		CHECK_EQ(submit(&client, (struct job){ 0, streams, ARRAY_SIZE(streams) }), 0);
	}
	run(&client);
	CHECK(all_words_are(chain.words, (links + 1) * sizeof(__u32), 0xc4a1));
}

TEST(more_clients_than_the_ring_holds_all_get_their_turn)
{
	struct client blocker = client_open(), clients[20];
	struct drm_rtaccel_stream streams[64] = {};
	struct gate gate = gate_close(&blocker);
	__u32 done[ARRAY_SIZE(clients)];

	for (size_t i = 0; i < ARRAY_SIZE(clients); i++) {
		clients[i] = client_open();
		emit_fill(&clients[i], clients[i].packets.address + PAGE, 4, i + 1);
		streams[ARRAY_SIZE(streams) - 1] = end_stream(&clients[i]);
		done[i] = syncobj_new(&clients[i]);
		CHECK_EQ(submit(&clients[i],
				(struct job){ 0, streams, ARRAY_SIZE(streams), {}, { done[i] } }),
			 0);
	}

	gate_open(&gate);
	for (size_t i = 0; i < ARRAY_SIZE(clients); i++) {
		CHECK_EQ(finish(&clients[i], done[i]), SUCCEEDED);
		CHECK_EQ(clients[i].packets.words[PAGE / sizeof(__u32)], i + 1);
	}
}

TEST(empty_job_ends_after_those_before_it)
{
	struct client client = client_open();
	struct gate gate = gate_close(&client);
	const struct job empty = { .signal = { syncobj_new(&client) } };

	CHECK_EQ(submit(&client, empty), 0);
	CHECK_EQ(syncobj_wait(&client, empty.signal.handle, 0, A_WHILE_MS), -ETIME);
	gate_open(&gate);
	CHECK_EQ(finish(&client, empty.signal.handle), SUCCEEDED);
}

TEST(timeline_points_are_64_bits_wide)
{
	struct client client = client_open();
	const struct drm_rtaccel_sync early = { syncobj_new(&client), 0, 5 };
	const struct drm_rtaccel_sync late = { early.handle, 0, (1ULL << 32) + 5 };
	const struct drm_rtaccel_sync later = { early.handle, 0, (2ULL << 32) + 5 };
	struct gate gate;

	CHECK_EQ(submit(&client, (struct job){ .signal = early }), 0);
	CHECK_EQ(syncobj_wait(&client, early.handle, early.point, PATIENCE_MS), 0);
	CHECK_EQ(submit(&client, (struct job){ .wait = late }), -EINVAL);

	gate = gate_close(&client);
	CHECK_EQ(submit(&client, (struct job){ .signal = late }), 0);
	CHECK_EQ(submit(&client, (struct job){ 1, .wait = late, .signal = later }), 0);
	CHECK_EQ(syncobj_wait(&client, late.handle, late.point, A_WHILE_MS), -ETIME);
	gate_open(&gate);
	CHECK_EQ(syncobj_wait(&client, later.handle, later.point, PATIENCE_MS), 0);
}

/* Without its wait, the reader would come before the writer, which is behind the gate. */
TEST(job_waits_for_another_client)
{
	struct client writer = client_open(), reader = client_open();
	struct buffer result = buffer_new(&reader, PAGE, SYSTEM), written, read;
	struct gate gate = gate_close(&writer);
	__u32 wait, done;
	int fd;

	written = buffer_new_shared(&writer, PAGE, VRAM, &fd);
	read = buffer_import(&reader, fd);
	emit_fill(&writer, written.address, PAGE, 0xf00d);
	wait = sync_file_import(&reader, sync_file_export(&writer, start(&writer)));
	emit_copy(&reader, result.address, read.address, PAGE);
	done = start_after(&reader, 0, wait);

	CHECK_EQ(syncobj_wait(&reader, done, 0, A_WHILE_MS), -ETIME);
	gate_open(&gate);
	CHECK_EQ(finish(&reader, done), SUCCEEDED);
	CHECK(all_words_are(result.words, PAGE, 0xf00d));
}

/* Whoever waits for the dropped job counts on the one that it waited for being over too. */
TEST(dropped_job_ends_after_the_one_that_it_waits_for)
{
	struct client slow = client_open(), leaver = client_open();
	struct buffer flags = buffer_new(&slow, PAGE, SYSTEM);
	struct gate gate = gate_close(&slow);
	int awaited, dropped;

	emit_fill(&slow, flags.address, sizeof(__u32), 1);
	emit_wait(&slow, flags.address + sizeof(__u32), 1);
	awaited = sync_file_export(&slow, start(&slow));
	dropped = sync_file_export(&leaver,
				   start_after(&leaver, 0, sync_file_import(&leaver, awaited)));
	client_close(&leaver);

	gate_open(&gate);
	CHECK_SOON(__atomic_load_n(&flags.words[0], __ATOMIC_ACQUIRE));
	CHECK_EQ(syncobj_wait(&slow, sync_file_import(&slow, dropped), 0, A_WHILE_MS), -ETIME);
	__atomic_store_n(&flags.words[1], 1, __ATOMIC_RELEASE);
	CHECK_EQ(fence_wait(dropped), -ECANCELED);
	CHECK_EQ(fence_status(awaited), SUCCEEDED);
}

TEST_THAT(NEEDS_ROOT, sw_sync_wait_holds_up_only_its_own_queue)
{
	struct client client = client_open();
	int timeline;
	__u32 waiting = start_after(&client, 1, foreign_fence(&client, &timeline));
	__u32 behind = start_after(&client, 1, 0);

	check_card_works(&client);
	CHECK_EQ(syncobj_wait(&client, waiting, 0, 0), -ETIME);
	CHECK_EQ(syncobj_wait(&client, behind, 0, A_WHILE_MS), -ETIME);
	close(timeline);
	CHECK_EQ(finish(&client, waiting), SUCCEEDED);
	CHECK_EQ(finish(&client, behind), SUCCEEDED);
}

TEST_THAT(NEEDS_EXCLUSIVE, sw_sync_wait_outlives_its_client_and_its_card)
{
	struct client client = client_open();
	int timeline, fence;
	char address[32];

	fence = sync_file_export(&client,
				 start_after(&client, 0, foreign_fence(&client, &timeline)));
	snprintf(address, sizeof(address), "%s", pci_address(&client));
	client_close(&client);
	driver_control("unbind", address);
	CHECK_EQ(fence_status(fence), PENDING);
	close(timeline);
	CHECK_EQ(fence_wait(fence), -ECANCELED);
	driver_control("bind", address);
}

TEST_THAT(NEEDS_EXCLUSIVE, long_queues_do_not_starve_a_newcomer)
{
	struct client hogs[] = { client_open(), client_open() }, newcomer = client_open();
	struct buffer stamps[ARRAY_SIZE(hogs)], stamp = buffer_new(&newcomer, PAGE, SYSTEM);
	struct gate gate = gate_close(&hogs[0]);
	__u32 done, last[ARRAY_SIZE(hogs)];

	for (size_t hog = 0; hog < ARRAY_SIZE(hogs); hog++) {
		stamps[hog] = buffer_new(&hogs[hog], PAGE, SYSTEM);
		for (__u32 i = 0; i < 16; i++) {
			emit_timestamp(&hogs[hog], stamps[hog].address + i * sizeof(__u64));
			last[hog] = start_after(&hogs[hog], i % hogs[hog].info.queue_count, 0);
		}
	}
	emit_timestamp(&newcomer, stamp.address);
	done = start(&newcomer);
	CHECK_SOON(ring_value(&newcomer, "jobs") >= 3);

	gate_open(&gate);
	CHECK_EQ(finish(&newcomer, done), SUCCEEDED);
	for (size_t hog = 0; hog < ARRAY_SIZE(hogs); hog++) {
		unsigned int ahead = 0;

		CHECK_EQ(finish(&hogs[hog], last[hog]), SUCCEEDED);
		for (__u32 i = 0; i < 16; i++)
			ahead += timestamp_at(&stamps[hog], i) - 1 < timestamp_at(&stamp, 0);
		CHECK(ahead <= 1);
	}
}
