// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_buffer_reference2 : require
#extension GL_EXT_scalar_block_layout : require
#extension GL_EXT_shader_explicit_arithmetic_types : require

struct Item { vec3 position; uint16_t narrow; uint8_t bytes[2]; uvec4 quad; uint64_t wide; };

layout(buffer_reference, scalar, buffer_reference_align = 8) buffer Pointer { Item item; };

layout(local_size_x = 64) in;
layout(binding = 0, scalar) writeonly buffer Results { Item results[]; };
layout(push_constant) uniform Push { Pointer sources[2]; uint count; uint16_t salts[2]; };

const uint primes[8] = {2, 3, 5, 7, 11, 13, 17, 19};

void main()
{
   uint i = gl_GlobalInvocationID.x;
   if (i >= count)
      return;

   // The first wave reads one buffer; the others have lanes in both.
   Item item = (sources[i < 64 ? 0 : i & 1] + (count - 1 - i)).item;
   uint8_t digits[12];

   for (uint k = 0; k < count % 13; k++)
      digits[(i + k) % 12] = uint8_t(k);
   item.bytes[0] += digits[0];
   item.narrow += salts[1];
   item.quad.w += primes[i % 8];
   results[i] = item;
}
