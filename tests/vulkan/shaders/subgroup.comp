// SPDX-License-Identifier: MIT
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_EXT_shader_subgroup_extended_types_float16 : require
#extension GL_EXT_shader_subgroup_extended_types_int64 : require
#extension GL_EXT_shader_subgroup_extended_types_int8 : require
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#extension GL_KHR_shader_subgroup_clustered : require
#extension GL_KHR_shader_subgroup_quad : require
#extension GL_KHR_shader_subgroup_shuffle : require
#extension GL_KHR_shader_subgroup_shuffle_relative : require
#extension GL_KHR_shader_subgroup_vote : require

layout(local_size_x = 128) in;
layout(binding = 0) writeonly buffer Results { uint results[]; };

void main()
{
   uint lane = gl_SubgroupInvocationID;
   uint v = lane * lane + 1;
   uint swapped = subgroupQuadSwapVertical(lane);
   uint at = (gl_SubgroupID * 64 + lane) * 64;

   if (lane % 3 == 0)
      return;

#define CASE(glsl, c_code) results[at++] = uint(glsl);
#include "subgroup.inc"
}
