// SPDX-License-Identifier: MIT

/* What one client cannot do to another. */

#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "harness.h"
#include "machine.h"

TEST(same_address_is_different_memory)
{
	struct client a = client_open(), b = client_open();
	struct buffer of_a = buffer_new(&a, PAGE, VRAM), of_b = buffer_new(&b, PAGE, VRAM);

	CHECK_EQ(of_a.address, of_b.address);
	emit_fill(&a, of_a.address, PAGE, 0xa);
	run(&a);
	emit_fill(&b, of_b.address, PAGE, 0xb);
	run(&b);
	CHECK(all_words_are(of_a.words, PAGE, 0xa));
	CHECK(all_words_are(of_b.words, PAGE, 0xb));
}

/* The thief's job follows one that has just had the address in the TLB. */
TEST(address_of_another_client_faults)
{
	struct client owner = client_open(), thief = client_open();
	struct buffer loot = buffer_new(&thief, PAGE, SYSTEM);
	struct gate gate;
	__u32 theft;

	bind_range(&owner, FREE_ADDRESS, PAGE, bo_new(&owner, PAGE, VRAM, 0), 0);
	emit_fill(&owner, FREE_ADDRESS, PAGE, 0x5ec2e7);
	gate = gate_close(&owner);
	emit_copy(&thief, loot.address, FREE_ADDRESS, PAGE);
	theft = start(&thief);
	gate_open(&gate);

	CHECK_EQ(finish(&thief, theft), -EFAULT);
	CHECK_EQ(query_fault(&thief).address, FREE_ADDRESS);
	CHECK(all_words_are(loot.words, PAGE, 0));
}

/* Nothing of the kernel's is in an address space, and no address passes for a physical one. */
TEST(ring_and_page_tables_are_out_of_reach)
{
	const __u64 addresses[] = {
		0,
		PAGE,
		16 * MIB,
		1ULL << 32,
		(1ULL << RTA_VA_BITS) - PAGE,
		(1ULL << RTA_VA_BITS) + LARGE_PAGE,
		RTA_PHYS_SYSTEM | LARGE_PAGE,
		-PAGE,
	};

	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
		struct client client = client_open();

		emit_fill(&client, addresses[i], 4, 1);
		run_to_fault(&client, DRM_RTACCEL_FAULT_WRITE, addresses[i]);
		client_close(&client);
	}
}

static void check_read_only(__u32 heap, __u64 size)
{
	struct client client = client_open();
	struct buffer source = buffer_new(&client, size, heap);
	struct buffer copy = buffer_new(&client, size, VRAM);
	const struct drm_rtaccel_bind_op op = {
		source.address, size, 0, source.handle, DRM_RTACCEL_BIND_READ_ONLY,
	};

	fill_random(source.words, size, 1);
	CHECK_EQ(bind_op(&client, op), 0);
	emit_copy(&client, copy.address, source.address, size);
	run(&client);
	CHECK(matches_random(copy.words, size, 1));

	/* What is left of a mapping that has been cut stays read-only. */
	unbind_range(&client, source.address, PAGE);
	emit_fill(&client, source.address + PAGE, 4, 0);
	run_to_fault(&client, DRM_RTACCEL_FAULT_READ_ONLY, source.address + PAGE);
	CHECK(matches_random(source.words, size, 1));
}

TEST(read_only_mapping_cannot_be_written)
{
	check_read_only(VRAM, 2 * PAGE);
	check_read_only(VRAM, 2 * LARGE_PAGE);
	check_read_only(SYSTEM, 2 * PAGE);
}

TEST(buffer_of_another_client_cannot_be_mapped)
{
	struct client owner = client_open(), thief = client_open();
	__u64 offset = bo_info(&owner, bo_new(&owner, PAGE, VRAM, 0)).mmap_offset;

	CHECK(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, thief.fd, offset) == MAP_FAILED);
	CHECK_EQ(errno, EACCES);
}

static struct client open_primary_node(const struct client *client)
{
	struct client primary = {};
	char path[64];
	glob_t found;

	CHECK(!glob(device_file(pci_address(client), "drm/card*"), 0, NULL, &found));
	snprintf(path, sizeof(path), "/dev/dri/%s", basename(found.gl_pathv[0]));
	globfree(&found);
	primary.fd = open(path, O_RDWR);
	CHECK(primary.fd >= 0);
	return primary;
}

TEST_THAT(NEEDS_ROOT, private_buffer_cannot_be_bound_through_a_gem_name)
{
	struct client client = client_open();
	struct client owner = open_primary_node(&client), other = open_primary_node(&client);
	struct drm_gem_flink flink = { .handle = bo_new(&owner, PAGE, VRAM, 0) };
	struct drm_gem_open opened = {};

	CHECK_EQ(try_ioctl(owner.fd, DRM_IOCTL_GEM_FLINK, &flink), 0);
	opened.name = flink.name;
	CHECK_EQ(try_ioctl(other.fd, DRM_IOCTL_GEM_OPEN, &opened), 0);
	CHECK_EQ(bind_op(&other,
			 (struct drm_rtaccel_bind_op){ FREE_ADDRESS, PAGE, 0, opened.handle }),
		 -EPERM);
}

TEST(close_ends_running_and_queued_jobs)
{
	struct client leaver = client_open(), other = client_open();
	struct gate gate = gate_close(&leaver);
	int running = sync_file_export(&leaver, gate.syncobj);
	int queued = sync_file_export(&leaver, start(&leaver));

	CHECK(!munmap(gate.flags.words, gate.flags.size));
	client_close(&leaver);
	CHECK_EQ(fence_wait(running), -ECANCELED);
	CHECK_EQ(fence_wait(queued), -ECANCELED);
	check_card_works(&other);
}

TEST(close_does_not_wait_for_the_job_in_front)
{
	struct client blocker = client_open(), leaver = client_open();
	struct gate gate = gate_close(&blocker);
	int queued;

	emit_fill(&leaver, leaver.packets.address + PAGE, PAGE, 1);
	queued = sync_file_export(&leaver, start(&leaver));
	client_close(&leaver);
	gate_open(&gate);
	CHECK_EQ(finish(&blocker, gate.syncobj), SUCCEEDED);
	CHECK_EQ(fence_wait(queued), -ECANCELED);
}

TEST(killed_process_frees_the_card)
{
	pid_t child = child_fork();
	struct client client;
	int status;

	if (!child) {
		client = client_open();
		gate_close(&client);
		start(&client);
		raise(SIGKILL);
	}

	CHECK_EQ(waitpid(child, &status, 0), child);
	CHECK_EQ(status, SIGKILL);
	client = client_open();
	CHECK_EQ(syncobj_wait(&client, start(&client), 0, client.info.job_timeout_ms / 2), 0);
	check_card_works(&client);
}
