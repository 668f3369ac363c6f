/* SPDX-License-Identifier: MIT */

/* Blits and resolves, and copies and clears of depth, stencil and multisampled images. */

#include "draw_helpers.h"
#include "queue_helpers.h"

#define COLOR   VK_IMAGE_ASPECT_COLOR_BIT
#define DEPTH   VK_IMAGE_ASPECT_DEPTH_BIT
#define STENCIL VK_IMAGE_ASPECT_STENCIL_BIT

static struct test_image
picture(struct rta_gpu *gpu, VkExtent3D extent, uint32_t layers, const char *levels)
{
   const struct test_image image = image_create(
      gpu, (VkImageCreateInfo){.format = DRAW_FORMAT, .extent = extent, .arrayLayers = layers});

   draw_upload(gpu, &image, levels);
   return image;
}

static void
blit(struct rta_gpu *gpu, const struct test_image *src, const struct test_image *dst,
     VkImageBlit region, VkFilter filter)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   draw_cmd_blit(cmd, src, dst, region, filter);
   rta_cmd_submit(gpu, cmd);
}

RTA_TEST(blits_mirror_filter_and_copy)
{
   const struct test_image src = picture(gpu, (VkExtent3D){4, 1}, 1, "248e");
   const struct test_image dst = picture(gpu, (VkExtent3D){4, 3}, 1, "0000 0000 0000");
   VkImageBlit region = {
      {COLOR, 0, 0, 1}, {{0, 0, 0}, {4, 1, 1}}, {COLOR, 0, 0, 1}, {{4, 0, 0}, {0, 1, 1}}};

   blit(gpu, &src, &dst, region, VK_FILTER_NEAREST);
   region.dstOffsets[0] = (VkOffset3D){1, 1, 0};
   region.dstOffsets[1] = (VkOffset3D){3, 2, 1};
   blit(gpu, &src, &dst, region, VK_FILTER_LINEAR);
   region.srcOffsets[0].x = 1;
   region.dstOffsets[0] = (VkOffset3D){0, 2, 0};
   region.dstOffsets[1] = (VkOffset3D){3, 3, 1};
   blit(gpu, &src, &dst, region, VK_FILTER_LINEAR);
   draw_expect(gpu, &dst, "e842 03b0 48e0");
}

RTA_TEST(a_blit_converts_floats_to_srgb_in_another_channel_order)
{
   const VkExtent3D extent = {1, 1};
   const struct test_image src = image_create(
      gpu, (VkImageCreateInfo){.format = VK_FORMAT_R32G32B32A32_SFLOAT, .extent = extent});
   const struct test_image dst =
      image_create(gpu, (VkImageCreateInfo){.format = VK_FORMAT_B8G8R8A8_SRGB, .extent = extent});
   const VkImageBlit region = {
      {COLOR, 0, 0, 1}, {{0}, {1, 1, 1}}, {COLOR, 0, 0, 1}, {{0}, {1, 1, 1}}};

   image_upload(gpu, &src, 0, (float[]){7, 0.2159f, -1, 0.2f}, 16);
   blit(gpu, &src, &dst, region, VK_FILTER_NEAREST);
   rta_assert_words(image_download(gpu, &dst, 0, 4), 1, 0x33ff8000);
}

RTA_TEST(a_blit_pairs_layers_that_start_at_different_numbers)
{
   const struct test_image src = picture(gpu, (VkExtent3D){1, 1}, 3, "1 2 3");
   const struct test_image dst = picture(gpu, (VkExtent3D){2, 1}, 3, "00 00 00");
   const VkImageBlit region = {
      {COLOR, 0, 0, 2}, {{0}, {1, 1, 1}}, {COLOR, 0, 1, 2}, {{0}, {2, 1, 1}}};

   blit(gpu, &src, &dst, region, VK_FILTER_NEAREST);
   draw_expect(gpu, &dst, "00 11 22");
}

RTA_TEST(blits_reach_the_slices_of_a_volume)
{
   const struct test_image flat = picture(gpu, (VkExtent3D){1, 1}, 1, "7");
   const struct test_image volume = picture(gpu, (VkExtent3D){1, 1, 2}, 1, "1 2");
   const struct test_image dst = picture(gpu, (VkExtent3D){2, 1, 5}, 1, "00 00 00 00 00");
   const VkImageSubresourceLayers only = {COLOR, 0, 0, 1};

   blit(gpu, &volume, &dst, (VkImageBlit){only, {{0}, {1, 1, 2}}, only, {{0, 0, 3}, {2, 1, 1}}},
        VK_FILTER_NEAREST);
   blit(gpu, &flat, &dst, (VkImageBlit){only, {{0}, {1, 1, 1}}, only, {{0, 0, 3}, {2, 1, 5}}},
        VK_FILTER_NEAREST);
   draw_expect(gpu, &dst, "00 22 11 77 77");
}

RTA_TEST(a_blit_of_no_pixels_does_nothing_and_one_past_the_edge_is_cut)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});

   const struct test_image src = picture(gpu, (VkExtent3D){2, 1}, 1, "12");
   const struct test_image dst = picture(gpu, (VkExtent3D){1, 1}, 1, "5");
   VkImageBlit region = {{COLOR, 0, 0, 1}, {{0}, {2, 1, 1}}, {COLOR, 0, 0, 1}, {{0}, {1, 0, 1}}};

   blit(gpu, &src, &dst, region, VK_FILTER_LINEAR);
   draw_expect(gpu, &dst, "5");

   region.dstOffsets[1] = (VkOffset3D){2, 1, 1};
   blit(gpu, &dst, &src, region, VK_FILTER_LINEAR);
   draw_expect(gpu, &src, "55");
   rta_assert_said_once("exceeds its image");
}

RTA_TEST(a_blit_leaves_the_pipeline_and_the_constants_as_they_were)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   const struct test_image src = picture(gpu, (VkExtent3D){1, 1}, 1, "3");
   const VkImageBlit region = {
      {COLOR, 0, 0, 1}, {{0}, {1, 1, 1}}, {COLOR, 0, 0, 1}, {{0}, {4, 2, 1}}};
   VkRenderingAttachmentInfo color = draw_attachment(&target, 0);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   draw_bind(gpu, cmd, (struct draw_pipeline_info){.adds = true});
   draw_push_columns(cmd, rta_pipeline_layout(gpu), 1, 3, 2, 0);
   draw_cmd_blit(cmd, &src, &target.image, region, VK_FILTER_NEAREST);
   color.loadOp = VK_ATTACHMENT_LOAD_OP_LOAD;
   draw_begin_with(cmd, &color, (VkRenderingInfo){0});
   vkCmdDraw(cmd, 6, 1, 0, 0);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "3553 3553");
}

RTA_TEST(depth_and_stencil_are_cleared_copied_and_blitted_each_alone)
{
   const VkImageCreateInfo info = {.format = VK_FORMAT_D32_SFLOAT_S8_UINT, .extent = {4, 1}};
   const struct test_image src = image_create(gpu, info), dst = image_create(gpu, info);
   const VkImageSubresourceRange range = image_range(&src);
   const VkImageSubresourceLayers both = {DEPTH | STENCIL, 0, 0, 1}, stencil = {STENCIL, 0, 0, 1};
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdClearDepthStencilImage(cmd, src.handle, DRAW_GENERAL, &(VkClearDepthStencilValue){0.25f, 3},
                               1, &range);
   vkCmdClearDepthStencilImage(cmd, dst.handle, DRAW_GENERAL, &(VkClearDepthStencilValue){1, 7}, 1,
                               &range);
   rta_cmd_submit(gpu, cmd);
   image_copy(gpu, &src, &dst, (VkImageCopy){stencil, {0}, stencil, {0}, {1, 1, 1}});
   blit(gpu, &src, &dst, (VkImageBlit){both, {{0}, {1, 1, 1}}, both, {{2, 0, 0}, {4, 1, 1}}},
        VK_FILTER_NEAREST);

   assert_memory_equal(draw_download_aspect(gpu, &dst, DEPTH, 4), ((float[]){1, 1, 0.25f, 0.25f}),
                       16);
   assert_memory_equal(draw_download_aspect(gpu, &dst, STENCIL, 1), "\3\7\3\3", 4);
}

/* Covers all of column 0 and two samples of column 1 with level 8, at depth 0.25. */
static void
draw_edge(struct rta_gpu *gpu, VkCommandBuffer cmd, struct draw_pipeline_info pipeline)
{
   pipeline.multisample.rasterizationSamples = 4;
   draw_bind(gpu, cmd, pipeline);
   draw_push_columns(cmd, rta_pipeline_layout(gpu), 0, 1.5f, 8, 0.25f);
   vkCmdDraw(cmd, 6, 1, 0, 0);
   draw_submit(gpu, cmd);
}

RTA_TEST(a_copy_keeps_every_sample_for_the_resolve_to_average)
{
   const struct draw_target drawn = draw_target_create(gpu, (VkImageCreateInfo){.samples = 4});
   const struct draw_target copied =
      draw_target_create(gpu, (VkImageCreateInfo){.samples = 4, .arrayLayers = 2});
   const struct test_image dst = picture(gpu, (VkExtent3D){4, 2}, 1, "ffff ffff");
   const VkImageSubresourceLayers first = {COLOR, 0, 0, 1}, second = {COLOR, 0, 1, 1};
   const VkImageResolve region = {second, {0}, first, {1, 0, 0}, {3, 2, 1}};

   draw_edge(gpu, draw_begin(gpu, &drawn), (struct draw_pipeline_info){0});
   image_copy(gpu, &drawn.image, &copied.image, (VkImageCopy){first, {0}, second, {0}, {4, 2, 1}});

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   image_transition(cmd, &copied.image, DRAW_GENERAL, DRAW_SOURCE);
   image_transition(cmd, &dst, DRAW_GENERAL, DRAW_DESTINATION);
   vkCmdResolveImage(cmd, copied.image.handle, DRAW_SOURCE, dst.handle, DRAW_DESTINATION, 1,
                     &region);
   image_transition(cmd, &dst, DRAW_DESTINATION, DRAW_GENERAL);
   rta_cmd_submit(gpu, cmd);
   draw_expect(gpu, &dst, "f840 f840");
}

RTA_TEST(attachments_are_resolved_each_by_its_own_mode)
{
   const VkFormat format = VK_FORMAT_D32_SFLOAT_S8_UINT;
   const VkStencilOpState replace = {.passOp = VK_STENCIL_OP_REPLACE,
                                     .compareOp = VK_COMPARE_OP_ALWAYS,
                                     .writeMask = 0xff,
                                     .reference = 2};
   const struct draw_pipeline_info pipeline = {
      .depth_stencil_format = format,
      .depth_stencil =
         {
            .depthTestEnable = true,
            .depthWriteEnable = true,
            .depthCompareOp = VK_COMPARE_OP_ALWAYS,
            .stencilTestEnable = true,
            .front = replace,
            .back = replace,
         },
   };

   RTA_REQUIRE(gpu->properties.vk12.supportedDepthResolveModes & VK_RESOLVE_MODE_MIN_BIT);

   const struct draw_target samples = draw_target_create(gpu, (VkImageCreateInfo){.samples = 4});
   const struct draw_target tests =
      draw_target_create(gpu, (VkImageCreateInfo){.format = format, .samples = 4});
   const struct draw_target pixels = draw_target_create(gpu, (VkImageCreateInfo){0});
   const struct draw_target resolved =
      draw_target_create(gpu, (VkImageCreateInfo){.format = format});
   VkRenderingAttachmentInfo color = draw_attachment(&samples, 0),
                             depth = draw_attachment(&tests, 0);

   color.resolveMode = VK_RESOLVE_MODE_AVERAGE_BIT;
   color.resolveImageView = pixels.view;
   depth.clearValue.depthStencil = (VkClearDepthStencilValue){1, 6};
   depth.resolveMode = VK_RESOLVE_MODE_MIN_BIT;
   depth.resolveImageView = resolved.view;

   VkRenderingAttachmentInfo stencil = depth;
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   stencil.resolveMode = VK_RESOLVE_MODE_MAX_BIT;
   draw_begin_with(cmd, &color,
                   (VkRenderingInfo){.pDepthAttachment = &depth, .pStencilAttachment = &stencil});
   draw_edge(gpu, cmd, pipeline);

   draw_expect(gpu, &pixels.image, "8400 8400");
   assert_memory_equal(draw_download_aspect(gpu, &resolved.image, DEPTH, 4),
                       ((float[]){0.25f, 0.25f, 1, 1}), 16);
   assert_memory_equal(draw_download_aspect(gpu, &resolved.image, STENCIL, 1), "\2\6\6\6", 4);
}
