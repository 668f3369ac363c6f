// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_null_initializer : require
#extension GL_EXT_shader_atomic_int64 : require
#extension GL_EXT_shader_explicit_arithmetic_types : require

layout(local_size_x = 200) in;
layout(binding = 0) writeonly buffer Results { uvec4 results[]; };
layout(binding = 1) coherent buffer Totals { uint64_t sum; int64_t least; uint count; uint winners; uint lock; };

shared uint values[200];
shared uint8_t bytes[200];
shared uint visits[2000] = {};
shared uint64_t wide = {};

void main()
{
   uint i = gl_LocalInvocationIndex;

   values[i] = gl_GlobalInvocationID.x;
   bytes[i] = uint8_t(i);
   atomicAdd(visits[1999], 1);
   atomicAdd(wide, 0x180000000ul);

   // A prefix sum, which needs every wave to wait at each step.
   for (uint distance = 1; distance < 200; distance *= 2) {
      barrier();
      uint left = i >= distance ? values[i - distance] : 0;
      barrier();
      values[i] += left;
   }
   results[gl_GlobalInvocationID.x] = uvec4(values[i], bytes[199 - i], visits[1999] + visits[i], wide >> 31);

   atomicAdd(sum, 0xfffffffful);
   atomicMin(least, -(int64_t(gl_GlobalInvocationID.x) << 32));
   memoryBarrierBuffer();
   atomicAdd(count, 1);
   if (atomicCompSwap(lock, 0, 1) == 0)
      atomicAdd(winners, 1);
}
