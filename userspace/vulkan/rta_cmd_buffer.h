/* SPDX-License-Identifier: MIT */

#ifndef RTA_CMD_BUFFER_H
#define RTA_CMD_BUFFER_H

#include "compiler/shader_enums.h"
#include "rta_descriptor_set_layout.h"
#include "rta_device.h"
#include "rta_root.h"
#include "rtaccel/packets.h"
#include "vk_command_buffer.h"

struct rta_ray_pipeline;
struct rta_shader;

/* A block that is filled from its start. A chunk of packets is one stream to the card. */
struct rta_cmd_chunk {
   struct list_head link;
   struct rta_block block;
   uint32_t used;
};

enum rta_bind_point {
   RTA_BIND_POINT_COMPUTE,
   RTA_BIND_POINT_RAY_TRACING,
   RTA_BIND_POINT_COUNT,
};

struct rta_bind_state {
   struct rta_root root; /* the constants of a dispatch or trace packet */
   uint8_t push_set[RTA_MAX_PUSH_DESCRIPTORS * RTA_MAX_DESCRIPTOR_SIZE];
};

struct rta_cmd_buffer {
   struct vk_command_buffer vk;
   struct list_head packets; /* struct rta_cmd_chunk */
   struct list_head uploads; /* struct rta_cmd_chunk */
   struct rta_bind_state bound[RTA_BIND_POINT_COUNT];
   const struct rta_shader *shaders[MESA_SHADER_COMPUTE + 1];
   const struct rta_ray_pipeline *ray_pipeline;
};

VK_DEFINE_HANDLE_CASTS(rta_cmd_buffer, vk.base, VkCommandBuffer, VK_OBJECT_TYPE_COMMAND_BUFFER)

extern const struct vk_command_buffer_ops rta_cmd_buffer_ops;

static inline struct rta_device *
rta_cmd_device(const struct rta_cmd_buffer *cmd)
{
   return rta_object_device(&cmd->vk.base);
}

static inline struct rta_bind_state *
rta_cmd_bound(struct rta_cmd_buffer *cmd, VkPipelineBindPoint bind_point)
{
   return &cmd->bound[bind_point == VK_PIPELINE_BIND_POINT_COMPUTE ? RTA_BIND_POINT_COMPUTE
                                                                   : RTA_BIND_POINT_RAY_TRACING];
}

/*
 * Appends a packet: fixed, whose header is filled in here, and room for extra zeroed bytes.
 * Returns the packet, or NULL with the command buffer's error set.
 */
void *rta_cmd_append(struct rta_cmd_buffer *cmd, enum rta_opcode opcode, const void *fixed,
                     size_t fixed_size, size_t extra);

/* rta_cmd_emit(cmd, RTA_OP_COPY, rta_packet_copy, .src = a, .dst = b, .size = n) */
#define rta_cmd_emit(cmd, opcode, type, ...) rta_cmd_emit_extra(cmd, opcode, type, 0, __VA_ARGS__)
#define rta_cmd_emit_extra(cmd, opcode, type, extra, ...)                                          \
   rta_cmd_append(cmd, opcode, &(struct type){__VA_ARGS__}, sizeof(struct type), extra)

/* Has the card write these bytes. */
void rta_cmd_write(struct rta_cmd_buffer *cmd, uint64_t dst, const void *data, uint32_t size);

/* Copies data to memory that lives until the next reset. Returns 0 with the error set. */
uint64_t rta_cmd_upload(struct rta_cmd_buffer *cmd, const void *data, size_t size);

#endif
