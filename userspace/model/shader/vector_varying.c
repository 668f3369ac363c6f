/* SPDX-License-Identifier: MIT */

/*
 * INTERPOLATE and LOAD_FLAT, compiled once for each width of host vector. A slot has as many words
 * as a quad has pixels, so each quad loads its own primitive's slot into its own four elements.
 */

#include "simd/quads.h"

#include "graphics.h"
#include "registers.h"

RTA_INLINE vfloat
load_slot(const struct rta_primitive *const *quads, unsigned vertex, uint32_t slot)
{
   const void *from[QUADS];

   UNROLLED
   for (unsigned i = 0; i < QUADS; i++)
      from[i] = quads[i]->vertices[vertex] + 4 * slot;
   return load_each_quad(from);
}

struct slots {
   vfloat first[PARTS];
   vfloat to_second[PARTS], to_third[PARTS]; /* differences from the first */
};

RTA_INLINE vfloat
splat_word(vfloat slots, unsigned word)
{
   return word == 0   ? QUAD_SPLAT(slots, 0)
          : word == 1 ? QUAD_SPLAT(slots, 1)
          : word == 2 ? QUAD_SPLAT(slots, 2)
                      : QUAD_SPLAT(slots, 3);
}

RTA_INLINE void
load_words(struct rta_wave *wave, const struct rta_op *op, bool flat)
{
   const uint32_t slot = op->immediate / 4;
   const uint32_t first_word = op->immediate % 4;
   struct slots slots;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      const struct rta_primitive *const *quads = wave->quads + i * QUADS;

      slots.first[i] = load_slot(quads, 0, slot);
      if (!flat) {
         slots.to_second[i] = load_slot(quads, 1, slot) - slots.first[i];
         slots.to_third[i] = load_slot(quads, 2, slot) - slots.first[i];
      }
   }

   UNROLLED
   for (unsigned word = 0; word < 4; word++) {
      if (word - first_word >= op->destinations)
         continue;

      const struct rta_operand *weights = op->operands + op->destinations;
      vfloat *to = (vfloat *)rta_register(wave, op->operands[word - first_word]);

      UNROLLED
      for (unsigned i = 0; i < PARTS; i++) {
         vfloat value = splat_word(slots.first[i], word);

         if (!flat) {
            value +=
               (vfloat)part(stream(wave, weights[0]), i) * splat_word(slots.to_second[i], word) +
               (vfloat)part(stream(wave, weights[1]), i) * splat_word(slots.to_third[i], word);
         }
         to[i] = value;
      }
   }
}

const struct rta_op *
RTA_THIS_PATH(rta_load_varying)(struct rta_wave *wave, const struct rta_op *op)
{
   if (op->opcode == RTA_ISA_LOAD_FLAT)
      load_words(wave, op, true);
   else
      load_words(wave, op, false);
   return op + 1;
}
