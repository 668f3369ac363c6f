/* SPDX-License-Identifier: MIT */

/* Images and graphics pipelines, for dynamic rendering. The gpu owns all that is made here. */

#ifndef RTA_VKAPP_DRAW_H
#define RTA_VKAPP_DRAW_H

#include "pipeline.h"

#define RTA_DEPTH_BUFFER_FORMAT VK_FORMAT_D32_SFLOAT

/* It is in VK_IMAGE_LAYOUT_GENERAL all its life, so rta_cmd_barrier() is all that it needs. */
struct rta_image_2d {
   VkImage handle;
   VkImageView view;
   VkFormat format;
   VkExtent2D extent;
};

struct rta_image_2d rta_image_2d_create(struct rta_gpu *gpu, VkFormat format, VkExtent2D extent,
                                        uint32_t levels, VkImageUsageFlags usage);

/* These copy a whole level of a colour image, whose rows are packed in the buffer. */
void rta_image_2d_upload(struct rta_gpu *gpu, const struct rta_image_2d *image, uint32_t level,
                         const void *texels, size_t size);
void rta_cmd_image_2d_download(VkCommandBuffer cmd, const struct rta_image_2d *image,
                               const struct rta_mapped_buffer *buffer);

/* A pipeline for lists of triangles, which are counter-clockwise from the front. */
struct rta_graphics_state {
   struct rta_spirv vertex, fragment;
   VkPipelineLayout layout; /* VK_NULL_HANDLE stands for the shared layout */

   /* Of vertex buffer 0. */
   const VkVertexInputAttributeDescription *attributes;
   uint32_t attribute_count, stride;

   VkFormat colour_format;
   VkCullModeFlags cull;
   bool depth_test; /* in RTA_DEPTH_BUFFER_FORMAT; the nearer or the later one passes */
   bool blend;      /* by the fragment's alpha */
};

VkPipeline rta_graphics_pipeline(struct rta_gpu *gpu, const struct rta_graphics_state *state);

/*
 * Begins rendering, with the viewport and the scissor on the whole target. The target is cleared
 * unless the colour is NULL. The depth buffer may be NULL; it is cleared to 1, and is not kept.
 */
void rta_cmd_begin_drawing(VkCommandBuffer cmd, const struct rta_image_2d *target,
                           const VkClearColorValue *colour, const struct rta_image_2d *depth);

#endif
