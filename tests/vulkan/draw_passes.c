/* SPDX-License-Identifier: MIT */

/* Render passes and dynamic rendering: loads, clears, subpasses, views and secondary buffers. */

#include "draw_helpers.h"
#include "queue_helpers.h"

#include "draw_input.frag.h"

RTA_TEST(nothing_outside_the_render_area_is_cleared_or_drawn)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   const VkRenderingAttachmentInfo color = draw_attachment(&target, 0);

   draw_upload(gpu, &target.image, "1234 5678");

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   draw_begin_with(cmd, &color, (VkRenderingInfo){.renderArea = {{1, 0}, {2, 2}}});
   draw_bind(gpu, cmd, (struct draw_pipeline_info){0});
   draw_columns(gpu, cmd, 2, 3, 9);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "1094 5098");
}

RTA_TEST(a_render_area_larger_than_its_attachment_spares_the_memory_beside_it)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});

   struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){.arrayLayers = 2});
   const VkImageViewCreateInfo first_layer = {
      .viewType = VK_IMAGE_VIEW_TYPE_2D,
      .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1},
   };

   target.view = image_view(gpu, &target.image, first_layer);
   draw_upload(gpu, &target.image, "1111 1111 2222 2222");

   const VkRenderingAttachmentInfo color = draw_attachment(&target, 7);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   draw_begin_with(cmd, &color,
                   (VkRenderingInfo){.renderArea = {{1, 0}, {100, 100}}, .layerCount = 2});
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "1777 1777 2222 2222");
   rta_assert_said_once("exceed an attachment");
}

RTA_TEST(attachment_clears_take_their_rectangles_and_layers_in_order_with_draws)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){.arrayLayers = 2});
   const VkRenderingAttachmentInfo color = draw_attachment(&target, 1);
   const VkClearAttachment clear = {VK_IMAGE_ASPECT_COLOR_BIT, 0, draw_clear_value(4)};
   const VkClearRect rects[] = {{{{0, 0}, {2, 1}}, 0, 1}, {{{3, 1}, {1, 1}}, 1, 1}};
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   draw_begin_with(cmd, &color, (VkRenderingInfo){.layerCount = 2});
   draw_bind(gpu, cmd, (struct draw_pipeline_info){.adds = true});
   draw_columns(gpu, cmd, 0, 1, 1);
   vkCmdClearAttachments(cmd, 1, &clear, RTA_COUNT(rects), rects);
   draw_columns(gpu, cmd, 1, 2, 2);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "4611 2311 1111 1114");
}

RTA_TEST(each_view_is_cleared_and_drawn_into_its_layer)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){.arrayLayers = 3});
   const VkRenderingAttachmentInfo color = draw_attachment(&target, 1);

   draw_upload(gpu, &target.image, "ffff ffff ffff ffff ffff ffff");

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   draw_begin_with(cmd, &color, (VkRenderingInfo){.viewMask = 5});
   draw_bind(gpu, cmd, (struct draw_pipeline_info){.view_mask = 5});
   draw_columns(gpu, cmd, 0, 2, 4);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "4411 4411 ffff ffff 6611 6611");
}

RTA_TEST(a_resumed_instance_is_not_cleared_again)
{
   const struct draw_target target = draw_target_create(gpu, (VkImageCreateInfo){0});
   const VkRenderingAttachmentInfo color = draw_attachment(&target, 1);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   draw_bind(gpu, cmd, (struct draw_pipeline_info){.adds = true});
   draw_begin_with(cmd, &color, (VkRenderingInfo){.flags = VK_RENDERING_SUSPENDING_BIT});
   draw_columns(gpu, cmd, 0, 2, 2);
   vkCmdEndRendering(cmd);
   draw_begin_with(cmd, &color, (VkRenderingInfo){.flags = VK_RENDERING_RESUMING_BIT});
   draw_columns(gpu, cmd, 1, 3, 4);
   draw_submit(gpu, cmd);
   draw_expect(gpu, &target.image, "3751 3751");
}

RTA_TEST(one_secondary_draws_into_the_attachments_of_each_primary)
{
   const VkClearAttachment clear = {VK_IMAGE_ASPECT_COLOR_BIT, 0, draw_clear_value(9)};
   VkCommandBuffer secondary = draw_secondary(gpu, (VkCommandBufferInheritanceInfo){0});
   const struct draw_target targets[] = {
      draw_target_create(gpu, (VkImageCreateInfo){0}),
      draw_target_create(gpu, (VkImageCreateInfo){0}),
   };

   draw_bind(gpu, secondary, (struct draw_pipeline_info){.adds = true});
   draw_columns(gpu, secondary, 0, 2, 2);
   vkCmdClearAttachments(secondary, 1, &clear, 1, &(VkClearRect){{{3, 0}, {1, 1}}, 0, 1});
   RTA_VK(vkEndCommandBuffer(secondary));

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   for (uint32_t i = 0; i < RTA_COUNT(targets); i++) {
      const VkRenderingAttachmentInfo color = draw_attachment(&targets[i], i);

      draw_begin_with(
         cmd, &color,
         (VkRenderingInfo){.flags = VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT});
      vkCmdExecuteCommands(cmd, i + 1, (VkCommandBuffer[]){secondary, secondary});
      vkCmdEndRendering(cmd);
   }
   rta_cmd_submit(gpu, cmd);
   draw_expect(gpu, &targets[0].image, "2209 2200");
   draw_expect(gpu, &targets[1].image, "5519 5511");
}

/* A render pass whose every attachment is cleared, with a set that has the first as an input. */
struct input_pass {
   VkRenderPass pass;
   VkPipelineLayout layout;
   VkDescriptorSet set;
   struct draw_target targets[2];
};

static void
create_input_set(struct rta_gpu *gpu, struct input_pass *input)
{
   const VkDescriptorType type = VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT;
   const VkDescriptorSetLayoutCreateInfo set_info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
      .bindingCount = 1,
      .pBindings = &(VkDescriptorSetLayoutBinding){0, type, 1, VK_SHADER_STAGE_FRAGMENT_BIT},
   };
   VkDescriptorSetLayout set_layout;
   const VkPipelineLayoutCreateInfo layout_info = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
      .setLayoutCount = 1,
      .pSetLayouts = &set_layout,
      .pushConstantRangeCount = 1,
      .pPushConstantRanges = &(VkPushConstantRange){VK_SHADER_STAGE_ALL, 0, 32},
   };
   const VkDescriptorPoolCreateInfo pool_info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
      .maxSets = 1,
      .poolSizeCount = 1,
      .pPoolSizes = &(VkDescriptorPoolSize){type, 1},
   };
   VkDescriptorSetAllocateInfo allocation = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
      .descriptorSetCount = 1,
      .pSetLayouts = &set_layout,
   };

   RTA_VK(vkCreateDescriptorSetLayout(gpu->device, &set_info, NULL, &set_layout));
   RTA_OWN(gpu, DESCRIPTOR_SET_LAYOUT, set_layout);
   RTA_VK(vkCreatePipelineLayout(gpu->device, &layout_info, NULL, &input->layout));
   RTA_OWN(gpu, PIPELINE_LAYOUT, input->layout);
   RTA_VK(vkCreateDescriptorPool(gpu->device, &pool_info, NULL, &allocation.descriptorPool));
   RTA_OWN(gpu, DESCRIPTOR_POOL, allocation.descriptorPool);
   RTA_VK(vkAllocateDescriptorSets(gpu->device, &allocation, &input->set));

   const VkWriteDescriptorSet write = {
      .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
      .dstSet = input->set,
      .descriptorCount = 1,
      .descriptorType = type,
      .pImageInfo =
         &(VkDescriptorImageInfo){.imageView = input->targets[0].view, .imageLayout = DRAW_GENERAL},
   };
   vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
}

/* The last subpass depends on the first, which may be itself. */
static struct input_pass
create_input_pass(struct rta_gpu *gpu, const VkSubpassDescription *subpasses, uint32_t count)
{
   const VkAttachmentDescription attachment = {
      .format = DRAW_FORMAT,
      .samples = VK_SAMPLE_COUNT_1_BIT,
      .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
      .initialLayout = DRAW_GENERAL,
      .finalLayout = DRAW_GENERAL,
   };
   const VkSubpassDependency dependency = {
      .dstSubpass = count - 1,
      .srcStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
      .dstStageMask = VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT,
      .srcAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_INPUT_ATTACHMENT_READ_BIT,
      .dependencyFlags = VK_DEPENDENCY_BY_REGION_BIT,
   };
   const VkRenderPassCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
      .attachmentCount = 2,
      .pAttachments = (VkAttachmentDescription[]){attachment, attachment},
      .subpassCount = count,
      .pSubpasses = subpasses,
      .dependencyCount = 1,
      .pDependencies = &dependency,
   };
   struct input_pass input;

   RTA_VK(vkCreateRenderPass(gpu->device, &info, NULL, &input.pass));
   RTA_OWN(gpu, RENDER_PASS, input.pass);
   for (uint32_t i = 0; i < RTA_COUNT(input.targets); i++)
      input.targets[i] =
         draw_target_create(gpu, (VkImageCreateInfo){.usage = VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT});
   create_input_set(gpu, &input);
   return input;
}

/* The attachments are cleared to levels 1 and 0. */
static VkCommandBuffer
begin_input_pass(struct rta_gpu *gpu, const struct input_pass *input)
{
   const VkFramebufferCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
      .renderPass = input->pass,
      .attachmentCount = 2,
      .pAttachments = (VkImageView[]){input->targets[0].view, input->targets[1].view},
      .width = DRAW_WIDTH,
      .height = DRAW_HEIGHT,
      .layers = 1,
   };
   VkFramebuffer framebuffer;

   RTA_VK(vkCreateFramebuffer(gpu->device, &info, NULL, &framebuffer));
   RTA_OWN(gpu, FRAMEBUFFER, framebuffer);

   const VkRenderPassBeginInfo begin = {
      .sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
      .renderPass = input->pass,
      .framebuffer = framebuffer,
      .renderArea = DRAW_AREA,
      .clearValueCount = 2,
      .pClearValues = (VkClearValue[]){draw_clear_value(1), draw_clear_value(0)},
   };
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdBeginRenderPass(cmd, &begin, VK_SUBPASS_CONTENTS_INLINE);
   vkCmdBindDescriptorSets(cmd, VK_PIPELINE_BIND_POINT_GRAPHICS, input->layout, 0, 1, &input->set,
                           0, NULL);
   return cmd;
}

static void
draw_in_subpass(struct rta_gpu *gpu, VkCommandBuffer cmd, const struct input_pass *input,
                uint32_t subpass, struct rta_spirv fragment, float left, uint32_t level)
{
   const struct draw_pipeline_info pipeline = {
      .fragment = fragment,
      .layout = input->layout,
      .render_pass = input->pass,
      .subpass = subpass,
   };

   draw_bind(gpu, cmd, pipeline);
   draw_push_columns(cmd, input->layout, left, left + 2, level, 0);
   vkCmdDraw(cmd, 6, 1, 0, 0);
}

static const VkAttachmentReference first = {0, DRAW_GENERAL}, second = {1, DRAW_GENERAL};

RTA_TEST(a_subpass_reads_what_the_one_before_drew)
{
   const VkSubpassDescription subpasses[] = {
      {.colorAttachmentCount = 1, .pColorAttachments = &first},
      {.inputAttachmentCount = 1,
       .pInputAttachments = &first,
       .colorAttachmentCount = 1,
       .pColorAttachments = &second},
   };
   const struct input_pass input = create_input_pass(gpu, subpasses, RTA_COUNT(subpasses));
   VkCommandBuffer cmd = begin_input_pass(gpu, &input);

   draw_in_subpass(gpu, cmd, &input, 0, (struct rta_spirv){0}, 0, 3);
   vkCmdNextSubpass(cmd, VK_SUBPASS_CONTENTS_INLINE);
   draw_in_subpass(gpu, cmd, &input, 1, RTA_SPIRV(draw_input_frag), 1, 4);
   vkCmdEndRenderPass(cmd);
   rta_cmd_submit(gpu, cmd);
   draw_expect(gpu, &input.targets[1].image, "0750 0750");
}

RTA_TEST(a_subpass_reads_its_own_clear_and_after_a_barrier_its_own_draws)
{
   const VkSubpassDescription subpass = {
      .inputAttachmentCount = 1,
      .pInputAttachments = &first,
      .colorAttachmentCount = 1,
      .pColorAttachments = &first,
   };
   const VkMemoryBarrier barrier = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_INPUT_ATTACHMENT_READ_BIT,
   };
   const struct input_pass input = create_input_pass(gpu, &subpass, 1);

   draw_upload(gpu, &input.targets[0].image, "8888 8888");

   VkCommandBuffer cmd = begin_input_pass(gpu, &input);
   draw_in_subpass(gpu, cmd, &input, 0, RTA_SPIRV(draw_input_frag), 0, 2);
   vkCmdPipelineBarrier(cmd, VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
                        VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, VK_DEPENDENCY_BY_REGION_BIT, 1,
                        &barrier, 0, NULL, 0, NULL);
   draw_in_subpass(gpu, cmd, &input, 0, RTA_SPIRV(draw_input_frag), 1, 4);
   vkCmdEndRenderPass(cmd);
   rta_cmd_submit(gpu, cmd);
   draw_expect(gpu, &input.targets[0].image, "3751 3751");
}
