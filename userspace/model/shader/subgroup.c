/* SPDX-License-Identifier: MIT */

/* Instructions that look across the lanes of a wave. */

#include "simd/scalar.h"
#include "wave.h"

static const struct rta_op *
run_ballot(struct rta_wave *wave, const struct rta_op *op)
{
   rta_set_lane_value(wave, op->operands, true, 0,
                      *rta_predicate(wave, op->operands[2]) & wave->active);
   return op + 1;
}

static const struct rta_op *
run_any(struct rta_wave *wave, const struct rta_op *op)
{
   const uint64_t lanes = *rta_predicate(wave, op->operands[1]) & wave->active;

   *rta_predicate(wave, op->operands[0]) = lanes ? RTA_ALL_LANES : 0;
   return op + 1;
}

static const struct rta_op *
run_elect(struct rta_wave *wave, const struct rta_op *op)
{
   *rta_predicate(wave, op->operands[0]) = wave->active & -wave->active;
   return op + 1;
}

static const struct rta_op *
run_read_first(struct rta_wave *wave, const struct rta_op *op)
{
   rta_set_scalar(wave, op->operands[0],
                  rta_lane(wave, op->operands[1], rta_first_lane(wave->active)));
   return op + 1;
}

static const struct rta_op *
run_shuffle(struct rta_wave *wave, const struct rta_op *op)
{
   struct rta_lanes result;

   for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane++) {
      const uint32_t from = rta_lane(wave, op->operands[2], lane) % RTA_WAVE_LANES;
      result.lane[lane] = rta_lane(wave, op->operands[1], from);
   }
   rta_copy_lanes(wave, rta_register(wave, op->operands[0]), result.lane, RTA_ALL_LANES);
   return op + 1;
}

static uint64_t
float_bits(double value, bool wide)
{
   return wide ? rta_double_bits(value) : rta_float_bits((float)value);
}

static uint64_t
identity(enum rta_atomic operation, bool wide)
{
   switch (operation) {
   case RTA_ATOMIC_IMUL:
      return 1;
   case RTA_ATOMIC_IMIN:
      return wide ? INT64_MAX : INT32_MAX;
   case RTA_ATOMIC_IMAX:
      return 1ULL << (wide ? 63 : 31);
   case RTA_ATOMIC_UMIN:
   case RTA_ATOMIC_AND:
      return wide ? UINT64_MAX : UINT32_MAX;
   case RTA_ATOMIC_FMUL:
      return float_bits(1, wide);
   case RTA_ATOMIC_FMIN:
      return float_bits(INFINITY, wide);
   case RTA_ATOMIC_FMAX:
      return float_bits(-INFINITY, wide);
   default:
      return 0;
   }
}

static void
scan_cluster(struct rta_wave *wave, const struct rta_op *op, uint64_t lanes)
{
   const enum rta_atomic operation = RTA_SCAN_ATOMIC(op->immediate);
   const enum rta_scan kind = RTA_SCAN_KIND(op->immediate);
   const bool wide = op->opcode == RTA_ISA_SCAN64;
   uint64_t total = identity(operation, wide);

   rta_foreach_bit(lane, lanes) {
      const uint64_t before = total;
      const uint64_t value = rta_lane_value(wave, op->operands + op->destinations, wide, lane);

      total = lane == rta_first_lane(lanes) ? value : rta_combine(operation, wide, before, value);
      rta_set_lane_value(wave, op->operands, wide, lane,
                         kind == RTA_SCAN_EXCLUSIVE ? before : total);
   }

   rta_foreach_bit(lane, kind == RTA_SCAN_REDUCE ? lanes : 0)
      rta_set_lane_value(wave, op->operands, wide, lane, total);
}

static const struct rta_op *
run_scan(struct rta_wave *wave, const struct rta_op *op)
{
   const unsigned size = 1U << RTA_SCAN_CLUSTER_LOG2(op->immediate);

   for (unsigned first = 0; first < RTA_WAVE_LANES; first += size)
      scan_cluster(wave, op, wave->active & RTA_ALL_LANES >> (RTA_WAVE_LANES - size) << first);
   return op + 1;
}

const rta_handler rta_subgroup_handlers[RTA_ISA_OPCODE_COUNT] = {
   [RTA_ISA_BALLOT] = run_ballot,   [RTA_ISA_ANY] = run_any,
   [RTA_ISA_ELECT] = run_elect,     [RTA_ISA_READ_FIRST] = run_read_first,
   [RTA_ISA_SHUFFLE] = run_shuffle, [RTA_ISA_SCAN] = run_scan,
   [RTA_ISA_SCAN64] = run_scan,
};
