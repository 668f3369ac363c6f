/* SPDX-License-Identifier: MIT */

/*
 * Values and control flow.
 *
 * Lanes that wait for the other side of a branch, or for the end of a loop, are kept in predicates.
 * No instruction runs without an active lane: whatever drops the last one jumps to where some may
 * come back.
 */

#include "emit.h"

struct rta_loop {
   rta_reg broken;
   rta_reg continued;
};

struct copy {
   enum rta_isa_opcode opcode;
   rta_reg to;
   rta_reg from;
};

static void emit_list(struct rta_emitter *e, struct exec_list *list);

struct rta_regs
rta_get_scalar(const struct rta_emitter *e, nir_scalar scalar)
{
   const unsigned words = rta_words(scalar.def->bit_size);
   struct rta_regs regs = {0};

   for (unsigned i = 0; i < words; i++)
      rta_regs_add(&regs, e->defs[scalar.def->index][scalar.comp * words + i]);
   return regs;
}

struct rta_regs
rta_get_def(const struct rta_emitter *e, const nir_def *def)
{
   struct rta_regs regs = {.count = def->num_components * rta_words(def->bit_size)};

   memcpy(regs.reg, e->defs[def->index], regs.count * sizeof(rta_reg));
   return regs;
}

static rta_reg *
keep(struct rta_emitter *e, const struct rta_regs *regs)
{
   return ralloc_memdup(e->ir, regs->reg, regs->count * sizeof(rta_reg));
}

void
rta_set_def(struct rta_emitter *e, const nir_def *def, struct rta_regs regs)
{
   const unsigned count = def->num_components * rta_words(def->bit_size);

   assert(regs.count == count || rta_ir_failed(e->ir));
   regs.count = count;
   for (unsigned i = 0; i < count && !def->divergent; i++) {
      if (rta_ir_file(e->ir, regs.reg[i]) == RTA_FILE_VECTOR)
         regs.reg[i] = RTA_BUILD(e->ir, READ_FIRST, regs.reg[i]);
   }
   e->defs[def->index] = keep(e, &regs);
}

static void
emit_constant(struct rta_emitter *e, const nir_def *def, const nir_const_value *values)
{
   struct rta_regs regs = {0};

   for (unsigned i = 0; i < def->num_components; i++) {
      const uint64_t value = values ? nir_const_value_as_uint(values[i], def->bit_size) : 0;

      if (def->bit_size == 1)
         rta_regs_append(&regs, rta_ir_build(e->ir, RTA_ISA_PSET, value, RTA_NO_REGS));
      else
         rta_regs_add(&regs, rta_ir_literal(e->ir, (uint32_t)value));
      if (def->bit_size == 64)
         rta_regs_add(&regs, rta_ir_literal(e->ir, value >> 32));
   }
   rta_set_def(e, def, regs);
}

static bool
is_loop_header(nir_block *block)
{
   return block->cf_node.parent->type == nir_cf_node_loop && nir_cf_node_is_first(&block->cf_node);
}

static bool
has_continues(nir_block *header)
{
   nir_block *last = nir_loop_last_block(nir_cf_node_as_loop(header->cf_node.parent));

   set_foreach(header->predecessors, entry) {
      const nir_block *block = entry->key;

      if (block->index >= header->index && (block != last || nir_block_ends_in_jump(last)))
         return true;
   }
   return false;
}

static rta_reg *
new_phi_registers(struct rta_emitter *e, const nir_def *def)
{
   const enum rta_file value_file = def->divergent ? RTA_FILE_VECTOR : RTA_FILE_SCALAR;
   struct rta_regs regs = {0};

   for (unsigned i = 0; i < def->num_components * rta_words(def->bit_size); i++) {
      rta_regs_add(
         &regs, rta_ir_new_register(e->ir, def->bit_size == 1 ? RTA_FILE_PREDICATE : value_file));
   }
   return keep(e, &regs);
}

/*
 * Lanes that have taken a continue must not change a phi under the lanes that are still in that
 * iteration, so such a loop collects its next values on the side.
 */
static void
declare_phis(struct rta_emitter *e, nir_function_impl *impl)
{
   nir_foreach_block(block, impl) {
      const bool indirect = is_loop_header(block) && has_continues(block);

      nir_foreach_phi(phi, block) {
         e->defs[phi->def.index] = new_phi_registers(e, &phi->def);
         if (indirect)
            e->phi_inputs[phi->def.index] = new_phi_registers(e, &phi->def);
      }
   }
}

static enum rta_isa_opcode
copy_opcode(const nir_def *def, bool masked)
{
   if (def->bit_size == 1)
      return masked ? RTA_ISA_PMERGE : RTA_ISA_PMOV;
   return masked ? RTA_ISA_MERGE : RTA_ISA_MOV;
}

/* Whether other lanes may have left their values in the successor's phis already. */
static bool
edge_is_masked(nir_block *block, nir_block *successor)
{
   if (is_loop_header(successor))
      return block->index >= successor->index && has_continues(successor);

   nir_cf_node *before = nir_cf_node_prev(&successor->cf_node);
   if (!before)
      return false;
   if (before->type == nir_cf_node_loop)
      return true;

   nir_if *branch = nir_cf_node_as_if(before);
   return nir_src_is_divergent(&branch->condition) && block != nir_if_last_then_block(branch);
}

/* The copies happen at once, so a source that an earlier one overwrites is saved first. */
static void
emit_copies(struct rta_emitter *e, struct copy *copies, unsigned count)
{
   for (unsigned i = 0; i < count; i++) {
      for (unsigned earlier = 0; earlier < i; earlier++) {
         const rta_reg from = copies[i].from;

         if (from != copies[earlier].to)
            continue;
         copies[i].from = rta_ir_file(e->ir, from) == RTA_FILE_PREDICATE
                             ? RTA_BUILD(e->ir, PMOV, from)
                             : RTA_BUILD(e->ir, MOV, from);
      }
   }

   for (unsigned i = 0; i < count; i++)
      rta_ir_append(e->ir, copies[i].opcode, 0, RTA_REGS(copies[i].to), RTA_REGS(copies[i].from));
}

static void
emit_phi_copies(struct rta_emitter *e, nir_block *block)
{
   nir_block *successor = block->successors[0];
   if (!successor || !successor->cf_node.parent || exec_list_is_empty(&successor->instr_list))
      return;

   const bool masked = edge_is_masked(block, successor);
   struct util_dynarray copies;

   util_dynarray_init(&copies, NULL);
   nir_foreach_phi(phi, successor) {
      const unsigned index = phi->def.index;
      const rta_reg *to = e->phi_inputs[index] ? e->phi_inputs[index] : e->defs[index];
      const struct rta_regs from = rta_get_def(e, nir_phi_get_src_from_block(phi, block)->src.ssa);

      for (unsigned i = 0; i < from.count; i++) {
         const struct copy copy = {copy_opcode(&phi->def, masked && phi->def.divergent), to[i],
                                   from.reg[i]};
         util_dynarray_append(&copies, struct copy, copy);
      }
   }
   emit_copies(e, copies.data, util_dynarray_num_elements(&copies, struct copy));
   util_dynarray_fini(&copies);
}

static void
emit_phi(struct rta_emitter *e, const nir_def *def)
{
   const rta_reg *inputs = e->phi_inputs[def->index];
   const struct rta_regs regs = rta_get_def(e, def);

   for (unsigned i = 0; inputs && i < regs.count; i++)
      rta_ir_append(e->ir, copy_opcode(def, false), 0, RTA_REGS(regs.reg[i]), RTA_REGS(inputs[i]));
}

static void
emit_jump(struct rta_emitter *e, const nir_jump_instr *jump)
{
   if (jump->type == nir_jump_break || jump->type == nir_jump_continue) {
      const rta_reg lanes = jump->type == nir_jump_break ? e->loop->broken : e->loop->continued;
      rta_ir_append(e->ir, RTA_ISA_PARK, e->resume, RTA_REGS(lanes), RTA_REGS(lanes));
   } else {
      rta_ir_append(e->ir, RTA_ISA_HALT, e->resume, RTA_NO_REGS, RTA_NO_REGS);
   }
}

static void
emit_instruction(struct rta_emitter *e, nir_instr *instr)
{
   switch (instr->type) {
   case nir_instr_type_alu:
      rta_emit_alu(e, nir_instr_as_alu(instr));
      break;
   case nir_instr_type_intrinsic:
      rta_emit_intrinsic(e, nir_instr_as_intrinsic(instr));
      break;
   case nir_instr_type_tex:
      rta_emit_texture(e, nir_instr_as_tex(instr));
      break;
   case nir_instr_type_load_const:
      emit_constant(e, nir_instr_def(instr), nir_instr_as_load_const(instr)->value);
      break;
   case nir_instr_type_undef:
      emit_constant(e, nir_instr_def(instr), NULL);
      break;
   case nir_instr_type_phi:
      emit_phi(e, nir_instr_def(instr));
      break;
   case nir_instr_type_jump:
   case nir_instr_type_debug_info:
      break;
   default:
      rta_ir_fail(e->ir, "unsupported kind of NIR instruction (%d)", instr->type);
      break;
   }
}

static void
emit_block(struct rta_emitter *e, nir_block *block)
{
   nir_foreach_instr(instr, block) {
      emit_instruction(e, instr);
      if (rta_ir_failed(e->ir))
         return;
   }

   emit_phi_copies(e, block);
   if (nir_block_ends_in_jump(block))
      emit_jump(e, nir_instr_as_jump(nir_block_last_instr(block)));
}

static bool
else_is_empty(nir_if *branch)
{
   nir_block *after = nir_cf_node_as_block(nir_cf_node_next(&branch->cf_node));
   nir_instr *first = nir_block_first_instr(after);

   return nir_cf_list_is_empty_block(&branch->else_list) &&
          (!first || first->type != nir_instr_type_phi);
}

static void
emit_uniform_if(struct rta_emitter *e, nir_if *branch, rta_reg condition)
{
   const uint32_t otherwise = rta_ir_new_label(e->ir);
   const uint32_t end = rta_ir_new_label(e->ir);

   rta_ir_append(e->ir, RTA_ISA_BRANCH, otherwise, RTA_NO_REGS, RTA_REGS(condition));
   emit_list(e, &branch->then_list);
   if (!else_is_empty(branch) && !nir_block_ends_in_jump(nir_if_last_then_block(branch)))
      rta_ir_append(e->ir, RTA_ISA_JUMP, end, RTA_NO_REGS, RTA_NO_REGS);
   rta_ir_place_label(e->ir, otherwise);
   emit_list(e, &branch->else_list);
   rta_ir_place_label(e->ir, end);
}

static void
emit_divergent_if(struct rta_emitter *e, nir_if *branch, rta_reg condition)
{
   const uint32_t outer = e->resume;

   e->resume = rta_ir_new_label(e->ir);
   struct rta_regs waiting = rta_ir_build(e->ir, RTA_ISA_SPLIT, e->resume, RTA_REGS(condition));
   emit_list(e, &branch->then_list);
   rta_ir_place_label(e->ir, e->resume);

   if (!else_is_empty(branch)) {
      e->resume = rta_ir_new_label(e->ir);
      waiting = rta_ir_build(e->ir, RTA_ISA_SWAP, e->resume, waiting);
      emit_list(e, &branch->else_list);
      rta_ir_place_label(e->ir, e->resume);
   }

   e->resume = outer;
   rta_ir_append(e->ir, RTA_ISA_JOIN, outer, RTA_NO_REGS, waiting);
}

static rta_reg
no_lanes(struct rta_emitter *e)
{
   return rta_ir_build(e->ir, RTA_ISA_PSET, 0, RTA_NO_REGS).reg[0];
}

static void
emit_loop(struct rta_emitter *e, nir_loop *nir)
{
   const bool continues = has_continues(nir_loop_first_block(nir));
   const uint32_t top = rta_ir_new_label(e->ir);
   const uint32_t latch = rta_ir_new_label(e->ir);
   const uint32_t exit = rta_ir_new_label(e->ir);
   struct rta_loop *const outer_loop = e->loop;
   const uint32_t outer_resume = e->resume;
   struct rta_loop loop = {.broken = no_lanes(e)};

   rta_ir_place_label(e->ir, top);
   if (continues)
      loop.continued = no_lanes(e);

   e->loop = &loop;
   e->resume = continues ? latch : exit;
   emit_list(e, &nir->body);
   e->loop = outer_loop;
   e->resume = outer_resume;

   rta_ir_place_label(e->ir, latch);
   if (continues)
      rta_ir_append(e->ir, RTA_ISA_JOIN, exit, RTA_NO_REGS, RTA_REGS(loop.continued));
   rta_ir_append(e->ir, RTA_ISA_LOOP, top, RTA_NO_REGS, RTA_NO_REGS);
   rta_ir_place_label(e->ir, exit);
   rta_ir_append(e->ir, RTA_ISA_JOIN, outer_resume, RTA_NO_REGS, RTA_REGS(loop.broken));
}

static void
emit_list(struct rta_emitter *e, struct exec_list *list)
{
   foreach_list_typed(nir_cf_node, node, node, list) {
      if (rta_ir_failed(e->ir))
         return;

      if (node->type == nir_cf_node_block) {
         emit_block(e, nir_cf_node_as_block(node));
      } else if (node->type == nir_cf_node_loop) {
         emit_loop(e, nir_cf_node_as_loop(node));
      } else {
         nir_if *branch = nir_cf_node_as_if(node);
         const rta_reg condition = rta_get_word(e, branch->condition.ssa);

         if (nir_src_is_divergent(&branch->condition))
            emit_divergent_if(e, branch, condition);
         else
            emit_uniform_if(e, branch, condition);
      }
   }
}

void
rta_emit_shader(struct rta_ir *ir, nir_function_impl *impl)
{
   nir_index_ssa_defs(impl);
   nir_metadata_require(impl, nir_metadata_block_index);

   struct rta_emitter e = {
      .ir = ir,
      .defs = rzalloc_array(ir, rta_reg *, impl->ssa_alloc),
      .phi_inputs = rzalloc_array(ir, rta_reg *, impl->ssa_alloc),
      .resume = rta_ir_new_label(ir),
   };

   declare_phis(&e, impl);
   emit_list(&e, &impl->body);
   rta_ir_place_label(ir, e.resume);
   rta_ir_append(ir, RTA_ISA_END, 0, RTA_NO_REGS, RTA_NO_REGS);
}
