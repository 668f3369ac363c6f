/* SPDX-License-Identifier: MIT */

/* What the renderers hand to their shaders, as in view.glsl. */

#ifndef RTA_SCENE_SHADER_VIEW_H
#define RTA_SCENE_SHADER_VIEW_H

#include "render.h"

struct rta_shader_view {
   struct rta_vec3 eye;
   uint32_t width;
   struct rta_vec3 corner;
   uint32_t end_row;
   struct rta_vec3 right;
   uint32_t first_row;
   struct rta_vec3 down;
   uint32_t samples;
   struct rta_vec3 floor_centre;
   float radius;
   struct rta_vec3 up;
   uint32_t bgra;
   struct rta_vec3 east;
   float offset;
   struct rta_vec3 sun;
   float near;
};

struct rta_shader_instance {
   struct rta_vec3 normal_x;
   uint32_t first_triangle;
   struct rta_vec3 normal_y;
   uint32_t material;
   struct rta_vec3 normal_z;
   uint32_t mirrored;
};

enum rta_shader_binding {
   RTA_BINDING_PIXELS,
   RTA_BINDING_RAY_COUNTS,
   RTA_BINDING_INSTANCES,
   RTA_BINDING_TRIANGLES,
   RTA_BINDING_PLACEMENTS,
};

#endif
