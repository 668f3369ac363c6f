/* SPDX-License-Identifier: MIT */

#include "camera.h"

/* The tangent of half the field of view, across the picture's shorter side. */
#define HALF_VIEW 0.3f

/* Of the bounds' height: aiming below the centre leaves room for the reflection in the floor. */
#define AIM_HEIGHT 0.42f

/* The share of the picture's width or height that a fitted scene takes. */
#define FILL 0.88f

struct axes {
   struct rta_vec3 forward, right, down;
};

/* A scene that is up along z has its front towards -y, as in Blender and in CAD. */
struct rta_compass
rta_compass(enum rta_up up)
{
   static const struct rta_compass compasses[] = {
      [RTA_UP_Y] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
      [RTA_UP_Z] = {{1, 0, 0}, {0, 0, 1}, {0, -1, 0}},
      [RTA_UP_X] = {{0, -1, 0}, {1, 0, 0}, {0, 0, 1}},
      [RTA_UP_MINUS_Y] = {{1, 0, 0}, {0, -1, 0}, {0, 0, -1}},
      [RTA_UP_MINUS_Z] = {{1, 0, 0}, {0, 0, -1}, {0, 1, 0}},
      [RTA_UP_MINUS_X] = {{0, 1, 0}, {-1, 0, 0}, {0, 0, 1}},
   };

   return compasses[up];
}

struct rta_vec3
rta_compass_vector(const struct rta_compass *compass, struct rta_vec3 vector)
{
   return rta_add(rta_add(rta_scale(compass->right, vector.x), rta_scale(compass->up, vector.y)),
                  rta_scale(compass->front, vector.z));
}

static struct axes
axes_of(const struct rta_orbit *orbit)
{
   const struct rta_compass compass = rta_compass(orbit->up);
   const VkTransformMatrixKHR turn = rta_transform(1, orbit->azimuth, (struct rta_vec3){0});
   const struct rta_vec3 forward = {0, (float)-sin(orbit->elevation),
                                    (float)-cos(orbit->elevation)};
   struct axes axes = {
      .forward = rta_compass_vector(&compass, rta_transform_point(&turn, forward)),
      .right = rta_compass_vector(&compass, rta_transform_point(&turn, (struct rta_vec3){1, 0, 0})),
   };

   axes.down = rta_cross(axes.forward, axes.right);
   return axes;
}

static struct rta_vec3
aim_at(struct rta_bounds bounds, enum rta_up axis)
{
   const struct rta_vec3 up = rta_compass(axis).up;
   const float height = fabsf(rta_dot(rta_sub(bounds.max, bounds.min), up));

   return rta_add(rta_bounds_centre(bounds), rta_scale(up, (AIM_HEIGHT - 0.5f) * height));
}

static float
fitting_distance(struct rta_bounds bounds, struct rta_vec3 target, const struct axes *axes,
                 float half_width, float half_height)
{
   float distance = 1.2f * rta_bounds_radius(bounds);

   for (uint32_t i = 0; i < 8; i++) {
      struct rta_vec3 offset = rta_sub(rta_bounds_corner(bounds, i), target);
      float depth = fmaxf(fabsf(rta_dot(offset, axes->right)) / half_width,
                          fabsf(rta_dot(offset, axes->down)) / half_height);

      distance = fmaxf(distance, depth - rta_dot(offset, axes->forward));
   }
   return distance;
}

static struct rta_camera
place_camera(struct rta_bounds bounds, uint32_t width, uint32_t height,
             const struct rta_orbit *orbit, float fill)
{
   const struct axes axes = axes_of(orbit);
   const float pixel = 2 * HALF_VIEW / (float)(width < height ? width : height);
   const float half_width = pixel * (float)width / 2, half_height = pixel * (float)height / 2;
   struct rta_vec3 target = orbit->target;
   float distance = orbit->distance;

   if (distance == 0 && orbit->turns) {
      /* The bounds touch their sphere only at the corners, so it needs no margin. */
      target = rta_bounds_centre(bounds);
      distance = rta_bounds_radius(bounds) * sqrtf(1 + 1 / (HALF_VIEW * HALF_VIEW));
   } else if (distance == 0) {
      target = aim_at(bounds, orbit->up);
      distance = fitting_distance(bounds, target, &axes, fill * half_width, fill * half_height);
   }
   return (struct rta_camera){
      .eye = rta_sub(target, rta_scale(axes.forward, (float)(distance * orbit->zoom))),
      .corner = rta_sub(axes.forward, rta_add(rta_scale(axes.right, half_width),
                                              rta_scale(axes.down, half_height))),
      .right = rta_scale(axes.right, pixel),
      .down = rta_scale(axes.down, pixel),
   };
}

struct rta_camera
rta_camera_orbit(struct rta_bounds bounds, uint32_t width, uint32_t height,
                 const struct rta_orbit *orbit)
{
   return place_camera(bounds, width, height, orbit, FILL);
}

struct rta_camera
rta_camera_frame(struct rta_bounds bounds, uint32_t width, uint32_t height, double azimuth)
{
   struct rta_orbit orbit = RTA_DEFAULT_ORBIT;

   orbit.azimuth = azimuth;
   return place_camera(bounds, width, height, &orbit, 1);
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
