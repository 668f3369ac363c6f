/* SPDX-License-Identifier: MIT */

/* Loads, stores and atomics. */

#include "emit.h"

struct address {
   struct rta_regs sources; /* the offset, and a global access's base, and a buffer's size */
   uint32_t immediate;
};

/* Moves the constant of `offset + constant` into the immediate. */
static struct address
offset_address(const struct rta_emitter *e, nir_scalar offset)
{
   for (unsigned i = 0; i < 2; i++) {
      if (!nir_scalar_is_alu(offset) || nir_scalar_alu_op(offset) != nir_op_iadd)
         break;

      const nir_scalar constant = nir_scalar_chase_alu_src(offset, i);
      if (nir_scalar_is_const(constant)) {
         return (struct address){rta_get_scalar(e, nir_scalar_chase_alu_src(offset, !i)),
                                 nir_scalar_as_uint(constant)};
      }
   }
   return (struct address){rta_get_scalar(e, offset), 0};
}

/* A uniform base with a 32-bit offset is what the card translates once for the whole wave. */
static struct address
global_address(const struct rta_emitter *e, nir_def *def)
{
   const nir_scalar sum = nir_get_scalar(def, 0);
   const rta_reg zero = rta_ir_literal(e->ir, 0);
   struct address address = {RTA_REGS(zero), 0};
   nir_scalar base = sum;

   for (unsigned i = 0; i < 2; i++) {
      if (!nir_scalar_is_alu(sum) || nir_scalar_alu_op(sum) != nir_op_iadd)
         break;

      const nir_scalar term = nir_scalar_chase_alu_src(sum, i);
      const struct rta_regs halves = rta_get_scalar(e, term);
      if (halves.reg[1] != zero)
         continue;

      if (nir_scalar_is_const(term))
         address.immediate = nir_scalar_as_uint(term);
      else if (nir_scalar_is_alu(term) && nir_scalar_alu_op(term) == nir_op_u2u64 &&
               nir_scalar_chase_alu_src(term, 0).def->bit_size == 32)
         address = offset_address(e, nir_scalar_chase_alu_src(term, 0));
      else
         address.sources = RTA_REGS(halves.reg[0]);
      base = nir_scalar_chase_alu_src(sum, !i);
      break;
   }

   rta_regs_append(&address.sources, rta_get_scalar(e, base));
   return address;
}

static struct address
get_address(const struct rta_emitter *e, nir_intrinsic_instr *intrinsic, unsigned source)
{
   nir_def *def = intrinsic->src[source].ssa;

   if (def->bit_size == 64)
      return global_address(e, def);

   if (def->num_components > 1) {
      struct address buffer = offset_address(e, nir_get_scalar(intrinsic->src[source + 1].ssa, 0));

      rta_regs_append(&buffer.sources, rta_get_def(e, def));
      return buffer;
   }

   struct address address = offset_address(e, nir_get_scalar(def, 0));
   if (nir_intrinsic_has_base(intrinsic))
      address.immediate += nir_intrinsic_base(intrinsic);
   return address;
}

#define SIZED(name, bits)                                                                          \
   ((bits) == 8 ? RTA_ISA_##name##8 : (bits) == 16 ? RTA_ISA_##name##16 : RTA_ISA_##name)

static enum rta_isa_opcode
access_opcode(const nir_intrinsic_instr *intrinsic, unsigned bit_size)
{
   switch (intrinsic->intrinsic) {
   case nir_intrinsic_load_ssbo:
      return SIZED(LOAD_BUFFER, bit_size);
   case nir_intrinsic_store_ssbo:
      return SIZED(STORE_BUFFER, bit_size);
   case nir_intrinsic_load_shared:
      return SIZED(LOAD_SHARED, bit_size);
   case nir_intrinsic_store_shared:
      return SIZED(STORE_SHARED, bit_size);
   case nir_intrinsic_load_scratch:
      return SIZED(LOAD_PRIVATE, bit_size);
   case nir_intrinsic_store_scratch:
      return SIZED(STORE_PRIVATE, bit_size);
   case nir_intrinsic_load_constant:
      return SIZED(LOAD_DATA, bit_size);
   case nir_intrinsic_load_kernel_input:
      return SIZED(LOAD_ARGUMENT, bit_size);
   case nir_intrinsic_store_global:
      return SIZED(STORE_GLOBAL, bit_size);
   default:
      return SIZED(LOAD_GLOBAL, bit_size);
   }
}

/* SPIR-V's atomic loads and stores come as coherent ones, and two words could tear. */
static bool
must_not_tear(const nir_intrinsic_instr *intrinsic, const nir_def *data)
{
   return (intrinsic->intrinsic == nir_intrinsic_load_global ||
           intrinsic->intrinsic == nir_intrinsic_store_global) &&
          data->bit_size == 64 && data->num_components == 1 &&
          (nir_intrinsic_access(intrinsic) & (ACCESS_COHERENT | ACCESS_VOLATILE)) &&
          nir_intrinsic_align(intrinsic) >= sizeof(uint64_t);
}

static struct rta_regs
build_atomic(struct rta_ir *ir, enum rta_atomic operation, struct address address,
             struct rta_regs value, struct rta_regs expected)
{
   const bool global = address.sources.count > 1;
   const enum rta_isa_opcode opcode = global ? RTA_ISA_ATOMIC_GLOBAL : RTA_ISA_ATOMIC_SHARED;
   struct rta_regs sources = address.sources;

   if (address.immediate)
      sources.reg[0] = RTA_BUILD(ir, IADD, sources.reg[0], rta_ir_literal(ir, address.immediate));
   rta_regs_append(&sources, value);
   rta_regs_append(&sources, expected);
   return rta_ir_build(ir, opcode + (value.count == 2), operation, sources);
}

void
rta_emit_load(struct rta_emitter *e, nir_intrinsic_instr *load)
{
   const nir_def *def = &load->def;
   const enum rta_isa_opcode opcode = access_opcode(load, def->bit_size);
   const struct address address = get_address(e, load, 0);
   const unsigned count = def->num_components * rta_words(def->bit_size);
   const unsigned size = MIN2(def->bit_size, 32) / 8;
   const unsigned batch = def->bit_size < 32 ? 1 : RTA_ISA_MAX_ACCESS_WORDS;
   struct rta_regs result = {0};

   if (opcode == RTA_ISA_LOAD_ARGUMENT && nir_src_is_const(load->src[0])) {
      const uint32_t offset = nir_src_as_uint(load->src[0]) + address.immediate;

      for (unsigned i = 0; i < count; i++)
         rta_regs_add(&result, rta_ir_argument(e->ir, offset + i * size));
   } else if (must_not_tear(load, def)) {
      const rta_reg zero = rta_ir_literal(e->ir, 0);

      result =
         build_atomic(e->ir, RTA_ATOMIC_LOAD, address, RTA_REGS(zero, zero), RTA_REGS(zero, zero));
   } else {
      for (unsigned i = 0; i < count; i += batch) {
         rta_regs_append(&result, rta_ir_build_n(e->ir, opcode, address.immediate + i * size,
                                                 MIN2(batch, count - i), address.sources));
      }
   }
   rta_set_def(e, def, result);
}

void
rta_emit_store(struct rta_emitter *e, nir_intrinsic_instr *store)
{
   const nir_def *def = store->src[0].ssa;
   const struct address address = get_address(e, store, 1);
   const struct rta_regs data = rta_get_def(e, def);
   const unsigned words = rta_words(def->bit_size);
   const unsigned size = MIN2(def->bit_size, 32) / 8;
   const unsigned batch = def->bit_size < 32 ? 1 : RTA_ISA_MAX_ACCESS_WORDS;
   const unsigned mask = nir_intrinsic_write_mask(store);

   if (must_not_tear(store, def)) {
      build_atomic(e->ir, RTA_ATOMIC_EXCHANGE, address, data, data);
      return;
   }

   for (unsigned first = 0; first < data.count;) {
      struct rta_regs sources = address.sources;
      unsigned end = first;

      while (end < data.count && end - first < batch && (mask & BITFIELD_BIT(end / words)))
         rta_regs_add(&sources, data.reg[end++]);
      if (end > first) {
         rta_ir_append(e->ir, access_opcode(store, def->bit_size), address.immediate + first * size,
                       RTA_NO_REGS, sources);
      }
      first = MAX2(end, first + 1);
   }
}

enum rta_atomic
rta_atomic_operation(struct rta_emitter *e, nir_atomic_op op)
{
   switch (op) {
   case nir_atomic_op_iadd:
      return RTA_ATOMIC_IADD;
   case nir_atomic_op_imin:
      return RTA_ATOMIC_IMIN;
   case nir_atomic_op_umin:
      return RTA_ATOMIC_UMIN;
   case nir_atomic_op_imax:
      return RTA_ATOMIC_IMAX;
   case nir_atomic_op_umax:
      return RTA_ATOMIC_UMAX;
   case nir_atomic_op_iand:
      return RTA_ATOMIC_AND;
   case nir_atomic_op_ior:
      return RTA_ATOMIC_OR;
   case nir_atomic_op_ixor:
      return RTA_ATOMIC_XOR;
   case nir_atomic_op_xchg:
      return RTA_ATOMIC_EXCHANGE;
   case nir_atomic_op_cmpxchg:
      return RTA_ATOMIC_COMPARE_EXCHANGE;
   case nir_atomic_op_fadd:
      return RTA_ATOMIC_FADD;
   case nir_atomic_op_fmin:
      return RTA_ATOMIC_FMIN;
   case nir_atomic_op_fmax:
      return RTA_ATOMIC_FMAX;
   default:
      rta_ir_fail(e->ir, "unsupported atomic operation (%d)", op);
      return RTA_ATOMIC_LOAD;
   }
}

void
rta_emit_atomic(struct rta_emitter *e, nir_intrinsic_instr *atomic)
{
   const enum rta_atomic operation = rta_atomic_operation(e, nir_intrinsic_atomic_op(atomic));
   const unsigned last = nir_intrinsic_infos[atomic->intrinsic].num_srcs - 1;

   if (atomic->def.bit_size < 32)
      rta_ir_fail(e->ir, "unsupported atomic operation on %u bits", atomic->def.bit_size);

   rta_set_def(e, &atomic->def,
               build_atomic(e->ir, operation, get_address(e, atomic, 0),
                            rta_get_def(e, atomic->src[last].ssa),
                            rta_get_def(e, atomic->src[1].ssa)));
}
