// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_shader_explicit_arithmetic_types : require

layout(local_size_x = 64) in;
layout(binding = 0) buffer Results { uvec4 results[]; };
layout(binding = 1) readonly buffer Quads { uvec4 quads[]; };
layout(binding = 1) readonly buffer Bytes { uint8_t bytes[]; };
layout(binding = 1) readonly buffer Longs { uint64_t longs[]; };
layout(push_constant) uniform Push { uint far; };

void main()
{
   uint i = gl_GlobalInvocationID.x;

   results[i] = quads[i] + quads[far] + bytes[i * 16] + uint(longs[i * 2]);
   atomicAdd(results[i].x, 1);
}
