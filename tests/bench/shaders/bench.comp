// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require
#extension GL_GOOGLE_include_directive : require

#include "../../common/rays.glsl"
#include "bench.glsl"

layout(local_size_x = 64) in;
layout(binding = 1) writeonly buffer Hits { Hit hits[]; };

void main()
{
   Ray ray = rays[gl_GlobalInvocationID.x];
   Hit hit = NO_HIT;
   rayQueryEXT query;

   rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT, 0xff, ray.origin, ray.t_min,
                         ray.direction, ray.t_max);
   while (rayQueryProceedEXT(query)) {
   }
   if (rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT) {
      hit = Hit(rayQueryGetIntersectionTEXT(query, true),
                rayQueryGetIntersectionPrimitiveIndexEXT(query, true));
   }
   hits[gl_GlobalInvocationID.x] = hit;
}
