// SPDX-License-Identifier: MIT

/* A client's own mistakes, and hangs. */

#include <stdio.h>
#include <string.h>

#include "harness.h"
#include "machine.h"
#include "rtaccel/isa.h"
#include "structure.h"

/* Long enough that an innocent job does not run into it on a busy host. */
#define SHORT_TIMEOUT_MS 1500

TEST(bad_address_is_reported_with_its_packet_and_queue)
{
	struct client client = client_open();
	struct buffer buffer = buffer_new(&client, PAGE, VRAM);
	struct drm_rtaccel_fault_info fault;
	__u64 packet;

	emit_fill(&client, buffer.address, 4, 1);
	packet = emit_copy(&client, buffer.address + 8, FREE_ADDRESS + 64, 8);
	emit_fill(&client, buffer.address, 4, 2);
	CHECK_EQ(query_fault(&client).cause, DRM_RTACCEL_FAULT_NONE);
	CHECK_EQ(finish(&client, start_after(&client, 2, 0)), -EFAULT);

	fault = query_fault(&client);
	CHECK_EQ(fault.cause, DRM_RTACCEL_FAULT_READ);
	CHECK_EQ(fault.address, FREE_ADDRESS + 64);
	CHECK_EQ(fault.packet, packet);
	CHECK_EQ(fault.queue, 2);
	CHECK_EQ(buffer.words[0], 1);
	CHECK_EQ(submit(&client, (struct job){}), -ECANCELED);
}

static void check_cause(struct client *client, __u32 cause)
{
	CHECK_EQ(finish(client, start(client)), -EFAULT);
	CHECK_EQ(query_fault(client).cause, cause);
}

TEST(bad_packet_is_reported)
{
	struct client client = client_open();
	__u64 packet = emit(&client, 0xbad, &(struct rta_packet){}, sizeof(struct rta_packet));

	check_cause(&client, DRM_RTACCEL_FAULT_PACKET);
	CHECK_EQ(query_fault(&client).packet, packet);
}

TEST(bad_shader_is_reported)
{
	struct client client = client_open();
	struct buffer shader = buffer_new(&client, PAGE, VRAM);
	const struct rta_packet_dispatch packet = { .shader = shader.address,
						    .count = { 1, 1, 1 } };

	emit(&client, RTA_OP_DISPATCH, &packet, sizeof(packet));
	check_cause(&client, DRM_RTACCEL_FAULT_SHADER);
}

TEST(bad_structure_is_reported)
{
	struct client client = client_open();
	struct buffer src = buffer_new(&client, PAGE, VRAM), dst = buffer_new(&client, PAGE, VRAM);

	fill_random(src.words, PAGE, 1);
	emit_as_copy(&client, RTA_OP_AS_CLONE, &dst, &src);
	check_cause(&client, DRM_RTACCEL_FAULT_STRUCTURE);
}

TEST(fault_ends_the_later_streams_of_its_job)
{
	struct client client = client_open();
	struct drm_rtaccel_stream streams[3];
	const struct job job = { 0, streams, 3, {}, { syncobj_new(&client) } };

	emit_fill(&client, FREE_ADDRESS, 4, 1);
	streams[0] = end_stream(&client);
	emit_wait(&client, client.packets.address + PAGE, 1);
	streams[1] = end_stream(&client);
	streams[2] = streams[1];

	CHECK_EQ(submit(&client, job), 0);
	CHECK_EQ(syncobj_wait(&client, job.signal.handle, 0, client.info.job_timeout_ms / 2), 0);
	CHECK_EQ(finish(&client, job.signal.handle), -EFAULT);
	CHECK_EQ(query_fault(&client).address, FREE_ADDRESS);
}

/* The guilty client's next job has been queued. Only its own later jobs may suffer. */
static void check_only_the_guilty_suffer(struct client *guilty, __u32 job, int error,
					 const struct gate *gate)
{
	struct client innocent = client_open();
	struct buffer untouched = buffer_new(guilty, PAGE, VRAM);
	struct buffer result = buffer_new(&innocent, 8 * PAGE, VRAM);
	__u32 dropped[2], done = 0;

	for (__u32 queue = 0; queue < ARRAY_SIZE(dropped); queue++) {
		emit_fill(guilty, untouched.address, PAGE, 1);
		dropped[queue] = start_after(guilty, queue, job);
	}
	for (__u32 page = 0; page < 8; page++) {
		emit_fill(&innocent, result.address + page * PAGE, PAGE, 0x1110);
		done = start(&innocent);
	}
	if (gate)
		gate_open(gate);
	else
		set_job_timeout(SHORT_TIMEOUT_MS);

	CHECK_EQ(finish(guilty, job), error);
	CHECK_EQ(finish(guilty, dropped[0]), -ECANCELED);
	CHECK_EQ(finish(guilty, dropped[1]), -ECANCELED);
	CHECK(all_words_are(untouched.words, PAGE, 0));
	CHECK_EQ(finish(&innocent, done), SUCCEEDED);
	CHECK(all_words_are(result.words, result.size, 0x1110));
	CHECK_EQ(query_fault(&innocent).cause, DRM_RTACCEL_FAULT_NONE);
}

TEST(fault_costs_only_the_guilty_client)
{
	struct client guilty = client_open();
	struct gate gate = gate_close(&guilty);

	emit_fill(&guilty, FREE_ADDRESS, 4, 1);
	check_only_the_guilty_suffer(&guilty, start(&guilty), -EFAULT, &gate);
}

static __u64 emit_endless_shader(struct client *client)
{
	const struct rta_instruction code[] = { { RTA_ISA_LOOP }, { RTA_ISA_END } };
	const struct rta_shader_header header = {
		.magic = RTA_SHADER_MAGIC,
		.instructions = ARRAY_SIZE(code),
		.code_size = sizeof(code),
		.workgroup = { 1, 1, 1 },
		.groups_per_wave = 1,
	};
	struct buffer shader = buffer_new(client, PAGE, VRAM);
	const struct rta_packet_dispatch packet = { .shader = shader.address,
						    .count = { 1, 1, 1 } };

	memcpy(shader.words, &header, sizeof(header));
	memcpy((char *)shader.words + sizeof(header), code, sizeof(code));
	return emit(client, RTA_OP_DISPATCH, &packet, sizeof(packet));
}

TEST_THAT(NEEDS_EXCLUSIVE, endless_shader_costs_only_the_guilty_client)
{
	struct client guilty = client_open();
	__u64 resets = ring_value(&guilty, "resets");
	__u64 packet = emit_endless_shader(&guilty);

	check_only_the_guilty_suffer(&guilty, start(&guilty), -ETIMEDOUT, NULL);
	CHECK_EQ(query_fault(&guilty).cause, DRM_RTACCEL_FAULT_TIMEOUT);
	CHECK_EQ(query_fault(&guilty).packet, packet);
	CHECK_EQ(ring_value(&guilty, "resets"), resets);
	CHECK_SOON(take_coredump(&guilty));
}

TEST_THAT(NEEDS_EXCLUSIVE, other_jobs_do_not_keep_a_hang_alive)
{
	struct client guilty = client_open();
	struct gate gate = gate_close(&guilty);
	int accomplices = 0;

	set_job_timeout(SHORT_TIMEOUT_MS);
	while (syncobj_wait(&guilty, gate.syncobj, 0, SHORT_TIMEOUT_MS / 4) == -ETIME) {
		struct client accomplice = client_open();

		start(&accomplice);
		CHECK(++accomplices < 40);
	}
	CHECK_EQ(finish(&guilty, gate.syncobj), -ETIMEDOUT);
	CHECK_SOON(take_coredump(&guilty));
}

TEST_THAT(NEEDS_EXCLUSIVE, hang_leaves_a_devcoredump)
{
	struct client client = client_open();
	__u64 id = text_value(fdinfo_text(&client), "drm-client-id");
	const char *dump;
	char line[64];

	take_coredump(&client);
	gate_close(&client);
	set_job_timeout(100);
	CHECK_SOON((dump = take_coredump(&client)));

	CHECK(strstr(dump, "reason: job timed out\n"));
	CHECK_EQ(text_value(dump, "client"), id);
	CHECK_EQ(text_value(dump, "status"), RTA_STATUS_BUSY);
	CHECK_EQ(text_value(dump, "mappings"), 2);
	snprintf(line, sizeof(line), "%012llx size %u <- stuck\n", client.packets.address,
		 client.stream_end);
	CHECK(strstr(dump, line));
}
