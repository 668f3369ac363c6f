/* SPDX-License-Identifier: MIT */

/*
 * Drawing for tests. A target is 4 x 2 pixels, and each channel of a pixel is 16 times its level.
 * A picture is a hexadecimal digit for each level, row by row and layer by layer: "0120 0000".
 */

#ifndef RTA_TESTS_DRAW_HELPERS_H
#define RTA_TESTS_DRAW_HELPERS_H

#include "image_helpers.h"

#define DRAW_WIDTH       4
#define DRAW_HEIGHT      2
#define DRAW_FORMAT      VK_FORMAT_R8G8B8A8_UNORM
#define DRAW_AREA        ((VkRect2D){{0, 0}, {DRAW_WIDTH, DRAW_HEIGHT}})
#define DRAW_GENERAL     VK_IMAGE_LAYOUT_GENERAL
#define DRAW_SOURCE      VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL
#define DRAW_DESTINATION VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL

struct draw_target {
   struct test_image image;
   VkImageView view; /* a 2D array of every layer */
};

/* What is left zero is one layer of one sample in DRAW_FORMAT. */
struct draw_target draw_target_create(struct rta_gpu *gpu, VkImageCreateInfo info);

/* What is left zero draws opaque rectangles into DRAW_FORMAT, with the shared layout. */
struct draw_pipeline_info {
   struct rta_spirv vertex, geometry, fragment;
   VkPipelineLayout layout;
   VkRenderPass render_pass;
   uint32_t subpass;
   uint32_t view_mask;
   VkFormat depth_stencil_format;
   bool points;
   float line_width; /* if not 0, it draws lines */
   bool adds;        /* blends by adding */
   VkPipelineVertexInputStateCreateInfo input;
   VkPipelineMultisampleStateCreateInfo multisample;
   VkPipelineDepthStencilStateCreateInfo depth_stencil;
   VkPipelineDynamicStateCreateInfo dynamic;
   VkPipelineCache cache;
};

VkPipeline draw_pipeline_create(struct rta_gpu *gpu, struct draw_pipeline_info info);

/* Makes a pipeline and binds it. */
void draw_bind(struct rta_gpu *gpu, VkCommandBuffer cmd, struct draw_pipeline_info info);

VkClearValue draw_clear_value(uint32_t level);

/* Is cleared to the level, and stored. */
VkRenderingAttachmentInfo draw_attachment(const struct draw_target *target, uint32_t level);

/* What is left zero is one layer of DRAW_AREA. */
void draw_begin_with(VkCommandBuffer cmd, const VkRenderingAttachmentInfo *color,
                     VkRenderingInfo info);

/* Begins a command buffer and rendering to the target, which is cleared to level 0. */
VkCommandBuffer draw_begin(struct rta_gpu *gpu, const struct draw_target *target);

/* Ends the rendering, and submits. */
void draw_submit(struct rta_gpu *gpu, VkCommandBuffer cmd);

/* A begun secondary command buffer that continues dynamic rendering to DRAW_FORMAT. */
VkCommandBuffer draw_secondary(struct rta_gpu *gpu, VkCommandBufferInheritanceInfo inherited);

/* Pushes the constants that make six vertices the columns from left up to right. */
void draw_push_columns(VkCommandBuffer cmd, VkPipelineLayout layout, float left, float right,
                       uint32_t level, float depth);

/* Draws such columns at depth 0, with the shared layout. */
void draw_columns(struct rta_gpu *gpu, VkCommandBuffer cmd, float left, float right,
                  uint32_t level);

/* Records a blit, between transitions to the layouts for transfers and back. */
void draw_cmd_blit(VkCommandBuffer cmd, const struct test_image *src, const struct test_image *dst,
                   VkImageBlit region, VkFilter filter);

void draw_upload(struct rta_gpu *gpu, const struct test_image *image, const char *picture);
void draw_expect(struct rta_gpu *gpu, const struct test_image *image, const char *picture);

/* The texels of one aspect of a depth and stencil image, which take this many bytes each. */
const void *draw_download_aspect(struct rta_gpu *gpu, const struct test_image *image,
                                 VkImageAspectFlagBits aspect, size_t texel_size);

#endif
