/* SPDX-License-Identifier: MIT */

/* Builds and updates: every kind of input, and the inputs that are hard on a builder. */

#include "bvh_test.h"

static const struct rta_span no_source;

static void
every_vertex_format_is_decoded(void **state)
{
   /* Each is the triangle (low, low), (1, low), (low, 1), at z = 1 if it has a z. */
   static const struct {
      uint32_t format, size, low, one;
      float value;
   } formats[] = {
      {RTA_VERTEX_F32X3, 4, 0xbf000000, 0x3f800000, -0.5f},
      {RTA_VERTEX_F16X3, 2, 0xb555, 0x3c00, -0x1.554p-2f},
      {RTA_VERTEX_F16X3, 2, 0x0003, 0x3c00, 0x3p-24f},
      {RTA_VERTEX_SNORM16X3, 2, 0x8000, 0x7fff, -1},
      {RTA_VERTEX_SNORM16X3, 2, 0xc000, 0x7fff, -16384.0f / 32767},
      {RTA_VERTEX_UNORM16X3, 2, 0x1000, 0xffff, 4096.0f / 65535},
      {RTA_VERTEX_SNORM8X3, 1, 0x80, 0x7f, -1},
      {RTA_VERTEX_SNORM8X3, 1, 0xe0, 0x7f, -32.0f / 127},
      {RTA_VERTEX_UNORM8X3, 1, 0x10, 0xff, 16.0f / 255},
   };

   for (size_t i = 0; i < 2 * ARRAY_LENGTH(formats); i++) {
      const uint32_t flat = i % 2, size = formats[i / 2].size, stride = 5 * size;
      const uint32_t low = formats[i / 2].low, one = formats[i / 2].one;
      const uint32_t numbers[3][3] = {{low, low, one}, {one, low, one}, {low, one, one}};
      uint8_t *data = allocate(2 * stride + (3 - flat) * size).data;

      for (uint32_t vertex = 0; vertex < 3; vertex++) {
         for (uint32_t axis = 0; axis < 3 - flat; axis++)
            memcpy(data + vertex * stride + axis * size, &numbers[vertex][axis], size);
      }

      const struct rta_as_geometry geometry = {.data = ADDRESS(data),
                                               .stride = stride,
                                               .range.count = 1,
                                               .vertex_format = formats[i / 2].format + flat};
      const float v = formats[i / 2].value, z = flat ? 0 : 1;
      const float expected[] = {v, v, z, 1, v, z, v, 1, z};
      const struct hit hit =
         trace(top_of(build_one(geometry, 0)), ray_along(v + 0.1f, v + 0.1f, 3, 0, 0, -1));

      assert_hits(hit, 0, 3 - z);
      assert_memory_equal(&hit.f[RTA_QUERY_VERTICES], expected, sizeof(expected));
   }
}

static void
offsets_indices_and_transforms_pick_the_vertices(void **state)
{
   const float vertices[] = {9, 9, 9, 8, 8, 8, 0, 1, 0, 0, 0, 0, 1, 0, 0};
   const uint16_t shorts[] = {7, 7, 1, 2, 0};
   const uint32_t longs[] = {7, 1, 2, 0};
   const float transforms[2][12] = {{0}, {2, 0, 0, 10, 0, 2, 0, 0, 0, 0, 1, -1}};
   struct rta_as_geometry geometries[4] = {triangles(vertices, 5, NULL, 0)};

   /* The first is empty. The others are one triangle, reached in three ways. */
   geometries[1] = geometries[2] = geometries[3] = geometries[0];
   geometries[1].range = (struct rta_as_range){1, sizeof(float[3]), 1};
   geometries[2].range = geometries[3].range = (struct rta_as_range){1, 4, 2, sizeof(*transforms)};
   geometries[2].indices = ADDRESS(duplicate(shorts, sizeof(shorts)));
   geometries[2].index_size = sizeof(*shorts);
   geometries[2].transform = ADDRESS(duplicate(transforms, sizeof(transforms)));
   geometries[3].indices = ADDRESS(duplicate(longs, sizeof(longs)));
   geometries[3].index_size = sizeof(*longs);
   geometries[3].transform = ADDRESS(duplicate(transforms, sizeof(transforms)));
   ((float *)POINTER(geometries[3].transform))[15] = 20;

   const struct rta_span top = top_of(build(RTA_AS_TRIANGLES, 0, geometries, 4));
   for (uint32_t i = 1; i < 4; i++) {
      const struct hit hit = trace(top, ray_down(10.0f * (float)(i - 1) + 0.5f, 0.25f));

      assert_hits(hit, 0, i == 1 ? 1 : 2);
      assert_int_equal(hit.u[RTA_QUERY_GEOMETRY_INDEX], i);
   }
}

static void
thousands_of_geometries_keep_their_indices(void **state)
{
   const uint32_t count = 10000;
   struct rta_as_geometry *geometries = allocate(count * sizeof(*geometries)).data;
   float(*vertices)[9] = allocate(count * sizeof(*vertices)).data;

   for (uint32_t i = 0; i < count; i++) {
      const float x = (float)i;

      memcpy(vertices[i], (float[]){x, 0, 0, x + 1, 0, 0, x, 1, 0}, sizeof(*vertices));
      geometries[i] = (struct rta_as_geometry){.data = ADDRESS(vertices),
                                               .stride = sizeof(float[3]),
                                               .range = {i % 7 != 3, .first_vertex = 3 * i},
                                               .flags = i % 2};
   }

   const struct rta_span top = top_of(build(RTA_AS_TRIANGLES, 0, geometries, count));
   for (uint32_t i = 0; i < count; i += 13) {
      const struct hit hit = trace(top, ray_down((float)i + 0.25f, 0.25f));

      assert_int_equal(hit.u[RTA_QUERY_GEOMETRY_INDEX], i % 7 != 3 ? i : 0);
      assert_int_equal(hit.u[RTA_QUERY_OPAQUE], i % 7 != 3 && i % 2);
   }
}

static void
instance_pointers_build_the_same_bytes(void **state)
{
   const struct rta_span bottom = build_one(ball(3), 0);
   const struct rta_source_instance list[] = {
      place(bottom, 0, 0, 0), {{{0}}}, place(bottom, 5, 0, 0)};
   uint64_t pointers[4] = {0};

   for (int i = 0; i < 3; i++)
      pointers[i + 1] = ADDRESS(duplicate(&list[i], sizeof(*list)));

   const struct rta_as_geometry geometry = {.data = ADDRESS(duplicate(pointers, sizeof(pointers))),
                                            .range = {3, sizeof(*pointers)},
                                            .flags = RTA_GEOMETRY_POINTERS};
   assert_same_bytes(build(RTA_AS_INSTANCES, RTA_BUILD_ALLOW_UPDATE, &geometry, 1),
                     build_top(list, 3));
}

static void
a_nan_makes_a_primitive_inactive(void **state)
{
   struct rta_as_geometry mesh = soup(20000, 0.01f);
   float(*vertices)[9] = POINTER(mesh.data);

   for (uint32_t i = 0; i < 19999; i++) {
      if (i % 5)
         vertices[i][i % 3 * 3] = NAN;
   }
   for (uint32_t i = 1; i < 4; i++) {
      memcpy(vertices[i], (float[]){5, 5, 0.5f, 6, 5, 0.5f, 5, 6, 0.5f}, sizeof(*vertices));
      vertices[i][i % 3 * 3] = NAN;
   }
   memcpy(vertices[19999], (float[]){5, 5, 0, 6, 5, 0, 5, 6, 0}, sizeof(*vertices));

   const struct rta_span bottom = build_one(mesh, RTA_BUILD_ALLOW_UPDATE);
   assert_int_equal(stats_of(bottom).active_count, 4001);
   assert_hits(trace(top_of(bottom), ray_down(5.25f, 5.25f)), 19999, 1);
   assert_hits(
      trace(top_of(update(RTA_AS_TRIANGLES, &mesh, 1, bottom, true)), ray_down(5.25f, 5.25f)),
      19999, 1);

   const struct rta_as_geometry two = boxes((float[]){NAN, 0, 0, 1, 1, 0.5f, 0, 0, -1, 1, 1, 0}, 2);
   const struct hit hit = trace(top_of(build(RTA_AS_AABBS, 0, &two, 1)), ray_down(0.5f, 0.5f));
   assert_hits(hit, 1, 1);
   assert_int_equal(hit.candidates, 1);
}

static void
degenerate_primitives_come_alive_in_an_update(void **state)
{
   const struct rta_as_geometry mesh = triangles((float[9]){0}, 3, NULL, 1);
   const struct rta_span bottom = build_one(mesh, RTA_BUILD_ALLOW_UPDATE);
   struct rta_source_instance list[] = {place(build(RTA_AS_TRIANGLES, 0, NULL, 0), 0, 0, 0),
                                        place(bottom, 5, 0, 0), place(bottom, 9, 0, 0)};

   list[1].transform[0][0] = 0;
   const struct rta_span top = build_top(list, 3);
   for (int i = 0; i < 3; i++)
      assert_misses(trace(top, ray_down(list[i].transform[0][3], 0)));

   memcpy(POINTER(mesh.data), unit_triangle, sizeof(unit_triangle));
   update(RTA_AS_TRIANGLES, &mesh, 1, bottom, true);
   list[0].reference = list[1].reference;
   list[1].transform[0][0] = 1;

   const struct rta_as_geometry geometry = instances(list, 3);
   update(RTA_AS_INSTANCES, &geometry, 1, top, true);
   for (int i = 0; i < 3; i++)
      assert_hits(trace(top, ray_down(list[i].transform[0][3] + 0.25f, 0.25f)), 0, 1);
}

static void
an_update_can_part_vertices_that_were_equal(void **state)
{
   const float vertices[] = {0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0};
   const struct rta_as_geometry mesh = triangles(vertices, 6, NULL, 2);
   const struct rta_span bottom = build_one(mesh, RTA_BUILD_ALLOW_UPDATE);

   for (int i = 3; i < 6; i++)
      ((float *)POINTER(mesh.data))[3 * i] += 4;

   const struct rta_span top = top_of(update(RTA_AS_TRIANGLES, &mesh, 1, bottom, false));
   assert_hits(trace(top, ray_down(0.25f, 0.25f)), 0, 1);
   assert_hits(trace(top, ray_down(4.25f, 0.25f)), 1, 1);
   assert_misses(trace(top_of(bottom), ray_down(4.25f, 0.25f)));
}

static void
an_update_that_moves_nothing_changes_no_byte(void **state)
{
   const struct rta_as_geometry geometries[] = {ball(60), scattered_boxes(3000, 0.1f)};

   for (enum rta_as_kind kind = 0; kind < ARRAY_LENGTH(geometries); kind++) {
      const struct rta_span built = build(kind, RTA_BUILD_ALLOW_UPDATE, &geometries[kind], 1);

      assert_same_bytes(update(kind, &geometries[kind], 1, built, false), built);
   }
}

static void
a_million_identical_triangles_make_a_balanced_tree(void **state)
{
   const uint32_t count = 1000000;
   uint16_t *indices = allocate(count * sizeof(uint16_t[3])).data;
   struct rta_as_geometry mesh = triangles(unit_triangle, 3, NULL, count);

   for (uint32_t i = 0; i < 3 * count; i++)
      indices[i] = i % 3;
   mesh.indices = ADDRESS(indices);
   mesh.index_size = sizeof(*indices);

   const struct rta_span bottom = build_one(mesh, 0);
   assert_in_range(stats_of(bottom).depth, 4, 5);
   assert_float_equal(trace(top_of(bottom), ray_down(0.25f, 0.25f)).f[RTA_QUERY_T], 1, 0);
}

/* Each split can peel off only the largest few, until the limit on depth forces halves. */
static void
sizes_that_grow_exponentially_stay_within_the_bounds(void **state)
{
   for (uint32_t count = 200; count <= 60000; count *= 300) {
      const struct rta_as_geometry mesh = soup(count, 0);
      const struct rta_as_geometry cubes = scattered_boxes(count, 0);

      for (uint32_t i = 0; i < count; i++) {
         const float s = exp2f(100 * (float)i / (float)count - 45);

         memcpy((float(*)[9])POINTER(mesh.data) + i, (float[]){s, 0, 0, 0, s, 0, 0, 0, s},
                sizeof(float[9]));
         memcpy((float(*)[6])POINTER(cubes.data) + i, (float[]){0, 0, 0, s, s, s},
                sizeof(float[6]));
      }
      for (uint32_t flags = 0; flags <= RTA_BUILD_FAST_BUILD; flags += RTA_BUILD_FAST_BUILD) {
         const struct hit hit = trace(top_of(build_one(mesh, flags)), ray_along(0, 0, 0, 1, 1, 1));

         assert_int_equal(hit.u[RTA_QUERY_TYPE], RTA_HIT_TRIANGLE);
         assert_int_equal(hit.u[RTA_QUERY_PRIMITIVE_INDEX], 0);
         build(RTA_AS_AABBS, flags, &cubes, 1);
      }
   }
}

static void
infinite_coordinates_leave_the_rest_traceable(void **state)
{
   const float bounds[] = {-INFINITY, -INFINITY, -3, INFINITY, INFINITY, -2, 0, 0, -1, 1, 1, 0,
                           -3e38f,    -3e38f,    -5, 3e38f,    3e38f,    -4, 9, 9, 9,  8, 8, 8};
   const struct rta_as_geometry slabs = boxes(bounds, 4);
   const struct rta_span bottom = build(RTA_AS_AABBS, 0, &slabs, 1);
   const struct rta_source_instance list[] = {place(bottom, 0, 0, 0), place(bottom, 0, 0, -9)};
   const struct rta_span top = build_top(list, 2);

   assert_hits(trace(top, ray_down(0.5f, 0.5f)), 1, 1);
   assert_hits(trace(top, ray_down(1e9f, 0.5f)), 0, 3);

   const struct rta_as_geometry mesh = soup(100, 0.01f);
   float *numbers = POINTER(mesh.data);
   for (int i = 0; i < 90; i++)
      numbers[9 * i + i % 9] = i % 3 == 1 ? NAN : i % 2 ? INFINITY : -3e38f;
   memcpy(numbers + 9 * 99, (float[]){0, 0, 5, 1, 0, 5, 0, 1, 5}, sizeof(float[9]));
   assert_hits(trace(top_of(build_one(mesh, 0)), ray_along(0.25f, 0.25f, 6, 0, 0, -1)), 99, 1);
}

static void
every_small_count_fits_its_queried_size(void **state)
{
   const struct rta_span bottom = build_one(ball(2), 0);
   struct rta_source_instance list[80];

   for (uint32_t count = 0; count < ARRAY_LENGTH(list); count++) {
      const struct rta_as_geometry mesh = soup(count, 0.3f);
      const struct rta_as_geometry cubes = scattered_boxes(count, 0.3f);

      list[count] = place(bottom, exp2f((float)random_below(30)), random_in(0, 9), 0);
      assert_int_equal(stats_of(build_one(mesh, 0)).active_count, count);
      assert_int_equal(stats_of(build(RTA_AS_AABBS, 0, &cubes, 1)).active_count, count);
      assert_int_equal(stats_of(build_top(list, count)).active_count, count);
   }
}

static void
a_mesh_takes_under_40_bytes_a_triangle(void **state)
{
   const struct rta_as_geometry mesh = ball(50);

   for (uint32_t flags = 0; flags <= RTA_BUILD_FAST_TRACE; flags++)
      assert_true(serialize(build_one(mesh, flags)).size < 40 * mesh.range.count);
}

static void
assert_build_fails(const struct rta_as_build *request, const struct rta_as_geometry *geometry,
                   struct rta_span src, uint64_t room, enum rta_as_status status)
{
   const struct rta_span dst = allocate(room);

   assert_int_equal(try_build(request, geometry, src, dst), status);
   assert_int_equal(stats_of(dst).active_count, 0);
   assert_misses(trace(dst, ray_down(0.25f, 0.25f)));
}

static void
bad_input_fails_and_leaves_an_empty_structure(void **state)
{
   const struct rta_as_build request = {RTA_AS_TRIANGLES, 0, 1};
   const struct rta_as_geometry good = ball(4);
   struct rta_as_geometry bad[6] = {good, good, good, good, good, good};

   bad[0].max_vertex--;
   bad[1].range.count++;
   bad[2].range.first_vertex = 1;
   bad[3].transform = 8;
   bad[4].vertex_format = RTA_VERTEX_UNORM8X2 + 1;
   bad[5].index_size = 1;
   for (size_t i = 0; i < ARRAY_LENGTH(bad); i++)
      assert_build_fails(&request, &bad[i], no_source, 1 << 16, RTA_AS_BAD_INPUT);
   assert_build_fails(&request, &good, no_source, build_one(good, 0).size - 1,
                      RTA_AS_DST_TOO_SMALL);

   const struct rta_source_instance lost = place((struct rta_span){POINTER(256)}, 0, 0, 0);
   const struct rta_as_geometry top = instances(&lost, 1);
   assert_build_fails(&(struct rta_as_build){RTA_AS_INSTANCES, 0, 1}, &top, no_source, 1024,
                      RTA_AS_BAD_INPUT);
   assert_build_fails(&(struct rta_as_build){RTA_AS_INSTANCES, 0, 1}, &top, no_source, 128,
                      RTA_AS_DST_TOO_SMALL);
}

static void
an_update_refuses_a_source_that_is_unlike_its_geometry(void **state)
{
   const struct rta_as_build request = {RTA_AS_TRIANGLES, RTA_BUILD_UPDATE, 1};
   const struct rta_as_geometry mesh = ball(6);
   const struct rta_as_geometry smaller = ball(5);
   const struct rta_span src = build_one(mesh, RTA_BUILD_ALLOW_UPDATE);

   assert_build_fails(&request, &mesh, build_one(mesh, 0), 1 << 16, RTA_AS_BAD_INPUT);
   assert_build_fails(&request, &smaller, src, 1 << 16, RTA_AS_BAD_INPUT);
   assert_build_fails(&request, &mesh, src, src.size - 1, RTA_AS_DST_TOO_SMALL);
   assert_build_fails(&request, &mesh, allocate(1 << 16), 1 << 16, RTA_AS_BAD_STRUCTURE);

   const uint32_t root = ((struct rta_bvh_header *)src.data)->root;
   ((struct rta_bvh_node *)((uint8_t *)src.data + rta_link_offset(root)))->children[1] = root;
   assert_build_fails(&request, &mesh, src, 1 << 16, RTA_AS_BAD_STRUCTURE);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      BVH_TEST(every_vertex_format_is_decoded),
      BVH_TEST(offsets_indices_and_transforms_pick_the_vertices),
      BVH_TEST(thousands_of_geometries_keep_their_indices),
      BVH_TEST(instance_pointers_build_the_same_bytes),
      BVH_TEST(a_nan_makes_a_primitive_inactive),
      BVH_TEST(degenerate_primitives_come_alive_in_an_update),
      BVH_TEST(an_update_can_part_vertices_that_were_equal),
      BVH_TEST(an_update_that_moves_nothing_changes_no_byte),
      BVH_TEST(a_million_identical_triangles_make_a_balanced_tree),
      BVH_TEST(sizes_that_grow_exponentially_stay_within_the_bounds),
      BVH_TEST(infinite_coordinates_leave_the_rest_traceable),
      BVH_TEST(every_small_count_fits_its_queried_size),
      BVH_TEST(a_mesh_takes_under_40_bytes_a_triangle),
      BVH_TEST(bad_input_fails_and_leaves_an_empty_structure),
      BVH_TEST(an_update_refuses_a_source_that_is_unlike_its_geometry),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
