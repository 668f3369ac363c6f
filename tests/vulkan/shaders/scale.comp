// SPDX-License-Identifier: MIT
#version 460

layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Source { uint src[]; };
layout(binding = 1) writeonly buffer Destination { uint dst[]; };
layout(push_constant) uniform Push { uint factor; };

void main()
{
   dst[gl_GlobalInvocationID.x] = src[gl_GlobalInvocationID.x] * factor;
}
