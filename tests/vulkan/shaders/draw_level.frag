// SPDX-License-Identifier: MIT
#version 460

layout(location = 0) flat in float level;
layout(location = 0) out vec4 color;

void main()
{
   color = vec4(level * 16 / 255);
}
