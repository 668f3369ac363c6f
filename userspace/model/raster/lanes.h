/* SPDX-License-Identifier: MIT */

/* Host vectors over a tile's pixels, for the files that are compiled once for each width. */

#ifndef RTA_RASTER_LANES_H
#define RTA_RASTER_LANES_H

#include "simd/quads.h"

#include "tile.h"

#define VECTOR_LANES ((1U << LANES) - 1)

/* The place of a pixel in its tile, from its offset in a plane. */
RTA_INLINE vint
offset_x(vuint offset)
{
   return (vint)((offset & 1) | (offset >> 1 & 2) | (offset >> 2 & 4) | (offset >> 3 & 56));
}

RTA_INLINE vint
offset_y(vuint offset)
{
   return (vint)((offset >> 1 & 1) | (offset >> 2 & 2) | (offset >> 3 & 4) | (offset >> 6 & 56));
}

RTA_INLINE vfloat
to_float(vint value)
{
   return __builtin_convertvector(value, vfloat);
}

/* A sample's offset within its pixel, in pixels. */
RTA_INLINE float
sample_position(uint32_t samples, uint32_t sample, unsigned axis)
{
   return (float)rta_sample_offset(samples, sample, axis) / (1 << RTA_SUBPIXEL_BITS);
}

/* The distances from the origin are exact, so a plane has one value at a sample, whoever asks. */
RTA_INLINE vfloat
plane_at(vfloat value, vfloat ddx, vfloat ddy, vfloat dx, vfloat dy)
{
   return value + (ddx * dx + ddy * dy);
}

/* The lanes of one part of a wave, from a plane. */
RTA_INLINE vuint
load_pixels(const uint32_t *plane, const struct rta_quads *quads, unsigned part)
{
   const void *from[QUADS];

   if (quads->is_square)
      return ((const vuint *)(plane + quads->offsets[0]))[part];

   UNROLLED
   for (unsigned i = 0; i < QUADS; i++)
      from[i] = plane + quads->offsets[part * QUADS + i];
   return (vuint)load_each_quad(from);
}

/* Writes some bits of some lanes. Where quads overlap, the later one wins. */
RTA_INLINE void
store_pixels(uint32_t *plane, const struct rta_quads *quads, const uint32_t *values, uint64_t lanes,
             uint32_t bits)
{
   union rta_channel masks;

   if (quads->is_square) {
      vuint *to = (vuint *)(plane + quads->offsets[0]);

      UNROLLED
      for (unsigned i = 0; i < PARTS; i++)
         to[i] = blend(lanes, i, (((const vuint *)values)[i] & bits) | (to[i] & ~bits), to[i]);
      return;
   }

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      ((vuint *)masks.u)[i] = blend(lanes, i, splat(bits), splat(0));

   for (size_t quad = 0; quad < quads->count; quad++) {
      uint32_t *to = plane + quads->offsets[quad];

      rta_store_f4(to, rta_select((rta_i4)rta_load_f4(masks.u + 4 * quad),
                                  rta_load_f4(values + 4 * quad), rta_load_f4(to)));
   }
}

#endif
