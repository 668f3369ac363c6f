/* SPDX-License-Identifier: MIT */

/*
 * Words of private memory at a uniform address, compiled once for each width of host vector. Each
 * is a move to or from a row, which is all that a payload, an input or an output usually needs.
 */

#include "registers.h"

/* It writes every lane, as arithmetic does, so that derivatives of inputs are always valid. */
const struct rta_op *
RTA_THIS_PATH(rta_load_private_rows)(struct rta_wave *wave, const struct rta_op *op)
{
   static const struct rta_lanes zeros;
   const uint32_t address = *rta_register(wave, op->operands[op->destinations]) + op->immediate;

   for (uint32_t word = 0; word < op->destinations; word++) {
      const struct rta_lanes *row = rta_private_row(wave, address + word * sizeof(uint32_t));
      const vuint *from = (const vuint *)(row ? row : &zeros)->lane;
      vuint *to = (vuint *)rta_register(wave, op->operands[word]);

      UNROLLED
      for (unsigned i = 0; i < PARTS; i++)
         to[i] = from[i];
   }
   return op + 1;
}

const struct rta_op *
RTA_THIS_PATH(rta_store_private_rows)(struct rta_wave *wave, const struct rta_op *op)
{
   const uint32_t address = *rta_register(wave, op->operands[0]) + op->immediate;
   const uint64_t active = wave->active;

   for (uint32_t word = 0; word + 1 < op->sources; word++) {
      struct rta_lanes *row = rta_private_row(wave, address + word * sizeof(uint32_t));
      const struct stream from = stream(wave, op->operands[word + 1]);

      if (!row)
         continue;

      vuint *to = (vuint *)row->lane;

      if (active == RTA_ALL_LANES) {
         UNROLLED
         for (unsigned i = 0; i < PARTS; i++)
            to[i] = part(from, i);
      } else {
         UNROLLED
         for (unsigned i = 0; i < PARTS; i++)
            to[i] = blend(active, i, part(from, i), to[i]);
      }
   }
   return op + 1;
}
