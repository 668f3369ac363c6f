// SPDX-License-Identifier: MIT
//
// A pixel of the traced picture.

layout(binding = 0) writeonly buffer Pixels { uint pixels[]; };
layout(binding = 1) writeonly buffer RayCounts { uint ray_counts[]; };

void shade_pixel(uvec2 pixel)
{
   pixel.y += view.first_row;
   if (pixel.x >= view.width || pixel.y >= view.end_row)
      return;

   vec4 sum = vec4(0.0);
   for (uint i = 0; i < view.samples; i++) {
      // A Fibonacci lattice spreads any number of samples evenly.
      vec2 p = vec2(pixel) + vec2((i + 0.5) / view.samples, fract(0.5 + i * 0.618034));

      sum += finish_path(start_path(view_direction(p)));
   }

   vec3 colour = sqrt(sum.rgb / view.samples);
   uint index = pixel.y * view.width + pixel.x;
   pixels[index] = packUnorm4x8(vec4(view.bgra ? colour.bgr : colour, 1.0));
   ray_counts[index] = uint(sum.a);
}
