// SPDX-License-Identifier: MIT
#version 460
#extension GL_GOOGLE_include_directive : require
#include "stages.glsl"

layout(location = 0) rayPayloadInEXT Result result;
layout(location = 1) callableDataEXT uvec3 data;
hitAttributeEXT vec2 attributes;

void main()
{
   uint depth = ++result.depth;

   VISIT(result, 4);
   if (depth < max_depth)
      TRACE();

   // After the inner levels, so that this one's hit has to have survived them.
   data = uvec3(0, 0, depth);
   executeCallableEXT(gl_InstanceID & 1, 1);
   result.stages |= data.x;
   result.queries |= data.y;
   result.called += data.z;

   result.record = record;
   result.flags = gl_IncomingRayFlagsEXT;
   result.kind = gl_HitKindEXT;
   result.instance = gl_InstanceID;
   result.custom = gl_InstanceCustomIndexEXT;
   result.geometry = gl_GeometryIndexEXT;
   result.t = gl_HitTEXT;
   result.object_x = gl_ObjectRayOriginEXT.x;
   result.world_x = (gl_ObjectToWorldEXT * vec4(gl_ObjectRayOriginEXT, 1)).x;
   result.u = attributes.x;
   result.v = attributes.y;
}
