/* SPDX-License-Identifier: MIT */

/*
 * The blobs in data/ are of the released format, which every later version has to load. They are
 * never made again: if one of these tests fails, users' caches have stopped working.
 */

#include <stdlib.h>

#include "vkapp/file.h"
#include "reference_tracer.h"

#define SIDE  10 /* squares along each side of the terrain */
#define BOXES 20

/* Whole numbers over powers of two, so that no compiler or library can round them differently. */
static struct rta_mesh
terrain(struct rta_gpu *gpu, uint32_t phase)
{
   const uint32_t row = SIDE + 1, steps[] = {0, 1, row, 1, row + 1, row};
   const struct rta_mesh mesh = {
      .vertices = rta_gpu_alloc(gpu, (size_t)row * row, sizeof(*mesh.vertices)),
      .indices = rta_gpu_alloc(gpu, (size_t)SIDE * SIDE, sizeof(steps)),
      .vertex_count = row * row,
      .triangle_count = 2 * SIDE * SIDE,
   };

   for (uint32_t i = 0; i < mesh.vertex_count; i++) {
      uint32_t x = i % row, z = i / row;

      mesh.vertices[i] =
         (struct rta_vec3){(float)x / 8, (float)((i * i + phase) % 7) / 32, (float)z / 8};
   }
   for (uint32_t i = 0; i < 3 * mesh.triangle_count; i++)
      mesh.indices[i] = i / 6 + i / 6 / SIDE + steps[i % 6];
   return mesh;
}

static const struct rta_mapped_buffer *
staircase(struct rta_gpu *gpu)
{
   struct rta_bounds boxes[BOXES];

   for (uint32_t i = 0; i < BOXES; i++) {
      boxes[i].min = (struct rta_vec3){(float)i / 16, (float)(i % 4) / 4, (float)(i % 3) / 2};
      boxes[i].max = rta_add(boxes[i].min, (struct rta_vec3){0.125f, 0.1875f, 0.25f});
   }
   return rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, boxes, sizeof(boxes));
}

/* top.blob holds [terrain, inactive, staircase, terrain], with custom indices 7, 0, 0 and 0xffffff.
 */
static const VkTransformMatrixKHR transforms[] = {
   {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}},
   {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}},
   {{{2, 0, 0, 2}, {0, 1, 0, 0}, {0, 0, 1, -1}}},
   {{{0, 1, 0, -2}, {1, 0, 0, 0.5f}, {0, 0.25f, 2, 0}}},
};

static struct rta_vk_blob
load(struct rta_gpu *gpu, const char *name)
{
   char *path = rta_format(RTA_TEST_DATA "/%s.blob", name);
   const struct rta_bytes file = rta_file_read(path);
   const struct rta_vk_blob blob = rta_vk_blob_upload(gpu, file.data, file.size);

   free(file.data);
   free(path);
   RTA_REQUIRE(rta_vk_blob_compatible(gpu, blob.header));
   return blob;
}

RTA_TEST_SIDES(triangles_boxes_and_a_top_level_restore_and_trace)
{
   const struct rta_mesh mesh = terrain(gpu, 0);
   const struct rta_accel *triangles =
      rta_accel_deserialize(gpu, side, load(gpu, "triangles"), RTA_BOTTOM_LEVEL);
   const struct rta_accel *boxes =
      rta_accel_deserialize(gpu, side, load(gpu, "boxes"), RTA_BOTTOM_LEVEL);
   const struct rta_vk_blob top = load(gpu, "top");
   struct rta_reference *world = rta_reference_create(gpu);

   assert_int_equal(top.header->handle_count, RTA_COUNT(transforms));
   assert_int_equal(top.header->handles[1], 0);
   top.header->handles[0] = top.header->handles[3] = triangles->address;
   top.header->handles[2] = boxes->address;

   rta_reference_add_mesh(world, &mesh, (struct rta_reference_place){&transforms[0], 0, 7});
   rta_reference_add_boxes(world, staircase(gpu), BOXES,
                           (struct rta_reference_place){&transforms[2], 2, 0});
   rta_reference_add_mesh(world, &mesh, (struct rta_reference_place){&transforms[3], 3, 0xffffff});
   rta_reference_check(world, rta_accel_deserialize(gpu, side, top, RTA_TOP_LEVEL));
}

RTA_TEST_SIDES(an_updatable_structure_restores_and_updates)
{
   gpu = rta_open_for_reusing_copies();

   const struct rta_mesh before = terrain(gpu, 0), after = terrain(gpu, 3);
   const struct rta_accel *accel =
      rta_accel_deserialize(gpu, side, load(gpu, "updatable"), RTA_BOTTOM_LEVEL);
   const struct rta_geometry geometry = rta_triangles(gpu, side, &after);
   struct rta_build *build = rta_build_create(gpu, side, RTA_ALLOW_UPDATE, &geometry, 1);

   rta_expect_mesh(gpu, accel, &before);
   rta_build_aim(build, accel, accel);
   rta_build_run(gpu, build);
   rta_expect_mesh(gpu, accel, &after);
}
