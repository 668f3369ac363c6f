// SPDX-License-Identifier: MIT

// The renderers of the frame rows. This file is both GLSL and C, so that rtaccel and Embree run the
// same algorithm. The includer supplies Hit, find_hit(), is_blocked() and FUNCTION.

#define OCCLUSION_RAYS  4u
#define OCCLUSION_REACH 1.5f
#define LAMP_RADIANCE   18.0f
#define SURE_BOUNCES    5u
#define SURVIVAL        0.75f
#define PI              3.14159265f

// The numbers of a pixel are a function of their place in its sequence, so no state is passed on.
FUNCTION float
random_at(uint pixel, uint place)
{
   uint x = pixel * 0x9e3779b9u + place * 0x85ebca6bu;

   x = (x ^ (x >> 16)) * 0x7feb352du;
   x = (x ^ (x >> 15)) * 0x846ca68bu;
   return float(x >> 8) / 16777216.0f;
}

FUNCTION vec3
view_ray(float x, float y, uint side)
{
   return normalize(vec3(VIEW_X(x / float(side)), VIEW_Y(y / float(side)), VIEW_Z));
}

// A point of the unit sphere, added to the normal, is distributed by the cosine.
FUNCTION vec3
diffuse_ray(vec3 normal, uint pixel, uint place)
{
   float z = 1.998f * random_at(pixel, place) - 0.999f;
   float angle = 2.0f * PI * random_at(pixel, place + 1u);
   float radius = sqrt(1.0f - z * z);

   return normalize(normal + vec3(radius * cos(angle), radius * sin(angle), z) * 0.999f);
}

FUNCTION vec3
towards_lamp(vec3 from, uint pixel, uint place)
{
   return vec3((random_at(pixel, place) - 0.5f) * LAMP_WIDTH, LAMP_HEIGHT,
               (random_at(pixel, place + 1u) - 0.5f) * LAMP_WIDTH) -
          from;
}

// Takes the normal on the ray's side, and the ratio of the refractive indices.
FUNCTION vec3
through_glass(vec3 direction, vec3 normal, float ratio, float chance)
{
   float cosine = -dot(normal, direction);
   float rest = 1.0f - ratio * ratio * (1.0f - cosine * cosine);
   float grazing = (1.0f - cosine) * (1.0f - cosine);

   if (rest < 0.0f || chance < 0.04f + 0.96f * grazing * grazing * (1.0f - cosine))
      return direction + normal * (2.0f * cosine);
   return direction * ratio + normal * (ratio * cosine - sqrt(rest));
}

// One path, with a shadow ray from each matte surface, and Russian roulette after a few bounces.
FUNCTION vec3
trace_path(uint x, uint y, uint side, uint bounces)
{
   uint pixel = y * side + x;
   vec3 origin = EYE;
   vec3 direction = view_ray(float(x) + random_at(pixel, 0u), float(y) + random_at(pixel, 1u), side);
   vec3 weight = vec3(1.0f, 1.0f, 1.0f);
   vec3 light = vec3(0.0f, 0.0f, 0.0f);
   bool sees_lamp = true;

   for (uint bounce = 0u; bounce < bounces; bounce++) {
      uint place = 2u + 5u * bounce;
      Hit hit = find_hit(origin, direction);

      if (hit.t == NO_HIT)
         break;
      if (hit.material == MATERIAL_LAMP) {
         light += weight * (sees_lamp ? LAMP_RADIANCE : 0.0f);
         break;
      }

      bool leaving = dot(hit.normal, direction) > 0.0f;
      vec3 normal = hit.normal * (leaving ? -1.0f : 1.0f);

      origin += direction * hit.t;
      weight *= hit.colour;
      sees_lamp = hit.material != MATERIAL_MATTE;
      if (hit.material == MATERIAL_MIRROR) {
         direction -= normal * (2.0f * dot(normal, direction));
      } else if (hit.material == MATERIAL_GLASS) {
         direction = through_glass(direction, normal, leaving ? 1.5f : 1.0f / 1.5f,
                                   random_at(pixel, place));
      } else {
         vec3 way = towards_lamp(origin, pixel, place);
         float square = dot(way, way);

         if (dot(normal, way) > 0.0f && way[1] > 0.0f && !is_blocked(origin, way, 1.0f - CLEARANCE)) {
            light += weight * (dot(normal, way) * way[1] / (square * square) *
                               (LAMP_RADIANCE * LAMP_WIDTH * LAMP_WIDTH / PI));
         }
         direction = diffuse_ray(normal, pixel, place + 2u);
      }

      if (bounce >= SURE_BOUNCES) {
         if (random_at(pixel, place + 4u) > SURVIVAL)
            break;
         weight /= SURVIVAL;
      }
   }
   return light;
}

// How many rays get away from a point that the camera sees.
FUNCTION float
count_open_rays(uint kind, uint pixel, vec3 point, vec3 normal)
{
   float count = 0.0f;

   if (kind == FRAME_SHADOW)
      return is_blocked(point, towards_lamp(point, pixel, 0u), 1.0f - CLEARANCE) ? 0.0f : 1.0f;
   for (uint i = 0u; i < OCCLUSION_RAYS; i++)
      count += is_blocked(point, diffuse_ray(normal, pixel, 2u * i), OCCLUSION_REACH) ? 0.0f : 1.0f;
   return count;
}

// The depth of a pixel, and for two kinds of frame one more ray from there.
FUNCTION float
look(uint kind, uint x, uint y, uint side)
{
   vec3 direction = view_ray(float(x) + 0.5f, float(y) + 0.5f, side);
   Hit hit = find_hit(EYE, direction);
   vec3 point = EYE + direction * hit.t;

   if (hit.t == NO_HIT)
      return 0.0f;
   if (kind == FRAME_SUNLIGHT)
      return is_blocked(point, vec3(0.36f, 0.8f, 0.48f), NO_HIT) ? hit.t : 2.0f * hit.t;
   if (kind == FRAME_BOUNCE) {
      float next = find_hit(point, diffuse_ray(hit.normal, y * side + x, 0u)).t;

      return next == NO_HIT ? hit.t : hit.t + next;
   }
   return hit.t;
}
