// SPDX-License-Identifier: MIT
#version 460
#extension GL_GOOGLE_include_directive : require

layout(local_size_x = 64) in;
layout(binding = 0) writeonly buffer Results { uint results[]; };

#define FUNCTION
#include "random_programs.inc"

void main()
{
   uint which = gl_WorkGroupID.y;

   results[which * gl_NumWorkGroups.x * 64 + gl_GlobalInvocationID.x] =
      program(which, gl_GlobalInvocationID.x * 2654435761u >> 8, gl_WorkGroupID.x);
}
