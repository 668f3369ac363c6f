// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_query : require
#extension GL_GOOGLE_include_directive : require

#include "query.glsl"

layout(early_fragment_tests) in;
layout(location = 0) in vec3 from_eye;
layout(location = 1) in vec3 normal;
layout(location = 2) flat in uint instance;
layout(location = 0) out vec4 light_and_rays;

void main()
{
   Path path = start_path(normalize(from_eye));

   // A transform that mirrors turns the winding on the screen around, but not the normals.
   bool front = gl_FrontFacing != instances[instance].mirrored;

   bounce(path, length(from_eye),
          painted_surface(instances[instance].material, normalize(front ? normal : -normal)));
   light_and_rays = finish_path(path);
}
