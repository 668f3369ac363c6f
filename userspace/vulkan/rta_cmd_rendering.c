/* SPDX-License-Identifier: MIT */

/*
 * Render pass instances and attachment clears. The card stores its tiles whenever a batch ends, so
 * store operations record nothing, and neither does suspending an instance.
 */

#include "rta_cmd_buffer.h"
#include "rta_debug.h"
#include "rta_image_view.h"
#include "rta_query_pool.h"
#include "vk_render_pass.h"

/* What the attachments of an instance add up to. */
struct setup {
   struct rta_rendering *rendering;
   struct rta_render_target target;
   struct rta_packet_clear clear;
   bool reads_cleared; /* a shader may read a cleared attachment without a barrier */
};

static uint16_t
clamp_coordinate(int64_t value)
{
   return CLAMP(value, 0, RTA_MAX_TARGET_SIZE);
}

struct rta_rect
rta_rect_from_vk(VkRect2D rect)
{
   const uint16_t x = clamp_coordinate(rect.offset.x), y = clamp_coordinate(rect.offset.y);

   return (struct rta_rect){
      .x = x,
      .y = y,
      .width = clamp_coordinate((int64_t)rect.offset.x + rect.extent.width) - x,
      .height = clamp_coordinate((int64_t)rect.offset.y + rect.extent.height) - y,
   };
}

/* A program that is late to resize its attachments must not draw over the memory beside them. */
static void
fit_to_view(struct rta_render_target *target, const struct rta_image_view *view)
{
   const struct rta_image_descriptor *image = &view->descriptor;
   const uint32_t layers = image->type == RTA_IMAGE_3D ? image->depth : image->layers;
   struct rta_rect *area = &target->area;

   if ((uint32_t)area->x + area->width > image->width || area->y + area->height > image->height ||
       target->layers > layers)
      rta_forgive(rta_object_device(&view->vk.base), RTA_MISTAKE_RENDER_AREA);

   area->width = MIN2(area->width, image->width - MIN2(area->x, image->width));
   area->height = MIN2(area->height, image->height - MIN2(area->y, image->height));
   target->layers = MIN2(target->layers, layers);
   target->view_mask &= BITFIELD_MASK(MIN2(layers, RTA_MAX_VIEWS));
}

/* Returns whether the attachment is to be cleared. */
static bool
add_attachment(struct setup *setup, const VkRenderingAttachmentInfo *info,
               VkImageAspectFlagBits aspect, struct rta_surface *surface)
{
   if (info == NULL || info->imageView == VK_NULL_HANDLE)
      return false;

   VK_FROM_HANDLE(rta_image_view, view, info->imageView);
   struct rta_rendering *rendering = setup->rendering;

   *surface = aspect == VK_IMAGE_ASPECT_STENCIL_BIT ? view->stencil : view->main;
   setup->target.samples = view->vk.image->samples;
   fit_to_view(&setup->target, view);

   if (info->resolveMode != VK_RESOLVE_MODE_NONE && info->resolveImageView != VK_NULL_HANDLE) {
      rendering->resolves[rendering->resolve_count++] = (struct rta_resolve){
         .src = view,
         .dst = rta_image_view_from_handle(info->resolveImageView),
         .aspect = aspect,
         .mode = info->resolveMode,
      };
   }

   if (info->loadOp != VK_ATTACHMENT_LOAD_OP_CLEAR)
      return false;

   /* The runtime gives the second layout to an attachment that its subpass also has as an input. */
   setup->reads_cleared |=
      (info->imageLayout == VK_IMAGE_LAYOUT_GENERAL ||
       info->imageLayout == VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT) &&
      (view->vk.usage & VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT);
   return true;
}

static void
add_clear(struct rta_packet_clear *clear, VkImageAspectFlags aspects, uint32_t color_index,
          const VkClearValue *value)
{
   if ((aspects & VK_IMAGE_ASPECT_COLOR_BIT) && color_index < RTA_MAX_COLOR_ATTACHMENTS) {
      clear->attachments |= BITFIELD_BIT(color_index);
      memcpy(clear->color[color_index], &value->color, sizeof(value->color));
   }
   if (aspects & VK_IMAGE_ASPECT_DEPTH_BIT) {
      clear->attachments |= RTA_CLEAR_DEPTH;
      clear->depth = value->depthStencil.depth;
   }
   if (aspects & VK_IMAGE_ASPECT_STENCIL_BIT) {
      clear->attachments |= RTA_CLEAR_STENCIL;
      clear->stencil = value->depthStencil.stencil & UINT8_MAX;
   }
}

static void
add_attachments(struct setup *setup, const VkRenderingInfo *info)
{
   const VkRenderingAttachmentInfo *depth = info->pDepthAttachment;
   const VkRenderingAttachmentInfo *stencil = info->pStencilAttachment;
   struct rta_render_target *target = &setup->target;

   for (uint32_t i = 0; i < MIN2(info->colorAttachmentCount, RTA_MAX_COLOR_ATTACHMENTS); i++) {
      const VkRenderingAttachmentInfo *color = &info->pColorAttachments[i];

      if (add_attachment(setup, color, VK_IMAGE_ASPECT_COLOR_BIT, &target->color[i]))
         add_clear(&setup->clear, VK_IMAGE_ASPECT_COLOR_BIT, i, &color->clearValue);
   }
   if (add_attachment(setup, depth, VK_IMAGE_ASPECT_DEPTH_BIT, &target->depth))
      add_clear(&setup->clear, VK_IMAGE_ASPECT_DEPTH_BIT, 0, &depth->clearValue);
   if (add_attachment(setup, stencil, VK_IMAGE_ASPECT_STENCIL_BIT, &target->stencil))
      add_clear(&setup->clear, VK_IMAGE_ASPECT_STENCIL_BIT, 0, &stencil->clearValue);
}

static void
emit_clear(struct rta_cmd_buffer *cmd, struct rta_packet_clear *clear, const VkClearRect *rect)
{
   clear->target = cmd->rendering.target;
   clear->rect = rta_rect_from_vk(rect->rect);
   clear->first_layer = rect->baseArrayLayer;
   clear->layers = rect->layerCount;
   rta_cmd_append(cmd, RTA_OP_CLEAR, clear, sizeof(*clear), 0);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdBeginRendering(VkCommandBuffer commandBuffer, const VkRenderingInfo *pRenderingInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const VkRenderingInfo *info = pRenderingInfo;
   struct rta_rendering *rendering = &cmd->rendering;
   const uint32_t layers = info->viewMask ? util_last_bit(info->viewMask) : info->layerCount;
   struct setup setup = {
      .rendering = rendering,
      .target.area = rta_rect_from_vk(info->renderArea),
      .target.layers = CLAMP(layers, 1, RTA_MAX_TARGET_LAYERS),
      .target.view_mask = info->viewMask,
   };
   const struct rta_rect *area = &setup.target.area;

   *rendering = (struct rta_rendering){.active = true};
   add_attachments(&setup, info);
   rendering->target = rta_cmd_upload(cmd, &setup.target, sizeof(setup.target));
   rendering->view_mask = setup.target.view_mask;
   rendering->layers = setup.target.layers;
   rendering->area = (VkRect2D){{area->x, area->y}, {area->width, area->height}};

   if (info->flags & VK_RENDERING_SUSPENDING_BIT)
      rendering->resolve_count = 0;

   if (setup.clear.attachments != 0 && !(info->flags & VK_RENDERING_RESUMING_BIT)) {
      emit_clear(cmd, &setup.clear, &(VkClearRect){rendering->area, 0, rendering->layers});
      if (setup.reads_cleared)
         rta_cmd_end_batch(cmd);
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdEndRendering(VkCommandBuffer commandBuffer)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const struct rta_rendering ended = cmd->rendering;

   cmd->rendering = (struct rta_rendering){0};
   rta_cmd_flush_ended_queries(cmd);
   if (ended.resolve_count > 0)
      rta_cmd_resolve_attachments(cmd, &ended);
}

void
rta_cmd_inherit_rendering(struct rta_cmd_buffer *cmd, const VkCommandBufferBeginInfo *info)
{
   const VkCommandBufferInheritanceRenderingInfo *inherited =
      vk_get_command_buffer_inheritance_rendering_info(cmd->vk.level, info);

   if (inherited != NULL) {
      cmd->rendering = (struct rta_rendering){
         .active = true,
         .target = RTA_INHERITED,
         .view_mask = inherited->viewMask,
      };
   }
}

bool
rta_cmd_require_rendering(struct rta_cmd_buffer *cmd)
{
   if (!cmd->rendering.active)
      rta_cmd_fail(cmd, "a draw or an attachment clear was recorded outside a render pass");
   return cmd->rendering.active;
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdClearAttachments(VkCommandBuffer commandBuffer, uint32_t attachmentCount,
                        const VkClearAttachment *pAttachments, uint32_t rectCount,
                        const VkClearRect *pRects)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   struct rta_packet_clear clear = {0};

   if (!rta_cmd_require_rendering(cmd))
      return;

   for (uint32_t i = 0; i < attachmentCount; i++) {
      add_clear(&clear, pAttachments[i].aspectMask, pAttachments[i].colorAttachment,
                &pAttachments[i].clearValue);
   }
   for (uint32_t i = 0; i < rectCount; i++)
      emit_clear(cmd, &clear, &pRects[i]);
}

/* A render area costs the same wherever it starts. */
VKAPI_ATTR void VKAPI_CALL
rta_GetRenderingAreaGranularity(VkDevice device, const VkRenderingAreaInfo *pRenderingAreaInfo,
                                VkExtent2D *pGranularity)
{
   *pGranularity = (VkExtent2D){1, 1};
}
