// SPDX-License-Identifier: MIT

/* Every allocation in an ioctl fails in its turn. The harness then looks for leaks. */

#include <fcntl.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "harness.h"
#include "machine.h"
#include "udmabuf.h"

#define FAILSLAB "/sys/kernel/debug/failslab/"
#define FAIL_PAGE "/sys/kernel/debug/fail_page_alloc/"

struct attempt {
	struct client client;
	__u32 handle;
	__u32 old;
	int fd;
};

static int open_fail_nth(void)
{
	int fd = open("/proc/thread-self/fail-nth", O_RDWR);

	if (fd < 0 || access(FAILSLAB, F_OK) || access(FAIL_PAGE, F_OK))
		skip("the kernel has no fault injection");

	write_text(FAILSLAB "verbose", "0");
	write_text(FAILSLAB "ignore-gfp-wait", "N");
	write_text(FAIL_PAGE "verbose", "0");
	write_text(FAIL_PAGE "ignore-gfp-wait", "N");
	write_text(FAIL_PAGE "ignore-gfp-highmem", "N");
	write_text(FAIL_PAGE "min-order", "0");
	return fd;
}

/* Repeats a call until it has no allocation left to fail. Then after gets its result. */
static void fail_each(struct attempt *attempt, int (*call)(struct attempt *),
		      void (*after)(struct attempt *, int))
{
	int fail_nth = open_fail_nth(), failures = 0;

	for (int nth = 1;; nth++) {
		char left[16] = "";
		int length = snprintf(left, sizeof(left), "%d", nth), ret;

		CHECK_EQ(pwrite(fail_nth, left, length, 0), length);
		ret = call(attempt);
		CHECK(pread(fail_nth, left, sizeof(left) - 1, 0) > 0);
		CHECK_EQ(pwrite(fail_nth, "0", 1, 0), 1);

		if (strtol(left, NULL, 10)) {
			CHECK_EQ(ret, 0);
			break;
		}

		/* The kernel can do without some of its allocations. */
		CHECK_EQ(ret ?: -ENOMEM, -ENOMEM);
		failures += !!ret;
		if (after)
			after(attempt, ret);
	}

	CHECK(failures > 0);
	close(fail_nth);
}

static int call_open(struct attempt *attempt)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", attempt->client.fd);
	attempt->fd = open(path, O_RDWR);
	return attempt->fd < 0 ? -errno : 0;
}

static int call_create_vram(struct attempt *attempt)
{
	return bo_create(&attempt->client, 3 * PAGE, VRAM, 0, &attempt->handle);
}

static int call_create_system(struct attempt *attempt)
{
	return bo_create(&attempt->client, 3 * PAGE, SYSTEM, 0, &attempt->handle);
}

static int call_userptr(struct attempt *attempt)
{
	static alignas(PAGE) char memory[3 * PAGE];

	return bo_userptr(&attempt->client, memory, sizeof(memory), 0, &attempt->handle);
}

static int call_import(struct attempt *attempt)
{
	return bo_import(&attempt->client, attempt->fd, &attempt->handle);
}

TEST_THAT(NEEDS_EXCLUSIVE, open_create_and_import_unwind)
{
	struct attempt attempt = { client_open() };

	fail_each(&attempt, call_open, NULL);
	fail_each(&attempt, call_create_vram, NULL);
	fail_each(&attempt, call_create_system, NULL);

	/* Once the pages are there, the failures are the driver's and not a page fault's. */
	CHECK_EQ(call_userptr(&attempt), 0);
	fail_each(&attempt, call_userptr, NULL);
	attempt.fd = udmabuf_new(3 * PAGE, NULL);
	fail_each(&attempt, call_import, NULL);
	check_card_works(&attempt.client);
}

/* Cuts a large page, and goes on into addresses that have no tables yet. */
static int call_bind(struct attempt *attempt)
{
	return bind_op(&attempt->client,
		       (struct drm_rtaccel_bind_op){ FREE_ADDRESS - PAGE, 2 * PAGE, 0,
						     attempt->handle });
}

static void after_bind(struct attempt *attempt, int ret)
{
	struct client *client = &attempt->client;

	if (!ret) {
		unbind_range(client, FREE_ADDRESS, PAGE);
		bind_range(client, FREE_ADDRESS - LARGE_PAGE, LARGE_PAGE, attempt->old, 0);
	}

	CHECK_EQ(text_value(address_space_text(client), "mappings"), 2);
	emit_copy(client, client->packets.address + PAGE, FREE_ADDRESS - PAGE, PAGE);
	run(client);
	CHECK(all_words_are((char *)client->packets.words + PAGE, PAGE, 0x01d));
}

TEST_THAT(NEEDS_EXCLUSIVE, failed_bind_changes_nothing)
{
	struct attempt attempt = { client_open() };
	struct client *client = &attempt.client;

	attempt.old = bo_new(client, LARGE_PAGE, VRAM, 0);
	bind_range(client, FREE_ADDRESS - LARGE_PAGE, LARGE_PAGE, attempt.old, 0);
	emit_fill(client, FREE_ADDRESS - LARGE_PAGE, LARGE_PAGE, 0x01d);
	run(client);
	attempt.handle = bo_new(client, 2 * PAGE, SYSTEM, 0);
	fail_each(&attempt, call_bind, after_bind);
}

static int call_submit(struct attempt *attempt)
{
	const struct drm_rtaccel_stream stream = {};
	const struct job job = { 0,
				 &stream,
				 1,
				 { attempt->handle, 0, 1 },
				 { attempt->handle, 0, 2 } };

	return submit(&attempt->client, job);
}

TEST_THAT(NEEDS_EXCLUSIVE, submit_unwinds)
{
	struct attempt attempt = { client_open() };
	struct client *client = &attempt.client;

	buffer_new_shared(client, PAGE, VRAM, &attempt.fd);
	attempt.handle = syncobj_new(client);
	CHECK_EQ(submit(client, (struct job){ .signal = { attempt.handle, 0, 1 } }), 0);
	fail_each(&attempt, call_submit, NULL);
	CHECK_EQ(syncobj_wait(client, attempt.handle, 2, PATIENCE_MS), 0);
}
