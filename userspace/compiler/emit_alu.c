/* SPDX-License-Identifier: MIT */

/* Arithmetic. Below 32 bits, NIR has left only moves, selects and conversions. */

#include "emit.h"

#define SIGN_BIT 0x80000000U

/* No arithmetic is a jump, so that opcode, 0, stands for none. */
#define NO_OPCODE RTA_ISA_JUMP

/* What maps to one instruction, by the size of the first source. */
static const struct {
   uint16_t bits32;
   uint16_t bits64;
   uint16_t boolean;
} direct[nir_num_opcodes] = {
   [nir_op_iadd] = {RTA_ISA_IADD, RTA_ISA_IADD64},
   [nir_op_isub] = {RTA_ISA_ISUB, RTA_ISA_ISUB64},
   [nir_op_imul] = {RTA_ISA_IMUL},
   [nir_op_imul_high] = {RTA_ISA_IMUL_HIGH},
   [nir_op_umul_high] = {RTA_ISA_UMUL_HIGH},
   [nir_op_udiv] = {RTA_ISA_UDIV, RTA_ISA_UDIV64},
   [nir_op_umod] = {RTA_ISA_UMOD, RTA_ISA_UMOD64},
   [nir_op_idiv] = {RTA_ISA_IDIV, RTA_ISA_IDIV64},
   [nir_op_irem] = {RTA_ISA_IREM, RTA_ISA_IREM64},
   [nir_op_imod] = {RTA_ISA_IMOD, RTA_ISA_IMOD64},
   [nir_op_imin] = {RTA_ISA_IMIN, .boolean = RTA_ISA_POR},
   [nir_op_imax] = {RTA_ISA_IMAX, .boolean = RTA_ISA_PAND},
   [nir_op_umin] = {RTA_ISA_UMIN, .boolean = RTA_ISA_PAND},
   [nir_op_umax] = {RTA_ISA_UMAX, .boolean = RTA_ISA_POR},
   [nir_op_iabs] = {RTA_ISA_IABS},
   [nir_op_iand] = {RTA_ISA_AND, .boolean = RTA_ISA_PAND},
   [nir_op_ior] = {RTA_ISA_OR, .boolean = RTA_ISA_POR},
   [nir_op_ixor] = {RTA_ISA_XOR, .boolean = RTA_ISA_PXOR},
   [nir_op_inot] = {.boolean = RTA_ISA_PNOT},
   [nir_op_ishl] = {RTA_ISA_SHL},
   [nir_op_ushr] = {RTA_ISA_SHR},
   [nir_op_ishr] = {RTA_ISA_SAR},
   [nir_op_bit_count] = {RTA_ISA_POPCOUNT},
   [nir_op_bitfield_reverse] = {RTA_ISA_REVERSE},
   [nir_op_ufind_msb] = {RTA_ISA_MSB},
   [nir_op_find_lsb] = {RTA_ISA_LSB},
   [nir_op_ieq] = {RTA_ISA_IEQ},
   [nir_op_ine] = {RTA_ISA_INE, .boolean = RTA_ISA_PXOR},
   [nir_op_ilt] = {RTA_ISA_ILT},
   [nir_op_ige] = {RTA_ISA_IGE},
   [nir_op_ult] = {RTA_ISA_ULT},
   [nir_op_uge] = {RTA_ISA_UGE},
   [nir_op_fadd] = {RTA_ISA_FADD, RTA_ISA_DADD},
   [nir_op_fsub] = {RTA_ISA_FSUB},
   [nir_op_fmul] = {RTA_ISA_FMUL, RTA_ISA_DMUL},
   [nir_op_fdiv] = {RTA_ISA_FDIV, RTA_ISA_DDIV},
   [nir_op_ffma] = {RTA_ISA_FFMA, RTA_ISA_DFMA},
   [nir_op_fmin] = {RTA_ISA_FMIN, RTA_ISA_DMIN},
   [nir_op_fmax] = {RTA_ISA_FMAX, RTA_ISA_DMAX},
   [nir_op_fsat] = {RTA_ISA_FSAT},
   [nir_op_fsqrt] = {RTA_ISA_FSQRT, RTA_ISA_DSQRT},
   [nir_op_frsq] = {RTA_ISA_FRSQ},
   [nir_op_ffloor] = {RTA_ISA_FFLOOR, RTA_ISA_DFLOOR},
   [nir_op_fceil] = {RTA_ISA_FCEIL, RTA_ISA_DCEIL},
   [nir_op_ftrunc] = {RTA_ISA_FTRUNC, RTA_ISA_DTRUNC},
   [nir_op_fround_even] = {RTA_ISA_FROUND, RTA_ISA_DROUND},
   [nir_op_ffract] = {RTA_ISA_FFRACT},
   [nir_op_fexp2] = {RTA_ISA_FEXP2},
   [nir_op_flog2] = {RTA_ISA_FLOG2},
   [nir_op_fsin] = {RTA_ISA_FSIN},
   [nir_op_fcos] = {RTA_ISA_FCOS},
   [nir_op_feq] = {RTA_ISA_FEQ, RTA_ISA_DEQ},
   [nir_op_fneu] = {RTA_ISA_FNE, RTA_ISA_DNE},
   [nir_op_flt] = {RTA_ISA_FLT, RTA_ISA_DLT},
   [nir_op_fge] = {RTA_ISA_FGE, RTA_ISA_DGE},
};

static nir_scalar
source(nir_alu_instr *alu, unsigned index)
{
   return nir_get_scalar(alu->src[index].src.ssa, alu->src[index].swizzle[0]);
}

static struct rta_regs
all_sources(const struct rta_emitter *e, nir_alu_instr *alu)
{
   struct rta_regs regs = {0};

   for (unsigned i = 0; i < nir_op_infos[alu->op].num_inputs; i++) {
      for (unsigned c = 0; c < nir_ssa_alu_instr_src_components(alu, i); c++) {
         const nir_scalar scalar = nir_get_scalar(alu->src[i].src.ssa, alu->src[i].swizzle[c]);
         rta_regs_append(&regs, rta_get_scalar(e, scalar));
      }
   }
   return regs;
}

static struct rta_regs
build(struct rta_ir *ir, enum rta_isa_opcode opcode, struct rta_regs sources)
{
   return rta_ir_build(ir, opcode, 0, sources);
}

static struct rta_regs
literal(struct rta_ir *ir, uint64_t value, unsigned bits)
{
   const rta_reg low = rta_ir_literal(ir, (uint32_t)value);

   return bits == 64 ? RTA_REGS(low, rta_ir_literal(ir, value >> 32)) : RTA_REGS(low);
}

static struct rta_regs
one(struct rta_ir *ir, nir_alu_type base_type, unsigned bits)
{
   if (base_type != nir_type_float)
      return literal(ir, 1, bits);
   return literal(ir, nir_const_value_as_uint(nir_const_value_for_float(1, bits), bits), bits);
}

/* Selects between the two halves of values. */
static struct rta_regs
emit_select(struct rta_ir *ir, const nir_def *def, rta_reg condition, const rta_reg *values)
{
   if (def->bit_size == 1) {
      const rta_reg differ = RTA_BUILD(ir, PXOR, values[0], values[1]);
      return RTA_REGS(RTA_BUILD(ir, PXOR, values[1], RTA_BUILD(ir, PAND, condition, differ)));
   }

   const unsigned words = rta_words(def->bit_size);
   struct rta_regs result = {0};

   for (unsigned i = 0; i < words; i++) {
      const rta_reg reg =
         rta_ir_new_register(ir, def->divergent ? RTA_FILE_VECTOR : RTA_FILE_SCALAR);

      rta_ir_append(ir, RTA_ISA_SELECT, 0, RTA_REGS(reg),
                    RTA_REGS(condition, values[i], values[words + i]));
      rta_regs_add(&result, reg);
   }
   return result;
}

static struct rta_regs
resize_integer(struct rta_ir *ir, struct rta_regs value, bool is_signed, unsigned from, unsigned to)
{
   rta_reg low = value.reg[0];

   if (from == 64 && to == 64)
      return value;

   if (from < 32 && to > from) {
      const rta_reg shift = rta_ir_literal(ir, 32 - from);

      low = is_signed ? RTA_BUILD(ir, SAR, RTA_BUILD(ir, SHL, low, shift), shift)
                      : RTA_BUILD(ir, AND, low, rta_ir_literal(ir, BITFIELD_MASK(from)));
   }
   if (to < 64)
      return RTA_REGS(low);
   return RTA_REGS(low, is_signed ? RTA_BUILD(ir, SAR, low, rta_ir_literal(ir, 31))
                                  : rta_ir_literal(ir, 0));
}

static struct rta_regs
resize_float(struct rta_ir *ir, struct rta_regs value, unsigned from, unsigned to, bool truncate)
{
   if (from == to)
      return value;

   if (from == 16)
      value = build(ir, RTA_ISA_H2F, value);
   else if (from == 64)
      value = build(ir, to == 16 ? RTA_ISA_D2F_ODD : RTA_ISA_D2F, value);

   if (to == 16)
      return build(ir, truncate ? RTA_ISA_F2H_RTZ : RTA_ISA_F2H, value);
   return to == 64 ? build(ir, RTA_ISA_F2D, value) : value;
}

static struct rta_regs
integer_to_float(struct rta_ir *ir, struct rta_regs value, bool is_signed, unsigned from,
                 unsigned to)
{
   if (to == 64) {
      return build(ir, is_signed ? RTA_ISA_L2D : RTA_ISA_UL2D,
                   resize_integer(ir, value, is_signed, from, 64));
   }

   if (from == 64) {
      value = build(ir, is_signed ? RTA_ISA_L2F : RTA_ISA_UL2F, value);
   } else {
      value = build(ir, is_signed ? RTA_ISA_I2F : RTA_ISA_U2F,
                    resize_integer(ir, value, is_signed, from, 32));
   }
   return resize_float(ir, value, 32, to, false);
}

static struct rta_regs
clamp_double(struct rta_ir *ir, struct rta_regs value, double low, double high)
{
   rta_regs_append(&value, literal(ir, nir_const_value_for_float(low, 64).u64, 64));
   value = build(ir, RTA_ISA_DMAX, value);
   rta_regs_append(&value, literal(ir, nir_const_value_for_float(high, 64).u64, 64));
   return build(ir, RTA_ISA_DMIN, value);
}

/* SPIR-V leaves a value that does not fit undefined, but the conformance tests want it clamped. */
static struct rta_regs
float_to_integer(struct rta_ir *ir, struct rta_regs value, bool is_signed, unsigned from,
                 unsigned to)
{
   if (from < 64 && to < 64) {
      return build(ir, is_signed ? RTA_ISA_F2I : RTA_ISA_F2U,
                   resize_float(ir, value, from, 32, false));
   }

   if (to < 64)
      value = clamp_double(ir, value, is_signed ? INT32_MIN : 0,
                           is_signed ? INT32_MAX : (double)UINT32_MAX);
   value =
      build(ir, is_signed ? RTA_ISA_D2L : RTA_ISA_D2UL, resize_float(ir, value, from, 64, false));
   return resize_integer(ir, value, is_signed, 64, to);
}

static struct rta_regs
emit_conversion(struct rta_ir *ir, nir_alu_instr *alu, struct rta_regs value)
{
   const nir_alu_type from_type = nir_alu_type_get_base_type(nir_op_infos[alu->op].input_types[0]);
   const nir_alu_type to_type = nir_alu_type_get_base_type(nir_op_infos[alu->op].output_type);
   const unsigned from = nir_src_bit_size(alu->src[0].src);
   const unsigned to = alu->def.bit_size;

   if (from == 1 && to == 1)
      return value;
   if (to == 1) {
      value = resize_integer(ir, value, false, from, 32);
      return RTA_REGS(RTA_BUILD(ir, INE, value.reg[0], rta_ir_literal(ir, 0)));
   }
   if (from == 1) {
      struct rta_regs choices = to_type == nir_type_bool || from_type == nir_type_int
                                   ? literal(ir, UINT64_MAX, to)
                                   : one(ir, to_type, to);
      rta_regs_append(&choices, literal(ir, 0, to));
      return emit_select(ir, &alu->def, value.reg[0], choices.reg);
   }

   if (from_type == nir_type_float && to_type == nir_type_float) {
      const bool truncate = alu->op == nir_op_f2f16_rtz;
      return resize_float(ir, value, from, to, truncate);
   }
   if (from_type == nir_type_float)
      return float_to_integer(ir, value, to_type == nir_type_int, from, to);
   if (to_type == nir_type_float)
      return integer_to_float(ir, value, from_type == nir_type_int, from, to);
   return resize_integer(ir, value, from_type == nir_type_int, from, to);
}

/* The sources of the operation that gives source `index`, if it is `op`. */
static bool
look_through(const struct rta_emitter *e, nir_alu_instr *alu, unsigned index, nir_op op,
             struct rta_regs *sources)
{
   nir_alu_instr *parent = nir_src_as_alu_instr(alu->src[index].src);

   if (!parent || parent->op != op || (op != nir_op_fneg && !list_is_singular(&parent->def.uses)))
      return false;

   /* What is uniform, or outside the loop, is cheaper where it is. */
   if (parent->def.divergent != alu->def.divergent || parent->instr.block != alu->instr.block)
      return false;

   *sources = all_sources(e, parent);
   return true;
}

/* Two 32-bit operations as one instruction. Returns its opcode, having changed its sources. */
static enum rta_isa_opcode
fuse(const struct rta_emitter *e, nir_alu_instr *alu, struct rta_regs *sources)
{
   const rta_reg *outer = sources->reg;
   struct rta_regs inner;

   for (unsigned i = 0; i < 2; i++) {
      if (alu->op == nir_op_iadd && look_through(e, alu, i, nir_op_imul, &inner)) {
         *sources = RTA_REGS(inner.reg[0], inner.reg[1], outer[!i]);
         return RTA_ISA_IMAD;
      }
      if (alu->op == nir_op_ixor && look_through(e, alu, i, nir_op_ishl, &inner)) {
         *sources = RTA_REGS(outer[!i], inner.reg[0], inner.reg[1]);
         return RTA_ISA_XOR_SHL;
      }
      if (alu->op == nir_op_ixor && look_through(e, alu, i, nir_op_ushr, &inner)) {
         *sources = RTA_REGS(outer[!i], inner.reg[0], inner.reg[1]);
         return RTA_ISA_XOR_SHR;
      }
      if (alu->op == nir_op_iand && look_through(e, alu, i, nir_op_ushr, &inner)) {
         *sources = RTA_REGS(inner.reg[0], inner.reg[1], outer[!i]);
         return RTA_ISA_EXTRACT;
      }
      if (alu->op == nir_op_ffma && look_through(e, alu, i, nir_op_fneg, &inner)) {
         sources->reg[i] = inner.reg[0];
         return RTA_ISA_FFNMA;
      }
   }

   if (alu->op == nir_op_ffma && look_through(e, alu, 2, nir_op_fneg, &inner)) {
      sources->reg[2] = inner.reg[0];
      return RTA_ISA_FFMS;
   }
   return direct[alu->op].bits32;
}

static struct rta_regs
change_sign(struct rta_ir *ir, struct rta_regs value, enum rta_isa_opcode opcode, uint32_t mask)
{
   rta_reg *top = &value.reg[value.count - 1];

   *top = build(ir, opcode, RTA_REGS(*top, rta_ir_literal(ir, mask))).reg[0];
   return value;
}

static struct rta_regs
reciprocal(struct rta_ir *ir, struct rta_regs value, unsigned bits)
{
   struct rta_regs sources = one(ir, nir_type_float, bits);

   rta_regs_append(&sources, value);
   return build(ir, bits == 64 ? RTA_ISA_DDIV : RTA_ISA_FDIV, sources);
}

static struct rta_regs
pack(struct rta_ir *ir, struct rta_regs parts)
{
   const unsigned bits = 32 / parts.count;
   rta_reg word = 0;

   for (unsigned i = 0; i < parts.count; i++) {
      const rta_reg part = resize_integer(ir, RTA_REGS(parts.reg[i]), false, bits, 32).reg[0];
      word = i ? RTA_BUILD(ir, XOR_SHL, word, part, rta_ir_literal(ir, i * bits)) : part;
   }
   return RTA_REGS(word);
}

/* Moves bits between registers, at any size. Gives no registers for another operation. */
static struct rta_regs
emit_move(struct rta_ir *ir, nir_alu_instr *alu, struct rta_regs sources)
{
   const rta_reg *s = sources.reg;

   if (nir_op_is_vec_or_mov(alu->op))
      return sources;

   switch (alu->op) {
   case nir_op_pack_64_2x32:
   case nir_op_pack_64_2x32_split:
   case nir_op_unpack_64_2x32:
      return sources;
   case nir_op_unpack_64_2x32_split_x:
   case nir_op_unpack_32_2x16_split_x:
      return RTA_REGS(s[0]);
   case nir_op_unpack_64_2x32_split_y:
      return RTA_REGS(s[1]);
   case nir_op_unpack_32_2x16_split_y:
      return RTA_REGS(RTA_BUILD(ir, SHR, s[0], rta_ir_literal(ir, 16)));
   case nir_op_pack_32_2x16:
   case nir_op_pack_32_2x16_split:
   case nir_op_pack_32_4x8:
   case nir_op_pack_32_4x8_split:
      return pack(ir, sources);
   case nir_op_pack_half_2x16_split:
      return pack(ir, RTA_REGS(RTA_BUILD(ir, F2H, s[0]), RTA_BUILD(ir, F2H, s[1])));
   case nir_op_unpack_half_2x16_split_x:
      return RTA_REGS(RTA_BUILD(ir, H2F, s[0]));
   case nir_op_unpack_half_2x16_split_y:
      return RTA_REGS(RTA_BUILD(ir, H2F, RTA_BUILD(ir, SHR, s[0], rta_ir_literal(ir, 16))));
   case nir_op_bcsel:
      return emit_select(ir, &alu->def, s[0], &s[1]);
   default:
      return RTA_NO_REGS;
   }
}

/* What takes a constant operand or a second instruction. */
static struct rta_regs
emit_composite(struct rta_ir *ir, nir_op op, unsigned bits, struct rta_regs sources)
{
   const rta_reg *s = sources.reg;

   if (op == nir_op_ieq && bits == 1)
      return RTA_REGS(RTA_BUILD(ir, PNOT, RTA_BUILD(ir, PXOR, s[0], s[1])));
   if (op == nir_op_inot && bits == 32)
      return RTA_REGS(RTA_BUILD(ir, XOR, s[0], rta_ir_literal(ir, UINT32_MAX)));
   if (op == nir_op_ineg && bits >= 32) {
      struct rta_regs operands = literal(ir, 0, bits);

      rta_regs_append(&operands, sources);
      return build(ir, bits == 64 ? RTA_ISA_ISUB64 : RTA_ISA_ISUB, operands);
   }
   if (op == nir_op_fneg && bits >= 32)
      return change_sign(ir, sources, RTA_ISA_XOR, SIGN_BIT);
   if (op == nir_op_fabs && bits >= 32)
      return change_sign(ir, sources, RTA_ISA_AND, ~SIGN_BIT);
   if (op == nir_op_frcp && bits >= 32)
      return reciprocal(ir, sources, bits);
   if (op == nir_op_frsq && bits == 64)
      return reciprocal(ir, build(ir, RTA_ISA_DSQRT, sources), bits);
   if (op == nir_op_fsat && bits == 64)
      return clamp_double(ir, sources, 0, 1);
   if (op == nir_op_fsub && bits == 64) {
      const rta_reg negated = RTA_BUILD(ir, XOR, s[3], rta_ir_literal(ir, SIGN_BIT));
      return build(ir, RTA_ISA_DADD, RTA_REGS(s[0], s[1], s[2], negated));
   }
   return RTA_NO_REGS;
}

static struct rta_regs
emit_arithmetic(struct rta_emitter *e, nir_alu_instr *alu, struct rta_regs sources)
{
   const unsigned bits = source(alu, 0).def->bit_size;
   enum rta_isa_opcode opcode = NO_OPCODE;

   if (bits == 1)
      opcode = direct[alu->op].boolean;
   else if (bits == 32)
      opcode = fuse(e, alu, &sources);
   else if (bits == 64)
      opcode = direct[alu->op].bits64;

   return opcode == NO_OPCODE ? emit_composite(e->ir, alu->op, bits, sources)
                              : build(e->ir, opcode, sources);
}

void
rta_emit_alu(struct rta_emitter *e, nir_alu_instr *alu)
{
   struct rta_regs result = {0};

   if (alu->def.num_components == 1 || nir_op_is_vec_or_mov(alu->op) ||
       alu->op == nir_op_unpack_64_2x32) {
      const struct rta_regs sources = all_sources(e, alu);

      result = emit_move(e->ir, alu, sources);
      if (!result.count) {
         result = nir_op_infos[alu->op].is_conversion ? emit_conversion(e->ir, alu, sources)
                                                      : emit_arithmetic(e, alu, sources);
      }
   }

   if (!result.count) {
      rta_ir_fail(e->ir, "unsupported operation %s on %u bits", nir_op_infos[alu->op].name,
                  source(alu, 0).def->bit_size);
   }
   rta_set_def(e, &alu->def, result);
}
