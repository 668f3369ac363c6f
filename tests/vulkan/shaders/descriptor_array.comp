// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_nonuniform_qualifier : require

// Each lane reads the first word of a buffer of its own choice.
layout(local_size_x = 64) in;
layout(binding = 0) writeonly buffer Destination { uint dst[]; };
layout(binding = 1) readonly buffer Source { uint value; } sources[];
layout(push_constant) uniform Push { uint count; };

void main()
{
   uint lane = gl_GlobalInvocationID.x;

   dst[lane] = sources[nonuniformEXT(lane % count)].value;
}
