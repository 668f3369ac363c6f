// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_tracing : require
#extension GL_GOOGLE_include_directive : require

#include "frame_scene.glsl"

layout(location = 0) rayPayloadInEXT Hit payload;

void main()
{
   payload.t = NO_HIT;
}
