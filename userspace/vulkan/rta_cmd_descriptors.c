/* SPDX-License-Identifier: MIT */

/* Binding and pushing descriptors and constants. */

#include "rta_cmd_buffer.h"
#include "rta_descriptor_set.h"
#include "vk_descriptor_update_template.h"
#include "vk_pipeline_layout.h"

static void
bind_dynamic_buffers(struct rta_cmd_buffer *cmd, const struct rta_descriptor_set *set,
                     const uint32_t *offsets, uint64_t *address)
{
   const uint32_t count = set->descriptors.layout->dynamic_count;
   struct rta_buffer_descriptor buffers[RTA_MAX_DYNAMIC_BUFFERS];

   for (uint32_t i = 0; i < count; i++) {
      buffers[i] = set->dynamic[i];
      buffers[i].address += offsets[i];
   }

   *address = rta_cmd_upload(cmd, buffers, count * sizeof(buffers[0]));
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdBindDescriptorSets(VkCommandBuffer commandBuffer, VkPipelineBindPoint pipelineBindPoint,
                          VkPipelineLayout layout, uint32_t firstSet, uint32_t descriptorSetCount,
                          const VkDescriptorSet *pDescriptorSets, uint32_t dynamicOffsetCount,
                          const uint32_t *pDynamicOffsets)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   struct rta_root *root = &rta_cmd_bound(cmd, pipelineBindPoint)->root;

   for (uint32_t i = 0; i < descriptorSetCount; i++) {
      VK_FROM_HANDLE(rta_descriptor_set, set, pDescriptorSets[i]);

      root->sets[firstSet + i] = set->address;
      if (set->descriptors.layout->dynamic_count > 0) {
         bind_dynamic_buffers(cmd, set, pDynamicOffsets, &root->dynamic_buffers[firstSet + i]);
         pDynamicOffsets += set->descriptors.layout->dynamic_count;
      }
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdPushConstants(VkCommandBuffer commandBuffer, VkPipelineLayout layout,
                     VkShaderStageFlags stageFlags, uint32_t offset, uint32_t size,
                     const void *pValues)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);

   /* A byte has one value for all the stages whose ranges hold it. */
   for (enum rta_bind_point point = 0; point < RTA_BIND_POINT_COUNT; point++)
      memcpy(cmd->bound[point].root.push_constants + offset, pValues, size);
}

static struct rta_descriptors
push_set(struct rta_bind_state *state, VkPipelineLayout _layout, uint32_t set)
{
   VK_FROM_HANDLE(vk_pipeline_layout, layout, _layout);

   return (struct rta_descriptors){
      .layout = rta_set_layout(layout->set_layouts[set]),
      .memory = state->push_set,
   };
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdPushDescriptorSetKHR(VkCommandBuffer commandBuffer, VkPipelineBindPoint pipelineBindPoint,
                            VkPipelineLayout layout, uint32_t set, uint32_t descriptorWriteCount,
                            const VkWriteDescriptorSet *pDescriptorWrites)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   struct rta_bind_state *state = rta_cmd_bound(cmd, pipelineBindPoint);
   const struct rta_descriptors dst = push_set(state, layout, set);

   for (uint32_t i = 0; i < descriptorWriteCount; i++)
      rta_descriptors_write(&dst, &pDescriptorWrites[i]);

   state->root.sets[set] = rta_cmd_upload(cmd, dst.memory, dst.layout->size);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdPushDescriptorSetWithTemplateKHR(VkCommandBuffer commandBuffer,
                                        VkDescriptorUpdateTemplate descriptorUpdateTemplate,
                                        VkPipelineLayout layout, uint32_t set, const void *pData)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   VK_FROM_HANDLE(vk_descriptor_update_template, template, descriptorUpdateTemplate);
   struct rta_bind_state *state = rta_cmd_bound(cmd, template->bind_point);
   const struct rta_descriptors dst = push_set(state, layout, set);

   rta_descriptors_write_template(&dst, template, pData);
   state->root.sets[set] = rta_cmd_upload(cmd, dst.memory, dst.layout->size);
}
