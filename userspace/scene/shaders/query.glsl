// SPDX-License-Identifier: MIT
//
// The tracing that light.glsl needs, by ray queries.

#include "light.glsl"

Hit trace(vec3 origin, vec3 direction, float t_max)
{
   rayQueryEXT query;

   rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT, 0xff, origin, 0.0, direction, t_max);
   while (rayQueryProceedEXT(query)) {
   }
   if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionNoneEXT)
      return Hit(MISS, 0, 0.0, vec2(0.0), false);
   return Hit(rayQueryGetIntersectionInstanceIdEXT(query, true),
              rayQueryGetIntersectionPrimitiveIndexEXT(query, true),
              rayQueryGetIntersectionTEXT(query, true),
              rayQueryGetIntersectionBarycentricsEXT(query, true),
              rayQueryGetIntersectionFrontFaceEXT(query, true));
}

bool occluded(vec3 origin, vec3 direction, float t_max)
{
   rayQueryEXT query;

   rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT | gl_RayFlagsTerminateOnFirstHitEXT,
                         0xff, origin, 0.0, direction, t_max);
   while (rayQueryProceedEXT(query)) {
   }
   return rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT;
}
