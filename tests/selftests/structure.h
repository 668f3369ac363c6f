/* SPDX-License-Identifier: MIT */

/* Acceleration structures, through the AS engine's packets. */

#ifndef STRUCTURE_H
#define STRUCTURE_H

#include "job.h"
#include "rtaccel/as_packets.h"

#define STRUCTURE_TRIANGLES 500

/* Ample for a structure of that many triangles, and for its blob. */
#define STRUCTURE_ROOM (256 * KIB)

/* Builds random triangles in a new buffer. */
struct buffer structure_build(struct client *client, __u64 seed);
__u64 structure_property(struct client *client, const struct buffer *structure, __u32 property);
void emit_as_copy(struct client *client, __u32 opcode, const struct buffer *dst,
		  const struct buffer *src);
void emit_serialize(struct client *client, __u64 blob, const struct buffer *structure);
void emit_deserialize(struct client *client, const struct buffer *structure, __u64 blob, __u64 log);

/* The size that a blob's header gives. */
__u64 blob_size(const struct buffer *blob);

/* Restores a blob in a new structure, which must serialize to the same bytes. */
void check_blob_restores(struct client *client, const struct buffer *blob, __u32 heap);

#endif
