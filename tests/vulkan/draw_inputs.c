/* SPDX-License-Identifier: MIT */

/* Vertex buffers, indices and each kind of draw. Every vertex is a point on one pixel. */

#include "draw_helpers.h"

#include "draw_points.vert.h"

/* What the level of a point shows. */
enum shown {
   SHOW_ATTRIBUTE,
   SHOW_VERTEX,
   SHOW_FIRST_VERTEX,
   SHOW_DRAW,
};

static const uint8_t counting[] = {0, 1, 2, 3, 4, 5, 6, 7};

static VkBuffer
upload(struct rta_gpu *gpu, const void *data, size_t size)
{
   return rta_buffer_upload(gpu, RTA_MEMORY_VRAM, data, size)->handle;
}

static void
show(struct rta_gpu *gpu, VkCommandBuffer cmd, enum shown shown)
{
   float weights[4] = {0};

   weights[shown] = 1;
   vkCmdPushConstants(cmd, rta_pipeline_layout(gpu), VK_SHADER_STAGE_ALL, 0, sizeof(weights),
                      weights);
}

/* Vertex n is at pixel n. The level is a scaled byte, at offset 1 of vertex buffer 1. */
static VkCommandBuffer
begin_points(struct rta_gpu *gpu, const struct draw_target *target, VkVertexInputRate rate,
             enum shown shown)
{
   static const uint8_t levels[] = {0, 8, 9, 10, 11, 12, 13, 14, 15};
   const VkVertexInputBindingDescription bindings[] = {{0, 0}, {1, 0, rate}};
   const VkVertexInputAttributeDescription attributes[] = {
      {0, 0, VK_FORMAT_R8_UINT, 0},
      {3, 1, VK_FORMAT_R8_USCALED, 1},
   };
   const VkDynamicState dynamic = VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE;
   const VkBuffer buffers[] = {upload(gpu, counting, sizeof(counting)),
                               upload(gpu, levels, sizeof(levels))};
   const struct draw_pipeline_info pipeline = {
      .vertex = RTA_SPIRV(draw_points_vert),
      .points = true,
      .input.vertexBindingDescriptionCount = RTA_COUNT(bindings),
      .input.pVertexBindingDescriptions = bindings,
      .input.vertexAttributeDescriptionCount = RTA_COUNT(attributes),
      .input.pVertexAttributeDescriptions = attributes,
      .dynamic = {.dynamicStateCount = 1, .pDynamicStates = &dynamic},
   };
   VkCommandBuffer cmd = draw_begin(gpu, target);

   draw_bind(gpu, cmd, pipeline);
   vkCmdBindVertexBuffers2(cmd, 0, 2, buffers, (VkDeviceSize[]){0, 0}, NULL,
                           (VkDeviceSize[]){1, 2});
   show(gpu, cmd, shown);
   return cmd;
}

RTA_TEST(attributes_follow_their_buffer_offset_and_stride_from_draw_to_draw)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   VkBuffer other = upload(gpu, (uint8_t[32]){[13] = 1, [16] = 2, [19] = 3, [22] = 4}, 32);
   VkCommandBuffer cmd = begin_points(gpu, &target, VK_VERTEX_INPUT_RATE_VERTEX, SHOW_ATTRIBUTE);

   vkCmdDraw(cmd, 3, 1, 1, 0);
   vkCmdBindVertexBuffers2(cmd, 1, 1, &other, &(VkDeviceSize){0}, NULL, &(VkDeviceSize){3});
   vkCmdDraw(cmd, 2, 1, 4, 0);
   vkCmdBindVertexBuffers2(cmd, 1, 1, &other, &(VkDeviceSize){3}, NULL, &(VkDeviceSize){3});
   vkCmdDraw(cmd, 1, 1, 6, 0);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "0ace 1240");
}

RTA_TEST(instanced_attributes_count_from_the_first_instance)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   VkCommandBuffer cmd = begin_points(gpu, &target, VK_VERTEX_INPUT_RATE_INSTANCE, SHOW_ATTRIBUTE);

   vkCmdDraw(cmd, 1, 3, 2, 1);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "000a ce00");
}

RTA_TEST(indices_of_both_sizes_take_their_offsets)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   VkBuffer narrow = upload(gpu, (uint16_t[]){7, 7, 4, 2}, 8);
   VkBuffer wide = upload(gpu, (uint32_t[]){0, 0x10005, 0x10006}, 12);
   VkCommandBuffer cmd = begin_points(gpu, &target, VK_VERTEX_INPUT_RATE_INSTANCE, SHOW_VERTEX);

   vkCmdBindIndexBuffer(cmd, narrow, 2, VK_INDEX_TYPE_UINT16);
   vkCmdDrawIndexed(cmd, 2, 1, 1, -1, 0);
   vkCmdBindIndexBuffer(cmd, wide, 0, VK_INDEX_TYPE_UINT32);
   vkCmdDrawIndexed(cmd, 2, 1, 1, -0x10000, 0);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "0103 0560");
}

RTA_TEST(indirect_draws_are_numbered_and_stop_at_the_count_in_memory)
{
   static const struct {
      VkDrawIndirectCommand command;
      uint32_t gap[2];
   } draws[] = {{{1, 1, 0, 0}}, {{2, 1, 2, 0}}, {{1, 2, 4, 1}}, {{1, 1, 7, 0}}};
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   VkBuffer commands = upload(gpu, draws, sizeof(draws));
   const struct rta_mapped_buffer *count = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, 8);
   VkCommandBuffer cmd = begin_points(gpu, &target, VK_VERTEX_INPUT_RATE_INSTANCE, SHOW_DRAW);

   vkCmdDrawIndirectCount(cmd, commands, 0, count->handle, 4, RTA_COUNT(draws), sizeof(draws[0]));
   ((uint32_t *)count->map)[1] = 3;
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "0011 0220");
}

RTA_TEST(indexed_indirect_draws_give_the_shader_their_vertex_offsets)
{
   static const VkDrawIndexedIndirectCommand draws[] = {{2, 1, 0, 1, 0}, {1, 1, 1, 5, 0}};
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   VkBuffer commands = upload(gpu, draws, sizeof(draws));
   VkCommandBuffer cmd =
      begin_points(gpu, &target, VK_VERTEX_INPUT_RATE_INSTANCE, SHOW_FIRST_VERTEX);

   vkCmdBindIndexBuffer(cmd, upload(gpu, (uint16_t[]){0, 2}, 4), 0, VK_INDEX_TYPE_UINT16);
   vkCmdDrawIndexedIndirect(cmd, commands, 0, RTA_COUNT(draws), sizeof(draws[0]));
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "0101 0005");
}

RTA_TEST(vertices_past_the_end_of_a_buffer_read_as_zero)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));

   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   VkBuffer levels = upload(gpu, (uint8_t[]){0, 1, 0, 2, 0, 3, 0, 4}, 8);
   VkCommandBuffer cmd = begin_points(gpu, &target, VK_VERTEX_INPUT_RATE_VERTEX, SHOW_ATTRIBUTE);

   vkCmdBindVertexBuffers2(cmd, 1, 1, &levels, &(VkDeviceSize){0}, &(VkDeviceSize){5},
                           &(VkDeviceSize){2});
   vkCmdDraw(cmd, 4, 1, 0, 0);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "1200 0000");
}
