// SPDX-License-Identifier: MIT
#version 460

layout(local_size_x_id = 0, local_size_y_id = 1, local_size_z_id = 2) in;
layout(binding = 0) buffer Cells { uint cells[]; };

// Adds rather than stores, so that an invocation that runs twice shows.
void main()
{
   uvec3 id = gl_GlobalInvocationID;
   uvec3 count = gl_NumWorkGroups;

   atomicAdd(cells[(id.z * 32 + id.y) * 32 + id.x],
             gl_LocalInvocationIndex << 16 | count.x << 8 | count.y << 4 | count.z);
}
