// SPDX-License-Identifier: MIT

/* The card sleeps under its clients: when it is idle, and with the system. */

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"
#include "machine.h"

/* The card goes to D3hot at this depth, where it loses its registers and VRAM. */
static void suspend_and_resume(void)
{
	if (access("/sys/power/pm_test", W_OK))
		skip("the kernel has no pm_test");

	write_text("/sys/module/suspend/parameters/pm_test_delay", "0");
	write_text("/sys/power/pm_test", "platform");
	write_text("/sys/power/state", "freeze");
	write_text("/sys/power/pm_test", "none");
}

TEST_THAT(NEEDS_EXCLUSIVE, suspend_keeps_vram_and_queued_jobs)
{
	struct client client = client_open();
	struct buffer kept = buffer_new(&client, LARGE_PAGE + PAGE, VRAM);
	struct buffer copy = buffer_new(&client, kept.size, VRAM);
	struct drm_rtaccel_stream stream;
	__u32 done;

	fill_random(kept.words, kept.size, 1);
	for (int i = 0; i < 20; i++)
		emit_fill(&client, copy.address, copy.size, 1);
	stream = end_stream(&client);
	for (int i = 0; i < 300; i++)
		CHECK_EQ(submit(&client, (struct job){ 0, &stream, 1 }), 0);
	emit_copy(&client, copy.address, kept.address, kept.size);
	done = start(&client);

	suspend_and_resume();
	CHECK_EQ(finish(&client, done), SUCCEEDED);
	CHECK(matches_random(kept.words, kept.size, 1));
	CHECK(matches_random(copy.words, copy.size, 1));
	check_card_works(&client);
}

/* The copy of VRAM fits only if some of the process's memory goes to swap. */
TEST_THAT(NEEDS_EXCLUSIVE, swap_makes_room_for_a_suspend)
{
	struct client client = client_open();
	const __u64 size = query_heaps(client.fd).vram_size;
	struct buffer vram;

	if (memory_statistic("SwapFree") < 2 * size)
		skip("needs swap of twice the size of VRAM");

	vram = buffer_new(&client, size, VRAM);
	fill_random(vram.words, size, 1);
	while (memory_statistic("MemAvailable") > size / 4 && memory_statistic("SwapFree") > size)
		CHECK(mmap(NULL, 4 * MIB, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) != MAP_FAILED);

	suspend_and_resume();
	CHECK(matches_random(vram.words, size, 1));
}

static bool is_asleep(const struct client *client)
{
	const char *state = read_text(device_file(pci_address(client), "power_state"));

	return !strncmp(state, "D3", 2);
}

/* Returns the delay that was set before, in a buffer that lasts until the next call. */
static const char *set_idle_delay(const struct client *client, const char *ms)
{
	const char *path = device_file(pci_address(client), "power/autosuspend_delay_ms");
	static char before[16];
	char wanted[16];

	snprintf(wanted, sizeof(wanted), "%s", ms);
	snprintf(before, sizeof(before), "%s", read_text(path));
	write_text(path, wanted);
	return before;
}

static void let_sleep(const struct client *client)
{
	const char *before = set_idle_delay(client, "0");

	CHECK_SOON(is_asleep(client));
	set_idle_delay(client, before);
}

TEST_THAT(NEEDS_EXCLUSIVE, idle_card_sleeps_and_wakes_with_its_memory_whole)
{
	struct client client = client_open();
	struct buffer copy = buffer_new(&client, MIB + PAGE, SYSTEM);
	struct buffer freed = buffer_new(&client, PAGE, VRAM), kept;
	__u64 clock = query_clock(&client);
	void *through_dmabuf;
	int dmabuf;

	kept = buffer_new_shared(&client, copy.size, VRAM, &dmabuf);
	through_dmabuf = mmap(NULL, kept.size, PROT_READ, MAP_SHARED, dmabuf, 0);
	fill_random(kept.words, kept.size, 1);
	CHECK(matches_random(through_dmabuf, kept.size, 1));

	let_sleep(&client);
	CHECK(matches_random(through_dmabuf, kept.size, 1));
	let_sleep(&client);
	fill_random(kept.words, kept.size, 2);

	let_sleep(&client);
	buffer_free(&client, &freed);
	emit_copy(&client, copy.address, kept.address, kept.size);
	run(&client);
	CHECK(matches_random(copy.words, copy.size, 2));

	let_sleep(&client);
	CHECK(query_clock(&client) > clock);
	let_sleep(&client);
	check_card_works(&client);
}

TEST_THAT(NEEDS_EXCLUSIVE, job_keeps_the_card_awake)
{
	struct client client = client_open();
	struct gate gate = gate_close(&client);
	const char *before = set_idle_delay(&client, "0");

	CHECK_EQ(syncobj_wait(&client, gate.syncobj, 0, 200), -ETIME);
	CHECK(!is_asleep(&client));
	gate_open(&gate);
	CHECK_EQ(finish(&client, gate.syncobj), SUCCEEDED);
	CHECK_SOON(is_asleep(&client));
	set_idle_delay(&client, before);
}

TEST_THAT(NEEDS_EXCLUSIVE, no_write_is_lost_to_a_card_that_keeps_falling_asleep)
{
	struct client client = client_open();
	struct buffer buffer = buffer_new(&client, 16 * PAGE, VRAM);
	const char *before = set_idle_delay(&client, "1");

	for (__u64 seed = 0; seed < 50; seed++) {
		fill_random(buffer.words, buffer.size, seed);
		usleep(seed * 100);
		CHECK(matches_random(buffer.words, buffer.size, seed));
	}
	set_idle_delay(&client, before);
}

TEST_THAT(NEEDS_EXCLUSIVE, sleeping_card_survives_a_suspend_and_an_unbind)
{
	struct client client = client_open();
	struct buffer kept = buffer_new(&client, MIB, VRAM);
	char address[32];

	fill_random(kept.words, MIB, 1);
	let_sleep(&client);
	suspend_and_resume();
	CHECK(matches_random(kept.words, MIB, 1));

	snprintf(address, sizeof(address), "%s", pci_address(&client));
	let_sleep(&client);
	driver_control("unbind", address);
	driver_control("bind", address);
	client = client_open_at(address);
	let_sleep(&client);
	check_card_works(&client);
}
