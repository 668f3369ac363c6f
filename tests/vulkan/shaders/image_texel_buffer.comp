// SPDX-License-Identifier: MIT

#version 460
#extension GL_GOOGLE_include_directive : require

#include "probe.glsl"

layout(binding = 1, rg16i) uniform iimageBuffer texels;

vec4 probe(uint mode, vec4 at, vec4 argument)
{
   const ivec4 old = imageLoad(texels, int(at.x));

   imageStore(texels, int(at.x), ivec4(argument));
   return vec4(old.xy, old.w, imageSize(texels));
}
