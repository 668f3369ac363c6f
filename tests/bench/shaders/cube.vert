// SPDX-License-Identifier: MIT
#version 460

layout(push_constant) uniform Cube {
   mat4 projection;
   mat3x4 placement; // the rows of the transform
   vec3 albedo;
};
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec3 light;

const vec3 SUN = normalize(vec3(0.5, 0.7, 0.5));

void main()
{
   light = albedo * (0.15 + max(dot(normalize(vec4(normal, 0.0) * placement), SUN), 0.0));
   gl_Position = projection * vec4(vec4(position, 1.0) * placement, 1.0);
}
