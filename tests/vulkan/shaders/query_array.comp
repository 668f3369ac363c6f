// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require

layout(local_size_x = 64) in;
layout(binding = 0) writeonly buffer Results { vec2 results[]; };
layout(binding = 8) uniform accelerationStructureEXT scene;

void main()
{
   rayQueryEXT queries[4];
   uint i = gl_LocalInvocationIndex, first = i % 4, second = (i + 1) % 4;

   rayQueryInitializeEXT(queries[first], scene, 0, 0xff, vec3(0.25, 0.25, -1.0 - i), 0, vec3(0, 0, 1), 1000);
   rayQueryInitializeEXT(queries[second], scene, 0, 0xff, vec3(0.25, 0.25, 2.0 + i), 0, vec3(0, 0, -1), 1000);
   while (rayQueryProceedEXT(queries[second]) || rayQueryProceedEXT(queries[first]))
      ;
   results[i] = vec2(rayQueryGetIntersectionTEXT(queries[first], true),
                     rayQueryGetIntersectionTEXT(queries[second], true));
}
