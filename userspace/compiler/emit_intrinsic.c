/* SPDX-License-Identifier: MIT */

/* The table of intrinsics, and those for system values, barriers and subgroups. */

#include "emit.h"

typedef void (*emitter)(struct rta_emitter *e, nir_intrinsic_instr *intrinsic);

static enum rta_system_value
system_value(nir_intrinsic_op op)
{
   switch (op) {
   case nir_intrinsic_load_subgroup_id:
      return RTA_SYSTEM_WAVE;
   case nir_intrinsic_load_base_workgroup_id:
      return RTA_SYSTEM_GROUP;
   case nir_intrinsic_load_num_workgroups:
   case nir_intrinsic_load_ray_launch_size:
      return RTA_SYSTEM_SIZE;
   case nir_intrinsic_load_ray_launch_id:
      return RTA_SYSTEM_LAUNCH_ID;
   case nir_intrinsic_load_shader_record_ptr:
      return RTA_SYSTEM_RECORD;
   case nir_intrinsic_load_ray_hit_kind:
      return RTA_SYSTEM_HIT_KIND;
   case nir_intrinsic_load_ray_t_max:
      return RTA_SYSTEM_HIT_T;
   default:
      return RTA_SYSTEM_LANE;
   }
}

static void
emit_system_value(struct rta_emitter *e, nir_intrinsic_instr *load)
{
   const enum rta_system_value first = system_value(load->intrinsic);
   const enum rta_file file = first < RTA_SYSTEM_LANE ? RTA_FILE_SCALAR : RTA_FILE_VECTOR;
   struct rta_regs result = {0};

   if (load->def.bit_size != (first == RTA_SYSTEM_RECORD ? 64 : 32)) {
      rta_ir_fail(e->ir, "unsupported %s of %u bits", nir_intrinsic_infos[load->intrinsic].name,
                  load->def.bit_size);
   }

   for (unsigned i = 0; i < load->def.num_components * rta_words(load->def.bit_size); i++) {
      rta_regs_add(&result, rta_ir_new_register(e->ir, file));
      rta_ir_append(e->ir, RTA_ISA_SYSTEM, first + i, RTA_REGS(result.reg[i]), RTA_NO_REGS);
   }
   rta_set_def(e, &load->def, result);
}

/* The waves of a workgroup share a core, so only a wider scope needs a fence. */
static void
emit_barrier(struct rta_emitter *e, nir_intrinsic_instr *barrier)
{
   const mesa_scope scope = nir_intrinsic_memory_scope(barrier);
   const uint16_t *size = e->ir->header.workgroup;

   if (scope > SCOPE_WORKGROUP && (nir_intrinsic_memory_modes(barrier) & ~nir_var_mem_shared))
      rta_ir_append(e->ir, RTA_ISA_FENCE, 0, RTA_NO_REGS, RTA_NO_REGS);

   if (nir_intrinsic_execution_scope(barrier) >= SCOPE_WORKGROUP &&
       size[0] * size[1] * size[2] > RTA_WAVE_LANES)
      rta_ir_append(e->ir, RTA_ISA_BARRIER, 0, RTA_NO_REGS, RTA_NO_REGS);

   /* Even within one wave, no access may move past it. */
   rta_ir_place_label(e->ir, rta_ir_new_label(e->ir));
}

static void
emit_vote(struct rta_emitter *e, nir_intrinsic_instr *vote)
{
   struct rta_ir *ir = e->ir;
   struct rta_regs result;

   if (vote->intrinsic == nir_intrinsic_elect) {
      result = rta_ir_build(ir, RTA_ISA_ELECT, 0, RTA_NO_REGS);
   } else if (vote->intrinsic == nir_intrinsic_vote_all) {
      const rta_reg against = RTA_BUILD(ir, PNOT, rta_get_word(e, vote->src[0].ssa));
      result = RTA_REGS(RTA_BUILD(ir, PNOT, RTA_BUILD(ir, ANY, against)));
   } else {
      result =
         rta_ir_build(ir, vote->intrinsic == nir_intrinsic_ballot ? RTA_ISA_BALLOT : RTA_ISA_ANY, 0,
                      rta_get_def(e, vote->src[0].ssa));
   }
   rta_set_def(e, &vote->def, result);
}

static void
emit_shuffle(struct rta_emitter *e, nir_intrinsic_instr *shuffle)
{
   struct rta_ir *ir = e->ir;
   struct rta_regs value = rta_get_def(e, shuffle->src[0].ssa);
   const bool boolean = shuffle->def.bit_size == 1;
   const rta_reg zero = rta_ir_literal(ir, 0);

   for (unsigned i = 0; i < value.count; i++) {
      rta_reg reg = value.reg[i];

      if (boolean)
         reg = RTA_BUILD(ir, SELECT, reg, rta_ir_literal(ir, 1), zero);

      if (shuffle->intrinsic == nir_intrinsic_read_first_invocation)
         reg = RTA_BUILD(ir, READ_FIRST, reg);
      else
         reg = RTA_BUILD(ir, SHUFFLE, reg, rta_get_word(e, shuffle->src[1].ssa));

      if (boolean && !shuffle->def.divergent)
         reg = RTA_BUILD(ir, READ_FIRST, reg);
      value.reg[i] = boolean ? RTA_BUILD(ir, INE, reg, zero) : reg;
   }
   rta_set_def(e, &shuffle->def, value);
}

static void
emit_scan(struct rta_emitter *e, nir_intrinsic_instr *scan)
{
   static const nir_op operations[] = {
      [RTA_ATOMIC_IADD] = nir_op_iadd, [RTA_ATOMIC_IMUL] = nir_op_imul,
      [RTA_ATOMIC_IMIN] = nir_op_imin, [RTA_ATOMIC_IMAX] = nir_op_imax,
      [RTA_ATOMIC_UMIN] = nir_op_umin, [RTA_ATOMIC_UMAX] = nir_op_umax,
      [RTA_ATOMIC_AND] = nir_op_iand,  [RTA_ATOMIC_OR] = nir_op_ior,
      [RTA_ATOMIC_XOR] = nir_op_ixor,  [RTA_ATOMIC_FADD] = nir_op_fadd,
      [RTA_ATOMIC_FMUL] = nir_op_fmul, [RTA_ATOMIC_FMIN] = nir_op_fmin,
      [RTA_ATOMIC_FMAX] = nir_op_fmax,
   };
   const nir_op op = nir_intrinsic_reduction_op(scan);
   enum rta_scan kind = RTA_SCAN_REDUCE;
   unsigned cluster = RTA_WAVE_LANES;
   unsigned operation = 0;

   while (operation < ARRAY_SIZE(operations) && operations[operation] != op)
      operation++;
   if (operation == ARRAY_SIZE(operations) || scan->def.bit_size < 32) {
      rta_ir_fail(e->ir, "unsupported subgroup operation %s on %u bits", nir_op_infos[op].name,
                  scan->def.bit_size);
      return;
   }

   if (scan->intrinsic == nir_intrinsic_inclusive_scan)
      kind = RTA_SCAN_INCLUSIVE;
   else if (scan->intrinsic == nir_intrinsic_exclusive_scan)
      kind = RTA_SCAN_EXCLUSIVE;
   else if (nir_intrinsic_cluster_size(scan))
      cluster = MIN2(cluster, nir_intrinsic_cluster_size(scan));

   rta_set_def(e, &scan->def,
               rta_ir_build(e->ir, scan->def.bit_size == 64 ? RTA_ISA_SCAN64 : RTA_ISA_SCAN,
                            RTA_SCAN(operation, kind, util_logbase2(cluster)),
                            rta_get_def(e, scan->src[0].ssa)));
}

static void
emit_clock(struct rta_emitter *e, nir_intrinsic_instr *clock)
{
   rta_set_def(e, &clock->def, rta_ir_build(e->ir, RTA_ISA_CLOCK, 0, RTA_NO_REGS));
}

static const emitter emitters[nir_num_intrinsics] = {
   [nir_intrinsic_load_subgroup_id] = emit_system_value,
   [nir_intrinsic_load_subgroup_invocation] = emit_system_value,
   [nir_intrinsic_load_base_workgroup_id] = emit_system_value,
   [nir_intrinsic_load_num_workgroups] = emit_system_value,
   [nir_intrinsic_load_ray_launch_id] = emit_system_value,
   [nir_intrinsic_load_ray_launch_size] = emit_system_value,
   [nir_intrinsic_load_shader_record_ptr] = emit_system_value,
   [nir_intrinsic_load_ray_hit_kind] = emit_system_value,
   [nir_intrinsic_load_ray_t_max] = emit_system_value,

   [nir_intrinsic_shader_clock] = emit_clock,
   [nir_intrinsic_barrier] = emit_barrier,
   [nir_intrinsic_elect] = emit_vote,
   [nir_intrinsic_ballot] = emit_vote,
   [nir_intrinsic_vote_any] = emit_vote,
   [nir_intrinsic_vote_all] = emit_vote,
   [nir_intrinsic_shuffle] = emit_shuffle,
   [nir_intrinsic_read_invocation] = emit_shuffle,
   [nir_intrinsic_read_first_invocation] = emit_shuffle,
   [nir_intrinsic_reduce] = emit_scan,
   [nir_intrinsic_inclusive_scan] = emit_scan,
   [nir_intrinsic_exclusive_scan] = emit_scan,

   [nir_intrinsic_load_global] = rta_emit_load,
   [nir_intrinsic_load_global_constant] = rta_emit_load,
   [nir_intrinsic_load_ssbo] = rta_emit_load,
   [nir_intrinsic_load_shared] = rta_emit_load,
   [nir_intrinsic_load_scratch] = rta_emit_load,
   [nir_intrinsic_load_constant] = rta_emit_load,
   [nir_intrinsic_load_kernel_input] = rta_emit_load,
   [nir_intrinsic_store_global] = rta_emit_store,
   [nir_intrinsic_store_ssbo] = rta_emit_store,
   [nir_intrinsic_store_shared] = rta_emit_store,
   [nir_intrinsic_store_scratch] = rta_emit_store,
   [nir_intrinsic_global_atomic] = rta_emit_atomic,
   [nir_intrinsic_global_atomic_swap] = rta_emit_atomic,
   [nir_intrinsic_shared_atomic] = rta_emit_atomic,
   [nir_intrinsic_shared_atomic_swap] = rta_emit_atomic,

   [nir_intrinsic_bindless_image_load] = rta_emit_image,
   [nir_intrinsic_bindless_image_store] = rta_emit_image,
   [nir_intrinsic_bindless_image_size] = rta_emit_image,
   [nir_intrinsic_bindless_image_samples] = rta_emit_image,
   [nir_intrinsic_bindless_image_texel_address] = rta_emit_image,

   [nir_intrinsic_load_input] = rta_emit_varying,
   [nir_intrinsic_load_interpolated_input] = rta_emit_varying,
   [nir_intrinsic_ddx] = rta_emit_derivative,
   [nir_intrinsic_ddx_fine] = rta_emit_derivative,
   [nir_intrinsic_ddx_coarse] = rta_emit_derivative,
   [nir_intrinsic_ddy] = rta_emit_derivative,
   [nir_intrinsic_ddy_fine] = rta_emit_derivative,
   [nir_intrinsic_ddy_coarse] = rta_emit_derivative,
   [nir_intrinsic_terminate] = rta_emit_terminate,
   [nir_intrinsic_terminate_if] = rta_emit_terminate,
   [nir_intrinsic_emit_vertex] = rta_emit_geometry,
   [nir_intrinsic_end_primitive] = rta_emit_geometry,

   [nir_intrinsic_rq_initialize] = rta_emit_query,
   [nir_intrinsic_rq_proceed] = rta_emit_query,
   [nir_intrinsic_rq_confirm_intersection] = rta_emit_query,
   [nir_intrinsic_rq_generate_intersection] = rta_emit_query,
   [nir_intrinsic_rq_terminate] = rta_emit_query,
   [nir_intrinsic_rq_load] = rta_emit_query_load,

   [nir_intrinsic_trace_ray] = rta_emit_ray_call,
   [nir_intrinsic_execute_callable] = rta_emit_ray_call,
   [nir_intrinsic_report_ray_intersection] = rta_emit_ray_call,
   [nir_intrinsic_ignore_ray_intersection] = rta_emit_ray_call,
   [nir_intrinsic_terminate_ray] = rta_emit_ray_call,

   [nir_intrinsic_load_ray_flags] = rta_emit_ray_value,
   [nir_intrinsic_load_cull_mask] = rta_emit_ray_value,
   [nir_intrinsic_load_ray_t_min] = rta_emit_ray_value,
   [nir_intrinsic_load_ray_world_origin] = rta_emit_ray_value,
   [nir_intrinsic_load_ray_world_direction] = rta_emit_ray_value,
   [nir_intrinsic_load_ray_object_origin] = rta_emit_ray_value,
   [nir_intrinsic_load_ray_object_direction] = rta_emit_ray_value,
   [nir_intrinsic_load_ray_object_to_world] = rta_emit_ray_value,
   [nir_intrinsic_load_ray_world_to_object] = rta_emit_ray_value,
   [nir_intrinsic_load_primitive_id] = rta_emit_ray_value,
   [nir_intrinsic_load_instance_id] = rta_emit_ray_value,
   [nir_intrinsic_load_ray_geometry_index] = rta_emit_ray_value,
   [nir_intrinsic_load_ray_instance_custom_index] = rta_emit_ray_value,
   [nir_intrinsic_load_ray_triangle_vertex_positions] = rta_emit_ray_value,
};

void
rta_check_intrinsics(struct rta_ir *ir, nir_function_impl *impl)
{
   const gl_shader_stage stage = impl->function->shader->info.stage;
   const bool has_hit = stage == MESA_SHADER_ANY_HIT || stage == MESA_SHADER_CLOSEST_HIT ||
                        stage == MESA_SHADER_INTERSECTION;

   nir_foreach_block(block, impl) {
      nir_foreach_instr(instr, block) {
         if (instr->type != nir_instr_type_intrinsic)
            continue;

         const nir_intrinsic_op op = nir_instr_as_intrinsic(instr)->intrinsic;
         if (!emitters[op] || (op == nir_intrinsic_load_primitive_id && !has_hit))
            rta_ir_fail(ir, "unsupported intrinsic %s", nir_intrinsic_infos[op].name);
      }
   }
}

void
rta_emit_intrinsic(struct rta_emitter *e, nir_intrinsic_instr *intrinsic)
{
   emitters[intrinsic->intrinsic](e, intrinsic);
}
