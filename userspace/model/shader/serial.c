/* SPDX-License-Identifier: MIT */

/* The arithmetic that is rare enough to take a lane at a time. */

#include "simd/half.h"
#include "wave.h"

/* Also keeps the least number from overflowing. */
static int64_t
quotient(int64_t a, int64_t b)
{
   if (b == -1)
      return (int64_t)-(uint64_t)a;
   return b ? a / b : a;
}

static int64_t
remainder_of(int64_t a, int64_t b)
{
   return b == 0 || b == -1 ? 0 : a % b;
}

static int64_t
modulus(int64_t a, int64_t b)
{
   const int64_t rest = remainder_of(a, b);

   return rest && (rest < 0) != (b < 0) ? rest + b : rest;
}

static uint32_t
reverse(uint32_t a)
{
   a = __builtin_bswap32(a);
   a = (a & 0x0f0f0f0f) << 4 | (a >> 4 & 0x0f0f0f0f);
   a = (a & 0x33333333) << 2 | (a >> 2 & 0x33333333);
   return (a & 0x55555555) << 1 | (a >> 1 & 0x55555555);
}

static uint32_t
round_to_odd(double value)
{
   const float nearest = (float)value;

   if (isnan(value) || nearest == value)
      return rta_float_bits(nearest);
   return (rta_float_bits(nearest) - (fabsf(nearest) > fabs(value))) | 1;
}

static int64_t
to_signed(double value)
{
   if (isnan(value))
      return 0;
   return value >= 0x1p63 ? INT64_MAX : (int64_t)fmax(value, -0x1p63);
}

static uint64_t
to_unsigned(double value)
{
   return value >= 0x1p64 ? UINT64_MAX : (uint64_t)(value > 0 ? value : 0);
}

#define D(x)    rta_as_double(x)
#define BITS(x) rta_double_bits(x)

/* X(opcode, whether the sources have 64 bits, the result of a, b and c) */
#define OPERATIONS(X)                                                                              \
   X(IDIV, false, quotient((int32_t)a, (int32_t)b))                                                \
   X(IREM, false, remainder_of((int32_t)a, (int32_t)b))                                            \
   X(IMOD, false, modulus((int32_t)a, (int32_t)b))                                                 \
   X(POPCOUNT, false, __builtin_popcountll(a))                                                     \
   X(REVERSE, false, reverse(a))                                                                   \
   X(MSB, false, a ? 63 - __builtin_clzll(a) : -1)                                                 \
   X(LSB, false, a ? __builtin_ctzll(a) : -1)                                                      \
   X(UDIV64, true, b ? a / b : a)                                                                  \
   X(UMOD64, true, b ? a % b : 0)                                                                  \
   X(IDIV64, true, quotient((int64_t)a, (int64_t)b))                                               \
   X(IREM64, true, remainder_of((int64_t)a, (int64_t)b))                                           \
   X(IMOD64, true, modulus((int64_t)a, (int64_t)b))                                                \
   X(DADD, true, BITS(D(a) + D(b)))                                                                \
   X(DMUL, true, BITS(D(a) * D(b)))                                                                \
   X(DDIV, true, BITS(D(a) / D(b)))                                                                \
   X(DFMA, true, BITS(fma(D(a), D(b), D(c))))                                                      \
   X(DMIN, true, BITS(fmin(D(a), D(b))))                                                           \
   X(DMAX, true, BITS(fmax(D(a), D(b))))                                                           \
   X(DSQRT, true, BITS(sqrt(D(a))))                                                                \
   X(DFLOOR, true, BITS(floor(D(a))))                                                              \
   X(DCEIL, true, BITS(ceil(D(a))))                                                                \
   X(DTRUNC, true, BITS(trunc(D(a))))                                                              \
   X(DROUND, true, BITS(rint(D(a))))                                                               \
   X(DEQ, true, D(a) == D(b))                                                                      \
   X(DNE, true, D(a) != D(b))                                                                      \
   X(DLT, true, D(a) < D(b))                                                                       \
   X(DGE, true, D(a) >= D(b))                                                                      \
   X(H2F, false, rta_float_bits(rta_half_to_float(a)))                                             \
   X(F2H, false, rta_float_to_half(rta_as_float(a), false))                                        \
   X(F2H_RTZ, false, rta_float_to_half(rta_as_float(a), true))                                     \
   X(F2D, false, BITS(rta_as_float(a)))                                                            \
   X(D2F, true, rta_float_bits((float)D(a)))                                                       \
   X(D2F_ODD, true, round_to_odd(D(a)))                                                            \
   X(D2L, true, to_signed(D(a)))                                                                   \
   X(D2UL, true, to_unsigned(D(a)))                                                                \
   X(L2D, true, BITS((double)(int64_t)a))                                                          \
   X(UL2D, true, BITS((double)a))                                                                  \
   X(L2F, true, rta_float_bits((float)(int64_t)a))                                                 \
   X(UL2F, true, rta_float_bits((float)a))

typedef uint64_t (*operation)(uint64_t a, uint64_t b, uint64_t c);

static uint64_t
evaluate(struct rta_wave *wave, const struct rta_op *op, operation function, bool wide,
         uint64_t lane)
{
   const struct rta_operand *sources = op->operands + op->destinations;
   uint64_t values[3] = {0};

   for (unsigned i = 0; i < op->sources; i += 1 + wide)
      values[i >> wide] = rta_lane_value(wave, &sources[i], wide, lane);
   return function(values[0], values[1], values[2]);
}

/* A uniform comparison holds for inactive lanes too, as those of the vector unit do. */
static const struct rta_op *
compare(struct rta_wave *wave, const struct rta_op *op, operation function)
{
   uint64_t result = 0;
   bool uniform = true;

   for (unsigned i = 0; i < op->sources; i++)
      uniform &= !op->operands[1 + i].step;

   rta_foreach_bit(lane, uniform ? 1 : wave->active)
      result |= evaluate(wave, op, function, true, lane) << lane;
   *rta_predicate(wave, op->operands[0]) = uniform ? -result : result;
   return op + 1;
}

static const struct rta_op *
compute(struct rta_wave *wave, const struct rta_op *op, operation function, bool wide)
{
   if (rta_isa_has(op->opcode, RTA_PROP_COMPARE))
      return compare(wave, op, function);

   rta_foreach_bit(lane, rta_lanes_for(wave, op->operands[0])) {
      rta_set_lane_value(wave, op->operands, op->destinations == 2, lane,
                         evaluate(wave, op, function, wide, lane));
   }
   return op + 1;
}

#define DEFINE_HANDLER(name, wide, result)                                                         \
   static uint64_t operation_##name(uint64_t a, uint64_t b, uint64_t c)                            \
   {                                                                                               \
      return (uint64_t)(result);                                                                   \
   }                                                                                               \
   static const struct rta_op *run_##name(struct rta_wave *wave, const struct rta_op *op)          \
   {                                                                                               \
      return compute(wave, op, operation_##name, wide);                                            \
   }

OPERATIONS(DEFINE_HANDLER)

#define HANDLER(name, wide, result) [RTA_ISA_##name] = run_##name,

const rta_handler rta_serial_handlers[RTA_ISA_OPCODE_COUNT] = {OPERATIONS(HANDLER)};
