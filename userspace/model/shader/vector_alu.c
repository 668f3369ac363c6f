/* SPDX-License-Identifier: MIT */

/*
 * The arithmetic instructions, compiled once for each width of host vector.
 *
 * Their cost is in loads and stores. So neighbouring instructions form a chain, whose links call
 * each other with the last result in host registers, and there is a link for each mix of vector,
 * scalar and carried sources. The portable path has too few registers for that, and reads all of
 * its sources alike.
 */

#include "simd/compare.h"
#include "simd/quads.h"

#include "branch.h"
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
   X(UDIV, 2, divide_uint(a, nonzero(b)))                                                          \
   X(UMOD, 2, a - divide_uint(a, nonzero(b)) * nonzero(b))                                         \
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
   X(FMIN, 2, choose_float(is_number(F(b)), min_float(F(a), F(b)), F(a)))                          \
   X(FMAX, 2, choose_float(is_number(F(b)), max_float(F(a), F(b)), F(a)))                          \
   X(FSAT, 1, min_float(max_float(F(a), splat_float(0)), splat_float(1)))                          \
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
   X(DDX, 1, QUAD_SWIZZLE(F(a), 1, 1, 3, 3) - QUAD_SWIZZLE(F(a), 0, 0, 2, 2))                      \
   X(DDY, 1, QUAD_SWIZZLE(F(a), 2, 3, 2, 3) - QUAD_SWIZZLE(F(a), 0, 1, 0, 1))                      \
   X(DDX_COARSE, 1, QUAD_SPLAT(F(a), 1) - QUAD_SPLAT(F(a), 0))                                     \
   X(DDY_COARSE, 1, QUAD_SPLAT(F(a), 2) - QUAD_SPLAT(F(a), 0))                                     \
   X(I2F, 1, __builtin_convertvector(I(a), vfloat))                                                \
   X(U2F, 1, __builtin_convertvector(a, vfloat))                                                   \
   X(F2I, 1, float_to_int(F(a)))                                                                   \
   X(F2U, 1, float_to_uint(F(a)))

/* These give a bit for each lane. */
#define COMPARISONS(X)                                                                             \
   X(IEQ, 2, bits_equal(a, b))                                                                     \
   X(INE, 2, bits_unequal(a, b))                                                                   \
   X(ILT, 2, bits_less_int(I(a), I(b)))                                                            \
   X(IGE, 2, bits_at_least_int(I(a), I(b)))                                                        \
   X(ULT, 2, bits_less_uint(a, b))                                                                 \
   X(UGE, 2, bits_at_least_uint(a, b))                                                             \
   X(FEQ, 2, bits_equal_float(F(a), F(b)))                                                         \
   X(FNE, 2, bits_unequal_float(F(a), F(b)))                                                       \
   X(FLT, 2, bits_less_float(F(a), F(b)))                                                          \
   X(FGE, 2, bits_at_least_float(F(a), F(b)))

/* Bounds the stack where the compiler makes no tail calls, and the time between two polls. */
#define MAX_CHAIN 64

enum kind {
   KIND_VECTOR,
   KIND_SCALAR,
   KIND_CARRIED,
   KINDS
};

#define CARRIES (PARTS <= 8)

#if PARTS == 4
#define CARRY(each) , each(0), each(1), each(2), each(3)
#elif PARTS == 8
#define CARRY(each) , each(0), each(1), each(2), each(3), each(4), each(5), each(6), each(7)
#else
#define CARRY(each)
#endif

#define PARAMETER(i) vuint carried##i
#define RECEIVED(i)  carry.parts[i] = carried##i
#define PASSED(i)    carry->parts[i]

/* VARIANTS_n(X, name) is X(name, a, b, c) for each mix of the kinds of n sources. */
#if CARRIES
#define EACH_A(X, name, b, c) X(name, 0, b, c) X(name, 1, b, c) X(name, 2, b, c)
#define EACH_B(X, name, c)    EACH_A(X, name, 0, c) EACH_A(X, name, 1, c) EACH_A(X, name, 2, c)
#define VARIANTS_1(X, name)   EACH_A(X, name, 0, 0)
#define VARIANTS_2(X, name)   EACH_B(X, name, 0)
#define VARIANTS_3(X, name)   EACH_B(X, name, 0) EACH_B(X, name, 1) EACH_B(X, name, 2)
#else
#define VARIANTS_1(X, name) X(name, 0, 0, 0)
#define VARIANTS_2          VARIANTS_1
#define VARIANTS_3          VARIANTS_1
#endif

struct __attribute__((may_alias)) carry {
   vuint parts[PARTS];
};

typedef const struct rta_op *(*link_function)(struct rta_wave *wave,
                                              const struct rta_op *op CARRY(PARAMETER));

/* What an instruction does with one part of its sources. */
struct operation {
   enum {
      COMPUTES,
      COMPARES,
      SELECTS,
      MERGES
   } form;
   unsigned sources;
   vuint (*function)(vuint a, vuint b, vuint c);
   uint64_t (*test)(vuint a, vuint b); /* instead, if it compares */
};

RTA_INLINE unsigned
first_source(bool selects)
{
   return selects ? 2 : 1;
}

RTA_INLINE vuint
fetch(struct rta_wave *wave, struct rta_operand operand, enum kind kind, const struct carry *carry,
      unsigned index)
{
   if (!CARRIES)
      return part(stream(wave, operand), index);
   if (kind == KIND_CARRIED)
      return carry->parts[index];
   return ((const vuint *)rta_register(wave, operand))[kind == KIND_VECTOR ? index : 0];
}

RTA_INLINE vuint
evaluate(struct rta_wave *wave, const struct rta_op *op, struct operation operation,
         const enum kind *kinds, const struct carry *carry, unsigned index)
{
   const unsigned first = first_source(operation.form == SELECTS);
   const vuint a = fetch(wave, rta_operand(op, first), kinds[0], carry, index);
   const vuint b =
      operation.sources > 1 ? fetch(wave, rta_operand(op, first + 1), kinds[1], carry, index) : a;
   const vuint c =
      operation.sources > 2 ? fetch(wave, rta_operand(op, first + 2), kinds[2], carry, index) : a;

   if (operation.form == SELECTS)
      return blend(*rta_predicate(wave, rta_operand(op, 1)), index, a, b);
   if (operation.form == MERGES)
      return blend(wave->active, index, a,
                   fetch(wave, rta_operand(op, 0), KIND_VECTOR, carry, index));
   return operation.function(a, b, c);
}

RTA_INLINE uint64_t
compare(struct rta_wave *wave, const struct rta_op *op, struct operation operation,
        const enum kind *kinds, const struct carry *carry, unsigned index)
{
   return operation.test(fetch(wave, rta_operand(op, 1), kinds[0], carry, index),
                         fetch(wave, rta_operand(op, 2), kinds[1], carry, index));
}

RTA_INLINE const struct rta_op *
run_link(struct rta_wave *wave, const struct rta_op *op, struct operation operation,
         const enum kind *kinds, struct carry *carry)
{
   uint64_t lanes = 0;

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++) {
      if (operation.form == COMPARES)
         lanes |= compare(wave, op, operation, kinds, carry, i) << i * LANES;
      else
         carry->parts[i] = evaluate(wave, op, operation, kinds, carry, i);
   }

   if (operation.form == COMPARES) {
      *rta_predicate(wave, rta_operand(op, 0)) = lanes;
   } else if (op->writes) {
      vuint *to = (vuint *)rta_register(wave, rta_operand(op, 0));

      UNROLLED
      for (unsigned i = 0; i < PARTS; i++)
         to[i] = carry->parts[i];
   }
   if (op->continues)
      return ((link_function)op[1].link)(wave, op + 1 CARRY(PASSED));
   leave_vector_code();
   return operation.form == COMPARES && op->splits ? rta_split(wave, op + 1, lanes) : op + 1;
}

/* A branch may land on any link, so what that link expects to be carried comes from its register.
 */
static const struct rta_op *
enter_chain(struct rta_wave *wave, const struct rta_op *op)
{
#if CARRIES
   static const struct carry nothing;
   const struct carry *carry =
      op->carried ? (const void *)rta_register(wave, rta_operand(op, op->carried)) : &nothing;
#endif

   return ((link_function)op->link)(wave, op CARRY(PASSED));
}

RTA_INLINE const struct rta_op *
run_scalar(struct rta_wave *wave, const struct rta_op *op, struct operation operation)
{
   static const enum kind kinds[] = {KIND_SCALAR, KIND_SCALAR, KIND_SCALAR};
   vuint *to = (vuint *)rta_register(wave, rta_operand(op, 0));

   if (operation.form == SELECTS) {
      const bool first = *rta_predicate(wave, rta_operand(op, 1)) & wave->active;
      *to = fetch(wave, rta_operand(op, first ? 2 : 3), KIND_SCALAR, NULL, 0);
   } else if (operation.form == COMPARES) {
      const bool result = compare(wave, op, operation, kinds, NULL, 0) & 1;
      *rta_predicate(wave, rta_operand(op, 0)) = result ? RTA_ALL_LANES : 0;
   } else {
      *to = evaluate(wave, op, operation, kinds, NULL, 0);
   }
   return op + 1;
}

/*
 * With four parts to a wave, X(IADD, 2, a + b) expands to:
 *
 *    static inline vuint function_IADD(vuint a, vuint b, vuint c) { return a + b; }
 *    static const struct operation operation_IADD = {COMPUTES, 2, function_IADD};
 *
 * then a link for each of the nine mixes of two sources. The digits in its name are the enum kind
 * of a, b and c, so this one adds a scalar to the result of the link before it:
 *
 *    static const struct rta_op *
 *    operation_IADD_210(struct rta_wave *wave, const struct rta_op *op, vuint carried0,
 *                       vuint carried1, vuint carried2, vuint carried3)
 *    {
 *       static const enum kind kinds[] = {KIND_CARRIED, KIND_SCALAR, KIND_VECTOR};
 *       struct carry carry = {{carried0, carried1, carried2, carried3}};
 *
 *       return run_link(wave, op, operation_IADD, kinds, &carry);
 *    }
 *
 * and then links_IADD[], which lists the nine in the order of a + 3 * b, and scalar_IADD(), for a
 * scalar destination. run_link() is inlined with constant arguments, which leaves four additions,
 * four stores that may be skipped, and a jump to the next link.
 */
#define DEFINE_LINK(name, a, b, c)                                                                 \
   static const struct rta_op *name##_##a##b##c(struct rta_wave *wave,                             \
                                                const struct rta_op *op CARRY(PARAMETER))          \
   {                                                                                               \
      static const enum kind kinds[] = {a, b, c};                                                  \
      struct carry carry;                                                                          \
      (void)0 CARRY(RECEIVED);                                                                     \
      return run_link(wave, op, name, kinds, &carry);                                              \
   }

#define NAME_LINK(name, a, b, c) name##_##a##b##c,

#define DEFINE_HANDLERS(name, sources)                                                             \
   VARIANTS_##sources(DEFINE_LINK, operation_##name) static const link_function links_##name[] = { \
      VARIANTS_##sources(NAME_LINK, operation_##name)};                                            \
   static const struct rta_op *scalar_##name(struct rta_wave *wave, const struct rta_op *op)       \
   {                                                                                               \
      return run_scalar(wave, op, operation_##name);                                               \
   }

#define DEFINE(name, form, sources, result)                                                        \
   RTA_INLINE vuint function_##name(vuint a, vuint b, vuint c)                                     \
   {                                                                                               \
      return (vuint)(result);                                                                      \
   }                                                                                               \
   static const struct operation operation_##name = {form, sources, function_##name};              \
   DEFINE_HANDLERS(name, sources)

#define DEFINE_ARITHMETIC(name, sources, result) DEFINE(name, COMPUTES, sources, result)

#define DEFINE_COMPARISON(name, sources, result)                                                   \
   RTA_INLINE uint64_t test_##name(vuint a, vuint b)                                               \
   {                                                                                               \
      return result;                                                                               \
   }                                                                                               \
   static const struct operation operation_##name = {COMPARES, sources, .test = test_##name};      \
   DEFINE_HANDLERS(name, sources)

ARITHMETIC(DEFINE_ARITHMETIC)
COMPARISONS(DEFINE_COMPARISON)
DEFINE(SELECT, SELECTS, 2, a)
DEFINE(MERGE, MERGES, 1, a)

#define ENTRY(name, sources, result) [RTA_ISA_##name] = {links_##name, scalar_##name},

static const struct {
   const link_function *links;
   rta_handler scalar;
} handlers[RTA_ISA_OPCODE_COUNT] = {ARITHMETIC(ENTRY) COMPARISONS(ENTRY) ENTRY(SELECT, , )
                                       ENTRY(MERGE, , )};

static const struct rta_op *
add_wide(struct rta_wave *wave, const struct rta_op *op)
{
   const bool subtract = op->opcode == RTA_ISA_ISUB64;
   const unsigned parts = rta_operand(op, 0).step ? PARTS : 1;
   vuint *low = (vuint *)rta_register(wave, rta_operand(op, 0));
   vuint *high = (vuint *)rta_register(wave, rta_operand(op, 1));
   const struct stream a[] = {stream(wave, rta_operand(op, 2)), stream(wave, rta_operand(op, 3))};
   const struct stream b[] = {stream(wave, rta_operand(op, 4)), stream(wave, rta_operand(op, 5))};

   UNROLLED
   for (unsigned i = 0; i < PARTS && i < parts; i++) {
      const vuint x = part(a[0], i);
      const vuint y = part(b[0], i);

      /* A true comparison is -1. */
      high[i] = subtract ? part(a[1], i) - part(b[1], i) + (vuint)(x < y)
                         : part(a[1], i) + part(b[1], i) - (vuint)(x + y < x);
      low[i] = subtract ? x - y : x + y;
   }
   return op + 1;
}

static void
bind_link(struct rta_op *op, struct rta_op *previous)
{
   const unsigned first = first_source(op->opcode == RTA_ISA_SELECT);
   unsigned variant = 0;

   for (unsigned i = op->sources; i >= first; i--) {
      const bool carried =
         CARRIES && previous && previous->operands[0].offset == op->operands[i].offset;

      if (carried)
         op->carried = i;
      variant = variant * KINDS + (carried                ? KIND_CARRIED
                                   : op->operands[i].step ? KIND_VECTOR
                                                          : KIND_SCALAR);
   }

   op->run = enter_chain;
   op->link = (void (*)(void))handlers[op->opcode].links[CARRIES ? variant : 0];
   op->writes = true;
   if (previous) {
      previous->continues = true;
      previous->writes = !op->carried || previous->immediate != RTA_ISA_TRANSIENT;
   }
}

static void
bind(struct rta_op *op, uint32_t index)
{
   const struct rta_operand *operands = op->operands;
   const bool compares = rta_isa_has(op->opcode, RTA_PROP_COMPARE);

   if (op->opcode == RTA_ISA_IADD64 || op->opcode == RTA_ISA_ISUB64)
      op->run = add_wide;
   else if (op->opcode == RTA_ISA_INTERPOLATE || op->opcode == RTA_ISA_LOAD_FLAT)
      op->run = RTA_THIS_PATH(rta_load_varying);
   else if (op->opcode == RTA_ISA_LOAD_PRIVATE && !operands[op->destinations].step)
      op->run = RTA_THIS_PATH(rta_load_private_rows);
   else if (op->opcode == RTA_ISA_STORE_PRIVATE && !operands[0].step)
      op->run = RTA_THIS_PATH(rta_store_private_rows);
   else if (op->opcode == RTA_ISA_SPLIT && index)
      op[-1].splits = op[-1].link && op[-1].offsets[0] == operands[1].offset;
   else if (!handlers[op->opcode].links)
      return;
   else if (compares ? operands[1].step || operands[2].step : operands[0].step)
      bind_link(op, index % MAX_CHAIN && op[-1].link ? &op[-1] : NULL);
   else
      op->run = handlers[op->opcode].scalar;
}

const struct rta_vector_path RTA_THIS_PATH(rta_path) = {WIDTH, bind,
                                                        &RTA_THIS_PATH(rta_vector_memory)};
