/* SPDX-License-Identifier: MIT */

/* The interpreter's loop, branches, predicates and system values. */

#include <stdatomic.h>

#include "branch.h"
#include "ray.h"

/* The loop counts this many steps in a register before it charges the machine for them. */
#define STEPS_AT_ONCE 64

bool
rta_wave_run(struct rta_wave *wave, const struct rta_op *op)
{
   struct rta_machine *machine = wave->machine;
   uint32_t steps = 0;

   wave->resume = NULL;
   while (op) {
      op = op->run(wave, op);
      if (++steps % STEPS_AT_ONCE == 0 && !rta_machine_spend(machine, STEPS_AT_ONCE))
         return false;

      /* A wave may have little to do between two barriers, so this one is spared its step. */
      if (op && op->opcode == RTA_ISA_BARRIER) {
         wave->resume = op + 1;
         break;
      }
   }
   return !machine->stopped && rta_machine_spend(machine, steps % STEPS_AT_ONCE);
}

static uint64_t
source(struct rta_wave *wave, const struct rta_op *op, unsigned index)
{
   return *rta_predicate(wave, rta_operand(op, index));
}

static const struct rta_op *
set(struct rta_wave *wave, const struct rta_op *op, uint64_t lanes)
{
   *rta_predicate(wave, rta_operand(op, 0)) = lanes;
   return op + 1;
}

static const struct rta_op *
run_jump(struct rta_wave *wave, const struct rta_op *op)
{
   return op + op->immediate;
}

static const struct rta_op *
run_branch(struct rta_wave *wave, const struct rta_op *op)
{
   return rta_skip_unless(op, source(wave, op, 0) & wave->active);
}

static const struct rta_op *
run_swap(struct rta_wave *wave, const struct rta_op *op)
{
   const uint64_t waiting = source(wave, op, 1);

   set(wave, op, wave->active);
   return rta_activate(wave, op, waiting);
}

static const struct rta_op *
run_split(struct rta_wave *wave, const struct rta_op *op)
{
   return rta_split(wave, op, source(wave, op, 1));
}

static const struct rta_op *
run_park(struct rta_wave *wave, const struct rta_op *op)
{
   set(wave, op, wave->active | source(wave, op, 1));
   return rta_activate(wave, op, 0);
}

static const struct rta_op *
run_halt(struct rta_wave *wave, const struct rta_op *op)
{
   return rta_activate(wave, op, 0);
}

static const struct rta_op *
run_loop(struct rta_wave *wave, const struct rta_op *op)
{
   return op - op->immediate;
}

static const struct rta_op *
run_end(struct rta_wave *wave, const struct rta_op *op)
{
   return NULL;
}

static const struct rta_op *
run_barrier(struct rta_wave *wave, const struct rta_op *op)
{
   wave->resume = op + 1;
   return NULL;
}

/* A read-modify-write orders as a fence does, and ThreadSanitizer can follow it. */
static const struct rta_op *
run_fence(struct rta_wave *wave, const struct rta_op *op)
{
   static atomic_uint order;

   atomic_fetch_add(&order, 1);
   return op + 1;
}

#define PREDICATE_HANDLER(name, result)                                                            \
   static const struct rta_op *run_##name(struct rta_wave *wave, const struct rta_op *op)          \
   {                                                                                               \
      return set(wave, op, result);                                                                \
   }

PREDICATE_HANDLER(pset, op->immediate ? RTA_ALL_LANES : 0)
PREDICATE_HANDLER(pmov, source(wave, op, 1))
PREDICATE_HANDLER(pmerge,
                  (source(wave, op, 1) & wave->active) | (source(wave, op, 0) & ~wave->active))
PREDICATE_HANDLER(pnot, ~source(wave, op, 1))
PREDICATE_HANDLER(pand, source(wave, op, 1) & source(wave, op, 2))
PREDICATE_HANDLER(por, source(wave, op, 1) | source(wave, op, 2))
PREDICATE_HANDLER(pxor, source(wave, op, 1) ^ source(wave, op, 2))

#define FOUR(n)    (n), (n) + 1, (n) + 2, (n) + 3
#define SIXTEEN(n) FOUR(n), FOUR((n) + 4), FOUR((n) + 8), FOUR((n) + 12)

static const struct rta_lanes lane_numbers = {{SIXTEEN(0), SIXTEEN(16), SIXTEEN(32), SIXTEEN(48)}};

static const struct rta_op *
run_system(struct rta_wave *wave, const struct rta_op *op)
{
   const struct rta_operand to = op->operands[0];
   uint32_t *lanes = rta_register(wave, to);

   if (op->immediate > RTA_SYSTEM_LANE)
      return rta_pipeline_system_value(wave, op->immediate, lanes) ? op + 1 : NULL;

   if (op->immediate == RTA_SYSTEM_LANE) {
      rta_copy_lanes(wave, lanes, lane_numbers.lane, RTA_ALL_LANES);
      return op + 1;
   }

   wave->machine->path->memory->fill(
      wave, to,
      op->immediate == RTA_SYSTEM_WAVE ? wave->index : wave->machine->system[op->immediate]);
   return op + 1;
}

const rta_handler rta_control_handlers[RTA_ISA_OPCODE_COUNT] = {
   [RTA_ISA_JUMP] = run_jump,       [RTA_ISA_BRANCH] = run_branch, [RTA_ISA_SPLIT] = run_split,
   [RTA_ISA_SWAP] = run_swap,       [RTA_ISA_JOIN] = rta_join,     [RTA_ISA_PARK] = run_park,
   [RTA_ISA_HALT] = run_halt,       [RTA_ISA_LOOP] = run_loop,     [RTA_ISA_END] = run_end,
   [RTA_ISA_BARRIER] = run_barrier, [RTA_ISA_FENCE] = run_fence,   [RTA_ISA_PSET] = run_pset,
   [RTA_ISA_PMOV] = run_pmov,       [RTA_ISA_PMERGE] = run_pmerge, [RTA_ISA_PNOT] = run_pnot,
   [RTA_ISA_PAND] = run_pand,       [RTA_ISA_POR] = run_por,       [RTA_ISA_PXOR] = run_pxor,
   [RTA_ISA_SYSTEM] = run_system,
};
