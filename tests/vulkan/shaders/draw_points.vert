// SPDX-License-Identifier: MIT
#version 460

/* A point on the pixel of a 4 x 2 target that the first attribute and the instance select. */

layout(push_constant) uniform Push {
   vec4 weights; /* in the level: of the attribute, the vertex, the first vertex and the draw */
};

layout(location = 0) in uint pixel;
layout(location = 3) in float level;

layout(location = 0) flat out float out_level;

void main()
{
   const uint at = pixel + gl_InstanceIndex;

   gl_Position = vec4((vec2(at % 4, at / 4) + 0.5) / vec2(2, 1) - 1, 0, 1);
   gl_PointSize = 1;
   out_level = dot(weights, vec4(level, gl_VertexIndex, gl_BaseVertex, gl_DrawID));
}
