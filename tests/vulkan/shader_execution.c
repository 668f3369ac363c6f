/* SPDX-License-Identifier: MIT */

/* Control flow, workgroups, subgroups and memory in compute shaders. */

#include "harness.h"

#include "addressing.comp.h"
#include "bounded.comp.h"
#include "clock.comp.h"
#include "invocation_ids.comp.h"
#include "overlap.comp.h"
#include "oversized.comp.h"
#include "query_array.comp.h"
#include "random_programs.comp.h"
#include "subgroup.comp.h"
#include "variable_pointers.spvasm.h"
#include "workgroup.comp.h"

#define FUNCTION static
#define uint     uint32_t
#include "random_programs.inc"
#undef uint

static struct rta_mapped_buffer *
zeroed(struct rta_gpu *gpu, size_t size)
{
   struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, size);

   memset(buffer->map, 0, size);
   return buffer;
}

static void
launch(struct rta_gpu *gpu, const struct rta_pipeline *pipeline,
       const struct rta_mapped_buffer *results, uint32_t x, uint32_t y, uint32_t z)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   rta_cmd_launch(gpu, cmd, pipeline, &(struct rta_bindings){.buffers = {results}}, x, y, z);
   rta_cmd_submit(gpu, cmd);
}

RTA_TEST(random_control_flow_gives_what_c_gives)
{
   const uint32_t groups = 16, count = groups * 64;
   struct rta_mapped_buffer *results = zeroed(gpu, sizeof(uint32_t) * PROGRAMS * count);
   const uint32_t *got = results->map;

   launch(gpu, rta_compute_pipeline(gpu, RTA_SPIRV(random_programs_comp)), results, groups,
          PROGRAMS, 1);
   for (uint32_t which = 0; which < PROGRAMS; which++) {
      for (uint32_t i = 0; i < count; i++) {
         if (*got++ != program(which, i * 2654435761U >> 8, i / 64))
            fail_msg("program %u is wrong in invocation %u", which, i);
      }
   }
}

/* Small workgroups share a wave, and large ones leave their last wave part full. */
RTA_TEST(every_invocation_runs_once_with_its_own_ids)
{
   static const uint32_t sizes[][3] = {{1, 1, 1}, {3, 2, 1}, {4, 4, 2},
                                       {5, 3, 3}, {7, 5, 3}, {16, 8, 8}};
   const VkSpecializationMapEntry entries[] = {{0, 0, 4}, {1, 4, 4}, {2, 8, 4}};

   for (size_t s = 0; s < sizeof(sizes) / sizeof(sizes[0]); s++) {
      const uint32_t *size = sizes[s];
      const VkSpecializationInfo constants = {3, entries, sizeof(sizes[s]), size};
      const uint32_t width = 67 * size[0], height = 3 * size[1],
                     count = width * height * 2 * size[2];
      struct rta_mapped_buffer *results = zeroed(gpu, sizeof(uint32_t[2]) * (count + 64));
      const uint32_t(*got)[2] = results->map;

      launch(
         gpu,
         rta_compute_pipeline_with(gpu, RTA_SPIRV(invocation_ids_comp), VK_NULL_HANDLE, &constants),
         results, 67, 3, 2);
      for (uint32_t i = 0; i < count; i++) {
         const uint32_t x = i % width, y = i / width % height, z = i / width / height;

         assert_int_equal(got[i][0],
                          (z % size[2] * size[1] + y % size[1]) * size[0] + x % size[0] + 1);
         assert_int_equal(got[i][1], x / size[0] | y / size[1] << 8 | z / size[2] << 16);
      }
      rta_assert_words(got + count, 128, 0);
   }
}

RTA_TEST(barriers_shared_memory_and_atomics_order_a_workgroup)
{
   const uint32_t size = 200, groups = 40, count = size * groups;
   struct totals {
      uint64_t sum;
      int64_t least;
      uint32_t count, winners, lock;
   };
   struct rta_mapped_buffer *results = zeroed(gpu, sizeof(uint32_t[4]) * count);
   struct rta_mapped_buffer *shared = zeroed(gpu, sizeof(struct totals));
   const uint32_t(*got)[4] = results->map;
   const struct totals *totals = shared->map;

   rta_compute_run(gpu, RTA_SPIRV(workgroup_comp),
                   &(struct rta_bindings){.buffers = {results, shared}}, groups);
   for (uint32_t i = 0, sum = 0; i < count; i++) {
      sum = i % size ? sum + i : i;
      assert_int_equal(got[i][0], sum);
      assert_int_equal(got[i][1], size - 1 - i % size);
      assert_int_equal(got[i][2], size);
      assert_int_equal(got[i][3], size * 3);
   }
   assert_int_equal(totals->sum, (uint64_t)UINT32_MAX * count);
   assert_int_equal(totals->least, -((int64_t)(count - 1) << 32));
   assert_int_equal(totals->count, count);
   assert_int_equal(totals->winners, 1);
}

RTA_TEST(barrier_orders_the_stores_of_a_single_wave)
{
   struct rta_mapped_buffer *results = zeroed(gpu, sizeof(uint32_t[64]));

   rta_compute_run(gpu, RTA_SPIRV(overlap_comp), &(struct rta_bindings){.buffers = {results}}, 1);
   for (uint32_t i = 0; i < 64; i++)
      assert_int_equal(((const uint32_t *)results->map)[i], i < 3 ? i : 3);
}

static uint32_t
sum(uint32_t first, uint32_t end)
{
   uint32_t total = 0;

   for (uint32_t lane = first; lane < end; lane++)
      total += lane % 3 ? lane * lane + 1 : 0;
   return total;
}

static void
check_lane(const char *what, uint32_t lane, uint32_t got, uint32_t wanted)
{
   if (got != wanted)
      fail_msg("%s is %u in lane %u, not %u", what, got, lane, wanted);
}

RTA_TEST(subgroup_operations_see_only_active_lanes)
{
   RTA_REQUIRE(gpu->properties.vk11.subgroupSize == 64);
   struct rta_mapped_buffer *results = zeroed(gpu, sizeof(uint32_t[128][64]));

   rta_compute_run(gpu, RTA_SPIRV(subgroup_comp), &(struct rta_bindings){.buffers = {results}}, 1);
   for (size_t i = 0; i < 128; i++) {
      const uint32_t *got = (const uint32_t *)results->map + i * 64;
      const uint32_t lane = i % 64;

      if (lane % 3 == 0) {
         rta_assert_words(got, 64, 0);
         continue;
      }
#define CASE(glsl, c_code) check_lane(#glsl, lane, *got++, (uint32_t)(c_code));
#include "shaders/subgroup.inc"
   }
}

RTA_TEST(pointers_and_narrow_members_reach_the_right_bytes)
{
   static const uint32_t primes[] = {2, 3, 5, 7, 11, 13, 17, 19};
   struct item {
      float position[3];
      uint16_t narrow;
      uint8_t bytes[2];
      uint32_t quad[4];
      uint64_t wide;
   };
   const uint32_t count = 13 * 11 + 12;
   const size_t size = count * sizeof(struct item);
   struct rta_mapped_buffer *sources[] = {zeroed(gpu, size),
                                          rta_buffer_create(gpu, RTA_MEMORY_VRAM, size)};
   struct rta_mapped_buffer *results = zeroed(gpu, size + sizeof(struct item));
   const struct {
      uint64_t sources[2];
      uint32_t count;
      uint16_t salts[2];
   } push = {{sources[0]->address, sources[1]->address}, count, {1, 500}};

   for (size_t i = 0; i < 2 * size; i++)
      ((uint8_t *)sources[i / size]->map)[i % size] = i * 7 % 113;
   rta_compute_run(
      gpu, RTA_SPIRV(addressing_comp),
      &(struct rta_bindings){.buffers = {results}, .push = &push, .push_size = sizeof(push)}, 3);

   for (uint32_t i = 0; i < count; i++) {
      struct item wanted = ((const struct item *)sources[i < 64 ? 0 : i & 1]->map)[count - 1 - i];

      wanted.bytes[0] += (12 - i % 12) % 12;
      wanted.narrow += 500;
      wanted.quad[3] += primes[i % 8];
      assert_memory_equal((const struct item *)results->map + i, &wanted, sizeof(wanted));
   }
   rta_assert_words((const struct item *)results->map + count, sizeof(struct item) / 4, 0);
}

static void
enable_robustness(struct rta_features *features)
{
   features->core.features.robustBufferAccess = VK_TRUE;
}

/* Each buffer ends in the middle of a vector, in the middle of a wave. */
RTA_TEST(robust_access_stops_at_the_end_of_a_buffer)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = rta_test_open((struct rta_gpu_options){.adjust_features = enable_robustness});

   const uint32_t readable = 70 * 4 + 2, writable = 130 * 4 + 3, words = 192 * 4, far = 0x0fffffff;
   struct rta_mapped_buffer source = *zeroed(gpu, words * sizeof(uint32_t));
   struct rta_mapped_buffer results = *zeroed(gpu, words * sizeof(uint32_t));
   const struct rta_bindings bindings = {
      {&results, &source}, .push = &far, .push_size = sizeof(far)};

   for (uint32_t i = 0; i < words; i++)
      ((uint32_t *)source.map)[i] = i;
   source.size = readable * sizeof(uint32_t);
   results.size = writable * sizeof(uint32_t);
   rta_compute_run(gpu, RTA_SPIRV(bounded_comp), &bindings, 3);

   for (uint32_t i = 0; i < words; i++) {
      const uint32_t first = i / 4 * 4 < readable ? i / 4 * 4 : 0;
      const uint32_t sum = (i < readable ? i : 0) + first % 256 + first + (i % 4 == 0);

      assert_int_equal(((const uint32_t *)results.map)[i], i < writable ? sum : 0);
   }
}

RTA_TEST(lanes_index_an_array_of_ray_queries_apart)
{
   struct rta_vec3 corners[] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};
   const struct rta_geometry triangle =
      rta_triangles(gpu, RTA_ON_CARD, &(struct rta_mesh){corners, NULL, 3, 1});
   struct rta_mapped_buffer *results = zeroed(gpu, sizeof(float[64][2]));
   const struct rta_bindings bindings = {
      .buffers = {results},
      .scene = rta_accel_wrap(gpu, RTA_ON_CARD, rta_accel_build(gpu, RTA_ON_CARD, 0, &triangle, 1)),
   };
   const float(*t)[2] = results->map;

   rta_compute_run(gpu, RTA_SPIRV(query_array_comp), &bindings, 1);
   for (unsigned i = 0; i < 64; i++) {
      assert_float_equal(t[i][0], 1.0f + (float)i, 1e-4f);
      assert_float_equal(t[i][1], 2.0f + (float)i, 1e-4f);
   }
}

static void
check_refusal(struct rta_spirv code, const char *cause)
{
   struct rta_gpu *gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});
   const VkComputePipelineCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = rta_shader_stage(gpu, VK_SHADER_STAGE_COMPUTE_BIT, code),
      .layout = rta_pipeline_layout(gpu),
   };
   VkPipeline pipeline;

   assert_int_equal(
      vkCreateComputePipelines(gpu->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline),
      VK_ERROR_UNKNOWN);
   assert_null(pipeline);
   assert_non_null(strstr(rta_test_take_messages(), cause));
}

RTA_TEST(what_the_card_lacks_is_refused_by_name)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   check_refusal(RTA_SPIRV(oversized_comp), "160000 bytes of private variables");
}

/* The harness does not enable VK_KHR_shader_clock, which the validation layer would object to. */
RTA_TEST(shader_clock_advances_from_one_submission_to_the_next)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   struct rta_gpu *own = rta_test_open_unvalidated((struct rta_gpu_options){0});
   uint64_t ticks[2];

   for (unsigned i = 0; i < 2; i++) {
      const struct rta_mapped_buffer *result = zeroed(own, sizeof(ticks[i]));

      rta_compute_run(own, RTA_SPIRV(clock_comp), &(struct rta_bindings){.buffers = {result}}, 1);
      memcpy(&ticks[i], result->map, sizeof(ticks[i]));
   }
   assert_true(ticks[1] > ticks[0]);
}

RTA_TEST(lanes_choose_between_pointers_under_the_memory_model)
{
   const struct rta_mapped_buffer *even = zeroed(gpu, sizeof(uint32_t[128]));
   const struct rta_mapped_buffer *odd = zeroed(gpu, sizeof(uint32_t[128]));
   uint32_t *words[2] = {even->map, odd->map};

   for (uint32_t i = 0; i < 64; i++) {
      words[0][i] = 1000 + i;
      words[1][i] = 2000 + i;
   }

   rta_compute_run(gpu, RTA_SPIRV(variable_pointers_spvasm),
                   &(struct rta_bindings){.buffers = {even, odd}}, 1);
   for (uint32_t i = 0; i < 64; i++) {
      assert_int_equal(words[i % 2][64 + i], (i % 2 ? 1000 : 2000) + (i ^ 1));
      assert_int_equal(words[1 - i % 2][64 + i], 0);
   }
}
