// SPDX-License-Identifier: MIT
//
// The light along a ray. The including shader defines trace() and occluded().

#include "hit.glsl"
#include "view.glsl"

layout(binding = 8) uniform accelerationStructureEXT scene;

Hit trace(vec3 origin, vec3 direction, float t_max);
bool occluded(vec3 origin, vec3 direction, float t_max);

const vec3 SUNLIGHT = vec3(1.5, 1.32, 1.08);
const vec3 HORIZON = vec3(0.03, 0.042, 0.07);
const vec3 ZENITH = vec3(0.3, 0.42, 0.66);
const float FLOOR_MIRROR = 0.22;
const float TILES_PER_RADIUS = 2.2;
const float FAR_IN_RADII = 1e4;
const uint MAX_SURFACES = 3;

struct Surface {
   vec3 normal;
   vec3 colour;
   vec3 mirror;
   float fog;
};

// A ray, with the share of its light that reaches the eye, and what has been gathered before it.
struct Path {
   vec3 origin;
   vec3 direction;
   vec3 weight;
   vec3 sum;
   uint surfaces;
   uint rays;
};

Path start_path(vec3 direction)
{
   return Path(view.eye, direction, vec3(1.0), vec3(0.0), 0, 0);
}

Surface painted_surface(uint packed_material, vec3 normal)
{
   vec4 material = unpackUnorm4x8(packed_material);
   vec3 colour = material.rgb * material.rgb;

   return Surface(normal, colour * (1.0 - material.a), material.rgb * material.a, 0.0);
}

Surface mesh_surface(Hit hit)
{
   Instance instance = instances[hit.instance];
   uint first = 3 * (instance.first_triangle + hit.primitive);
   vec2 b = hit.barycentrics;
   vec3 n = unpack_normal(normals[first]) * (1.0 - b.x - b.y) +
            unpack_normal(normals[first + 1]) * b.x + unpack_normal(normals[first + 2]) * b.y;

   n = normalize(world_normal(instance, n));
   return painted_surface(instance.material, hit.front ? n : -n);
}

Surface floor_surface(vec3 position)
{
   vec3 offset = (position - view.floor_centre) / view.radius;
   vec2 p = vec2(dot(offset, view.east), dot(offset, cross(view.east, view.up)));
   ivec2 tile = ivec2(floor(vec2(p.x + 0.5 * p.y, p.y - 0.5 * p.x) * TILES_PER_RADIUS));
   vec3 colour = ((tile.x ^ tile.y) & 1) == 0 ? vec3(0.3, 0.32, 0.36) : vec3(0.13, 0.15, 0.19);
   float clear = 1.0 / (1.0 + 0.16 * dot(p, p));

   return Surface(view.up, colour, vec3(FLOOR_MIRROR), 1.0 - clear * clear);
}

// The far distance if the ray misses it. A camera under the floor does not see it.
float floor_distance(Path path)
{
   float far = view.radius * FAR_IN_RADII, fall = -dot(path.direction, view.up);
   bool above = dot(view.eye - view.floor_centre, view.up) > 0.0;

   return above && fall > 0.0
             ? clamp(dot(path.origin - view.floor_centre, view.up) / fall, 0.0, far)
             : far;
}

// Lights the surface that the ray meets at t, and reflects the ray there.
void bounce(inout Path path, float t, Surface surface)
{
   path.origin += t * path.direction + surface.normal * view.offset;
   path.direction = reflect(path.direction, surface.normal);

   // The sky lights a surface from above, and the floor from below.
   vec3 light = surface.colour * mix(vec3(0.1, 0.09, 0.09), ZENITH * 0.62,
                                     dot(surface.normal, view.up) * 0.5 + 0.5);
   float sun = dot(surface.normal, view.sun);
   if (sun > 0.0) {
      path.rays++;
      if (!occluded(path.origin, view.sun, view.radius * FAR_IN_RADII)) {
         float gloss = max(dot(path.direction, view.sun), 0.0);

         for (int i = 0; i < 5; i++)
            gloss *= gloss;
         light += SUNLIGHT * sun * (surface.colour + 0.25 * gloss);
      }
   }
   path.sum += path.weight * mix(light, HORIZON, surface.fog);
   path.weight *= surface.mirror * (1.0 - surface.fog);
   path.surfaces++;
}

// Follows the ray to a mesh if it hit one, and otherwise to the floor or into the sky.
void advance(inout Path path, Hit hit, float t_floor)
{
   if (hit.instance == MISS && t_floor >= view.radius * FAR_IN_RADII) {
      float height = clamp(dot(path.direction, view.up) * 1.4, 0.0, 1.0);

      path.sum += path.weight * mix(HORIZON, ZENITH, height);
      path.weight = vec3(0.0);
      return;
   }

   Surface surface = hit.instance == MISS ? floor_surface(path.origin + t_floor * path.direction)
                                          : mesh_surface(hit);
   bounce(path, hit.instance == MISS ? t_floor : hit.t, surface);
}

// Traces the rest of the path. Returns its light, and the number of its rays.
vec4 finish_path(Path path)
{
   while (path.surfaces < MAX_SURFACES && path.weight.r + path.weight.g + path.weight.b >= 0.02) {
      float t_floor = floor_distance(path);

      path.rays++;
      advance(path, trace(path.origin, path.direction, t_floor), t_floor);
   }

   // Rolls highlights off instead of clipping them.
   return vec4(path.sum * inversesqrt(1.0 + 0.6 * path.sum * path.sum), path.rays);
}
