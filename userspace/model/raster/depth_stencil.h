/* SPDX-License-Identifier: MIT */

/* The depth and stencil tests, on one host vector of one sample. */

#ifndef RTA_RASTER_DEPTH_STENCIL_H
#define RTA_RASTER_DEPTH_STENCIL_H

#include "lanes.h"

/* What is not less or equal counts as greater, so that "always" passes even against a NaN. */
RTA_INLINE uint32_t
compare(uint32_t comparison, vint less, vint equal)
{
   const uint32_t below = to_bits(less);
   const uint32_t same = to_bits(equal);

   return (comparison & RTA_COMPARE_LESS ? below : 0) |
          (comparison & RTA_COMPARE_EQUAL ? same : 0) |
          (comparison & RTA_COMPARE_GREATER ? ~(below | same) : 0);
}

/* Returns the lanes that pass, and gives the words that they would write. */
RTA_INLINE uint32_t
test_depth(const struct rta_tile *tile, vfloat z, vuint stored, vuint *words)
{
   const struct rta_raster_state *state = tile->state;
   const struct rta_format *format = &tile->attachments[RTA_ATTACHMENT_DEPTH].surface->format;

   z = min_float(max_float(z, splat_float(state->min_depth)), splat_float(state->max_depth));
   if (format->encoding == RTA_ENCODING_FLOAT) {
      *words = (vuint)z;
      return compare(state->given.depth_compare, z < (vfloat)stored, z == (vfloat)stored);
   }

   const uint32_t max = (1U << format->bits[0]) - 1;
   const vint value = __builtin_convertvector(round_even(z * (float)max), vint);
   const vint old = (vint)(stored & max);

   *words = (vuint)value;
   return compare(state->given.depth_compare, value < old, value == old);
}

/* The result may have bits above the low eight. */
static inline vuint
stencil_operation(enum rta_stencil_op op, vuint value, vuint reference)
{
   switch (op) {
   case RTA_STENCIL_ZERO:
      return splat(0);
   case RTA_STENCIL_REPLACE:
      return reference;
   case RTA_STENCIL_INCREMENT_CLAMP:
      return min_uint(value + 1, splat(UINT8_MAX));
   case RTA_STENCIL_DECREMENT_CLAMP:
      return max_uint(value, splat(1)) - 1;
   case RTA_STENCIL_INVERT:
      return ~value;
   case RTA_STENCIL_INCREMENT_WRAP:
      return value + 1;
   case RTA_STENCIL_DECREMENT_WRAP:
      return value - 1;
   default:
      return value;
   }
}

/* Updates the stencil of some lanes that face one way, and returns those that pass both tests. */
static inline uint32_t
test_stencil(const struct rta_stencil_state *face, vuint reference, uint32_t lanes,
             uint32_t depth_passed, vuint *stencil)
{
   const vuint old = *stencil;
   const vint wanted = (vint)(reference & face->compare_mask);
   const vint stored = (vint)(old & face->compare_mask);
   const uint32_t passed = compare(face->compare, wanted < stored, wanted == stored);
   const vuint value = blend(passed, 0,
                             blend(depth_passed, 0, stencil_operation(face->pass, old, reference),
                                   stencil_operation(face->depth_fail, old, reference)),
                             stencil_operation(face->fail, old, reference));

   *stencil =
      blend(lanes, 0, (value & face->write_mask) | (old & ~(uint32_t)face->write_mask), old);
   return lanes & passed & depth_passed;
}

/* A host vector of samples, and where their depth and stencil are. */
struct test {
   uint32_t lanes;
   uint32_t front; /* those of them that face that way */
   vfloat z;
   const vuint *reference; /* from the shader, or NULL */
   vuint *depth, *stencil;
};

/* Returns the lanes that pass. Without `write`, the stencil test must be off. */
RTA_INLINE uint32_t
test_samples(const struct rta_tile *tile, struct test test, bool write)
{
   const struct rta_draw_state *given = &tile->state->given;
   uint32_t passed = test.lanes;
   vuint words = {0};

   if (given->flags & RTA_DRAW_DEPTH_TEST)
      passed &= test_depth(tile, test.z, *test.depth, &words);

   if (RTA_UNLIKELY(given->flags & RTA_DRAW_STENCIL_TEST)) {
      const uint32_t depth_passed = passed;

      passed = 0;
      for (unsigned back = 0; back < 2; back++) {
         const struct rta_stencil_state *face = &given->stencil[back];
         const uint32_t lanes = test.lanes & (back ? ~test.front : test.front);

         if (lanes) {
            passed |= test_stencil(face, test.reference ? *test.reference : splat(face->reference),
                                   lanes, depth_passed, test.stencil);
         }
      }
   }

   if (write && given->flags & RTA_DRAW_DEPTH_WRITE)
      *test.depth = blend(passed, 0, words, *test.depth);
   return passed;
}

#endif
