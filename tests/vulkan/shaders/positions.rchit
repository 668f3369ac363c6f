// SPDX-License-Identifier: MIT
#version 460
#extension GL_GOOGLE_include_directive : require
#include "stages.glsl"
#extension GL_EXT_spirv_intrinsics : require

// HitTriangleVertexPositionsKHR, which older versions of glslang do not know.
spirv_decorate(extensions = ["SPV_KHR_ray_tracing_position_fetch"], capabilities = [5336], 11, 5335)
spirv_storage_class(1) vec3 positions[3];

layout(location = 0) rayPayloadInEXT Result result;

void main()
{
   result.u = positions[1].x;
   result.v = positions[2].y;
   result.t = positions[0].z;
}
