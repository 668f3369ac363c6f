// SPDX-License-Identifier: MIT
#version 460

layout(local_size_x = 32) in;
layout(binding = 0) writeonly buffer Result { uint result[]; };
layout(push_constant) uniform Push { uint words[32]; };

void main()
{
   result[words[0] * 32 + gl_LocalInvocationIndex] = words[gl_LocalInvocationIndex];
}
