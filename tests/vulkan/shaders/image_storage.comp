// SPDX-License-Identifier: MIT

#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_shader_image_load_formatted : require

#include "probe.glsl"

layout(binding = 1) uniform image2D image;

vec4 probe(uint mode, vec4 at, vec4 argument)
{
   if (mode == 0)
      return imageLoad(image, ivec2(at.xy));
   imageStore(image, ivec2(at.xy), argument);
   return vec4(imageSize(image), 0.0, 0.0);
}
