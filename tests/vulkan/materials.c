/* SPDX-License-Identifier: MIT */

#include "materials.h"

#include "located_payload.spvasm.h"
#include "material.rchit.h"
#include "material.rgen.h"

#define WAVE 64

struct constants {
   VkSpecializationInfo info;
   uint32_t values[2];
};

VkRayTracingPipelineCreateInfoKHR
rta_materials(struct rta_gpu *gpu, uint32_t count, uint32_t queries)
{
   static const VkSpecializationMapEntry entries[] = {{0, 0, 4}, {1, 4, 4}};
   const uint32_t total = RTA_FIRST_MATERIAL + count;
   VkPipelineShaderStageCreateInfo *stages = rta_gpu_alloc(gpu, total, sizeof(*stages));
   VkRayTracingShaderGroupCreateInfoKHR *groups = rta_gpu_alloc(gpu, total, sizeof(*groups));
   struct constants *constants = rta_gpu_alloc(gpu, count, sizeof(*constants));

   RTA_REQUIRE(gpu->features.ray_pipeline.rayTracingPipeline);
   stages[0] = rta_shader_stage(gpu, VK_SHADER_STAGE_RAYGEN_BIT_KHR, RTA_SPIRV(material_rgen));
   stages[1] =
      rta_shader_stage(gpu, VK_SHADER_STAGE_MISS_BIT_KHR, RTA_SPIRV(located_payload_spvasm));

   const VkPipelineShaderStageCreateInfo hit =
      rta_shader_stage(gpu, VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, RTA_SPIRV(material_rchit));

   for (uint32_t i = 0; i < count; i++) {
      constants[i] = (struct constants){
         {RTA_COUNT(entries), entries, sizeof(constants[i].values), constants[i].values},
         {i, queries},
      };
      stages[RTA_FIRST_MATERIAL + i] = hit;
      stages[RTA_FIRST_MATERIAL + i].pSpecializationInfo = &constants[i].info;
   }

   for (uint32_t i = 0; i < total; i++) {
      const bool general = i < RTA_FIRST_MATERIAL;

      groups[i] = (VkRayTracingShaderGroupCreateInfoKHR){
         .sType = VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR,
         .type = general ? VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR
                         : VK_RAY_TRACING_SHADER_GROUP_TYPE_TRIANGLES_HIT_GROUP_KHR,
         .generalShader = general ? i : VK_SHADER_UNUSED_KHR,
         .closestHitShader = general ? VK_SHADER_UNUSED_KHR : i,
         .anyHitShader = VK_SHADER_UNUSED_KHR,
         .intersectionShader = VK_SHADER_UNUSED_KHR,
      };
   }

   return (VkRayTracingPipelineCreateInfoKHR){
      .sType = VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
      .stageCount = total,
      .pStages = stages,
      .groupCount = total,
      .pGroups = groups,
      .maxPipelineRayRecursionDepth = 2,
      .layout = rta_pipeline_layout(gpu),
   };
}

/* A row of triangles, each with a material of its own. */
static const struct rta_accel *
create_scene(struct rta_gpu *gpu, uint32_t count)
{
   struct rta_vec3 corners[] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};
   const struct rta_geometry triangle =
      rta_triangles(gpu, RTA_ON_CARD, &(struct rta_mesh){corners, NULL, 3, 1});
   const struct rta_accel *bottom = rta_accel_build(gpu, RTA_ON_CARD, 0, &triangle, 1);
   VkAccelerationStructureInstanceKHR *instances = rta_gpu_alloc(gpu, count, sizeof(*instances));

   for (uint32_t i = 0; i < count; i++) {
      instances[i] = rta_instance(RTA_ON_CARD, bottom, rta_translation(2.0f * (float)i, 0, 0));
      instances[i].instanceShaderBindingTableRecordOffset = i;
   }

   const struct rta_geometry top = rta_instances(gpu, RTA_ON_CARD, instances, count);
   return rta_accel_build(gpu, RTA_ON_CARD, 0, &top, 1);
}

void
rta_check_materials(struct rta_gpu *gpu, VkPipeline pipeline, uint32_t count, uint32_t queries)
{
   const VkDeviceSize stride = gpu->properties.ray_pipeline.shaderGroupBaseAlignment;
   const uint32_t total = RTA_FIRST_MATERIAL + count;
   const struct rta_mapped_buffer *records =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, (total + 1) * stride);
   const struct rta_mapped_buffer *results =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, sizeof(uint32_t) * 2 * count);
   const VkDeviceSize start = rta_buffer_aligned_offset(records, stride);
   const VkDeviceAddress base = records->address + start;
   const struct rta_pipeline launch = {
      .handle = pipeline,
      .bind_point = VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR,
      .raygen = {base, stride, stride},
      .miss = {base + stride, stride, stride},
      .hit = {base + RTA_FIRST_MATERIAL * stride, stride, count * stride},
   };
   const struct rta_bindings bindings = {{results}, create_scene(gpu, count)};
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   for (uint32_t i = 0; i < total; i++) {
      RTA_VK(gpu->GetRayTracingShaderGroupHandlesKHR(gpu->device, pipeline, i, 1, stride,
                                                     (uint8_t *)records->map + start + i * stride));
   }
   rta_cmd_launch(gpu, cmd, &launch, &bindings, WAVE, 1, 1);
   rta_cmd_submit(gpu, cmd);

   for (uint32_t i = 0; i < 2 * count; i++)
      rta_assert_words((uint32_t *)results->map + i, 1, 1000 * (i % count) + 100 + queries);
}

static VkResult
create(struct rta_gpu *gpu, VkPipelineCache cache, const VkRayTracingPipelineCreateInfoKHR *info,
       VkPipeline *pipeline)
{
   const VkResult result = gpu->CreateRayTracingPipelinesKHR(gpu->device, VK_NULL_HANDLE, cache, 1,
                                                             info, NULL, pipeline);

   RTA_OWN(gpu, PIPELINE, *pipeline);
   return result;
}

/* These have as many ray queries as 4,000 shaders with one each, and compile much sooner. */
RTA_TEST(more_ray_queries_than_a_core_has_memory_for)
{
   const uint32_t count = 64, queries = 63;
   const VkRayTracingPipelineCreateInfoKHR info = rta_materials(gpu, count, queries);
   VkPipeline pipeline;

   RTA_VK(create(gpu, VK_NULL_HANDLE, &info, &pipeline));
   rta_check_materials(gpu, pipeline, count, queries);
}

RTA_TEST(a_location_on_an_incoming_payload_draws_no_warning)
{
   const VkRayTracingPipelineCreateInfoKHR info = rta_materials(gpu, 1, 1);
   VkPipeline pipeline;

   RTA_VK(create(gpu, VK_NULL_HANDLE, &info, &pipeline));
   assert_string_equal(rta_test_take_messages(), "");
}

RTA_TEST(a_cache_without_a_lock_gets_every_stage)
{
   const VkPipelineCacheCreateInfo cache_info = {
      VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO, NULL,
      VK_PIPELINE_CACHE_CREATE_EXTERNALLY_SYNCHRONIZED_BIT};
   const uint32_t count = 62;
   VkRayTracingPipelineCreateInfoKHR info = rta_materials(gpu, count, 1);
   VkPipelineCache cache;
   VkPipeline pipeline;

   RTA_REQUIRE(gpu->features.vk13.pipelineCreationCacheControl);
   RTA_VK(vkCreatePipelineCache(gpu->device, &cache_info, NULL, &cache));
   RTA_OWN(gpu, PIPELINE_CACHE, cache);
   RTA_VK(create(gpu, cache, &info, &pipeline));

   info.flags = VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
   RTA_VK(create(gpu, cache, &info, &pipeline));
   rta_check_materials(gpu, pipeline, count, 1);
}
