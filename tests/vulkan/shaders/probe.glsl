// SPDX-License-Identifier: MIT

// The frame of a shader that looks at an image: struct probe in image_helpers.h.

layout(local_size_x = 64) in;

struct Probe {
   vec4 at;
   vec4 argument;
   vec4 result;
   uint mode;
};

layout(binding = 0) buffer Probes {
   Probe probes[];
};

vec4 probe(uint mode, vec4 at, vec4 argument);

void main()
{
   const uint i = gl_GlobalInvocationID.x;

   if (i < probes.length())
      probes[i].result = probe(probes[i].mode, probes[i].at, probes[i].argument);
}
