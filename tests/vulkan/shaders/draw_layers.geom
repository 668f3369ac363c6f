// SPDX-License-Identifier: MIT
#version 460

/* Sends each triangle to layers 0 and 2, a level brighter to the second. */

layout(triangles, invocations = 2) in;
layout(triangle_strip, max_vertices = 3) out;

layout(location = 0) flat in float level[];
layout(location = 0) flat out float out_level;

void main()
{
   for (int i = 0; i < 3; i++) {
      gl_Position = gl_in[i].gl_Position;
      gl_Layer = 2 * gl_InvocationID;
      out_level = level[i] + gl_InvocationID;
      EmitVertex();
   }
}
