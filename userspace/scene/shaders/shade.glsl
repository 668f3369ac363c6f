// SPDX-License-Identifier: MIT
//
// The picture. The including shader defines trace() and occluded(), and calls shade_pixel().

#include "hit.glsl"

struct Instance {
   vec3 normal_x;
   uint first_triangle;
   vec3 normal_y;
   uint material;
   vec3 normal_z;
};

layout(binding = 0) writeonly buffer Pixels { uint pixels[]; };
layout(binding = 1) writeonly buffer RayCounts { uint ray_counts[]; };
layout(binding = 2) readonly buffer Instances { Instance instances[]; };
layout(binding = 3) readonly buffer Triangles { int normals[]; };
layout(binding = 8) uniform accelerationStructureEXT scene;

layout(push_constant) uniform View {
   vec3 eye;
   uint width;
   vec3 corner;
   uint end_row;
   vec3 right;
   uint first_row;
   vec3 down;
   uint samples;
   vec3 floor_centre;
   float radius;
   bool bgra;
} view;

Hit trace(vec3 origin, vec3 direction, float t_max);
bool occluded(vec3 origin, vec3 direction, float t_max);

const vec3 SUN = normalize(vec3(0.5, 0.74, 0.5));
const vec3 SUNLIGHT = vec3(1.5, 1.32, 1.08);
const vec3 HORIZON = vec3(0.03, 0.042, 0.07);
const vec3 ZENITH = vec3(0.3, 0.42, 0.66);
const float FLOOR_MIRROR = 0.22;
const float TILES_PER_RADIUS = 2.2;
const uint MAX_SURFACES = 3;

struct Surface {
   vec3 normal;
   vec3 colour;
   vec3 mirror;
   float fog;
};

vec3 sky(vec3 direction)
{
   return mix(HORIZON, ZENITH, clamp(direction.y * 1.4, 0.0, 1.0));
}

vec3 unpack_normal(int bits)
{
   return vec3(ivec3(bits << 22, bits << 12, bits << 2) >> 22);
}

Surface mesh_surface(Hit hit)
{
   Instance instance = instances[hit.instance];
   uint first = 3 * (instance.first_triangle + hit.primitive);
   vec2 b = hit.barycentrics;
   vec3 n = unpack_normal(normals[first]) * (1.0 - b.x - b.y) +
            unpack_normal(normals[first + 1]) * b.x + unpack_normal(normals[first + 2]) * b.y;
   vec4 material = unpackUnorm4x8(instance.material);
   vec3 colour = material.rgb * material.rgb;

   n = normalize(instance.normal_x * n.x + instance.normal_y * n.y + instance.normal_z * n.z);
   return Surface(hit.front ? n : -n, colour * (1.0 - material.a), material.rgb * material.a, 0.0);
}

Surface floor_surface(vec3 position)
{
   vec2 p = (position.xz - view.floor_centre.xz) / view.radius;
   ivec2 tile = ivec2(floor(vec2(p.x + 0.5 * p.y, p.y - 0.5 * p.x) * TILES_PER_RADIUS));
   vec3 colour = ((tile.x ^ tile.y) & 1) == 0 ? vec3(0.3, 0.32, 0.36) : vec3(0.13, 0.15, 0.19);
   float clear = 1.0 / (1.0 + 0.16 * dot(p, p));

   return Surface(vec3(0, 1, 0), colour, vec3(FLOOR_MIRROR), 1.0 - clear * clear);
}

vec3 radiance(vec3 direction, inout uint rays)
{
   vec3 origin = view.eye, weight = vec3(1.0), sum = vec3(0.0);
   float far = view.radius * 1e4;

   for (uint depth = 0; depth < MAX_SURFACES; depth++) {
      float t_floor = direction.y < 0.0 ? (view.floor_centre.y - origin.y) / direction.y : far;
      float t = clamp(t_floor, 0.0, far);
      Hit hit = trace(origin, direction, t);
      Surface surface;

      rays++;
      if (hit.instance != MISS) {
         t = hit.t;
         surface = mesh_surface(hit);
      } else if (t < far) {
         surface = floor_surface(origin + t * direction);
      } else {
         return sum + weight * sky(direction);
      }
      origin += t * direction + surface.normal * (view.radius / 2048.0);
      direction = reflect(direction, surface.normal);

      // The sky lights a surface from above, and the floor from below.
      vec3 light = surface.colour * mix(vec3(0.1, 0.09, 0.09), ZENITH * 0.62,
                                        surface.normal.y * 0.5 + 0.5);
      float sun = dot(surface.normal, SUN);
      if (sun > 0.0) {
         rays++;
         if (!occluded(origin, SUN, far)) {
            float gloss = max(dot(direction, SUN), 0.0);

            for (int i = 0; i < 5; i++)
               gloss *= gloss;
            light += SUNLIGHT * sun * (surface.colour + 0.25 * gloss);
         }
      }
      sum += weight * mix(light, HORIZON, surface.fog);
      weight *= surface.mirror * (1.0 - surface.fog);
      if (weight.r + weight.g + weight.b < 0.02)
         break;
   }
   return sum;
}

void shade_pixel(uvec2 pixel)
{
   pixel.y += view.first_row;
   if (pixel.x >= view.width || pixel.y >= view.end_row)
      return;

   vec3 sum = vec3(0.0);
   uint rays = 0;
   for (uint i = 0; i < view.samples; i++) {
      // A Fibonacci lattice spreads any number of samples evenly.
      vec2 p = vec2(pixel) + vec2((i + 0.5) / view.samples, fract(0.5 + i * 0.618034));
      vec3 light = radiance(normalize(view.corner + p.x * view.right + p.y * view.down), rays);

      // Rolls highlights off instead of clipping them.
      sum += light * inversesqrt(1.0 + 0.6 * light * light);
   }

   vec3 colour = sqrt(sum / view.samples);
   uint index = pixel.y * view.width + pixel.x;
   pixels[index] = packUnorm4x8(vec4(view.bgra ? colour.bgr : colour, 1.0));
   ray_counts[index] = rays;
}
