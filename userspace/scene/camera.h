/* SPDX-License-Identifier: MIT */

#ifndef RTA_SCENE_CAMERA_H
#define RTA_SCENE_CAMERA_H

#include "vkapp/mesh.h"

/* The ray through the point (x, y) of the picture, in pixels, is corner + x * right + y * down. */
struct rta_camera {
   struct rta_vec3 eye, corner, right, down;
};

/*
 * Looks slightly down on the bounds from as near as they fit the picture, and is then carried
 * around them by the angle, in radians.
 */
struct rta_camera rta_camera_frame(struct rta_bounds bounds, uint32_t width, uint32_t height,
                                   double angle);

/* From the world to clip space, as a shader's mat4. */
struct rta_projection {
   float columns[4][4];
};

/* Depth goes from 0 at the near distance to 1 at infinity. The size is the one of the camera. */
struct rta_projection rta_camera_projection(const struct rta_camera *camera, uint32_t width,
                                            uint32_t height, float near);

static inline struct rta_vec3
rta_camera_ray(const struct rta_camera *camera, float x, float y)
{
   return rta_normalize(
      rta_add(camera->corner, rta_add(rta_scale(camera->right, x), rta_scale(camera->down, y))));
}

#endif
