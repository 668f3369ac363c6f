/* SPDX-License-Identifier: MIT */

/* Packets, jobs and syncobjs. */

#ifndef JOB_H
#define JOB_H

#include "client.h"

/* What fence_status() gives besides an error. */
#define PENDING 0
#define SUCCEEDED 1

/* These add a packet to the client's next stream, and return its device address. */
__u64 emit(struct client *client, __u32 opcode, const void *packet, __u32 size);
__u64 emit_fill(struct client *client, __u64 dst, __u64 size, __u32 value);
__u64 emit_copy(struct client *client, __u64 dst, __u64 src, __u64 size);
__u64 emit_wait(struct client *client, __u64 address, __u32 value);
__u64 emit_timestamp(struct client *client, __u64 dst);
struct drm_rtaccel_stream end_stream(struct client *client);

/* A wait or signal with no handle is left out. */
struct job {
	__u32 queue;
	const struct drm_rtaccel_stream *streams;
	__u32 stream_count;
	struct drm_rtaccel_sync wait;
	struct drm_rtaccel_sync signal;
};

int submit(const struct client *client, struct job job);

/* Submits the next stream, and returns a new syncobj that holds the job's fence. */
__u32 start_after(struct client *client, __u32 queue, __u32 wait);
__u32 start(struct client *client);

/* Waits for the fence in a syncobj, destroys that, and returns the fence's status. */
int finish(const struct client *client, __u32 syncobj);

/* Runs the next stream, which must succeed, and reuses the room of all earlier packets. */
void run(struct client *client);

/* Runs it, and expects this fault. */
void run_to_fault(struct client *client, __u32 cause, __u64 address);

/* Fills a new buffer on the card, and checks the result. */
void check_card_works(struct client *client);

/* A job that keeps the card busy until it is opened. */
struct gate {
	struct buffer flags;
	__u32 syncobj;
};

/* Returns once the job is running. */
struct gate gate_close(struct client *client);
void gate_open(const struct gate *gate);

__u32 syncobj_new(const struct client *client);
int syncobj_wait(const struct client *client, __u32 syncobj, __u64 point, __u64 timeout_ms);
int sync_file_export(const struct client *client, __u32 syncobj);
__u32 sync_file_import(const struct client *client, int sync_file);
int fence_status(int sync_file);
int fence_wait(int sync_file);

#endif
