// SPDX-License-Identifier: MIT
#version 460

layout(binding = 0) buffer Results { uint result; };

void main()
{
   uint values[40000];

   values[result] = 1;
   result = values[gl_WorkGroupID.x];
}
