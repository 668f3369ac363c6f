/* SPDX-License-Identifier: MIT */

#ifndef RTA_CMD_BUFFER_H
#define RTA_CMD_BUFFER_H

#include "compiler/shader_enums.h"
#include "rta_cmd_graphics.h"
#include "rta_descriptor_set_layout.h"
#include "rta_device.h"
#include "rta_root.h"
#include "rtaccel/packets.h"
#include "vk_command_buffer.h"

struct rta_image;
struct rta_ray_pipeline;
struct rta_shader;

/* A block that is filled from its start. A chunk of packets is one stream to the card. */
struct rta_cmd_chunk {
   struct list_head link;
   struct rta_block block;
   uint32_t used;
};

enum rta_bind_point {
   RTA_BIND_POINT_GRAPHICS,
   RTA_BIND_POINT_COMPUTE,
   RTA_BIND_POINT_RAY_TRACING,
   RTA_BIND_POINT_COUNT,
};

struct rta_bind_state {
   struct rta_root root; /* the constants of a draw, dispatch or trace packet */
   uint8_t push_set[RTA_MAX_PUSH_DESCRIPTORS * RTA_MAX_DESCRIPTOR_SIZE];
};

/* In a secondary command buffer, stands for the primary's target or query. It is no address. */
#define RTA_INHERITED 1

#define RTA_MAX_ENDED_QUERIES 256

struct rta_cmd_queries {
   uint64_t occlusion, statistics; /* the counters of the active queries, or 0 */

   /* The availability words of queries that have ended. Writing one would end the batch. */
   uint32_t ended_count;
   uint64_t ended[RTA_MAX_ENDED_QUERIES];
};

struct rta_cmd_buffer {
   struct vk_command_buffer vk;
   struct list_head packets; /* struct rta_cmd_chunk */
   struct list_head uploads; /* struct rta_cmd_chunk */

   /* A reset zeroes all that follows. */
   struct rta_bind_state bound[RTA_BIND_POINT_COUNT];
   const struct rta_shader *shaders[MESA_SHADER_COMPUTE + 1];
   const struct rta_ray_pipeline *ray_pipeline;
   struct rta_draw_inputs draw;
   struct rta_rendering rendering;
   struct rta_cmd_queries queries;
};

VK_DEFINE_HANDLE_CASTS(rta_cmd_buffer, vk.base, VkCommandBuffer, VK_OBJECT_TYPE_COMMAND_BUFFER)

extern const struct vk_command_buffer_ops rta_cmd_buffer_ops;

static inline struct rta_device *
rta_cmd_device(const struct rta_cmd_buffer *cmd)
{
   return rta_object_device(&cmd->vk.base);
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

/* Appends a packet whose constants are the root of a bind point. */
void rta_cmd_append_with_root(struct rta_cmd_buffer *cmd, enum rta_opcode opcode, const void *fixed,
                              size_t fixed_size, enum rta_bind_point point);

/* Has the card finish the draws so far, and store what they wrote. */
void rta_cmd_end_batch(struct rta_cmd_buffer *cmd);

/* For a mistake of the application: reports it, and makes vkEndCommandBuffer() fail. */
void rta_cmd_fail(struct rta_cmd_buffer *cmd, const char *message);

/* Has the card write these bytes. */
void rta_cmd_write(struct rta_cmd_buffer *cmd, uint64_t dst, const void *data, uint32_t size);

/* Memory that lives until the next reset. Returns NULL with the error set. */
void *rta_cmd_alloc(struct rta_cmd_buffer *cmd, size_t size, uint64_t *address);

/* Copies data to such memory. Returns 0 with the error set. */
uint64_t rta_cmd_upload(struct rta_cmd_buffer *cmd, const void *data, size_t size);

/* rta_cmd_image.c */
void rta_cmd_copy_image(struct rta_cmd_buffer *cmd, const struct rta_image *src,
                        const struct rta_image *dst, const VkImageCopy2 *region);

#endif
