/* SPDX-License-Identifier: MIT */

/* Changing a wave's active lanes. A comparison takes the SPLIT that follows it by itself. */

#ifndef RTA_BRANCH_H
#define RTA_BRANCH_H

#include "wave.h"

/*
 * This must be a branch of the host's. With a conditional move, the next instruction could not even
 * fetch its operands until the condition had been computed.
 */
static inline const struct rta_op *
rta_skip_unless(const struct rta_op *op, uint64_t lanes)
{
   if (lanes)
      return op + 1;
   __asm__ volatile("");
   return op + op->immediate;
}

static inline const struct rta_op *
rta_activate(struct rta_wave *wave, const struct rta_op *op, uint64_t lanes)
{
   wave->active = lanes;
   return rta_skip_unless(op, lanes);
}

static inline const struct rta_op *
rta_join(struct rta_wave *wave, const struct rta_op *op)
{
   return rta_activate(wave, op, wave->active | *rta_predicate(wave, rta_operand(op, 0)));
}

static inline const struct rta_op *
rta_split(struct rta_wave *wave, const struct rta_op *op, uint64_t condition)
{
   *rta_predicate(wave, rta_operand(op, 0)) = wave->active & ~condition;
   op = rta_activate(wave, op, wave->active & condition);

   /* Skipping an `if` is common enough to be worth a step less. */
   return op->opcode == RTA_ISA_JOIN ? rta_join(wave, op) : op;
}

#endif
