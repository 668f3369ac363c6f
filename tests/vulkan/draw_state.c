/* SPDX-License-Identifier: MIT */

/* Pipeline and dynamic state, as it reaches the raster unit from one draw to the next. */

#include "draw_helpers.h"

#include "draw_count.frag.h"
#include "draw_layers.geom.h"

RTA_TEST(only_the_first_family_draws)
{
   VkQueueFamilyProperties families[2];
   uint32_t count = RTA_COUNT(families);

   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &count, families);
   assert_int_equal(count, 2);
   assert_true(families[0].queueFlags & VK_QUEUE_GRAPHICS_BIT);
   assert_int_equal(families[1].queueFlags, families[0].queueFlags & ~VK_QUEUE_GRAPHICS_BIT);
}

RTA_TEST(dynamic_state_holds_until_it_is_set_again)
{
   static const VkDynamicState dynamic[] = {
      VK_DYNAMIC_STATE_VIEWPORT,
      VK_DYNAMIC_STATE_SCISSOR,
      VK_DYNAMIC_STATE_CULL_MODE,
      VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE,
   };
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   const struct draw_pipeline_info pipeline = {
      .adds = true,
      .dynamic = {.dynamicStateCount = RTA_COUNT(dynamic), .pDynamicStates = dynamic},
   };
   VkCommandBuffer cmd = draw_begin(gpu, &target);

   vkCmdSetViewport(cmd, 0, 1, &(VkViewport){0, 0, DRAW_WIDTH, DRAW_HEIGHT, 0, 1});
   vkCmdSetScissor(cmd, 0, 1, &(VkRect2D){{1, 1}, {INT32_MAX - 1, INT32_MAX - 1}});
   vkCmdSetCullMode(cmd, VK_CULL_MODE_NONE);
   vkCmdSetRasterizerDiscardEnable(cmd, VK_FALSE);
   draw_bind(gpu, cmd, pipeline);
   draw_columns(gpu, cmd, 0, 4, 1);

   vkCmdSetScissor(cmd, 0, 1, &DRAW_AREA);
   vkCmdSetViewport(cmd, 0, 1, &(VkViewport){2, 0, 2, DRAW_HEIGHT, 0, 1});
   draw_columns(gpu, cmd, 0, 4, 2);

   /* The rectangle is clockwise, and so faces the back, unless its sides are swapped. */
   vkCmdSetCullMode(cmd, VK_CULL_MODE_BACK_BIT);
   draw_columns(gpu, cmd, 0, 2, 8);
   draw_columns(gpu, cmd, 4, 2, 4);

   vkCmdSetRasterizerDiscardEnable(cmd, VK_TRUE);
   draw_columns(gpu, cmd, 4, 0, 8);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "0026 0137");
}

RTA_TEST(a_wide_line_is_cut_at_the_viewport)
{
   const VkDynamicState dynamic = VK_DYNAMIC_STATE_VIEWPORT;
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   const struct draw_pipeline_info pipeline = {
      .line_width = 4,
      .dynamic = {.dynamicStateCount = 1, .pDynamicStates = &dynamic},
   };
   VkCommandBuffer cmd = draw_begin(gpu, &target);

   /* The first two vertices are the rectangle's top edge. */
   draw_bind(gpu, cmd, pipeline);
   vkCmdSetViewport(cmd, 0, 1, &(VkViewport){0, 0, DRAW_WIDTH, 1, 0, 1});
   draw_push_columns(cmd, rta_pipeline_layout(gpu), 1, 3, 5, 0);
   vkCmdDraw(cmd, 2, 1, 0, 0);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "0550 0000");
}

RTA_TEST(depth_and_stencil_of_a_combined_format_are_tested_and_written_apart)
{
   const VkFormat format = VK_FORMAT_D24_UNORM_S8_UINT;
   const VkStencilOpState counts = {
      .passOp = VK_STENCIL_OP_INCREMENT_AND_CLAMP,
      .compareOp = VK_COMPARE_OP_GREATER,
      .compareMask = 0xff,
      .writeMask = 0xff,
      .reference = 7,
   };
   const struct draw_pipeline_info pipeline = {
      .depth_stencil_format = format,
      .depth_stencil =
         {
            .depthTestEnable = true,
            .depthWriteEnable = true,
            .depthCompareOp = VK_COMPARE_OP_LESS,
            .stencilTestEnable = true,
            .front = counts,
            .back = counts,
         },
   };
   static const struct {
      float left, right, depth;
   } draws[] = {{0, 2, 0.5f}, {1, 3, 0.75f}, {0, 1, 0.25f}, {0, 1, 0}};
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   const struct draw_target tests = draw_target_create(gpu, (VkImageCreateInfo){.format = format});
   const VkRenderingAttachmentInfo color = draw_attachment(&target, 0);
   VkRenderingAttachmentInfo both = draw_attachment(&tests, 0);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   both.clearValue.depthStencil = (VkClearDepthStencilValue){1, 5};
   draw_begin_with(cmd, &color,
                   (VkRenderingInfo){.pDepthAttachment = &both, .pStencilAttachment = &both});
   draw_bind(gpu, cmd, pipeline);
   for (uint32_t i = 0; i < RTA_COUNT(draws); i++) {
      draw_push_columns(cmd, rta_pipeline_layout(gpu), draws[i].left, draws[i].right, i + 1,
                        draws[i].depth);
      vkCmdDraw(cmd, 6, 1, 0, 0);
   }
   draw_submit(gpu, cmd);

   const uint32_t *depth = draw_download_aspect(gpu, &tests.image, VK_IMAGE_ASPECT_DEPTH_BIT, 4);
   draw_expect(gpu, &target.image, "3120 3120");
   assert_memory_equal(draw_download_aspect(gpu, &tests.image, VK_IMAGE_ASPECT_STENCIL_BIT, 1),
                       "\7\6\6\5\7\6\6\5", 8);
   assert_in_range(depth[0] & 0xffffff, 0x3fffff, 0x400000);
   assert_int_equal(depth[3] & 0xffffff, 0xffffff);
}

static uint32_t
count_invocations(struct rta_gpu *gpu, VkPipelineCache cache, bool sample_shading)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){.samples = 4});
   const struct rta_mapped_buffer *counter =
      rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, &(uint32_t){0}, 4);
   const struct draw_pipeline_info pipeline = {
      .fragment = RTA_SPIRV(draw_count_frag),
      .multisample = {.rasterizationSamples = 4,
                      .sampleShadingEnable = sample_shading,
                      .minSampleShading = 1},
      .cache = cache,
   };
   VkCommandBuffer cmd = draw_begin(gpu, &target);

   /* One triangle, so large that it covers the target. */
   draw_bind(gpu, cmd, pipeline);
   rta_cmd_bind(gpu, cmd, VK_PIPELINE_BIND_POINT_GRAPHICS,
                &(struct rta_bindings){
                   .buffers = {counter}, .push = (float[6]){-1, -1, 4, 4}, .push_size = 24});
   vkCmdDraw(cmd, 3, 1, 0, 0);
   draw_submit(gpu, cmd);
   return *(uint32_t *)counter->map;
}

RTA_TEST(a_cached_shader_runs_for_each_sample_only_where_its_pipeline_asks)
{
   assert_int_equal(count_invocations(gpu, gpu->pipeline_cache, false), DRAW_WIDTH * DRAW_HEIGHT);
   assert_int_equal(count_invocations(gpu, gpu->pipeline_cache, true),
                    4 * DRAW_WIDTH * DRAW_HEIGHT);
}

RTA_TEST(a_geometry_shader_chooses_the_layer_and_leaves_with_its_pipeline)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){.arrayLayers = 3});
   const VkRenderingAttachmentInfo color = draw_attachment(&target, 1);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   draw_begin_with(cmd, &color, (VkRenderingInfo){.layerCount = 3});
   draw_bind(gpu, cmd, (struct draw_pipeline_info){.geometry = RTA_SPIRV(draw_layers_geom)});
   draw_columns(gpu, cmd, 0, 2, 5);
   draw_bind(gpu, cmd, (struct draw_pipeline_info){0});
   draw_columns(gpu, cmd, 3, 4, 9);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "5519 5519 1111 1111 6611 6611");
}

RTA_TEST(thousands_of_draws_keep_their_order_and_their_constants)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   VkCommandBuffer cmd = draw_begin(gpu, &target);

   draw_bind(gpu, cmd, (struct draw_pipeline_info){0});
   draw_columns(gpu, cmd, 3, 4, 15);
   for (uint32_t i = 0; i < 3000; i++)
      draw_columns(gpu, cmd, (float)(i % 3), (float)(i % 3 + 1), i % 16);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "567f 567f");
}

static void
assert_recording_fails(struct rta_gpu *gpu, VkCommandBuffer cmd, const char *message)
{
   assert_int_equal(vkEndCommandBuffer(cmd), VK_ERROR_UNKNOWN);
   assert_non_null(strstr(rta_test_take_messages(), message));
   vkFreeCommandBuffers(gpu->device, gpu->command_pool, 1, &cmd);
}

RTA_TEST(a_draw_without_a_pipeline_or_a_render_pass_is_named)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});

   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   VkCommandBuffer cmd = draw_begin(gpu, &target);

   vkCmdDraw(cmd, 3, 1, 0, 0);
   vkCmdEndRendering(cmd);
   assert_recording_fails(gpu, cmd, "no graphics pipeline bound");

   cmd = rta_cmd_begin(gpu);
   draw_bind(gpu, cmd, (struct draw_pipeline_info){0});
   vkCmdDraw(cmd, 3, 1, 0, 0);
   assert_recording_fails(gpu, cmd, "outside a render pass");
}

RTA_TEST(a_tessellation_stage_is_refused_by_name)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});

   const VkPipelineShaderStageCreateInfo stage =
      rta_shader_stage(gpu, VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT, RTA_SPIRV(draw_layers_geom));
   const VkGraphicsPipelineCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
      .stageCount = 1,
      .pStages = &stage,
   };
   VkPipeline pipeline;

   assert_int_equal(
      vkCreateGraphicsPipelines(gpu->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline),
      VK_ERROR_UNKNOWN);
   assert_null(pipeline);
   assert_non_null(strstr(rta_test_take_messages(), "TESSELLATION_CONTROL"));
}
