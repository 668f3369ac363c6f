// SPDX-License-Identifier: MIT

/* Buffers and their heaps. */

#include <fcntl.h>
#include <linux/mempolicy.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "harness.h"
#include "machine.h"

#define MAX_PIECES 1024

TEST(cpu_and_card_see_the_same_in_both_heaps)
{
	struct client client = client_open();
	const __u64 size = LARGE_PAGE + 5 * PAGE;

	for (__u32 from = VRAM; from <= SYSTEM; from++) {
		struct buffer src = buffer_new(&client, size, from);

		CHECK_EQ(bo_info(&client, src.handle).heap, from);
		fill_random(src.words, size, from);
		for (__u32 to = VRAM; to <= SYSTEM; to++) {
			struct buffer dst = buffer_new(&client, size, to);

			emit_copy(&client, dst.address, src.address, size);
			run(&client);
			CHECK(matches_random(dst.words, size, from));
		}
	}
}

TEST(new_memory_is_zero)
{
	struct client client = client_open();

	for (int round = 0; round < 8; round++) {
		struct buffer buffer = buffer_new(&client, MIB + 3 * PAGE, round / 4);

		CHECK(all_words_are(buffer.words, buffer.size, 0));
		emit_fill(&client, buffer.address, buffer.size, 0x5ec2e7);
		run(&client);
		buffer_free(&client, &buffer);
	}
}

TEST_THAT(NEEDS_EXCLUSIVE, all_of_vram_is_zero_for_its_next_owner)
{
	for (int owner = 0; owner < 2; owner++) {
		struct client client = client_open();
		struct buffer all = buffer_new(&client, query_heaps(client.fd).vram_size, VRAM);

		CHECK(all_words_are(all.words, all.size, 0));
		emit_fill(&client, all.address, all.size, 0x5ec2e7);
		run(&client);
		CHECK(!munmap(all.words, all.size));
		client_close(&client);
	}
}

/* Returns how many pieces it took. */
static unsigned int exhaust(const struct client *client, __u32 heap, __u64 piece, __u32 *handles)
{
	unsigned int count = 0;
	int ret;

	while (!(ret = bo_create(client, piece, heap, 0, &handles[count])))
		CHECK(++count < MAX_PIECES);
	CHECK_EQ(ret, -ENOMEM);
	return count;
}

TEST_THAT(NEEDS_EXCLUSIVE, full_vram_gives_enomem_and_the_card_works_on)
{
	struct client client = client_open(), other = client_open();
	struct buffer kept = buffer_new(&other, PAGE, SYSTEM);
	const __u64 size = query_heaps(client.fd).vram_size;
	__u32 handles[MAX_PIECES];

	CHECK_EQ(bo_create(&client, size + PAGE, VRAM, 0, handles), -ENOMEM);
	CHECK_EQ(exhaust(&client, VRAM, size / 16, handles), 16);
	CHECK_EQ(query_heaps(other.fd).vram_used, size);
	CHECK_EQ(bo_create(&other, PAGE, VRAM, 0, &handles[16]), -ENOMEM);

	emit_fill(&other, kept.address, 4, 7);
	run(&other);
	CHECK_EQ(kept.words[0], 7);
	bo_close(&client, handles[3]);
	check_card_works(&other);
}

TEST_THAT(NEEDS_EXCLUSIVE, full_system_heap_gives_enomem_and_can_still_be_bound)
{
	struct client client = client_open();
	const __u64 size = query_heaps(client.fd).system_size;
	__u32 handles[MAX_PIECES];

	CHECK_EQ(bo_create(&client, size + PAGE, SYSTEM, 0, handles), -ENOMEM);
	bo_new(&client, size - client.packets.size, SYSTEM, 0);
	CHECK_EQ(exhaust(&client, SYSTEM, PAGE, handles), 0);
	CHECK_EQ(query_heaps(client.fd).system_used, size);
	check_card_works(&client);
}

TEST_THAT(NEEDS_EXCLUSIVE, fragmented_vram_still_serves_a_large_buffer)
{
	struct client client = client_open();
	const __u64 piece = query_heaps(client.fd).vram_size / 256;
	struct buffer scattered, copy;
	__u32 handles[MAX_PIECES];

	CHECK_EQ(exhaust(&client, VRAM, piece, handles), 256);
	for (int i = 0; i < 16; i += 2)
		bo_close(&client, handles[i]);

	scattered = buffer_new(&client, 8 * piece, VRAM);
	CHECK(strstr(address_space_text(&client), "vram offset 0x0 extents 8\n"));
	copy = buffer_new(&client, scattered.size, SYSTEM);
	fill_random(scattered.words, scattered.size, 1);
	emit_copy(&client, copy.address, scattered.address, copy.size);
	run(&client);
	CHECK(matches_random(copy.words, copy.size, 1));
}

TEST_THAT(NEEDS_EXCLUSIVE, vram_is_contiguous_and_in_large_pages)
{
	struct client client = client_open();
	struct buffer buffer = buffer_new(&client, 3 * LARGE_PAGE + PAGE, VRAM);

	CHECK(strstr(address_space_text(&client), "vram offset 0x0 extents 1\n"));
	CHECK_EQ(text_value(address_space_text(&client), "large-pages"), 3);
	unbind_range(&client, buffer.address + LARGE_PAGE + PAGE, PAGE);
	CHECK_EQ(text_value(address_space_text(&client), "large-pages"), 2);
	bind_range(&client, buffer.address, buffer.size, buffer.handle, 0);
	CHECK_EQ(text_value(address_space_text(&client), "large-pages"), 3);
}

TEST_THAT(NEEDS_EXCLUSIVE, buffer_lives_while_it_is_bound_or_mapped)
{
	struct client client = client_open();
	struct buffer buffer = buffer_new(&client, MIB, VRAM);

	bo_close(&client, buffer.handle);
	emit_fill(&client, buffer.address, MIB, 9);
	run(&client);
	unbind_range(&client, buffer.address, MIB);
	CHECK_EQ(query_heaps(client.fd).vram_used, MIB);
	CHECK(all_words_are(buffer.words, MIB, 9));
	CHECK(!munmap(buffer.words, MIB));
	CHECK_EQ(query_heaps(client.fd).vram_used, 0);
}

TEST(rest_of_a_split_cpu_mapping_keeps_its_place)
{
	struct client client = client_open();

	for (__u32 heap = VRAM; heap <= SYSTEM; heap++) {
		struct buffer buffer = buffer_new(&client, 3 * PAGE, heap);

		emit_fill(&client, buffer.address + 2 * PAGE, PAGE, 2);
		run(&client);
		CHECK(!munmap(buffer.words, 2 * PAGE));
		CHECK(all_words_are((char *)buffer.words + 2 * PAGE, PAGE, 2));
	}
}

TEST(private_or_overlong_cpu_mapping_is_refused)
{
	struct client client = client_open();

	for (__u32 heap = VRAM; heap <= SYSTEM; heap++) {
		__u64 offset = bo_info(&client, bo_new(&client, PAGE, heap, 0)).mmap_offset;

		CHECK(mmap(NULL, PAGE, PROT_WRITE, MAP_PRIVATE, client.fd, offset) == MAP_FAILED);
		CHECK_EQ(errno, EINVAL);
		CHECK(mmap(NULL, 2 * PAGE, PROT_READ, MAP_SHARED, client.fd, offset) == MAP_FAILED);
		CHECK_EQ(errno, EINVAL);
	}
}

TEST(debugger_reads_and_writes_a_cpu_mapping)
{
	int memory = open("/proc/self/mem", O_RDWR);
	struct client client = client_open();

	for (__u32 heap = VRAM; heap <= SYSTEM; heap++) {
		struct buffer buffer = buffer_new(&client, 4 * PAGE, heap);
		char *across_pages = (char *)buffer.words + 2 * PAGE - 8, seen[PAGE + 24];
		const off_t at = USER_POINTER(across_pages);

		/* The mapping then starts in the middle of the buffer. */
		CHECK(!munmap(buffer.words, PAGE));
		fill_random(across_pages, sizeof(seen), 1);
		CHECK_EQ(pread(memory, seen, sizeof(seen), at), sizeof(seen));
		CHECK(!memcmp(seen, across_pages, sizeof(seen)));

		CHECK_EQ(pwrite(memory, "poking", 7, at + 3), 7);
		memcpy(seen + 3, "poking", sizeof("poking"));
		CHECK(!mprotect((char *)buffer.words + PAGE, 3 * PAGE, PROT_READ));
		CHECK_EQ(pwrite(memory, "refused", 7, at), -1);
		CHECK(!memcmp(seen, across_pages, sizeof(seen)));
	}
}

/* Ahead of the child on its only CPU, this sees every step of the child's progress. */
static __u64 kill_early_and_watch_shmem(pid_t child, __u64 before, __u64 size)
{
	__u64 peak = before;

	CHECK(!sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ .sched_priority = 1 }));
	while (!waitpid(child, NULL, WNOHANG)) {
		const __u64 now = memory_statistic("Shmem");

		if (now > peak)
			peak = now;
		if (peak > before + size / 16)
			kill(child, SIGKILL);
		usleep(200);
	}
	return peak - before;
}

/* KUnit has the same test for VRAM, where a process cannot see the progress. */
TEST_THAT(NEEDS_EXCLUSIVE, clearing_a_huge_buffer_can_be_killed)
{
	struct client client = client_open();
	const __u64 size = query_heaps(client.fd).system_size / 8 * 7,
		    before = memory_statistic("Shmem");
	cpu_set_t one_cpu;
	__u64 cleared;
	pid_t child;

	CPU_ZERO(&one_cpu);
	CPU_SET(sched_getcpu(), &one_cpu);
	CHECK(!sched_setaffinity(0, sizeof(one_cpu), &one_cpu));
	child = child_fork();
	if (!child) {
		/* Until the parent has its priority. */
		while (sched_getscheduler(getppid()) != SCHED_FIFO)
			usleep(1000);
		bo_new(&client, size, SYSTEM, 0);
		child_exit();
	}

	cleared = kill_early_and_watch_shmem(child, before, size);
	CHECK(cleared > size / 16 && cleared < size / 4 * 3);
}

static bool node_exists(unsigned int node)
{
	char path[64];

	snprintf(path, sizeof(path), "/sys/devices/system/node/node%u", node);
	return !access(path, F_OK);
}

TEST(card_reaches_the_memory_of_every_numa_node)
{
	if (!node_exists(1))
		skip("needs more than one NUMA node");

	for (unsigned int node = 0; node < 8 && node_exists(node); node++) {
		const unsigned long mask = 1UL << node;
		struct client client;

		CHECK(!syscall(SYS_set_mempolicy, MPOL_BIND, &mask, 8 * sizeof(mask)));
		client = client_open();
		check_card_works(&client);
	}
}
