/* SPDX-License-Identifier: MIT */

/* What a command buffer keeps between graphics commands, beside the runtime's dynamic state. */

#ifndef RTA_CMD_GRAPHICS_H
#define RTA_CMD_GRAPHICS_H

#include "rta_private.h"
#include "rtaccel/draw_packets.h"
#include "vk_graphics_state.h"

struct rta_cmd_buffer;
struct rta_image_view;

struct rta_buffer_span {
   uint64_t address;
   uint64_t size;
};

struct rta_draw_inputs {
   /* The runtime's dynamic state points at these two. */
   struct vk_vertex_input_state vertex_input;
   struct vk_sample_locations_state sample_locations;

   struct rta_buffer_span vertex_buffers[MESA_VK_MAX_VERTEX_BINDINGS];
   struct rta_buffer_span index_buffer;
   uint32_t index_size;

   /* The blocks that the last draw named, which the next one shares unless they are dirty. */
   struct rta_draw_state state;
   uint64_t state_address;
   uint64_t attributes_address;
   bool shaders_dirty;
   bool vertex_buffers_dirty;
};

struct rta_resolve {
   const struct rta_image_view *src, *dst;
   VkImageAspectFlagBits aspect;
   VkResolveModeFlagBits mode;
};

/* A render pass instance. The runtime turns each subpass into one. */
struct rta_rendering {
   bool active;
   uint64_t target; /* may be RTA_INHERITED */
   uint32_t view_mask;
   uint32_t layers;
   VkRect2D area;
   uint32_t resolve_count;
   struct rta_resolve resolves[RTA_MAX_COLOR_ATTACHMENTS + 2];
};

/* The part of a rectangle that the card can draw to. */
struct rta_rect rta_rect_from_vk(VkRect2D rect);

/* rta_cmd_rendering.c */
void rta_cmd_inherit_rendering(struct rta_cmd_buffer *cmd, const VkCommandBufferBeginInfo *info);

/* Returns false, having failed the command buffer, if no render pass instance is active. */
bool rta_cmd_require_rendering(struct rta_cmd_buffer *cmd);

/* rta_cmd_meta.c */
void rta_cmd_resolve_attachments(struct rta_cmd_buffer *cmd, const struct rta_rendering *rendering);

#endif
