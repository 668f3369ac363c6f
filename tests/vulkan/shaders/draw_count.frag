// SPDX-License-Identifier: MIT
#version 460

layout(binding = 0) buffer Counter {
   uint invocations;
};

layout(location = 0) flat in float level;
layout(location = 0) out vec4 color;

void main()
{
   atomicAdd(invocations, 1);
   color = vec4(level * 16 / 255);
}
