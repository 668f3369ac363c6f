// SPDX-License-Identifier: MIT

/* Threads that share a file, and so an address space and its queues. */

#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include "harness.h"
#include "udmabuf.h"

#define THREADS 4
#define RACE_ROUNDS 300
#define RACE_BUFFERS 8

/* The same file, with packets and addresses that no other thread uses. */
static struct client view_of(const struct client *client, unsigned int index)
{
	struct client view = { .fd = client->fd, .info = client->info };

	view.next_address = (index + 1) * FREE_ADDRESS;
	view.packets = buffer_new(&view, PAGE, SYSTEM);
	return view;
}

static void *fill_and_free(void *data)
{
	struct client *client = data;

	for (__u32 round = 0; round < 20; round++) {
		const __u32 flags = round & 2 ? DRM_RTACCEL_BO_SHAREABLE : 0;
		struct buffer buffer =
			buffer_of(client, bo_new(client, 4 * PAGE, round & 1, flags));
		const __u32 value = buffer.address / LARGE_PAGE;

		emit_fill(client, buffer.address, buffer.size, value);
		run(client);
		CHECK(all_words_are(buffer.words, buffer.size, value));
		buffer_free(client, &buffer);
	}
	return NULL;
}

TEST(threads_create_bind_and_submit_through_one_file)
{
	struct client client = client_open(), views[THREADS];
	pthread_t threads[THREADS];

	for (unsigned int i = 0; i < THREADS; i++) {
		views[i] = view_of(&client, i);
		CHECK(!pthread_create(&threads[i], NULL, fill_and_free, &views[i]));
	}
	for (unsigned int i = 0; i < THREADS; i++)
		CHECK(!pthread_join(threads[i], NULL));
}

struct submitter {
	struct client client;
	pthread_t thread;
	bool stop;
};

static void *submit_until_told(void *data)
{
	struct submitter *submitter = data;

	while (!__atomic_load_n(&submitter->stop, __ATOMIC_RELAXED)) {
		int ret = submit(&submitter->client, (struct job){});

		if (ret == -EBUSY)
			usleep(1000);
		else
			CHECK_EQ(ret, 0);
	}
	return NULL;
}

/* Each kind of buffer takes other locks when it is freed. */
static __u32 shared_buffer_new(const struct client *client, unsigned int kind)
{
	__u32 handle;
	int fd;

	if (kind % 3 < 2)
		return bo_new(client, PAGE, kind % 3 ? SYSTEM : VRAM, DRM_RTACCEL_BO_SHAREABLE);

	fd = udmabuf_new(PAGE, NULL);
	CHECK_EQ(bo_import(client, fd, &handle), 0);
	close(fd);
	return handle;
}

/*
 * A submission locks every shared buffer that is bound. After contention it drops all of its
 * locks, and starts again from the buffer that it wanted. The unbind has to come in that gap, so
 * it runs on the submitter's CPU at a higher priority. The buffers have no handles by then, so a
 * submission that still held one would be the one to free it. The debug kernel feigns the
 * contention, and its checks are the judge.
 */
TEST(submission_races_with_the_unbinding_of_a_shared_buffer)
{
	const struct sched_param urgent = { .sched_priority = 1 };
	struct submitter submitter = { client_open() };
	struct client *client = &submitter.client;
	cpu_set_t one_cpu;

	CPU_ZERO(&one_cpu);
	CPU_SET(sched_getcpu(), &one_cpu);
	CHECK(!sched_setaffinity(0, sizeof(one_cpu), &one_cpu));
	CHECK(!pthread_create(&submitter.thread, NULL, submit_until_told, &submitter));
	if (pthread_setschedparam(pthread_self(), SCHED_FIFO, &urgent))
		skip("it takes a real-time priority");

	for (int round = 0; round < RACE_ROUNDS; round++) {
		/* A buffer that already has a fence of this queue would need no slot. */
		for (unsigned int i = 0; i < RACE_BUFFERS; i++) {
			const __u32 handle = shared_buffer_new(client, round + i);

			bind_range(client, FREE_ADDRESS + i * PAGE, PAGE, handle, 0);
			bo_close(client, handle);
		}
		usleep(round % 50 * 20);
		unbind_range(client, FREE_ADDRESS, RACE_BUFFERS * PAGE);
		usleep(1000);
	}

	__atomic_store_n(&submitter.stop, true, __ATOMIC_RELAXED);
	CHECK(!pthread_join(submitter.thread, NULL));
	CHECK_EQ(finish(client, start_after(client, 1, 0)), SUCCEEDED);
}

static void *unbind_soon(void *client)
{
	unbind_range(client, FREE_ADDRESS, PAGE);
	return NULL;
}

TEST(job_that_races_with_an_unbind_runs_whole_or_faults)
{
	for (int round = 0; round < 10; round++) {
		struct client client = client_open();
		struct buffer buffer = buffer_new(&client, PAGE, SYSTEM);
		pthread_t thread;
		int status;

		bind_range(&client, FREE_ADDRESS, PAGE, buffer.handle, 0);
		emit_fill(&client, FREE_ADDRESS, 4, 7);
		CHECK(!pthread_create(&thread, NULL, unbind_soon, &client));
		status = finish(&client, start(&client));
		CHECK(!pthread_join(thread, NULL));
		CHECK_EQ(status, buffer.words[0] ? SUCCEEDED : -EFAULT);
	}
}
