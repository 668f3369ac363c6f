/* SPDX-License-Identifier: MIT */

/* Seeded random scenes, through random chains of copies, against the brute-force tracer. */

#include "reference_tracer.h"

#define SCENES         24
#define MAX_BOTTOMS    4
#define MAX_GEOMETRIES 3
#define MAX_INSTANCES  7
#define MAX_BOXES      8
#define MAX_COPIES     4

/* Either triangle geometries, or one geometry of boxes. */
struct bottom {
   struct rta_mesh meshes[MAX_GEOMETRIES];
   uint32_t mesh_count, first_box, box_count;
   const struct rta_accel *built, *copied;
};

struct dice {
   struct rta_gpu *gpu;
   uint64_t seed;
};

static uint32_t
roll(struct dice *dice, uint32_t sides)
{
   return rta_random_below(&dice->seed, sides);
}

static enum rta_side
roll_side(struct dice *dice)
{
   return roll(dice, 1 + dice->gpu->features.accel.accelerationStructureHostCommands);
}

static VkBuildAccelerationStructureFlagsKHR
roll_flags(struct dice *dice)
{
   static const VkBuildAccelerationStructureFlagsKHR speeds[] = {0, RTA_PREFER_FAST_BUILD,
                                                                 RTA_PREFER_FAST_TRACE};
   VkBuildAccelerationStructureFlagsKHR flags = speeds[roll(dice, 3)] | RTA_ALLOW_COMPACTION;

   return roll(dice, 2) ? flags | RTA_ALLOW_UPDATE : flags;
}

/* Mirrored, stretched and sheared, but never near singular. */
static VkTransformMatrixKHR
roll_transform(struct dice *dice)
{
   VkTransformMatrixKHR transform;

   for (int row = 0; row < 3; row++) {
      for (int column = 0; column < 3; column++)
         transform.matrix[row][column] = rta_random_float(&dice->seed, -0.3f, 0.3f);
      transform.matrix[row][row] = rta_random_float(&dice->seed, 0.9f, 2);
      if (roll(dice, 2))
         transform.matrix[row][row] *= -1;
      transform.matrix[row][3] = rta_random_float(&dice->seed, -3, 3);
   }
   return transform;
}

static void
roll_bottom(struct dice *dice, struct bottom *bottom, struct rta_bounds *boxes)
{
   struct rta_geometry geometries[MAX_GEOMETRIES];
   enum rta_side side = roll_side(dice);

   if (roll(dice, 4)) {
      bottom->mesh_count = 1 + roll(dice, MAX_GEOMETRIES);
   } else {
      bottom->box_count = 1 + roll(dice, MAX_BOXES);
      for (uint32_t i = 0; i < bottom->box_count; i++)
         boxes[bottom->first_box + i] = rta_random_box(&dice->seed, 0.4f);
      geometries[0] = rta_boxes(dice->gpu, side, boxes + bottom->first_box, bottom->box_count);
   }
   for (uint32_t i = 0; i < bottom->mesh_count; i++) {
      uint32_t triangles = roll(dice, 40);

      bottom->meshes[i] = rta_random_mesh(dice->gpu, rta_random(&dice->seed), triangles, 0.3f);
      if (triangles > 1 && roll(dice, 3) == 0)
         bottom->meshes[i].vertices[roll(dice, 3 * triangles)].x = NAN;
      geometries[i] = rta_triangles(dice->gpu, side, &bottom->meshes[i]);
   }
   bottom->built = rta_accel_build(dice->gpu, side, roll_flags(dice), geometries,
                                   bottom->box_count ? 1 : bottom->mesh_count);
}

/* Each source is overwritten once it has been copied. */
static const struct rta_accel *
roll_copies(struct dice *dice, const struct rta_accel *accel)
{
   for (uint32_t left = roll(dice, MAX_COPIES + 1); left > 0; left--) {
      const struct rta_accel *source = accel;
      enum rta_side side = roll_side(dice);
      uint32_t kind = roll(dice, 3);

      if (kind == 0) {
         const struct rta_vk_blob blob = rta_accel_serialize(dice->gpu, roll_side(dice), source);

         accel = rta_accel_deserialize(dice->gpu, side, blob, source->type);
      } else {
         accel = rta_accel_copy(dice->gpu, side, source, kind == 1 ? RTA_COMPACT : RTA_CLONE);
      }
      memset(source->buffer->map, 0xdb, source->buffer->size);
   }
   return accel;
}

static void
add_to_world(struct rta_reference *world, const struct bottom *bottom,
             const struct rta_mapped_buffer *boxes, struct rta_reference_place place)
{
   for (; place.geometry < bottom->mesh_count; place.geometry++)
      rta_reference_add_mesh(world, &bottom->meshes[place.geometry], place);
   if (bottom->box_count)
      rta_reference_add_boxes(world, boxes, bottom->box_count, place);
}

static const struct rta_accel *
roll_top(struct dice *dice, const struct bottom *bottoms, uint32_t bottom_count,
         const struct rta_mapped_buffer *boxes, struct rta_reference *world)
{
   VkAccelerationStructureInstanceKHR instances[MAX_INSTANCES];
   uint32_t count = 1 + roll(dice, MAX_INSTANCES);
   enum rta_side side = roll_side(dice);

   for (uint32_t i = 0; i < count; i++) {
      const struct bottom *bottom = &bottoms[roll(dice, bottom_count)];
      bool active = roll(dice, 6), masked = !roll(dice, 6);
      uint32_t custom_index = bottom->box_count ? bottom->first_box : roll(dice, 1 << 24);

      instances[i] = rta_instance(side, active ? bottom->built : NULL, roll_transform(dice));
      instances[i].instanceCustomIndex = custom_index;
      instances[i].mask = masked ? 0 : 1 << roll(dice, 8);
      if (active && !masked)
         add_to_world(world, bottom, boxes,
                      (struct rta_reference_place){&instances[i].transform, i, custom_index});
   }

   const struct rta_geometry geometry = rta_instances(dice->gpu, side, instances, count);
   return rta_accel_build(dice->gpu, side, roll_flags(dice), &geometry, 1);
}

static void
check_scene(struct dice *dice)
{
   struct rta_gpu *gpu = dice->gpu;
   const struct rta_mapped_buffer *boxes =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, sizeof(struct rta_bounds[MAX_BOTTOMS][MAX_BOXES]));
   struct rta_reference *world = rta_reference_create(gpu);
   struct bottom bottoms[MAX_BOTTOMS] = {0};
   uint32_t count = 1 + roll(dice, MAX_BOTTOMS);

   for (uint32_t i = 0; i < count; i++) {
      bottoms[i].first_box = i * MAX_BOXES;
      roll_bottom(dice, &bottoms[i], boxes->map);
   }

   const struct rta_accel *top = roll_copies(dice, roll_top(dice, bottoms, count, boxes, world));
   const struct rta_vk_blob blob = rta_accel_serialize(gpu, roll_side(dice), top);

   for (uint32_t i = 0; i < count; i++) {
      bottoms[i].copied = roll_copies(dice, bottoms[i].built);
      for (uint64_t j = 0; j < blob.header->handle_count; j++) {
         if (blob.header->handles[j] == bottoms[i].built->address)
            blob.header->handles[j] = bottoms[i].copied->address;
      }
   }
   top = rta_accel_deserialize(gpu, roll_side(dice), blob, RTA_TOP_LEVEL);
   rta_reference_check(world, roll_copies(dice, top));
   assert_string_equal(rta_test_take_messages(), "");
}

RTA_TEST(scenes_keep_their_hits_through_any_chain_of_copies)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   gpu = rta_open_for_reusing_copies();
   for (uint64_t seed = 1; seed <= SCENES; seed++) {
      uint64_t mark = rta_gpu_mark(gpu);

      check_scene(&(struct dice){gpu, seed});
      rta_gpu_release_since(gpu, mark);
   }
}
