/* SPDX-License-Identifier: MIT */

/* Instruction selection: lowered, scalar NIR to the IR. */

#ifndef RTA_EMIT_H
#define RTA_EMIT_H

#include "nir.h"

#include "ir.h"

struct rta_loop;

struct rta_emitter {
   struct rta_ir *ir;

   /*
    * The registers of each nir_def: one for each component, or two if it has 64 bits. A value that
    * NIR knows to be uniform is never in a vector.
    */
   rta_reg **defs;
   rta_reg **phi_inputs; /* of a phi that the incoming edges do not write directly */

   struct rta_loop *loop; /* the innermost */
   uint32_t resume;       /* the label at which lanes come back, to jump to once none is active */
};

static inline unsigned
rta_words(unsigned bit_size)
{
   return bit_size == 64 ? 2 : 1;
}

struct rta_regs rta_get_scalar(const struct rta_emitter *e, nir_scalar scalar);
struct rta_regs rta_get_def(const struct rta_emitter *e, const nir_def *def);
void rta_set_def(struct rta_emitter *e, const nir_def *def, struct rta_regs regs);

static inline rta_reg
rta_get_word(const struct rta_emitter *e, const nir_def *def)
{
   return e->defs[def->index][0];
}

/* Needs LCSSA form and the results of nir_divergence_analysis(). */
void rta_emit_shader(struct rta_ir *ir, nir_function_impl *impl);

void rta_emit_alu(struct rta_emitter *e, nir_alu_instr *alu);

/* Fails with the name of the first intrinsic that has no instruction. */
void rta_check_intrinsics(struct rta_ir *ir, nir_function_impl *impl);
void rta_emit_intrinsic(struct rta_emitter *e, nir_intrinsic_instr *intrinsic);

void rta_emit_load(struct rta_emitter *e, nir_intrinsic_instr *load);
void rta_emit_store(struct rta_emitter *e, nir_intrinsic_instr *store);
void rta_emit_atomic(struct rta_emitter *e, nir_intrinsic_instr *atomic);
enum rta_atomic rta_atomic_operation(struct rta_emitter *e, nir_atomic_op op);

void rta_emit_image(struct rta_emitter *e, nir_intrinsic_instr *intrinsic);
void rta_emit_texture(struct rta_emitter *e, nir_tex_instr *tex);

void rta_emit_varying(struct rta_emitter *e, nir_intrinsic_instr *load);
void rta_emit_derivative(struct rta_emitter *e, nir_intrinsic_instr *derivative);
void rta_emit_terminate(struct rta_emitter *e, nir_intrinsic_instr *terminate);
void rta_emit_geometry(struct rta_emitter *e, nir_intrinsic_instr *intrinsic);

void rta_emit_query(struct rta_emitter *e, nir_intrinsic_instr *intrinsic);
void rta_emit_query_load(struct rta_emitter *e, nir_intrinsic_instr *load);
void rta_emit_ray_call(struct rta_emitter *e, nir_intrinsic_instr *intrinsic);
void rta_emit_ray_value(struct rta_emitter *e, nir_intrinsic_instr *load);

#endif
