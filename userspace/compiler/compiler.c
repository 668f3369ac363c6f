/* SPDX-License-Identifier: MIT */

/* The order of the passes. */

#include "compiler.h"

#include "nir_builder.h"

#include "emit.h"
#include "lower.h"

static_assert(RTA_SUBGROUP_SIZE == RTA_WAVE_LANES, "a subgroup is a wave");
static_assert(RTA_MAX_WORKGROUP_SIZE == RTA_ISA_MAX_INVOCATIONS, "the card's limit");
static_assert(RTA_MAX_SHARED_SIZE == RTA_ISA_MAX_SHARED_SIZE, "the card's limit");

/* A branch with this few instructions costs more than doing both of its sides. */
#define MAX_FLATTENED_INSTRUCTIONS 4

/* Shaders settle long before this. It keeps two passes that undo each other from being a hang. */
#define MAX_ROUNDS 64

const struct nir_shader_compiler_options rta_nir_options = {
   .fuse_ffma16 = true,
   .fuse_ffma32 = true,
   .fuse_ffma64 = true,
   .lower_flrp16 = true,
   .lower_flrp32 = true,
   .lower_flrp64 = true,
   .lower_fpow = true,
   .lower_fmod = true,
   .lower_ldexp = true,
   .lower_fsign = true,
   .lower_isign = true,
   .lower_scmp = true,
   .lower_fdph = true,
   .lower_fisnormal = true,
   .lower_fquantize2f16 = true,
   .lower_bitfield_extract = true,
   .lower_bitfield_insert = true,
   .lower_ifind_msb = true,
   .lower_uadd_carry = true,
   .lower_usub_borrow = true,
   .lower_uadd_sat = true,
   .lower_usub_sat = true,
   .lower_iadd_sat = true,
   .lower_hadd = true,
   .lower_hadd64 = true,
   .lower_mul_32x16 = true,
   .lower_mul_2x32_64 = true,
   .lower_pack_half_2x16 = true,
   .lower_pack_unorm_2x16 = true,
   .lower_pack_snorm_2x16 = true,
   .lower_pack_unorm_4x8 = true,
   .lower_pack_snorm_4x8 = true,
   .lower_unpack_half_2x16 = true,
   .lower_unpack_unorm_2x16 = true,
   .lower_unpack_snorm_2x16 = true,
   .lower_unpack_unorm_4x8 = true,
   .lower_unpack_snorm_4x8 = true,
   .lower_extract_byte = true,
   .lower_extract_word = true,
   .lower_insert_byte = true,
   .lower_insert_word = true,
   .lower_device_index_to_zero = true,
   .compact_arrays = true,
   .scalarize_ddx = true,
   .has_fsub = true,
   .has_isub = true,
   .has_pack_32_4x8 = true,
   .max_unroll_iterations = 16,
   .lower_int64_options =
      nir_lower_imul64 | nir_lower_isign64 | nir_lower_imul_high64 | nir_lower_icmp64 |
      nir_lower_iabs64 | nir_lower_logic64 | nir_lower_minmax64 | nir_lower_shift64 |
      nir_lower_imul_2x32_64 | nir_lower_extract64 | nir_lower_ufind_msb64 | nir_lower_bit_count64 |
      nir_lower_find_lsb64 | nir_lower_usub_sat64 | nir_lower_iadd_sat64 | nir_lower_uadd_sat64,
   .lower_doubles_options = nir_lower_dfract | nir_lower_dmod | nir_lower_dsign,
};

static bool
optimize_variables(nir_shader *nir)
{
   bool progress = false;

   NIR_PASS(progress, nir, nir_split_array_vars, nir_var_function_temp);
   NIR_PASS(progress, nir, nir_shrink_vec_array_vars, nir_var_function_temp);
   NIR_PASS(progress, nir, nir_opt_deref);
   NIR_PASS(progress, nir, nir_lower_vars_to_ssa);
   NIR_PASS(progress, nir, nir_opt_copy_prop_vars);
   NIR_PASS(progress, nir, nir_opt_dead_write_vars);
   NIR_PASS(progress, nir, nir_remove_dead_variables, nir_var_function_temp, NULL);
   return progress;
}

static bool
clean_up(nir_shader *nir)
{
   bool progress = false;

   NIR_PASS(progress, nir, nir_opt_constant_folding);
   NIR_PASS(progress, nir, nir_copy_prop);
   NIR_PASS(progress, nir, nir_opt_cse);
   NIR_PASS(progress, nir, nir_opt_dce);
   return progress;
}

void
rta_optimize(nir_shader *nir, bool variables)
{
   bool progress = true;

   for (unsigned round = 0; progress && round < MAX_ROUNDS; round++) {
      progress = variables && optimize_variables(nir);
      NIR_PASS(progress, nir, nir_lower_alu_to_scalar, NULL, NULL);
      NIR_PASS(progress, nir, nir_lower_phis_to_scalar, true);
      progress |= clean_up(nir);
      NIR_PASS(progress, nir, nir_opt_remove_phis);
      NIR_PASS(progress, nir, nir_opt_dead_cf);
      NIR_PASS(progress, nir, nir_opt_loop);
      NIR_PASS(progress, nir, nir_opt_if, nir_opt_if_optimize_phi_true_false);
      NIR_PASS(progress, nir, nir_opt_peephole_select, MAX_FLATTENED_INSTRUCTIONS, false, true);
      NIR_PASS(progress, nir, nir_opt_algebraic);
      NIR_PASS(progress, nir, nir_opt_undef);
      NIR_PASS(progress, nir, nir_opt_loop_unroll);
   }
}

void
rta_compiler_preprocess(nir_shader *nir)
{
   NIR_PASS(_, nir, nir_lower_system_values);
   NIR_PASS(_, nir, nir_lower_global_vars_to_local);
   NIR_PASS(_, nir, nir_lower_memcpy);
   NIR_PASS(_, nir, nir_split_var_copies);
   NIR_PASS(_, nir, nir_split_struct_vars, nir_var_function_temp);
   NIR_PASS(_, nir, nir_lower_var_copies);
   rta_lower_reports(nir);
   NIR_PASS(_, nir, nir_lower_pack);
   NIR_PASS(_, nir, nir_lower_frexp);
   NIR_PASS(_, nir, nir_lower_flrp, 16 | 32 | 64, false);
   rta_optimize(nir, true);
}

static bool
is_scan(const nir_intrinsic_instr *intrinsic)
{
   return intrinsic->intrinsic == nir_intrinsic_reduce ||
          intrinsic->intrinsic == nir_intrinsic_inclusive_scan ||
          intrinsic->intrinsic == nir_intrinsic_exclusive_scan;
}

static bool
is_narrow(unsigned bit_size)
{
   return bit_size == 8 || bit_size == 16;
}

/* The card computes in 32 bits what is narrower. */
static unsigned
widened_size(const nir_instr *instr, void *data)
{
   if (instr->type == nir_instr_type_intrinsic) {
      const nir_intrinsic_instr *intrinsic = nir_instr_as_intrinsic(instr);
      return is_scan(intrinsic) && is_narrow(intrinsic->def.bit_size) ? 32 : 0;
   }
   if (instr->type != nir_instr_type_alu)
      return 0;

   const nir_alu_instr *alu = nir_instr_as_alu(instr);
   const nir_op_info *info = &nir_op_infos[alu->op];

   if (info->is_conversion || nir_op_is_vec_or_mov(alu->op) ||
       nir_alu_type_get_type_size(info->input_types[0]))
      return 0;
   return is_narrow(nir_src_bit_size(alu->src[0].src)) ? 32 : 0;
}

static void
lower_subgroups(nir_shader *nir)
{
   const nir_lower_subgroups_options options = {
      .subgroup_size = RTA_WAVE_LANES,
      .ballot_bit_size = RTA_WAVE_LANES,
      .ballot_components = 1,
      .lower_to_scalar = true,
      .lower_vote_eq = true,
      .lower_vote_bool_eq = true,
      .lower_first_invocation_to_ballot = true,
      .lower_subgroup_masks = true,
      .lower_relative_shuffle = true,
      .lower_quad = true,
      .lower_quad_broadcast_dynamic = true,
      .lower_quad_vote = true,
      .lower_rotate_to_shuffle = true,
      .lower_rotate_clustered_to_shuffle = true,
      .lower_inverse_ballot = true,
      .lower_boolean_reduce = true,
   };

   NIR_PASS(_, nir, nir_lower_subgroups, &options);
}

/* Dividing by a power of two is exactly a multiplication, which is faster and may then be fused. */
static bool
multiply_by_reciprocal(nir_builder *b, nir_alu_instr *alu, void *data)
{
   if (alu->op != nir_op_fdiv || alu->def.bit_size != 32 || alu->def.num_components != 1 ||
       !nir_src_is_const(alu->src[1].src))
      return false;

   const double divisor = nir_src_comp_as_float(alu->src[1].src, alu->src[1].swizzle[0]);
   int exponent;

   if (fabs(frexp(divisor, &exponent)) != 0.5 || !isnormal((float)(1 / divisor)))
      return false;

   b->cursor = nir_before_instr(&alu->instr);
   b->exact = alu->exact;
   b->fp_fast_math = alu->fp_fast_math;
   nir_def_replace(&alu->def, nir_fmul_imm(b, nir_mov_alu(b, alu->src[0], 1), 1 / divisor));
   return true;
}

static void
lower_arithmetic(nir_shader *nir)
{
   bool progress = true;

   NIR_PASS(_, nir, nir_opt_idiv_const, 8);
   NIR_PASS(_, nir, nir_shader_alu_pass, multiply_by_reciprocal, nir_metadata_control_flow, NULL);
   for (unsigned round = 0; progress && round < MAX_ROUNDS; round++) {
      progress = false;
      rta_optimize(nir, false);
      NIR_PASS(progress, nir, nir_lower_flrp, 16 | 32 | 64, false);
      NIR_PASS(progress, nir, nir_lower_doubles, NULL, rta_nir_options.lower_doubles_options);
      NIR_PASS(progress, nir, nir_lower_int64);
   }

   progress = true;
   for (unsigned round = 0; progress && round < MAX_ROUNDS; round++) {
      progress = false;
      NIR_PASS(progress, nir, nir_opt_algebraic_late);
      clean_up(nir);
   }

   NIR_PASS(_, nir, nir_lower_int64);
   NIR_PASS(_, nir, nir_lower_pack);
   NIR_PASS(_, nir, nir_lower_bit_size, widened_size, NULL);
   NIR_PASS(_, nir, nir_lower_alu_to_scalar, NULL, NULL);
   NIR_PASS(_, nir, nir_opt_shrink_vectors, true);
   while (clean_up(nir))
      continue;
}

/* Whether an invocation could tell which others are in its wave. */
static bool
sees_its_wave(nir_shader *nir)
{
   nir_foreach_block(block, nir_shader_get_entrypoint(nir)) {
      nir_foreach_instr(instr, block) {
         if (instr->type != nir_instr_type_intrinsic)
            continue;

         switch (nir_instr_as_intrinsic(instr)->intrinsic) {
         case nir_intrinsic_load_subgroup_invocation:
         case nir_intrinsic_elect:
         case nir_intrinsic_ballot:
         case nir_intrinsic_vote_any:
         case nir_intrinsic_vote_all:
         case nir_intrinsic_shuffle:
         case nir_intrinsic_read_invocation:
         case nir_intrinsic_read_first_invocation:
         case nir_intrinsic_reduce:
         case nir_intrinsic_inclusive_scan:
         case nir_intrinsic_exclusive_scan:
         case nir_intrinsic_barrier:
            return true;
         default:
            break;
         }
      }
   }
   return false;
}

static void
lower_workgroups(nir_shader *nir, struct rta_ir *ir)
{
   const uint16_t *size = nir->info.workgroup_size;
   const uint64_t invocations = (uint64_t)size[0] * size[1] * size[2];
   struct rta_shader_header *header = &ir->header;

   if (invocations == 0 || invocations > RTA_ISA_MAX_INVOCATIONS) {
      rta_ir_fail(ir, "unsupported workgroup size %u x %u x %u", size[0], size[1], size[2]);
      return;
   }

   memcpy(header->workgroup, size, sizeof(header->workgroup));
   header->shared_size = nir->info.shared_size;
   header->groups_per_wave = 1;
   if (invocations < RTA_WAVE_LANES && !header->shared_size && !sees_its_wave(nir))
      header->groups_per_wave = RTA_WAVE_LANES / invocations;

   rta_lower_compute_ids(nir, header->groups_per_wave);
}

static enum rta_stage
card_stage(struct rta_ir *ir, gl_shader_stage stage)
{
   static const gl_shader_stage stages[RTA_STAGE_COUNT] = {
      [RTA_STAGE_COMPUTE] = MESA_SHADER_COMPUTE,
      [RTA_STAGE_RAY_GENERATION] = MESA_SHADER_RAYGEN,
      [RTA_STAGE_ANY_HIT] = MESA_SHADER_ANY_HIT,
      [RTA_STAGE_CLOSEST_HIT] = MESA_SHADER_CLOSEST_HIT,
      [RTA_STAGE_MISS] = MESA_SHADER_MISS,
      [RTA_STAGE_INTERSECTION] = MESA_SHADER_INTERSECTION,
      [RTA_STAGE_CALLABLE] = MESA_SHADER_CALLABLE,
      [RTA_STAGE_VERTEX] = MESA_SHADER_VERTEX,
      [RTA_STAGE_GEOMETRY] = MESA_SHADER_GEOMETRY,
      [RTA_STAGE_FRAGMENT] = MESA_SHADER_FRAGMENT,
   };

   for (unsigned i = 0; i < RTA_STAGE_COUNT; i++) {
      if (stages[i] == stage)
         return i;
   }
   rta_ir_fail(ir, "unsupported %s shader", _mesa_shader_stage_to_string(stage));
   return RTA_STAGE_COMPUTE;
}

static void
lower(nir_shader *nir, struct rta_ir *ir)
{
   const bool raster = rta_stage_is_raster(ir->header.stage);

   if (raster)
      rta_lower_io_variables(nir);
   if (nir->info.stage == MESA_SHADER_FRAGMENT)
      rta_lower_fragment(nir, &ir->interface);
   rta_lower_ray_queries(nir, ir);
   rta_lower_images(nir);
   rta_lower_memory(nir);
   if (raster)
      rta_lower_io(nir, ir);
   lower_subgroups(nir);
   if (nir->info.stage == MESA_SHADER_COMPUTE)
      lower_workgroups(nir, ir);
   lower_arithmetic(nir);

   /* What stands right before its use keeps few registers live, and so in the cache. */
   NIR_PASS(_, nir, nir_opt_move, nir_move_const_undef | nir_move_comparisons | nir_move_copies);
   NIR_PASS(_, nir, nir_convert_to_lcssa, false, false);

   ir->header.scratch_size = nir->scratch_size;
   ir->header.data_size = nir->constant_data_size;
}

static void
compile(nir_shader *nir, struct rta_ir *ir)
{
   nir_function_impl *impl = nir_shader_get_entrypoint(nir);

   ir->header.stage = card_stage(ir, nir->info.stage);
   if (rta_ir_failed(ir))
      return;

   lower(nir, ir);

   /* The analysis aborts on an intrinsic that it does not know. */
   rta_check_intrinsics(ir, impl);
   if (rta_ir_failed(ir))
      return;

   nir_divergence_analysis(nir);
   rta_emit_shader(ir, impl);
   if (rta_ir_failed(ir))
      return;

   rta_ir_remove_dead_code(ir);
   rta_ir_merge_accesses(ir);
   rta_ir_schedule(ir);
   rta_ir_allocate_registers(ir);
   rta_ir_encode(ir, nir->constant_data);
}

bool
rta_compile(nir_shader *nir, struct rta_binary *binary)
{
   *binary = (struct rta_binary){0};

   struct rta_ir *ir = rta_ir_create(binary);
   if (!ir) {
      snprintf(binary->error, sizeof(binary->error), "out of memory");
      return false;
   }

   compile(nir, ir);
   ralloc_free(ir);
   return binary->code != NULL;
}
