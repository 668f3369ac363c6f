// SPDX-License-Identifier: MIT

#version 460
#extension GL_GOOGLE_include_directive : require

#include "probe.glsl"

layout(binding = 1) uniform samplerCubeArray image;

vec4 probe(uint mode, vec4 at, vec4 argument)
{
   if (mode == 0)
      return textureGrad(image, at, argument.xyz, argument.xyz);
   return vec4(textureSize(image, 0), 0.0);
}
