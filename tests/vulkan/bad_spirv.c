/* SPDX-License-Identifier: MIT */

/* SPIR-V that cannot be parsed is refused with the cause, on the thread that gave it. */

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "materials.h"

#include "scale.comp.h"

#define FIRST_INSTRUCTION 5

static VkResult
compile(struct rta_gpu *gpu, struct rta_spirv code, const char *entry_point)
{
   VkComputePipelineCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = rta_shader_stage(gpu, VK_SHADER_STAGE_COMPUTE_BIT, code),
      .layout = rta_pipeline_layout(gpu),
   };
   VkPipeline pipeline;

   info.stage.pName = entry_point;
   const VkResult result = vkCreateComputePipelines(gpu->device, NULL, 1, &info, NULL, &pipeline);
   RTA_OWN(gpu, PIPELINE, pipeline);
   return result;
}

RTA_TEST(each_kind_of_damage_is_named)
{
   static const struct {
      size_t word;
      uint32_t value;
      size_t size;
      const char *cause;
   } damages[] = {
      {0, 0x464c457f, sizeof(scale_comp), "magic number"},
      {1, 0, sizeof(scale_comp), "header is malformed"},
      {3, UINT32_MAX, sizeof(scale_comp), "header is malformed"},
      {4, 1, sizeof(scale_comp), "header is malformed"},
      {2, 0, 8, "too short"},
      {2, 0, sizeof(scale_comp) - 1, "whole number of words"},
      {FIRST_INSTRUCTION, 0, sizeof(scale_comp), "SPIR-V parsing FAILED"},
      {FIRST_INSTRUCTION + 1, 0xfffff, sizeof(scale_comp), "capability"},
   };
   uint32_t words[RTA_COUNT(scale_comp)];

   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});

   for (size_t i = 0; i < RTA_COUNT(damages); i++) {
      memcpy(words, scale_comp, sizeof(words));
      words[damages[i].word] = damages[i].value;
      assert_int_equal(compile(gpu, (struct rta_spirv){words, damages[i].size}, "main"),
                       VK_ERROR_UNKNOWN);
      assert_non_null(strstr(rta_test_take_messages(), damages[i].cause));
   }
}

/* A checkout's build of Mesa prints the cause too, but without the driver's name. */
RTA_TEST(without_a_messenger_the_cause_goes_to_standard_error)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));

   struct rta_gpu *bare = rta_gpu_open(&(struct rta_gpu_options){.name = gpu->name});
   const int saved = dup(STDERR_FILENO);
   FILE *log = tmpfile();
   char text[4096] = "";

   assert_non_null(log);
   dup2(fileno(log), STDERR_FILENO);
   const VkResult result = compile(bare, RTA_SPIRV(scale_comp), "absent");
   dup2(saved, STDERR_FILENO);
   close(saved);
   rta_gpu_close(bare);

   assert_true(pread(fileno(log), text, sizeof(text) - 1, 0) > 0);
   fclose(log);
   assert_int_equal(result, VK_ERROR_UNKNOWN);

   const char *ours = strstr(text, "rtaccel: error: ");
   assert_true(ours && strstr(ours, "Entry point not found"));
}

struct listener {
   pthread_t owner;
   _Atomic uint32_t causes, foreign_calls;
};

static VkBool32
note_thread(VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT types,
            const VkDebugUtilsMessengerCallbackDataEXT *data, void *opaque)
{
   struct listener *listener = opaque;

   listener->causes += strstr(data->pMessage, "Entry point not found") != NULL;
   listener->foreign_calls += !pthread_equal(pthread_self(), listener->owner);
   return VK_FALSE;
}

RTA_TEST(every_bad_stage_of_a_ray_pipeline_is_named_on_the_callers_thread)
{
   const uint32_t count = 40;
   struct listener listener = {pthread_self()};
   VkPipeline pipeline;

   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   struct rta_gpu *own = rta_gpu_open(&(struct rta_gpu_options){
      .name = gpu->name,
      .on_message = note_thread,
      .message_data = &listener,
   });
   const VkRayTracingPipelineCreateInfoKHR info = rta_materials(own, count, 1);

   for (uint32_t i = RTA_FIRST_MATERIAL; i < info.stageCount; i += 4)
      ((VkPipelineShaderStageCreateInfo *)info.pStages)[i].pName = "absent";

   const VkResult result =
      own->CreateRayTracingPipelinesKHR(own->device, NULL, NULL, 1, &info, NULL, &pipeline);
   rta_gpu_close(own);

   assert_int_equal(result, VK_ERROR_UNKNOWN);
   assert_int_equal(listener.causes, count / 4);
   assert_int_equal(listener.foreign_calls, 0);
}
