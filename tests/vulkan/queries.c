/* SPDX-License-Identifier: MIT */

#include "reference_tracer.h"

#define UNTOUCHED 0xa5a5a5a5a5a5a5a5

struct result {
   uint64_t value, available;
};

static const VkQueryResultFlags with_availability =
   VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT;

RTA_TEST(timestamps_advance_within_the_hosts_interval)
{
   const struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_VRAM, 8 << 20);
   VkQueryPool pool = rta_query_pool_create(gpu, VK_QUERY_TYPE_TIMESTAMP, 2);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   uint64_t ticks[2];

   vkCmdResetQueryPool(cmd, pool, 0, 2);
   vkCmdWriteTimestamp(cmd, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, 0);
   vkCmdFillBuffer(cmd, buffer->handle, 0, VK_WHOLE_SIZE, 1);
   vkCmdWriteTimestamp(cmd, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 1);

   double start = rta_seconds();
   rta_cmd_submit(gpu, cmd);
   double elapsed = rta_seconds() - start;

   rta_query_pool_read(gpu, pool, 2, ticks);
   assert_true(ticks[1] > ticks[0]);
   assert_true((double)(ticks[1] - ticks[0]) *
                  gpu->properties.core.properties.limits.timestampPeriod <
               1.01e9 * elapsed);
}

RTA_TEST(calibrated_clock_is_the_one_that_timestamps_read)
{
   static const char *const extensions[] = {VK_EXT_CALIBRATED_TIMESTAMPS_EXTENSION_NAME, NULL};
   const VkCalibratedTimestampInfoEXT clock = {
      .sType = VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_EXT,
      .timeDomain = VK_TIME_DOMAIN_DEVICE_EXT,
   };
   uint64_t before, during, after, deviation;

   gpu = rta_test_open((struct rta_gpu_options){.device_extensions = extensions});
   RTA_DEVICE_FUNCTION(gpu, vkGetCalibratedTimestampsEXT);
   VkQueryPool pool = rta_query_pool_create(gpu, VK_QUERY_TYPE_TIMESTAMP, 1);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdResetQueryPool(cmd, pool, 0, 1);
   vkCmdWriteTimestamp(cmd, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
   RTA_VK(vkGetCalibratedTimestampsEXT(gpu->device, 1, &clock, &before, &deviation));
   rta_cmd_submit(gpu, cmd);
   RTA_VK(vkGetCalibratedTimestampsEXT(gpu->device, 1, &clock, &after, &deviation));

   rta_query_pool_read(gpu, pool, 1, &during);
   assert_in_range(during, before, after);
}

RTA_TEST(only_written_queries_are_available_until_they_are_reset)
{
   VkQueryPool pool = rta_query_pool_create(gpu, VK_QUERY_TYPE_TIMESTAMP, 2);
   struct result results[2] = {{UNTOUCHED, UNTOUCHED}, {UNTOUCHED, UNTOUCHED}};
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkResetQueryPool(gpu->device, pool, 0, 2);
   vkCmdWriteTimestamp(cmd, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 1);
   rta_cmd_submit(gpu, cmd);
   assert_int_equal(vkGetQueryPoolResults(gpu->device, pool, 0, 2, sizeof(results), results,
                                          sizeof(*results), with_availability),
                    VK_NOT_READY);
   assert_int_equal(results[0].value, UNTOUCHED);
   assert_int_equal(results[0].available, 0);
   assert_int_not_equal(results[1].value, UNTOUCHED);
   assert_int_not_equal(results[1].available, 0);

   cmd = rta_cmd_begin(gpu);
   vkCmdResetQueryPool(cmd, pool, 1, 1);
   rta_cmd_submit(gpu, cmd);
   assert_int_equal(vkGetQueryPoolResults(gpu->device, pool, 1, 1, sizeof(results), results,
                                          sizeof(*results), with_availability),
                    VK_NOT_READY);
   assert_int_equal(results[0].available, 0);
}

/* Bottom levels of different sizes, so that no result can stand for another. */
static void
build_three(struct rta_gpu *gpu, VkAccelerationStructureKHR handles[3], uint64_t sizes[3])
{
   for (uint32_t i = 0; i < 3; i++) {
      const struct rta_mesh mesh = rta_random_mesh(gpu, i, 1 + 200 * i, 0.1f);
      const struct rta_accel *accel = rta_mesh_accel(gpu, RTA_ON_CARD, 0, &mesh);

      handles[i] = accel->handle;
      sizes[i] = rta_accel_serialize(gpu, RTA_ON_CARD, accel).header->serialized_size;
   }
}

RTA_TEST(results_are_copied_on_the_device_in_either_width)
{
   struct copies {
      struct result wide[3];
      uint32_t narrow[3][3];
   } *copies;
   const struct rta_mapped_buffer *buffer =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, sizeof(*copies));
   VkQueryPool pool = rta_query_pool_create(gpu, RTA_SERIALIZED_SIZE, 5);
   VkAccelerationStructureKHR handles[3];
   uint64_t sizes[3];

   build_three(gpu, handles, sizes);
   copies = memset(buffer->map, 0xa5, sizeof(*copies));

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   vkCmdResetQueryPool(cmd, pool, 0, 5);
   gpu->CmdWriteAccelerationStructuresPropertiesKHR(cmd, 3, handles, RTA_SERIALIZED_SIZE, pool, 2);
   vkCmdCopyQueryPoolResults(cmd, pool, 2, 3, buffer->handle, 0, sizeof(struct result),
                             with_availability | VK_QUERY_RESULT_WAIT_BIT);
   vkCmdCopyQueryPoolResults(cmd, pool, 2, 3, buffer->handle, offsetof(struct copies, narrow),
                             sizeof(*copies->narrow), VK_QUERY_RESULT_WAIT_BIT);
   rta_cmd_submit(gpu, cmd);

   for (uint32_t i = 0; i < 3; i++) {
      assert_int_equal(copies->wide[i].value, sizes[i]);
      assert_int_not_equal(copies->wide[i].available, 0);
      assert_int_equal(copies->narrow[i][0], sizes[i]);
      rta_assert_words(&copies->narrow[i][1], 2, (uint32_t)UNTOUCHED);
   }
}

RTA_TEST(the_host_writes_properties_at_a_stride)
{
   RTA_REQUIRE(gpu->features.accel.accelerationStructureHostCommands);

   VkAccelerationStructureKHR handles[3];
   struct result results[3];
   uint64_t sizes[3];

   build_three(gpu, handles, sizes);
   memset(results, 0xa5, sizeof(results));
   RTA_VK(gpu->WriteAccelerationStructuresPropertiesKHR(
      gpu->device, 3, handles, RTA_SERIALIZED_SIZE, sizeof(results), results, sizeof(*results)));
   for (uint32_t i = 0; i < 3; i++) {
      assert_int_equal(results[i].value, sizes[i]);
      assert_int_equal(results[i].available, UNTOUCHED);
   }
}
