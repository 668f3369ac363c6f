/* SPDX-License-Identifier: MIT */

/* Allocation callbacks: whose are used, on which thread, and what a failure leaves behind. */

#include <pthread.h>
#include <stdlib.h>

#include "deferred.h"
#include "materials.h"
#include "queue_helpers.h"

#include "scale.comp.h"

struct allocator {
   VkAllocationCallbacks callbacks;
   pthread_t owner;
   int64_t until_failure; /* allocations that will succeed; negative for all of them */
   int64_t live;
   uint32_t calls;
   uint32_t foreign_calls; /* from threads other than the owner */
   bool failed;
};

static void
count_call(struct allocator *allocator)
{
   allocator->calls++;
   allocator->foreign_calls += !pthread_equal(pthread_self(), allocator->owner);
}

static VKAPI_ATTR void *VKAPI_CALL
reallocate(void *data, void *old, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
   struct allocator *allocator = data;

   count_call(allocator);
   if (alignment > _Alignof(max_align_t) || allocator->until_failure-- == 0) {
      allocator->failed = true;
      return NULL;
   }

   allocator->live += old == NULL;
   return realloc(old, size > 0 ? size : 1);
}

static VKAPI_ATTR void *VKAPI_CALL
allocate(void *data, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
   return reallocate(data, NULL, size, alignment, scope);
}

static VKAPI_ATTR void VKAPI_CALL
release(void *data, void *memory)
{
   struct allocator *allocator = data;

   if (memory != NULL) {
      count_call(allocator);
      allocator->live--;
      free(memory);
   }
}

/* It belongs to the shared device, which outlives the ones that a test opens. */
static struct allocator *
create_allocator(struct rta_gpu *shared)
{
   struct allocator *allocator = rta_gpu_alloc(shared, 1, sizeof(*allocator));

   allocator->callbacks = (VkAllocationCallbacks){allocator, allocate, reallocate, release};
   allocator->owner = pthread_self();
   allocator->until_failure = -1;
   return allocator;
}

struct scene {
   struct rta_gpu *gpu;
   struct allocator *allocator;
   struct rta_build *build;
   struct rta_accel *built, *copy;
   struct rta_vk_blob expected, blob;
   VkPipelineShaderStageCreateInfo stage;
};

static struct scene
create_scene(struct rta_gpu *shared, uint32_t triangles)
{
   struct scene scene = {.allocator = create_allocator(shared)};
   struct rta_gpu *gpu =
      rta_test_open((struct rta_gpu_options){.allocator = &scene.allocator->callbacks});

   scene.gpu = gpu;
   scene.build = rta_test_host_build(gpu, 7, triangles);
   scene.built = rta_build_destination(gpu, scene.build);
   rta_build_run(gpu, scene.build);
   scene.expected = rta_accel_serialize(gpu, RTA_ON_HOST, scene.built);
   scene.blob = rta_vk_blob_create(gpu, RTA_MEMORY_SYSTEM, scene.expected.size);
   scene.copy = rta_accel_create(gpu, RTA_MEMORY_SYSTEM, RTA_BOTTOM_LEVEL, scene.built->size);
   scene.stage = rta_shader_stage(gpu, VK_SHADER_STAGE_COMPUTE_BIT, RTA_SPIRV(scale_comp));
   rta_pipeline_layout(gpu);
   return scene;
}

/* Fails the first allocation of the steps, then the second, and so on until they succeed. */
static void
fail_each_allocation(struct scene *scene, VkResult (*steps)(struct scene *scene), int64_t at_least)
{
   struct allocator *allocator = scene->allocator;
   const int64_t live = allocator->live;

   for (int64_t allowed = 0;; allowed++) {
      allocator->until_failure = allowed;
      allocator->failed = false;
      const VkResult result = steps(scene);
      allocator->until_failure = -1;

      assert_int_equal(result, allocator->failed ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_SUCCESS);
      assert_int_equal(allocator->live, live);
      if (!allocator->failed) {
         assert_true(allowed >= at_least);
         break;
      }
   }
   rta_test_take_messages();
}

static VkResult
finish(struct rta_gpu *gpu, VkDeferredOperationKHR operation, VkResult started)
{
   if (started != VK_OPERATION_DEFERRED_KHR)
      return started;

   assert_int_equal(gpu->DeferredOperationJoinKHR(gpu->device, operation), VK_SUCCESS);
   return gpu->GetDeferredOperationResultKHR(gpu->device, operation);
}

static VkResult
host_commands_with(struct scene *scene, VkDeferredOperationKHR op)
{
   struct rta_gpu *gpu = scene->gpu;

   VkResult result = finish(gpu, op, rta_test_start_build(gpu, op, scene->build));
   if (result == VK_SUCCESS)
      result = finish(gpu, op, rta_test_start_copy(gpu, op, scene->built, scene->copy));
   if (result == VK_SUCCESS)
      result = finish(gpu, op, rta_test_start_serialize(gpu, op, scene->copy, scene->blob));
   if (result == VK_SUCCESS)
      result = finish(gpu, op, rta_test_start_deserialize(gpu, op, scene->blob, scene->copy));
   return result;
}

static VkResult
host_commands(struct scene *scene)
{
   return host_commands_with(scene, VK_NULL_HANDLE);
}

static VkResult
deferred_host_commands(struct scene *scene)
{
   struct rta_gpu *gpu = scene->gpu;
   VkDeferredOperationKHR operation;

   VkResult result = gpu->CreateDeferredOperationKHR(gpu->device, NULL, &operation);
   if (result != VK_SUCCESS)
      return result;

   result = host_commands_with(scene, operation);
   gpu->DestroyDeferredOperationKHR(gpu->device, operation, NULL);
   return result;
}

RTA_TEST(failure_in_a_host_command_is_reported_and_leaks_nothing)
{
   struct scene scene = create_scene(gpu, 500);

   fail_each_allocation(&scene, host_commands, 4);
   fail_each_allocation(&scene, deferred_host_commands, 5);
   rta_assert_serializes_to(scene.gpu, scene.copy, scene.expected);
}

static VkResult
record_and_compile(struct scene *scene)
{
   struct rta_gpu *gpu = scene->gpu;
   const VkCommandPoolCreateInfo pool_info = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
   };
   const VkComputePipelineCreateInfo pipeline_info = {
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = scene->stage,
      .layout = gpu->pipeline_layout,
   };
   const VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
   VkCommandBufferAllocateInfo cmd_info = {
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
      .commandBufferCount = 1,
   };
   VkPipeline pipeline = VK_NULL_HANDLE;
   VkCommandBuffer cmd;

   VkResult result = vkCreateCommandPool(gpu->device, &pool_info, NULL, &cmd_info.commandPool);
   if (result != VK_SUCCESS)
      return result;

   result = vkAllocateCommandBuffers(gpu->device, &cmd_info, &cmd);
   if (result == VK_SUCCESS)
      result = vkBeginCommandBuffer(cmd, &begin);
   if (result == VK_SUCCESS) {
      /* Enough for several chunks of packets, and a second slab. */
      for (int i = 0; i < 160000; i++)
         rta_cmd_deserialize(gpu, cmd, scene->blob, scene->copy);
      result = vkEndCommandBuffer(cmd);
   }
   if (result == VK_SUCCESS) {
      result =
         vkCreateComputePipelines(gpu->device, VK_NULL_HANDLE, 1, &pipeline_info, NULL, &pipeline);
   }

   vkDestroyPipeline(gpu->device, pipeline, NULL);
   vkDestroyCommandPool(gpu->device, cmd_info.commandPool, NULL);
   return result;
}

RTA_TEST(failure_while_recording_or_compiling_is_reported_and_leaks_nothing)
{
   struct scene scene = create_scene(gpu, 4);

   fail_each_allocation(&scene, record_and_compile, 10);
}

RTA_TEST(operations_allocator_is_used_and_only_by_the_thread_that_defers)
{
   struct allocator *own = create_allocator(gpu);
   struct scene scene = create_scene(gpu, RTA_LARGE_MESH);
   VkDeferredOperationKHR operation;

   gpu = scene.gpu;
   const uint32_t device_calls = scene.allocator->calls;
   RTA_VK(gpu->CreateDeferredOperationKHR(gpu->device, &own->callbacks, &operation));
   assert_int_equal(rta_test_start_build(gpu, operation, scene.build), VK_OPERATION_DEFERRED_KHR);
   assert_true(own->live >= 2);

   const uint32_t calls = own->calls;
   assert_int_equal(gpu->DeferredOperationJoinKHR(gpu->device, operation), VK_SUCCESS);
   assert_int_equal(own->calls, calls);

   gpu->DestroyDeferredOperationKHR(gpu->device, operation, &own->callbacks);
   assert_int_equal(own->live, 0);
   assert_int_equal(scene.allocator->calls, device_calls);

   /* The scene's first build was shared with the driver's workers. */
   assert_int_equal(scene.allocator->foreign_calls, 0);
}

RTA_TEST(a_queues_thread_does_not_use_the_allocator)
{
   struct allocator *allocator = create_allocator(gpu);

   gpu = rta_test_open_unvalidated((struct rta_gpu_options){.allocator = &allocator->callbacks});

   const struct rta_mapped_buffer *sparse = rta_sparse_buffer(gpu, RTA_SPARSE_BLOCK);
   const struct rta_mapped_buffer *memory = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, sparse->size);
   VkSemaphore go = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_TIMELINE, 0);
   VkSemaphore bound = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0);
   VkCommandBuffer fill = rta_fill_command(gpu, sparse, 3);
   const int64_t live = allocator->live;

   RTA_VK(rta_sparse_bind(gpu->queue, sparse, (VkSparseMemoryBind){0, sparse->size, memory->memory},
                          (struct rta_batch){NULL, go, bound, 1}));
   rta_timeline_signal(gpu, go, 1);
   rta_batch_submit(gpu->queue, (struct rta_batch){fill, bound});
   RTA_VK(vkQueueWaitIdle(gpu->queue));

   rta_assert_words(memory->map, 1, 3);
   assert_int_equal(allocator->foreign_calls, 0);
   assert_int_equal(allocator->live, live);
}

RTA_TEST(a_submission_that_runs_out_of_memory_has_no_effect)
{
   struct allocator *allocator = create_allocator(gpu);

   gpu = rta_test_open_unvalidated((struct rta_gpu_options){.allocator = &allocator->callbacks});

   const struct rta_mapped_buffer *word = rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, &(int){0}, 4);
   const VkCommandBuffer fills[] = {rta_fill_command(gpu, word, 1), rta_fill_command(gpu, word, 2)};
   const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
   VkSemaphore relay = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_BINARY, 0);
   const VkSubmitInfo batches[] = {
      {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, 1, &relay, &stage, 1, &fills[0], 1, &relay},
      {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, 1, &relay, &stage, 0, NULL, 1, &relay},
      {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, 1, &relay, &stage, 1, &fills[1]},
   };

   rta_batch_submit(gpu->queue, (struct rta_batch){.signal = relay});
   for (int64_t allowed = 0; allowed == 0 || allocator->failed; allowed++) {
      allocator->until_failure = allowed;
      allocator->failed = false;
      const VkResult result = vkQueueSubmit(gpu->queue, RTA_COUNT(batches), batches, NULL);
      allocator->until_failure = -1;

      assert_int_equal(result, allocator->failed ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_SUCCESS);
      RTA_VK(vkQueueWaitIdle(gpu->queue));
      rta_assert_words(word->map, 1, allocator->failed ? 0 : 2);
   }
}

RTA_TEST(workers_compile_a_ray_pipeline_without_the_allocator)
{
   struct allocator *allocator = create_allocator(gpu);
   VkPipelineCacheCreateInfo cache_info = {VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO};

   gpu = rta_test_open((struct rta_gpu_options){.allocator = &allocator->callbacks});

   /* The second round finds half of its stages in the data of the first one's cache. */
   for (uint32_t count = 24; count <= 48; count *= 2) {
      const VkRayTracingPipelineCreateInfoKHR info = rta_materials(gpu, count, 1);
      VkPipelineCache cache;
      VkPipeline pipeline;

      RTA_VK(vkCreatePipelineCache(gpu->device, &cache_info, NULL, &cache));
      RTA_OWN(gpu, PIPELINE_CACHE, cache);
      RTA_VK(
         gpu->CreateRayTracingPipelinesKHR(gpu->device, NULL, cache, 1, &info, NULL, &pipeline));
      RTA_OWN(gpu, PIPELINE, pipeline);
      rta_check_materials(gpu, pipeline, count, 1);

      RTA_VK(vkGetPipelineCacheData(gpu->device, cache, &cache_info.initialDataSize, NULL));
      void *data = rta_gpu_alloc(gpu, 1, cache_info.initialDataSize);
      RTA_VK(vkGetPipelineCacheData(gpu->device, cache, &cache_info.initialDataSize, data));
      cache_info.pInitialData = data;
   }
   assert_int_equal(allocator->foreign_calls, 0);
}
