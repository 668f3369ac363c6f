/* SPDX-License-Identifier: MIT */

/* A host vector as groups of four floats, such as the pixels of a quad or the words of a vec4. */

#ifndef RTA_SIMD_QUADS_H
#define RTA_SIMD_QUADS_H

#include "gather.h"

/* Rearranges each group alike. The indices are constants. */
#define QUAD_SWIZZLE(v, i, j, k, l) ((vfloat)MIX_QUADS(v, v, i, j, k, l))
#define QUAD_SPLAT(v, i)            ((vfloat)QUAD_LANE(v, i))

/* Loads each group from a place of its own, at any alignment. */
RTA_INLINE vfloat
load_each_quad(const void *const from[QUADS])
{
   vquad quads[QUADS];

   UNROLLED
   for (unsigned q = 0; q < QUADS; q++)
      quads[q] = rta_load_quad(from[q]);
   return (vfloat)join_quads(quads);
}

RTA_INLINE vquad
extract_quad(vuint v, unsigned q)
{
   return (vquad){v[4 * q], v[4 * q + 1], v[4 * q + 2], v[4 * q + 3]};
}

/* Gives all four elements of each group one of the values. */
RTA_INLINE vuint
spread_over_quads(const uint16_t values[QUADS])
{
   vquad quads[QUADS];

   UNROLLED
   for (unsigned q = 0; q < QUADS; q++)
      quads[q] = (vquad){0} + values[q];
   return join_quads(quads);
}

#endif
