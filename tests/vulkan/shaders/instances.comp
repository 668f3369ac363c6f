// SPDX-License-Identifier: MIT
#version 460

struct Instance {
   vec4 rows[3];
   uint custom_index_and_mask;
   uint offset_and_flags;
   uvec2 reference;
};

layout(binding = 0) writeonly buffer Instances { Instance instances[]; };
layout(push_constant) uniform Push { uvec2 bottom; };

// A row along x, three apart.
void main()
{
   uint i = gl_WorkGroupID.x;

   instances[i] = Instance(vec4[](vec4(1, 0, 0, 3 * i), vec4(0, 1, 0, 0), vec4(0, 0, 1, 0)),
                           0xff000000 | 100 + i, 0, bottom);
}
