// SPDX-License-Identifier: MIT

/* The card goes away under its clients. */

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "harness.h"
#include "machine.h"
#include "udmabuf.h"

#define LOAD_CYCLES 50

static bool rescan_finds(const char *address)
{
	write_text("/sys/bus/pci/rescan", "1");
	return !access(device_file(address, "driver"), F_OK);
}

/*
 * Pulls a card out of a guest of ./run vm with no notice, or puts one in. The debug kernel has no
 * hot-plug slots, as pciehp itself upsets lockdep, so there this also does what pciehp would.
 */
static void vm_card(const char *action, const char *address)
{
	const bool plug = !strcmp(action, "bind");
	const char *verb = plug ? "plug" : "unplug";
	char card[24];
	pid_t child;

	snprintf(card, sizeof(card), "%ld", vm_card_number(address));
	if (!access("/sys/bus/pci/slots/1", F_OK)) {
		child = child_fork();
		if (!child)
			CHECK(!execlp("vm-card", "vm-card", verb, card, NULL));
		child_join(child);
		return;
	}

	vm_request(verb, address);
	if (plug) {
		CHECK_SOON(rescan_finds(address));
	} else {
		CHECK_SOON(!strncmp(read_text(device_file(address, "config")), "\xff\xff", 2));
		write_text(device_file(address, "remove"), "1");
	}
}

static void check_removal(void (*control)(const char *action, const char *address))
{
	struct client client = client_open(), other = client_open();
	struct buffer system = buffer_new(&client, MIB, SYSTEM), vram;
	struct drm_rtaccel_clock_info clock;
	int dmabuf, running, queued, on_ring;
	__u32 *through_dmabuf;
	char address[32];

	vram = buffer_new_shared(&client, MIB, VRAM, &dmabuf);
	through_dmabuf = mmap(NULL, MIB, PROT_READ, MAP_SHARED, dmabuf, 0);
	CHECK(through_dmabuf != MAP_FAILED);
	buffer_import(&client, udmabuf_new(4 * PAGE, NULL));
	fill_random(system.words, MIB, 1);
	fill_random(vram.words, MIB, 2);
	CHECK(matches_random(through_dmabuf, MIB, 2));
	running = sync_file_export(&client, gate_close(&client).syncobj);
	queued = sync_file_export(&client, start(&client));
	on_ring = sync_file_export(&other, start(&other));
	snprintf(address, sizeof(address), "%s", pci_address(&client));

	control("unbind", address);
	CHECK(fence_wait(running) < 0);
	CHECK(fence_wait(queued) < 0);
	CHECK(fence_wait(on_ring) < 0);
	CHECK_EQ(submit(&client, (struct job){}), -ENODEV);
	CHECK_EQ(query(client.fd, DRM_RTACCEL_QUERY_CLOCK, &clock, sizeof(clock)), -ENODEV);
	CHECK(matches_random(system.words, MIB, 1));
	CHECK(all_words_are(vram.words, MIB, 0));
	CHECK(all_words_are(through_dmabuf, MIB, 0));
	client_close(&other);

	/* The old mappings must not reach the VRAM of the card that comes next. */
	control("bind", address);
	other = client_open_at(address);
	system = buffer_new(&other, MIB, VRAM);
	memset(vram.words, 0xff, MIB);
	CHECK(all_words_are(system.words, MIB, 0));
	check_card_works(&other);
}

TEST_THAT(NEEDS_EXCLUSIVE, unbind_under_mappings_and_jobs)
{
	check_removal(driver_control);
}

TEST_THAT(NEEDS_EXCLUSIVE, hot_unplug_under_mappings_and_jobs)
{
	if (access("/dev/vm-control", W_OK))
		skip("only a guest of ./run vm can pull its card out");
	check_removal(vm_card);
}

/* KASAN is the judge here. */
TEST_THAT(NEEDS_EXCLUSIVE, sync_file_outlives_its_card)
{
	struct client client = client_open();
	int fence = sync_file_export(&client, start(&client));
	char address[32];

	CHECK_EQ(fence_wait(fence), SUCCEEDED);
	snprintf(address, sizeof(address), "%s", pci_address(&client));
	client_close(&client);
	check_driver_holds_nothing();
	driver_control("unbind", address);
	driver_control("bind", address);
	CHECK_EQ(fence_status(fence), SUCCEEDED);
}

static void hammer_until_gone(int ready)
{
	struct client client = client_open();
	int ret = 0;

	CHECK_EQ(write(ready, "", 1), 1);
	for (__u32 round = 0; ret != -ENODEV; round++) {
		struct drm_rtaccel_bind_op op = { FREE_ADDRESS, 16 * PAGE };
		struct drm_gem_close gem = {};

		ret = bo_create(&client, op.size, round % 2, 0, &op.handle);
		bind_op(&client, op);
		submit(&client, (struct job){});
		gem.handle = op.handle;
		try_ioctl(client.fd, DRM_IOCTL_GEM_CLOSE, &gem);
		CHECK(!ret || ret == -ENODEV);
	}
}

TEST_THAT(NEEDS_EXCLUSIVE, unbind_races_with_ioctls_and_exits)
{
	for (int round = 0; round < 3; round++) {
		struct client client;
		char address[32], byte;
		pid_t children[3];
		int ready[2];

		CHECK(!pipe(ready));
		for (size_t i = 0; i < ARRAY_SIZE(children); i++) {
			children[i] = child_fork();
			if (!children[i]) {
				hammer_until_gone(ready[1]);
				child_exit();
			}
			CHECK_EQ(read(ready[0], &byte, 1), 1);
		}

		client = client_open();
		snprintf(address, sizeof(address), "%s", pci_address(&client));
		driver_control("unbind", address);
		for (size_t i = 0; i < ARRAY_SIZE(children); i++)
			child_join(children[i]);
		driver_control("bind", address);
	}
}

/* The module warns as it goes if any memory is still charged, and kmemleak can look for more. */
TEST_THAT(NEEDS_EXCLUSIVE, module_loads_works_and_unloads_many_times)
{
	const char *file = getenv("RTACCEL_MODULE");
	char options[64];
	int module;

	if (!file)
		skip("RTACCEL_MODULE does not name the module's file");
	module = open(file, O_RDONLY);
	CHECK(module >= 0);
	snprintf(options, sizeof(options), "system_heap_mib=%lu",
		 strtoul(read_text("/sys/module/rtaccel/parameters/system_heap_mib"), NULL, 10));

	for (int cycle = 0; cycle < LOAD_CYCLES; cycle++) {
		struct client client;

		/* The last job's fence may take a moment to let go of the module. */
		CHECK_SOON(!syscall(SYS_delete_module, "rtaccel", O_NONBLOCK));
		CHECK(!syscall(SYS_finit_module, module, options, 0));
		client = client_open();
		check_card_works(&client);
		client_close(&client);
	}
}
