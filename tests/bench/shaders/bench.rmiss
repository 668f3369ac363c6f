// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_tracing : require
#extension GL_GOOGLE_include_directive : require

#include "bench.glsl"

layout(location = 0) rayPayloadInEXT Hit hit;

void main()
{
   hit = NO_HIT;
}
