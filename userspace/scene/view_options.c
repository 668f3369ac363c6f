/* SPDX-License-Identifier: MIT */

#include "view_options.h"

#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"

#define ANGLES          2
#define EYE             3
#define EYE_AND_TARGET  6
#define MAX_COORDINATE  1e30
#define RADIANS(degree) ((degree) * (M_PI / 180))

/* From here a box shows three faces, and the sun lights each differently. */
#define DEFAULT_AZIMUTH   (-25)
#define DEFAULT_ELEVATION 22

static const char *const up_names[] = {
   [RTA_UP_Y] = "y",        [RTA_UP_Z] = "z",        [RTA_UP_X] = "x",
   [RTA_UP_MINUS_Y] = "-y", [RTA_UP_MINUS_Z] = "-z", [RTA_UP_MINUS_X] = "-x",
};

/* Returns how many numbers the list has, or 0 if it is anything else. */
static uint32_t
parse_numbers(const char *text, double numbers[EYE_AND_TARGET])
{
   for (uint32_t count = 1; count <= EYE_AND_TARGET; count++) {
      char *end;

      numbers[count - 1] = strtod(text, &end);
      if (end == text || !(fabs(numbers[count - 1]) < MAX_COORDINATE))
         return 0;
      if (*end != ',' && (*end != ':' || count != EYE))
         return *end ? 0 : count;
      text = end + 1;
   }
   return 0;
}

struct rta_camera_option
rta_option_camera(const char *text)
{
   struct rta_camera_option option = {0};

   option.count = parse_numbers(text, option.numbers);
   if (option.count != ANGLES && option.count != EYE && option.count != EYE_AND_TARGET)
      rta_usage_error("--camera takes AZIMUTH,ELEVATION or X,Y,Z or X,Y,Z:X,Y,Z, not '%s'", text);
   if (option.count == ANGLES && fabs(option.numbers[1]) > 90)
      rta_usage_error("--camera takes an elevation from -90 to 90 degrees, not '%s'", text);
   return option;
}

enum rta_up
rta_option_up(const char *text)
{
   double v[EYE_AND_TARGET];
   const bool vector = parse_numbers(text, v) == 3;

   for (enum rta_up up = 0; up < RTA_COUNT(up_names); up++) {
      const struct rta_vec3 axis = rta_compass(up).up;

      if (vector ? v[0] == axis.x && v[1] == axis.y && v[2] == axis.z
                 : !strcasecmp(text + (text[0] == '+'), up_names[up]))
         return up;
   }
   rta_usage_error("--up takes x, y, z, -x, -y or -z, not '%s'", text);
}

const char *
rta_up_name(enum rta_up up)
{
   return up_names[up];
}

static struct rta_vec3
relative_point(const double point[3], const double origin[3])
{
   return (struct rta_vec3){(float)(point[0] - origin[0]), (float)(point[1] - origin[1]),
                            (float)(point[2] - origin[2])};
}

struct rta_orbit
rta_orbit_from_options(const struct rta_camera_option *camera, enum rta_up up,
                       struct rta_bounds bounds, const double origin[3])
{
   const struct rta_compass compass = rta_compass(up);
   struct rta_orbit orbit = RTA_DEFAULT_ORBIT;

   orbit.up = up;
   if (camera->count < EYE) {
      orbit.azimuth = RADIANS(camera->count ? camera->numbers[0] : DEFAULT_AZIMUTH);
      orbit.elevation = RADIANS(camera->count ? camera->numbers[1] : DEFAULT_ELEVATION);
      return orbit;
   }

   orbit.target = camera->count == EYE ? rta_bounds_centre(bounds)
                                       : relative_point(camera->numbers + EYE, origin);

   const struct rta_vec3 offset = rta_sub(relative_point(camera->numbers, origin), orbit.target);
   const double right = rta_dot(offset, compass.right), front = rta_dot(offset, compass.front);

   orbit.distance = rta_length(offset);
   if (orbit.distance == 0)
      rta_usage_error("--camera stands at the point that it looks at");
   orbit.azimuth = right != 0 || front != 0 ? atan2(right, front) : 0;
   orbit.elevation = atan2(rta_dot(offset, compass.up), hypot(right, front));
   return orbit;
}
