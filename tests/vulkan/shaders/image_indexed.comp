// SPDX-License-Identifier: MIT

#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_nonuniform_qualifier : require

#include "probe.glsl"

layout(binding = 1) uniform itexture2D images[];
layout(binding = 2) uniform sampler immutable;

vec4 probe(uint mode, vec4 at, vec4 argument)
{
   return vec4(textureLod(nonuniformEXT(isampler2D(images[mode], immutable)), at.xy, 0.0));
}
