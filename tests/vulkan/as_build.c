/* SPDX-License-Identifier: MIT */

/* The build commands: flags, batches, updates and indirect builds. */

#include "reference_tracer.h"

#include "instances.comp.h"

#define TRIANGLES 100

RTA_TEST(limits_are_at_least_the_required_ones)
{
   const VkPhysicalDeviceAccelerationStructurePropertiesKHR *limits = &gpu->properties.accel;

   assert_true(limits->maxGeometryCount >= (1U << 24) - 1);
   assert_true(limits->maxInstanceCount >= (1U << 24) - 1);
   assert_true(limits->maxPrimitiveCount >= (1U << 29) - 1);
   assert_true(limits->maxPerStageDescriptorAccelerationStructures >= 16);
   assert_true(limits->maxPerStageDescriptorUpdateAfterBindAccelerationStructures >= 500000);
   assert_true(limits->maxDescriptorSetAccelerationStructures >= 16);
   assert_true(limits->maxDescriptorSetUpdateAfterBindAccelerationStructures >= 500000);
   assert_in_range(limits->minAccelerationStructureScratchOffsetAlignment, 1, 256);
}

/* A size for some number of primitives must do for any fewer, up to the limit. */
RTA_TEST(sizes_never_shrink_as_the_primitive_count_grows)
{
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 1, 0.1f);
   const struct rta_geometry geometry = rta_triangles(gpu, RTA_ON_CARD, &mesh);
   struct rta_build *build = rta_build_create(gpu, RTA_ON_CARD, RTA_ALLOW_UPDATE, &geometry, 1);
   VkAccelerationStructureBuildSizesInfoKHR last = {0}, *sizes = &build->sizes;

   for (uint32_t count = 0; count < 1U << 29; count += 1 + count / 4) {
      gpu->GetAccelerationStructureBuildSizesKHR(
         gpu->device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_HOST_OR_DEVICE_KHR, &build->info, &count,
         sizes);
      assert_true(sizes->accelerationStructureSize > count);
      assert_true(sizes->accelerationStructureSize >= last.accelerationStructureSize);
      assert_true(sizes->buildScratchSize >= last.buildScratchSize);
      assert_true(sizes->updateScratchSize >= last.updateScratchSize);
      last = *sizes;
   }
}

RTA_TEST_SIDES(every_combination_of_flags_gives_the_same_hits)
{
   const VkBuildAccelerationStructureFlagsKHR exclusive =
      RTA_PREFER_FAST_BUILD | RTA_PREFER_FAST_TRACE;
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 40, 0.2f);

   /* The extension's five flags are the lowest bits. */
   for (VkBuildAccelerationStructureFlagsKHR flags = 0; flags < 32; flags++) {
      if ((flags & exclusive) != exclusive)
         rta_expect_mesh(gpu, rta_mesh_accel(gpu, side, flags, &mesh), &mesh);
   }
}

RTA_TEST_SIDES(one_call_builds_many_structures_from_either_form_of_list)
{
   enum {
      COUNT = 6
   };
   VkAccelerationStructureBuildGeometryInfoKHR infos[COUNT];
   const VkAccelerationStructureBuildRangeInfoKHR *ranges[COUNT];
   const VkAccelerationStructureGeometryKHR *pointers[COUNT];
   const struct rta_accel *accels[COUNT];
   struct rta_mesh meshes[COUNT];

   for (uint32_t i = 0; i < COUNT; i++) {
      meshes[i] = rta_random_mesh(gpu, i, 17 * i, 0.2f);

      const struct rta_geometry geometry = rta_triangles(gpu, side, &meshes[i]);
      struct rta_build *build = rta_build_create(gpu, side, 0, &geometry, 1);

      accels[i] = rta_build_destination(gpu, build);
      infos[i] = build->info;
      ranges[i] = build->ranges;
      if (i % 2) {
         pointers[i] = infos[i].pGeometries;
         infos[i].pGeometries = NULL;
         infos[i].ppGeometries = &pointers[i];
      }
   }
   if (side == RTA_ON_HOST) {
      RTA_VK(
         gpu->BuildAccelerationStructuresKHR(gpu->device, VK_NULL_HANDLE, COUNT, infos, ranges));
   } else {
      VkCommandBuffer cmd = rta_cmd_begin(gpu);

      gpu->CmdBuildAccelerationStructuresKHR(cmd, COUNT, infos, ranges);
      rta_cmd_submit(gpu, cmd);
   }
   for (uint32_t i = 0; i < COUNT; i++)
      rta_expect_mesh(gpu, accels[i], &meshes[i]);
}

/* A bottom level that can be updated to any other mesh of its size. */
struct updatable {
   struct rta_geometry geometry;
   struct rta_build *build;
   struct rta_accel *accel;
};

static struct updatable
build_updatable(struct rta_gpu *gpu, enum rta_side side, const struct rta_mesh *mesh)
{
   struct updatable it = {.geometry = rta_triangles(gpu, side, mesh)};

   it.build = rta_build_create(gpu, side, RTA_ALLOW_UPDATE | RTA_ALLOW_COMPACTION, &it.geometry, 1);
   it.accel = rta_build_destination(gpu, it.build);
   rta_build_run(gpu, it.build);
   return it;
}

static void
update(struct rta_gpu *gpu, const struct updatable *it, const struct rta_accel *src,
       const struct rta_accel *dst, const struct rta_mesh *mesh)
{
   memcpy(it->geometry.data, mesh->vertices, mesh->vertex_count * sizeof(*mesh->vertices));
   rta_build_aim(it->build, src, dst);
   rta_build_run(gpu, it->build);
}

RTA_TEST_SIDES(an_update_works_in_place_and_out_of_place)
{
   const struct rta_mesh first = rta_random_mesh(gpu, 1, TRIANGLES, 0.1f);
   const struct rta_mesh second = rta_random_mesh(gpu, 2, TRIANGLES, 0.3f);
   const struct rta_mesh third = rta_random_mesh(gpu, 3, TRIANGLES, 0.2f);
   const struct updatable it = build_updatable(gpu, side, &first);
   const struct rta_accel *other =
      rta_accel_create(gpu, rta_heap_for(side), RTA_BOTTOM_LEVEL, it.accel->size);

   update(gpu, &it, it.accel, it.accel, &second);
   update(gpu, &it, it.accel, other, &third);
   rta_expect_mesh(gpu, it.accel, &second);
   rta_expect_mesh(gpu, other, &third);
}

RTA_TEST_SIDES(degenerate_triangles_come_alive_in_an_update)
{
   const struct rta_mesh alive = rta_random_mesh(gpu, 1, TRIANGLES, 0.2f);
   const struct rta_mesh flat = rta_random_mesh(gpu, 2, TRIANGLES, 0.2f);
   struct rta_reference *world = rta_reference_create(gpu);

   /* Lines, and points that all coincide: a builder must not merge such vertices for good. */
   for (uint32_t i = 0; i < flat.vertex_count; i++)
      flat.vertices[i] = i / 3 % 2 ? flat.vertices[i % 3 == 2 ? i - 1 : i] : (struct rta_vec3){0};

   const struct updatable it = build_updatable(gpu, side, &flat);
   rta_reference_add_ghost(world, &flat);
   rta_reference_check(world, rta_accel_wrap(gpu, side, it.accel));
   update(gpu, &it, it.accel, it.accel, &alive);
   rta_expect_mesh(gpu, it.accel, &alive);
}

RTA_TEST_SIDES(a_compacted_and_restored_structure_can_still_be_updated)
{
   gpu = rta_open_for_reusing_copies();

   const struct rta_mesh before = rta_random_mesh(gpu, 1, TRIANGLES, 0.1f);
   const struct rta_mesh after = rta_random_mesh(gpu, 2, TRIANGLES, 0.3f);
   const struct updatable it = build_updatable(gpu, side, &before);
   const struct rta_vk_blob blob =
      rta_accel_serialize(gpu, side, rta_accel_copy(gpu, side, it.accel, RTA_COMPACT));
   const struct rta_accel *restored = rta_accel_deserialize(gpu, side, blob, RTA_BOTTOM_LEVEL);
   const struct rta_accel *roomy =
      rta_accel_create(gpu, rta_heap_for(side), RTA_BOTTOM_LEVEL, it.accel->size);

   assert_true(restored->size < it.accel->size);
   update(gpu, &it, restored, roomy, &after);
   rta_expect_mesh(gpu, roomy, &after);
   rta_expect_mesh(gpu, restored, &before);
   update(gpu, &it, restored, restored, &after);
   rta_expect_mesh(gpu, restored, &after);
}

RTA_TEST_SIDES(a_top_level_update_moves_instances_and_changes_their_bottom_levels)
{
   enum {
      COUNT = 20
   };
   const struct rta_mesh meshes[] = {rta_random_mesh(gpu, 1, 5, 0.5f),
                                     rta_random_mesh(gpu, 2, 9, 0.5f)};
   const struct rta_accel *bottoms[] = {rta_mesh_accel(gpu, side, 0, &meshes[0]),
                                        rta_mesh_accel(gpu, side, 0, &meshes[1])};
   const VkAccelerationStructureInstanceKHR blank[COUNT] = {0};
   const struct rta_geometry geometry = rta_instances(gpu, side, blank, COUNT);
   VkAccelerationStructureInstanceKHR *instances = geometry.data;
   struct rta_build *build = rta_build_create(gpu, side, RTA_ALLOW_UPDATE, &geometry, 1);
   const struct rta_accel *top = rta_build_destination(gpu, build);
   uint64_t seed = 1;

   for (uint32_t round = 0; round < 3; round++) {
      struct rta_reference *world = rta_reference_create(gpu);

      for (uint32_t i = 0; i < COUNT; i++) {
         uint32_t which = (i + round) % 2;
         struct rta_vec3 position = rta_scale(rta_random_point(&seed, RTA_UNIT_BOUNDS), 4);

         instances[i] = rta_instance(side, bottoms[which], rta_transform(1, i + round, position));
         instances[i].instanceCustomIndex = round;
         rta_reference_add_mesh(world, &meshes[which],
                                (struct rta_reference_place){&instances[i].transform, i, round});
      }
      rta_build_aim(build, round ? top : NULL, top);
      rta_build_run(gpu, build);
      rta_reference_check(world, top);
   }
}

RTA_TEST(instances_written_earlier_in_the_command_buffer_are_the_ones_built)
{
   enum {
      COUNT = 5
   };
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 20, 0.3f);
   const struct rta_geometry triangles = rta_triangles(gpu, RTA_ON_CARD, &mesh);
   struct rta_build *bottom_build = rta_build_create(gpu, RTA_ON_CARD, 0, &triangles, 1);
   const struct rta_accel *bottom = rta_build_destination(gpu, bottom_build);
   const VkAccelerationStructureInstanceKHR blank[COUNT] = {0};
   const struct rta_mapped_buffer *instances =
      rta_buffer_upload(gpu, RTA_MEMORY_VRAM, blank, sizeof(blank));
   struct rta_geometry geometry = rta_instances(gpu, RTA_ON_CARD, blank, COUNT);

   geometry.vk.geometry.instances.data.deviceAddress = instances->address;

   struct rta_build *top_build = rta_build_create(gpu, RTA_ON_CARD, 0, &geometry, 1);
   const struct rta_accel *top = rta_build_destination(gpu, top_build);
   const struct rta_bindings bindings = {
      .buffers = {instances},
      .push = &bottom->address,
      .push_size = sizeof(bottom->address),
   };
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   rta_cmd_build(gpu, cmd, bottom_build);
   rta_cmd_launch(gpu, cmd, rta_compute_pipeline(gpu, RTA_SPIRV(instances_comp)), &bindings, COUNT,
                  1, 1);
   rta_cmd_barrier(cmd);
   rta_cmd_build(gpu, cmd, top_build);
   rta_cmd_submit(gpu, cmd);

   struct rta_reference *world = rta_reference_create(gpu);
   for (uint32_t i = 0; i < COUNT; i++) {
      const VkTransformMatrixKHR transform = rta_translation(3 * (float)i, 0, 0);

      rta_reference_add_mesh(world, &mesh, (struct rta_reference_place){&transform, i, 100 + i});
   }
   rta_reference_check(world, top);
}

RTA_TEST(an_indirect_build_reads_its_ranges_when_it_runs)
{
   RTA_REQUIRE(gpu->features.accel.accelerationStructureIndirectBuild);

   /* The stride steps over the middle one. */
   const VkAccelerationStructureBuildRangeInfoKHR ranges[] = {{10, 0, 30}, {50}, {25, 36}};
   const uint32_t most[] = {TRIANGLES, TRIANGLES}, *most_list = most, stride = 2 * sizeof(*ranges);
   const struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_VRAM, sizeof(ranges));
   const struct rta_mesh a = rta_random_mesh(gpu, 1, TRIANGLES, 0.2f);
   const struct rta_mesh b = rta_random_mesh(gpu, 2, TRIANGLES, 0.2f);
   const struct rta_geometry geometries[] = {rta_triangles(gpu, RTA_ON_CARD, &a),
                                             rta_triangles(gpu, RTA_ON_CARD, &b)};
   struct rta_build *build = rta_build_create(gpu, RTA_ON_CARD, 0, geometries, 2);
   const struct rta_accel *accel = rta_build_destination(gpu, build);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   memset(buffer->map, 0, buffer->size);
   vkCmdUpdateBuffer(cmd, buffer->handle, 0, sizeof(ranges), ranges);
   rta_cmd_barrier(cmd);
   gpu->CmdBuildAccelerationStructuresIndirectKHR(cmd, 1, &build->info, &buffer->address, &stride,
                                                  &most_list);
   rta_cmd_submit(gpu, cmd);

   struct rta_reference *world = rta_reference_create(gpu);
   rta_reference_add_mesh(world, &(struct rta_mesh){a.vertices + 30, NULL, 30, 10},
                          (struct rta_reference_place){0});
   rta_reference_add_mesh(world, &(struct rta_mesh){b.vertices + 3, NULL, 75, 25},
                          (struct rta_reference_place){.geometry = 1});
   rta_reference_add_ghost(world, &a);
   rta_reference_check(world, rta_accel_wrap(gpu, RTA_ON_CARD, accel));
}

RTA_TEST(an_indirect_build_needs_no_memory_for_its_maximum)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));

   /* The layer would want a destination of the size that the maximum gives. */
   gpu = rta_test_open_unvalidated((struct rta_gpu_options){0});

   const uint32_t most = gpu->properties.accel.maxPrimitiveCount, *most_list = &most, stride = 0;
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 1, 0.5f);
   const struct rta_geometry geometry = rta_triangles(gpu, RTA_ON_CARD, &mesh);
   const struct rta_mapped_buffer *range =
      rta_buffer_upload(gpu, RTA_MEMORY_VRAM, &geometry.range, sizeof(geometry.range));
   struct rta_build *build = rta_build_create(gpu, RTA_ON_CARD, 0, &geometry, 1);
   const struct rta_accel *accel = rta_build_destination(gpu, build);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   gpu->CmdBuildAccelerationStructuresIndirectKHR(cmd, 1, &build->info, &range->address, &stride,
                                                  &most_list);
   rta_cmd_submit(gpu, cmd);
   rta_expect_mesh(gpu, accel, &mesh);
}

RTA_TEST_SIDES(the_extension_alone_is_enough_to_build_and_copy)
{
   /* Validation layer 1.3.239 asks for ray queries too, by a rule since dropped from Vulkan. */
   struct rta_gpu *bare = rta_test_open_unvalidated((struct rta_gpu_options){.accel_only = true});
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, TRIANGLES, 0.2f);
   const struct rta_accel *accel = rta_mesh_accel(bare, side, RTA_ALLOW_COMPACTION, &mesh);

   accel = rta_accel_copy(bare, side, rta_accel_copy(bare, side, accel, RTA_COMPACT), RTA_CLONE);
   accel = rta_accel_deserialize(bare, side, rta_accel_serialize(bare, side, accel), accel->type);

   /* That device cannot trace, so the blobs go to the one that can. */
   const struct rta_vk_blob bottom_blob = rta_accel_serialize(bare, side, accel);
   const struct rta_vk_blob top_blob =
      rta_accel_serialize(bare, side, rta_accel_wrap(bare, side, accel));
   const struct rta_vk_blob moved = rta_vk_blob_upload(gpu, top_blob.header, top_blob.size);
   struct rta_reference *world = rta_reference_create(gpu);

   accel = rta_accel_deserialize(
      gpu, side, rta_vk_blob_upload(gpu, bottom_blob.header, bottom_blob.size), RTA_BOTTOM_LEVEL);
   moved.header->handles[0] = accel->address;
   rta_reference_add_mesh(world, &mesh, (struct rta_reference_place){0});
   rta_reference_check(world, rta_accel_deserialize(gpu, side, moved, RTA_TOP_LEVEL));
}
