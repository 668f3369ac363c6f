/* SPDX-License-Identifier: MIT */

/* Helper lanes and discards, and what they mean for the order of a fragment's tests. */

#include "nir_builder.h"

#include "lower.h"

/* Nothing could tell a demoted lane from one that has ended, and the second costs less. */
static bool
demote_to_terminate(nir_builder *b, nir_intrinsic_instr *demote, void *data)
{
   if (demote->intrinsic == nir_intrinsic_demote)
      demote->intrinsic = nir_intrinsic_terminate;
   else if (demote->intrinsic == nir_intrinsic_demote_if)
      demote->intrinsic = nir_intrinsic_terminate_if;
   else
      return false;
   return true;
}

static bool
writes_memory(const nir_intrinsic_instr *intrinsic)
{
   if (intrinsic->intrinsic == nir_intrinsic_store_deref ||
       intrinsic->intrinsic == nir_intrinsic_deref_atomic ||
       intrinsic->intrinsic == nir_intrinsic_deref_atomic_swap)
      return nir_deref_mode_may_be(nir_src_as_deref(intrinsic->src[0]), nir_var_mem_global);
   return nir_intrinsic_writes_external_memory(intrinsic);
}

/* nir_lower_helper_writes() would miss the stores to storage buffers and through pointers. */
static void
guard_write(nir_builder *b, nir_intrinsic_instr *write)
{
   b->cursor = nir_before_instr(&write->instr);
   nir_push_if(b, nir_inot(b, nir_is_helper_invocation(b, 1)));
   nir_instr *guarded = nir_instr_clone(b->shader, &write->instr);
   nir_builder_instr_insert(b, guarded);
   nir_pop_if(b, NULL);

   nir_def *result = nir_instr_def(guarded);
   if (result) {
      nir_def *nothing = nir_undef(b, result->num_components, result->bit_size);
      nir_def_rewrite_uses(&write->def, nir_if_phi(b, result, nothing));
   }
   nir_instr_remove(&write->instr);
}

void
rta_lower_fragment(nir_shader *nir, struct rta_shader_interface *interface)
{
   nir_function_impl *impl = nir_shader_get_entrypoint(nir);
   struct util_dynarray writes;

   nir_shader_gather_info(nir, impl);

   util_dynarray_init(&writes, NULL);
   nir_foreach_block(block, impl) {
      nir_foreach_instr(instr, block) {
         if (instr->type == nir_instr_type_intrinsic &&
             writes_memory(nir_instr_as_intrinsic(instr)))
            util_dynarray_append(&writes, nir_intrinsic_instr *, nir_instr_as_intrinsic(instr));
      }
   }

   const bool helpers = nir->info.fs.needs_quad_helper_invocations;

   interface->flags |= (helpers ? RTA_SHADER_NEEDS_HELPERS : 0) |
                       (writes.size ? RTA_SHADER_WRITES_MEMORY : 0) |
                       (nir->info.fs.uses_discard ? RTA_SHADER_DISCARDS : 0) |
                       (nir->info.fs.early_fragment_tests ? RTA_SHADER_EARLY_TESTS : 0) |
                       (nir->info.fs.uses_sample_shading ? RTA_SHADER_PER_SAMPLE : 0);

   if (helpers) {
      nir_builder b = nir_builder_create(impl);

      util_dynarray_foreach(&writes, nir_intrinsic_instr *, write)
         guard_write(&b, *write);
      nir_metadata_preserve(impl, nir_metadata_none);
   } else {
      NIR_PASS(_, nir, nir_shader_intrinsics_pass, demote_to_terminate, nir_metadata_control_flow,
               NULL);
   }
   util_dynarray_fini(&writes);
}
