// SPDX-License-Identifier: MIT

/* Eight processes abuse the driver, and are killed now and then, while a ninth needs it. */

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "machine.h"
#include "stress.h"
#include "structure.h"

#define WORKERS 8
#define TICK_US 20000
#define TICKS_PER_KILL 25

static const char *const count_names[COUNT_KINDS] = {
	[COUNT_CHECKED_JOBS] = "valid jobs checked",
	[COUNT_BAD_IOCTLS] = "ioctls with damaged arguments",
	[COUNT_REFUSED_IOCTLS] = "of those refused",
	[COUNT_RANDOM_JOBS] = "jobs of random packets",
	[COUNT_FAULTS] = "of those faulted",
	[COUNT_EXITS] = "exits under running jobs",
	[COUNT_KILLS] = "processes killed",
	[COUNT_ROUND_TRIPS] = "serialize round trips checked",
};

/* Seen by all the processes. */
struct shared {
	__u32 counts[COUNT_KINDS];
	bool ready;
	bool stop;
};

static struct shared *shared;

void stress_count(enum stress_count kind)
{
	__atomic_add_fetch(&shared->counts[kind], 1, __ATOMIC_RELAXED);
}

/* Its memory is allocated first, as the others may exhaust a heap at any time. */
static noreturn void round_trips(__u64 seed)
{
	struct client client = client_open();
	struct buffer original = structure_build(&client, seed);
	struct buffer expected = buffer_new(&client, STRUCTURE_ROOM, SYSTEM);
	struct buffer buffers[4];

	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++)
		buffers[i] = buffer_new(&client, STRUCTURE_ROOM, i % 2);
	emit_serialize(&client, expected.address, &original);
	check_blob_restores(&client, &expected, VRAM);
	__atomic_store_n(&shared->ready, true, __ATOMIC_RELEASE);

	while (!__atomic_load_n(&shared->stop, __ATOMIC_ACQUIRE)) {
		const struct buffer *blob = &buffers[random_below(&seed, 2)];
		const struct buffer *restored = &buffers[2 + random_below(&seed, 2)];

		emit_fill(&client, restored->address, restored->size, 0);
		emit_serialize(&client, blob->address, &original);
		emit_deserialize(&client, restored, blob->address, 0);
		emit_fill(&client, blob->address, blob->size, 0);
		emit_serialize(&client, blob->address, restored);
		run(&client);
		CHECK(!memcmp(blob->words, expected.words, blob_size(&expected)));
		stress_count(COUNT_ROUND_TRIPS);
	}
	_exit(KSFT_PASS);
}

static pid_t spawn(void (*function)(__u64), __u64 *random)
{
	__u64 seed = random_next(random);
	pid_t child = fork();

	CHECK(child >= 0);
	if (!child) {
		CHECK(!prctl(PR_SET_PDEATHSIG, SIGKILL));
		function(seed);
	}
	return child;
}

/* Whether the worker has ended. It may only do so by choice, or because we killed it. */
static bool reap(pid_t worker, int flags, bool *healthy)
{
	int status;

	if (waitpid(worker, &status, flags) != worker)
		return false;

	*healthy &= status == 0 || status == SIGKILL;
	return true;
}

static bool everything_has_happened(void)
{
	for (int kind = 0; kind < COUNT_KINDS; kind++) {
		if (!__atomic_load_n(&shared->counts[kind], __ATOMIC_RELAXED))
			return false;
	}
	return true;
}

/* On a slow machine it goes on past the deadline until everything has happened once. */
static bool run_workers(__u64 deadline, __u64 *random)
{
	pid_t workers[WORKERS];
	bool healthy = true;

	for (int i = 0; i < WORKERS; i++)
		workers[i] = spawn(stress_worker, random);

	while (healthy && now_ms() < deadline + (everything_has_happened() ? 0 : PATIENCE_MS)) {
		usleep(TICK_US);
		if (!random_below(random, TICKS_PER_KILL)) {
			kill(workers[random_below(random, WORKERS)], SIGKILL);
			stress_count(COUNT_KILLS);
		}
		for (int i = 0; i < WORKERS; i++) {
			if (reap(workers[i], WNOHANG, &healthy))
				workers[i] = spawn(stress_worker, random);
		}
	}

	for (int i = 0; i < WORKERS; i++) {
		kill(workers[i], SIGKILL);
		CHECK(reap(workers[i], 0, &healthy));
	}
	return healthy && everything_has_happened();
}

static bool parse(const char *text, __u64 *value)
{
	char *end;

	*value = strtoull(text, &end, 0);
	return *text && !*end;
}

int main(int argc, char **argv)
{
	__u64 seconds, random = 1;
	bool healthy;
	pid_t ninth;
	int status;

	if (argc < 2 || argc > 3 || !parse(argv[1], &seconds) ||
	    (argc == 3 && !parse(argv[2], &random))) {
		fputs("usage: rta-stress SECONDS [SEED]\nNothing else may use the card.\n", stderr);
		return KSFT_FAIL;
	}

	setlinebuf(stdout);
	printf("TAP version 13\n1..3\n# seed %llu, %llu seconds\n", random, seconds);
	shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		      0);
	CHECK(shared != MAP_FAILED);

	ninth = spawn(round_trips, &random);
	CHECK_SOON(__atomic_load_n(&shared->ready, __ATOMIC_ACQUIRE));
	healthy = run_workers(now_ms() + seconds * 1000, &random);
	__atomic_store_n(&shared->stop, true, __ATOMIC_RELEASE);
	CHECK_EQ(waitpid(ninth, &status, 0), ninth);

	for (int kind = 0; kind < COUNT_KINDS; kind++)
		printf("# %u %s\n", shared->counts[kind], count_names[kind]);
	printf("%s 1 stress/valid_work_gives_right_results\n", healthy ? "ok" : "not ok");
	printf("%s 2 stress/round_trips_give_the_same_bytes\n", status ? "not ok" : "ok");
	check_driver_holds_nothing();
	puts("ok 3 stress/nothing_leaks");
	return healthy && !status ? KSFT_PASS : KSFT_FAIL;
}
