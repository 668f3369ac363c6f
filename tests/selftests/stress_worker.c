// SPDX-License-Identifier: MIT

/*
 * A worker has two clients. One does only valid work, whose results must be right. The other
 * takes the abuse, and is replaced when it is lost.
 */

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "rtaccel/as_packets.h"
#include "stress.h"

#define PLAYGROUND_SIZE (256 * KIB)
#define RANDOM_JOB_MS 200

struct worker {
	__u64 random;
	struct client honest;
	struct client abused;
	struct buffer playground;
};

static __u32 below(struct worker *worker, __u32 limit)
{
	return random_below(&worker->random, limit);
}

static void open_abused(struct worker *worker)
{
	worker->abused = client_open();
	worker->playground = buffer_new(&worker->abused, PLAYGROUND_SIZE, below(worker, 2));
	fill_random(worker->playground.words, PAGE, random_next(&worker->random));
}

static void replace_abused(struct worker *worker)
{
	CHECK(!munmap(worker->playground.words, PLAYGROUND_SIZE));
	client_close(&worker->abused);
	open_abused(worker);
}

static void checked_job(struct worker *worker)
{
	struct client *client = &worker->honest;
	const __u64 size = (1 + below(worker, below(worker, 16) ? 16 : 600)) * PAGE;
	const __u64 seed = random_next(&worker->random);
	struct buffer src = buffer_new(client, size, below(worker, 2)), dst;
	__u32 done;
	int dmabuf;

	dst = buffer_new_shared(client, size, below(worker, 2), &dmabuf);
	close(dmabuf);
	CHECK(all_words_are(dst.words, size, 0));
	fill_random(src.words, size, seed);
	emit_copy(client, dst.address, src.address, size);
	done = start_after(client, below(worker, client->info.queue_count), 0);

	/* A mapping that is replaced by its like must serve a running job all along. */
	bind_range(client, src.address, PAGE, src.handle, 0);
	CHECK_EQ(finish(client, done), SUCCEEDED);
	CHECK(matches_random(dst.words, size, seed));

	buffer_free(client, &src);
	buffer_free(client, &dst);
	stress_count(COUNT_CHECKED_JOBS);
}

/* A value of the kind that finds edge cases. */
static __u64 odd_value(struct worker *worker)
{
	switch (below(worker, 6)) {
	case 0:
		return below(worker, 5);
	case 1:
		return (1ULL << below(worker, 64)) - below(worker, 2);
	case 2:
		return -(below(worker, 3) * PAGE) - below(worker, 2);
	case 3:
		return worker->playground.address + below(worker, PLAYGROUND_SIZE / 256) * 256ULL;
	case 4:
		return below(worker, 64) * 8ULL;
	default:
		return random_next(&worker->random);
	}
}

static void damage(struct worker *worker, void *memory, size_t size)
{
	const size_t width = below(worker, 2) ? sizeof(__u64) : sizeof(__u32);
	const __u64 value = odd_value(worker);

	memcpy((char *)memory + below(worker, size / width) * width, &value, width);
}

/* The kernel writes only through the query's pointer, so that one stays harmless. */
static int damaged_query(struct worker *worker)
{
	static char answer[4096];
	struct drm_rtaccel_query args = { below(worker, 4), below(worker, 128) };

	damage(worker, &args, sizeof(args));
	args.pointer = below(worker, 2) ? USER_POINTER(answer) : below(worker, PAGE);
	return try_ioctl(worker->abused.fd, DRM_IOCTL_RTACCEL_QUERY, &args);
}

/* A size that could succeed stays small, or the honest clients would find the heaps empty. */
static int damaged_create(struct worker *worker)
{
	struct drm_rtaccel_bo_create args = { .size = PAGE, .heap = below(worker, 2) };
	int ret;

	damage(worker, &args, sizeof(args));
	if (args.size <= worker->abused.info.max_bo_size)
		args.size %= MIB;
	ret = try_ioctl(worker->abused.fd, DRM_IOCTL_RTACCEL_BO_CREATE, &args);
	if (!ret)
		bo_close(&worker->abused, args.handle);
	return ret;
}

static int damaged_bind(struct worker *worker)
{
	const struct buffer *playground = &worker->playground;
	struct drm_rtaccel_bind_op ops[] = {
		{ playground->address + below(worker, 64) * PAGE, 2 * PAGE },
		{ playground->address, playground->size, 0, playground->handle },
	};
	struct drm_rtaccel_vm_bind args = { .ops = array_of(ops, ARRAY_SIZE(ops), sizeof(*ops)) };

	if (below(worker, 4))
		damage(worker, ops, sizeof(ops));
	else
		damage(worker, &args, sizeof(args));
	return try_ioctl(worker->abused.fd, DRM_IOCTL_RTACCEL_VM_BIND, &args);
}

static int damaged_submit(struct worker *worker)
{
	struct {
		struct drm_rtaccel_stream stream;
		struct drm_rtaccel_sync sync;
		struct drm_rtaccel_submit args;
	} call = { .stream.address = worker->playground.address };

	call.sync.handle = syncobj_new(&worker->abused);
	call.args.streams = array_of(&call.stream, 1, sizeof(call.stream));
	call.args.waits = array_of(&call.sync, 0, sizeof(call.sync));
	call.args.signals = array_of(&call.sync, 1, sizeof(call.sync));
	damage(worker, &call, sizeof(call));
	return try_ioctl(worker->abused.fd, DRM_IOCTL_RTACCEL_SUBMIT, &call.args);
}

static void damaged_ioctls(struct worker *worker)
{
	static int (*const calls[])(struct worker *) = {
		damaged_query,
		damaged_create,
		damaged_bind,
		damaged_submit,
	};

	for (int i = 0; i < 16; i++) {
		stress_count(COUNT_BAD_IOCTLS);
		if (calls[below(worker, ARRAY_SIZE(calls))](worker))
			stress_count(COUNT_REFUSED_IOCTLS);
	}
}

/* Mostly of a real opcode and size, with addresses that exist, so that it gets some way. */
static void emit_random_packet(struct worker *worker)
{
	static const struct rta_packet kinds[] = {
		{ RTA_OP_NOP, 16 },
		{ RTA_OP_WRITE, sizeof(struct rta_packet_write) + 8 },
		{ RTA_OP_FILL, sizeof(struct rta_packet_fill) },
		{ RTA_OP_COPY, sizeof(struct rta_packet_copy) },
		{ RTA_OP_TIMESTAMP, sizeof(struct rta_packet_timestamp) },
		{ RTA_OP_WAIT, sizeof(struct rta_packet_wait) },
		{ RTA_OP_DISPATCH, sizeof(struct rta_packet_dispatch) },
		{ RTA_OP_AS_BUILD, sizeof(struct rta_packet_as_build) },
		{ RTA_OP_AS_CLONE, sizeof(struct rta_packet_as_copy) },
		{ RTA_OP_AS_COMPACT, sizeof(struct rta_packet_as_copy) },
		{ RTA_OP_AS_SERIALIZE, sizeof(struct rta_packet_as_serialize) },
		{ RTA_OP_AS_DESERIALIZE, sizeof(struct rta_packet_as_deserialize) },
		{ RTA_OP_AS_PROPERTY, sizeof(struct rta_packet_as_property) },
	};
	struct rta_packet kind = kinds[below(worker, ARRAY_SIZE(kinds))];
	__u64 words[16];

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		const __u64 inside = below(worker, 16) * 256ULL;
		const __u64 choices[] = { 0, inside, worker->playground.address + inside,
					  worker->playground.address, odd_value(worker) };

		words[i] = choices[below(worker, ARRAY_SIZE(choices))];
	}
	if (!below(worker, 8))
		kind.opcode = below(worker, 64);
	emit(&worker->abused, kind.opcode, words, kind.size);
}

static void random_job(struct worker *worker)
{
	struct client *client = &worker->abused;
	struct drm_rtaccel_stream streams[4];
	const struct job job = { 0, streams, 1 + below(worker, 4), {}, { syncobj_new(client) } };
	int ret;

	for (__u32 i = 0; i < job.stream_count; i++) {
		emit_random_packet(worker);
		streams[i] = end_stream(client);
	}
	ret = submit(client, job);
	CHECK(!ret || ret == -ECANCELED);

	/* Packets may change while the card reads them. */
	if (!ret) {
		stress_count(COUNT_RANDOM_JOBS);
		damage(worker, client->packets.words, client->stream_end);
		if (!syncobj_wait(client, job.signal.handle, 0, RANDOM_JOB_MS) &&
		    query_fault(client).cause)
			stress_count(COUNT_FAULTS);
	}
	replace_abused(worker);
}

static noreturn void sudden_exit(struct worker *worker)
{
	struct client *client = &worker->honest;
	struct buffer buffer = buffer_new(client, MIB, below(worker, 2));

	for (__u32 queue = 0; queue < client->info.queue_count; queue++) {
		emit_fill(client, buffer.address, buffer.size, 0xdead);
		emit_wait(client, buffer.address, 0);
		start_after(client, queue, 0);
	}
	stress_count(COUNT_EXITS);
	_exit(KSFT_PASS);
}

noreturn void stress_worker(__u64 seed)
{
	struct worker worker = { .random = seed, .honest = client_open() };

	open_abused(&worker);
	for (;;) {
		__u32 choice = below(&worker, 32);

		if (choice < 12)
			checked_job(&worker);
		else if (choice < 20)
			damaged_ioctls(&worker);
		else if (choice < 31)
			random_job(&worker);
		else
			sudden_exit(&worker);
	}
}
