// SPDX-License-Identifier: MIT

/* A card that misbehaves. Every fence must still signal. */

#include <stdio.h>
#include <string.h>
#include <unistd.h>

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

/* The card is broken, and the client's next job finds that out. */
static void check_card_is_given_up(struct client *client, struct client *bystander)
{
	char address[32];

	CHECK_EQ(finish(client, start(client)), -ENODEV);
	CHECK_EQ(query_fault(client).cause, DRM_RTACCEL_FAULT_CARD);
	CHECK_EQ(query_fault(bystander).cause, DRM_RTACCEL_FAULT_CARD);
	CHECK_EQ(submit(bystander, (struct job){}), -ECANCELED);
	buffer_free(bystander, &bystander->packets);

	snprintf(address, sizeof(address), "%s", pci_address(client));
	driver_control("unbind", address);
	driver_control("bind", address);
	*client = client_open_at(address);
	check_card_works(client);
}

TEST_THAT(NEEDS_EXCLUSIVE, failed_reset_ends_every_job_and_a_new_binding_recovers)
{
	struct client client = client_open(), bystander = client_open();
	int queued;

	inject(&client, RTA_INJECT_STALL_RING | RTA_INJECT_FAIL_RESET);
	start(&bystander);
	queued = sync_file_export(&bystander, start(&bystander));
	set_job_timeout(SHORT_TIMEOUT_MS);
	check_card_is_given_up(&client, &bystander);
	CHECK_EQ(fence_wait(queued), -ECANCELED);
}

/* Without bus mastering the card cannot reach the ring, before a reset or after it. */
TEST_THAT(NEEDS_EXCLUSIVE, reset_that_does_not_help_is_not_repeated_for_ever)
{
	struct client client = client_open(), bystander = client_open();

	cut_off_from_memory(&client);
	check_card_is_given_up(&client, &bystander);
}

TEST_THAT(NEEDS_EXCLUSIVE, ignored_abort_ends_in_a_reset_that_costs_only_the_guilty)
{
	struct client guilty = client_open(), innocent = client_open();
	struct buffer kept = buffer_new(&innocent, 2 * PAGE, VRAM);
	__u64 resets = ring_value(&guilty, "resets");
	unsigned int timeout = get_job_timeout();
	struct gate gate = gate_close(&guilty);
	__u32 done;

	fill_random(kept.words, PAGE, 1);
	emit_copy(&innocent, kept.address + PAGE, kept.address, PAGE);
	done = start(&innocent);
	take_coredump(&guilty);
	inject(&guilty, RTA_INJECT_IGNORE_ABORT);
	set_job_timeout(100);
	CHECK_SOON(take_coredump(&guilty));
	set_job_timeout(timeout);

	CHECK_EQ(finish(&guilty, gate.syncobj), -ETIMEDOUT);
	CHECK_EQ(query_fault(&guilty).cause, DRM_RTACCEL_FAULT_TIMEOUT);
	CHECK_EQ(ring_value(&guilty, "resets"), resets + 1);
	CHECK_EQ(finish(&innocent, done), SUCCEEDED);
	CHECK(matches_random((char *)kept.words + PAGE, PAGE, 1));
	CHECK_SOON(take_coredump(&guilty));
}

/* Once a job's fence has signalled, its memory may be someone else's. */
TEST_THAT(NEEDS_EXCLUSIVE, card_that_ignores_a_reset_is_kept_from_memory)
{
	struct client client = client_open();
	struct buffer buffer = buffer_new(&client, PAGE, SYSTEM);
	__u32 *begun = &buffer.words[0], *go = &buffer.words[1], *late = &buffer.words[2];
	char address[32];
	int fence;

	emit_fill(&client, buffer.address, sizeof(*begun), 1);
	emit_wait(&client, buffer.address + sizeof(*begun), 1);
	emit_fill(&client, buffer.address + sizeof(*begun) + sizeof(*go), sizeof(*late), 1);
	fence = sync_file_export(&client, start(&client));
	CHECK_SOON(__atomic_load_n(begun, __ATOMIC_ACQUIRE));

	snprintf(address, sizeof(address), "%s", pci_address(&client));
	inject(&client, RTA_INJECT_IGNORE_RESET);
	driver_control("unbind", address);
	CHECK(fence_wait(fence) < 0);
	__atomic_store_n(go, 1, __ATOMIC_RELEASE);
	usleep(500000);

	driver_control("bind", address);
	CHECK_EQ(__atomic_load_n(late, __ATOMIC_ACQUIRE), 0);
}
