// SPDX-License-Identifier: MIT

/* dma-bufs: between clients, processes, cards and drivers. */

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "harness.h"
#include "structure.h"
#include "udmabuf.h"

static struct client open_second_card(void)
{
	if (card_open(1) < 0)
		skip("needs two cards");
	return client_open_card(1);
}

TEST(private_buffer_cannot_be_exported)
{
	struct client client = client_open();
	int fd;

	CHECK_EQ(bo_export(&client, bo_new(&client, PAGE, VRAM, 0), &fd), -EPERM);
	CHECK_EQ(bo_export(&client, bo_new(&client, PAGE, SYSTEM, 0), &fd), -EPERM);
}

TEST(shared_buffer_outlives_its_creator)
{
	for (__u32 heap = VRAM; heap <= SYSTEM; heap++) {
		struct client creator = client_open(), heir = client_open();
		struct buffer made, inherited, copy = buffer_new(&heir, MIB, VRAM);
		void *through_dmabuf;
		int fd;

		made = buffer_new_shared(&creator, MIB, heap, &fd);
		fill_random(made.words, MIB, heap);
		CHECK(!munmap(made.words, MIB));
		client_close(&creator);

		through_dmabuf = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 3 * PAGE);
		CHECK(through_dmabuf != MAP_FAILED);
		inherited = buffer_import(&heir, fd);
		close(fd);
		CHECK_EQ(bo_info(&heir, inherited.handle).heap, heap);
		CHECK_EQ(bo_info(&heir, inherited.handle).flags, DRM_RTACCEL_BO_SHAREABLE);

		emit_copy(&heir, copy.address, inherited.address, MIB);
		emit_fill(&heir, inherited.address + 3 * PAGE, PAGE, 3);
		run(&heir);
		CHECK(matches_random(copy.words, MIB, heap));
		CHECK(all_words_are(through_dmabuf, PAGE, 3));
	}
}

TEST(buffer_of_another_driver_is_imported)
{
	struct client client = client_open();
	__u32 *memory, again;
	int fd = udmabuf_new(MIB, &memory), exported;
	struct buffer buffer = buffer_import(&client, fd);
	struct stat original, reexported;

	CHECK_EQ(buffer.size, MIB);
	CHECK(bo_info(&client, buffer.handle).flags & DRM_RTACCEL_BO_IMPORTED);
	CHECK_EQ(bo_import(&client, fd, &again), 0);
	CHECK_EQ(again, buffer.handle);
	CHECK_EQ(bo_export(&client, buffer.handle, &exported), 0);
	CHECK(!fstat(fd, &original) && !fstat(exported, &reexported));
	CHECK_EQ(reexported.st_ino, original.st_ino);

	fill_random(memory, MIB / 2, 1);
	emit_copy(&client, buffer.address + MIB / 2, buffer.address, MIB / 2);
	run(&client);
	CHECK(matches_random((char *)memory + MIB / 2, MIB / 2, 1));
	CHECK(matches_random((char *)buffer.words + MIB / 2, MIB / 2, 1));
}

TEST(one_process_serializes_and_another_restores)
{
	struct client client = client_open();
	struct buffer blob, structure = structure_build(&client, 1);
	struct gate gate = gate_close(&client);
	int dmabuf, serialized;
	pid_t child;

	blob = buffer_new_shared(&client, STRUCTURE_ROOM, VRAM, &dmabuf);
	emit_serialize(&client, blob.address, &structure);
	serialized = sync_file_export(&client, start(&client));

	child = child_fork();
	if (!child) {
		client = client_open();
		blob = buffer_import(&client, dmabuf);
		start_after(&client, 0, sync_file_import(&client, serialized));
		gate_open(&gate);
		check_blob_restores(&client, &blob, VRAM);
		child_exit();
	}
	child_join(child);
}

TEST(two_cards_pass_a_blob)
{
	struct client second = open_second_card(), first = client_open();
	struct buffer sent, received, structure = structure_build(&first, 1);
	struct gate gate = gate_close(&first);
	__u32 serialized;
	int dmabuf;

	sent = buffer_new_shared(&first, STRUCTURE_ROOM, SYSTEM, &dmabuf);
	received = buffer_import(&second, dmabuf);
	emit_serialize(&first, sent.address, &structure);
	serialized = sync_file_import(&second, sync_file_export(&first, start(&first)));

	/* One card works while the other is busy. */
	check_card_works(&second);
	CHECK_EQ(syncobj_wait(&second, start_after(&second, 0, serialized), 0, 100), -ETIME);
	gate_open(&gate);
	check_blob_restores(&second, &received, VRAM);
}

TEST(two_cards_do_not_share_vram)
{
	struct client second = open_second_card(), first = client_open();
	__u32 handle;
	int dmabuf;

	buffer_new_shared(&first, PAGE, VRAM, &dmabuf);
	CHECK_EQ(bo_import(&second, dmabuf, &handle), -EOPNOTSUPP);
}
