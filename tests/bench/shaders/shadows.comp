// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require
#extension GL_GOOGLE_include_directive : require

#include "shadows.glsl"

layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 1) writeonly buffer Pixels { uint pixels[]; };

void main()
{
   uvec2 pixel = gl_GlobalInvocationID.xy;

   pixels[pixel.y * width + pixel.x] = packUnorm4x8(lamplight(pixel));
}
