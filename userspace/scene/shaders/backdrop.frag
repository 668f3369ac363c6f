// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require
#extension GL_GOOGLE_include_directive : require

#include "query.glsl"

layout(early_fragment_tests) in;
layout(location = 0) out vec4 light_and_rays;

// The floor and the sky have no edge, so they are found by the pixel's direction.
void main()
{
   Path path = start_path(view_direction(gl_FragCoord.xy));

   advance(path, Hit(MISS, 0, 0.0, vec2(0.0), false), floor_distance(path));
   light_and_rays = finish_path(path);
}
