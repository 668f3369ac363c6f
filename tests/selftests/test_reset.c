// SPDX-License-Identifier: MIT

/* Resets that the driver did not ask for: through sysfs, and after a PCI Express error. */

#include <glob.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "harness.h"
#include "machine.h"

static void reset_by(const char *method, const char *address)
{
	if (access(device_file(address, "reset_method"), W_OK))
		skip("the card has no PCI reset");

	write_text(device_file(address, "reset_method"), method);
	write_text(device_file(address, "reset"), "1");
	write_text(device_file(address, "reset_method"), "default");
}

static void report_error(const char *severity, const char *address)
{
	glob_t ports;

	if (access("/dev/vm-control", W_OK))
		skip("only a guest of ./run vm can have its card report an error");
	if (glob("/sys/bus/pci_express/drivers/aer/*:pcie*", 0, NULL, &ports))
		skip("the kernel does not handle PCI Express errors");
	globfree(&ports);
	vm_request(severity, address);
}

static void check_reset(void (*reset)(const char *how, const char *address), const char *how)
{
	struct client busy = client_open(), waiting = client_open(), owner = client_open();
	struct client importer = client_open(), spared = client_open(), newcomer;
	struct buffer kept = buffer_new(&spared, 2 * PAGE, SYSTEM), vram;
	int dmabuf, running, queued, on_ring;
	char address[32];
	__u32 handle;

	snprintf(address, sizeof(address), "%s", pci_address(&busy));
	fill_random(kept.words, PAGE, 1);
	vram = buffer_new_shared(&owner, PAGE, VRAM, &dmabuf);
	vram.words[0] = 1;
	buffer_import(&importer, dmabuf);
	running = sync_file_export(&busy, gate_close(&busy).syncobj);
	queued = sync_file_export(&busy, start(&busy));
	on_ring = sync_file_export(&waiting, start(&waiting));
	CHECK_SOON(ring_value(&busy, "jobs") == 2);

	reset(how, address);
	CHECK_EQ(fence_wait(running), -EIO);
	CHECK_EQ(fence_wait(on_ring), -EIO);
	CHECK_EQ(fence_wait(queued), -ECANCELED);
	CHECK_EQ(query_fault(&busy).cause, DRM_RTACCEL_FAULT_CARD);
	CHECK_EQ(query_fault(&owner).cause, DRM_RTACCEL_FAULT_CARD);
	CHECK_EQ(query_fault(&importer).cause, DRM_RTACCEL_FAULT_CARD);
	CHECK_EQ(submit(&owner, (struct job){}), -ECANCELED);
	vram.words[0] = 2;

	newcomer = client_open_at(address);
	CHECK_EQ(bo_import(&newcomer, dmabuf, &handle), -ESTALE);
	check_card_works(&newcomer);

	emit_copy(&spared, kept.address + PAGE, kept.address, PAGE);
	run(&spared);
	CHECK(matches_random((char *)kept.words + PAGE, PAGE, 1));
	check_card_works(&spared);
}

TEST_THAT(NEEDS_EXCLUSIVE, power_reset_loses_those_with_vram_or_a_job)
{
	check_reset(reset_by, "pm");
}

TEST_THAT(NEEDS_EXCLUSIVE, bus_reset_loses_those_with_vram_or_a_job)
{
	check_reset(reset_by, "bus");
}

/* The second error needs the saved configuration that the first one's recovery has used. */
TEST_THAT(NEEDS_EXCLUSIVE, card_recovers_from_one_fatal_error_after_another)
{
	check_reset(report_error, "fatal");
	check_reset(report_error, "fatal");
}

TEST_THAT(NEEDS_EXCLUSIVE, card_recovers_from_a_nonfatal_error)
{
	check_reset(report_error, "nonfatal");
}

TEST_THAT(NEEDS_EXCLUSIVE, reset_revives_a_dead_card_but_not_its_clients)
{
	struct client client = client_open(), bystander = client_open(), newcomer;
	char address[32];

	snprintf(address, sizeof(address), "%s", pci_address(&client));
	cut_off_from_memory(&client);
	CHECK_EQ(finish(&client, start(&client)), -ENODEV);
	newcomer = client_open_at(address);
	CHECK_EQ(query_fault(&newcomer).cause, DRM_RTACCEL_FAULT_CARD);

	reset_by("default", address);
	CHECK_EQ(query_fault(&bystander).cause, DRM_RTACCEL_FAULT_CARD);
	newcomer = client_open_at(address);
	check_card_works(&newcomer);
}

/* A client that is not lost must have the right bytes, whenever a reset comes. */
static void *work_until_told(void *stop)
{
	while (!__atomic_load_n((bool *)stop, __ATOMIC_RELAXED)) {
		struct client client = client_open();
		struct buffer buffer = buffer_new(&client, 64 * PAGE, VRAM);
		const struct job job = { .signal = { syncobj_new(&client) } };
		bool right;

		fill_random(buffer.words, buffer.size, 1);
		if (!submit(&client, job))
			finish(&client, job.signal.handle);
		right = matches_random(buffer.words, buffer.size, 1);
		CHECK(right || query_fault(&client).cause == DRM_RTACCEL_FAULT_CARD);
		buffer_free(&client, &buffer);
		client_close(&client);
	}
	return NULL;
}

TEST_THAT(NEEDS_EXCLUSIVE, reset_races_with_ioctls_and_page_faults)
{
	struct client client = client_open();
	pthread_t threads[2];
	bool stop = false;
	char address[32];

	snprintf(address, sizeof(address), "%s", pci_address(&client));
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		CHECK(!pthread_create(&threads[i], NULL, work_until_told, &stop));
	for (int round = 0; round < 10; round++) {
		usleep(round * 5000);
		reset_by("default", address);
	}

	__atomic_store_n(&stop, true, __ATOMIC_RELAXED);
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		CHECK(!pthread_join(threads[i], NULL));
	check_card_works(&client);
}
