// SPDX-License-Identifier: MIT

#version 460
#extension GL_GOOGLE_include_directive : require

#include "probe.glsl"

layout(binding = 1) uniform sampler2DArray image;

vec4 probe(uint mode, vec4 at, vec4 argument)
{
   switch (mode) {
   case 0:
      return textureLod(image, at.xyz, at.w);
   case 1:
      return textureLodOffset(image, at.xyz, at.w, ivec2(1, -1));
   case 2:
      return textureGrad(image, at.xyz, argument.xy, argument.zw);
   case 3:
      return textureGather(image, at.xyz, 1);
   case 4:
      return textureGatherOffset(image, at.xyz, ivec2(argument.xy));
   case 5:
      return textureGatherOffsets(image, at.xyz,
                                  ivec2[](ivec2(0, 0), ivec2(1, 0), ivec2(2, 0), ivec2(-1, 0)));
   case 6:
      return texelFetch(image, ivec3(at.xyz), int(at.w));
   default:
      return vec4(textureSize(image, int(at.w)), textureQueryLevels(image));
   }
}
