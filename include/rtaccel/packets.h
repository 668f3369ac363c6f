/* SPDX-License-Identifier: MIT */

/*
 * The packets that a client's job is made of.
 *
 * They run in order, and each one's writes are visible before the next starts, so there is no
 * barrier packet; draw_packets.h has the one exception. Every address is a device address of the
 * job's own address space. Padding must be zero. A packet that breaks a rule ends the job with
 * RTA_FAULT_PACKET.
 */

#ifndef RTACCEL_PACKETS_H
#define RTACCEL_PACKETS_H

#include "types.h"

#define RTA_PACKET_ALIGNMENT 8

enum rta_opcode {
   RTA_OP_NOP = 0x01, /* any size */
   RTA_OP_WRITE = 0x02,
   RTA_OP_FILL = 0x03,
   RTA_OP_COPY = 0x04,
   RTA_OP_TIMESTAMP = 0x05,
   RTA_OP_WAIT = 0x06,
   RTA_OP_COPY_IF = 0x07,
   RTA_OP_FILL_PATTERN = 0x08,
   RTA_OP_COPY_BOX = 0x09,
   RTA_OP_ACCUMULATE = 0x0a,

   RTA_OP_DISPATCH = 0x10,
   RTA_OP_TRACE_RAYS = 0x11, /* ray_packets.h */

   /* as_packets.h */
   RTA_OP_AS_BUILD = 0x20,
   RTA_OP_AS_CLONE = 0x21,
   RTA_OP_AS_COMPACT = 0x22,
   RTA_OP_AS_SERIALIZE = 0x23,
   RTA_OP_AS_DESERIALIZE = 0x24,
   RTA_OP_AS_PROPERTY = 0x25,

   /* draw_packets.h */
   RTA_OP_DRAW = 0x30,
   RTA_OP_CLEAR = 0x31,
};

struct rta_packet {
   uint32_t opcode; /* enum rta_opcode */
   uint32_t size;   /* bytes, this header included; a multiple of RTA_PACKET_ALIGNMENT */
};
RTA_ASSERT_SIZE(struct rta_packet, 8);

/* An aligned write of 4 or 8 bytes is atomic, and is released to the host. */
struct rta_packet_write {
   struct rta_packet header;
   uint64_t dst;
   uint32_t size;
   uint32_t pad;
   uint8_t data[];
};
RTA_ASSERT_SIZE(struct rta_packet_write, 24);

/* dst and size are multiples of 4. */
struct rta_packet_fill {
   struct rta_packet header;
   uint64_t dst;
   uint64_t size;
   uint32_t value;
   uint32_t pad;
};
RTA_ASSERT_SIZE(struct rta_packet_fill, 32);

struct rta_packet_copy {
   struct rta_packet header;
   uint64_t src;
   uint64_t dst;
   uint64_t size;
};
RTA_ASSERT_SIZE(struct rta_packet_copy, 32);

#define RTA_MAX_PATTERN_SIZE 16

/* Repeats a pattern, such as a texel, over size bytes at any alignment. */
struct rta_packet_fill_pattern {
   struct rta_packet header;
   uint64_t dst;
   uint64_t size;
   uint8_t pattern[RTA_MAX_PATTERN_SIZE];
   uint32_t pattern_size; /* not 0 */
   uint32_t pad;
};
RTA_ASSERT_SIZE(struct rta_packet_fill_pattern, 48);

struct rta_pitched {
   uint64_t address;
   uint64_t row_pitch;
   uint64_t slice_pitch;
};
RTA_ASSERT_SIZE(struct rta_pitched, 24);

/* Copies rows of bytes, in slices. Their total size must fit in 64 bits. */
struct rta_packet_copy_box {
   struct rta_packet header;
   struct rta_pitched src;
   struct rta_pitched dst;
   uint64_t row_size;
   uint32_t rows;
   uint32_t slices;
};
RTA_ASSERT_SIZE(struct rta_packet_copy_box, 72);

/* Copies one value, unless the aligned uint32_t at condition is 0. */
struct rta_packet_copy_if {
   struct rta_packet header;
   uint64_t src;
   uint64_t dst;
   uint64_t condition;
   uint32_t size; /* 4 or 8 */
   uint32_t pad;
};
RTA_ASSERT_SIZE(struct rta_packet_copy_if, 40);

/* Adds to a uint64_t: value, times the three uint32_t at factors unless that is 0. */
struct rta_packet_accumulate {
   struct rta_packet header;
   uint64_t dst;
   uint64_t value;
   uint64_t factors;
};
RTA_ASSERT_SIZE(struct rta_packet_accumulate, 32);

/* Writes the card's clock as a uint64_t. */
struct rta_packet_timestamp {
   struct rta_packet header;
   uint64_t dst;
};
RTA_ASSERT_SIZE(struct rta_packet_timestamp, 16);

/* Polls an aligned uint32_t until it equals value. */
struct rta_packet_wait {
   struct rta_packet header;
   uint64_t address;
   uint32_t value;
   uint32_t pad;
};
RTA_ASSERT_SIZE(struct rta_packet_wait, 24);

#define RTA_MAX_CONSTANTS_SIZE 2048

struct rta_packet_dispatch {
   struct rta_packet header;
   uint64_t shader;   /* a shader binary (isa.h), which gives its own size and workgroup size */
   uint64_t indirect; /* three uint32_t to use in place of count; 0 in a direct dispatch */
   uint32_t base[3];  /* the first workgroup's id */
   uint32_t count[3];
   uint8_t constants[]; /* the rest of the packet; a shader reads zero past their end */
};
RTA_ASSERT_SIZE(struct rta_packet_dispatch, 48);

#endif
