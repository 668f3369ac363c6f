// SPDX-License-Identifier: MIT
#version 460
#extension GL_GOOGLE_include_directive : require

#include "view.glsl"

// As struct rta_scene_instance.
struct Placement {
   float transform[12];
   uint mesh;
};

layout(binding = 4) readonly buffer Placements { Placement placements[]; };
layout(location = 0) in vec3 position;
layout(location = 0) out vec3 from_eye;
layout(location = 1) out vec3 normal;
layout(location = 2) flat out uint instance;

// The pass for depth and the pass for colour must agree to the last bit.
invariant gl_Position;

float placed(uint row)
{
   float m[12] = placements[gl_InstanceIndex].transform;

   return dot(vec3(m[4 * row], m[4 * row + 1], m[4 * row + 2]), position) + m[4 * row + 3];
}

void main()
{
   instance = gl_InstanceIndex;
   normal = world_normal(instances[instance], unpack_normal(normals[gl_VertexIndex]));
   from_eye = vec3(placed(0), placed(1), placed(2)) - view.eye;

   // The inverse of view_direction(): from_eye is w * (corner + p.x * right + p.y * down).
   float w = dot(from_eye, normalize(cross(view.right, view.down)));
   vec3 across = from_eye - w * view.corner;
   vec2 wp = vec2(dot(across, view.right), dot(across, view.down)) / dot(view.right, view.right);

   gl_Position = vec4(2.0 * wp / vec2(view.width, view.end_row) - w, w - view.near, w);
}
