/* SPDX-License-Identifier: MIT */

/* Blits and resolves. The runtime's vk_meta records them as draws, through our own entry points. */

#include "rta_buffer.h"
#include "rta_cmd_buffer.h"
#include "rta_debug.h"
#include "rta_image.h"
#include "rta_image_view.h"
#include "vk_format.h"

/* All that those draws change, which the application expects to find as it left it. */
struct saved_state {
   struct vk_dynamic_graphics_state dynamic;
   struct rta_draw_inputs draw;
   struct rta_bind_state bound;
   const struct rta_shader *shaders[MESA_SHADER_FRAGMENT + 1];
   uint64_t occlusion, statistics;
};

static void
meta_begin(struct rta_cmd_buffer *cmd, struct saved_state *saved)
{
   saved->dynamic = cmd->vk.dynamic_graphics_state;
   saved->draw = cmd->draw;
   saved->bound = cmd->bound[RTA_BIND_POINT_GRAPHICS];
   memcpy(saved->shaders, cmd->shaders, sizeof(saved->shaders));
   saved->occlusion = cmd->queries.occlusion;
   saved->statistics = cmd->queries.statistics;
   cmd->queries.occlusion = 0;
   cmd->queries.statistics = 0;
}

static void
meta_end(struct rta_cmd_buffer *cmd, const struct saved_state *saved)
{
   cmd->vk.dynamic_graphics_state = saved->dynamic;
   cmd->draw = saved->draw;
   cmd->bound[RTA_BIND_POINT_GRAPHICS] = saved->bound;
   memcpy(cmd->shaders, saved->shaders, sizeof(saved->shaders));
   cmd->queries.occlusion = saved->occlusion;
   cmd->queries.statistics = saved->statistics;
}

static VkResult
bind_map_buffer(struct vk_command_buffer *vk_cmd, struct vk_meta_device *meta, VkBuffer handle,
                void **map)
{
   struct rta_cmd_buffer *cmd = container_of(vk_cmd, struct rta_cmd_buffer, vk);
   VK_FROM_HANDLE(rta_buffer, buffer, handle);

   *map = rta_cmd_alloc(cmd, buffer->vk.size, &buffer->backing.range.address);
   return *map != NULL ? VK_SUCCESS : vk_command_buffer_get_record_result(vk_cmd);
}

VkResult
rta_meta_init(struct rta_device *dev)
{
   VkResult result = vk_meta_device_init(&dev->vk, &dev->meta);
   if (result != VK_SUCCESS)
      return result;

   dev->meta.use_rect_list_pipeline = true;
   dev->meta.use_stencil_export = true;
   dev->meta.cmd_bind_map_buffer = bind_map_buffer;
   dev->meta.max_bind_map_buffer_size_B = RTA_PAGE_SIZE;
   return VK_SUCCESS;
}

/*
 * vk_meta ignores the depth of a 3D destination unless the source is 3D too. For the other cases
 * this describes one level of the image as a 2D array, whose layers are the level's slices.
 */
static struct rta_image
slices_as_layers(const struct rta_image *image, uint32_t level)
{
   struct rta_image alias = *image;

   if (image->vk.image_type == VK_IMAGE_TYPE_3D) {
      alias.vk.image_type = VK_IMAGE_TYPE_2D;
      alias.vk.array_layers = u_minify(image->vk.extent.depth, level);
      alias.main.layer_stride = image->main.levels[level].slice_pitch;
      alias.stencil.layer_stride = image->stencil.levels[level].slice_pitch;
      alias.main.levels[level].extent[2] = 1;
      alias.stencil.levels[level].extent[2] = 1;
   }
   return alias;
}

static int32_t
clamp_offset(int32_t offset, uint32_t size)
{
   return CLAMP(offset, 0, (int32_t)size);
}

/* Keeps a box inside its level, and returns whether anything is left of it. */
static bool
clamp_box(VkOffset3D box[2], const struct rta_image *image, uint32_t level)
{
   const VkExtent3D size = vk_image_mip_level_extent(&image->vk, level);

   for (unsigned i = 0; i < 2; i++) {
      const VkOffset3D given = box[i];

      box[i] = (VkOffset3D){clamp_offset(given.x, size.width), clamp_offset(given.y, size.height),
                            clamp_offset(given.z, size.depth)};
      if (box[i].x != given.x || box[i].y != given.y || box[i].z != given.z)
         rta_forgive(rta_object_device(&image->vk.base), RTA_MISTAKE_BLIT_REGION);
   }
   return box[0].x != box[1].x && box[0].y != box[1].y && box[0].z != box[1].z;
}

static VkOffset3D
box_size(const VkOffset3D box[2])
{
   return (VkOffset3D){box[1].x - box[0].x, box[1].y - box[0].y, box[1].z - box[0].z};
}

/* A blit that neither scales, mirrors nor converts is a copy, which needs no shader. */
static bool
blit_by_copy(struct rta_cmd_buffer *cmd, const struct rta_image *src, const struct rta_image *dst,
             const VkImageBlit2 *region)
{
   const VkOffset3D from = box_size(region->srcOffsets), to = box_size(region->dstOffsets);

   if (src->vk.format != dst->vk.format || from.x != to.x || from.y != to.y || from.z != to.z ||
       from.x < 0 || from.y < 0 || from.z < 0)
      return false;

   const VkImageCopy2 copy = {
      .srcSubresource = region->srcSubresource,
      .srcOffset = region->srcOffsets[0],
      .dstSubresource = region->dstSubresource,
      .dstOffset = region->dstOffsets[0],
      .extent = {from.x, from.y, from.z},
   };
   rta_cmd_copy_image(cmd, src, dst, &copy);
   return true;
}

static void
blit_by_draw(struct rta_cmd_buffer *cmd, struct rta_image *src, struct rta_image *dst,
             const VkImageBlit2 *region, VkFilter filter)
{
   vk_meta_blit_image(&cmd->vk, &rta_cmd_device(cmd)->meta, &src->vk, src->vk.format,
                      VK_IMAGE_LAYOUT_GENERAL, &dst->vk, dst->vk.format, VK_IMAGE_LAYOUT_GENERAL, 1,
                      region, filter);
}

/* Layer by layer, since vk_meta picks the wrong ones when the two ranges start at different ones.
 */
static void
blit_layers(struct rta_cmd_buffer *cmd, struct rta_image *src, const struct rta_image *dst,
            VkImageBlit2 region, VkFilter filter)
{
   const bool into_slices = dst->vk.image_type == VK_IMAGE_TYPE_3D;
   struct rta_image layered = slices_as_layers(dst, region.dstSubresource.mipLevel);
   uint32_t count = vk_image_subresource_layer_count(&src->vk, &region.srcSubresource);

   if (into_slices) {
      count = abs(box_size(region.dstOffsets).z);
      region.dstSubresource.baseArrayLayer = MIN2(region.dstOffsets[0].z, region.dstOffsets[1].z);
   }

   region.srcSubresource.layerCount = 1;
   region.dstSubresource.layerCount = 1;
   for (uint32_t i = 0; i < count; i++) {
      blit_by_draw(cmd, src, &layered, &region, filter);
      region.srcSubresource.baseArrayLayer += !into_slices;
      region.dstSubresource.baseArrayLayer++;
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdBlitImage2(VkCommandBuffer commandBuffer, const VkBlitImageInfo2 *pBlitImageInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   VK_FROM_HANDLE(rta_image, src, pBlitImageInfo->srcImage);
   VK_FROM_HANDLE(rta_image, dst, pBlitImageInfo->dstImage);
   struct saved_state saved;

   meta_begin(cmd, &saved);
   for (uint32_t i = 0; i < pBlitImageInfo->regionCount; i++) {
      VkImageBlit2 region = pBlitImageInfo->pRegions[i];

      /* Programs that halve each side for a mip chain reach a size of zero, and mean no harm. */
      if (!clamp_box(region.srcOffsets, src, region.srcSubresource.mipLevel) ||
          !clamp_box(region.dstOffsets, dst, region.dstSubresource.mipLevel) ||
          blit_by_copy(cmd, src, dst, &region))
         continue;

      if (src->vk.image_type == VK_IMAGE_TYPE_3D)
         blit_by_draw(cmd, src, dst, &region, pBlitImageInfo->filter);
      else
         blit_layers(cmd, src, dst, region, pBlitImageInfo->filter);
   }
   meta_end(cmd, &saved);
}

/* The slices of a 3D destination are given as its layers. */
static void
resolve_region(struct rta_cmd_buffer *cmd, struct vk_image *src, VkFormat src_format,
               const struct vk_image *dst, VkFormat dst_format, const VkImageResolve2 *region,
               VkResolveModeFlagBits mode)
{
   struct rta_image layered =
      slices_as_layers(container_of(dst, struct rta_image, vk), region->dstSubresource.mipLevel);

   if (region->extent.width > 0 && region->extent.height > 0) {
      vk_meta_resolve_image(&cmd->vk, &rta_cmd_device(cmd)->meta, src, src_format,
                            VK_IMAGE_LAYOUT_GENERAL, &layered.vk, dst_format,
                            VK_IMAGE_LAYOUT_GENERAL, 1, region, mode, mode);
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdResolveImage2(VkCommandBuffer commandBuffer, const VkResolveImageInfo2 *pResolveImageInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   VK_FROM_HANDLE(vk_image, src, pResolveImageInfo->srcImage);
   VK_FROM_HANDLE(vk_image, dst, pResolveImageInfo->dstImage);
   const bool averages = vk_format_is_color(src->format) && !vk_format_is_int(src->format);
   struct saved_state saved;

   meta_begin(cmd, &saved);
   for (uint32_t i = 0; i < pResolveImageInfo->regionCount; i++) {
      VkImageResolve2 region = pResolveImageInfo->pRegions[i];

      if (dst->image_type == VK_IMAGE_TYPE_3D) {
         region.dstSubresource.baseArrayLayer = region.dstOffset.z;
         region.dstSubresource.layerCount = 1;
      }
      resolve_region(cmd, src, src->format, dst, dst->format, &region,
                     averages ? VK_RESOLVE_MODE_AVERAGE_BIT : VK_RESOLVE_MODE_SAMPLE_ZERO_BIT);
   }
   meta_end(cmd, &saved);
}

static void
resolve_layers(struct rta_cmd_buffer *cmd, const struct rta_resolve *resolve, VkRect2D area,
               uint32_t first, uint32_t count)
{
   const struct vk_image_view *src = &resolve->src->vk, *dst = &resolve->dst->vk;
   const VkImageResolve2 region = {
      .srcSubresource = {resolve->aspect, 0, src->base_array_layer + first, count},
      .srcOffset = {area.offset.x, area.offset.y, 0},
      .dstSubresource = {resolve->aspect, dst->base_mip_level, dst->base_array_layer + first,
                         count},
      .dstOffset = {area.offset.x, area.offset.y, 0},
      .extent = {area.extent.width, area.extent.height, 1},
   };

   resolve_region(cmd, src->image, src->format, dst->image, dst->format, &region, resolve->mode);
}

void
rta_cmd_resolve_attachments(struct rta_cmd_buffer *cmd, const struct rta_rendering *rendering)
{
   struct saved_state saved;

   meta_begin(cmd, &saved);
   for (uint32_t i = 0; i < rendering->resolve_count; i++) {
      if (rendering->view_mask == 0)
         resolve_layers(cmd, &rendering->resolves[i], rendering->area, 0, rendering->layers);
      u_foreach_bit(view, rendering->view_mask)
         resolve_layers(cmd, &rendering->resolves[i], rendering->area, view, 1);
   }
   meta_end(cmd, &saved);
}
