/* SPDX-License-Identifier: MIT */

/* Binding and pushing descriptors and constants. */

#include "rta_cmd_buffer.h"
#include "rta_descriptor_set.h"
#include "vk_descriptor_update_template.h"
#include "vk_pipeline_layout.h"

static bool
reaches(VkShaderStageFlags stages, enum rta_bind_point point)
{
   static const VkPipelineBindPoint points[] = {
      [RTA_BIND_POINT_GRAPHICS] = VK_PIPELINE_BIND_POINT_GRAPHICS,
      [RTA_BIND_POINT_COMPUTE] = VK_PIPELINE_BIND_POINT_COMPUTE,
      [RTA_BIND_POINT_RAY_TRACING] = VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR,
   };

   return stages & vk_shader_stages_from_bind_point(points[point]);
}

/* Returns the address of a copy of the set's dynamic buffers, with the offsets applied. */
static uint64_t
upload_dynamic_buffers(struct rta_cmd_buffer *cmd, const struct rta_descriptor_set *set,
                       const uint32_t *offsets)
{
   const uint32_t count = set->descriptors.layout->dynamic_count;
   struct rta_buffer_descriptor buffers[RTA_MAX_DYNAMIC_BUFFERS];

   for (uint32_t i = 0; i < count; i++) {
      buffers[i] = set->dynamic[i];
      buffers[i].address += offsets[i];
   }

   return rta_cmd_upload(cmd, buffers, count * sizeof(buffers[0]));
}

static void
bind_sets(struct rta_cmd_buffer *cmd, struct rta_root *root, const VkBindDescriptorSetsInfo *info)
{
   const uint32_t *offsets = info->pDynamicOffsets;

   for (uint32_t i = 0; i < info->descriptorSetCount; i++) {
      VK_FROM_HANDLE(rta_descriptor_set, set, info->pDescriptorSets[i]);

      root->sets[info->firstSet + i] = set->address;
      if (set->descriptors.layout->dynamic_count > 0) {
         root->dynamic_buffers[info->firstSet + i] = upload_dynamic_buffers(cmd, set, offsets);
         offsets += set->descriptors.layout->dynamic_count;
      }
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdBindDescriptorSets2(VkCommandBuffer commandBuffer,
                           const VkBindDescriptorSetsInfo *pBindDescriptorSetsInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   for (enum rta_bind_point point = 0; point < RTA_BIND_POINT_COUNT; point++) {
      if (reaches(pBindDescriptorSetsInfo->stageFlags, point))
         bind_sets(cmd, &cmd->bound[point].root, pBindDescriptorSetsInfo);
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdPushConstants2(VkCommandBuffer commandBuffer, const VkPushConstantsInfo *pPushConstantsInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   for (enum rta_bind_point point = 0; point < RTA_BIND_POINT_COUNT; point++) {
      if (reaches(pPushConstantsInfo->stageFlags, point)) {
         memcpy(cmd->bound[point].root.push_constants + pPushConstantsInfo->offset,
                pPushConstantsInfo->pValues, pPushConstantsInfo->size);
      }
   }
}

static struct rta_descriptors
push_set(struct rta_bind_state *state, VkPipelineLayout _layout, uint32_t set)
{
   VK_FROM_HANDLE(vk_pipeline_layout, layout, _layout);
   const struct rta_descriptors descriptors = {
      .layout = rta_set_layout(layout->set_layouts[set]),
      .memory = state->push_set,
   };

   rta_descriptors_write_immutable(&descriptors, 0);
   return descriptors;
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdPushDescriptorSet2(VkCommandBuffer commandBuffer,
                          const VkPushDescriptorSetInfo *pPushDescriptorSetInfo)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const VkPushDescriptorSetInfo *info = pPushDescriptorSetInfo;

   for (enum rta_bind_point point = 0; point < RTA_BIND_POINT_COUNT; point++) {
      if (!reaches(info->stageFlags, point))
         continue;

      struct rta_bind_state *state = &cmd->bound[point];
      const struct rta_descriptors dst = push_set(state, info->layout, info->set);

      for (uint32_t i = 0; i < info->descriptorWriteCount; i++)
         rta_descriptors_write(&dst, &info->pDescriptorWrites[i]);
      state->root.sets[info->set] = rta_cmd_upload(cmd, dst.memory, dst.layout->size);
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdPushDescriptorSetWithTemplate2(
   VkCommandBuffer commandBuffer,
   const VkPushDescriptorSetWithTemplateInfo *pPushDescriptorSetWithTemplateInfo)
{
   const VkPushDescriptorSetWithTemplateInfo *info = pPushDescriptorSetWithTemplateInfo;
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   VK_FROM_HANDLE(vk_descriptor_update_template, template, info->descriptorUpdateTemplate);

   for (enum rta_bind_point point = 0; point < RTA_BIND_POINT_COUNT; point++) {
      if (!reaches(vk_shader_stages_from_bind_point(template->bind_point), point))
         continue;

      struct rta_bind_state *state = &cmd->bound[point];
      const struct rta_descriptors dst = push_set(state, info->layout, info->set);

      rta_descriptors_write_template(&dst, template, info->pData);
      state->root.sets[info->set] = rta_cmd_upload(cmd, dst.memory, dst.layout->size);
   }
}
