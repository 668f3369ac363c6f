// SPDX-License-Identifier: MIT
#version 460

layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0) uniform sampler2D frame;
layout(binding = 1, rgba8) uniform writeonly image2D target;

// One pass of an edge-avoiding wavelet filter: nine texels, two apart, weighted by their likeness.
void main()
{
   const ivec2 pixel = ivec2(gl_GlobalInvocationID.xy), last = imageSize(target) - 1;
   const vec3 own = texelFetch(frame, pixel, 0).rgb;
   vec4 sum = vec4(own, 1.0);

   for (int i = 0; i < 9; i++) {
      if (i == 4)
         continue;

      const vec3 other = texelFetch(frame, clamp(pixel + 2 * ivec2(i % 3, i / 3) - 2, ivec2(0), last), 0).rgb;
      sum += vec4(other, 1.0) * exp2(-8.0 * dot(other - own, other - own));
   }
   imageStore(target, pixel, sum / sum.w);
}
