/* SPDX-License-Identifier: MIT */

/* Cloning, compacting, serializing and restoring. */

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "vkapp/file.h"
#include "reference_tracer.h"

#define TRIANGLES 150

/* The top level [A, inactive, B, A]. */
#define INSTANCES 4
#define INACTIVE  (-1)
static const int bottom_of[INSTANCES] = {0, INACTIVE, 1, 0};

enum {
   A,
   B,
   TOP,
   STRUCTURES,
};

static struct rta_mesh
bottom_mesh(struct rta_gpu *gpu, int which)
{
   return rta_random_mesh(gpu, which, which == A ? 40 : 25, 0.3f);
}

static VkTransformMatrixKHR
instance_transform(uint32_t index)
{
   return rta_transform(1 + (float)index / 4, index, (struct rta_vec3){3 * (float)index, 0, 1});
}

static void
build_scene(struct rta_gpu *gpu, enum rta_side side, struct rta_accel *accels[STRUCTURES])
{
   VkAccelerationStructureInstanceKHR instances[INSTANCES];

   for (int i = A; i <= B; i++) {
      const struct rta_mesh mesh = bottom_mesh(gpu, i);

      accels[i] = rta_mesh_accel(gpu, side, RTA_ALLOW_COMPACTION, &mesh);
   }
   for (uint32_t i = 0; i < INSTANCES; i++) {
      instances[i] = rta_instance(side, bottom_of[i] == INACTIVE ? NULL : accels[bottom_of[i]],
                                  instance_transform(i));
      instances[i].instanceCustomIndex = 0xabc000 + i;
   }

   const struct rta_geometry geometry = rta_instances(gpu, side, instances, INSTANCES);
   accels[TOP] = rta_accel_build(gpu, side, RTA_ALLOW_COMPACTION, &geometry, 1);
}

static void
expect_scene(struct rta_gpu *gpu, const struct rta_accel *top)
{
   struct rta_reference *world = rta_reference_create(gpu);

   for (uint32_t i = 0; i < INSTANCES; i++) {
      if (bottom_of[i] == INACTIVE)
         continue;

      const struct rta_mesh mesh = bottom_mesh(gpu, bottom_of[i]);
      const VkTransformMatrixKHR transform = instance_transform(i);
      rta_reference_add_mesh(world, &mesh,
                             (struct rta_reference_place){&transform, i, 0xabc000 + i});
   }
   rta_reference_check(world, top);
}

static void
wipe(const struct rta_accel *accel)
{
   memset(accel->buffer->map, 0xdb, accel->buffer->size);
}

/* The top level first, while the bottom levels are only created. */
static const struct rta_accel *
restore_scene(struct rta_gpu *gpu, enum rta_side side, const struct rta_vk_blob blobs[STRUCTURES])
{
   const struct rta_vk_blob top_blob = rta_vk_blob_upload(gpu, blobs[TOP].header, blobs[TOP].size);
   const struct rta_accel *bottoms[2];

   for (int i = B; i >= A; i--) {
      /* A new process may be given the old addresses, which would hide a stale handle. */
      do {
         bottoms[i] = rta_accel_create(gpu, rta_heap_for(side), RTA_BOTTOM_LEVEL,
                                       blobs[i].header->deserialized_size);
      } while (memmem(top_blob.header->handles, INSTANCES * sizeof(uint64_t), &bottoms[i]->address,
                      sizeof(uint64_t)));
      wipe(bottoms[i]);
   }
   for (uint32_t i = 0; i < INSTANCES; i++) {
      if (bottom_of[i] != INACTIVE)
         top_blob.header->handles[i] = bottoms[bottom_of[i]]->address;
   }

   const struct rta_accel *top = rta_accel_deserialize(gpu, side, top_blob, RTA_TOP_LEVEL);
   for (int i = A; i <= B; i++)
      RTA_VK(rta_accel_deserialize_to(gpu, side, blobs[i], bottoms[i]));
   return top;
}

RTA_TEST_SIDES(the_header_agrees_with_the_device_and_the_queries)
{
   struct rta_accel *accels[STRUCTURES];
   struct rta_vk_blob blob;

   build_scene(gpu, side, accels);
   for (int i = A; i <= TOP; i++) {
      blob = rta_accel_serialize(gpu, side, accels[i]);
      assert_memory_equal(blob.header->driver_uuid, gpu->properties.vk11.driverUUID, VK_UUID_SIZE);
      assert_true(rta_vk_blob_compatible(gpu, blob.header));
      assert_int_equal(blob.header->serialized_size, blob.size);
      assert_in_range(blob.header->deserialized_size, 1, accels[i]->size);
      assert_int_equal(blob.header->handle_count, i == TOP ? INSTANCES : 0);
      assert_int_equal(rta_accel_query(gpu, side, accels[i], RTA_HANDLE_COUNT),
                       blob.header->handle_count);
      assert_in_range(rta_accel_query(gpu, side, accels[i], RTA_CURRENT_SIZE),
                      rta_accel_query(gpu, side, accels[i], RTA_COMPACTED_SIZE), accels[i]->size);
   }

   /* Device addresses, even though a host build was given object handles. */
   for (uint32_t i = 0; i < INSTANCES; i++) {
      assert_int_equal(blob.header->handles[i],
                       bottom_of[i] == INACTIVE ? 0 : accels[bottom_of[i]]->address);
   }
}

RTA_TEST_SIDES(clones_and_compacted_copies_outlive_their_source)
{
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, TRIANGLES, 0.2f);
   const struct rta_accel *source = rta_mesh_accel(gpu, side, RTA_ALLOW_COMPACTION, &mesh);
   const struct rta_accel *clone = rta_accel_copy(gpu, side, source, RTA_CLONE);
   const struct rta_accel *compacted = rta_accel_copy(gpu, side, source, RTA_COMPACT);
   struct rta_accel *scene[STRUCTURES];

   wipe(source);
   assert_true(compacted->size < source->size);
   rta_expect_mesh(gpu, clone, &mesh);
   rta_expect_mesh(gpu, compacted, &mesh);

   build_scene(gpu, side, scene);
   clone = rta_accel_copy(gpu, side, scene[TOP], RTA_CLONE);
   compacted = rta_accel_copy(gpu, side, scene[TOP], RTA_COMPACT);
   wipe(scene[TOP]);
   expect_scene(gpu, clone);
   expect_scene(gpu, compacted);
}

RTA_TEST(all_eight_mixes_of_host_and_card_give_the_same_bytes_and_hits)
{
   RTA_REQUIRE(gpu->features.accel.accelerationStructureHostCommands);

   struct rta_vk_blob first[STRUCTURES], blobs[STRUCTURES];

   for (uint32_t mix = 0; mix < 8; mix++) {
      enum rta_side builder = mix & 1, saver = mix >> 1 & 1, restorer = mix >> 2;
      struct rta_accel *accels[STRUCTURES];

      build_scene(gpu, builder, accels);
      for (int i = A; i <= TOP; i++) {
         blobs[i] = rta_accel_serialize(gpu, saver, accels[i]);
         wipe(accels[i]);
      }

      const struct rta_accel *top = restore_scene(gpu, restorer, blobs);
      const struct rta_vk_blob again = rta_accel_serialize(gpu, saver, top);
      expect_scene(gpu, top);

      /* The handles are the one part that depends on where things are. */
      memset(blobs[TOP].header->handles, 0, INSTANCES * sizeof(uint64_t));
      memset(again.header->handles, 0, INSTANCES * sizeof(uint64_t));
      rta_assert_blobs_equal(again, blobs[TOP]);
      if (mix == 0)
         memcpy(first, blobs, sizeof(first));
      for (int i = A; i <= TOP; i++)
         rta_assert_blobs_equal(blobs[i], first[i]);
   }
}

/* Large enough to be shared among threads, into memory that is full of other things. */
RTA_TEST(large_builds_give_the_same_bytes_on_both_sides_whatever_the_memory_held)
{
   static const VkBuildAccelerationStructureFlagsKHR flags[] = {
      RTA_PREFER_FAST_TRACE,
      RTA_PREFER_FAST_BUILD,
      RTA_ALLOW_UPDATE,
   };
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, 20000, 0.02f);

   RTA_REQUIRE(gpu->features.accel.accelerationStructureHostCommands);
   for (size_t i = 0; i < RTA_COUNT(flags); i++) {
      struct rta_vk_blob blobs[2];

      for (enum rta_side side = RTA_ON_CARD; side <= RTA_ON_HOST; side++) {
         const struct rta_geometry geometry = rta_triangles(gpu, side, &mesh);
         struct rta_build *build = rta_build_create(gpu, side, flags[i], &geometry, 1);
         const struct rta_accel *accel = rta_build_destination(gpu, build);
         int litter = side == RTA_ON_HOST ? 0x55 : 0xff;

         memset(accel->buffer->map, litter, accel->size);
         memset(build->scratch->map, litter, build->scratch->size);
         rta_build_run(gpu, build);
         blobs[side] = rta_vk_blob_create(gpu, RTA_MEMORY_SYSTEM,
                                          rta_accel_query(gpu, side, accel, RTA_SERIALIZED_SIZE));
         memset(blobs[side].header, litter, blobs[side].size);
         rta_accel_serialize_to(gpu, side, accel, blobs[side]);
      }
      rta_assert_blobs_equal(blobs[RTA_ON_CARD], blobs[RTA_ON_HOST]);
   }
}

RTA_TEST_SIDES(empty_structures_survive_every_copy_and_stop_no_ray)
{
   const VkAccelerationStructureInstanceKHR inactive =
      rta_instance(side, NULL, rta_translation(0, 0, 0));
   const struct rta_geometry geometries[] = {
      rta_triangles(gpu, side, &(struct rta_mesh){0}),
      rta_boxes(gpu, side, NULL, 0),
      rta_instances(gpu, side, NULL, 0),
      rta_instances(gpu, side, &inactive, 1),
   };

   /* The last round is a bottom level with no geometry at all. */
   for (uint32_t i = 0; i <= RTA_COUNT(geometries); i++) {
      const struct rta_accel *accel = rta_accel_build(gpu, side, RTA_ALLOW_COMPACTION,
                                                      geometries + i, i < RTA_COUNT(geometries));

      rta_expect_empty(gpu, accel);
      accel = rta_accel_copy(gpu, side, accel, RTA_CLONE);
      rta_expect_empty(gpu, accel);
      accel = rta_accel_copy(gpu, side, accel, RTA_COMPACT);
      rta_expect_empty(gpu, accel);

      const struct rta_vk_blob blob = rta_accel_serialize(gpu, side, accel);
      assert_int_equal(blob.header->serialized_size, blob.size);
      assert_int_equal(blob.header->handle_count, i == 3);
      rta_expect_empty(gpu, rta_accel_deserialize(gpu, side, blob, accel->type));
      assert_string_equal(rta_test_take_messages(), "");
   }
}

static void
restore_in_child(struct rta_gpu *gpu, enum rta_side side, const char *path)
{
   const struct rta_bytes file = rta_file_read(path);
   struct rta_vk_blob blobs[STRUCTURES];
   const uint8_t *next = file.data;

   for (int i = A; i <= TOP; i++) {
      struct rta_vk_blob_header header;

      memcpy(&header, next, sizeof(header));
      blobs[i] = rta_vk_blob_upload(gpu, next, header.serialized_size);
      next += header.serialized_size;
   }
   free(file.data);
   expect_scene(gpu, restore_scene(gpu, side, blobs));
}

RTA_TEST_SIDES(another_process_restores_the_top_level_first_at_other_addresses)
{
   struct rta_accel *accels[STRUCTURES];

   if (rta_test_child_argument()) {
      restore_in_child(gpu, side, rta_test_child_argument());
      return;
   }

   int fd = memfd_create("blobs", 0);
   build_scene(gpu, side, accels);
   for (int i = A; i <= TOP; i++) {
      const struct rta_vk_blob blob = rta_accel_serialize(gpu, side, accels[i]);

      assert_int_equal(write(fd, blob.header, blob.size), blob.size);
      wipe(accels[i]);
   }

   char *path = rta_format("/proc/self/fd/%d", fd);
   rta_test_run_child(path);
   free(path);
   close(fd);
}

RTA_TEST_SIDES(either_level_restores_into_a_generic_structure)
{
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, TRIANGLES, 0.2f);
   const struct rta_accel *built = rta_mesh_accel(gpu, side, 0, &mesh);
   const struct rta_vk_blob top_blob =
      rta_accel_serialize(gpu, side, rta_accel_wrap(gpu, side, built));
   const struct rta_accel *bottom =
      rta_accel_deserialize(gpu, side, rta_accel_serialize(gpu, side, built), RTA_ANY_LEVEL);
   struct rta_reference *world = rta_reference_create(gpu);

   wipe(built);
   top_blob.header->handles[0] = bottom->address;

   const struct rta_accel *top = rta_accel_deserialize(gpu, side, top_blob, RTA_ANY_LEVEL);
   rta_reference_add_mesh(world, &mesh, (struct rta_reference_place){0});
   rta_reference_check(world, top);
   rta_assert_blobs_equal(rta_accel_serialize(gpu, side, top), top_blob);
}

RTA_TEST_SIDES(a_second_handle_on_the_same_memory_serializes_the_same_structure)
{
   struct rta_accel *accels[STRUCTURES];
   struct rta_vk_blob blobs[STRUCTURES];

   build_scene(gpu, side, accels);
   for (int i = A; i <= TOP; i++) {
      const struct rta_accel *alias =
         rta_accel_create_in(gpu, accels[i]->buffer, 0, accels[i]->type, accels[i]->size);

      blobs[i] = rta_accel_serialize(gpu, side, alias);
      rta_assert_blobs_equal(blobs[i], rta_accel_serialize(gpu, side, accels[i]));
   }
   expect_scene(gpu, restore_scene(gpu, side, blobs));
}

/* One recording, run on two blobs that are written only after it. */
RTA_TEST(sizes_and_contents_are_read_when_the_commands_run)
{
   const struct rta_mesh meshes[] = {rta_random_mesh(gpu, 1, 3, 0.5f),
                                     rta_random_mesh(gpu, 2, TRIANGLES, 0.2f)};
   const VkDeviceSize room = 64 << 10;
   const struct rta_vk_blob in = rta_vk_blob_create(gpu, RTA_MEMORY_SYSTEM, room);
   struct rta_vk_blob out = rta_vk_blob_create(gpu, RTA_MEMORY_SYSTEM, room);
   const struct rta_accel *restored =
      rta_accel_create(gpu, RTA_MEMORY_VRAM, RTA_BOTTOM_LEVEL, room);
   const struct rta_accel *clone = rta_accel_create(gpu, RTA_MEMORY_VRAM, RTA_BOTTOM_LEVEL, room);
   VkQueryPool pool = rta_query_pool_create(gpu, RTA_SERIALIZED_SIZE, 1);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   RTA_OWN(gpu, COMMAND_BUFFER, cmd);
   memset(in.header, 0, room);
   rta_cmd_deserialize(gpu, cmd, in, restored);
   rta_cmd_barrier(cmd);
   rta_cmd_accel_copy(gpu, cmd, restored, clone, RTA_CLONE);
   rta_cmd_barrier(cmd);
   vkCmdResetQueryPool(cmd, pool, 0, 1);
   gpu->CmdWriteAccelerationStructuresPropertiesKHR(cmd, 1, &clone->handle, RTA_SERIALIZED_SIZE,
                                                    pool, 0);
   rta_cmd_serialize(gpu, cmd, clone, out);
   rta_cmd_end(cmd);

   for (int i = 0; i < 2; i++) {
      const struct rta_vk_blob blob =
         rta_accel_serialize(gpu, RTA_ON_CARD, rta_mesh_accel(gpu, RTA_ON_CARD, 0, &meshes[i]));

      memcpy(in.header, blob.header, blob.size);
      RTA_VK(rta_cmd_execute(gpu, cmd));
      rta_query_pool_read(gpu, pool, 1, &out.size);
      rta_assert_blobs_equal(out, blob);
      rta_expect_mesh(gpu, clone, &meshes[i]);
   }
}
