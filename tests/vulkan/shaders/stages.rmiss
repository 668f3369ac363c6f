// SPDX-License-Identifier: MIT
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_ray_cull_mask : require
#include "stages.glsl"

layout(location = 0) rayPayloadInEXT Result result;

void main()
{
   VISIT(result, 2);
   result.record = record;
   result.flags = gl_IncomingRayFlagsEXT;
   result.custom = gl_CullMaskEXT;
   result.t = gl_RayTmaxEXT;
   result.world_x = gl_WorldRayOriginEXT.x;
}
