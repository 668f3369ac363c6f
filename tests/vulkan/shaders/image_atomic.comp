// SPDX-License-Identifier: MIT

#version 460
#extension GL_GOOGLE_include_directive : require

#include "probe.glsl"

layout(binding = 1, r32ui) uniform uimage3D image;

vec4 probe(uint mode, vec4 at, vec4 argument)
{
   if (mode == 0)
      return vec4(imageAtomicAdd(image, ivec3(at.xyz), uint(argument.x)));
   return vec4(imageAtomicCompSwap(image, ivec3(at.xyz), uint(argument.x), uint(argument.y)));
}
