// SPDX-License-Identifier: MIT

layout(binding = 0) readonly buffer Surfaces { vec4 surfaces[]; };
layout(binding = 8) uniform accelerationStructureEXT scene;
layout(push_constant) uniform Canvas { uint width; };

const vec3 LAMP = vec3(6.0, 12.0, 10.0);

// Grey, so that the order of the channels does not matter.
vec4 lamplight(uvec2 pixel)
{
   vec3 origin = surfaces[pixel.y * width + pixel.x].xyz;
   rayQueryEXT query;

   rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT | gl_RayFlagsTerminateOnFirstHitEXT,
                         0xff, origin, 0.0, LAMP - origin, 1.0);
   while (rayQueryProceedEXT(query)) {
   }

   bool lit = rayQueryGetIntersectionTypeEXT(query, true) ==
              gl_RayQueryCommittedIntersectionNoneEXT;
   return vec4(vec3(lit ? 0.8 : 0.2), 1.0);
}
