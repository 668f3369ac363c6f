/* SPDX-License-Identifier: MIT */

#include "simd/scalar.h"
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

/* Gives each lane in turn the value before its operation, and returns the last value. */
static uint64_t
apply(struct rta_wave *wave, const struct rta_op *op, uint64_t lanes, uint64_t value)
{
   const enum rta_atomic operation = op->immediate;
   const bool wide = op->destinations == 2;
   const struct rta_operand *expected = op->operands + op->sources;
   const struct rta_operand *operand = expected - op->destinations;

   rta_foreach_bit(lane, lanes) {
      const uint64_t old = value;

      if (operation == RTA_ATOMIC_COMPARE_EXCHANGE
             ? old == rta_lane_value(wave, expected, wide, lane)
             : operation != RTA_ATOMIC_LOAD)
         value = rta_combine(operation, wide, old, rta_lane_value(wave, operand, wide, lane));
      value &= wide ? UINT64_MAX : UINT32_MAX;
      rta_set_lane_value(wave, op->operands, wide, lane, old);
   }
   return value;
}

/* The lanes have one address, and take one atomic access of the host between them. */
static bool
apply_global(struct rta_wave *wave, const struct rta_op *op, uint64_t lanes)
{
   struct rta_machine *machine = wave->machine;
   const struct rta_operand *sources = op->operands + op->destinations;
   const bool wide = op->destinations == 2;
   const bool writes = op->immediate != RTA_ATOMIC_LOAD;
   const unsigned lane = rta_first_lane(lanes);
   const uint64_t address =
      rta_lane_value(wave, &sources[1], true, lane) + rta_lane(wave, sources[0], lane);
   uint64_t size = op->destinations * sizeof(uint32_t);

   if (address % size)
      return rta_machine_fault(machine, RTA_FAULT_SHADER, address);

   /* The host can make us lose the race for ever, so there is a poll between attempts. */
   do {
      void *memory = rta_core_map(machine->core, address, &size, writes);
      if (!memory) {
         machine->stopped = true;
         break;
      }

      const uint64_t old = wide ? __atomic_load_n((uint64_t *)memory, __ATOMIC_SEQ_CST)
                                : __atomic_load_n((uint32_t *)memory, __ATOMIC_SEQ_CST);
      const uint64_t value = apply(wave, op, lanes, old);
      if (!writes || exchange_if_unchanged(memory, wide, old, value))
         return true;
   } while (rta_machine_poll(machine));
   return false;
}

static const struct rta_op *
run_global(struct rta_wave *wave, const struct rta_op *op)
{
   const struct rta_operand *sources = op->operands + op->destinations;

   if (!sources[0].step && !sources[1].step && !sources[2].step)
      return apply_global(wave, op, wave->active) ? op + 1 : NULL;

   rta_foreach_bit(lane, wave->active) {
      if (!apply_global(wave, op, 1ULL << lane))
         return NULL;
   }
   return op + 1;
}

/* Only this core reaches the workgroup's memory. */
static const struct rta_op *
run_shared(struct rta_wave *wave, const struct rta_op *op)
{
   const struct rta_machine *machine = wave->machine;
   const size_t size = op->destinations == 2 ? sizeof(uint64_t) : sizeof(uint32_t);

   rta_foreach_bit(lane, wave->active) {
      const uint64_t offset = rta_lane(wave, op->operands[op->destinations], lane);
      const bool inside = offset + size <= machine->shared_size;
      uint64_t value = 0;

      if (inside)
         memcpy(&value, machine->shared + offset, size);
      value = apply(wave, op, 1ULL << lane, value);
      if (inside)
         memcpy(machine->shared + offset, &value, size);
   }
   return op + 1;
}

const rta_handler rta_atomic_handlers[RTA_ISA_OPCODE_COUNT] = {
   [RTA_ISA_ATOMIC_GLOBAL] = run_global,
   [RTA_ISA_ATOMIC_GLOBAL64] = run_global,
   [RTA_ISA_ATOMIC_SHARED] = run_shared,
   [RTA_ISA_ATOMIC_SHARED64] = run_shared,
};
