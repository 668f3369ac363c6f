/* SPDX-License-Identifier: MIT */

#include "nir_builder.h"

#include "lower.h"

static unsigned
query_count(const struct glsl_type *type)
{
   return MAX2(glsl_get_aoa_size(type), 1);
}

static void
number_variables(struct exec_list *variables, uint32_t *count)
{
   nir_foreach_variable_in_list(variable, variables) {
      if (variable->data.ray_query) {
         variable->data.driver_location = *count;
         *count += query_count(variable->type);
      }
   }
}

static bool
is_query_operation(nir_intrinsic_op op)
{
   return op == nir_intrinsic_rq_initialize || op == nir_intrinsic_rq_proceed ||
          op == nir_intrinsic_rq_confirm_intersection ||
          op == nir_intrinsic_rq_generate_intersection || op == nir_intrinsic_rq_terminate ||
          op == nir_intrinsic_rq_load;
}

static bool
lower_query(nir_builder *b, nir_intrinsic_instr *intrinsic, void *ir)
{
   if (!is_query_operation(intrinsic->intrinsic))
      return false;

   b->cursor = nir_before_instr(&intrinsic->instr);
   nir_deref_instr *deref = nir_src_as_deref(intrinsic->src[0]);
   nir_def *index = nir_imm_int(b, 0);

   for (; deref && deref->deref_type == nir_deref_type_array;
        deref = nir_deref_instr_parent(deref)) {
      nir_def *element = nir_u2u32(b, deref->arr.index.ssa);
      index = nir_iadd(b, index, nir_imul_imm(b, element, query_count(deref->type)));
   }

   if (deref && deref->deref_type == nir_deref_type_var && deref->var->data.ray_query)
      index = nir_iadd_imm(b, index, deref->var->data.driver_location);
   else
      rta_ir_fail(ir, "unsupported ray query that is neither a variable nor an array's element");

   nir_src_rewrite(&intrinsic->src[0], index);
   return true;
}

void
rta_lower_ray_queries(nir_shader *nir, struct rta_ir *ir)
{
   number_variables(&nir->variables, &ir->header.queries);
   number_variables(&nir_shader_get_entrypoint(nir)->locals, &ir->header.queries);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, lower_query, nir_metadata_control_flow, ir);
}

static bool
lower_for_reports(nir_builder *b, nir_intrinsic_instr *intrinsic, void *t_max)
{
   b->cursor = nir_after_instr(&intrinsic->instr);

   if (intrinsic->intrinsic == nir_intrinsic_store_deref &&
       nir_deref_mode_is(nir_src_as_deref(intrinsic->src[0]), nir_var_ray_hit_attrib)) {
      nir_intrinsic_set_access(intrinsic, ACCESS_VOLATILE);
      return true;
   }
   if (intrinsic->intrinsic == nir_intrinsic_load_ray_t_max) {
      nir_def_replace(&intrinsic->def, nir_load_var(b, t_max));
      return true;
   }
   if (intrinsic->intrinsic == nir_intrinsic_report_ray_intersection) {
      nir_def *t = nir_bcsel(b, &intrinsic->def, intrinsic->src[0].ssa, nir_load_var(b, t_max));
      nir_store_var(b, t_max, t, 1);
      return true;
   }
   return false;
}

void
rta_lower_reports(nir_shader *nir)
{
   if (nir->info.stage != MESA_SHADER_INTERSECTION)
      return;

   nir_function_impl *impl = nir_shader_get_entrypoint(nir);
   nir_variable *t_max = nir_local_variable_create(impl, glsl_float_type(), "t_max");

   nir_shader_intrinsics_pass(nir, lower_for_reports, nir_metadata_control_flow, t_max);

   nir_builder b = nir_builder_at(nir_before_impl(impl));
   nir_store_var(&b, t_max, nir_load_ray_t_max(&b), 1);
   nir_metadata_preserve(impl, nir_metadata_control_flow);
}
