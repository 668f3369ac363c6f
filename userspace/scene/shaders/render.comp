// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require
#extension GL_GOOGLE_include_directive : require

#include "shade.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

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

void main()
{
   shade_pixel(gl_GlobalInvocationID.xy);
}
