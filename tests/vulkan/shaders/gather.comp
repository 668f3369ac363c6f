// SPDX-License-Identifier: MIT
#version 460

layout(set = 0, binding = 0) writeonly buffer Result { uint result[]; };
layout(set = 0, binding = 3) uniform Uniform { uint value; } uniforms[3];
layout(set = 1, binding = 1) uniform DynamicUniform { uint value; } dynamic_uniform;
layout(set = 1, binding = 5) readonly buffer DynamicStorage { uint values[]; } dynamic_storage;

void main()
{
   uint i = gl_WorkGroupID.x;

   if (i < 3)
      result[i] = uniforms[i].value;
   result[3] = dynamic_uniform.value;
   result[4] = dynamic_storage.values[1];
   result[5] = dynamic_storage.values.length();
}
