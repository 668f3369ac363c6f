// SPDX-License-Identifier: MIT
#version 460

layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer Values { float values[]; };
layout(binding = 1) writeonly buffer Sums { float sums[]; };

shared float partial[gl_WorkGroupSize.x];

// The textbook sum of a workgroup's values, which is nearly all barriers and shared memory.
void main()
{
   const uint own = gl_LocalInvocationIndex;

   partial[own] = values[gl_GlobalInvocationID.x];
   for (uint count = gl_WorkGroupSize.x / 2; count > 0; count /= 2) {
      barrier();
      if (own < count)
         partial[own] += partial[own + count];
   }
   if (own == 0)
      sums[gl_WorkGroupID.x] = partial[0];
}
