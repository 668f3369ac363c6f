// SPDX-License-Identifier: MIT

#include <linux/sync_file.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "job.h"

enum gate_word {
	GATE_REACHED,
	GATE_OPEN
};

__u64 emit(struct client *client, __u32 opcode, const void *packet, __u32 size)
{
	const struct rta_packet header = { opcode, size };
	char *at = (char *)client->packets.words + client->stream_end;

	CHECK(client->stream_end + size <= client->packets.size);
	memcpy(at, packet, size);
	memcpy(at, &header, sizeof(header));
	client->stream_end += size;
	return client->packets.address + client->stream_end - size;
}

__u64 emit_fill(struct client *client, __u64 dst, __u64 size, __u32 value)
{
	const struct rta_packet_fill packet = { .dst = dst, .size = size, .value = value };

	return emit(client, RTA_OP_FILL, &packet, sizeof(packet));
}

__u64 emit_copy(struct client *client, __u64 dst, __u64 src, __u64 size)
{
	const struct rta_packet_copy packet = { .src = src, .dst = dst, .size = size };

	return emit(client, RTA_OP_COPY, &packet, sizeof(packet));
}

__u64 emit_wait(struct client *client, __u64 address, __u32 value)
{
	const struct rta_packet_wait packet = { .address = address, .value = value };

	return emit(client, RTA_OP_WAIT, &packet, sizeof(packet));
}

__u64 emit_timestamp(struct client *client, __u64 dst)
{
	const struct rta_packet_timestamp packet = { .dst = dst };

	return emit(client, RTA_OP_TIMESTAMP, &packet, sizeof(packet));
}

struct drm_rtaccel_stream end_stream(struct client *client)
{
	const struct drm_rtaccel_stream stream = {
		.address = client->packets.address + client->stream_start,
		.size = client->stream_end - client->stream_start,
	};

	client->stream_start = client->stream_end;
	return stream;
}

int submit(const struct client *client, struct job job)
{
	struct drm_rtaccel_submit args = {
		.queue = job.queue,
		.streams = array_of(job.streams, job.stream_count, sizeof(*job.streams)),
		.waits = array_of(&job.wait, !!job.wait.handle, sizeof(job.wait)),
		.signals = array_of(&job.signal, !!job.signal.handle, sizeof(job.signal)),
	};

	return try_ioctl(client->fd, DRM_IOCTL_RTACCEL_SUBMIT, &args);
}

__u32 start_after(struct client *client, __u32 queue, __u32 wait)
{
	const struct drm_rtaccel_stream stream = end_stream(client);
	const struct job job = { queue, &stream, 1, { wait }, { syncobj_new(client) } };

	CHECK_EQ(submit(client, job), 0);
	return job.signal.handle;
}

__u32 start(struct client *client)
{
	return start_after(client, 0, 0);
}

int finish(const struct client *client, __u32 syncobj)
{
	struct drm_syncobj_destroy destroy = { .handle = syncobj };
	int sync_file = sync_file_export(client, syncobj);
	int status = fence_wait(sync_file);

	close(sync_file);
	CHECK_EQ(try_ioctl(client->fd, DRM_IOCTL_SYNCOBJ_DESTROY, &destroy), 0);
	return status;
}

void run(struct client *client)
{
	int status = finish(client, start(client));

	if (status != SUCCEEDED)
		CHECK_EQ(query_fault(client).cause, DRM_RTACCEL_FAULT_NONE);
	CHECK_EQ(status, SUCCEEDED);
	client->stream_start = 0;
	client->stream_end = 0;
}

void run_to_fault(struct client *client, __u32 cause, __u64 address)
{
	CHECK_EQ(finish(client, start(client)), -EFAULT);
	CHECK_EQ(query_fault(client).cause, cause);
	CHECK_EQ(query_fault(client).address, address);
}

void check_card_works(struct client *client)
{
	struct buffer buffer = buffer_new(client, 2 * PAGE, VRAM);

	emit_fill(client, buffer.address, buffer.size, 0x600d600d);
	run(client);
	CHECK(all_words_are(buffer.words, buffer.size, 0x600d600d));
	buffer_free(client, &buffer);
}

/* Packets that were emitted before this run before the gate. */
struct gate gate_close(struct client *client)
{
	struct gate gate = { .flags = buffer_new(client, PAGE, SYSTEM) };

	emit_fill(client, gate.flags.address + GATE_REACHED * sizeof(__u32), sizeof(__u32), 1);
	emit_wait(client, gate.flags.address + GATE_OPEN * sizeof(__u32), 1);
	gate.syncobj = start(client);
	CHECK_SOON(__atomic_load_n(&gate.flags.words[GATE_REACHED], __ATOMIC_ACQUIRE));
	return gate;
}

void gate_open(const struct gate *gate)
{
	__atomic_store_n(&gate->flags.words[GATE_OPEN], 1, __ATOMIC_RELEASE);
}

__u32 syncobj_new(const struct client *client)
{
	struct drm_syncobj_create args = {};

	CHECK_EQ(try_ioctl(client->fd, DRM_IOCTL_SYNCOBJ_CREATE, &args), 0);
	return args.handle;
}

int syncobj_wait(const struct client *client, __u32 syncobj, __u64 point, __u64 timeout_ms)
{
	struct drm_syncobj_timeline_wait args = {
		.handles = USER_POINTER(&syncobj),
		.points = USER_POINTER(&point),
		.timeout_nsec = (now_ms() + timeout_ms) * 1000000,
		.count_handles = 1,
	};

	return try_ioctl(client->fd, DRM_IOCTL_SYNCOBJ_TIMELINE_WAIT, &args);
}

int sync_file_export(const struct client *client, __u32 syncobj)
{
	struct drm_syncobj_handle args = {
		.handle = syncobj,
		.flags = DRM_SYNCOBJ_HANDLE_TO_FD_FLAGS_EXPORT_SYNC_FILE,
	};

	CHECK_EQ(try_ioctl(client->fd, DRM_IOCTL_SYNCOBJ_HANDLE_TO_FD, &args), 0);
	return args.fd;
}

__u32 sync_file_import(const struct client *client, int sync_file)
{
	struct drm_syncobj_handle args = {
		.handle = syncobj_new(client),
		.flags = DRM_SYNCOBJ_FD_TO_HANDLE_FLAGS_IMPORT_SYNC_FILE,
		.fd = sync_file,
	};

	CHECK_EQ(try_ioctl(client->fd, DRM_IOCTL_SYNCOBJ_FD_TO_HANDLE, &args), 0);
	return args.handle;
}

/* This also makes the kernel look up the names of the fence's driver and timeline. */
int fence_status(int sync_file)
{
	struct sync_file_info info = {};

	CHECK_EQ(try_ioctl(sync_file, SYNC_IOC_FILE_INFO, &info), 0);
	return info.status;
}

int fence_wait(int sync_file)
{
	struct pollfd request = { .fd = sync_file, .events = POLLIN };

	CHECK_EQ(poll(&request, 1, PATIENCE_MS), 1);
	return fence_status(sync_file);
}
