// SPDX-License-Identifier: MIT

/* The AS engine's copies, as a client of the kernel reaches them. */

#include <string.h>

#include "harness.h"
#include "structure.h"

#define GUARD 0x6a6a6a6a

static struct buffer serialize(struct client *client, const struct buffer *structure, __u32 heap)
{
	struct buffer blob = buffer_new(client, STRUCTURE_ROOM, heap);

	emit_fill(client, blob.address, blob.size, GUARD);
	emit_serialize(client, blob.address, structure);
	run(client);
	return blob;
}

TEST(blob_survives_a_round_trip_through_either_heap)
{
	struct client client = client_open();
	struct buffer structure = structure_build(&client, 1);
	__u64 size = structure_property(&client, &structure, RTA_AS_SERIALIZED_SIZE);

	CHECK_EQ(structure_property(&client, &structure, RTA_AS_HANDLE_COUNT), 0);
	for (__u32 heap = VRAM; heap <= SYSTEM; heap++) {
		struct buffer blob = serialize(&client, &structure, heap);

		CHECK_EQ(blob_size(&blob), size);
		CHECK(all_words_are((char *)blob.words + size, blob.size - size, GUARD));
		check_blob_restores(&client, &blob, VRAM);
		check_blob_restores(&client, &blob, SYSTEM);
	}
}

TEST(clone_has_the_same_blob)
{
	struct client client = client_open();
	struct buffer structure = structure_build(&client, 2);
	struct buffer clone = buffer_new(&client, STRUCTURE_ROOM, SYSTEM);
	struct buffer expected = serialize(&client, &structure, SYSTEM);

	emit_as_copy(&client, RTA_OP_AS_CLONE, &clone, &structure);
	emit_fill(&client, structure.address, structure.size, 0);
	CHECK(!memcmp(serialize(&client, &clone, SYSTEM).words, expected.words, STRUCTURE_ROOM));
}

TEST(compacted_structure_fits_its_stated_size)
{
	struct client client = client_open();
	struct buffer structure = structure_build(&client, 3), blob;
	struct buffer compacted = buffer_new(&client, STRUCTURE_ROOM, VRAM);
	__u64 size = structure_property(&client, &structure, RTA_AS_COMPACTED_SIZE);

	emit_fill(&client, compacted.address, compacted.size, GUARD);
	compacted.size = size;
	emit_as_copy(&client, RTA_OP_AS_COMPACT, &compacted, &structure);
	blob = serialize(&client, &compacted, VRAM);
	CHECK(all_words_are((char *)compacted.words + size, STRUCTURE_ROOM - size, GUARD));
	check_blob_restores(&client, &blob, VRAM);
}

TEST(damaged_blob_is_logged_and_is_no_fault)
{
	struct client client = client_open();
	struct buffer structure = structure_build(&client, 4);
	struct buffer blob = serialize(&client, &structure, SYSTEM);
	struct buffer log = buffer_new(&client, sizeof(struct rta_as_log), SYSTEM);
	const struct rta_as_log *entries = (const struct rta_as_log *)log.words;

	blob.words[blob_size(&blob) / sizeof(__u32) / 2] ^= 1;
	emit_deserialize(&client, &structure, blob.address, log.address);
	run(&client);
	CHECK_EQ(entries->count, 1);
	CHECK_EQ(entries->entries[0].status, RTA_AS_BAD_CHECKSUM);
}
