/* SPDX-License-Identifier: MIT */

/*
 * The ray unit over the whole range of floats: large and small scenes, far origins, directions of
 * any length, and rays that cannot hit. The reference tests every primitive in long double.
 */

#include <float.h>
#include <stdlib.h>

#include "bvh_test.h"

#define WAVE RTA_TRACE_LANES

/* A ray that passes this close to an edge, as a share of the triangle, may go either way. */
#define DOUBT 1e-7L

typedef long double real;

struct reference {
   bool hit;
   bool doubtful;
   uint32_t primitive;
   real t, u, v;
};

static real
triple_product(const real a[3], const real b[3], const real c[3])
{
   return a[0] * (b[1] * c[2] - b[2] * c[1]) + a[1] * (b[2] * c[0] - b[0] * c[2]) +
          a[2] * (b[0] * c[1] - b[1] * c[0]);
}

static struct reference
search(const struct rta_as_geometry *mesh, const struct ray *ray)
{
   const float(*vertices)[3][3] = POINTER(mesh->data);
   struct reference closest = {0};

   for (uint32_t i = 0; i < mesh->range.count; i++) {
      real edges[2][3], back[3], offset[3];

      for (int axis = 0; axis < 3; axis++) {
         edges[0][axis] = (real)vertices[i][1][axis] - vertices[i][0][axis];
         edges[1][axis] = (real)vertices[i][2][axis] - vertices[i][0][axis];
         offset[axis] = (real)ray->origin[axis] - vertices[i][0][axis];
         back[axis] = -ray->direction[axis];
      }

      const real whole = triple_product(edges[0], edges[1], back);
      const real u = triple_product(offset, edges[1], back) / whole;
      const real v = triple_product(edges[0], offset, back) / whole;
      const real t = triple_product(edges[0], edges[1], offset) / whole;
      const real margin = fminl(fminl(u, v), 1 - u - v);

      if (!(margin > -DOUBT && t > ray->t_min && t < ray->t_max))
         continue;
      closest.doubtful |= margin < DOUBT || (closest.hit && fabsl(t / closest.t - 1) < FLT_EPSILON);
      if (!closest.hit || t < closest.t)
         closest = (struct reference){true, closest.doubtful, i, t, u, v};
   }
   return closest;
}

/* The wave as it is, which may go as a bundle, and a few rays at a time, which never do. */
static void
trace_wave(struct rta_span top, const struct ray rays[WAVE], struct hit hits[WAVE])
{
   struct hit others[WAVE];

   assert_int_equal(trace_with(&(struct tracing){0}, ADDRESS(top.data), rays, hits, WAVE),
                    RTA_TRACE_OK);
   for (size_t i = 0; i < WAVE; i += 8) {
      assert_int_equal(trace_with(&(struct tracing){0}, ADDRESS(top.data), rays + i, others + i, 8),
                       RTA_TRACE_OK);
   }
   assert_memory_equal(hits, others, sizeof(others));
}

/* The rays that the mesh sees may differ from the given ones by an instance's transform. */
static uint32_t
check_wave(struct rta_span top, const struct ray rays[WAVE], const struct rta_as_geometry *mesh,
           const struct ray seen[WAVE])
{
   struct reference references[WAVE];
   uint32_t sure_hits = 0;

   for (size_t i = 0; i < WAVE; i++) {
      references[i] = search(mesh, &seen[i]);
      sure_hits += references[i].hit && !references[i].doubtful;
   }

   for_each_path(level)
   {
      struct hit hits[WAVE];

      trace_wave(top, rays, hits);
      for (size_t i = 0; i < WAVE; i++) {
         const struct reference *wanted = &references[i];

         if (wanted->doubtful)
            continue;
         assert_int_equal(hits[i].u[RTA_QUERY_TYPE], wanted->hit);
         if (!wanted->hit)
            continue;
         assert_int_equal(hits[i].u[RTA_QUERY_PRIMITIVE_INDEX], wanted->primitive);
         assert_true(fabsl(hits[i].f[RTA_QUERY_T] / wanted->t - 1) < 4 * FLT_EPSILON);
         assert_true(fabsl(hits[i].f[RTA_QUERY_BARYCENTRICS] - wanted->u) < 4 * FLT_EPSILON);
         assert_true(fabsl(hits[i].f[RTA_QUERY_BARYCENTRICS + 1] - wanted->v) < 4 * FLT_EPSILON);
      }
   }
   return sure_hits;
}

static struct rta_as_geometry
level_floor(float size, int up)
{
   static const float corners[6][2] = {{-1, -1}, {1, -1}, {1, 1}, {-1, -1}, {1, 1}, {-1, 1}};
   float vertices[6][3] = {0};

   for (int i = 0; i < 6; i++) {
      vertices[i][(up + 1) % 3] = corners[i][0] * size;
      vertices[i][(up + 2) % 3] = corners[i][1] * size;
   }
   return triangles(*vertices, 6, NULL, 2);
}

static void
a_ray_that_leaves_a_level_floor_misses_it(void **state)
{
   static const float sizes[] = {10, 1000, 1e4f, 1e6f, 1e12f, 1e30f, FLT_MAX};
   static const float heights[] = {0, 0x1p-16f, 0x1p-60f};

   assert_misses(
      trace(top_of(build_one(level_floor(1000, 1), 0)), ray_along(0, 0x1p-16f, 1, 0, 0.6f, 1)));

   for (size_t i = 0; i < ARRAY_LENGTH(sizes) * ARRAY_LENGTH(heights) * 3; i++) {
      const int up = (int)(i % 3);
      const float height = heights[i / 3 % ARRAY_LENGTH(heights)];
      const float size = sizes[i / 3 / ARRAY_LENGTH(heights)];
      const struct rta_span top = top_of(build_one(level_floor(size, up), 0));
      struct ray away[WAVE], towards[WAVE];
      struct hit hits[WAVE];

      for (size_t lane = 0; lane < WAVE; lane++) {
         away[lane] = ray_along(random_in(-5, 5), random_in(-5, 5), random_in(-5, 5),
                                random_in(0.01f, 1), random_in(0.01f, 1), random_in(0.01f, 1));
         away[lane].origin[up] = height;
         towards[lane] = away[lane];
         towards[lane].direction[up] *= -1;
      }

      for_each_path(level)
      {
         trace_wave(top, away, hits);
         for (size_t lane = 0; lane < WAVE; lane++)
            assert_misses(hits[lane]);

         trace_wave(top, towards, hits);
         for (size_t lane = 0; lane < WAVE; lane++) {
            assert_true(hits[lane].f[RTA_QUERY_T] ==
                        (height ? height / away[lane].direction[up] : INFINITY));
         }
      }
   }
}

/* The origins are as close to the plane as floats get, on either side of it. */
static void
a_large_slope_is_hit_only_from_the_side_that_the_ray_is_on(void **state)
{
   uint32_t sure_hits = 0;

   for (int exponent = 4; exponent <= 16; exponent += 2) {
      const float size = ldexpf(1, exponent);
      const struct rta_as_geometry slope = triangles(
         (float[]){-size, -size / 2, -size, size, 0, -size, 0, size / 4, size}, 3, NULL, 1);
      struct ray rays[WAVE];

      for (size_t i = 0; i < WAVE; i++) {
         const float x = random_in(1, 2), z = random_in(1, 2);

         rays[i] = ray_along(x, (x + z) / 4 + (i % 2 ? 0x1p-16f : -0x1p-16f), z, random_in(0.1f, 1),
                             random_in(0.7f, 1), random_in(0.1f, 1));
      }
      sure_hits += check_wave(top_of(build_one(slope, 0)), rays, &slope, rays);
   }
   assert_int_equal(sure_hits, 7 * WAVE / 2);
}

static struct rta_as_geometry
scaled_soup(int exponent)
{
   const struct rta_as_geometry mesh = soup(120, 0.5f);
   float *coordinates = POINTER(mesh.data);

   for (size_t i = 0; i < 9 * (size_t)mesh.range.count; i++)
      coordinates[i] = ldexpf(coordinates[i], exponent);
   return mesh;
}

/* From one corner, 2^distance times as far away as the scene is large. */
static void
aim_wave(struct ray rays[WAVE], int scene, int distance, int length)
{
   for (size_t i = 0; i < WAVE; i++) {
      rays[i] = ray_along(0, 0, 0, 0, 0, 0);
      for (int axis = 0; axis < 3; axis++) {
         const float from = ldexpf(random_in(1.5f, 2), distance);

         rays[i].origin[axis] = ldexpf(from, scene);
         rays[i].direction[axis] = ldexpf(random_in(-1, 1) - from, length - distance);
      }
   }
}

static void
hits_are_right_at_every_scale_of_scene_origin_and_direction(void **state)
{
   static const int scenes[] = {-120, -80, -45, -20, 0, 20, 45, 58};
   static const int lengths[] = {-135, -100, -62, -25, 0, 25, 62, 100, 125};
   uint32_t waves = 0, sure_hits = 0;

   for (size_t s = 0; s < ARRAY_LENGTH(scenes); s++) {
      const struct rta_as_geometry mesh = scaled_soup(scenes[s]);
      const struct rta_span top = top_of(build_one(mesh, 0));

      for (size_t l = 0; l < ARRAY_LENGTH(lengths); l++) {
         for (int distance = 0; distance <= 20; distance += 10) {
            struct ray rays[WAVE];

            /* A float must be able to hold t, and a denormal direction is too coarse to aim far. */
            if (abs(scenes[s] + distance - lengths[l]) > 120 || lengths[l] - distance < -140)
               continue;
            aim_wave(rays, scenes[s], distance, lengths[l]);
            sure_hits += check_wave(top, rays, &mesh, rays);
            waves++;
         }
      }
   }
   assert_true(waves > 100 && sure_hits > waves * WAVE / 2);
}

static void
hits_are_right_at_every_scale_of_an_instance(void **state)
{
   static const int scales[][2] = {{-100, 100}, {-70, 0}, {0, -70}, {50, -100}, {0, 50}, {56, -56}};

   for (size_t s = 0; s < ARRAY_LENGTH(scales); s++) {
      const int object = scales[s][0], growth = scales[s][1];
      const struct rta_as_geometry mesh = scaled_soup(object);
      struct rta_source_instance list[2];
      struct ray rays[WAVE], seen[WAVE];

      /* The second instance only gives the top level a node. */
      list[0] = list[1] = place(build_one(mesh, 0), 0, 0, 0);
      list[1].custom_index_and_mask = 0;
      for (int axis = 0; axis < 3; axis++)
         list[0].transform[axis][axis] = ldexpf(1, growth);

      aim_wave(rays, object + growth, 4, 0);
      for (size_t i = 0; i < WAVE; i++) {
         seen[i] = rays[i];
         for (int axis = 0; axis < 3; axis++) {
            seen[i].origin[axis] = ldexpf(rays[i].origin[axis], -growth);
            seen[i].direction[axis] = ldexpf(rays[i].direction[axis], -growth);
         }
      }
      assert_true(check_wave(build_top(list, 2), rays, &mesh, seen) > WAVE / 2);
   }
}

/* From so far, all triangles are at one t, so only whether there is a hit can be compared. */
static void
a_ray_along_an_axis_hits_from_any_distance(void **state)
{
   const struct rta_as_geometry mesh = scaled_soup(0);
   const struct rta_span top = top_of(build_one(mesh, 0));

   for (int distance = 20; distance <= 100; distance += 20) {
      struct ray rays[WAVE];
      struct hit hits[WAVE];

      for (size_t i = 0; i < WAVE; i++)
         rays[i] = ray_along(random_in(-1, 1), random_in(-1, 1), ldexpf(1, distance), 0, 0, -1);
      for_each_path(level)
      {
         trace_wave(top, rays, hits);
         for (size_t i = 0; i < WAVE; i++) {
            struct ray close = rays[i];

            close.origin[2] = 2;
            assert_int_equal(hits[i].u[RTA_QUERY_TYPE], search(&mesh, &close).hit);
         }
      }
   }
}

static void
boxes_are_found_at_every_scale(void **state)
{
   enum {
      COUNT = 100
   };

   for (int scene = -90; scene <= 55; scene += 29) {
      const struct rta_as_geometry cubes = scattered_boxes(COUNT, 0.1f);
      float(*bounds)[2][3] = POINTER(cubes.data);

      for (size_t i = 0; i < 6 * COUNT; i++)
         ((float *)bounds)[i] = ldexpf(((float *)bounds)[i], scene);

      const struct rta_span top = top_of(build(RTA_AS_AABBS, 0, &cubes, 1));
      for (int length = RTA_MAX(scene - 110, -120); length < RTA_MIN(scene + 110, 120);
           length += 23) {
         struct ray rays[WAVE];
         struct hit hits[WAVE];

         aim_wave(rays, scene, 0, length);
         trace_with(&(struct tracing){.accept = accept_none}, ADDRESS(top.data), rays, hits, WAVE);
         for (size_t i = 0; i < WAVE; i++) {
            uint32_t sure = 0, possible = 0;

            for (size_t box = 0; box < COUNT; box++) {
               real near = 0, far = INFINITY;

               for (int axis = 0; axis < 3; axis++) {
                  const real origin = rays[i].origin[axis], direction = rays[i].direction[axis];

                  near = fmaxl(near, (bounds[box][1][axis] - origin) / direction);
                  far = fminl(far, (bounds[box][0][axis] - origin) / direction);
               }
               sure += near <= far;
               possible += near <= far * (1 + 1e-5L);
            }
            assert_in_range(hits[i].candidates, sure, possible);
         }
      }
   }
}

static const struct ray hopeless_rays[] = {
   {{NAN, 0, 0}, {1, 1, 1}, 0, 9, 0, 1},
   {{0, 0, 0}, {1, NAN, 1}, 0, 9, 0, 1},
   {{NAN, NAN, NAN}, {-NAN, -NAN, -NAN}, 0, 9, 0, 1},
   {{-NAN, -NAN, -NAN}, {1, 1, 1}, 0, INFINITY, 0, 1},
   {{0, 0, -INFINITY}, {1, 1, 1}, 0, INFINITY, 0, 1},
   {{0, 0, 0}, {INFINITY, INFINITY, INFINITY}, 0, 9, 0, 1},
   {{0, 0, 0}, {1, 1, 1}, NAN, 9, 0, 1},
   {{0, 0, 0}, {1, 1, 1}, 0, NAN, 0, 1},
   {{0, 0, 0}, {1, 1, 1}, 2, 1, 0, 1},
   {{0, 0, 0}, {1, 1, 1}, -2, -1, 0, 1},
   {{0, 0, 0}, {1, 1, 1}, INFINITY, INFINITY, 0, 1},
   {{0, 0, 0}, {1, 1, 1}, 0, 9, 0, 0x100},
   {{0, 0, 0}, {1, 1, 1}, 0, 9, RTA_RAY_SKIP_TRIANGLES | RTA_RAY_SKIP_AABBS, 1},
   {{0, 0, 0}, {1, 1, 1}, 0, 9, RTA_RAY_CULL_OPAQUE | RTA_RAY_CULL_NO_OPAQUE, 1},
};

/* The structure is unmapped, so a single step would be a fault. */
static void
a_ray_that_cannot_hit_takes_no_step(void **state)
{
   for_each_path(level)
   {
      for (size_t i = 0; i < ARRAY_LENGTH(hopeless_rays); i++) {
         struct hit hit;

         assert_int_equal(trace_with(&(struct tracing){0}, 256, &hopeless_rays[i], &hit, 1),
                          RTA_TRACE_OK);
         assert_misses(hit);
      }
   }
}

/* A wave polls once in 256 steps, and a visit to the whole ball takes thousands. */
static void
a_ray_that_cannot_hit_leaves_its_neighbours_alone(void **state)
{
   const struct rta_span top = top_of(build_one(ball(100), 0));
   struct ray rays[WAVE];
   struct hit clean[WAVE], hits[WAVE];

   for (size_t i = 0; i < WAVE; i++)
      rays[i] = ray_along(0, 0, 0, 1, random_in(1, 1.02f), random_in(1, 1.02f));
   trace_wave(top, rays, clean);
   for (size_t i = 0; i < ARRAY_LENGTH(hopeless_rays); i++)
      rays[4 * i] = hopeless_rays[i];
   rays[WAVE - 4] = ray_along(0, 0, 0, 0, 0, 0);
   rays[WAVE - 8] = ray_along(0, 0, 0, 0, 0x1p-149f, 0);

   for_each_path(level)
   {
      assert_int_equal(
         trace_with(&(struct tracing){.max_polls = 1}, ADDRESS(top.data), rays, hits, WAVE),
         RTA_TRACE_OK);
      for (size_t i = 0; i < WAVE; i++) {
         if (i % 4)
            assert_memory_equal(&hits[i], &clean[i], sizeof(*hits));
         else
            assert_misses(hits[i]);
      }
   }
}

static void
a_ray_that_overflows_in_an_instance_passes_it_by(void **state)
{
   struct rta_source_instance instance = place(build_one(ball(100), 0), 0, 0, 0);
   struct ray rays[WAVE];
   struct hit hits[WAVE];

   for (int axis = 0; axis < 3; axis++)
      instance.transform[axis][axis] = 0x1p-100f;
   for (size_t i = 0; i < WAVE; i++)
      rays[i] = ray_along(-0x1p40f, -0x1p40f, -0x1p40f, 0x1p40f, 0x1p40f, 0x1p40f);

   const struct rta_span top = build_top(&instance, 1);
   for_each_path(level)
   {
      assert_int_equal(
         trace_with(&(struct tracing){.max_polls = 1}, ADDRESS(top.data), rays, hits, WAVE),
         RTA_TRACE_OK);
      assert_misses(hits[0]);
   }
}

static void
a_ray_with_no_direction_finds_the_boxes_around_it(void **state)
{
   const struct rta_as_geometry cubes = scattered_boxes(500, 0.01f);
   const struct rta_span top = top_of(build(RTA_AS_AABBS, 0, &cubes, 1));
   const float(*bounds)[6] = POINTER(cubes.data);

   for (uint32_t i = 0; i < 500; i++)
      assert_hits(trace(top, ray_along(bounds[i][0], bounds[i][4], bounds[i][2], 0, 0, 0)), i, 0);
}

/* Otherwise the result would depend on which triangles share a leaf with those ahead. */
static void
nothing_behind_the_origin_is_hit(void **state)
{
   const struct rta_span top = top_of(build_one(triangles(unit_triangle, 3, NULL, 1), 0));
   struct ray ray = ray_along(0.25f, 0.25f, 0, 0, 0, -1);

   ray.t_min = -2;
   assert_hits(trace(top, ray), 0, 0);
   ray.origin[2] = -1;
   assert_misses(trace(top, ray));
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      BVH_TEST(a_ray_that_leaves_a_level_floor_misses_it),
      BVH_TEST(a_large_slope_is_hit_only_from_the_side_that_the_ray_is_on),
      BVH_TEST(hits_are_right_at_every_scale_of_scene_origin_and_direction),
      BVH_TEST(hits_are_right_at_every_scale_of_an_instance),
      BVH_TEST(a_ray_along_an_axis_hits_from_any_distance),
      BVH_TEST(boxes_are_found_at_every_scale),
      BVH_TEST(a_ray_that_cannot_hit_takes_no_step),
      BVH_TEST(a_ray_that_cannot_hit_leaves_its_neighbours_alone),
      BVH_TEST(a_ray_that_overflows_in_an_instance_passes_it_by),
      BVH_TEST(a_ray_with_no_direction_finds_the_boxes_around_it),
      BVH_TEST(nothing_behind_the_origin_is_hit),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
