// SPDX-License-Identifier: MIT

#version 460
#extension GL_GOOGLE_include_directive : require

#include "probe.glsl"

layout(binding = 1, r32i) uniform iimage2DMSArray image;

// The position is x, y, the layer and the sample.
vec4 probe(uint mode, vec4 at, vec4 argument)
{
   switch (mode) {
   case 0:
      return vec4(imageLoad(image, ivec3(at.xyz), int(at.w)));
   case 1:
      imageStore(image, ivec3(at.xyz), int(at.w), ivec4(argument));
      return vec4(imageSize(image), imageSamples(image));
   default:
      return vec4(imageAtomicAdd(image, ivec3(at.xyz), int(at.w), int(argument.x)));
   }
}
