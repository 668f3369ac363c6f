/* SPDX-License-Identifier: MIT */

/* Compute pipelines, and dispatching them. */

#include "rta_buffer.h"
#include "rta_pipeline.h"
#include "rta_shader.h"

struct rta_compute_pipeline {
   struct vk_pipeline vk;
   struct rta_shader *shader;
};

static void
pipeline_destroy(struct vk_device *vk_dev, struct vk_pipeline *vk_pipeline,
                 const VkAllocationCallbacks *alloc)
{
   struct rta_compute_pipeline *pipeline =
      container_of(vk_pipeline, struct rta_compute_pipeline, vk);

   rta_shader_unref(container_of(vk_dev, struct rta_device, vk), pipeline->shader);
   vk_pipeline_free(vk_dev, alloc, vk_pipeline);
}

static const struct vk_pipeline_ops pipeline_ops = {
   .destroy = pipeline_destroy,
   .cmd_bind = rta_pipeline_bind,
};

static VkResult
create_pipeline(struct rta_device *dev, VkPipelineCache cache,
                const VkComputePipelineCreateInfo *info, const VkAllocationCallbacks *alloc,
                VkPipeline *out)
{
   const struct rta_shader_request request = {
      .cache = cache,
      .layout = info->layout,
      .flags = vk_compute_pipeline_create_flags(info),
      .stage = &info->stage,
   };
   VkPipelineCreationFeedback feedback;

   struct rta_compute_pipeline *pipeline =
      vk_pipeline_zalloc(&dev->vk, &pipeline_ops, VK_PIPELINE_BIND_POINT_COMPUTE, request.flags,
                         alloc, sizeof(*pipeline));
   if (pipeline == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   VkResult result = rta_shader_get(dev, &request, &pipeline->shader, &feedback);
   if (result != VK_SUCCESS) {
      vk_pipeline_free(&dev->vk, alloc, &pipeline->vk);
      return result;
   }

   const VkPipelineCreationFeedbackCreateInfo *wanted =
      vk_find_struct_const(info->pNext, PIPELINE_CREATION_FEEDBACK_CREATE_INFO);
   if (wanted != NULL) {
      *wanted->pPipelineCreationFeedback = feedback;
      if (wanted->pipelineStageCreationFeedbackCount > 0)
         wanted->pPipelineStageCreationFeedbacks[0] = feedback;
   }

   *out = vk_pipeline_to_handle(&pipeline->vk);
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateComputePipelines(VkDevice device, VkPipelineCache pipelineCache, uint32_t createInfoCount,
                           const VkComputePipelineCreateInfo *pCreateInfos,
                           const VkAllocationCallbacks *pAllocator, VkPipeline *pPipelines)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VkResult worst = VK_SUCCESS;

   for (uint32_t i = 0; i < createInfoCount; i++)
      pPipelines[i] = VK_NULL_HANDLE;

   for (uint32_t i = 0; i < createInfoCount; i++) {
      VkResult result =
         create_pipeline(dev, pipelineCache, &pCreateInfos[i], pAllocator, &pPipelines[i]);
      if (result == VK_SUCCESS)
         continue;

      /* An error outranks VK_PIPELINE_COMPILE_REQUIRED. */
      if (worst >= VK_SUCCESS)
         worst = result;
      if (vk_compute_pipeline_create_flags(&pCreateInfos[i]) &
          VK_PIPELINE_CREATE_2_EARLY_RETURN_ON_FAILURE_BIT_KHR)
         break;
   }

   return worst;
}

static void
dispatch(VkCommandBuffer commandBuffer, struct rta_packet_dispatch *fixed)
{
   VK_FROM_HANDLE(rta_cmd_buffer, cmd, commandBuffer);
   const struct rta_bind_state *state = &cmd->bound[RTA_BIND_POINT_COMPUTE];
   const struct rta_compute_pipeline *pipeline =
      container_of(state->pipeline, const struct rta_compute_pipeline, vk);

   fixed->shader = pipeline->shader->code.address;

   struct rta_packet_dispatch *packet =
      rta_cmd_append(cmd, RTA_OP_DISPATCH, fixed, sizeof(*fixed), sizeof(state->root));
   if (packet != NULL)
      memcpy(packet->constants, &state->root, sizeof(state->root));
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdDispatchBase(VkCommandBuffer commandBuffer, uint32_t baseGroupX, uint32_t baseGroupY,
                    uint32_t baseGroupZ, uint32_t groupCountX, uint32_t groupCountY,
                    uint32_t groupCountZ)
{
   struct rta_packet_dispatch packet = {
      .base = {baseGroupX, baseGroupY, baseGroupZ},
      .count = {groupCountX, groupCountY, groupCountZ},
   };

   dispatch(commandBuffer, &packet);
}

VKAPI_ATTR void VKAPI_CALL
rta_CmdDispatchIndirect(VkCommandBuffer commandBuffer, VkBuffer buffer, VkDeviceSize offset)
{
   struct rta_packet_dispatch packet = {.indirect = rta_buffer_address(buffer, offset)};

   dispatch(commandBuffer, &packet);
}
