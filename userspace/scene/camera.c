/* SPDX-License-Identifier: MIT */

#include "camera.h"

/* The tangent of half the field of view, across the picture's shorter side. */
#define HALF_VIEW 0.3f

/* Of the bounds' height: aiming below the centre leaves room for the reflection in the floor. */
#define AIM_HEIGHT 0.42f

struct axes {
   struct rta_vec3 forward, right, down;
};

static struct axes
axes_at(double angle)
{
   const VkTransformMatrixKHR turn = rta_transform(1, angle, (struct rta_vec3){0});
   struct axes axes = {
      .forward = rta_transform_point(&turn, rta_normalize((struct rta_vec3){0, -0.25f, -1})),
      .right = rta_transform_point(&turn, (struct rta_vec3){1, 0, 0}),
   };

   axes.down = rta_cross(axes.forward, axes.right);
   return axes;
}

static float
fitting_distance(struct rta_bounds bounds, struct rta_vec3 target, float half_width,
                 float half_height)
{
   const struct axes axes = axes_at(0);
   float distance = 1.2f * rta_bounds_radius(bounds);

   for (uint32_t i = 0; i < 8; i++) {
      struct rta_vec3 offset = rta_sub(rta_bounds_corner(bounds, i), target);
      float depth = fmaxf(fabsf(rta_dot(offset, axes.right)) / half_width,
                          fabsf(rta_dot(offset, axes.down)) / half_height);

      distance = fmaxf(distance, depth - rta_dot(offset, axes.forward));
   }
   return distance;
}

struct rta_camera
rta_camera_frame(struct rta_bounds bounds, uint32_t width, uint32_t height, double angle)
{
   const struct axes axes = axes_at(angle);
   float pixel = 2 * HALF_VIEW / (float)(width < height ? width : height);
   float half_width = pixel * (float)width / 2, half_height = pixel * (float)height / 2;
   struct rta_vec3 target = rta_bounds_centre(bounds);

   target.y = bounds.min.y + AIM_HEIGHT * (bounds.max.y - bounds.min.y);

   float distance = fitting_distance(bounds, target, half_width, half_height);
   return (struct rta_camera){
      .eye = rta_sub(target, rta_scale(axes.forward, distance)),
      .corner = rta_sub(axes.forward, rta_add(rta_scale(axes.right, half_width),
                                              rta_scale(axes.down, half_height))),
      .right = rta_scale(axes.right, pixel),
      .down = rta_scale(axes.down, pixel),
   };
}

struct rta_projection
rta_camera_projection(const struct rta_camera *camera, uint32_t width, uint32_t height, float near)
{
   const struct rta_vec3 to_side = rta_scale(camera->right, (float)width / 2);
   const struct rta_vec3 to_bottom = rta_scale(camera->down, (float)height / 2);
   const struct rta_vec3 forward = rta_add(camera->corner, rta_add(to_side, to_bottom));
   const struct rta_vec3 rows[4] = {
      rta_scale(to_side, 1 / rta_dot(to_side, to_side)),
      rta_scale(to_bottom, 1 / rta_dot(to_bottom, to_bottom)),
      forward,
      forward,
   };
   struct rta_projection projection;

   for (uint32_t i = 0; i < 4; i++) {
      projection.columns[0][i] = rows[i].x;
      projection.columns[1][i] = rows[i].y;
      projection.columns[2][i] = rows[i].z;
      projection.columns[3][i] = -rta_dot(rows[i], camera->eye);
   }
   projection.columns[3][2] -= near;
   return projection;
}
