/* SPDX-License-Identifier: MIT */

/* The arithmetic instructions, compiled once for each width of host vector. */

#include "vector_math.h"

#define F(x) ((vfloat)(x))
#define I(x) ((vint)(x))

/* X(opcode, number of sources, the result of a, b and c) */
#define ARITHMETIC(X)                                                                              \
   X(MOV, 1, a)                                                                                    \
   X(IADD, 2, a + b)                                                                               \
   X(ISUB, 2, a - b)                                                                               \
   X(IMUL, 2, (a * b))                                                                             \
   X(IMAD, 3, (a * b + c))                                                                         \
   X(IMUL_HIGH, 2, multiply_high_signed(a, b))                                                     \
   X(UMUL_HIGH, 2, multiply_high(a, b))                                                            \
   X(UDIV, 2, divide(a, nonzero(b)))                                                               \
   X(UMOD, 2, a - divide(a, nonzero(b)) * nonzero(b))                                              \
   X(IMIN, 2, choose(I(a) < I(b), a, b))                                                           \
   X(IMAX, 2, choose(I(a) > I(b), a, b))                                                           \
   X(UMIN, 2, min_uint(a, b))                                                                      \
   X(UMAX, 2, max_uint(a, b))                                                                      \
   X(IABS, 1, min_uint(a, -a))                                                                     \
   X(AND, 2, (a & b))                                                                              \
   X(OR, 2, a | b)                                                                                 \
   X(XOR, 2, a ^ b)                                                                                \
   X(SHL, 2, a << (b & 31))                                                                        \
   X(SHR, 2, a >> (b & 31))                                                                        \
   X(SAR, 2, I(a) >> I(b & 31))                                                                    \
   X(XOR_SHL, 3, a ^ b << (c & 31))                                                                \
   X(XOR_SHR, 3, a ^ b >> (c & 31))                                                                \
   X(EXTRACT, 3, (a >> (b & 31) & c))                                                              \
   X(FADD, 2, F(a) + F(b))                                                                         \
   X(FSUB, 2, F(a) - F(b))                                                                         \
   X(FMUL, 2, F(a) * F(b))                                                                         \
   X(FDIV, 2, F(a) / F(b))                                                                         \
   X(FFMA, 3, multiply_add(F(a), F(b), F(c)))                                                      \
   X(FFMS, 3, multiply_add(F(a), F(b), -F(c)))                                                     \
   X(FFNMA, 3, multiply_add(-F(a), F(b), F(c)))                                                    \
   X(FMIN, 2, choose_float(is_number(F(b)), lesser(F(a), F(b)), F(a)))                             \
   X(FMAX, 2, choose_float(is_number(F(b)), greater(F(a), F(b)), F(a)))                            \
   X(FSAT, 1, lesser(greater(F(a), splat_float(0)), splat_float(1)))                               \
   X(FSQRT, 1, square_root(F(a)))                                                                  \
   X(FRSQ, 1, 1 / square_root(F(a)))                                                               \
   X(FFLOOR, 1, round_down(F(a)))                                                                  \
   X(FCEIL, 1, round_up(F(a)))                                                                     \
   X(FTRUNC, 1, round_inward(F(a)))                                                                \
   X(FROUND, 1, round_even(F(a)))                                                                  \
   X(FFRACT, 1, F(a) - round_down(F(a)))                                                           \
   X(FEXP2, 1, exponential2(F(a)))                                                                 \
   X(FLOG2, 1, logarithm2(F(a)))                                                                   \
   X(FSIN, 1, sine(F(a), 0))                                                                       \
   X(FCOS, 1, sine(F(a), 1))                                                                       \
   X(I2F, 1, __builtin_convertvector(I(a), vfloat))                                                \
   X(U2F, 1, __builtin_convertvector(a, vfloat))                                                   \
   X(F2I, 1, float_to_int(F(a)))                                                                   \
   X(F2U, 1, float_to_uint(F(a)))

#define COMPARISONS(X)                                                                             \
   X(IEQ, 2, a == b)                                                                               \
   X(INE, 2, a != b)                                                                               \
   X(ILT, 2, I(a) < I(b))                                                                          \
   X(IGE, 2, I(a) >= I(b))                                                                         \
   X(ULT, 2, a < b)                                                                                \
   X(UGE, 2, a >= b)                                                                               \
   X(FEQ, 2, F(a) == F(b))                                                                         \
   X(FNE, 2, F(a) != F(b))                                                                         \
   X(FLT, 2, F(a) < F(b))                                                                          \
   X(FGE, 2, F(a) >= F(b))

#define INLINE static inline __attribute__((always_inline))

typedef vuint (*operation)(vuint a, vuint b, vuint c);

static inline vuint *
destination(struct rta_wave *wave, const struct rta_op *op, unsigned index)
{
   return (vuint *)rta_register(wave, op->operands[index]);
}

INLINE const struct rta_op *
compute(struct rta_wave *wave, const struct rta_op *op, operation function, unsigned sources,
        unsigned parts)
{
   vuint *to = destination(wave, op, 0);
   const struct stream a = stream(wave, op->operands[1]);
   const struct stream b = stream(wave, op->operands[sources > 1 ? 2 : 1]);
   const struct stream c = stream(wave, op->operands[sources]);

   UNROLLED
   for (unsigned i = 0; i < parts; i++)
      to[i] = function(part(a, i), part(b, i), part(c, i));
   return op + 1;
}

INLINE const struct rta_op *
compare(struct rta_wave *wave, const struct rta_op *op, operation function, unsigned parts)
{
   const struct stream a = stream(wave, op->operands[1]);
   const struct stream b = stream(wave, op->operands[2]);
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < parts; i++)
      lanes |= to_bits((vint)function(part(a, i), part(b, i), part(b, i))) << i * LANES;
   *rta_predicate(wave, op->operands[0]) = parts == 1 ? -(lanes & 1) : lanes;
   return op + 1;
}

#define DEFINE_HANDLERS(name, body)                                                                \
   static const struct rta_op *vector_##name(struct rta_wave *wave, const struct rta_op *op)       \
   {                                                                                               \
      const unsigned parts = PARTS;                                                                \
      return body;                                                                                 \
   }                                                                                               \
   static const struct rta_op *scalar_##name(struct rta_wave *wave, const struct rta_op *op)       \
   {                                                                                               \
      const unsigned parts = 1;                                                                    \
      return body;                                                                                 \
   }

#define DEFINE_OPERATION(name, result)                                                             \
   INLINE vuint operation_##name(vuint a, vuint b, vuint c)                                        \
   {                                                                                               \
      return (vuint)(result);                                                                      \
   }

#define DEFINE_ARITHMETIC(name, sources, result)                                                   \
   DEFINE_OPERATION(name, result)                                                                  \
   DEFINE_HANDLERS(name, compute(wave, op, operation_##name, sources, parts))

#define DEFINE_COMPARISON(name, sources, result)                                                   \
   DEFINE_OPERATION(name, result)                                                                  \
   DEFINE_HANDLERS(name, compare(wave, op, operation_##name, parts))

ARITHMETIC(DEFINE_ARITHMETIC)
COMPARISONS(DEFINE_COMPARISON)

INLINE const struct rta_op *
mix(struct rta_wave *wave, const struct rta_op *op, uint64_t lanes, unsigned if_set,
    unsigned if_clear, unsigned parts)
{
   vuint *to = destination(wave, op, 0);
   const struct stream a = stream(wave, op->operands[if_set]);
   const struct stream b = stream(wave, op->operands[if_clear]);

   if (parts == 1)
      lanes = lanes & wave->active ? RTA_ALL_LANES : 0;

   UNROLLED
   for (unsigned i = 0; i < parts; i++)
      to[i] = blend(lanes, i, part(a, i), part(b, i));
   return op + 1;
}

INLINE const struct rta_op *
add_wide(struct rta_wave *wave, const struct rta_op *op, bool subtract, unsigned parts)
{
   vuint *low = destination(wave, op, 0);
   vuint *high = destination(wave, op, 1);
   const struct stream a[] = {stream(wave, op->operands[2]), stream(wave, op->operands[3])};
   const struct stream b[] = {stream(wave, op->operands[4]), stream(wave, op->operands[5])};

   UNROLLED
   for (unsigned i = 0; i < parts; i++) {
      const vuint x = part(a[0], i);
      const vuint y = part(b[0], i);

      /* A true comparison is -1. */
      high[i] = subtract ? part(a[1], i) - part(b[1], i) + (vuint)(x < y)
                         : part(a[1], i) + part(b[1], i) - (vuint)(x + y < x);
      low[i] = subtract ? x - y : x + y;
   }
   return op + 1;
}

DEFINE_HANDLERS(MERGE, mix(wave, op, wave->active, 1, 0, parts))
DEFINE_HANDLERS(SELECT, mix(wave, op, *rta_predicate(wave, op->operands[1]), 2, 3, parts))
DEFINE_HANDLERS(IADD64, add_wide(wave, op, false, parts))
DEFINE_HANDLERS(ISUB64, add_wide(wave, op, true, parts))

#define VECTOR_HANDLER(name, destinations, sources) [RTA_ISA_##name] = vector_##name,
#define SCALAR_HANDLER(name, destinations, sources) [RTA_ISA_##name] = scalar_##name,

const struct rta_vector_path PATH(rta_path) = {
   .width = WIDTH,
   .vector = {RTA_ISA_ARITHMETIC(VECTOR_HANDLER)},
   .scalar = {RTA_ISA_ARITHMETIC(SCALAR_HANDLER)},
   .memory = &PATH(rta_vector_memory),
};
