/* SPDX-License-Identifier: MIT */

/* Occlusion and pipeline statistics queries. */

#include "draw_helpers.h"

#include "scale.comp.h"

#define PRECISE VK_QUERY_CONTROL_PRECISE_BIT

static VkQueryPool
create_pool(struct rta_gpu *gpu, VkQueryPipelineStatisticFlags statistics, uint32_t count)
{
   const VkQueryPoolCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
      .queryType = statistics ? VK_QUERY_TYPE_PIPELINE_STATISTICS : VK_QUERY_TYPE_OCCLUSION,
      .queryCount = count,
      .pipelineStatistics = statistics,
   };
   VkQueryPool pool;

   RTA_VK(vkCreateQueryPool(gpu->device, &info, NULL, &pool));
   RTA_OWN(gpu, QUERY_POOL, pool);
   vkResetQueryPool(gpu->device, pool, 0, count);
   return pool;
}

/* Without waiting, so that a query that never becomes available fails instead of hanging. */
static uint64_t
result_of(struct rta_gpu *gpu, VkQueryPool pool, uint32_t query)
{
   uint64_t value;

   RTA_VK(vkGetQueryPoolResults(gpu->device, pool, query, 1, sizeof(value), &value, sizeof(value),
                                VK_QUERY_RESULT_64_BIT));
   return value;
}

RTA_TEST(hundreds_of_occlusion_queries_in_one_pass_each_count_their_own_draws)
{
   const uint32_t count = 600;
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   VkQueryPool pool = create_pool(gpu, 0, count);
   VkCommandBuffer cmd = draw_begin(gpu, &target);

   draw_bind(gpu, cmd, (struct draw_pipeline_info){0});
   for (uint32_t i = 0; i < count; i++) {
      vkCmdBeginQuery(cmd, pool, i, PRECISE);
      draw_columns(gpu, cmd, 0, (float)(i % 5), 1);
      vkCmdEndQuery(cmd, pool, i);
      draw_columns(gpu, cmd, 0, 1, 1);
   }
   draw_submit(gpu, cmd);

   for (uint32_t i = 0; i < count; i++)
      assert_int_equal(result_of(gpu, pool, i), i % 5 * DRAW_HEIGHT);
}

RTA_TEST(a_query_counts_the_draws_of_secondaries_but_not_clears_or_blits)
{
   RTA_REQUIRE(gpu->features.core.features.inheritedQueries);

   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   const struct draw_target other = draw_target_create(gpu, (VkImageCreateInfo){0});
   const VkRenderingAttachmentInfo color = draw_attachment(&target, 0);
   const VkImageSubresourceLayers only = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
   const VkImageBlit region = {only, {{0}, {1, 1, 1}}, only, {{0}, {4, 2, 1}}};
   VkQueryPool pool = create_pool(gpu, 0, 1);
   VkCommandBuffer secondary = draw_secondary(
      gpu, (VkCommandBufferInheritanceInfo){.occlusionQueryEnable = true, .queryFlags = PRECISE});

   draw_bind(gpu, secondary, (struct draw_pipeline_info){0});
   draw_columns(gpu, secondary, 0, 3, 1);
   RTA_VK(vkEndCommandBuffer(secondary));

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   vkCmdBeginQuery(cmd, pool, 0, PRECISE);
   draw_cmd_blit(cmd, &target.image, &other.image, region, VK_FILTER_NEAREST);
   draw_begin_with(cmd, &color,
                   (VkRenderingInfo){.flags = VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT});
   vkCmdExecuteCommands(cmd, 1, &secondary);
   vkCmdEndRendering(cmd);
   vkCmdEndQuery(cmd, pool, 0);
   rta_cmd_submit(gpu, cmd);
   assert_int_equal(result_of(gpu, pool, 0), 3 * DRAW_HEIGHT);
}

RTA_TEST(with_multiview_a_query_takes_a_slot_for_each_view)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){.arrayLayers = 3});
   const VkRenderingAttachmentInfo color = draw_attachment(&target, 0);
   VkQueryPool pool = create_pool(gpu, 0, 3);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   uint32_t unused;

   draw_begin_with(cmd, &color, (VkRenderingInfo){.viewMask = 5});
   draw_bind(gpu, cmd, (struct draw_pipeline_info){.view_mask = 5});
   vkCmdBeginQuery(cmd, pool, 0, PRECISE);
   draw_columns(gpu, cmd, 0, 3, 1);
   vkCmdEndQuery(cmd, pool, 0);
   draw_submit(gpu, cmd);

   assert_int_equal(result_of(gpu, pool, 0) + result_of(gpu, pool, 1), 2 * 3 * DRAW_HEIGHT);
   assert_int_equal(vkGetQueryPoolResults(gpu->device, pool, 2, 1, 4, &unused, 4, 0), VK_NOT_READY);
}

RTA_TEST(statistics_give_the_chosen_counters_of_draws_and_dispatches_in_order)
{
   const VkQueryPipelineStatisticFlags chosen =
      VK_QUERY_PIPELINE_STATISTIC_INPUT_ASSEMBLY_VERTICES_BIT |
      VK_QUERY_PIPELINE_STATISTIC_CLIPPING_INVOCATIONS_BIT |
      VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT;
   const VkQueryResultFlags flags =
      VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT;
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   const VkRenderingAttachmentInfo color = draw_attachment(&target, 0);
   const struct rta_mapped_buffer *data = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, 4096);
   const struct rta_mapped_buffer *groups =
      rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, (uint32_t[]){3, 1, 1}, 12);
   const struct rta_mapped_buffer *copied = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, 16);
   const struct rta_bindings bindings = {
      .buffers = {data, data}, .push = &(uint32_t){1}, .push_size = 4};
   const uint32_t expected[] = {12, 4, (2 + 3) * 64, 1};
   VkQueryPool pool = create_pool(gpu, chosen, 2);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   uint32_t read[4];

   vkCmdBeginQuery(cmd, pool, 1, 0);
   rta_cmd_launch(gpu, cmd, rta_compute_pipeline(gpu, RTA_SPIRV(scale_comp)), &bindings, 2, 1, 1);
   rta_cmd_barrier(cmd);
   vkCmdDispatchIndirect(cmd, groups->handle, 0);
   draw_begin_with(cmd, &color, (VkRenderingInfo){0});
   draw_bind(gpu, cmd, (struct draw_pipeline_info){0});
   draw_columns(gpu, cmd, 0, 1, 1);
   draw_columns(gpu, cmd, 1, 2, 1);
   vkCmdEndRendering(cmd);
   vkCmdEndQuery(cmd, pool, 1);
   vkCmdCopyQueryPoolResults(cmd, pool, 1, 1, copied->handle, 0, sizeof(read), flags);
   rta_cmd_submit(gpu, cmd);

   RTA_VK(vkGetQueryPoolResults(gpu->device, pool, 1, 1, sizeof(read), read, sizeof(read), flags));
   assert_memory_equal(read, expected, sizeof(expected));
   assert_memory_equal(copied->map, expected, sizeof(expected));
}
