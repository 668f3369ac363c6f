// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require
#extension GL_GOOGLE_include_directive : require

#include "frame_scene.glsl"

layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0) writeonly buffer Pixels { float pixels[]; };
layout(binding = 8) uniform accelerationStructureEXT scene;
layout(push_constant) uniform Frame { uint kind, side, bounces; };

Hit
find_hit(vec3 origin, vec3 direction)
{
   rayQueryEXT query;

   rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT, 0xff, origin, CLEARANCE, direction,
                         NO_HIT);
   rayQueryProceedEXT(query);
   if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionNoneEXT)
      return Hit(NO_HIT, 0, vec3(0), vec3(0));
   return surface_at(rayQueryGetIntersectionTEXT(query, true),
                     rayQueryGetIntersectionGeometryIndexEXT(query, true),
                     rayQueryGetIntersectionPrimitiveIndexEXT(query, true),
                     rayQueryGetIntersectionBarycentricsEXT(query, true));
}

bool
is_blocked(vec3 origin, vec3 direction, float reach)
{
   rayQueryEXT query;

   rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT | gl_RayFlagsTerminateOnFirstHitEXT,
                         0xff, origin, CLEARANCE, direction, reach);
   rayQueryProceedEXT(query);
   return rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT;
}

#include "frame_pixel.glsl"

void main()
{
   uvec2 at = gl_GlobalInvocationID.xy;
   vec3 light = trace_path(at.x, at.y, side, bounces);

   pixels[at.y * side + at.x] = light.r + light.g + light.b;
}
