// SPDX-License-Identifier: MIT

const uint MISS = ~0u;

struct Ray {
   vec3 origin;
   float t_min;
   vec3 direction;
   float t_max;
};

layout(binding = 0) readonly buffer Rays { Ray rays[]; };
layout(binding = 8) uniform accelerationStructureEXT scene;
