// SPDX-License-Identifier: MIT

#version 460
#extension GL_GOOGLE_include_directive : require

#include "probe.glsl"

layout(binding = 1) uniform sampler2DShadow image;

vec4 probe(uint mode, vec4 at, vec4 argument)
{
   return mode == 0 ? vec4(textureLod(image, at.xyz, 0.0)) : textureGather(image, at.xy, at.z);
}
