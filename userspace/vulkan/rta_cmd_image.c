/* SPDX-License-Identifier: MIT */

/* Image copies and clears. To the card they are only boxes of bytes. */

#include "rta_buffer.h"
#include "rta_cmd_buffer.h"
#include "rta_image.h"
#include "vk_format.h"

/* The slices of a box are layers, unless the image is 3D. */
static struct rta_pitched
image_box(const struct rta_image *image, const VkImageSubresourceLayers *subresource,
          VkOffset3D offset)
{
   const struct rta_plane *plane = rta_image_plane(image, subresource->aspectMask);
   const struct rta_level *level = &plane->levels[subresource->mipLevel];
   const VkOffset3D block = vk_image_offset_to_elements(&image->vk, offset);

   return (struct rta_pitched){
      .address =
         rta_image_address(image, plane, subresource->mipLevel, subresource->baseArrayLayer) +
         block.z * level->slice_pitch + block.y * level->row_pitch +
         (uint64_t)block.x * plane->format.size,
      .row_pitch = level->row_pitch,
      .slice_pitch =
         image->vk.image_type == VK_IMAGE_TYPE_3D ? level->slice_pitch : plane->layer_stride,
   };
}

static struct rta_pitched
buffer_box(VkBuffer buffer, const struct rta_image *image, const VkBufferImageCopy2 *region)
{
   const struct vk_image_buffer_layout layout = vk_image_buffer_copy_layout(&image->vk, region);

   return (struct rta_pitched){rta_buffer_address(buffer, region->bufferOffset),
                               layout.row_stride_B, layout.image_stride_B};
}

/* The extent and the layers are in the terms of image. */
static void
copy_box(struct rta_cmd_buffer *cmd, struct rta_pitched src, struct rta_pitched dst,
         const struct rta_image *image, const VkImageSubresourceLayers *subresource,
         VkExtent3D extent)
{
   const VkExtent3D blocks = vk_image_extent_to_elements(&image->vk, extent);
   const uint32_t layers = vk_image_subresource_layer_count(&image->vk, subresource);
   uint64_t row_size =
      (uint64_t)blocks.width * rta_image_plane(image, subresource->aspectMask)->format.size;
   uint32_t rows = blocks.height;

   if (src.row_pitch == row_size && dst.row_pitch == row_size) {
      row_size *= rows;
      rows = 1;
   }

   rta_cmd_emit(cmd, RTA_OP_COPY_BOX, rta_packet_copy_box, .src = src, .dst = dst,
                .row_size = row_size, .rows = rows, .slices = MAX2(blocks.depth, layers));
}

static uint64_t
sample_stride(const struct rta_image *image, VkImageAspectFlags aspect)
{
   return rta_image_plane(image, aspect)->levels[0].slice_pitch;
}

void
rta_cmd_copy_image(struct rta_cmd_buffer *cmd, const struct rta_image *src,
                   const struct rta_image *dst, const VkImageCopy2 *region)
{
   VkImageSubresourceLayers src_layers = region->srcSubresource;
   VkImageSubresourceLayers dst_layers = region->dstSubresource;

   u_foreach_bit(bit, region->srcSubresource.aspectMask) {
      const VkImageAspectFlags aspect = BITFIELD_BIT(bit);

      src_layers.aspectMask = aspect;
      dst_layers.aspectMask = aspect;

      struct rta_pitched from = image_box(src, &src_layers, region->srcOffset);
      struct rta_pitched to = image_box(dst, &dst_layers, region->dstOffset);

      for (uint32_t sample = 0; sample < MIN2(src->vk.samples, dst->vk.samples); sample++) {
         copy_box(cmd, from, to, src, &src_layers, region->extent);
         from.address += sample_stride(src, aspect);
         to.address += sample_stride(dst, aspect);
      }
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyImage2(VkCommandBuffer commandBuffer, const VkCopyImageInfo2 *pCopyImageInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   VK_FROM_HANDLE(rta_image, src, pCopyImageInfo->srcImage);
   VK_FROM_HANDLE(rta_image, dst, pCopyImageInfo->dstImage);

   for (uint32_t i = 0; i < pCopyImageInfo->regionCount; i++)
      rta_cmd_copy_image(cmd, src, dst, &pCopyImageInfo->pRegions[i]);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyBufferToImage2(VkCommandBuffer commandBuffer,
                          const VkCopyBufferToImageInfo2 *pCopyBufferToImageInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   VK_FROM_HANDLE(rta_image, image, pCopyBufferToImageInfo->dstImage);

   for (uint32_t i = 0; i < pCopyBufferToImageInfo->regionCount; i++) {
      const VkBufferImageCopy2 *region = &pCopyBufferToImageInfo->pRegions[i];

      copy_box(cmd, buffer_box(pCopyBufferToImageInfo->srcBuffer, image, region),
               image_box(image, &region->imageSubresource, region->imageOffset), image,
               &region->imageSubresource, region->imageExtent);
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdCopyImageToBuffer2(VkCommandBuffer commandBuffer,
                          const VkCopyImageToBufferInfo2 *pCopyImageToBufferInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   VK_FROM_HANDLE(rta_image, image, pCopyImageToBufferInfo->srcImage);

   for (uint32_t i = 0; i < pCopyImageToBufferInfo->regionCount; i++) {
      const VkBufferImageCopy2 *region = &pCopyImageToBufferInfo->pRegions[i];

      copy_box(cmd, image_box(image, &region->imageSubresource, region->imageOffset),
               buffer_box(pCopyImageToBufferInfo->dstBuffer, image, region), image,
               &region->imageSubresource, region->imageExtent);
   }
}

static void
fill_range(struct rta_cmd_buffer *cmd, const struct rta_image *image, const struct rta_plane *plane,
           const VkImageSubresourceRange *range, const void *texel)
{
   const uint32_t levels = vk_image_subresource_level_count(&image->vk, range);
   const uint32_t layers = vk_image_subresource_layer_count(&image->vk, range);
   struct rta_packet_fill_pattern fill = {.pattern_size = plane->format.size};

   memcpy(fill.pattern, texel, fill.pattern_size);
   for (uint32_t layer = 0; layer < layers; layer++) {
      for (uint32_t level = range->baseMipLevel; level < range->baseMipLevel + levels; level++) {
         fill.dst = rta_image_address(image, plane, level, range->baseArrayLayer + layer);
         fill.size = plane->levels[level].size;
         rta_cmd_append(cmd, RTA_OP_FILL_PATTERN, &fill, sizeof(fill), 0);
      }
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdClearColorImage(VkCommandBuffer commandBuffer, VkImage _image, VkImageLayout imageLayout,
                       const VkClearColorValue *pColor, uint32_t rangeCount,
                       const VkImageSubresourceRange *pRanges)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   VK_FROM_HANDLE(rta_image, image, _image);
   uint32_t texel[RTA_MAX_BLOCK_SIZE / sizeof(uint32_t)];

   util_format_pack_rgba(vk_format_to_pipe_format(image->vk.format), texel, pColor, 1);
   for (uint32_t i = 0; i < rangeCount; i++)
      fill_range(cmd, image, &image->main, &pRanges[i], texel);
}

/* Rounded to nearest as the raster unit does it. Mesa's packing of 24 bits would truncate. */
static uint32_t
pack_depth(const struct rta_format *format, float depth)
{
   if (format->encoding == RTA_ENCODING_FLOAT)
      return fui(depth);

   return lrintf(SATURATE(depth) * (float)BITFIELD_MASK(format->bits[0]));
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdClearDepthStencilImage(VkCommandBuffer commandBuffer, VkImage _image,
                              VkImageLayout imageLayout,
                              const VkClearDepthStencilValue *pDepthStencil, uint32_t rangeCount,
                              const VkImageSubresourceRange *pRanges)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   VK_FROM_HANDLE(rta_image, image, _image);
   const uint32_t depth = pack_depth(&image->main.format, pDepthStencil->depth);

   for (uint32_t i = 0; i < rangeCount; i++) {
      const VkImageAspectFlags aspects = pRanges[i].aspectMask & image->vk.aspects;

      if (aspects & VK_IMAGE_ASPECT_DEPTH_BIT)
         fill_range(cmd, image, &image->main, &pRanges[i], &depth);
      if (aspects & VK_IMAGE_ASPECT_STENCIL_BIT)
         fill_range(cmd, image, &image->stencil, &pRanges[i], &pDepthStencil->stencil);
   }
}
