/* SPDX-License-Identifier: MIT */

/* --camera and --up, which both programs take. A wrong value is a usage error. */

#ifndef RTA_SCENE_VIEW_OPTIONS_H
#define RTA_SCENE_VIEW_OPTIONS_H

#include "camera.h"

/* Two angles in degrees, an eye, or an eye and a target. */
struct rta_camera_option {
   double numbers[6];
   uint32_t count; /* 0 if the option was not given */
};

struct rta_camera_option rta_option_camera(const char *text);
enum rta_up rta_option_up(const char *text);
const char *rta_up_name(enum rta_up up);

/* The option's points are in the model's own coordinates, and the bounds relative to the origin. */
struct rta_orbit rta_orbit_from_options(const struct rta_camera_option *camera, enum rta_up up,
                                        struct rta_bounds bounds, const double origin[3]);

#endif
