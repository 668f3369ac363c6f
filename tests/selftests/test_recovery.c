// SPDX-License-Identifier: MIT

/* A card that misbehaves. Every fence must still signal. */

#include <stdio.h>
#include <string.h>

#include "harness.h"
#include "machine.h"

#define SHORT_TIMEOUT_MS 1500

TEST_THAT(NEEDS_EXCLUSIVE, lost_interrupt_is_made_up_for)
{
	struct client client = client_open();
	__u64 polled = ring_value(&client, "polled"), resets = ring_value(&client, "resets");

	inject(&client, RTA_INJECT_DROP_IRQ);
	check_card_works(&client);
	CHECK(ring_value(&client, "polled") > polled);
	CHECK_EQ(ring_value(&client, "resets"), resets);
}

TEST_THAT(NEEDS_EXCLUSIVE, interrupts_signal_fences_without_the_watchdog)
{
	struct client client = client_open();
	__u64 polled = ring_value(&client, "polled");

	for (int i = 0; i < 20; i++)
		run(&client);
	CHECK(ring_value(&client, "polled") < polled + 10);
}

/* The gate's job runs its first stream before the stall, and must not run that again. */
TEST_THAT(NEEDS_EXCLUSIVE, stalled_ring_is_reset_and_loses_no_work)
{
	struct client first = client_open(), second = client_open();
	struct buffer words = buffer_new(&first, PAGE, SYSTEM);
	struct buffer filled = buffer_new(&second, PAGE, VRAM);
	struct drm_rtaccel_stream streams[2];
	const struct job job = { 0, streams, 2, {}, { syncobj_new(&first) } };
	__u64 resets = ring_value(&first, "resets");
	const char *dump;
	__u32 done;

	emit_fill(&first, words.address, 4, 1);
	emit_wait(&first, words.address + 4, 1);
	streams[0] = end_stream(&first);
	emit_fill(&first, words.address + 8, 4, 3);
	streams[1] = end_stream(&first);
	CHECK_EQ(submit(&first, job), 0);
	CHECK_SOON(__atomic_load_n(&words.words[0], __ATOMIC_ACQUIRE));
	emit_fill(&second, filled.address, PAGE, 4);
	done = start(&second);

	take_coredump(&first);
	inject(&first, RTA_INJECT_STALL_RING);
	words.words[0] = 2;
	__atomic_store_n(&words.words[1], 1, __ATOMIC_RELEASE);
	CHECK_SOON(!ring_value(&first, "status"));
	set_job_timeout(SHORT_TIMEOUT_MS);

	CHECK_EQ(finish(&first, job.signal.handle), SUCCEEDED);
	CHECK_EQ(finish(&second, done), SUCCEEDED);
	CHECK_EQ(words.words[0], 2);
	CHECK_EQ(words.words[2], 3);
	CHECK(all_words_are(filled.words, PAGE, 4));
	CHECK_EQ(ring_value(&first, "resets"), resets + 1);
	CHECK_SOON((dump = take_coredump(&first)));
	CHECK(strstr(dump, "reason: ring stalled\n"));
}

TEST_THAT(NEEDS_EXCLUSIVE, failed_reset_ends_every_job_and_a_new_binding_recovers)
{
	struct client client = client_open(), bystander = client_open();
	__u32 on_ring, queued;
	char address[32];

	snprintf(address, sizeof(address), "%s", pci_address(&client));
	inject(&client, RTA_INJECT_STALL_RING | RTA_INJECT_FAIL_RESET);
	on_ring = start(&client);
	queued = start(&client);
	set_job_timeout(SHORT_TIMEOUT_MS);

	CHECK_EQ(finish(&client, on_ring), -ENODEV);
	CHECK_EQ(finish(&client, queued), -ECANCELED);
	CHECK_EQ(query_fault(&client).cause, DRM_RTACCEL_FAULT_CARD);
	CHECK_EQ(query_fault(&bystander).cause, DRM_RTACCEL_FAULT_CARD);
	CHECK_EQ(submit(&bystander, (struct job){}), -ECANCELED);
	buffer_free(&bystander, &bystander.packets);

	driver_control("unbind", address);
	driver_control("bind", address);
	client = client_open_at(address);
	check_card_works(&client);
}
