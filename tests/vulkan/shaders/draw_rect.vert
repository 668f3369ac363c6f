// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_multiview : require

/* Six vertices make a rectangle. Each view is a level brighter than the one before. */

layout(push_constant) uniform Push {
   vec4 corners;
   float level, depth;
};

layout(location = 0) flat out float out_level;

void main()
{
   const int corner = gl_VertexIndex < 3 ? gl_VertexIndex : 6 - gl_VertexIndex;

   gl_Position = vec4(corners[corner % 2 * 2], corners[corner / 2 * 2 + 1], depth, 1);
   out_level = level + gl_ViewIndex;
}
