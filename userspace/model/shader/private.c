/* SPDX-License-Identifier: MIT */

/*
 * Each lane's own memory, a lane at a time. The address is aligned down to the size of the access.
 * Words at a uniform address do not come here, but go to vector_private.c.
 */

#include "wave.h"

#define WORD sizeof(uint32_t)

/* The bits of its word that an access covers. form is 0 for a word, or else the number of bytes. */
static inline uint32_t
field(uint32_t address, unsigned form, unsigned *shift)
{
   *shift = form ? address % WORD / form * form * 8 : 0;
   return (form ? (1U << form * 8) - 1 : UINT32_MAX) << *shift;
}

static const struct rta_op *
run_load(struct rta_wave *wave, const struct rta_op *op)
{
   const struct rta_operand offset = op->operands[op->destinations];
   const unsigned form = rta_isa_narrow_size(op->opcode);

   for (unsigned i = 0; i < op->destinations; i++) {
      const uint32_t displacement = op->immediate + i * WORD;
      uint32_t *to = rta_register(wave, op->operands[i]);

      rta_foreach_bit(lane, wave->active) {
         const uint32_t address = rta_lane(wave, offset, lane) + displacement;
         const struct rta_lanes *row = rta_private_row(wave, address);
         unsigned shift;
         const uint32_t mask = field(address, form, &shift);

         to[lane] = row ? (row->lane[lane] & mask) >> shift : 0;
      }
   }
   return op + 1;
}

static const struct rta_op *
run_store(struct rta_wave *wave, const struct rta_op *op)
{
   const struct rta_operand offset = op->operands[0];
   const unsigned form = rta_isa_narrow_size(op->opcode);

   for (unsigned i = 1; i < op->sources; i++) {
      const uint32_t displacement = op->immediate + (i - 1) * WORD;
      const struct rta_operand from = op->operands[i];

      rta_foreach_bit(lane, wave->active) {
         const uint32_t address = rta_lane(wave, offset, lane) + displacement;
         struct rta_lanes *row = rta_private_row(wave, address);
         unsigned shift;
         const uint32_t mask = field(address, form, &shift);

         if (row)
            row->lane[lane] =
               (row->lane[lane] & ~mask) | (rta_lane(wave, from, lane) << shift & mask);
      }
   }
   return op + 1;
}

const rta_handler rta_private_handlers[RTA_ISA_OPCODE_COUNT] = {
   [RTA_ISA_LOAD_PRIVATE] = run_load,    [RTA_ISA_LOAD_PRIVATE8] = run_load,
   [RTA_ISA_LOAD_PRIVATE16] = run_load,  [RTA_ISA_STORE_PRIVATE] = run_store,
   [RTA_ISA_STORE_PRIVATE8] = run_store, [RTA_ISA_STORE_PRIVATE16] = run_store,
};
