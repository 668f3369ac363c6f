// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_shader_explicit_arithmetic_types : require

layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Indices { int indices[]; };
layout(binding = 1) writeonly buffer Products { int64_t products[][4]; };

// What indexing through a pointer computes: a 32-bit index, widened, times a constant stride.
void main()
{
   const uint i = gl_GlobalInvocationID.x;
   const int64_t extended = int64_t(indices[i]), plain = int64_t(uint64_t(uint(indices[i])));

   products[i] = int64_t[](extended * 12, extended * 32, plain * 12, plain * 32);
}
