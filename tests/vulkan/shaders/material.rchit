// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require
#extension GL_EXT_ray_tracing : require

// One of many materials. It finds its own triangle again with each query, and then casts a ray
// that misses.

layout(constant_id = 0) const uint MATERIAL = 0;
layout(constant_id = 1) const uint QUERIES = 1;

layout(binding = 8) uniform accelerationStructureEXT scene;
layout(location = 0) rayPayloadInEXT uint result;

void main()
{
   rayQueryEXT queries[QUERIES];

   result = 1000 * MATERIAL;
   for (uint i = 0; i < QUERIES; i++) {
      rayQueryInitializeEXT(queries[i], scene, 0, 0xff, gl_WorldRayOriginEXT, 0, vec3(0, 0, 1), 9);
      rayQueryProceedEXT(queries[i]);
   }
   traceRayEXT(scene, 0, 0xff, 0, 0, 0, gl_WorldRayOriginEXT, 0, vec3(0, 0, -1), 9, 0);
   for (uint i = 0; i < QUERIES; i++)
      result += uint(rayQueryGetIntersectionInstanceIdEXT(queries[i], true) == MATERIAL);
}
