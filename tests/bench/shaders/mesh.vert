// SPDX-License-Identifier: MIT
#version 460

layout(push_constant) uniform Camera { mat4 projection; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 vertex_normal;
layout(location = 2) in vec2 vertex_uv;
layout(location = 0) out vec3 normal;
layout(location = 1) out vec2 uv;

void main()
{
   float side = (gl_InstanceIndex & 1) == 0 ? 0.3 : -0.3;

   normal = vertex_normal;
   uv = vertex_uv;
   gl_Position = projection * vec4(position + vec3(side * gl_InstanceIndex, 0.0, 0.0), 1.0);
}
