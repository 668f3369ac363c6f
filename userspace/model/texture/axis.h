/* SPDX-License-Identifier: MIT */

/* From a coordinate to the two texels around it, along one axis and on host vectors. */

#ifndef RTA_TEXTURE_AXIS_H
#define RTA_TEXTURE_AXIS_H

#include "channel.h"

/* Coordinates are clamped to this many texels, so that they fit in integers. */
#define FAR 0x1p28F

/*
 * A linear filter that comes this close to the centre of a texel takes that texel alone. It is well
 * within subTexelPrecisionBits, and makes a copy at the image's own size exact and fast.
 */
#define SNAP 0x1p-10F

/* Not one of the sampler's modes: only a linear filter reaches over the edge of a cube's face. */
#define WRAP_CUBE (RTA_WRAP_MIRRORED_EDGE + 1)

/*
 * Takes a coordinate in texels, and all ones in the lanes that filter. Returns the first texel, and
 * gives the weight of the next.
 */
RTA_INLINE vuint
split_coordinate(vfloat texels, vuint linear, float snap, vuint *fraction)
{
   const vfloat position = clamp_float(texels - (vfloat)(rta_float_bits(0.5F) & linear), -FAR, FAR);
   const vfloat first = round_down(position + (vfloat)(rta_float_bits(snap) & linear));
   const vfloat rest = position - first;

   *fraction = (vuint)rest & linear & (vuint)(rest > snap);
   return to_integer(first);
}

/* The remainder that is not negative. A quotient of floats is only close, so it may take turns. */
RTA_INLINE vuint
modulo(vuint values, vuint size, bool power_of_two)
{
   if (power_of_two)
      return values & (size - 1);

   for (vint outside; to_bits(outside = values >= size);) {
      const vuint quotient = to_integer(round_down(to_float(values) / to_float(size)));

      values -= quotient * size & (vuint)outside;
   }
   return values;
}

/* Takes -1 to 0, -2 to 1, and so on. */
RTA_INLINE vuint
mirror(vuint values)
{
   return values ^ (vuint)((vint)values >> 31);
}

RTA_INLINE vuint
clamp_to_edge(vuint values, vuint size)
{
   return min_uint(values & ~(vuint)((vint)values >> 31), size - 1);
}

/* Gives the texels that `first` and the one after it become. */
RTA_INLINE void
wrap(unsigned mode, vuint first, vuint size, bool power_of_two, vuint linear, vuint index[2])
{
   if (mode == RTA_WRAP_REPEAT || mode == RTA_WRAP_MIRRORED_REPEAT) {
      const vuint period = size << (mode == RTA_WRAP_MIRRORED_REPEAT);

      index[0] = modulo(first, period, power_of_two);
      index[1] = min_uint(index[0] + 1, index[0] + 1 - period);
   } else {
      /* All ones is -1, so a linear filter may start one texel before a face. */
      if (mode == WRAP_CUBE)
         first = clamp_to_edge(first - linear, size - linear) + linear;
      index[0] = first;
      index[1] = first + 1;
   }

   UNROLLED
   for (unsigned side = 0; side < 2; side++) {
      if (mode == RTA_WRAP_MIRRORED_REPEAT)
         index[side] = size - 1 - mirror(index[side] - size);
      else if (mode == RTA_WRAP_EDGE)
         index[side] = clamp_to_edge(index[side], size);
      else if (mode == RTA_WRAP_MIRRORED_EDGE)
         index[side] = min_uint(mirror(index[side]), size - 1);
   }
}

#endif
