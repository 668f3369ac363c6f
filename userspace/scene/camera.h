/* SPDX-License-Identifier: MIT */

#ifndef RTA_SCENE_CAMERA_H
#define RTA_SCENE_CAMERA_H

#include <stdbool.h>

#include "vkapp/mesh.h"

/* The axis of a scene that points up. */
enum rta_up {
   RTA_UP_Y,
   RTA_UP_Z,
   RTA_UP_X,
   RTA_UP_MINUS_Y,
   RTA_UP_MINUS_Z,
   RTA_UP_MINUS_X,
};

/* A right-handed frame in the scene's coordinates. The front is where a camera starts from. */
struct rta_compass {
   struct rta_vec3 right, up, front;
};

struct rta_compass rta_compass(enum rta_up up);

/* From the compass's coordinates to the scene's. */
struct rta_vec3 rta_compass_vector(const struct rta_compass *compass, struct rta_vec3 vector);

/* Where a camera stands, about the point that it looks at. */
struct rta_orbit {
   enum rta_up up;
   double azimuth;   /* in radians, from the front towards the right */
   double elevation; /* in radians, above the horizon */
   double zoom;      /* multiplies the distance */

   /* If the distance is 0, the camera looks at the scene from as near as all of it fits. */
   float distance;
   struct rta_vec3 target;
   bool turns; /* fit the scene from every side, so that the distance stays as the camera moves */
};

/* From the front, and down a slope of 1 in 4. */
#define RTA_DEFAULT_ORBIT ((struct rta_orbit){.elevation = 0.24497866312686414, .zoom = 1})

/* The ray through the point (x, y) of the picture, in pixels, is corner + x * right + y * down. */
struct rta_camera {
   struct rta_vec3 eye, corner, right, down;
};

/* A scene that is fitted has a margin around it, at any aspect ratio. */
struct rta_camera rta_camera_orbit(struct rta_bounds bounds, uint32_t width, uint32_t height,
                                   const struct rta_orbit *orbit);

/* The frontal orbit at this azimuth, but with no margin, so that as many rays as possible hit. */
struct rta_camera rta_camera_frame(struct rta_bounds bounds, uint32_t width, uint32_t height,
                                   double azimuth);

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
