// SPDX-License-Identifier: MIT

const uint MISS = ~0u;

// Only what traversal reports, so that both ways of tracing share all of the arithmetic.
struct Hit {
   uint instance; // or MISS
   uint primitive;
   float t;
   vec2 barycentrics;
   bool front;
};
