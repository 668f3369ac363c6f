/* SPDX-License-Identifier: MIT */

/* Every way of describing geometry to a build. */

#include "reference_tracer.h"

#define TRIANGLES 60

enum number {
   FLOAT32,
   FLOAT16,
   SNORM16,
};

struct vertex_format {
   VkFormat format;
   enum number number;
   uint32_t components;
};

/* Writes the nearest value that the format holds, and returns it. Only for 2^-7 <= |value| < 1. */
static float
encode(enum number number, float value, uint8_t *out)
{
   uint16_t bits;
   uint32_t wide;

   memcpy(&wide, &value, sizeof(wide));
   if (number == FLOAT32) {
      memcpy(out, &wide, sizeof(wide));
      return value;
   }
   if (number == SNORM16) {
      bits = (uint16_t)(int16_t)(value * 32767);
      value = (float)(int16_t)bits / 32767;
   } else {
      wide &= ~0x1fffU;
      bits = (wide >> 16 & 0x8000) | ((wide >> 23 & 0xff) - 112) << 10 | (wide >> 13 & 0x3ff);
      memcpy(&value, &wide, sizeof(value));
   }
   memcpy(out, &bits, sizeof(bits));
   return value;
}

/* Changes the mesh to what the format makes of it. */
static struct rta_geometry
encode_mesh(struct rta_gpu *gpu, enum rta_side side, struct rta_mesh *mesh,
            struct vertex_format format, size_t padding)
{
   size_t width = format.number == FLOAT32 ? 4 : 2, stride = width * (format.components + padding);
   const struct rta_mapped_buffer *buffer =
      rta_buffer_create(gpu, rta_heap_for(side), stride * mesh->vertex_count);
   struct rta_geometry geometry = rta_triangles(gpu, side, mesh);

   memset(buffer->map, 0x3c, buffer->size);
   for (uint32_t i = 0; i < mesh->vertex_count; i++) {
      float *values[] = {&mesh->vertices[i].x, &mesh->vertices[i].y, &mesh->vertices[i].z};
      uint8_t *out = (uint8_t *)buffer->map + i * stride;

      for (uint32_t j = 0; j < 3; j++) {
         float value = fabsf(*values[j]) < 0x1p-7f ? 0x1p-7f : *values[j];

         *values[j] = j < format.components ? encode(format.number, value, out + j * width) : 0;
      }
   }
   geometry.vk.geometry.triangles.vertexFormat = format.format;
   geometry.vk.geometry.triangles.vertexData = rta_input(side, buffer, 0);
   geometry.vk.geometry.triangles.vertexStride = stride;
   return geometry;
}

RTA_TEST_SIDES(every_required_vertex_format_builds_packed_or_padded)
{
   static const struct vertex_format formats[] = {
      {VK_FORMAT_R32G32_SFLOAT, FLOAT32, 2}, {VK_FORMAT_R32G32B32_SFLOAT, FLOAT32, 3},
      {VK_FORMAT_R16G16_SFLOAT, FLOAT16, 2}, {VK_FORMAT_R16G16B16A16_SFLOAT, FLOAT16, 4},
      {VK_FORMAT_R16G16_SNORM, SNORM16, 2},  {VK_FORMAT_R16G16B16A16_SNORM, SNORM16, 4},
   };

   for (uint32_t i = 0; i < 2 * RTA_COUNT(formats); i++) {
      struct rta_mesh mesh = rta_random_mesh(gpu, i, TRIANGLES, 0.2f);
      const struct rta_geometry geometry = encode_mesh(gpu, side, &mesh, formats[i / 2], i % 2);
      VkFormatProperties properties;

      vkGetPhysicalDeviceFormatProperties(gpu->physical, formats[i / 2].format, &properties);
      assert_true(properties.bufferFeatures &
                  VK_FORMAT_FEATURE_ACCELERATION_STRUCTURE_VERTEX_BUFFER_BIT_KHR);
      rta_expect_mesh(gpu, rta_accel_build(gpu, side, 0, &geometry, 1), &mesh);
   }
}

RTA_TEST_SIDES(indices_of_either_width_honour_the_offset_and_first_vertex)
{
   const uint32_t skipped = 5, first_vertex = 7;
   const struct rta_mesh pool = rta_random_mesh(gpu, 1, 30, 0.5f);
   uint32_t wide[3 * TRIANGLES + 5];
   uint16_t narrow[RTA_COUNT(wide)];
   const struct rta_mesh expected = {pool.vertices + first_vertex, wide + skipped,
                                     pool.vertex_count - first_vertex, TRIANGLES};

   /* Neighbours share two vertices, as in a strip. */
   for (uint32_t i = 0; i < RTA_COUNT(wide); i++)
      wide[i] = narrow[i] = (i + 1) / 3 + (i + 1) % 3;

   for (uint32_t width = 2; width <= 4; width += 2) {
      const struct rta_mapped_buffer *indices = rta_buffer_upload(
         gpu, rta_heap_for(side), width == 2 ? (void *)narrow : wide, width * RTA_COUNT(wide));
      struct rta_geometry geometry = rta_triangles(gpu, side, &pool);

      geometry.vk.geometry.triangles.indexType =
         width == 2 ? VK_INDEX_TYPE_UINT16 : VK_INDEX_TYPE_UINT32;
      geometry.vk.geometry.triangles.indexData = rta_input(side, indices, 0);
      geometry.range =
         (VkAccelerationStructureBuildRangeInfoKHR){TRIANGLES, skipped * width, first_vertex};
      rta_expect_mesh(gpu, rta_accel_build(gpu, side, 0, &geometry, 1), &expected);
   }
}

RTA_TEST_SIDES(unindexed_vertices_honour_the_offset_and_first_vertex)
{
   const struct rta_mesh pool = rta_random_mesh(gpu, 1, TRIANGLES, 0.2f);
   const struct rta_mesh expected = {pool.vertices + 6, NULL, 90, 30};
   struct rta_geometry geometry = rta_triangles(gpu, side, &pool);

   geometry.range = (VkAccelerationStructureBuildRangeInfoKHR){30, 2 * sizeof(struct rta_vec3), 4};
   rta_expect_mesh(gpu, rta_accel_build(gpu, side, 0, &geometry, 1), &expected);
}

RTA_TEST_SIDES(many_geometries_keep_their_numbers_transforms_and_opacity)
{
   enum {
      COUNT = 40
   };
   const struct rta_mapped_buffer *buffer =
      rta_buffer_create(gpu, rta_heap_for(side), COUNT * sizeof(VkTransformMatrixKHR));
   VkTransformMatrixKHR *transforms = buffer->map;
   struct rta_reference *world = rta_reference_create(gpu);
   struct rta_geometry geometries[COUNT];

   for (uint32_t i = 0; i < COUNT; i++) {
      const struct rta_mesh mesh = rta_random_mesh(gpu, i, i % 5, 0.3f);
      struct rta_reference_place place = {.geometry = i, .transparent = i % 3 == 1};

      geometries[i] = rta_triangles(gpu, side, &mesh);
      if (place.transparent)
         geometries[i].vk.flags = i % 2 ? 0 : VK_GEOMETRY_NO_DUPLICATE_ANY_HIT_INVOCATION_BIT_KHR;
      if (i % 2) {
         transforms[i] = rta_transform(1.5f, i, (struct rta_vec3){(float)i / 10, 1, -1});
         place.transform = &transforms[i];
         geometries[i].vk.geometry.triangles.transformData = rta_input(side, buffer, 0);
         geometries[i].range.transformOffset = i * sizeof(*transforms);
      }
      rta_reference_add_mesh(world, &mesh, place);
   }
   rta_reference_check(world,
                       rta_accel_wrap(gpu, side, rta_accel_build(gpu, side, 0, geometries, COUNT)));
}

RTA_TEST_SIDES(boxes_honour_stride_and_offset_and_skip_inactive_ones)
{
   enum {
      COUNT = 30
   };
   struct rta_bounds boxes[COUNT], spread[2 * COUNT + 1];
   uint64_t seed = 1;

   /* Between the boxes lies one that would hide everything. */
   for (uint32_t i = 0; i < RTA_COUNT(spread); i++)
      spread[i] = RTA_UNIT_BOUNDS;
   for (uint32_t i = 0; i < COUNT; i++) {
      boxes[i] = rta_random_box(&seed, 0.2f);
      if (i % 7 == 3)
         boxes[i].min.x = NAN;
      spread[2 * i + 1] = boxes[i];
   }

   struct rta_geometry geometry = rta_boxes(gpu, side, spread, RTA_COUNT(spread));
   struct rta_reference *world = rta_reference_create(gpu);

   geometry.vk.geometry.aabbs.stride = 2 * sizeof(*boxes);
   geometry.range = (VkAccelerationStructureBuildRangeInfoKHR){COUNT, sizeof(*boxes)};
   rta_reference_add_boxes(world, rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, boxes, sizeof(boxes)),
                           COUNT, (struct rta_reference_place){0});
   rta_reference_check(world,
                       rta_accel_wrap(gpu, side, rta_accel_build(gpu, side, 0, &geometry, 1)));
}

RTA_TEST_SIDES(instances_come_as_an_array_or_as_pointers_from_an_offset)
{
   enum {
      COUNT = 12,
      SKIPPED = 2
   };
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 10, 0.4f);
   const struct rta_accel *bottom = rta_mesh_accel(gpu, side, 0, &mesh);
   VkAccelerationStructureInstanceKHR instances[COUNT];
   VkDeviceOrHostAddressConstKHR pointers[COUNT];

   for (uint32_t i = 0; i < COUNT; i++) {
      instances[i] = rta_instance(side, bottom, rta_transform(1, i, (struct rta_vec3){(float)i}));
      instances[i].instanceCustomIndex = 0xffffff - i;
   }

   const struct rta_mapped_buffer *array =
      rta_buffer_upload(gpu, rta_heap_for(side), instances, sizeof(instances));
   for (uint32_t i = 0; i < COUNT; i++)
      pointers[i] = rta_input(side, array, (COUNT - 1 - i) * sizeof(*instances));

   for (uint32_t indirect = 0; indirect < 2; indirect++) {
      struct rta_geometry geometry = rta_instances(gpu, side, instances, COUNT);
      struct rta_reference *world = rta_reference_create(gpu);

      geometry.range.primitiveCount = COUNT - SKIPPED;
      geometry.range.primitiveOffset =
         SKIPPED * (indirect ? sizeof(*pointers) : sizeof(*instances));
      if (indirect) {
         geometry.vk.geometry.instances.arrayOfPointers = VK_TRUE;
         geometry.vk.geometry.instances.data = rta_input(
            side, rta_buffer_upload(gpu, rta_heap_for(side), pointers, sizeof(pointers)), 0);
      }
      for (uint32_t i = 0; i < COUNT - SKIPPED; i++) {
         uint32_t source = indirect ? COUNT - 1 - SKIPPED - i : SKIPPED + i;

         rta_reference_add_mesh(
            world, &mesh,
            (struct rta_reference_place){&instances[source].transform, i, 0xffffff - source});
      }
      rta_reference_check(world, rta_accel_build(gpu, side, 0, &geometry, 1));
   }
}

RTA_TEST_SIDES(a_nan_makes_a_triangle_invisible_through_copies_and_updates)
{
   const struct rta_mesh whole = rta_random_mesh(gpu, 1, TRIANGLES, 0.3f);
   struct rta_mesh mesh = rta_random_mesh(gpu, 1, TRIANGLES, 0.3f);
   struct rta_reference *world = rta_reference_create(gpu);

   /* Every other triangle, and each corner in turn. */
   for (uint32_t i = 0; i < TRIANGLES; i += 2)
      mesh.vertices[3 * i + i % 3].x = NAN;
   rta_reference_add_mesh(world, &mesh, (struct rta_reference_place){0});
   rta_reference_add_ghost(world, &whole);

   const struct rta_geometry geometry = rta_triangles(gpu, side, &mesh);
   struct rta_build *build = rta_build_create(gpu, side, RTA_ALLOW_UPDATE, &geometry, 1);
   const struct rta_accel *built = rta_build_destination(gpu, build);

   rta_build_run(gpu, build);
   rta_reference_check(world, rta_accel_wrap(gpu, side, built));

   rta_build_aim(build, built, built);
   rta_build_run(gpu, build);

   const struct rta_accel *restored =
      rta_accel_deserialize(gpu, side, rta_accel_serialize(gpu, side, built), RTA_BOTTOM_LEVEL);
   rta_reference_check(world, rta_accel_wrap(gpu, side, restored));
}

/* A builder that needs a split to make progress would take hours here, and meet the time limit. */
RTA_TEST_SIDES(a_million_identical_triangles_build_and_are_hit)
{
   /* In the guest, the host's share of the work is on an emulated processor. */
   const uint32_t count = rta_test_on_pcie(gpu) && side == RTA_ON_HOST ? 50000 : 1000000;
   struct rta_vec3 corners[] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};
   const struct rta_mesh mesh = {corners, rta_gpu_alloc(gpu, count, 3 * sizeof(uint32_t)), 3,
                                 count};
   const struct rta_test_ray rays[] = {
      {{0.25f, 0.25f, 2}, 0, {0, 0, -1}, 10},
      {{1.5f, 0.25f, 2}, 0, {0, 0, -1}, 10},
   };

   for (uint32_t i = 0; i < 3 * count; i++)
      mesh.indices[i] = i % 3;

   const struct rta_accel *bottom = rta_mesh_accel(gpu, side, RTA_PREFER_FAST_TRACE, &mesh);
   const struct rta_test_hit *hits = rta_trace(gpu, rta_accel_wrap(gpu, side, bottom), rays, 2);
   assert_in_range(hits[0].primitive, 0, count - 1);
   assert_float_equal(hits[0].t, 2, 1e-6);
   assert_int_equal(hits[1].primitive, RTA_MISS);
}
