// SPDX-License-Identifier: MIT
#version 460

layout(local_size_x = 8) in;
layout(binding = 0) writeonly buffer Destination { uint dst[]; };
layout(binding = 1) uniform Source { uvec4 src[2]; };

void main()
{
   uint lane = gl_GlobalInvocationID.x;

   dst[lane] = src[lane / 4][lane % 4];
}
