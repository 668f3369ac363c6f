// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require
#extension GL_GOOGLE_include_directive : require

#include "rays.glsl"

layout(local_size_x = 64) in;

struct Hit {
   float t;
   uint primitive, geometry, instance, custom_index, opaque;
   vec2 uv;
};

struct Box {
   float min_x, min_y, min_z, max_x, max_y, max_z;
};

layout(binding = 1) writeonly buffer Hits { Hit hits[]; };
layout(binding = 2) readonly buffer Boxes { Box boxes[]; };
layout(push_constant) uniform Push { uint count; };

// Where the ray is first inside the box, or -1.
float enter(Box box, vec3 origin, vec3 direction, float t_min, float t_max)
{
   vec3 a = (vec3(box.min_x, box.min_y, box.min_z) - origin) / direction;
   vec3 b = (vec3(box.max_x, box.max_y, box.max_z) - origin) / direction;
   vec3 near = min(a, b), far = max(a, b);
   float t = max(max(near.x, near.y), max(near.z, t_min));

   return t <= min(min(far.x, far.y), min(far.z, t_max)) ? t : -1.0;
}

void main()
{
   uint i = gl_GlobalInvocationID.x;
   if (i >= count)
      return;

   Ray ray = rays[i];
   float nearest_confirmed = -1.0;
   rayQueryEXT query;

   rayQueryInitializeEXT(query, scene, gl_RayFlagsNoneEXT, 0xff, ray.origin, ray.t_min,
                         ray.direction, ray.t_max);
   while (rayQueryProceedEXT(query)) {
      if (rayQueryGetIntersectionTypeEXT(query, false) ==
          gl_RayQueryCandidateIntersectionTriangleEXT) {
         nearest_confirmed = rayQueryGetIntersectionTEXT(query, false);
         rayQueryConfirmIntersectionEXT(query);
         continue;
      }

      float t_max = ray.t_max;
      if (rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT)
         t_max = rayQueryGetIntersectionTEXT(query, true);
      float t = enter(boxes[rayQueryGetIntersectionInstanceCustomIndexEXT(query, false) +
                            rayQueryGetIntersectionPrimitiveIndexEXT(query, false)],
                      rayQueryGetIntersectionObjectRayOriginEXT(query, false),
                      rayQueryGetIntersectionObjectRayDirectionEXT(query, false), ray.t_min, t_max);
      if (t >= 0.0) {
         nearest_confirmed = t;
         rayQueryGenerateIntersectionEXT(query, t);
      }
   }

   Hit hit = Hit(0.0, MISS, 0, 0, 0, 0, vec2(0.0));
   uint type = rayQueryGetIntersectionTypeEXT(query, true);
   if (type != gl_RayQueryCommittedIntersectionNoneEXT) {
      hit.t = rayQueryGetIntersectionTEXT(query, true);
      hit.primitive = rayQueryGetIntersectionPrimitiveIndexEXT(query, true);
      hit.geometry = rayQueryGetIntersectionGeometryIndexEXT(query, true);
      hit.instance = rayQueryGetIntersectionInstanceIdEXT(query, true);
      hit.custom_index = rayQueryGetIntersectionInstanceCustomIndexEXT(query, true);
      hit.opaque = uint(hit.t != nearest_confirmed);
   }
   if (type == gl_RayQueryCommittedIntersectionTriangleEXT)
      hit.uv = rayQueryGetIntersectionBarycentricsEXT(query, true);
   hits[i] = hit;
}
