/* SPDX-License-Identifier: MIT */

/* The intrinsics of geometry and fragment shaders. */

#include "emit.h"

/* rta_lower_io() has left the slot in the base. */
void
rta_emit_varying(struct rta_emitter *e, nir_intrinsic_instr *load)
{
   const bool flat = load->intrinsic == nir_intrinsic_load_input;
   const uint64_t earlier_slots =
      e->ir->interface.reads & BITFIELD64_MASK(nir_intrinsic_base(load));
   const uint32_t word = 4 * util_bitcount64(earlier_slots) + nir_intrinsic_component(load);

   rta_set_def(e, &load->def,
               rta_ir_build_n(e->ir, flat ? RTA_ISA_LOAD_FLAT : RTA_ISA_INTERPOLATE, word,
                              load->def.num_components,
                              flat ? RTA_NO_REGS : rta_get_def(e, load->src[0].ssa)));
}

static enum rta_isa_opcode
derivative_opcode(nir_intrinsic_op op)
{
   switch (op) {
   case nir_intrinsic_ddx_coarse:
      return RTA_ISA_DDX_COARSE;
   case nir_intrinsic_ddy_coarse:
      return RTA_ISA_DDY_COARSE;
   case nir_intrinsic_ddx:
   case nir_intrinsic_ddx_fine:
      return RTA_ISA_DDX;
   default:
      return RTA_ISA_DDY;
   }
}

void
rta_emit_derivative(struct rta_emitter *e, nir_intrinsic_instr *derivative)
{
   const enum rta_isa_opcode opcode = derivative_opcode(derivative->intrinsic);
   struct rta_regs value = rta_get_def(e, derivative->src[0].ssa);

   if (derivative->def.bit_size == 64)
      rta_ir_fail(e->ir, "unsupported derivative of 64 bits");

   for (unsigned i = 0; i < value.count; i++) {
      const bool half = derivative->def.bit_size == 16;
      const rta_reg source = half ? RTA_BUILD(e->ir, H2F, value.reg[i]) : value.reg[i];
      const rta_reg result = rta_ir_build(e->ir, opcode, 0, RTA_REGS(source)).reg[0];

      value.reg[i] = half ? RTA_BUILD(e->ir, F2H, result) : result;
   }
   rta_set_def(e, &derivative->def, value);
}

static void
discard_active_lanes(struct rta_ir *ir, uint32_t resume)
{
   rta_ir_append(ir, RTA_ISA_STORE_PRIVATE,
                 RTA_PRIVATE_ADDRESS(RTA_WINDOW_OUTPUT, RTA_OUTPUT_HELPER * sizeof(uint32_t)),
                 RTA_NO_REGS, RTA_REGS(rta_ir_literal(ir, 0), rta_ir_literal(ir, 1)));
   rta_ir_append(ir, RTA_ISA_HALT, resume, RTA_NO_REGS, RTA_NO_REGS);
}

void
rta_emit_terminate(struct rta_emitter *e, nir_intrinsic_instr *terminate)
{
   if (terminate->intrinsic == nir_intrinsic_terminate) {
      discard_active_lanes(e->ir, e->resume);
      return;
   }

   const uint32_t after = rta_ir_new_label(e->ir);
   const struct rta_regs others =
      rta_ir_build(e->ir, RTA_ISA_SPLIT, after, rta_get_def(e, terminate->src[0].ssa));

   discard_active_lanes(e->ir, after);
   rta_ir_place_label(e->ir, after);
   rta_ir_append(e->ir, RTA_ISA_JOIN, e->resume, RTA_NO_REGS, others);
}

void
rta_emit_geometry(struct rta_emitter *e, nir_intrinsic_instr *intrinsic)
{
   const bool vertex = intrinsic->intrinsic == nir_intrinsic_emit_vertex;

   if (nir_intrinsic_stream_id(intrinsic))
      rta_ir_fail(e->ir, "unsupported vertex stream %u", nir_intrinsic_stream_id(intrinsic));
   rta_ir_append(e->ir, vertex ? RTA_ISA_EMIT_VERTEX : RTA_ISA_END_PRIMITIVE, 0, RTA_NO_REGS,
                 RTA_NO_REGS);
}
