// SPDX-License-Identifier: MIT
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_EXT_spirv_intrinsics : require

// With one set of operands for a workgroup, everything is computed in scalar registers.
layout(constant_id = 0) const bool UNIFORM = false;
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Operands { uvec4 operands[]; };
layout(binding = 1) writeonly buffer Results { uint64_t results[]; };
layout(push_constant) uniform Push { uint stride; };

spirv_instruction(extensions = ["SPV_KHR_integer_dot_product"], capabilities = [6018, 6019], id = 4451)
uint packed_udot(uint a, uint b, spirv_literal uint format);
spirv_instruction(extensions = ["SPV_KHR_integer_dot_product"], capabilities = [6018, 6019], id = 4450)
int packed_sdot(uint a, uint b, spirv_literal uint format);

uint dot_unsigned(uint a, uint b) { return packed_udot(a, b, 0); }
int dot_signed(uint a, uint b) { return packed_sdot(a, b, 0); }
uint high_unsigned(uint a, uint b) { uint high, low; umulExtended(a, b, high, low); return high; }
int high_signed(int a, int b) { int high, low; imulExtended(a, b, high, low); return high; }
uint carry(uint a, uint b) { uint result; uaddCarry(a, b, result); return result; }
int exponent(float x) { int result; frexp(x, result); return result; }

void main()
{
   uint index = UNIFORM ? gl_WorkGroupID.x : gl_GlobalInvocationID.x;
   uint a = operands[index].x, b = operands[index].y, c = operands[index].z;
   int i = int(a), j = int(b);
   float x = float(i >> 9) / 65536, y = float(j >> 9) / 65536, z = float(int(c) >> 9) / 65536;
   double p = double(i) / 33554432, q = double(j) / 33554432;
   uint64_t l = pack64(uvec2(a, b)), m = pack64(uvec2(c, a));
   uint at = index * stride;

#define WORD(glsl, c_code)            results[at++] = uint(glsl);
#define LONG(glsl, c_code)            results[at++] = uint64_t(glsl);
#define NEAR(glsl, c_code, tolerance) results[at++] = doubleBitsToUint64(double(glsl));
#include "operations.inc"
}
