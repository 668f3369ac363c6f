// SPDX-License-Identifier: MIT
#version 460
#extension GL_ARB_shader_clock : require

layout(binding = 0) writeonly buffer Results { uvec2 result; };

void main()
{
   result = clock2x32ARB();
}
