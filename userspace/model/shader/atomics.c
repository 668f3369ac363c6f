/* SPDX-License-Identifier: MIT */

#include "numbers.h"
#include "wave.h"

/* A sum or product of two floats, made as a double and then narrowed, is rounded correctly. */
static uint64_t
combine_floats(enum rta_atomic operation, bool wide, uint64_t a, uint64_t b)
{
   const double x = wide ? rta_as_double(a) : rta_as_float(a);
   const double y = wide ? rta_as_double(b) : rta_as_float(b);
   double result;

   if (operation == RTA_ATOMIC_FADD)
      result = x + y;
   else if (operation == RTA_ATOMIC_FMUL)
      result = x * y;
   else
      result = operation == RTA_ATOMIC_FMIN ? fmin(x, y) : fmax(x, y);
   return wide ? rta_double_bits(result) : rta_float_bits((float)result);
}

uint64_t
rta_combine(enum rta_atomic operation, bool wide, uint64_t a, uint64_t b)
{
   const bool below = wide ? (int64_t)a < (int64_t)b : (int32_t)a < (int32_t)b;

   switch (operation) {
   case RTA_ATOMIC_IADD:
      return a + b;
   case RTA_ATOMIC_IMUL:
      return a * b;
   case RTA_ATOMIC_IMIN:
      return below ? a : b;
   case RTA_ATOMIC_IMAX:
      return below ? b : a;
   case RTA_ATOMIC_UMIN:
      return a < b ? a : b;
   case RTA_ATOMIC_UMAX:
      return a < b ? b : a;
   case RTA_ATOMIC_AND:
      return a & b;
   case RTA_ATOMIC_OR:
      return a | b;
   case RTA_ATOMIC_XOR:
      return a ^ b;
   case RTA_ATOMIC_EXCHANGE:
   case RTA_ATOMIC_COMPARE_EXCHANGE:
      return b;
   default:
      return combine_floats(operation, wide, a, b);
   }
}

static bool
exchange_if_unchanged(void *memory, bool wide, uint64_t old, uint64_t value)
{
   if (wide)
      return __sync_bool_compare_and_swap((uint64_t *)memory, old, value);
   return __sync_bool_compare_and_swap((uint32_t *)memory, (uint32_t)old, (uint32_t)value);
}

/* False if the memory changed meanwhile. */
static bool
try_atomic(void *memory, enum rta_atomic operation, bool wide, uint64_t value, uint64_t expected,
           uint64_t *old)
{
   *old = wide ? __atomic_load_n((uint64_t *)memory, __ATOMIC_SEQ_CST)
               : __atomic_load_n((uint32_t *)memory, __ATOMIC_SEQ_CST);

   return operation == RTA_ATOMIC_LOAD ||
          (operation == RTA_ATOMIC_COMPARE_EXCHANGE && *old != expected) ||
          exchange_if_unchanged(memory, wide, *old, rta_combine(operation, wide, *old, value));
}

static bool
apply_global(struct rta_wave *wave, const struct rta_op *op, uint64_t lane, uint64_t *old)
{
   struct rta_machine *machine = wave->machine;
   const struct rta_operand *sources = op->operands + op->destinations;
   const bool wide = op->destinations == 2;
   const uint64_t address =
      rta_lane_value(wave, &sources[1], true, lane) + rta_lane(wave, sources[0], lane);
   const uint64_t value = rta_lane_value(wave, &sources[3], wide, lane);
   const uint64_t expected = rta_lane_value(wave, &sources[4 + wide], wide, lane);

   /* The host can make us lose the race for ever, so each attempt counts towards a poll. */
   do {
      uint64_t size = op->destinations * sizeof(uint32_t);
      if (address % size)
         return rta_machine_fault(machine, RTA_FAULT_SHADER, address);

      void *memory = rta_core_map(machine->core, address, &size, op->immediate != RTA_ATOMIC_LOAD);
      machine->stopped |= !memory;
      if (memory && try_atomic(memory, op->immediate, wide, value, expected, old))
         return true;
   } while (rta_machine_poll(machine));
   return false;
}

static const struct rta_op *
run_global(struct rta_wave *wave, const struct rta_op *op)
{
   RTA_FOREACH_LANE(lane, wave->active)
   {
      uint64_t old = 0;

      if (!apply_global(wave, op, lane, &old))
         return NULL;
      rta_set_lane_value(wave, op->operands, op->destinations == 2, lane, old);
   }
   return op + 1;
}

/* Only this core reaches the workgroup's memory. */
static const struct rta_op *
run_shared(struct rta_wave *wave, const struct rta_op *op)
{
   const struct rta_machine *machine = wave->machine;
   const struct rta_operand *sources = op->operands + op->destinations;
   const bool wide = op->destinations == 2;
   const size_t size = wide ? sizeof(uint64_t) : sizeof(uint32_t);

   RTA_FOREACH_LANE(lane, wave->active)
   {
      const uint64_t offset = rta_lane(wave, sources[0], lane);
      uint64_t old = 0;

      if (offset + size <= machine->shared_size) {
         memcpy(&old, machine->shared + offset, size);

         const uint64_t value =
            rta_combine(op->immediate, wide, old, rta_lane_value(wave, &sources[1], wide, lane));
         if (op->immediate == RTA_ATOMIC_COMPARE_EXCHANGE
                ? old == rta_lane_value(wave, &sources[2 + wide], wide, lane)
                : op->immediate != RTA_ATOMIC_LOAD)
            memcpy(machine->shared + offset, &value, size);
      }
      rta_set_lane_value(wave, op->operands, wide, lane, old);
   }
   return op + 1;
}

const rta_handler rta_atomic_handlers[RTA_ISA_OPCODE_COUNT] = {
   [RTA_ISA_ATOMIC_GLOBAL] = run_global,
   [RTA_ISA_ATOMIC_GLOBAL64] = run_global,
   [RTA_ISA_ATOMIC_SHARED] = run_shared,
   [RTA_ISA_ATOMIC_SHARED64] = run_shared,
};
