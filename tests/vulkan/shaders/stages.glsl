// SPDX-License-Identifier: MIT

// What the six stages of ray_pipeline.c share.

#extension GL_EXT_ray_query : require
#extension GL_EXT_ray_tracing : require

const uint ACCEPT = 0, IGNORE = 1, TERMINATE = 2;

struct Result {
   uint stages;  // a bit for each stage that ran
   uint queries; // and for each in which a ray query hit
   uint record, flags, kind, instance, custom, geometry, any_hits, depth, called;
   float t, object_x, world_x, any_hit_t;
   float u, v;
};

layout(binding = 8) uniform accelerationStructureEXT scene;
layout(push_constant) uniform Push { uint ray_flags, cull_mask, any_hit, max_depth; };
layout(shaderRecordEXT) buffer Record { uint record; };

bool query_hits()
{
   rayQueryEXT query;

   rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT, 0xff, vec3(0.25, 0.5, -3), 0, vec3(0, 0, 1), 9);
   while (rayQueryProceedEXT(query))
      ;
   return abs(rayQueryGetIntersectionTEXT(query, true) - 3) < 0.001;
}

#define VISIT(result, stage) { result.stages |= stage; result.queries |= query_hits() ? stage : 0; }

// Ray x goes through instance x, if there is one.
#define TRACE() traceRayEXT(scene, ray_flags, cull_mask, 16, 1, gl_LaunchIDEXT.y & 1, \
   vec3(gl_LaunchIDEXT.x % 4 * 2 + 0.25, 0.5, -1), 0, vec3(0, 0, 1), 100, 0)
