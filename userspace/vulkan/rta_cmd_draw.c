/* SPDX-License-Identifier: MIT */

/* Draws, and the blocks of state that they name. The card's enums have Vulkan's numbers. */

#include "rta_buffer.h"
#include "rta_cmd_buffer.h"
#include "rta_format.h"
#include "rta_shader.h"
#include "vk_meta.h"

static uint64_t
shader_address(const struct rta_shader *shader)
{
   return shader != NULL ? shader->code.address : 0;
}

static uint32_t
draw_flags(const struct vk_dynamic_graphics_state *dyn, const struct rta_shader *fragment)
{
   const struct vk_rasterization_state *rs = &dyn->rs;

   return (dyn->ia.primitive_restart_enable ? RTA_DRAW_RESTART : 0) |
          (rs->rasterizer_discard_enable ? RTA_DRAW_DISCARD : 0) |
          (rs->cull_mode & VK_CULL_MODE_FRONT_BIT ? RTA_DRAW_CULL_FRONT : 0) |
          (rs->cull_mode & VK_CULL_MODE_BACK_BIT ? RTA_DRAW_CULL_BACK : 0) |
          (rs->front_face == VK_FRONT_FACE_CLOCKWISE ? RTA_DRAW_FRONT_CLOCKWISE : 0) |
          (rs->depth_clamp_enable ? RTA_DRAW_DEPTH_CLAMP : 0) |
          (rs->depth_bias.enable ? RTA_DRAW_DEPTH_BIAS : 0) |
          (dyn->ds.depth.test_enable ? RTA_DRAW_DEPTH_TEST : 0) |
          (dyn->ds.depth.write_enable ? RTA_DRAW_DEPTH_WRITE : 0) |
          (dyn->ds.stencil.test_enable ? RTA_DRAW_STENCIL_TEST : 0) |
          (fragment != NULL && fragment->sample_shading ? RTA_DRAW_SAMPLE_SHADING : 0) |
          (dyn->ms.alpha_to_coverage_enable ? RTA_DRAW_ALPHA_TO_COVERAGE : 0);
}

static struct rta_stencil_state
stencil_state(const struct vk_stencil_test_face_state *face)
{
   return (struct rta_stencil_state){
      .compare = face->op.compare,
      .fail = face->op.fail,
      .depth_fail = face->op.depth_fail,
      .pass = face->op.pass,
      .compare_mask = face->compare_mask,
      .write_mask = face->write_mask,
      .reference = face->reference,
   };
}

static struct rta_blend_state
blend_state(const struct vk_color_blend_attachment_state *attachment)
{
   struct rta_blend_state blend = {.write_mask = attachment->write_mask & BITFIELD_MASK(4)};

   if (attachment->blend_enable) {
      blend.enable = true;
      blend.color =
         (struct rta_blend_equation){attachment->color_blend_op, attachment->src_color_blend_factor,
                                     attachment->dst_color_blend_factor};
      blend.alpha =
         (struct rta_blend_equation){attachment->alpha_blend_op, attachment->src_alpha_blend_factor,
                                     attachment->dst_alpha_blend_factor};
   }
   return blend;
}

/* State that is switched off stays zero: programs leave it unset, and the card checks it all. */
static struct rta_draw_state
draw_state(const struct rta_cmd_buffer *cmd)
{
   const struct vk_dynamic_graphics_state *dyn = &cmd->vk.dynamic_graphics_state;
   const VkViewport *view = &dyn->vp.viewports[0];
   const bool rectangles = dyn->ia.primitive_topology == VK_PRIMITIVE_TOPOLOGY_META_RECT_LIST_MESA;
   struct rta_draw_state state = {
      .vertex_shader = shader_address(cmd->shaders[MESA_SHADER_VERTEX]),
      .geometry_shader = shader_address(cmd->shaders[MESA_SHADER_GEOMETRY]),
      .fragment_shader = shader_address(cmd->shaders[MESA_SHADER_FRAGMENT]),
      .flags = draw_flags(dyn, cmd->shaders[MESA_SHADER_FRAGMENT]),
      .topology = rectangles ? RTA_TOPOLOGY_TRIANGLES : dyn->ia.primitive_topology,
      .polygon_mode = dyn->rs.polygon_mode,
      .depth_compare = dyn->ds.depth.test_enable ? dyn->ds.depth.compare_op : 0,
      .samples = dyn->ms.rasterization_samples > 1 ? RTA_MAX_SAMPLES : 1,
      .viewport = {view->x, view->y, view->width, view->height, view->minDepth, view->maxDepth},
      .scissor = rta_rect_from_vk(dyn->vp.scissors[0]),
      .line_width = dyn->rs.line.width,
      .depth_bias_constant = dyn->rs.depth_bias.constant_factor,
      .depth_bias_slope = dyn->rs.depth_bias.slope_factor,
      .depth_bias_clamp = dyn->rs.depth_bias.clamp,
      .sample_mask = dyn->ms.sample_mask & BITFIELD_MASK(RTA_MAX_SAMPLES),
   };

   memcpy(state.blend_constants, dyn->cb.blend_constants, sizeof(state.blend_constants));
   if (dyn->ds.stencil.test_enable) {
      state.stencil[0] = stencil_state(&dyn->ds.stencil.front);
      state.stencil[1] = stencil_state(&dyn->ds.stencil.back);
   }
   u_foreach_bit(i, dyn->cb.color_write_enables & BITFIELD_MASK(dyn->cb.attachment_count))
      state.blend[i] = blend_state(&dyn->cb.attachments[i]);
   return state;
}

static void
flush_state(struct rta_cmd_buffer *cmd)
{
   struct rta_draw_inputs *draw = &cmd->draw;
   const struct rta_draw_state state = draw_state(cmd);

   /* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): equal bytes are what is wanted. */
   if (draw->state_address == 0 || memcmp(&state, &draw->state, sizeof(state)) != 0) {
      draw->state = state;
      draw->state_address = rta_cmd_upload(cmd, &state, sizeof(state));
   }
}

static void
flush_attributes(struct rta_cmd_buffer *cmd)
{
   struct rta_draw_inputs *draw = &cmd->draw;
   const struct vk_vertex_input_state *input = &draw->vertex_input;
   struct rta_vertex_attribute attributes[RTA_MAX_VERTEX_ATTRIBUTES];
   uint32_t count = 0;

   u_foreach_bit(location, input->attributes_valid) {
      const struct vk_vertex_attribute_state *attribute = &input->attributes[location];
      const struct rta_buffer_span *buffer = &draw->vertex_buffers[attribute->binding];
      const bool per_instance =
         input->bindings[attribute->binding].input_rate == VK_VERTEX_INPUT_RATE_INSTANCE;

      attributes[count++] = (struct rta_vertex_attribute){
         .address = buffer->address + attribute->offset,
         .size = buffer->size - MIN2(attribute->offset, buffer->size),
         .stride = cmd->vk.dynamic_graphics_state.vi_binding_strides[attribute->binding],
         .format = rta_vertex_format_from_vk(attribute->format),
         .location = location,
         .flags = (per_instance ? RTA_ATTRIBUTE_PER_INSTANCE : 0) |
                  (rta_format_is_scaled(attribute->format) ? RTA_ATTRIBUTE_SCALED : 0),
      };
   }

   draw->attributes_address =
      count > 0 ? rta_cmd_upload(cmd, attributes, count * sizeof(attributes[0])) : 0;
}

static void
flush_dirty(struct rta_cmd_buffer *cmd)
{
   struct vk_dynamic_graphics_state *dyn = &cmd->vk.dynamic_graphics_state;
   struct rta_draw_inputs *draw = &cmd->draw;

   if (draw->shaders_dirty || vk_dynamic_graphics_state_any_dirty(dyn))
      flush_state(cmd);
   if (draw->vertex_buffers_dirty || BITSET_TEST(dyn->dirty, MESA_VK_DYNAMIC_VI) ||
       BITSET_TEST(dyn->dirty, MESA_VK_DYNAMIC_VI_BINDING_STRIDES))
      flush_attributes(cmd);

   draw->shaders_dirty = false;
   draw->vertex_buffers_dirty = false;
   vk_dynamic_graphics_state_clear_dirty(dyn);
}

/* The packet comes with its range or its indirect fields filled in. */
static void
emit_draw(VkCommandBuffer commandBuffer, bool indexed, struct rta_packet_draw *packet)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const struct rta_draw_inputs *draw = &cmd->draw;

   if (!rta_cmd_require_rendering(cmd))
      return;
   if (cmd->shaders[MESA_SHADER_VERTEX] == NULL) {
      rta_cmd_fail(cmd, "a draw was recorded with no graphics pipeline bound");
      return;
   }

   flush_dirty(cmd);
   packet->target = cmd->rendering.target;
   packet->state = draw->state_address;
   packet->attributes = draw->attributes_address;
   packet->attribute_count = util_bitcount(draw->vertex_input.attributes_valid);
   packet->occlusion = cmd->queries.occlusion;
   packet->statistics = cmd->queries.statistics;
   if (indexed) {
      /* With no buffer bound, every index reads as 0. */
      packet->indices = draw->index_buffer.address;
      packet->index_limit = draw->index_buffer.size;
      packet->index_size = MAX2(draw->index_size, 1);
   }

   rta_cmd_append_with_root(cmd, RTA_OP_DRAW, packet, sizeof(*packet), RTA_BIND_POINT_GRAPHICS);
}

/* Empty for a null buffer, and never past the end of any other. */
static struct rta_buffer_span
buffer_span(VkBuffer handle, VkDeviceSize offset, VkDeviceSize size)
{
   VK_FROM_HANDLE(rta_buffer, buffer, handle);

   if (buffer == NULL || offset >= buffer->vk.size)
      return (struct rta_buffer_span){0};

   return (struct rta_buffer_span){rta_buffer_address(handle, offset),
                                   MIN2(size, buffer->vk.size - offset)};
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdBindIndexBuffer2(VkCommandBuffer commandBuffer, VkBuffer buffer, VkDeviceSize offset,
                        VkDeviceSize size, VkIndexType indexType)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   cmd->draw.index_buffer = buffer_span(buffer, offset, size);
   cmd->draw.index_size = vk_index_type_to_bytes(indexType);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdBindVertexBuffers2(VkCommandBuffer commandBuffer, uint32_t firstBinding,
                          uint32_t bindingCount, const VkBuffer *pBuffers,
                          const VkDeviceSize *pOffsets, const VkDeviceSize *pSizes,
                          const VkDeviceSize *pStrides)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   if (pStrides != NULL)
      vk_cmd_set_vertex_binding_strides(&cmd->vk, firstBinding, bindingCount, pStrides);

   for (uint32_t i = 0; i < bindingCount; i++) {
      const struct rta_buffer_span span =
         buffer_span(pBuffers[i], pOffsets[i], pSizes != NULL ? pSizes[i] : VK_WHOLE_SIZE);
      struct rta_buffer_span *bound = &cmd->draw.vertex_buffers[firstBinding + i];

      cmd->draw.vertex_buffers_dirty |= span.address != bound->address || span.size != bound->size;
      *bound = span;
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdDraw(VkCommandBuffer commandBuffer, uint32_t vertexCount, uint32_t instanceCount,
            uint32_t firstVertex, uint32_t firstInstance)
{
   struct rta_packet_draw packet = {
      .range = {vertexCount, instanceCount, firstVertex, 0, firstInstance},
   };

   emit_draw(commandBuffer, false, &packet);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdDrawIndexed(VkCommandBuffer commandBuffer, uint32_t indexCount, uint32_t instanceCount,
                   uint32_t firstIndex, int32_t vertexOffset, uint32_t firstInstance)
{
   struct rta_packet_draw packet = {
      .range = {indexCount, instanceCount, firstIndex, vertexOffset, firstInstance},
   };

   emit_draw(commandBuffer, true, &packet);
}

/* count is the address of the number of draws, or 0 if there are just max_draws of them. */
static void
draw_indirect(VkCommandBuffer commandBuffer, bool indexed, uint64_t commands, uint32_t stride,
              uint64_t count, uint32_t max_draws)
{
   /* The stride of a single draw may be anything. */
   struct rta_packet_draw packet = {
      .indirect = commands,
      .indirect_count = count,
      .indirect_stride = max_draws > 1 ? stride : sizeof(VkDrawIndexedIndirectCommand),
      .draw_count = max_draws,
   };

   if (max_draws > 0)
      emit_draw(commandBuffer, indexed, &packet);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdDrawIndirect(VkCommandBuffer commandBuffer, VkBuffer buffer, VkDeviceSize offset,
                    uint32_t drawCount, uint32_t stride)
{
   draw_indirect(commandBuffer, false, rta_buffer_address(buffer, offset), stride, 0, drawCount);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdDrawIndexedIndirect(VkCommandBuffer commandBuffer, VkBuffer buffer, VkDeviceSize offset,
                           uint32_t drawCount, uint32_t stride)
{
   draw_indirect(commandBuffer, true, rta_buffer_address(buffer, offset), stride, 0, drawCount);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdDrawIndirectCount(VkCommandBuffer commandBuffer, VkBuffer buffer, VkDeviceSize offset,
                         VkBuffer countBuffer, VkDeviceSize countBufferOffset,
                         uint32_t maxDrawCount, uint32_t stride)
{
   draw_indirect(commandBuffer, false, rta_buffer_address(buffer, offset), stride,
                 rta_buffer_address(countBuffer, countBufferOffset), maxDrawCount);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdDrawIndexedIndirectCount(VkCommandBuffer commandBuffer, VkBuffer buffer, VkDeviceSize offset,
                                VkBuffer countBuffer, VkDeviceSize countBufferOffset,
                                uint32_t maxDrawCount, uint32_t stride)
{
   draw_indirect(commandBuffer, true, rta_buffer_address(buffer, offset), stride,
                 rta_buffer_address(countBuffer, countBufferOffset), maxDrawCount);
}
