// SPDX-License-Identifier: MIT

#include <string.h>

#include "structure.h"

#define FLOATS_PER_TRIANGLE 9

/* What Vulkan puts at the start of every blob. */
struct blob_header {
	__u8 uuids[32];
	__u64 size;
	__u64 structure_size;
	__u64 handle_count;
};

static struct rta_as_storage storage_of(const struct buffer *buffer)
{
	return (struct rta_as_storage){ buffer->address, buffer->size };
}

struct buffer structure_build(struct client *client, __u64 seed)
{
	struct buffer structure = buffer_new(client, STRUCTURE_ROOM, VRAM);
	struct buffer vertices = buffer_new(client, STRUCTURE_ROOM, SYSTEM);
	const struct rta_packet_as_build build = {
		.build = { .kind = RTA_AS_TRIANGLES, .geometry_count = 1 },
		.dst = storage_of(&structure),
	};
	const struct rta_as_geometry geometry = {
		.data = vertices.address,
		.stride = 3 * sizeof(float),
		.max_vertex = 3 * STRUCTURE_TRIANGLES - 1,
		.range.count = STRUCTURE_TRIANGLES,
		.vertex_format = RTA_VERTEX_F32X3,
	};
	char packet[sizeof(build) + sizeof(geometry)];
	float *coordinates = (float *)vertices.words;

	for (int i = 0; i < STRUCTURE_TRIANGLES * FLOATS_PER_TRIANGLE; i++)
		coordinates[i] = (float)random_below(&seed, 1 << 20) / 1024;

	memcpy(packet, &build, sizeof(build));
	memcpy(packet + sizeof(build), &geometry, sizeof(geometry));
	emit(client, RTA_OP_AS_BUILD, packet, sizeof(packet));
	run(client);
	buffer_free(client, &vertices);
	return structure;
}

__u64 structure_property(struct client *client, const struct buffer *structure, __u32 property)
{
	struct buffer result = buffer_new(client, PAGE, SYSTEM);
	const struct rta_packet_as_property packet = {
		.src = storage_of(structure),
		.dst = result.address,
		.property = property,
	};
	__u64 value;

	emit(client, RTA_OP_AS_PROPERTY, &packet, sizeof(packet));
	run(client);
	memcpy(&value, result.words, sizeof(value));
	buffer_free(client, &result);
	return value;
}

void emit_as_copy(struct client *client, __u32 opcode, const struct buffer *dst,
		  const struct buffer *src)
{
	const struct rta_packet_as_copy packet = { .src = storage_of(src), .dst = storage_of(dst) };

	emit(client, opcode, &packet, sizeof(packet));
}

void emit_serialize(struct client *client, __u64 blob, const struct buffer *structure)
{
	const struct rta_packet_as_serialize packet = { .src = storage_of(structure),
							.blob = blob };

	emit(client, RTA_OP_AS_SERIALIZE, &packet, sizeof(packet));
}

void emit_deserialize(struct client *client, const struct buffer *structure, __u64 blob, __u64 log)
{
	const struct rta_packet_as_deserialize packet = {
		.blob = blob,
		.dst = storage_of(structure),
		.log = log,
	};

	emit(client, RTA_OP_AS_DESERIALIZE, &packet, sizeof(packet));
}

__u64 blob_size(const struct buffer *blob)
{
	struct blob_header header;

	memcpy(&header, blob->words, sizeof(header));
	return header.size;
}

void check_blob_restores(struct client *client, const struct buffer *blob, __u32 heap)
{
	struct buffer structure = buffer_new(client, STRUCTURE_ROOM, heap);
	struct buffer again = buffer_new(client, STRUCTURE_ROOM, heap);

	emit_deserialize(client, &structure, blob->address, 0);
	emit_serialize(client, again.address, &structure);
	run(client);

	/* No format can hold random vertices in fewer bytes than they have random bits. */
	CHECK(blob_size(blob) > 2ULL * STRUCTURE_TRIANGLES * FLOATS_PER_TRIANGLE);
	CHECK(blob_size(blob) <= STRUCTURE_ROOM);
	CHECK(!memcmp(blob->words, again.words, blob_size(blob)));
	buffer_free(client, &again);
	buffer_free(client, &structure);
}
