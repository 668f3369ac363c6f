/* SPDX-License-Identifier: MIT */

/*
 * The packet that runs a ray pipeline.
 *
 * A record of a shader binding table starts with a handle, which names shaders by keys of the
 * driver's choice. The packet gives the table that turns a key into an address, so a handle does
 * not depend on where its shaders lie.
 */

#ifndef RTACCEL_RAY_PACKETS_H
#define RTACCEL_RAY_PACKETS_H

#include "packets.h"

#define RTA_MAX_PIPELINE_SHADERS (1U << 20)

enum rta_handle_slot {
   RTA_HANDLE_MAIN, /* the ray generation, miss, callable or closest-hit shader */
   RTA_HANDLE_ANY_HIT,
   RTA_HANDLE_INTERSECTION,
   RTA_HANDLE_SLOTS,
};

struct rta_group_handle {
   uint64_t keys[RTA_HANDLE_SLOTS]; /* 0 for no shader */
   uint64_t pad;
};
RTA_ASSERT_SIZE(struct rta_group_handle, 32);

struct rta_pipeline_shader {
   uint64_t key;
   uint64_t address; /* of a shader binary (isa.h) */
};
RTA_ASSERT_SIZE(struct rta_pipeline_shader, 16);

/* With address 0, no record has a shader. */
struct rta_record_table {
   uint64_t address;
   uint64_t size; /* not used: the address space is what bounds a table */
   uint64_t stride;
};

/* As VkTraceRaysIndirectCommand2KHR. */
struct rta_ray_launch {
   uint64_t generation_record;
   uint64_t generation_size; /* not used */
   struct rta_record_table miss;
   struct rta_record_table hit;
   struct rta_record_table callable;
   uint32_t size[3];
   uint32_t pad; /* not read from memory */
};
RTA_ASSERT_SIZE(struct rta_ray_launch, 104);

struct rta_packet_trace_rays {
   struct rta_packet header;
   uint64_t shaders; /* struct rta_pipeline_shader, in ascending order of key */
   uint32_t shader_count;
   uint32_t ray_flags;       /* added to those of every TRACE, unseen by the shaders */
   uint64_t indirect_launch; /* a struct rta_ray_launch to use in place of launch, or 0 */
   uint64_t indirect_size;   /* three uint32_t to use in place of its size, or 0 */
   struct rta_ray_launch launch;
   uint8_t constants[]; /* as in a dispatch */
};
RTA_ASSERT_SIZE(struct rta_packet_trace_rays, 144);

#endif
