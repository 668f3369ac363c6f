// SPDX-License-Identifier: MIT
#version 460

layout(binding = 0) uniform sampler2D albedo;
layout(location = 0) in vec3 normal;
layout(location = 1) in vec2 uv;
layout(location = 0) out vec4 colour;

const vec3 SUN = normalize(vec3(0.5, 0.7, 0.5));
const vec3 HALFWAY = normalize(SUN + vec3(0.0, 0.0, 1.0));

void main()
{
   vec3 n = normalize(normal);
   float diffuse = 0.15 + max(dot(n, SUN), 0.0);
   float specular = 0.3 * pow(max(dot(n, HALFWAY), 1e-3), 32.0);

   colour = vec4(texture(albedo, uv).rgb * diffuse + specular, 1.0);
}
