/* SPDX-License-Identifier: MIT */

#include "pipeline.h"

#include <string.h>

#include "command.h"
#include "util.h"

#define PUSH_CONSTANT_SIZE 128

enum ray_group {
   GROUP_RAYGEN,
   GROUP_MISS,
   GROUP_HIT,
   GROUP_COUNT,
};

static bool
has_scene_binding(const struct rta_gpu *gpu)
{
   return gpu->features.accel.accelerationStructure;
}

VkPipelineLayout
rta_pipeline_layout(struct rta_gpu *gpu)
{
   VkDescriptorSetLayoutBinding bindings[RTA_TEXTURE_BINDING + 1];

   if (gpu->pipeline_layout)
      return gpu->pipeline_layout;

   for (uint32_t i = 0; i < RTA_COUNT(bindings); i++) {
      bindings[i] = (VkDescriptorSetLayoutBinding){i, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
                                                   VK_SHADER_STAGE_ALL};
   }
   if (has_scene_binding(gpu))
      bindings[RTA_SCENE_BINDING].descriptorType = VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR;
   else
      bindings[RTA_SCENE_BINDING].descriptorCount = 0;
   bindings[RTA_TEXTURE_BINDING].descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;

   const VkDescriptorSetLayoutCreateInfo set = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
      .bindingCount = RTA_COUNT(bindings),
      .pBindings = bindings,
   };
   RTA_VK(vkCreateDescriptorSetLayout(gpu->device, &set, NULL, &gpu->set_layout));

   const VkPushConstantRange push = {VK_SHADER_STAGE_ALL, 0, PUSH_CONSTANT_SIZE};
   const VkPipelineLayoutCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
      .setLayoutCount = 1,
      .pSetLayouts = &gpu->set_layout,
      .pushConstantRangeCount = 1,
      .pPushConstantRanges = &push,
   };
   RTA_VK(vkCreatePipelineLayout(gpu->device, &info, NULL, &gpu->pipeline_layout));
   return gpu->pipeline_layout;
}

VkPipelineShaderStageCreateInfo
rta_shader_stage(struct rta_gpu *gpu, VkShaderStageFlagBits stage, struct rta_spirv code)
{
   const VkShaderModuleCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
      .codeSize = code.size,
      .pCode = code.words,
   };
   VkShaderModule module;

   RTA_VK(vkCreateShaderModule(gpu->device, &info, NULL, &module));
   RTA_OWN(gpu, SHADER_MODULE, module);
   return (VkPipelineShaderStageCreateInfo){
      .sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
      .stage = stage,
      .module = module,
      .pName = "main",
   };
}

static void
destroy_pipeline(struct rta_gpu *gpu, void *object)
{
   vkDestroyPipeline(gpu->device, ((struct rta_pipeline *)object)->handle, NULL);
}

struct rta_pipeline *
rta_compute_pipeline_with(struct rta_gpu *gpu, struct rta_spirv code, VkPipelineLayout layout,
                          const VkSpecializationInfo *constants)
{
   struct rta_pipeline *pipeline = rta_gpu_object(gpu, sizeof(*pipeline), destroy_pipeline);
   uint64_t mark = rta_gpu_mark(gpu);
   VkComputePipelineCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = rta_shader_stage(gpu, VK_SHADER_STAGE_COMPUTE_BIT, code),
      .layout = layout ? layout : rta_pipeline_layout(gpu),
   };

   info.stage.pSpecializationInfo = constants;
   RTA_VK(vkCreateComputePipelines(gpu->device, gpu->pipeline_cache, 1, &info, NULL,
                                   &pipeline->handle));
   pipeline->bind_point = VK_PIPELINE_BIND_POINT_COMPUTE;
   rta_gpu_release_since(gpu, mark);
   return pipeline;
}

struct rta_pipeline *
rta_compute_pipeline(struct rta_gpu *gpu, struct rta_spirv code)
{
   return rta_compute_pipeline_with(gpu, code, VK_NULL_HANDLE, NULL);
}

static VkRayTracingShaderGroupCreateInfoKHR
shader_group(enum ray_group group)
{
   bool hit = group == GROUP_HIT;

   return (VkRayTracingShaderGroupCreateInfoKHR){
      .sType = VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR,
      .type = hit ? VK_RAY_TRACING_SHADER_GROUP_TYPE_TRIANGLES_HIT_GROUP_KHR
                  : VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR,
      .generalShader = hit ? VK_SHADER_UNUSED_KHR : group,
      .closestHitShader = hit ? group : VK_SHADER_UNUSED_KHR,
      .anyHitShader = VK_SHADER_UNUSED_KHR,
      .intersectionShader = VK_SHADER_UNUSED_KHR,
   };
}

static void
write_binding_table(struct rta_gpu *gpu, struct rta_pipeline *pipeline)
{
   const VkPhysicalDeviceRayTracingPipelinePropertiesKHR *limits = &gpu->properties.ray_pipeline;
   VkStridedDeviceAddressRegionKHR *regions[] = {&pipeline->raygen, &pipeline->miss,
                                                 &pipeline->hit};
   VkDeviceSize stride =
      rta_round_up(limits->shaderGroupHandleSize, limits->shaderGroupBaseAlignment);
   struct rta_mapped_buffer *table =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, (GROUP_COUNT + 1) * stride);
   VkDeviceSize offset = rta_buffer_aligned_offset(table, limits->shaderGroupBaseAlignment);

   for (uint32_t group = 0; group < GROUP_COUNT; group++, offset += stride) {
      RTA_VK(gpu->GetRayTracingShaderGroupHandlesKHR(gpu->device, pipeline->handle, group, 1,
                                                     limits->shaderGroupHandleSize,
                                                     (char *)table->map + offset));
      *regions[group] = (VkStridedDeviceAddressRegionKHR){table->address + offset, stride, stride};
   }
}

struct rta_pipeline *
rta_ray_pipeline_with(struct rta_gpu *gpu, const struct rta_ray_shaders *shaders)
{
   if (!gpu->features.ray_pipeline.rayTracingPipeline)
      rta_fatal("%s has no ray pipelines", gpu->name);

   struct rta_pipeline *pipeline = rta_gpu_object(gpu, sizeof(*pipeline), destroy_pipeline);
   uint64_t mark = rta_gpu_mark(gpu);
   VkPipelineShaderStageCreateInfo stages[GROUP_COUNT + 2] = {
      rta_shader_stage(gpu, VK_SHADER_STAGE_RAYGEN_BIT_KHR, shaders->raygen),
      rta_shader_stage(gpu, VK_SHADER_STAGE_MISS_BIT_KHR, shaders->miss),
      rta_shader_stage(gpu, VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, shaders->closest_hit),
   };
   VkRayTracingShaderGroupCreateInfoKHR groups[GROUP_COUNT] = {
      shader_group(GROUP_RAYGEN),
      shader_group(GROUP_MISS),
      shader_group(GROUP_HIT),
   };
   uint32_t count = GROUP_COUNT;

   if (shaders->any_hit.words) {
      groups[GROUP_HIT].anyHitShader = count;
      stages[count++] = rta_shader_stage(gpu, VK_SHADER_STAGE_ANY_HIT_BIT_KHR, shaders->any_hit);
   }
   if (shaders->intersection.words) {
      groups[GROUP_HIT].type = VK_RAY_TRACING_SHADER_GROUP_TYPE_PROCEDURAL_HIT_GROUP_KHR;
      groups[GROUP_HIT].intersectionShader = count;
      stages[count++] =
         rta_shader_stage(gpu, VK_SHADER_STAGE_INTERSECTION_BIT_KHR, shaders->intersection);
   }

   const VkRayTracingPipelineCreateInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
      .stageCount = count,
      .pStages = stages,
      .groupCount = GROUP_COUNT,
      .pGroups = groups,
      .maxPipelineRayRecursionDepth = 1,
      .layout = rta_pipeline_layout(gpu),
   };

   RTA_VK(gpu->CreateRayTracingPipelinesKHR(gpu->device, VK_NULL_HANDLE, VK_NULL_HANDLE, 1, &info,
                                            NULL, &pipeline->handle));
   pipeline->bind_point = VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR;
   rta_gpu_release_since(gpu, mark);
   write_binding_table(gpu, pipeline);
   return pipeline;
}

struct rta_pipeline *
rta_ray_pipeline(struct rta_gpu *gpu, struct rta_spirv raygen, struct rta_spirv miss,
                 struct rta_spirv closest_hit)
{
   return rta_ray_pipeline_with(gpu, &(struct rta_ray_shaders){raygen, miss, closest_hit});
}

static VkDescriptorSet
allocate_set(struct rta_gpu *gpu)
{
   const VkDescriptorPoolSize sizes[] = {
      {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, RTA_BUFFER_BINDINGS},
      {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1},
      {VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR, 1},
   };
   const VkDescriptorPoolCreateInfo pool = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
      .maxSets = 1,
      .poolSizeCount = 2 + has_scene_binding(gpu),
      .pPoolSizes = sizes,
   };
   VkDescriptorSetAllocateInfo info = {
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
      .descriptorSetCount = 1,
      .pSetLayouts = &gpu->set_layout,
   };
   VkDescriptorSet set;

   RTA_VK(vkCreateDescriptorPool(gpu->device, &pool, NULL, &info.descriptorPool));
   RTA_OWN(gpu, DESCRIPTOR_POOL, info.descriptorPool);
   RTA_VK(vkAllocateDescriptorSets(gpu->device, &info, &set));
   return set;
}

static void
write_set(struct rta_gpu *gpu, VkDescriptorSet set, const struct rta_bindings *bindings)
{
   VkWriteDescriptorSet write = {
      .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
      .dstSet = set,
      .descriptorCount = 1,
      .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
   };

   for (uint32_t i = 0; i < RTA_BUFFER_BINDINGS; i++) {
      if (!bindings->buffers[i])
         continue;
      write.dstBinding = i;
      write.pBufferInfo = &(VkDescriptorBufferInfo){
         bindings->buffers[i]->handle, 0,
         bindings->buffers[i]->size ? bindings->buffers[i]->size : VK_WHOLE_SIZE};
      vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
   }
   if (bindings->texture.imageView) {
      write.dstBinding = RTA_TEXTURE_BINDING;
      write.descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
      write.pImageInfo = &bindings->texture;
      vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
   }
   if (bindings->scene) {
      const VkWriteDescriptorSetAccelerationStructureKHR scene = {
         .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR,
         .accelerationStructureCount = 1,
         .pAccelerationStructures = &bindings->scene->handle,
      };

      write.pNext = &scene;
      write.dstBinding = RTA_SCENE_BINDING;
      write.descriptorType = VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR;
      write.pBufferInfo = NULL;
      vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
   }
}

void
rta_cmd_bind(struct rta_gpu *gpu, VkCommandBuffer cmd, VkPipelineBindPoint bind_point,
             const struct rta_bindings *bindings)
{
   VkPipelineLayout layout = rta_pipeline_layout(gpu);
   VkDescriptorSet set = allocate_set(gpu);

   write_set(gpu, set, bindings);
   vkCmdBindDescriptorSets(cmd, bind_point, layout, 0, 1, &set, 0, NULL);
   if (bindings->push_size)
      vkCmdPushConstants(cmd, layout, VK_SHADER_STAGE_ALL, 0, bindings->push_size, bindings->push);
}

void
rta_cmd_launch(struct rta_gpu *gpu, VkCommandBuffer cmd, const struct rta_pipeline *pipeline,
               const struct rta_bindings *bindings, uint32_t x, uint32_t y, uint32_t z)
{
   const VkStridedDeviceAddressRegionKHR no_callables = {0};

   vkCmdBindPipeline(cmd, pipeline->bind_point, pipeline->handle);
   rta_cmd_bind(gpu, cmd, pipeline->bind_point, bindings);
   if (pipeline->bind_point == VK_PIPELINE_BIND_POINT_COMPUTE) {
      vkCmdDispatch(cmd, x, y, z);
   } else {
      gpu->CmdTraceRaysKHR(cmd, &pipeline->raygen, &pipeline->miss, &pipeline->hit, &no_callables,
                           x, y, z);
   }
}

void
rta_compute_run(struct rta_gpu *gpu, struct rta_spirv code, const struct rta_bindings *bindings,
                uint32_t workgroups)
{
   uint64_t mark = rta_gpu_mark(gpu);
   const struct rta_pipeline *pipeline = rta_compute_pipeline(gpu, code);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   rta_cmd_launch(gpu, cmd, pipeline, bindings, workgroups, 1, 1);
   rta_cmd_submit(gpu, cmd);
   rta_gpu_release_since(gpu, mark);
}
