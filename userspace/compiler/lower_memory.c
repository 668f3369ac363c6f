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
}
