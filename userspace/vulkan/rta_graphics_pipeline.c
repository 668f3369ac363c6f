/* SPDX-License-Identifier: MIT */

/* Graphics pipelines are the runtime's, which asserts on a stage that the device lacks. */

#include "rta_debug.h"
#include "rta_device.h"
#include "vk_common_entrypoints.h"
#include "vk_enum_to_str.h"

#define DRAW_STAGES                                                                                \
   (VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_GEOMETRY_BIT | VK_SHADER_STAGE_FRAGMENT_BIT)

static bool
has_only_draw_stages(struct rta_device *dev, const VkGraphicsPipelineCreateInfo *info)
{
   for (uint32_t i = 0; i < info->stageCount; i++) {
      const VkShaderStageFlagBits stage = info->pStages[i].stage;

      if (!(stage & DRAW_STAGES)) {
         rta_report(rta_device_instance(dev), "the card cannot draw with a shader of the stage %s",
                    vk_ShaderStageFlagBits_to_str(stage));
         return false;
      }
   }
   return true;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateGraphicsPipelines(VkDevice device, VkPipelineCache pipelineCache,
                            uint32_t createInfoCount,
                            const VkGraphicsPipelineCreateInfo *pCreateInfos,
                            const VkAllocationCallbacks *pAllocator, VkPipeline *pPipelines)
{
   for (uint32_t i = 0; i < createInfoCount; i++)
      pPipelines[i] = VK_NULL_HANDLE;

   for (uint32_t i = 0; i < createInfoCount; i++) {
      if (!has_only_draw_stages(rta_device_from_handle(device), &pCreateInfos[i]))
         return VK_ERROR_UNKNOWN;
   }

   return vk_common_CreateGraphicsPipelines(device, pipelineCache, createInfoCount, pCreateInfos,
                                            pAllocator, pPipelines);
}
