/* SPDX-License-Identifier: MIT */

/*
 * Uniform and storage buffers. NIR's way to bound an access is a branch around each component, so
 * the usual ones become load_ssbo and store_ssbo instead, which the card bounds by itself.
 */

#include "nir_builder.h"

#include "lower.h"

static const nir_variable_mode buffer_modes = nir_var_mem_ubo | nir_var_mem_ssbo;

/* The card judges words, so a 64-bit value could be half in. A row-major column has gaps. */
static bool
card_can_bound(const nir_deref_instr *deref)
{
   const unsigned bits = glsl_get_bit_size(deref->type);
   const unsigned stride = glsl_get_explicit_stride(deref->type);

   return bits >= 8 && bits <= 32 && (stride == 0 || stride == bits / 8);
}

static bool
lower_bounded_access(nir_builder *b, nir_intrinsic_instr *access, void *data)
{
   const bool load = access->intrinsic == nir_intrinsic_load_deref;
   if (!load && access->intrinsic != nir_intrinsic_store_deref)
      return false;

   nir_deref_instr *deref = nir_src_as_deref(access->src[0]);
   if (!nir_deref_mode_is_in_set(deref, buffer_modes) || !card_can_bound(deref))
      return false;

   /* nir_lower_explicit_io() will put the address, the size and the offset in the deref's place. */
   b->cursor = nir_before_instr(&access->instr);
   nir_def *buffer = nir_trim_vector(b, &deref->def, 3);
   nir_def *offset = nir_channel(b, &deref->def, 3);
   const enum gl_access_qualifier qualifiers =
      nir_intrinsic_access(access) | ACCESS_NON_UNIFORM |
      (nir_deref_mode_is(deref, nir_var_mem_ubo) ? ACCESS_CAN_REORDER : 0);

   if (load) {
      nir_def_replace(&access->def, nir_load_ssbo(b, access->num_components, access->def.bit_size,
                                                  buffer, offset, .access = qualifiers));
   } else {
      nir_store_ssbo(b, access->src[1].ssa, buffer, offset, .access = qualifiers,
                     .write_mask = nir_intrinsic_write_mask(access));
      nir_instr_remove(&access->instr);
   }
   return true;
}

static nir_def *
load_at_offset(nir_builder *b, nir_intrinsic_instr *load)
{
   nir_def *address = nir_iadd(b, load->src[0].ssa, nir_u2u64(b, load->src[1].ssa));

   return nir_build_load_global_constant(b, load->def.num_components, load->def.bit_size, address,
                                         .access = nir_intrinsic_access(load));
}

static nir_def *
load_within_bounds(nir_builder *b, nir_intrinsic_instr *load)
{
   const nir_def *def = &load->def;
   nir_def *zero = nir_imm_zero(b, def->num_components, def->bit_size);
   nir_def *room = nir_usub_sat(b, load->src[2].ssa, load->src[1].ssa);

   nir_push_if(b, nir_uge_imm(b, room, def->num_components * def->bit_size / 8U));
   nir_def *inside = load_at_offset(b, load);
   nir_pop_if(b, NULL);
   return nir_if_phi(b, inside, zero);
}

static bool
lower_uniform_load(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   b->cursor = nir_before_instr(&load->instr);

   if (load->intrinsic == nir_intrinsic_load_global_constant_offset)
      nir_def_replace(&load->def, load_at_offset(b, load));
   else if (load->intrinsic == nir_intrinsic_load_global_constant_bounded)
      nir_def_replace(&load->def, load_within_bounds(b, load));
   else
      return false;
   return true;
}

void
rta_compiler_lower_buffers(nir_shader *nir, bool bounded)
{
   if (bounded)
      nir_shader_intrinsics_pass(nir, lower_bounded_access, nir_metadata_control_flow, NULL);

   NIR_PASS(_, nir, nir_lower_explicit_io, buffer_modes,
            bounded ? nir_address_format_64bit_bounded_global
                    : nir_address_format_64bit_global_32bit_offset);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, lower_uniform_load, nir_metadata_none, NULL);
}
