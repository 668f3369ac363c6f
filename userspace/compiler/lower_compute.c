/* SPDX-License-Identifier: MIT */

#include "nir_builder.h"

#include "lower.h"

static unsigned
invocations(const nir_shader *nir)
{
   const uint16_t *size = nir->info.workgroup_size;

   return size[0] * size[1] * size[2];
}

static nir_def *
local_index(nir_builder *b, unsigned groups_per_wave)
{
   nir_def *lane = nir_load_subgroup_invocation(b);

   if (groups_per_wave > 1)
      return nir_umod_imm(b, lane, invocations(b->shader));
   if (invocations(b->shader) <= RTA_WAVE_LANES)
      return lane;
   return nir_iadd(b, lane, nir_imul_imm(b, nir_load_subgroup_id(b), RTA_WAVE_LANES));
}

static nir_def *
workgroup_id(nir_builder *b, unsigned groups_per_wave)
{
   nir_def *first = nir_load_base_workgroup_id(b, 32);

   if (groups_per_wave == 1)
      return first;

   nir_def *step = nir_udiv_imm(b, nir_load_subgroup_invocation(b), invocations(b->shader));
   return nir_vector_insert_imm(b, first, nir_iadd(b, nir_channel(b, first, 0), step), 0);
}

static bool
lower_id(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   const unsigned groups_per_wave = *(const unsigned *)data;
   nir_def *value;

   b->cursor = nir_before_instr(&load->instr);
   switch (load->intrinsic) {
   case nir_intrinsic_load_local_invocation_index:
      value = local_index(b, groups_per_wave);
      break;
   case nir_intrinsic_load_workgroup_id:
      value = workgroup_id(b, groups_per_wave);
      break;
   case nir_intrinsic_load_num_subgroups:
      value = nir_imm_int(b, (int)DIV_ROUND_UP(invocations(b->shader), RTA_WAVE_LANES));
      break;
   default:
      return false;
   }

   nir_def_replace(&load->def, nir_u2uN(b, value, load->def.bit_size));
   return true;
}

void
rta_lower_compute_ids(nir_shader *nir, unsigned groups_per_wave)
{
   const nir_lower_compute_system_values_options options = {.lower_cs_local_id_to_index = true};

   NIR_PASS(_, nir, nir_lower_compute_system_values, &options);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, lower_id, nir_metadata_control_flow,
            &groups_per_wave);
}
