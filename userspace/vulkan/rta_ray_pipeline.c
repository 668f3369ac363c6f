/* SPDX-License-Identifier: MIT */

/*
 * Ray pipelines. Each stage is compiled alone, as one item of the command's work, and linking only
 * gathers shaders. A group's handle is made of hashes of its shaders, so it is the same in a
 * library, in whatever links that library, and in a later run that replays a capture.
 */

#include "rta_ray_pipeline.h"

#include "rta_debug.h"
#include "rta_work.h"

struct stage_task {
   struct rta_shader_request request;
   struct rta_shader *shader;
   VkPipelineCreationFeedback feedback;
   VkResult result;
   bool failed_unheard; /* on a worker, which could not say why */
};

/* The application keeps the arguments alive until a deferred operation is complete. */
struct creation {
   struct rta_work work;
   uint32_t count;
   const VkRayTracingPipelineCreateInfoKHR *infos;
   const VkAllocationCallbacks *alloc;
   VkPipeline *pipelines;
   struct stage_task tasks[]; /* the stages of each pipeline in turn */
};

static uint64_t
shader_key(const struct rta_shader *shader)
{
   uint64_t key;

   memcpy(&key, shader->key, sizeof(key));
   return key ? key : 1;
}

static void
pipeline_destroy(struct vk_device *vk_dev, struct vk_pipeline *vk_pipeline,
                 const VkAllocationCallbacks *alloc)
{
   struct rta_device *dev = container_of(vk_dev, struct rta_device, vk);
   struct rta_ray_pipeline *pipeline = container_of(vk_pipeline, struct rta_ray_pipeline, vk);

   for (uint32_t i = 0; i < pipeline->shader_count; i++)
      rta_shader_unref(dev, pipeline->shaders[i]);
   rta_block_free(dev, &pipeline->table);
   vk_pipeline_free(vk_dev, alloc, vk_pipeline);
}

static void
pipeline_bind(struct vk_command_buffer *vk_cmd, struct vk_pipeline *pipeline)
{
   container_of(vk_cmd, struct rta_cmd_buffer, vk)->ray_pipeline = rta_ray_pipeline(pipeline);
}

static const struct vk_pipeline_ops pipeline_ops = {
   .destroy = pipeline_destroy,
   .cmd_bind = pipeline_bind,
};

static uint32_t
library_count(const VkRayTracingPipelineCreateInfoKHR *info)
{
   return info->pLibraryInfo != NULL ? info->pLibraryInfo->libraryCount : 0;
}

static const struct rta_ray_pipeline *
library(const VkRayTracingPipelineCreateInfoKHR *info, uint32_t index)
{
   return rta_ray_pipeline(vk_pipeline_from_handle(info->pLibraryInfo->pLibraries[index]));
}

static struct rta_ray_pipeline *
allocate(const struct creation *creation, const VkRayTracingPipelineCreateInfoKHR *info)
{
   size_t shaders = info->stageCount;
   size_t groups = info->groupCount;

   for (uint32_t i = 0; i < library_count(info); i++) {
      shaders += library(info, i)->shader_count;
      groups += library(info, i)->group_count;
   }

   struct rta_ray_pipeline *pipeline = vk_pipeline_zalloc(
      &creation->work.dev->vk, &pipeline_ops, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR,
      vk_rt_pipeline_create_flags(info), creation->alloc,
      sizeof(*pipeline) + groups * sizeof(struct rta_ray_group) + shaders * sizeof(void *));

   if (pipeline != NULL) {
      pipeline->groups = (struct rta_ray_group *)(pipeline + 1);
      pipeline->shaders = (struct rta_shader **)(pipeline->groups + groups);
   }
   return pipeline;
}

/* A shader's stack is its private memory. */
static void
set_slot(const struct rta_ray_pipeline *pipeline, struct rta_ray_group *group,
         enum rta_handle_slot slot, uint32_t stage)
{
   if (stage < pipeline->shader_count) {
      group->handle.keys[slot] = shader_key(pipeline->shaders[stage]);
      group->stack_sizes[slot] = rta_shader_header(pipeline->shaders[stage])->scratch_size;
   }
}

static struct rta_ray_group
make_group(const struct rta_ray_pipeline *pipeline,
           const VkRayTracingShaderGroupCreateInfoKHR *info)
{
   struct rta_ray_group group = {0};

   if (info->type == VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR) {
      set_slot(pipeline, &group, RTA_HANDLE_MAIN, info->generalShader);
   } else {
      set_slot(pipeline, &group, RTA_HANDLE_MAIN, info->closestHitShader);
      set_slot(pipeline, &group, RTA_HANDLE_ANY_HIT, info->anyHitShader);
      set_slot(pipeline, &group, RTA_HANDLE_INTERSECTION, info->intersectionShader);
   }
   return group;
}

/* The stages of the libraries follow the pipeline's own, and its groups may name any of them. */
static void
gather_shaders(struct rta_ray_pipeline *pipeline, const VkRayTracingPipelineCreateInfoKHR *info,
               const struct stage_task *tasks)
{
   for (uint32_t i = 0; i < info->stageCount; i++)
      pipeline->shaders[pipeline->shader_count++] = rta_shader_ref(tasks[i].shader);

   for (uint32_t i = 0; i < library_count(info); i++) {
      for (uint32_t j = 0; j < library(info, i)->shader_count; j++)
         pipeline->shaders[pipeline->shader_count++] = rta_shader_ref(library(info, i)->shaders[j]);
   }
}

static VkResult
gather_groups(struct rta_device *dev, struct rta_ray_pipeline *pipeline,
              const VkRayTracingPipelineCreateInfoKHR *info)
{
   const bool replays = dev->vk.enabled_features.rayTracingPipelineShaderGroupHandleCaptureReplay;

   for (uint32_t i = 0; i < info->groupCount; i++) {
      const struct rta_ray_group group = make_group(pipeline, &info->pGroups[i]);
      const void *captured = replays ? info->pGroups[i].pShaderGroupCaptureReplayHandle : NULL;

      if (captured != NULL && memcmp(captured, &group.handle, sizeof(group.handle)) != 0) {
         rta_report(rta_device_instance(dev),
                    "the replay handle of shader group %u was captured for other shaders", i);
         return VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS;
      }
      pipeline->groups[pipeline->group_count++] = group;
   }

   for (uint32_t i = 0; i < library_count(info); i++) {
      for (uint32_t j = 0; j < library(info, i)->group_count; j++)
         pipeline->groups[pipeline->group_count++] = library(info, i)->groups[j];
   }
   return VK_SUCCESS;
}

static int
compare_keys(const void *a, const void *b)
{
   const struct rta_pipeline_shader *first = a;
   const struct rta_pipeline_shader *second = b;

   return (first->key > second->key) - (first->key < second->key);
}

static VkResult
make_table(struct rta_device *dev, struct rta_ray_pipeline *pipeline)
{
   const uint32_t count = pipeline->shader_count;

   if (count > RTA_MAX_PIPELINE_SHADERS) {
      rta_report(rta_device_instance(dev), "a ray pipeline has %u shaders, and the card takes %u",
                 count, RTA_MAX_PIPELINE_SHADERS);
      return VK_ERROR_OUT_OF_DEVICE_MEMORY;
   }
   if (count == 0 || (pipeline->vk.flags & VK_PIPELINE_CREATE_2_LIBRARY_BIT_KHR))
      return VK_SUCCESS;

   VkResult result =
      rta_block_alloc(dev, count * sizeof(struct rta_pipeline_shader), &pipeline->table);
   if (result != VK_SUCCESS)
      return result;

   struct rta_pipeline_shader *table = pipeline->table.map;
   for (uint32_t i = 0; i < count; i++) {
      const struct rta_shader *shader = pipeline->shaders[i];
      table[i] = (struct rta_pipeline_shader){shader_key(shader), shader->code.address};
   }
   qsort(table, count, sizeof(*table), compare_keys);
   return VK_SUCCESS;
}

static void
give_feedback(const VkRayTracingPipelineCreateInfoKHR *info, const struct stage_task *tasks)
{
   const VkPipelineCreationFeedbackCreateInfo *wanted =
      vk_find_struct_const(info->pNext, PIPELINE_CREATION_FEEDBACK_CREATE_INFO);
   VkPipelineCreationFeedback whole = {.flags = VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT};

   if (wanted == NULL)
      return;

   if (info->stageCount > 0)
      whole.flags = tasks[0].feedback.flags;
   for (uint32_t i = 0; i < info->stageCount; i++) {
      whole.flags &= tasks[i].feedback.flags;
      whole.duration += tasks[i].feedback.duration;
      if (i < wanted->pipelineStageCreationFeedbackCount)
         wanted->pPipelineStageCreationFeedbacks[i] = tasks[i].feedback;
   }
   *wanted->pPipelineCreationFeedback = whole;
}

/* An error outranks VK_PIPELINE_COMPILE_REQUIRED. */
static VkResult
worse(VkResult a, VkResult b)
{
   return a < VK_SUCCESS || b == VK_SUCCESS ? a : b;
}

static VkResult
link_pipeline(const struct creation *creation, uint32_t index, const struct stage_task *tasks)
{
   const VkRayTracingPipelineCreateInfoKHR *info = &creation->infos[index];
   struct rta_device *dev = creation->work.dev;
   VkResult result = VK_SUCCESS;

   for (uint32_t i = 0; i < info->stageCount; i++)
      result = worse(result, tasks[i].result);
   if (result != VK_SUCCESS)
      return result;

   struct rta_ray_pipeline *pipeline = allocate(creation, info);
   if (pipeline == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   gather_shaders(pipeline, info, tasks);
   result = gather_groups(dev, pipeline, info);
   if (result == VK_SUCCESS)
      result = make_table(dev, pipeline);
   if (result != VK_SUCCESS) {
      pipeline_destroy(&dev->vk, &pipeline->vk, creation->alloc);
      return result;
   }

   give_feedback(info, tasks);
   creation->pipelines[index] = vk_pipeline_to_handle(&pipeline->vk);
   return VK_SUCCESS;
}

static void
compile_stage(struct rta_work *work, uint32_t item)
{
   struct stage_task *task = &container_of(work, struct creation, work)->tasks[item];
   const bool may_compile =
      !(task->request.flags & VK_PIPELINE_CREATE_2_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT_KHR);

   if (task->shader != NULL)
      return;

   task->result =
      rta_shader_get(work->dev, &task->request, may_compile, &task->shader, &task->feedback);
   task->failed_unheard = task->result < VK_SUCCESS && rta_thread_is_mute();
}

/* Returns whether every stage was found. */
static bool
find_stages(struct creation *creation)
{
   bool all = true;

   for (uint32_t i = 0; i < creation->work.item_count; i++) {
      struct stage_task *task = &creation->tasks[i];

      task->result =
         rta_shader_get(creation->work.dev, &task->request, false, &task->shader, &task->feedback);
      all = all && task->result == VK_SUCCESS;
   }
   return all;
}

static VkResult
link_pipelines(struct rta_work *work)
{
   const struct creation *creation = container_of(work, struct creation, work);
   const struct stage_task *tasks = creation->tasks;
   VkResult worst = VK_SUCCESS;

   for (uint32_t i = 0; i < work->item_count; i++) {
      if (tasks[i].failed_unheard)
         compile_stage(work, i);
   }

   for (uint32_t i = 0; i < creation->count; i++) {
      const VkResult result = link_pipeline(creation, i, tasks);

      worst = worse(worst, result);
      tasks += creation->infos[i].stageCount;
      if (result != VK_SUCCESS && (vk_rt_pipeline_create_flags(&creation->infos[i]) &
                                   VK_PIPELINE_CREATE_2_EARLY_RETURN_ON_FAILURE_BIT_KHR))
         break;
   }

   for (uint32_t i = 0; i < work->item_count; i++)
      rta_shader_unref(work->dev, creation->tasks[i].shader);
   return worst;
}

static const struct rta_work_ops creation_ops = {.run = compile_stage, .finish = link_pipelines};

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateRayTracingPipelinesKHR(VkDevice device, VkDeferredOperationKHR deferredOperation,
                                 VkPipelineCache pipelineCache, uint32_t createInfoCount,
                                 const VkRayTracingPipelineCreateInfoKHR *pCreateInfos,
                                 const VkAllocationCallbacks *pAllocator, VkPipeline *pPipelines)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   uint32_t stages = 0;

   for (uint32_t i = 0; i < createInfoCount; i++) {
      pPipelines[i] = VK_NULL_HANDLE;
      stages += pCreateInfos[i].stageCount;
   }

   struct creation *creation = rta_work_create(
      dev, deferredOperation, sizeof(*creation) + stages * sizeof(struct stage_task), &creation_ops,
      stages);
   if (creation == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   creation->count = createInfoCount;
   creation->infos = pCreateInfos;
   creation->alloc = pAllocator;
   creation->pipelines = pPipelines;

   struct stage_task *task = creation->tasks;
   for (uint32_t i = 0; i < createInfoCount; i++) {
      for (uint32_t j = 0; j < pCreateInfos[i].stageCount; j++) {
         (task++)->request = (struct rta_shader_request){
            .cache = pipelineCache,
            .layout = pCreateInfos[i].layout,
            .flags = vk_rt_pipeline_create_flags(&pCreateInfos[i]),
            .stage = &pCreateInfos[i].pStages[j],
         };
      }
   }

   /* Without an operation the device's workers help, and they must not be the first to look. */
   if (deferredOperation != VK_NULL_HANDLE ? stages > 0 : !find_stages(creation))
      return rta_work_start(&creation->work, deferredOperation);

   /* Linking alone is too little to defer. */
   const VkResult result = link_pipelines(&creation->work);
   rta_work_discard(&creation->work, deferredOperation);
   return result == VK_SUCCESS && deferredOperation ? VK_OPERATION_NOT_DEFERRED_KHR : result;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetRayTracingShaderGroupHandlesKHR(VkDevice device, VkPipeline pipeline, uint32_t firstGroup,
                                       uint32_t groupCount, size_t dataSize, void *pData)
{
   const struct rta_ray_group *groups =
      rta_ray_pipeline(vk_pipeline_from_handle(pipeline))->groups + firstGroup;
   const size_t size = sizeof(groups->handle);

   for (uint32_t i = 0; i < groupCount; i++)
      memcpy((uint8_t *)pData + i * size, &groups[i].handle, size);
   return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetRayTracingCaptureReplayShaderGroupHandlesKHR(VkDevice device, VkPipeline pipeline,
                                                    uint32_t firstGroup, uint32_t groupCount,
                                                    size_t dataSize, void *pData)
{
   return rta_GetRayTracingShaderGroupHandlesKHR(device, pipeline, firstGroup, groupCount, dataSize,
                                                 pData);
}

VKAPI_ATTR VkDeviceSize VKAPI_CALL
rta_GetRayTracingShaderGroupStackSizeKHR(VkDevice device, VkPipeline _pipeline, uint32_t group,
                                         VkShaderGroupShaderKHR groupShader)
{
   const struct rta_ray_pipeline *pipeline = rta_ray_pipeline(vk_pipeline_from_handle(_pipeline));
   enum rta_handle_slot slot = RTA_HANDLE_MAIN;

   if (groupShader == VK_SHADER_GROUP_SHADER_ANY_HIT_KHR)
      slot = RTA_HANDLE_ANY_HIT;
   else if (groupShader == VK_SHADER_GROUP_SHADER_INTERSECTION_KHR)
      slot = RTA_HANDLE_INTERSECTION;

   return pipeline->groups[group].stack_sizes[slot];
}
