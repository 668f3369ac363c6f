/* SPDX-License-Identifier: MIT */

/* Leaves only what the texture unit does. It has no atomics, but tells where a texel is. */

#include "nir_builder.h"

#include "lower.h"

static nir_def *
build_atomic(nir_builder *b, const nir_intrinsic_instr *atomic, nir_def *address)
{
   const nir_atomic_op op = nir_intrinsic_atomic_op(atomic);
   const unsigned bit_size = atomic->def.bit_size;

   if (atomic->intrinsic == nir_intrinsic_bindless_image_atomic_swap)
      return nir_global_atomic_swap(b, bit_size, address, atomic->src[3].ssa, atomic->src[4].ssa,
                                    .atomic_op = op);
   return nir_global_atomic(b, bit_size, address, atomic->src[3].ssa, .atomic_op = op);
}

static bool
lower_atomic(nir_builder *b, nir_intrinsic_instr *atomic, void *data)
{
   if (atomic->intrinsic != nir_intrinsic_bindless_image_atomic &&
       atomic->intrinsic != nir_intrinsic_bindless_image_atomic_swap)
      return false;

   b->cursor = nir_before_instr(&atomic->instr);
   nir_def *outside = nir_imm_zero(b, 1, atomic->def.bit_size);
   nir_def *address = nir_bindless_image_texel_address(
      b, 64, atomic->src[0].ssa, atomic->src[1].ssa, atomic->src[2].ssa,
      .image_dim = nir_intrinsic_image_dim(atomic),
      .image_array = nir_intrinsic_image_array(atomic));

   nir_push_if(b, nir_ine_imm(b, address, 0));
   nir_def *old = build_atomic(b, atomic, address);
   nir_pop_if(b, NULL);
   nir_def_replace(&atomic->def, nir_if_phi(b, old, outside));
   return true;
}

/*
 * What a shader knows to be the same throughout its workgroup may still differ within a wave,
 * which can hold several workgroups. So any descriptor is taken to differ if its address does.
 */
static bool
allow_any_handle(nir_builder *b, nir_instr *instr, void *data)
{
   if (instr->type == nir_instr_type_tex) {
      nir_instr_as_tex(instr)->texture_non_uniform = true;
      nir_instr_as_tex(instr)->sampler_non_uniform = true;
      return true;
   }
   if (instr->type != nir_instr_type_intrinsic ||
       !nir_intrinsic_has_image_dim(nir_instr_as_intrinsic(instr)))
      return false;

   nir_intrinsic_instr *access = nir_instr_as_intrinsic(instr);
   nir_intrinsic_set_access(access, nir_intrinsic_access(access) | ACCESS_NON_UNIFORM);
   return true;
}

void
rta_lower_images(nir_shader *nir)
{
   const nir_lower_tex_options options = {
      .lower_txp = ~0U,
      .lower_tg4_offsets = true,
      .lower_invalid_implicit_lod = true,
   };

   NIR_PASS(_, nir, nir_lower_tex, &options);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, lower_atomic, nir_metadata_none, NULL);
   NIR_PASS(_, nir, nir_shader_instructions_pass, allow_any_handle, nir_metadata_control_flow,
            NULL);
}
