// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require
#extension GL_GOOGLE_include_directive : require

#include "query.glsl"
#include "shade.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

void main()
{
   shade_pixel(gl_GlobalInvocationID.xy);
}
