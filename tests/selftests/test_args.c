// SPDX-License-Identifier: MIT

/* Bad arguments, the limits, and callers with an older or newer header. */

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "harness.h"

#define BAD_POINTER 16

static int bind_ops(const struct client *client, struct drm_rtaccel_array ops, __u32 *done)
{
	struct drm_rtaccel_vm_bind args = { .ops = ops, .done = 12345 };
	int ret = try_ioctl(client->fd, DRM_IOCTL_RTACCEL_VM_BIND, &args);

	*done = args.done;
	return ret;
}

static int try_submit(const struct client *client, struct drm_rtaccel_submit args)
{
	return try_ioctl(client->fd, DRM_IOCTL_RTACCEL_SUBMIT, &args);
}

TEST(answer_is_cut_or_padded_to_fit)
{
	struct client client = client_open();
	__u32 answer[64];
	struct drm_rtaccel_query args = { DRM_RTACCEL_QUERY_CARD, 4, USER_POINTER(answer) };

	memset(answer, 0xff, sizeof(answer));
	CHECK_EQ(try_ioctl(client.fd, DRM_IOCTL_RTACCEL_QUERY, &args), 0);
	CHECK_EQ(args.size, sizeof(client.info));
	CHECK_EQ(answer[0], RTA_VERSION);
	CHECK_EQ(answer[1], 0xffffffff);

	CHECK_EQ(query(client.fd, DRM_RTACCEL_QUERY_CARD, answer, sizeof(answer)), 0);
	CHECK(!memcmp(answer, &client.info, sizeof(client.info)));
	CHECK(all_words_are((char *)answer + args.size, sizeof(answer) - args.size, 0));
}

TEST(bad_query_is_refused)
{
	struct client client = client_open();
	__u64 answer;

	CHECK_EQ(query(client.fd, DRM_RTACCEL_QUERY_CLOCK, NULL, 0), 0);
	CHECK_EQ(query(client.fd, DRM_RTACCEL_QUERY_CLOCK, NULL, sizeof(answer)), -EFAULT);
	CHECK_EQ(query(client.fd, DRM_RTACCEL_QUERY_CLOCK, &answer, 4097), -E2BIG);
	CHECK_EQ(query(client.fd, DRM_RTACCEL_QUERY_FAULT + 1, &answer, sizeof(answer)), -EINVAL);
}

TEST(bad_buffer_is_refused)
{
	struct client client = client_open();
	struct drm_rtaccel_bo_create padded = { .size = PAGE, .pad = 1 };
	struct drm_rtaccel_bo_info info = { .handle = client.packets.handle, .pad = 1 };
	__u32 handle;

	CHECK_EQ(try_ioctl(client.fd, DRM_IOCTL_RTACCEL_BO_CREATE, &padded), -EINVAL);
	CHECK_EQ(bo_create(&client, 0, VRAM, 0, &handle), -EINVAL);
	CHECK_EQ(bo_create(&client, PAGE, SYSTEM + 1, 0, &handle), -EINVAL);
	CHECK_EQ(bo_create(&client, PAGE, VRAM, DRM_RTACCEL_BO_IMPORTED, &handle), -EINVAL);
	CHECK_EQ(bo_create(&client, client.info.max_bo_size + 1, SYSTEM, 0, &handle), -E2BIG);
	CHECK_EQ(bo_create(&client, UINT64_MAX, VRAM, 0, &handle), -E2BIG);

	CHECK_EQ(try_ioctl(client.fd, DRM_IOCTL_RTACCEL_BO_INFO, &info), -EINVAL);
	info = (struct drm_rtaccel_bo_info){ .handle = 999 };
	CHECK_EQ(try_ioctl(client.fd, DRM_IOCTL_RTACCEL_BO_INFO, &info), -ENOENT);
}

TEST(bad_binding_is_refused)
{
	struct client client = client_open();
	const __u32 handle = bo_new(&client, 2 * PAGE, VRAM, 0);
	const __u64 at = FREE_ADDRESS, end = client.info.va_end;
	struct drm_rtaccel_vm_bind flagged = { .flags = 1 };
	const struct drm_rtaccel_bind_op ops[] = {
		{ at, 0, 0, handle },
		{ at + 8, PAGE, 0, handle },
		{ at, PAGE + 8, 0, handle },
		{ at, PAGE, 8, handle },
		{ at, 3 * PAGE, 0, handle },
		{ at, 2 * PAGE, PAGE, handle },
		{ at, 2 * PAGE, -PAGE, handle },
		{ at, PAGE, 0, handle, 2 },
		{ client.info.va_start - PAGE, PAGE, 0, handle },
		{ end - PAGE, 2 * PAGE, 0, handle },
		{ -PAGE, 2 * PAGE, 0, handle },
		{ at, -at },
		{ at, PAGE, PAGE },
		{ at, PAGE, 0, 0, DRM_RTACCEL_BIND_READ_ONLY },
	};

	for (size_t i = 0; i < ARRAY_SIZE(ops); i++)
		CHECK_EQ(bind_op(&client, ops[i]), -EINVAL);
	CHECK_EQ(bind_op(&client, (struct drm_rtaccel_bind_op){ at, PAGE, 0, 999 }), -ENOENT);
	CHECK_EQ(try_ioctl(client.fd, DRM_IOCTL_RTACCEL_VM_BIND, &flagged), -EINVAL);

	bind_range(&client, end - 2 * PAGE, 2 * PAGE, handle, 0);
	emit_fill(&client, end - 2 * PAGE, 2 * PAGE, 1);
	emit_fill(&client, at, 4, 1);
	run_to_fault(&client, DRM_RTACCEL_FAULT_WRITE, at);
}

TEST(bind_stops_at_the_first_bad_operation)
{
	struct client client = client_open();
	const __u32 handle = bo_new(&client, PAGE, VRAM, 0);
	const struct drm_rtaccel_bind_op ops[] = {
		{ FREE_ADDRESS, PAGE, 0, handle },
		{ FREE_ADDRESS, PAGE, 0, 999 },
		{ FREE_ADDRESS + PAGE, PAGE, 0, handle },
	};
	__u32 done;

	CHECK_EQ(bind_ops(&client, array_of(ops, 3, sizeof(*ops)), &done), -ENOENT);
	CHECK_EQ(done, 1);
	emit_fill(&client, FREE_ADDRESS, 2 * PAGE, 1);
	run_to_fault(&client, DRM_RTACCEL_FAULT_WRITE, FREE_ADDRESS + PAGE);
}

TEST(array_from_a_newer_header_works_if_its_news_are_zero)
{
	struct client client = client_open();
	struct {
		struct drm_rtaccel_bind_op op;
		__u64 news;
	} ops[] = { { { FREE_ADDRESS, PAGE } }, { { FREE_ADDRESS, PAGE } } };
	struct drm_rtaccel_array array = array_of(ops, 2, sizeof(*ops));
	__u32 done;

	CHECK_EQ(bind_ops(&client, array, &done), 0);
	CHECK_EQ(done, 2);
	ops[1].news = 1;
	CHECK_EQ(bind_ops(&client, array, &done), -E2BIG);
	CHECK_EQ(done, 0);

	CHECK_EQ(bind_ops(&client, array_of(ops, 1, 8), &done), -EINVAL);
	CHECK_EQ(bind_ops(&client, array_of(ops, 1, UINT32_MAX), &done), -E2BIG);
	CHECK_EQ(bind_ops(&client, array_of(NULL, 0, 0), &done), 0);
	array.pointer = BAD_POINTER;
	CHECK_EQ(bind_ops(&client, array, &done), -EFAULT);
}

TEST(argument_from_a_newer_header_works)
{
	struct client client = client_open();
	struct longer {
		struct drm_rtaccel_bo_create args;
		__u64 news;
	} longer = { .args.size = 1 };
	unsigned long request = DRM_IOWR(DRM_COMMAND_BASE + DRM_RTACCEL_BO_CREATE, struct longer);

	CHECK_EQ(try_ioctl(client.fd, request, &longer), 0);
	CHECK_EQ(longer.args.size, PAGE);
	CHECK_EQ(bo_info(&client, longer.args.handle).size, PAGE);
}

TEST(bad_job_is_refused_and_signals_nothing)
{
	struct client client = client_open();
	const struct drm_rtaccel_sync signal = { syncobj_new(&client) };
	const struct drm_rtaccel_stream streams[] = {
		{ FREE_ADDRESS + 4, 8 },	{ FREE_ADDRESS, 12 }, { FREE_ADDRESS, 8, 1 },
		{ client.info.va_end - 8, 16 }, { -8ULL, 16 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(streams); i++)
		CHECK_EQ(submit(&client, (struct job){ 0, &streams[i], 1, {}, signal }), -EINVAL);
	CHECK_EQ(submit(&client, (struct job){ client.info.queue_count, .signal = signal }),
		 -EINVAL);
	CHECK_EQ(submit(&client, (struct job){ .stream_count = 1, .signal = signal }), -EFAULT);
	CHECK_EQ(submit(&client, (struct job){ .wait = { 999 }, .signal = signal }), -ENOENT);
	CHECK_EQ(submit(&client, (struct job){ .wait = signal, .signal = signal }), -EINVAL);
	CHECK_EQ(submit(&client, (struct job){ .signal = { 999 } }), -ENOENT);
	CHECK_EQ(submit(&client, (struct job){ .signal = { signal.handle, 1 } }), -EINVAL);
	CHECK_EQ(submit(&client, (struct job){ .wait = { start(&client), 1 } }), -EINVAL);
	CHECK_EQ(try_submit(&client, (struct drm_rtaccel_submit){ .flags = 1 }), -EINVAL);

	CHECK_EQ(syncobj_wait(&client, signal.handle, 0, 0), -EINVAL);
	check_card_works(&client);
}

TEST(arrays_work_up_to_their_limits)
{
	struct client client = client_open();
	const struct drm_rtaccel_card_info *info = &client.info;
	struct drm_rtaccel_bind_op *ops = calloc(info->max_bind_ops + 1, sizeof(*ops));
	struct drm_rtaccel_stream *streams = calloc(info->max_streams + 1, sizeof(*streams));
	struct drm_rtaccel_sync *syncs = calloc(info->max_syncs + 1, sizeof(*syncs));
	__u32 syncobj = start(&client), done;

	CHECK(ops && streams && syncs);
	for (__u32 i = 0; i <= info->max_bind_ops; i++)
		ops[i] = (struct drm_rtaccel_bind_op){ FREE_ADDRESS, PAGE };
	for (__u32 i = 0; i <= info->max_syncs; i++)
		syncs[i].handle = syncobj;

	for (__u32 over = 0; over <= 1; over++) {
		const int expected = over ? -E2BIG : 0;
		struct drm_rtaccel_array many =
			array_of(syncs, info->max_syncs + over, sizeof(*syncs));

		CHECK_EQ(bind_ops(&client, array_of(ops, info->max_bind_ops + over, sizeof(*ops)),
				  &done),
			 expected);
		CHECK_EQ(submit(&client, (struct job){ 0, streams, info->max_streams + over }),
			 expected);
		CHECK_EQ(try_submit(&client, (struct drm_rtaccel_submit){ .waits = many }),
			 expected);
		CHECK_EQ(try_submit(&client, (struct drm_rtaccel_submit){ .signals = many }),
			 expected);
	}

	CHECK_EQ(finish(&client, syncobj), SUCCEEDED);
	free(syncs);
	free(streams);
	free(ops);
}

TEST(full_queue_is_busy_until_a_job_ends)
{
	struct client client = client_open();
	struct gate gate = gate_close(&client);

	for (__u32 i = 1; i < client.info.max_queued_jobs; i++)
		CHECK_EQ(submit(&client, (struct job){}), 0);
	CHECK_EQ(submit(&client, (struct job){}), -EBUSY);
	CHECK_EQ(submit(&client, (struct job){ .queue = 1 }), 0);

	gate_open(&gate);
	CHECK_EQ(finish(&client, gate.syncobj), SUCCEEDED);
	check_card_works(&client);
}

TEST(mappings_are_limited)
{
	struct client client = client_open();
	const __u32 handle = bo_new(&client, PAGE, VRAM, 0);
	struct drm_rtaccel_bind_op ops[256];
	__u32 mappings = 1, done;
	int ret;

	do {
		for (size_t i = 0; i < ARRAY_SIZE(ops); i++)
			ops[i] = (struct drm_rtaccel_bind_op){ FREE_ADDRESS + (mappings + i) * PAGE,
							       PAGE, 0, handle };
		ret = bind_ops(&client, array_of(ops, ARRAY_SIZE(ops), sizeof(*ops)), &done);
		mappings += done;
	} while (!ret && mappings <= client.info.max_mappings);
	CHECK_EQ(ret, -ENOSPC);
	CHECK_EQ(mappings, client.info.max_mappings);

	/* A hole in a mapping makes two of it. */
	CHECK_EQ(bind_op(&client,
			 (struct drm_rtaccel_bind_op){ client.packets.address + PAGE, PAGE }),
		 -ENOSPC);
	unbind_range(&client, FREE_ADDRESS, 8 * PAGE);
	check_card_works(&client);
}
