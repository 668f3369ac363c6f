/* SPDX-License-Identifier: MIT */

#include "nir_builder.h"

#include "lower.h"

/* An array that is indexed at run time and is larger than this goes to memory. */
#define MAX_ARRAY_IN_REGISTERS 4
#define MIN_CONSTANT_DATA_SIZE 16
#define ZERO_FILL_CHUNK        16

static const nir_variable_mode window_modes = nir_var_shader_call_data | nir_var_ray_hit_attrib;

/* Turns a payload or hit attribute into private memory at its window's address. */
static bool
move_to_window(nir_builder *b, nir_instr *instr, void *data)
{
   if (instr->type != nir_instr_type_deref)
      return false;

   nir_deref_instr *deref = nir_instr_as_deref(instr);
   if (!nir_deref_mode_is_in_set(deref, window_modes))
      return false;

   const enum rta_window window =
      deref->modes == nir_var_shader_call_data ? RTA_WINDOW_PAYLOAD : RTA_WINDOW_ATTRIBUTES;

   if (deref->deref_type == nir_deref_type_var) {
      b->cursor = nir_before_instr(instr);
      nir_deref_instr *cast = nir_build_deref_cast_with_alignment(
         b, nir_imm_int(b, (int)RTA_PRIVATE_ADDRESS(window, 0)), nir_var_function_temp, deref->type,
         0, sizeof(uint64_t), 0);
      nir_def_replace(&deref->def, &cast->def);
   } else {
      deref->modes = nir_var_function_temp;
   }
   return true;
}

static void
lower_private(nir_shader *nir)
{
   const nir_variable_mode temporaries = nir_var_function_temp | nir_var_shader_temp;

   /* The search for constants crashes on an unused array, as ray queries leave behind. */
   rta_optimize(nir, true);
   NIR_PASS(_, nir, nir_opt_large_constants, glsl_get_natural_size_align_bytes,
            MIN_CONSTANT_DATA_SIZE);
   NIR_PASS(_, nir, nir_lower_indirect_derefs, nir_var_function_temp, MAX_ARRAY_IN_REGISTERS);
   rta_optimize(nir, true);

   /* Any of them may be a payload, which the shader that gets it takes to be aligned. */
   nir_foreach_function_temp_variable(variable, nir_shader_get_entrypoint(nir))
      variable->data.alignment = sizeof(uint64_t);

   NIR_PASS(_, nir, nir_lower_vars_to_explicit_types, temporaries | window_modes,
            glsl_get_natural_size_align_bytes);
   NIR_PASS(_, nir, nir_shader_instructions_pass, move_to_window, nir_metadata_control_flow, NULL);
   NIR_PASS(_, nir, nir_lower_explicit_io, temporaries, nir_address_format_32bit_offset);
}

static void
lower_shared(nir_shader *nir)
{
   if (!nir->info.shared_memory_explicit_layout) {
      NIR_PASS(_, nir, nir_lower_vars_to_explicit_types, nir_var_mem_shared,
               glsl_get_natural_size_align_bytes);
   }
   NIR_PASS(_, nir, nir_lower_explicit_io, nir_var_mem_shared, nir_address_format_32bit_offset);

   if (nir->info.zero_initialize_shared_memory && nir->info.shared_size > 0) {
      nir->info.shared_size = align(nir->info.shared_size, ZERO_FILL_CHUNK);
      NIR_PASS(_, nir, nir_zero_initialize_shared_memory, nir->info.shared_size, ZERO_FILL_CHUNK);
   }
}

/* NIR takes a push constant to be uniform whatever its offset, but not a kernel's input. */
static bool
lower_push_constant(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   if (load->intrinsic != nir_intrinsic_load_push_constant)
      return false;

   b->cursor = nir_before_instr(&load->instr);
   nir_def_replace(&load->def,
                   nir_load_kernel_input(b, load->def.num_components, load->def.bit_size,
                                         load->src[0].ssa, .base = nir_intrinsic_base(load)));
   return true;
}

/*
 * Indexing through a pointer widens the index to 64 bits and multiplies it by the stride. The two
 * halves of a 32-bit product take two instructions, where a 64-bit product takes up to five.
 */
static bool
narrow_product(nir_builder *b, nir_alu_instr *alu, void *data)
{
   if ((alu->op != nir_op_imul && alu->op != nir_op_ishl) || alu->def.bit_size != 64 ||
       alu->def.num_components != 1)
      return false;

   const nir_scalar product = nir_get_scalar(&alu->def, 0);
   const unsigned side = alu->op == nir_op_imul && nir_src_is_const(alu->src[0].src);
   const nir_scalar wide = nir_scalar_chase_alu_src(product, side);
   const nir_scalar constant = nir_scalar_chase_alu_src(product, !side);

   if (!nir_scalar_is_const(constant) || !nir_scalar_is_alu(wide) ||
       (nir_scalar_alu_op(wide) != nir_op_i2i64 && nir_scalar_alu_op(wide) != nir_op_u2u64))
      return false;

   const nir_scalar narrow = nir_scalar_chase_alu_src(wide, 0);
   const uint64_t stride = alu->op == nir_op_imul ? nir_scalar_as_uint(constant)
                                                  : 1ULL << nir_scalar_as_uint(constant) % 64;
   if (narrow.def->bit_size != 32 || stride < 2 || stride > INT32_MAX)
      return false;

   b->cursor = nir_before_instr(&alu->instr);
   nir_def *index = nir_channel(b, narrow.def, narrow.comp);
   const bool is_signed = nir_scalar_alu_op(wide) == nir_op_i2i64;
   nir_def *high =
      util_is_power_of_two_nonzero64(stride)
         ? (is_signed ? nir_ishr_imm : nir_ushr_imm)(b, index, 32 - util_logbase2(stride))
         : (is_signed ? nir_imul_high : nir_umul_high)(b, index, nir_imm_int(b, (int)stride));

   nir_def_replace(&alu->def, nir_pack_64_2x32_split(b, nir_imul_imm(b, index, stride), high));
   return true;
}

void
rta_lower_memory(nir_shader *nir)
{
   /* In this order, since the loop that clears shared memory has a variable. */
   if (nir->info.stage == MESA_SHADER_COMPUTE)
      lower_shared(nir);
   lower_private(nir);

   NIR_PASS(_, nir, nir_lower_explicit_io, nir_var_mem_push_const, nir_address_format_32bit_offset);
   NIR_PASS(_, nir, nir_lower_explicit_io, nir_var_mem_global | nir_var_mem_constant,
            nir_address_format_64bit_global);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, lower_push_constant, nir_metadata_control_flow,
            NULL);

   rta_optimize(nir, false);
   NIR_PASS(_, nir, nir_shader_alu_pass, narrow_product, nir_metadata_control_flow, NULL);
}
