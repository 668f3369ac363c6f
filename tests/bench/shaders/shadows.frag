// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require
#extension GL_GOOGLE_include_directive : require

#include "shadows.glsl"

layout(location = 0) out vec4 colour;

void main()
{
   colour = lamplight(uvec2(gl_FragCoord.xy));
}
