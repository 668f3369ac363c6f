// SPDX-License-Identifier: MIT

#version 460
#extension GL_GOOGLE_include_directive : require

#include "probe.glsl"

layout(binding = 1) uniform sampler3D image;

vec4 probe(uint mode, vec4 at, vec4 argument)
{
   return textureProjLod(image, at, 0.0);
}
