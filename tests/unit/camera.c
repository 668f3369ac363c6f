/* SPDX-License-Identifier: MIT */

#include "scene/view_options.h"
#include "model_rig.h"

static const struct rta_bounds shapes[] = {
   {{0, 0, 0}, {1, 1, 1}},       {{-1, 0, -1}, {1, 100, 1}},     {{-50, 3, 7}, {50, 3, 8}},
   {{0, 0, -90}, {0.1f, 1, 10}}, {{0, 0, 0}, {1e-6f, 1e-6f, 0}},
};

static const VkExtent2D sizes[] = {{800, 600}, {100, 1000}, {2000, 100}, {1, 1}};

/* From -1 to 1 across the picture, in x and y. */
static struct rta_vec3
project(const struct rta_camera *camera, VkExtent2D size, struct rta_vec3 point)
{
   const struct rta_projection p = rta_camera_projection(camera, size.width, size.height, 0);
   float clip[4];

   for (uint32_t i = 0; i < 4; i++) {
      clip[i] = p.columns[0][i] * point.x + p.columns[1][i] * point.y + p.columns[2][i] * point.z +
                p.columns[3][i];
   }
   assert_true(clip[3] > 0);
   return (struct rta_vec3){clip[0] / clip[3], clip[1] / clip[3]};
}

static float
farthest_corner(struct rta_bounds bounds, VkExtent2D size, const struct rta_orbit *orbit)
{
   const struct rta_camera camera = rta_camera_orbit(bounds, size.width, size.height, orbit);
   float farthest = 0;

   for (uint32_t i = 0; i < 8; i++) {
      const struct rta_vec3 at = project(&camera, size, rta_bounds_corner(bounds, i));

      farthest = fmaxf(farthest, fmaxf(fabsf(at.x), fabsf(at.y)));
   }
   return farthest;
}

static void
any_shape_fits_any_picture_from_any_side(void **state)
{
   for (size_t i = 0; i < RTA_COUNT(shapes) * RTA_COUNT(sizes); i++) {
      for (uint32_t view = 0; view < 60; view++) {
         struct rta_orbit orbit = {view % 6, 0.7 * view, M_PI_2 * cos(view), 1};

         assert_true(farthest_corner(shapes[i / RTA_COUNT(sizes)], sizes[i % RTA_COUNT(sizes)],
                                     &orbit) < 0.9f);
         orbit.turns = true;
         assert_true(farthest_corner(shapes[i / RTA_COUNT(sizes)], sizes[i % RTA_COUNT(sizes)],
                                     &orbit) <= 1.001f);
      }
   }
   assert_true(farthest_corner(shapes[0], sizes[0], &RTA_DEFAULT_ORBIT) > 0.8f);
}

static void
an_eye_and_a_target_are_in_the_models_own_coordinates(void **state)
{
   const struct rta_camera_option option = rta_option_camera("5000003,-4,2.5:5000001,0,1");
   const struct rta_orbit orbit =
      rta_orbit_from_options(&option, rta_option_up("Z"), shapes[0], (const double[]){5e6, 0, 0});
   const struct rta_camera camera = rta_camera_orbit(shapes[0], 800, 600, &orbit);
   const struct rta_vec3 above = project(&camera, sizes[0], (struct rta_vec3){1, 0, 2});

   assert_true(rta_length(rta_sub(camera.eye, (struct rta_vec3){3, -4, 2.5f})) < 1e-5);
   assert_true(rta_length(project(&camera, sizes[0], (struct rta_vec3){1, 0, 1})) < 1e-5);
   assert_true(fabsf(above.x) < 1e-5 && above.y < 0);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test(any_shape_fits_any_picture_from_any_side),
      cmocka_unit_test(an_eye_and_a_target_are_in_the_models_own_coordinates),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
