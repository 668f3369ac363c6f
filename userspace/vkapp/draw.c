/* SPDX-License-Identifier: MIT */

#include "draw.h"

#include <stdlib.h>

#include "command.h"

static void
bind_memory(struct rta_gpu *gpu, VkImage image)
{
   VkMemoryRequirements requirements;
   VkDeviceMemory memory;

   vkGetImageMemoryRequirements(gpu->device, image, &requirements);

   /* The first type that is local to the device, or else the first of all. */
   uint32_t type = (uint32_t)__builtin_ctz(requirements.memoryTypeBits);
   for (uint32_t i = gpu->memory.memoryTypeCount; i--;) {
      if (requirements.memoryTypeBits & 1U << i &&
          gpu->memory.memoryTypes[i].propertyFlags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)
         type = i;
   }

   const VkMemoryAllocateInfo allocation = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
      .allocationSize = requirements.size,
      .memoryTypeIndex = type,
   };
   RTA_VK(vkAllocateMemory(gpu->device, &allocation, NULL, &memory));
   RTA_OWN(gpu, DEVICE_MEMORY, memory);
   RTA_VK(vkBindImageMemory(gpu->device, image, memory, 0));
}

static void
make_general(struct rta_gpu *gpu, VkImage image, VkImageSubresourceRange range)
{
   const VkImageMemoryBarrier barrier = {
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
      .newLayout = VK_IMAGE_LAYOUT_GENERAL,
      .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .image = image,
      .subresourceRange = range,
   };
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdPipelineBarrier(cmd, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                        0, 0, NULL, 0, NULL, 1, &barrier);
   rta_cmd_submit(gpu, cmd);
}

struct rta_image_2d
rta_image_2d_create(struct rta_gpu *gpu, VkFormat format, VkExtent2D extent, uint32_t levels,
                    VkImageUsageFlags usage)
{
   struct rta_image_2d image = {.format = format, .extent = extent};
   const bool depth = format == RTA_DEPTH_BUFFER_FORMAT;
   const VkImageCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
      .imageType = VK_IMAGE_TYPE_2D,
      .format = format,
      .extent = {extent.width, extent.height, 1},
      .mipLevels = levels,
      .arrayLayers = 1,
      .samples = VK_SAMPLE_COUNT_1_BIT,
      .usage = usage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
   };

   RTA_VK(vkCreateImage(gpu->device, &info, NULL, &image.handle));
   RTA_OWN(gpu, IMAGE, image.handle);
   bind_memory(gpu, image.handle);

   const VkImageViewCreateInfo view = {
      .sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
      .image = image.handle,
      .viewType = VK_IMAGE_VIEW_TYPE_2D,
      .format = format,
      .subresourceRange = {depth ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_COLOR_BIT, 0, levels,
                           0, 1},
   };
   RTA_VK(vkCreateImageView(gpu->device, &view, NULL, &image.view));
   RTA_OWN(gpu, IMAGE_VIEW, image.view);
   make_general(gpu, image.handle, view.subresourceRange);
   return image;
}

static VkBufferImageCopy
whole_level(const struct rta_image_2d *image, uint32_t level)
{
   const uint32_t width = image->extent.width >> level, height = image->extent.height >> level;

   return (VkBufferImageCopy){
      .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, level, 0, 1},
      .imageExtent = {width ? width : 1, height ? height : 1, 1},
   };
}

void
rta_image_2d_upload(struct rta_gpu *gpu, const struct rta_image_2d *image, uint32_t level,
                    const void *texels, size_t size)
{
   struct rta_mapped_buffer *staging = rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, texels, size);
   const VkBufferImageCopy region = whole_level(image, level);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdCopyBufferToImage(cmd, staging->handle, image->handle, VK_IMAGE_LAYOUT_GENERAL, 1, &region);
   rta_cmd_submit(gpu, cmd);
   rta_release(gpu, staging);
}

void
rta_cmd_image_2d_download(VkCommandBuffer cmd, const struct rta_image_2d *image,
                          const struct rta_mapped_buffer *buffer)
{
   const VkBufferImageCopy region = whole_level(image, 0);

   vkCmdCopyImageToBuffer(cmd, image->handle, VK_IMAGE_LAYOUT_GENERAL, buffer->handle, 1, &region);
}

static void
require_graphics(const struct rta_gpu *gpu)
{
   uint32_t count = gpu->queue_family + 1;
   VkQueueFamilyProperties *families = rta_alloc(count, sizeof(*families));

   vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &count, families);
   if (!(families[gpu->queue_family].queueFlags & VK_QUEUE_GRAPHICS_BIT))
      rta_fatal("%s has no graphics queue", gpu->name);
   free(families);
}

VkPipeline
rta_graphics_pipeline(struct rta_gpu *gpu, const struct rta_graphics_state *state)
{
   static const VkDynamicState dynamic[] = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR};
   const VkPipelineShaderStageCreateInfo stages[] = {
      rta_shader_stage(gpu, VK_SHADER_STAGE_VERTEX_BIT, state->vertex),
      rta_shader_stage(gpu, VK_SHADER_STAGE_FRAGMENT_BIT, state->fragment),
   };
   const VkPipelineRenderingCreateInfo rendering = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
      .colorAttachmentCount = 1,
      .pColorAttachmentFormats = &state->colour_format,
      .depthAttachmentFormat = state->depth_test ? RTA_DEPTH_BUFFER_FORMAT : VK_FORMAT_UNDEFINED,
   };
   const VkPipelineVertexInputStateCreateInfo input = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
      .vertexBindingDescriptionCount = state->attribute_count > 0,
      .pVertexBindingDescriptions = &(VkVertexInputBindingDescription){.stride = state->stride},
      .vertexAttributeDescriptionCount = state->attribute_count,
      .pVertexAttributeDescriptions = state->attributes,
   };
   const VkPipelineInputAssemblyStateCreateInfo assembly = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
      .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST,
   };
   const VkPipelineViewportStateCreateInfo viewport = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
      .viewportCount = 1,
      .scissorCount = 1,
   };
   const VkPipelineRasterizationStateCreateInfo raster = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
      .cullMode = state->cull,
      .frontFace = VK_FRONT_FACE_COUNTER_CLOCKWISE,
      .lineWidth = 1,
   };
   const VkPipelineMultisampleStateCreateInfo multisample = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
      .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT,
   };
   const VkPipelineDepthStencilStateCreateInfo depth = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
      .depthTestEnable = state->depth_test,
      .depthWriteEnable = state->depth_test,
      .depthCompareOp = VK_COMPARE_OP_LESS_OR_EQUAL,
   };
   const VkPipelineColorBlendAttachmentState attachment = {
      .blendEnable = state->blend,
      .srcColorBlendFactor = VK_BLEND_FACTOR_SRC_ALPHA,
      .dstColorBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
      .srcAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
      .dstAlphaBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
      .colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT |
                        VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT,
   };
   const VkPipelineColorBlendStateCreateInfo blend = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
      .attachmentCount = 1,
      .pAttachments = &attachment,
   };
   const VkPipelineDynamicStateCreateInfo dynamic_state = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
      .dynamicStateCount = RTA_COUNT(dynamic),
      .pDynamicStates = dynamic,
   };
   const VkGraphicsPipelineCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
      .pNext = &rendering,
      .stageCount = RTA_COUNT(stages),
      .pStages = stages,
      .pVertexInputState = &input,
      .pInputAssemblyState = &assembly,
      .pViewportState = &viewport,
      .pRasterizationState = &raster,
      .pMultisampleState = &multisample,
      .pDepthStencilState = &depth,
      .pColorBlendState = &blend,
      .pDynamicState = &dynamic_state,
      .layout = state->layout ? state->layout : rta_pipeline_layout(gpu),
   };
   VkPipeline pipeline;

   require_graphics(gpu);
   RTA_VK(vkCreateGraphicsPipelines(gpu->device, gpu->pipeline_cache, 1, &info, NULL, &pipeline));
   RTA_OWN(gpu, PIPELINE, pipeline);
   return pipeline;
}

void
rta_cmd_begin_drawing(VkCommandBuffer cmd, const struct rta_image_2d *target,
                      const VkClearColorValue *colour, const struct rta_image_2d *depth)
{
   const VkRenderingAttachmentInfo colour_attachment = {
      .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
      .imageView = target->view,
      .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
      .loadOp = colour ? VK_ATTACHMENT_LOAD_OP_CLEAR : VK_ATTACHMENT_LOAD_OP_LOAD,
      .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
      .clearValue = {.color = colour ? *colour : (VkClearColorValue){{0}}},
   };
   const VkRenderingAttachmentInfo depth_attachment = {
      .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
      .imageView = depth ? depth->view : VK_NULL_HANDLE,
      .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
      .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
      .storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
      .clearValue.depthStencil.depth = 1,
   };
   const VkRenderingInfo info = {
      .sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
      .renderArea.extent = target->extent,
      .layerCount = 1,
      .colorAttachmentCount = 1,
      .pColorAttachments = &colour_attachment,
      .pDepthAttachment = depth ? &depth_attachment : NULL,
   };
   const VkViewport viewport = {
      .width = (float)target->extent.width,
      .height = (float)target->extent.height,
      .maxDepth = 1,
   };

   vkCmdBeginRendering(cmd, &info);
   vkCmdSetViewport(cmd, 0, 1, &viewport);
   vkCmdSetScissor(cmd, 0, 1, &info.renderArea);
}
