// SPDX-License-Identifier: MIT
#version 460

layout(local_size_x = 64) in;
layout(binding = 0) writeonly buffer Results { uint results[]; };

shared uint values[68];

void main()
{
   uint i = gl_LocalInvocationIndex;

   for (uint step = 0; step < 4; step++) {
      values[i + step] = step;
      barrier();
   }
   results[i] = values[i];
}
