// SPDX-License-Identifier: MIT

/* Buffers that are made of a process's own pages. The harness looks for leaks after each test. */

#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "harness.h"
#include "machine.h"
#include "structure.h"

#define READ_ONLY DRM_RTACCEL_BO_READ_ONLY
#define READ_WRITE (PROT_READ | PROT_WRITE)

/* Private anonymous memory if fd is negative, and otherwise the file, shared. */
static void *map_new(size_t size, int protection, int fd)
{
	void *map = mmap(NULL, size, protection, fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED,
			 fd, 0);

	CHECK(map != MAP_FAILED);
	return map;
}

static int fill_file(int fd, size_t size, __u64 seed)
{
	void *data = map_new(size, READ_WRITE, -1);

	fill_random(data, size, seed);
	CHECK_EQ(write(fd, data, size), size);
	CHECK(!munmap(data, size));
	return fd;
}

static struct buffer buffer_of_memory(struct client *client, void *memory, __u64 size, __u32 flags)
{
	struct buffer buffer = { .size = size, .address = client->next_address, .words = memory };

	client->next_address += (size / LARGE_PAGE + 1) * LARGE_PAGE;
	CHECK_EQ(bo_userptr(client, memory, size, flags, &buffer.handle), 0);
	CHECK_EQ(bind_op(client,
			 (struct drm_rtaccel_bind_op){
				 .address = buffer.address,
				 .size = size,
				 .handle = buffer.handle,
				 .flags = flags ? DRM_RTACCEL_BIND_READ_ONLY : 0,
			 }),
		 0);
	return buffer;
}

static __u64 pinned_bytes(void)
{
	return KIB * strtoull(strstr(read_text("/proc/self/status"), "VmPin:") + 6, NULL, 10);
}

TEST(card_serializes_into_user_memory_and_restores_from_it)
{
	struct client client = client_open();
	struct buffer structure = structure_build(&client, 1);
	struct buffer blob = buffer_of_memory(&client, map_new(STRUCTURE_ROOM, READ_WRITE, -1),
					      STRUCTURE_ROOM, 0);

	CHECK_EQ(bo_info(&client, blob.handle).flags, DRM_RTACCEL_BO_USER);
	emit_serialize(&client, blob.address, &structure);
	run(&client);
	check_blob_restores(&client, &blob, VRAM);
}

TEST(bad_ranges_are_refused)
{
	struct client client = client_open();
	char *memory = map_new(3 * PAGE, READ_WRITE, -1);
	struct drm_rtaccel_bo_userptr wraps = { -PAGE, 2 * PAGE };
	__u32 handle;

	CHECK_EQ(bo_userptr(&client, memory, 0, 0, &handle), -EINVAL);
	CHECK_EQ(bo_userptr(&client, memory + 8, PAGE, 0, &handle), -EINVAL);
	CHECK_EQ(bo_userptr(&client, memory, PAGE + 8, 0, &handle), -EINVAL);
	CHECK_EQ(bo_userptr(&client, memory, PAGE, DRM_RTACCEL_BO_SHAREABLE, &handle), -EINVAL);
	CHECK_EQ(bo_userptr(&client, memory, client.info.max_bo_size + PAGE, 0, &handle), -E2BIG);
	CHECK_EQ(try_ioctl(client.fd, DRM_IOCTL_RTACCEL_BO_USERPTR, &wraps), -EFAULT);
	CHECK_EQ(bo_userptr(&client, NULL, PAGE, READ_ONLY, &handle), -EFAULT);
	CHECK_EQ(bo_userptr(&client, buffer_new(&client, PAGE, VRAM).words, PAGE, 0, &handle),
		 -EFAULT);

	CHECK(!mprotect(memory + 2 * PAGE, PAGE, PROT_NONE));
	CHECK_EQ(bo_userptr(&client, memory, 3 * PAGE, READ_ONLY, &handle), -EFAULT);
	CHECK(!munmap(memory + PAGE, PAGE));
	CHECK_EQ(bo_userptr(&client, memory, 2 * PAGE, 0, &handle), -EFAULT);
	CHECK_EQ(pinned_bytes(), 0);
}

TEST(read_only_mapping_is_read_and_never_written)
{
	struct client client = client_open();
	void *file = map_new(MIB, PROT_READ, fill_file(memfd_create("user", 0), MIB, 1));
	struct buffer source = buffer_of_memory(&client, file, MIB, READ_ONLY);
	struct buffer copy = buffer_new(&client, MIB, SYSTEM);
	struct drm_rtaccel_bind_op writable = { FREE_ADDRESS, MIB, 0, source.handle };
	__u32 handle;
	int fd;

	CHECK_EQ(bo_userptr(&client, file, MIB, 0, &handle), -EFAULT);
	CHECK_EQ(bind_op(&client, writable), -EACCES);
	CHECK_EQ(bo_export(&client, source.handle, &fd), -EPERM);
	CHECK(mmap(NULL, MIB, READ_WRITE, MAP_SHARED, client.fd,
		   bo_info(&client, source.handle).mmap_offset) == MAP_FAILED);

	emit_copy(&client, copy.address, source.address, MIB);
	run(&client);
	CHECK(matches_random(copy.words, MIB, 1));

	emit_fill(&client, source.address, PAGE, 0);
	run_to_fault(&client, DRM_RTACCEL_FAULT_READ_ONLY, source.address);
	CHECK(matches_random(file, MIB, 1));
}

TEST(file_on_disk_is_pinned_only_for_reading)
{
	struct client client = client_open();
	struct buffer copy = buffer_new(&client, MIB, SYSTEM);
	char name[] = "rta-selftest-XXXXXX";
	struct statfs system;
	__u32 handle;
	void *file;
	int fd;

	CHECK(!statfs(".", &system));
	if (system.f_type == TMPFS_MAGIC || system.f_type == OVERLAYFS_SUPER_MAGIC)
		skip("the working directory may not be on a disk");
	fd = mkstemp(name);
	if (fd < 0)
		skip("the working directory is not writable");

	/* 9p cannot use a file that has no name. */
	file = mmap(NULL, MIB, READ_WRITE, MAP_SHARED | MAP_POPULATE, fill_file(fd, MIB, 1), 0);
	CHECK(!unlink(name) && file != MAP_FAILED);

	CHECK_EQ(bo_userptr(&client, file, MIB, 0, &handle), -EFAULT);
	emit_copy(&client, copy.address, buffer_of_memory(&client, file, MIB, READ_ONLY).address,
		  MIB);
	run(&client);
	CHECK(matches_random(copy.words, MIB, 1));
}

TEST_THAT(NEEDS_EXCLUSIVE, pages_are_charged_until_the_last_binding_goes)
{
	struct client client = client_open();
	struct drm_rtaccel_heap_info before = query_heaps(client.fd);
	struct buffer buffer = buffer_of_memory(&client, map_new(MIB, READ_WRITE, -1), MIB, 0);
	__u64 too_much = before.system_size + PAGE;
	__u32 handle;

	bo_close(&client, buffer.handle);
	CHECK(pinned_bytes() >= MIB);
	CHECK(query_heaps(client.fd).system_used >= before.system_used + MIB);
	unbind_range(&client, buffer.address, MIB);
	CHECK_EQ(pinned_bytes(), 0);

	/* The heap is asked first, so it does not matter that no such range is mapped. */
	if (too_much <= client.info.max_bo_size)
		CHECK_EQ(bo_userptr(&client, buffer.words, too_much, 0, &handle), -ENOMEM);
}

TEST(job_outlives_munmap_and_truncation)
{
	struct client client = client_open();
	int fd = fill_file(memfd_create("user", 0), MIB, 1);
	struct buffer source =
		buffer_of_memory(&client, map_new(MIB, PROT_READ, fd), MIB, READ_ONLY);
	struct buffer between = buffer_of_memory(&client, map_new(MIB, READ_WRITE, -1), MIB, 0);
	struct buffer copy = buffer_new(&client, MIB, SYSTEM);
	struct gate gate = gate_close(&client);
	void *successor;
	__u32 job;

	emit_copy(&client, between.address, source.address, MIB);
	emit_copy(&client, copy.address, between.address, MIB);
	job = start(&client);

	CHECK(!ftruncate(fd, 0));
	successor = mmap(between.words, MIB, READ_WRITE,
			 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_POPULATE, -1, 0);
	CHECK(successor == between.words);

	gate_open(&gate);
	CHECK_EQ(finish(&client, job), SUCCEEDED);
	CHECK(matches_random(copy.words, MIB, 1));
	CHECK(all_words_are(successor, MIB, 0));
}

TEST(after_fork_the_card_writes_to_the_parent_alone)
{
	struct client client = client_open();
	struct buffer buffer = buffer_of_memory(&client, map_new(MIB, READ_WRITE, -1), MIB, 0);
	int written[2];
	pid_t child;
	char byte;

	CHECK(!pipe(written));
	child = child_fork();
	if (!child) {
		CHECK_EQ(read(written[0], &byte, 1), 1);
		CHECK(all_words_are(buffer.words, MIB, 0));
		child_exit();
	}

	/* If the pages were shared with the child, this would move the parent to copies. */
	fill_random(buffer.words, MIB, 1);
	emit_fill(&client, buffer.address, MIB, 7);
	run(&client);
	CHECK(all_words_are(buffer.words, MIB, 7));
	CHECK_EQ(write(written[1], "", 1), 1);
	child_join(child);
}

TEST(buffer_outlives_the_process_that_pinned_it)
{
	struct client client = client_open();
	struct buffer copy = buffer_new(&client, MIB, SYSTEM);
	pid_t child = child_fork();

	if (!child) {
		client.next_address = FREE_ADDRESS;
		fill_random(buffer_of_memory(&client, map_new(MIB, READ_WRITE, -1), MIB, 0).words,
			    MIB, 1);
		child_exit();
	}
	child_join(child);

	emit_copy(&client, copy.address, FREE_ADDRESS, MIB);
	run(&client);
	CHECK(matches_random(copy.words, MIB, 1));
}

TEST(process_exits_under_a_job_that_writes_to_its_pages)
{
	struct client client = client_open();
	pid_t child = child_fork();

	if (!child) {
		struct client doomed = client_open();
		struct buffer buffer =
			buffer_of_memory(&doomed, map_new(MIB, READ_WRITE, -1), MIB, 0);

		for (int i = 0; i < 500; i++)
			emit_fill(&doomed, buffer.address, MIB, 7);
		emit_wait(&doomed, buffer.address, 8);
		start(&doomed);
		CHECK_SOON(__atomic_load_n(buffer.words, __ATOMIC_RELAXED) == 7);
		child_exit();
	}
	child_join(child);
	check_card_works(&client);
}

TEST_THAT(NEEDS_EXCLUSIVE, pages_outlive_the_card)
{
	struct client client = client_open();
	struct buffer buffer = buffer_of_memory(&client, map_new(MIB, READ_WRITE, -1), MIB, 0);
	const char *address = pci_address(&client);
	__u32 handle;

	emit_fill(&client, buffer.address, MIB, 7);
	run(&client);
	driver_control("unbind", address);
	CHECK_EQ(bo_userptr(&client, buffer.words, MIB, 0, &handle), -ENODEV);
	client_close(&client);
	driver_control("bind", address);
	CHECK(all_words_are(buffer.words, MIB, 7));
	CHECK_EQ(pinned_bytes(), 0);
}
