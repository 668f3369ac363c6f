/* SPDX-License-Identifier: MIT */

/*
 * One pipeline with all six stages. Rays go in fours: through two instances of a triangle that is
 * not opaque in front of one that is, through a box, and past everything.
 */

#include "harness.h"

#include "positions.rchit.h"
#include "stages.rahit.h"
#include "stages.rcall.h"
#include "stages.rchit.h"
#include "stages.rgen.h"
#include "stages.rint.h"
#include "stages.rmiss.h"

#define WIDTH  20
#define HEIGHT 11
#define DEPTH  2
#define RAYS   (WIDTH * HEIGHT * DEPTH)

#define RECORD_SIZE 64
#define UNUSED      VK_SHADER_UNUSED_KHR

enum {
   RAN_GENERATION = 1,
   RAN_MISS = 2,
   RAN_CLOSEST_HIT = 4,
   RAN_ANY_HIT = 8,
   RAN_CALLABLE = 16
};
enum {
   FLAG_OPAQUE = 1,
   FLAG_FIRST_HIT = 4,
   FLAG_SKIP_CLOSEST_HIT = 8,
   FLAG_CULL_NO_OPAQUE = 128
};
enum {
   ACCEPT,
   IGNORE,
   TERMINATE
};
enum {
   GENERATION,
   MISS,
   CALLABLE,
   TRIANGLES,
   BOXES,
   GROUPS
};
enum {
   FIRST_MISS = 1,
   FIRST_CALLABLE = 3,
   FIRST_HIT = 5,
   RECORDS = 10
};

/* As in stages.glsl. */
struct result {
   uint32_t stages, queries, record, flags, kind, instance, custom, geometry, any_hits, depth,
      called;
   float t, object_x, world_x, any_hit_t, u, v;
};

struct push {
   uint32_t ray_flags, cull_mask, any_hit, max_depth;
};

struct recipe {
   VkPipelineShaderStageCreateInfo stages[6];
   VkRayTracingShaderGroupCreateInfoKHR groups[GROUPS];
   VkRayTracingPipelineCreateInfoKHR info;
};

struct setup {
   VkPipeline pipeline;
   struct rta_mapped_buffer *records;
   VkStridedDeviceAddressRegionKHR generation, miss, hit, callable;
   struct rta_mapped_buffer *results;
   struct rta_accel *scene;
};

static VkRayTracingShaderGroupCreateInfoKHR
group(VkRayTracingShaderGroupTypeKHR type, uint32_t general, uint32_t closest_hit, uint32_t any_hit,
      uint32_t intersection)
{
   return (VkRayTracingShaderGroupCreateInfoKHR){
      VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR,
      NULL,
      type,
      general,
      closest_hit,
      any_hit,
      intersection};
}

static struct recipe *
make_recipe(struct rta_gpu *gpu)
{
   RTA_REQUIRE(gpu->features.ray_pipeline.rayTracingPipeline);
   struct recipe *r = rta_gpu_alloc(gpu, 1, sizeof(*r));

   r->stages[0] = rta_shader_stage(gpu, VK_SHADER_STAGE_RAYGEN_BIT_KHR, RTA_SPIRV(stages_rgen));
   r->stages[1] = rta_shader_stage(gpu, VK_SHADER_STAGE_MISS_BIT_KHR, RTA_SPIRV(stages_rmiss));
   r->stages[2] = rta_shader_stage(gpu, VK_SHADER_STAGE_CALLABLE_BIT_KHR, RTA_SPIRV(stages_rcall));
   r->stages[3] =
      rta_shader_stage(gpu, VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, RTA_SPIRV(stages_rchit));
   r->stages[4] = rta_shader_stage(gpu, VK_SHADER_STAGE_ANY_HIT_BIT_KHR, RTA_SPIRV(stages_rahit));
   r->stages[5] =
      rta_shader_stage(gpu, VK_SHADER_STAGE_INTERSECTION_BIT_KHR, RTA_SPIRV(stages_rint));
   for (uint32_t i = 0; i < TRIANGLES; i++)
      r->groups[i] = group(VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR, i, UNUSED, UNUSED, UNUSED);
   r->groups[TRIANGLES] =
      group(VK_RAY_TRACING_SHADER_GROUP_TYPE_TRIANGLES_HIT_GROUP_KHR, UNUSED, 3, 4, UNUSED);
   r->groups[BOXES] =
      group(VK_RAY_TRACING_SHADER_GROUP_TYPE_PROCEDURAL_HIT_GROUP_KHR, UNUSED, 3, 4, 5);
   r->info = (VkRayTracingPipelineCreateInfoKHR){
      .sType = VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
      .stageCount = 6,
      .pStages = r->stages,
      .groupCount = GROUPS,
      .pGroups = r->groups,
      .maxPipelineRayRecursionDepth = gpu->properties.ray_pipeline.maxRayRecursionDepth,
      .layout = rta_pipeline_layout(gpu),
   };
   return r;
}

static VkPipeline
create(struct rta_gpu *gpu, const VkRayTracingPipelineCreateInfoKHR *info)
{
   VkPipeline pipeline;

   RTA_VK(gpu->CreateRayTracingPipelinesKHR(gpu->device, VK_NULL_HANDLE, VK_NULL_HANDLE, 1, info,
                                            gpu->allocator, &pipeline));
   RTA_OWN(gpu, PIPELINE, pipeline);
   return pipeline;
}

static struct rta_accel *
make_scene(struct rta_gpu *gpu, VkBuildAccelerationStructureFlagsKHR flags)
{
   struct rta_vec3 corners[] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {0, 2, 1}};
   struct rta_geometry triangles[] = {
      rta_triangles(gpu, RTA_ON_CARD, &(struct rta_mesh){corners, NULL, 3, 1}),
      rta_triangles(gpu, RTA_ON_CARD, &(struct rta_mesh){corners + 3, NULL, 3, 1}),
   };
   struct rta_geometry box =
      rta_boxes(gpu, RTA_ON_CARD, &(struct rta_bounds){{0, 0, 0}, {1, 1, 1}}, 1);
   VkAccelerationStructureInstanceKHR instances[3];

   triangles[0].vk.flags = box.vk.flags = VK_GEOMETRY_NO_DUPLICATE_ANY_HIT_INVOCATION_BIT_KHR;
   const struct rta_accel *bottoms[] = {rta_accel_build(gpu, RTA_ON_CARD, flags, triangles, 2),
                                        rta_accel_build(gpu, RTA_ON_CARD, 0, &box, 1)};

   for (uint32_t i = 0; i < 3; i++) {
      instances[i] =
         rta_instance(RTA_ON_CARD, bottoms[i / 2], rta_translation(2.0f * (float)i, 0, 0));
      instances[i].instanceCustomIndex = 70 + i;
      instances[i].instanceShaderBindingTableRecordOffset = 2 * i;
      instances[i].mask = 1 << i;
      instances[i].flags = i == 1 ? VK_GEOMETRY_INSTANCE_TRIANGLE_FLIP_FACING_BIT_KHR : 0;
   }

   const struct rta_geometry top = rta_instances(gpu, RTA_ON_CARD, instances, 3);
   return rta_accel_build(gpu, RTA_ON_CARD, 0, &top, 1);
}

static uint8_t *
record(const struct setup *setup, size_t index)
{
   return (uint8_t *)setup->records->map + rta_buffer_aligned_offset(setup->records, RECORD_SIZE) +
          index * RECORD_SIZE;
}

/* Record n has the data 100 + n. */
static struct setup
set_up(struct rta_gpu *gpu, VkPipeline pipeline)
{
   static const uint32_t groups[RECORDS] = {GENERATION, MISS,      MISS,      CALLABLE,  CALLABLE,
                                            TRIANGLES,  TRIANGLES, TRIANGLES, TRIANGLES, BOXES};
   const uint32_t handle_size = gpu->properties.ray_pipeline.shaderGroupHandleSize;
   struct setup s = {
      .pipeline = pipeline,
      .records = rta_buffer_create(gpu, RTA_MEMORY_VRAM, (RECORDS + 1UL) * RECORD_SIZE),
      .results = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, (RAYS + 1) * sizeof(struct result)),
      .scene = make_scene(gpu, 0),
   };
   const VkDeviceAddress base =
      s.records->address + rta_buffer_aligned_offset(s.records, RECORD_SIZE);
   const VkDeviceSize size = RECORD_SIZE;

   for (uint32_t i = 0; i < RECORDS; i++) {
      RTA_VK(gpu->GetRayTracingShaderGroupHandlesKHR(gpu->device, pipeline, groups[i], 1,
                                                     handle_size, record(&s, i)));
      memcpy(record(&s, i) + handle_size, &(uint32_t){100 + i}, sizeof(uint32_t));
   }
   s.generation = (VkStridedDeviceAddressRegionKHR){base, size, size};
   s.miss = (VkStridedDeviceAddressRegionKHR){base + FIRST_MISS * size, size, 2 * size};
   s.callable = (VkStridedDeviceAddressRegionKHR){base + FIRST_CALLABLE * size, size, 2 * size};
   s.hit = (VkStridedDeviceAddressRegionKHR){base + FIRST_HIT * size, size, 5 * size};
   return s;
}

static struct setup
set_up_plain(struct rta_gpu *gpu)
{
   return set_up(gpu, create(gpu, &make_recipe(gpu)->info));
}

static VkCommandBuffer
begin(struct rta_gpu *gpu, const struct setup *s, struct push push)
{
   const struct rta_bindings bindings = {
      {s->results}, s->scene, .push = &push, .push_size = sizeof(push)};
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   memset(s->results->map, 0, s->results->size);
   vkCmdBindPipeline(cmd, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, s->pipeline);
   rta_cmd_bind(gpu, cmd, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, &bindings);
   return cmd;
}

/* Checks that every ray gave what its like in the first two rows gave, and returns those. */
static const struct result *
finish(struct rta_gpu *gpu, const struct setup *s, VkCommandBuffer cmd)
{
   const struct result *results = s->results->map;

   rta_cmd_submit(gpu, cmd);
   for (uint32_t i = 0; i < RAYS; i++)
      assert_memory_equal(&results[i], &results[i % 4 + i / WIDTH % HEIGHT % 2 * WIDTH],
                          sizeof(*results));
   rta_assert_words(&results[(size_t)RAYS], sizeof(*results) / 4, 0);
   return results;
}

static const struct result *
trace(struct rta_gpu *gpu, const struct setup *s, struct push push)
{
   VkCommandBuffer cmd = begin(gpu, s, push);

   gpu->CmdTraceRaysKHR(cmd, &s->generation, &s->miss, &s->hit, &s->callable, WIDTH, HEIGHT, DEPTH);
   return finish(gpu, s, cmd);
}

static const struct push plain = {.cull_mask = 0xff};

static void
check_plain(const struct result *r)
{
   for (uint32_t i = 0; i < 3; i++) {
      assert_int_equal(r[i].stages, RAN_GENERATION | RAN_ANY_HIT | RAN_CLOSEST_HIT | RAN_CALLABLE);
      assert_int_equal(r[i].record, 100 + FIRST_HIT + 2 * i);
      assert_int_equal(r[i].called, 100 + 100 + FIRST_CALLABLE + i % 2);
      assert_int_equal(r[i].instance, i);
      assert_int_equal(r[i].custom, 70 + i);
      assert_int_equal(r[i].geometry, 0);
      assert_float_equal(r[i].t, i < 2 ? 1 : 1.5, 1e-6);
      assert_float_equal(r[i].any_hit_t, r[i].t, 0);
      assert_float_equal(r[i].object_x, 0.25, 1e-6);
      assert_float_equal(r[i].world_x, 2 * i + 0.25, 1e-6);
   }

   assert_int_equal(r[0].kind, 0xff);
   assert_int_equal(r[1].kind, 0xfe);
   assert_float_equal(r[0].u, 0.25, 1e-6);
   assert_float_equal(r[0].v, 0.5, 1e-6);

   assert_int_equal(r[2].kind, 8);
   assert_int_equal(r[2].any_hits, 2);
   assert_float_equal(r[2].u, 1.75, 0);

   assert_int_equal(r[3].stages, RAN_GENERATION | RAN_MISS);
   assert_int_equal(r[3].record, 100 + FIRST_MISS);
   assert_int_equal(r[WIDTH + 3].record, 100 + FIRST_MISS + 1);
   assert_float_equal(r[3].t, 100, 0);
}

RTA_TEST(each_stage_sees_its_record_and_its_hit)
{
   const struct setup s = set_up_plain(gpu);

   check_plain(trace(gpu, &s, plain));
}

RTA_TEST(ray_queries_work_in_every_stage)
{
   const struct setup s = set_up_plain(gpu);
   const struct result *r = trace(gpu, &s, plain);

   for (uint32_t i = 0; i < 4; i++)
      assert_int_equal(r[i].queries, r[i].stages);
   assert_float_equal(r[2].v, 100 + FIRST_HIT + 4, 0);
}

RTA_TEST(any_hit_shaders_ignore_hits_and_end_rays)
{
   const struct setup s = set_up_plain(gpu);
   const struct result *r = trace(gpu, &s, (struct push){.cull_mask = 0xff, .any_hit = IGNORE});

   assert_int_equal(r[1].geometry, 1);
   assert_int_equal(r[1].record, 100 + FIRST_HIT + 3);
   assert_int_equal(r[1].any_hits, 1);
   assert_float_equal(r[1].v, 0.25, 1e-6);
   assert_int_equal(r[2].kind, 7);
   assert_float_equal(r[2].u, 100, 0);

   r = trace(gpu, &s, (struct push){.cull_mask = 0xff, .any_hit = TERMINATE});
   assert_int_equal(r[2].any_hits, 1);
   assert_float_equal(r[2].t, 1.75, 0);
}

RTA_TEST(ray_flags_and_cull_mask_choose_what_runs)
{
   const struct setup s = set_up_plain(gpu);
   const struct result *r = trace(gpu, &s, (struct push){FLAG_OPAQUE, 0x106, IGNORE});

   assert_int_equal(r[0].stages, RAN_GENERATION | RAN_MISS);
   assert_int_equal(r[0].custom, 6); /* the cull mask, of which 8 bits count */
   assert_int_equal(r[1].flags, FLAG_OPAQUE);
   assert_int_equal(r[1].geometry, 0);
   assert_int_equal(r[1].any_hits + r[2].any_hits, 0);
   assert_int_equal(r[2].kind, 8);

   r = trace(gpu, &s, (struct push){FLAG_FIRST_HIT, 0xff});
   assert_int_equal(r[2].kind, 7);
   assert_int_equal(r[2].any_hits, 1);

   r = trace(gpu, &s, (struct push){FLAG_SKIP_CLOSEST_HIT | FLAG_CULL_NO_OPAQUE, 0xff});
   assert_int_equal(r[0].stages, RAN_GENERATION);
   assert_int_equal(r[2].stages, RAN_GENERATION | RAN_MISS);
}

RTA_TEST(pipeline_flag_skips_boxes_unseen_by_shaders)
{
   struct recipe *recipe = make_recipe(gpu);

   RTA_REQUIRE(gpu->features.ray_pipeline.rayTraversalPrimitiveCulling);
   recipe->info.flags = VK_PIPELINE_CREATE_RAY_TRACING_SKIP_AABBS_BIT_KHR;
   const struct setup s = set_up(gpu, create(gpu, &recipe->info));
   const struct result *r = trace(gpu, &s, plain);

   assert_true(r[1].stages & RAN_CLOSEST_HIT);
   assert_int_equal(r[2].stages, RAN_GENERATION | RAN_MISS);
   assert_int_equal(r[2].flags, 0);
}

RTA_TEST(recursion_reaches_the_advertised_depth)
{
   const uint32_t depth = gpu->properties.ray_pipeline.maxRayRecursionDepth;
   const struct setup s = set_up_plain(gpu);
   const struct result *r = trace(gpu, &s, (struct push){.cull_mask = 0xff, .max_depth = depth});

   assert_true(depth >= 8);
   for (uint32_t i = 0; i < 3; i++) {
      assert_int_equal(r[i].depth, depth);
      assert_int_equal(r[i].called, 100 + depth * (depth + 1) / 2 * (100 + FIRST_CALLABLE + i % 2));
      assert_int_equal(r[i].instance, i);
   }
}

RTA_TEST(null_handle_runs_no_shader)
{
   const struct setup s = set_up_plain(gpu);

   memset(record(&s, FIRST_MISS), 0, RECORD_SIZE);
   memset(record(&s, FIRST_HIT), 0, RECORD_SIZE);
   const struct result *r = trace(gpu, &s, plain);

   assert_int_equal(r[0].stages, RAN_GENERATION);
   assert_int_equal(r[3].stages, RAN_GENERATION);
   assert_int_equal(r[WIDTH + 3].stages, RAN_GENERATION | RAN_MISS);
}

RTA_TEST(indirect_launches_read_their_arguments_when_they_run)
{
   RTA_REQUIRE(gpu->features.ray_maintenance1.rayTracingPipelineTraceRaysIndirect2);
   RTA_DEVICE_FUNCTION(gpu, vkCmdTraceRaysIndirectKHR);
   RTA_DEVICE_FUNCTION(gpu, vkCmdTraceRaysIndirect2KHR);
   const struct setup s = set_up_plain(gpu);
   const VkTraceRaysIndirectCommand2KHR command = {s.generation.deviceAddress,
                                                   s.generation.size,
                                                   s.miss.deviceAddress,
                                                   s.miss.size,
                                                   s.miss.stride,
                                                   s.hit.deviceAddress,
                                                   s.hit.size,
                                                   s.hit.stride,
                                                   s.callable.deviceAddress,
                                                   s.callable.size,
                                                   s.callable.stride,
                                                   WIDTH,
                                                   HEIGHT,
                                                   DEPTH};

   for (unsigned form = 1; form <= 2; form++) {
      struct rta_mapped_buffer *arguments =
         rta_buffer_create(gpu, RTA_MEMORY_VRAM, sizeof(command));
      VkCommandBuffer cmd = begin(gpu, &s, plain);

      vkCmdUpdateBuffer(cmd, arguments->handle, 0, sizeof(command), &command);
      rta_cmd_barrier(cmd);
      if (form == 1) {
         vkCmdTraceRaysIndirectKHR(cmd, &s.generation, &s.miss, &s.hit, &s.callable,
                                   arguments->address +
                                      offsetof(VkTraceRaysIndirectCommand2KHR, width));
      } else {
         vkCmdTraceRaysIndirect2KHR(cmd, arguments->address);
      }
      check_plain(finish(gpu, &s, cmd));
   }
}

RTA_TEST(linked_pipeline_outlives_its_library)
{
   static const char *const extensions[] = {VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME, NULL};
   gpu = rta_test_open((struct rta_gpu_options){.device_extensions = extensions});

   const VkRayTracingPipelineInterfaceCreateInfoKHR interface = {
      VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_INTERFACE_CREATE_INFO_KHR, NULL, sizeof(struct result),
      8};
   struct recipe *recipe = make_recipe(gpu);
   VkRayTracingPipelineCreateInfoKHR info = recipe->info;
   VkPipeline library;

   info.flags = VK_PIPELINE_CREATE_LIBRARY_BIT_KHR;
   info.pLibraryInterface = &interface;
   info.groupCount -= CALLABLE;
   info.pGroups += CALLABLE;
   RTA_VK(gpu->CreateRayTracingPipelinesKHR(gpu->device, VK_NULL_HANDLE, VK_NULL_HANDLE, 1, &info,
                                            NULL, &library));

   /* The miss shader is the library's second stage, which comes after the pipeline's only one. */
   recipe->info.stageCount = 1;
   recipe->info.groupCount = CALLABLE;
   recipe->groups[MISS].generalShader = 2;
   recipe->info.pLibraryInterface = &interface;
   recipe->info.pLibraryInfo = &(VkPipelineLibraryCreateInfoKHR){
      VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, NULL, 1, &library};
   const struct setup s = set_up(gpu, create(gpu, &recipe->info));

   vkDestroyPipeline(gpu->device, library, NULL);
   check_plain(trace(gpu, &s, plain));
}

RTA_TEST(deferred_creation_compiles_on_the_joining_thread)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});

   const struct recipe *recipe = make_recipe(gpu);
   VkDeferredOperationKHR operation;
   VkPipeline pipeline;

   RTA_VK(gpu->CreateDeferredOperationKHR(gpu->device, NULL, &operation));
   assert_int_equal(gpu->CreateRayTracingPipelinesKHR(gpu->device, operation, VK_NULL_HANDLE, 1,
                                                      &recipe->info, NULL, &pipeline),
                    VK_OPERATION_DEFERRED_KHR);
   assert_int_equal(gpu->GetDeferredOperationResultKHR(gpu->device, operation), VK_NOT_READY);
   assert_int_equal(gpu->GetDeferredOperationMaxConcurrencyKHR(gpu->device, operation), 6);
   RTA_VK(gpu->DeferredOperationJoinKHR(gpu->device, operation));
   RTA_VK(gpu->GetDeferredOperationResultKHR(gpu->device, operation));
   gpu->DestroyDeferredOperationKHR(gpu->device, operation, NULL);
   RTA_OWN(gpu, PIPELINE, pipeline);

   const struct setup s = set_up(gpu, pipeline);
   check_plain(trace(gpu, &s, plain));
}

RTA_TEST(captured_handles_replay_on_another_device)
{
   RTA_REQUIRE(gpu->features.ray_pipeline.rayTracingPipelineShaderGroupHandleCaptureReplay);
   RTA_DEVICE_FUNCTION(gpu, vkGetRayTracingCaptureReplayShaderGroupHandlesKHR);
   const size_t size = gpu->properties.ray_pipeline.shaderGroupHandleCaptureReplaySize;
   uint8_t *captured = rta_gpu_alloc(gpu, GROUPS, size);
   struct recipe *recipe = make_recipe(gpu);

   recipe->info.flags = VK_PIPELINE_CREATE_RAY_TRACING_SHADER_GROUP_HANDLE_CAPTURE_REPLAY_BIT_KHR;
   const struct setup first = set_up(gpu, create(gpu, &recipe->info));
   RTA_VK(vkGetRayTracingCaptureReplayShaderGroupHandlesKHR(gpu->device, first.pipeline, 0, GROUPS,
                                                            GROUPS * size, captured));

   struct rta_gpu *other = rta_test_open((struct rta_gpu_options){0});
   struct recipe *again = make_recipe(other);
   again->info.flags = recipe->info.flags;
   for (size_t i = 0; i < GROUPS; i++)
      again->groups[i].pShaderGroupCaptureReplayHandle = captured + i * size;

   const struct setup second = set_up(other, create(other, &again->info));
   memcpy(record(&second, 0), record(&first, 0), (size_t)RECORDS * RECORD_SIZE);
   check_plain(trace(other, &second, plain));

   VkPipeline refused;
   again->groups[MISS].pShaderGroupCaptureReplayHandle = captured;
   assert_int_equal(other->CreateRayTracingPipelinesKHR(other->device, VK_NULL_HANDLE,
                                                        VK_NULL_HANDLE, 1, &again->info, NULL,
                                                        &refused),
                    VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS);
}

RTA_TEST(stack_size_covers_a_payload)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   RTA_DEVICE_FUNCTION(gpu, vkGetRayTracingShaderGroupStackSizeKHR);
   RTA_DEVICE_FUNCTION(gpu, vkCmdSetRayTracingPipelineStackSizeKHR);
   const VkDynamicState state = VK_DYNAMIC_STATE_RAY_TRACING_PIPELINE_STACK_SIZE_KHR;
   struct recipe *recipe = make_recipe(gpu);

   recipe->info.pDynamicState = &(VkPipelineDynamicStateCreateInfo){
      VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, NULL, 0, 1, &state};
   const struct setup s = set_up(gpu, create(gpu, &recipe->info));
   const VkDeviceSize size = vkGetRayTracingShaderGroupStackSizeKHR(
      gpu->device, s.pipeline, GENERATION, VK_SHADER_GROUP_SHADER_GENERAL_KHR);
   assert_true(size >= sizeof(struct result));

   VkCommandBuffer cmd = begin(gpu, &s, plain);
   vkCmdSetRayTracingPipelineStackSizeKHR(cmd, 4 * size);
   gpu->CmdTraceRaysKHR(cmd, &s.generation, &s.miss, &s.hit, &s.callable, WIDTH, HEIGHT, DEPTH);
   check_plain(finish(gpu, &s, cmd));
}

RTA_TEST(closest_hit_shader_fetches_positions)
{
   static const char *const extensions[] = {VK_KHR_RAY_TRACING_POSITION_FETCH_EXTENSION_NAME, NULL};
   VkPhysicalDeviceRayTracingPositionFetchFeaturesKHR feature = {
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_TRACING_POSITION_FETCH_FEATURES_KHR, NULL, VK_TRUE};

   RTA_REQUIRE(rta_gpu_has_extension(gpu, extensions[0]));
   gpu = rta_test_open_unvalidated(
      (struct rta_gpu_options){.device_extensions = extensions, .feature_chain = &feature});

   struct recipe *recipe = make_recipe(gpu);
   recipe->stages[3] =
      rta_shader_stage(gpu, VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, RTA_SPIRV(positions_rchit));
   struct setup s = set_up(gpu, create(gpu, &recipe->info));
   s.scene = make_scene(gpu, VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_DATA_ACCESS_KHR);
   const struct result *r = trace(gpu, &s, (struct push){.cull_mask = 3, .any_hit = IGNORE});

   assert_float_equal(r[1].u, 1, 0);
   assert_float_equal(r[1].v, 2, 0);
   assert_float_equal(r[1].t, 1, 0);
}

RTA_TEST(wrong_handles_and_endless_recursion_lose_the_device)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));

   for (unsigned fault = 0; fault < 3; fault++) {
      gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});
      const struct setup s = set_up_plain(gpu);
      VkCommandBuffer cmd =
         begin(gpu, &s, (struct push){.cull_mask = 0xff, .max_depth = fault ? 0 : ~0U});

      if (fault == 1)
         record(&s, FIRST_MISS)[0] ^= 1;
      if (fault == 2)
         memcpy(record(&s, FIRST_CALLABLE), record(&s, FIRST_HIT), RECORD_SIZE);
      gpu->CmdTraceRaysKHR(cmd, &s.generation, &s.miss, &s.hit, &s.callable, 4, 1, 1);
      rta_cmd_end(cmd);
      assert_int_equal(rta_cmd_execute(gpu, cmd), VK_ERROR_DEVICE_LOST);
   }
}
