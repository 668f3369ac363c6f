// SPDX-License-Identifier: MIT
#version 460

layout(local_size_x_id = 0, local_size_y_id = 1, local_size_z_id = 2) in;
layout(binding = 0) buffer Results { uvec2 results[]; };

void main()
{
   uvec3 size = gl_NumWorkGroups * gl_WorkGroupSize, id = gl_GlobalInvocationID;
   uint index = (id.z * size.y + id.y) * size.x + id.x;

   atomicAdd(results[index].x, gl_LocalInvocationIndex + 1);
   results[index].y = gl_WorkGroupID.x | gl_WorkGroupID.y << 8 | gl_WorkGroupID.z << 16;
}
