/* SPDX-License-Identifier: MIT */

#include "harness.h"

#include "scale.comp.h"

#define CACHE_HIT   VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT
#define CACHED_ONLY VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT

struct saved {
   uint8_t *data;
   size_t size;
};

static VkPipelineCache
create_cache(struct rta_gpu *gpu, struct saved saved)
{
   const VkPipelineCacheCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO,
      .initialDataSize = saved.size,
      .pInitialData = saved.data,
   };
   VkPipelineCache cache;

   RTA_VK(vkCreatePipelineCache(gpu->device, &info, NULL, &cache));
   return cache;
}

/* Runs the pipeline, if it could be created, and checks its output. */
static VkResult
create_and_run(struct rta_gpu *gpu, VkPipelineCache cache, VkPipelineCreateFlags flags, bool *hit)
{
   VkPipelineCreationFeedback feedback = {0};
   const VkPipelineCreationFeedbackCreateInfo feedback_info = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO,
      .pPipelineCreationFeedback = &feedback,
      .pipelineStageCreationFeedbackCount = 1,
      .pPipelineStageCreationFeedbacks = &(VkPipelineCreationFeedback){0},
   };
   const VkComputePipelineCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .pNext = &feedback_info,
      .flags = flags,
      .stage = rta_shader_stage(gpu, VK_SHADER_STAGE_COMPUTE_BIT, RTA_SPIRV(scale_comp)),
      .layout = rta_pipeline_layout(gpu),
   };
   struct rta_pipeline pipeline = {.bind_point = VK_PIPELINE_BIND_POINT_COMPUTE};

   VkResult result = vkCreateComputePipelines(gpu->device, cache, 1, &info, NULL, &pipeline.handle);
   *hit = feedback.flags & CACHE_HIT;
   if (result != VK_SUCCESS) {
      assert_null(pipeline.handle);
      return result;
   }
   RTA_OWN(gpu, PIPELINE, pipeline.handle);

   const uint32_t factor = 3;
   struct rta_mapped_buffer *buffer =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, 64 * sizeof(uint32_t));
   const struct rta_bindings bindings = {
      .buffers = {buffer, buffer}, .push = &factor, .push_size = sizeof(factor)};

   memset(buffer->map, 1, buffer->size);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   rta_cmd_launch(gpu, cmd, &pipeline, &bindings, 1, 1, 1);
   rta_cmd_submit(gpu, cmd);
   rta_assert_words(buffer->map, 64, 0x03030303);
   return VK_SUCCESS;
}

static struct saved
save_a_cache(struct rta_gpu *gpu)
{
   VkPipelineCache cache = create_cache(gpu, (struct saved){0});
   struct saved saved;
   bool hit;

   assert_int_equal(create_and_run(gpu, cache, CACHED_ONLY, &hit), VK_PIPELINE_COMPILE_REQUIRED);
   assert_int_equal(create_and_run(gpu, cache, 0, &hit), VK_SUCCESS);
   assert_false(hit);

   RTA_VK(vkGetPipelineCacheData(gpu->device, cache, &saved.size, NULL));
   saved.data = rta_gpu_alloc(gpu, saved.size, 1);
   RTA_VK(vkGetPipelineCacheData(gpu->device, cache, &saved.size, saved.data));
   vkDestroyPipelineCache(gpu->device, cache, NULL);
   return saved;
}

RTA_TEST(saved_cache_spares_another_device_the_compile)
{
   const struct saved saved = save_a_cache(gpu);
   struct rta_gpu *other = rta_test_open((struct rta_gpu_options){0});
   VkPipelineCache cache = create_cache(other, saved);
   bool hit;

   assert_int_equal(create_and_run(other, cache, CACHED_ONLY, &hit), VK_SUCCESS);
   assert_true(hit);
   vkDestroyPipelineCache(other->device, cache, NULL);
}

RTA_TEST(damaged_shader_in_a_cache_is_compiled_again)
{
   const struct saved saved = save_a_cache(gpu);
   bool hit;

   saved.data[saved.size - 16] ^= 0x10;

   VkPipelineCache cache = create_cache(gpu, saved);
   assert_int_equal(create_and_run(gpu, cache, 0, &hit), VK_SUCCESS);
   assert_false(hit);
   vkDestroyPipelineCache(gpu->device, cache, NULL);
   rta_test_take_messages();
}

/* The data also holds NIR, which the runtime would read back without a check. */
RTA_TEST(damage_anywhere_in_a_cache_or_a_missing_end_is_a_miss)
{
   const struct saved saved = save_a_cache(gpu);
   bool hit;

   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   for (size_t at = sizeof(VkPipelineCacheHeaderVersionOne); at < saved.size;
        at += saved.size / 16) {
      saved.data[at] ^= 0xff;
      VkPipelineCache damaged = create_cache(gpu, saved);
      saved.data[at] ^= 0xff;
      VkPipelineCache cut = create_cache(gpu, (struct saved){saved.data, at});

      RTA_OWN(gpu, PIPELINE_CACHE, damaged);
      RTA_OWN(gpu, PIPELINE_CACHE, cut);
      assert_int_equal(create_and_run(gpu, damaged, CACHED_ONLY, &hit),
                       VK_PIPELINE_COMPILE_REQUIRED);
      assert_int_equal(create_and_run(gpu, cut, CACHED_ONLY, &hit), VK_PIPELINE_COMPILE_REQUIRED);
   }
}

RTA_TEST(binding_that_the_layout_lacks_is_named)
{
   const VkPipelineLayoutCreateInfo layout_info = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
   };
   VkComputePipelineCreateInfo info = {.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO};
   VkPipeline pipeline;

   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});
   info.stage = rta_shader_stage(gpu, VK_SHADER_STAGE_COMPUTE_BIT, RTA_SPIRV(scale_comp));
   RTA_VK(vkCreatePipelineLayout(gpu->device, &layout_info, NULL, &info.layout));
   RTA_OWN(gpu, PIPELINE_LAYOUT, info.layout);

   assert_int_equal(
      vkCreateComputePipelines(gpu->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline),
      VK_ERROR_UNKNOWN);
   assert_null(pipeline);
   assert_non_null(strstr(rta_test_take_messages(), "is not in the pipeline layout"));
}
