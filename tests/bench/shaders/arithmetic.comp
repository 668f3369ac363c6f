// SPDX-License-Identifier: MIT
#version 460

struct Result {
   float sum;
   uint hash;
};

layout(local_size_x = 64) in;
layout(binding = 0) writeonly buffer Results { Result results[]; };
layout(push_constant) uniform Push { uint iterations; };

// A particle in a noisy field: integer hashing, vector arithmetic and a square root. The map
// contracts, so that rounding does not pile up and two drivers can be compared.
void main()
{
   uint hash = gl_GlobalInvocationID.x;
   vec3 position = vec3(1.0, 0.5, 0.25);
   float sum = 0.0;

   for (uint i = 0; i < iterations; i++) {
      hash = hash * 747796405u + 2891336453u;
      hash ^= hash >> 15;

      vec3 noise = vec3(hash & 1023u, hash >> 10 & 1023u, hash >> 22) / 512.0 - 1.0;
      position = 0.4 * position + 0.2 * cross(position, noise) + noise;
      sum += clamp(length(position) - dot(position, noise), 0.0, 1.0);
   }
   results[gl_GlobalInvocationID.x] = Result(sum, hash);
}
