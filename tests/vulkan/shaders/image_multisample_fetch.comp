// SPDX-License-Identifier: MIT

#version 460
#extension GL_GOOGLE_include_directive : require

#include "probe.glsl"

layout(binding = 1) uniform isampler2DMSArray image;

vec4 probe(uint mode, vec4 at, vec4 argument)
{
   return vec4(texelFetch(image, ivec3(at.xyz), int(at.w)).x, textureSize(image).yz,
               textureSamples(image));
}
