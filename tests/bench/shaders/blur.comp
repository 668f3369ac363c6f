// SPDX-License-Identifier: MIT
#version 460

layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0) uniform sampler2D frame;
layout(binding = 1, rgba8) uniform writeonly image2D target;

// A tent filter as in a bloom pass: nine bilinear samples, none at the centre of a texel.
void main()
{
   const vec2 texel = 1.0 / vec2(imageSize(target));
   const vec2 centre = (vec2(gl_GlobalInvocationID.xy) + 0.75) * texel;
   vec4 sum = vec4(0.0);

   for (int y = -1; y <= 1; y++) {
      for (int x = -1; x <= 1; x++)
         sum += textureLod(frame, centre + 1.5 * vec2(x, y) * texel, 0.0) * (2 - abs(x)) * (2 - abs(y));
   }
   imageStore(target, ivec2(gl_GlobalInvocationID.xy), sum / 16.0);
}
