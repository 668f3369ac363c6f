/* SPDX-License-Identifier: MIT */

/* Mistakes that programs make with structures: each is forgiven, or fails with its cause. */

#include "deferred.h"
#include "queue_helpers.h"
#include "reference_tracer.h"

#define TRIANGLES 60

static struct rta_gpu *
open_device(const struct rta_gpu *shared)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(shared));
   return rta_test_open_unvalidated((struct rta_gpu_options){0});
}

static struct rta_mesh
indexed_mesh(struct rta_gpu *gpu)
{
   struct rta_mesh mesh = rta_random_mesh(gpu, 1, TRIANGLES, 0.3f);

   mesh.indices = rta_gpu_alloc(gpu, mesh.vertex_count, sizeof(*mesh.indices));
   for (uint32_t i = 0; i < mesh.vertex_count; i++)
      mesh.indices[i] = mesh.vertex_count - 1 - i;
   return mesh;
}

RTA_TEST(the_card_builds_a_mesh_whose_max_vertex_is_too_low)
{
   static const uint32_t too_low[] = {0, 0, TRIANGLES, 3 * TRIANGLES - 2};

   gpu = open_device(gpu);

   const struct rta_mesh mesh = indexed_mesh(gpu);
   struct rta_geometry geometry = rta_triangles(gpu, RTA_ON_CARD, &mesh);

   for (size_t i = 0; i < RTA_COUNT(too_low); i++) {
      geometry.vk.geometry.triangles.maxVertex = too_low[i];
      rta_expect_mesh(gpu, rta_accel_build(gpu, RTA_ON_CARD, 0, &geometry, 1), &mesh);
   }
   rta_assert_said_once("maxVertex is too low");
}

RTA_TEST(an_index_past_the_vertex_memory_still_loses_the_device)
{
   gpu = open_device(gpu);

   const struct rta_mesh mesh = indexed_mesh(gpu);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   mesh.indices[7] = UINT32_MAX;

   const struct rta_geometry geometry = rta_triangles(gpu, RTA_ON_CARD, &mesh);
   struct rta_build *build = rta_build_create(gpu, RTA_ON_CARD, 0, &geometry, 1);

   rta_build_destination(gpu, build);
   rta_cmd_build(gpu, cmd, build);
   rta_cmd_end(cmd);
   assert_int_equal(rta_cmd_execute(gpu, cmd), VK_ERROR_DEVICE_LOST);
   rta_assert_said_once("device lost: read of an unmapped address");
}

RTA_TEST_SIDES(fields_that_a_build_does_not_need_are_ignored)
{
   gpu = open_device(gpu);

   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, TRIANGLES, 0.3f);
   struct rta_geometry geometries[3] = {rta_triangles(gpu, side, &mesh)};

   /* A mesh without indices, a geometry that is all zero, and an empty one full of rubbish. */
   geometries[0].vk.geometry.triangles.maxVertex = 0;
   geometries[0].vk.geometry.triangles.indexData.deviceAddress = 1;
   memset(&geometries[2], 0xa5, sizeof(geometries[2]));
   geometries[2].range.primitiveCount = 0;
   rta_expect_mesh(gpu, rta_accel_build(gpu, side, 0, geometries, RTA_COUNT(geometries)), &mesh);
   assert_string_equal(rta_test_take_messages(), "");
}

RTA_TEST_SIDES(an_index_type_without_indices_means_none)
{
   gpu = open_device(gpu);

   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, TRIANGLES, 0.3f);
   struct rta_geometry geometry = rta_triangles(gpu, side, &mesh);

   geometry.vk.geometry.triangles.indexType = VK_INDEX_TYPE_UINT16;
   rta_expect_mesh(gpu, rta_accel_build(gpu, side, 0, &geometry, 1), &mesh);
   rta_assert_said_once("no indexData");
}

RTA_TEST_SIDES(a_structure_with_a_wrong_size_gets_the_rest_of_its_buffer)
{
   gpu = open_device(gpu);

   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, TRIANGLES, 0.3f);
   const struct rta_accel *built = rta_mesh_accel(gpu, side, 0, &mesh);
   const VkDeviceSize sizes[] = {0, VK_WHOLE_SIZE};

   for (size_t i = 0; i < RTA_COUNT(sizes); i++) {
      struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, built->size);
      const struct rta_accel *copy =
         rta_accel_create_in(gpu, buffer, 0, RTA_BOTTOM_LEVEL, sizes[i]);

      rta_accel_copy_to(gpu, side, built, copy, RTA_CLONE);
      rta_expect_mesh(gpu, copy, &mesh);
   }
   rta_assert_said_once("the rest of the buffer");
}

static VkResult
try_build(struct rta_gpu *gpu, const struct rta_build *build)
{
   if (build->side == RTA_ON_HOST)
      return rta_test_start_build(gpu, VK_NULL_HANDLE, build);

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   rta_cmd_build(gpu, cmd, build);
   return vkEndCommandBuffer(cmd);
}

static void
assert_refused(VkResult result, const char *cause)
{
   assert_int_equal(result, VK_ERROR_UNKNOWN);
   rta_assert_said_once(cause);
}

RTA_TEST_SIDES(a_geometry_with_no_plain_meaning_is_refused)
{
   static const char *const causes[] = {"vertexFormat", "indexType", "geometryType"};

   gpu = open_device(gpu);

   const struct rta_mesh mesh = indexed_mesh(gpu);
   const struct rta_geometry good = rta_triangles(gpu, side, &mesh);
   struct rta_geometry bad[] = {good, good, good};

   bad[0].vk.geometry.triangles.vertexFormat = VK_FORMAT_UNDEFINED;
   bad[1].vk.geometry.triangles.indexType = VK_INDEX_TYPE_UINT8_EXT;
   bad[2].vk.geometryType = VK_GEOMETRY_TYPE_AABBS_KHR;

   for (size_t i = 0; i < RTA_COUNT(bad); i++) {
      struct rta_build *build =
         rta_build_create(gpu, side, 0, (struct rta_geometry[]){good, bad[i]}, 2);

      rta_build_destination(gpu, build);
      assert_refused(try_build(gpu, build), causes[i]);
   }
}

enum use {
   COPY_TO,
   COPY_FROM,
   SERIALIZE,
   DESERIALIZE,
   QUERY,
   USES,
};

static VkResult
use_on_host(struct rta_gpu *gpu, enum use use, const struct rta_accel *bad,
            const struct rta_accel *good, struct rta_vk_blob blob)
{
   uint64_t size;

   switch (use) {
   case COPY_TO:
      return rta_test_start_copy(gpu, VK_NULL_HANDLE, good, bad);
   case COPY_FROM:
      return rta_test_start_copy(gpu, VK_NULL_HANDLE, bad, good);
   case SERIALIZE:
      return rta_test_start_serialize(gpu, VK_NULL_HANDLE, bad, blob);
   case DESERIALIZE:
      return rta_test_start_deserialize(gpu, VK_NULL_HANDLE, blob, bad);
   default:
      return gpu->WriteAccelerationStructuresPropertiesKHR(
         gpu->device, 1, &bad->handle, RTA_SERIALIZED_SIZE, sizeof(size), &size, sizeof(size));
   }
}

static VkResult
use_on_card(struct rta_gpu *gpu, enum use use, const struct rta_accel *bad,
            const struct rta_accel *good, struct rta_vk_blob blob)
{
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   if (use == COPY_TO)
      rta_cmd_accel_copy(gpu, cmd, good, bad, RTA_CLONE);
   else if (use == COPY_FROM)
      rta_cmd_accel_copy(gpu, cmd, bad, good, RTA_CLONE);
   else if (use == SERIALIZE)
      rta_cmd_serialize(gpu, cmd, bad, blob);
   else if (use == DESERIALIZE)
      rta_cmd_deserialize(gpu, cmd, blob, bad);
   else
      gpu->CmdWriteAccelerationStructuresPropertiesKHR(
         cmd, 1, &bad->handle, RTA_SERIALIZED_SIZE,
         rta_query_pool_create(gpu, RTA_SERIALIZED_SIZE, 1), 0);
   return vkEndCommandBuffer(cmd);
}

static struct rta_accel
accel_on(struct rta_gpu *gpu, VkBuffer buffer, VkDeviceSize size)
{
   const VkAccelerationStructureCreateInfoKHR info = {
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
      .buffer = buffer,
      .size = size,
      .type = RTA_BOTTOM_LEVEL,
   };
   struct rta_accel accel = {.type = info.type, .size = size};

   RTA_VK(gpu->CreateAccelerationStructureKHR(gpu->device, &info, NULL, &accel.handle));
   RTA_OWN(gpu, ACCELERATION_STRUCTURE_KHR, accel.handle);
   return accel;
}

RTA_TEST_SIDES(every_use_of_a_structure_without_memory_is_refused)
{
   static const char *const causes[] = {"with no buffer", "no memory is bound", "VK_NULL_HANDLE"};
   VkBuffer unbound;

   gpu = open_device(gpu);

   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, TRIANGLES, 0.3f);
   const struct rta_geometry geometry = rta_triangles(gpu, side, &mesh);
   struct rta_build *build = rta_build_create(gpu, side, RTA_ALLOW_UPDATE, &geometry, 1);
   const struct rta_accel *good = rta_accel_build(gpu, side, RTA_ALLOW_UPDATE, &geometry, 1);
   const struct rta_vk_blob blob = rta_accel_serialize(gpu, side, good);
   const VkBufferCreateInfo info = rta_buffer_info(gpu, good->size);

   RTA_VK(vkCreateBuffer(gpu->device, &info, NULL, &unbound));
   RTA_OWN(gpu, BUFFER, unbound);

   const struct rta_accel bad[] = {
      accel_on(gpu, VK_NULL_HANDLE, good->size), accel_on(gpu, unbound, good->size), {0}};

   for (size_t i = 0; i < RTA_COUNT(bad); i++) {
      for (enum use use = 0; use < USES; use++) {
         assert_refused(
            (side == RTA_ON_HOST ? use_on_host : use_on_card)(gpu, use, &bad[i], good, blob),
            causes[i]);
      }
      rta_build_aim(build, NULL, &bad[i]);
      assert_refused(try_build(gpu, build), causes[i]);
      rta_build_aim(build, &bad[i], good);
      assert_refused(try_build(gpu, build), causes[i]);
      assert_int_equal(rta_accel_address(gpu, bad[i].handle), 0);
      rta_assert_said_once(causes[i]);
   }
   rta_expect_mesh(gpu, good, &mesh);
}
