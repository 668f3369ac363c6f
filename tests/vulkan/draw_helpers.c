/* SPDX-License-Identifier: MIT */

#include "draw_helpers.h"

#include "draw_level.frag.h"
#include "draw_rect.vert.h"

#define MAX_PIXELS 64
#define LEVEL_STEP 0x10101010U

static const char digits[] = "0123456789abcdef";

struct draw_target
draw_target_create(struct rta_gpu *gpu, VkImageCreateInfo info)
{
   const bool color = info.format == VK_FORMAT_UNDEFINED;

   info.format = color ? DRAW_FORMAT : info.format;
   info.extent.width = DRAW_WIDTH;
   info.extent.height = DRAW_HEIGHT;
   info.usage |=
      color ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT : VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;

   struct draw_target target = {.image = image_create(gpu, info)};
   VkImageViewCreateInfo view = {
      .viewType = VK_IMAGE_VIEW_TYPE_2D_ARRAY,
      .subresourceRange = image_range(&target.image),
   };

   view.subresourceRange.layerCount *= target.image.info.extent.depth;
   target.view = image_view(gpu, &target.image, view);
   return target;
}

static uint32_t
describe_stages(struct rta_gpu *gpu, const struct draw_pipeline_info *info,
                VkPipelineShaderStageCreateInfo stages[3])
{
   stages[0] = rta_shader_stage(gpu, VK_SHADER_STAGE_VERTEX_BIT,
                                info->vertex.size ? info->vertex : RTA_SPIRV(draw_rect_vert));
   stages[1] = rta_shader_stage(gpu, VK_SHADER_STAGE_FRAGMENT_BIT,
                                info->fragment.size ? info->fragment : RTA_SPIRV(draw_level_frag));
   if (info->geometry.size == 0)
      return 2;

   stages[2] = rta_shader_stage(gpu, VK_SHADER_STAGE_GEOMETRY_BIT, info->geometry);
   return 3;
}

VkPipeline
draw_pipeline_create(struct rta_gpu *gpu, struct draw_pipeline_info info)
{
   VkPipelineShaderStageCreateInfo stages[3];
   const VkPipelineRenderingCreateInfo rendering = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
      .viewMask = info.view_mask,
      .colorAttachmentCount = 1,
      .pColorAttachmentFormats = &(VkFormat){DRAW_FORMAT},
      .depthAttachmentFormat = info.depth_stencil_format,
      .stencilAttachmentFormat = info.depth_stencil_format,
   };
   const VkPipelineColorBlendAttachmentState attachment = {
      .blendEnable = info.adds,
      .srcColorBlendFactor = VK_BLEND_FACTOR_ONE,
      .dstColorBlendFactor = VK_BLEND_FACTOR_ONE,
      .srcAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
      .dstAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
      .colorWriteMask = 0xf,
   };
   const VkGraphicsPipelineCreateInfo create = {
      .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
      .pNext = info.render_pass ? NULL : &rendering,
      .stageCount = describe_stages(gpu, &info, stages),
      .pStages = stages,
      .pVertexInputState = &info.input,
      .pInputAssemblyState =
         &(VkPipelineInputAssemblyStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
            .topology = info.points           ? VK_PRIMITIVE_TOPOLOGY_POINT_LIST
                        : info.line_width > 0 ? VK_PRIMITIVE_TOPOLOGY_LINE_LIST
                                              : VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST,
         },
      .pViewportState =
         &(VkPipelineViewportStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
            .viewportCount = 1,
            .pViewports = &(VkViewport){0, 0, DRAW_WIDTH, DRAW_HEIGHT, 0, 1},
            .scissorCount = 1,
            .pScissors = &DRAW_AREA,
         },
      .pRasterizationState =
         &(VkPipelineRasterizationStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
            .lineWidth = info.line_width > 0 ? info.line_width : 1,
         },
      .pMultisampleState = &info.multisample,
      .pDepthStencilState = &info.depth_stencil,
      .pColorBlendState =
         &(VkPipelineColorBlendStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
            .attachmentCount = 1,
            .pAttachments = &attachment,
         },
      .pDynamicState = &info.dynamic,
      .layout = info.layout ? info.layout : rta_pipeline_layout(gpu),
      .renderPass = info.render_pass,
      .subpass = info.subpass,
   };
   VkPipeline pipeline;

   info.input.sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO;
   info.multisample.sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO;
   info.depth_stencil.sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO;
   info.dynamic.sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO;
   if (info.multisample.rasterizationSamples == 0)
      info.multisample.rasterizationSamples = VK_SAMPLE_COUNT_1_BIT;

   RTA_VK(vkCreateGraphicsPipelines(gpu->device, info.cache, 1, &create, NULL, &pipeline));
   RTA_OWN(gpu, PIPELINE, pipeline);
   return pipeline;
}

void
draw_bind(struct rta_gpu *gpu, VkCommandBuffer cmd, struct draw_pipeline_info info)
{
   vkCmdBindPipeline(cmd, VK_PIPELINE_BIND_POINT_GRAPHICS, draw_pipeline_create(gpu, info));
}

VkClearValue
draw_clear_value(uint32_t level)
{
   const float value = (float)level * 16 / 255;

   return (VkClearValue){.color.float32 = {value, value, value, value}};
}

VkRenderingAttachmentInfo
draw_attachment(const struct draw_target *target, uint32_t level)
{
   return (VkRenderingAttachmentInfo){
      .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
      .imageView = target->view,
      .imageLayout = DRAW_GENERAL,
      .resolveImageLayout = DRAW_GENERAL,
      .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
      .clearValue = draw_clear_value(level),
   };
}

void
draw_begin_with(VkCommandBuffer cmd, const VkRenderingAttachmentInfo *color, VkRenderingInfo info)
{
   info.sType = VK_STRUCTURE_TYPE_RENDERING_INFO;
   info.renderArea = info.renderArea.extent.width ? info.renderArea : DRAW_AREA;
   info.layerCount = info.layerCount ? info.layerCount : 1;
   info.colorAttachmentCount = 1;
   info.pColorAttachments = color;
   vkCmdBeginRendering(cmd, &info);
}

VkCommandBuffer
draw_begin(struct rta_gpu *gpu, const struct draw_target *target)
{
   const VkRenderingAttachmentInfo color = draw_attachment(target, 0);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   draw_begin_with(cmd, &color, (VkRenderingInfo){0});
   return cmd;
}

void
draw_submit(struct rta_gpu *gpu, VkCommandBuffer cmd)
{
   vkCmdEndRendering(cmd);
   rta_cmd_submit(gpu, cmd);
}

VkCommandBuffer
draw_secondary(struct rta_gpu *gpu, VkCommandBufferInheritanceInfo inherited)
{
   const VkCommandBufferInheritanceRenderingInfo rendering = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO,
      .colorAttachmentCount = 1,
      .pColorAttachmentFormats = &(VkFormat){DRAW_FORMAT},
      .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT,
   };
   const VkCommandBufferAllocateInfo allocation = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
      .commandPool = gpu->command_pool,
      .level = VK_COMMAND_BUFFER_LEVEL_SECONDARY,
      .commandBufferCount = 1,
   };
   const VkCommandBufferBeginInfo begin = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
      .flags = VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT |
               VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT,
      .pInheritanceInfo = &inherited,
   };
   VkCommandBuffer cmd;

   inherited.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO;
   inherited.pNext = &rendering;
   RTA_VK(vkAllocateCommandBuffers(gpu->device, &allocation, &cmd));
   RTA_OWN(gpu, COMMAND_BUFFER, cmd);
   RTA_VK(vkBeginCommandBuffer(cmd, &begin));
   return cmd;
}

void
draw_push_columns(VkCommandBuffer cmd, VkPipelineLayout layout, float left, float right,
                  uint32_t level, float depth)
{
   const float push[] = {
      left * 2 / DRAW_WIDTH - 1, -1, right * 2 / DRAW_WIDTH - 1, 1, (float)level, depth};

   vkCmdPushConstants(cmd, layout, VK_SHADER_STAGE_ALL, 0, sizeof(push), push);
}

void
draw_columns(struct rta_gpu *gpu, VkCommandBuffer cmd, float left, float right, uint32_t level)
{
   draw_push_columns(cmd, rta_pipeline_layout(gpu), left, right, level, 0);
   vkCmdDraw(cmd, 6, 1, 0, 0);
}

void
draw_cmd_blit(VkCommandBuffer cmd, const struct test_image *src, const struct test_image *dst,
              VkImageBlit region, VkFilter filter)
{
   image_transition(cmd, src, DRAW_GENERAL, DRAW_SOURCE);
   image_transition(cmd, dst, DRAW_GENERAL, DRAW_DESTINATION);
   vkCmdBlitImage(cmd, src->handle, DRAW_SOURCE, dst->handle, DRAW_DESTINATION, 1, &region, filter);
   image_transition(cmd, src, DRAW_SOURCE, DRAW_GENERAL);
   image_transition(cmd, dst, DRAW_DESTINATION, DRAW_GENERAL);
}

static size_t
pixel_count(const struct test_image *image)
{
   const VkExtent3D *extent = &image->info.extent;
   const size_t count =
      (size_t)extent->width * extent->height * extent->depth * image->info.arrayLayers;

   assert_in_range(count, 1, MAX_PIXELS);
   return count;
}

void
draw_upload(struct rta_gpu *gpu, const struct test_image *image, const char *picture)
{
   uint32_t pixels[MAX_PIXELS];

   for (size_t i = 0; i < pixel_count(image); i++) {
      picture += *picture == ' ';
      pixels[i] = (uint32_t)(strchr(digits, *picture++) - digits) * LEVEL_STEP;
   }
   image_upload(gpu, image, 0, pixels, pixel_count(image) * sizeof(pixels[0]));
}

void
draw_expect(struct rta_gpu *gpu, const struct test_image *image, const char *picture)
{
   const uint32_t *pixels = image_download(gpu, image, 0, pixel_count(image) * sizeof(*pixels));
   char drawn[2 * MAX_PIXELS] = "", *end = drawn;

   for (size_t i = 0; i < pixel_count(image); i++) {
      if (i > 0 && i % image->info.extent.width == 0)
         *end++ = ' ';
      *end++ = (char)(pixels[i] % LEVEL_STEP ? '?' : digits[pixels[i] / LEVEL_STEP]);
   }
   assert_string_equal(drawn, picture);
}

const void *
draw_download_aspect(struct rta_gpu *gpu, const struct test_image *image,
                     VkImageAspectFlagBits aspect, size_t texel_size)
{
   const struct rta_mapped_buffer *buffer =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, pixel_count(image) * texel_size);
   const VkBufferImageCopy region = {
      .imageSubresource = {aspect, 0, 0, image->info.arrayLayers},
      .imageExtent = image->info.extent,
   };
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   image_transition(cmd, image, DRAW_GENERAL, DRAW_SOURCE);
   vkCmdCopyImageToBuffer(cmd, image->handle, DRAW_SOURCE, buffer->handle, 1, &region);
   image_transition(cmd, image, DRAW_SOURCE, DRAW_GENERAL);
   rta_cmd_submit(gpu, cmd);
   return buffer->map;
}
