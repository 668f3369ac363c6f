/* SPDX-License-Identifier: MIT */

/* The system values of vertex, geometry and fragment shaders, as rows of their input window. */

#include "nir_builder.h"
#include "rtaccel/draw_packets.h"

#include "lower.h"

static nir_def *
load(nir_builder *b, struct rta_shader_interface *interface, enum rta_input input, unsigned count)
{
   interface->inputs |= BITFIELD_RANGE(input, count);
   return rta_load_rows(b, RTA_WINDOW_INPUT, nir_imm_int(b, input), count);
}

/* A wave never holds vertices of two draws, or fragments of two views. */
static nir_def *
load_uniform(nir_builder *b, struct rta_shader_interface *interface, enum rta_input input)
{
   return nir_read_first_invocation(b, load(b, interface, input, 1));
}

static nir_def *
load_helper(nir_builder *b)
{
   return nir_ine_imm(b, rta_load_rows(b, RTA_WINDOW_OUTPUT, nir_imm_int(b, RTA_OUTPUT_HELPER), 1),
                      0);
}

static nir_def *
position_in_pixel(nir_builder *b, struct rta_shader_interface *interface)
{
   return nir_ffract(b, load(b, interface, RTA_INPUT_FRAGMENT_X, 2));
}

static nir_def *
sample_position(nir_builder *b, struct rta_shader_interface *interface, nir_def *sample)
{
   nir_def *position = nir_imm_vec2(b, 0.5F, 0.5F);
   nir_def *multisampled = nir_ugt_imm(b, load_uniform(b, interface, RTA_INPUT_SAMPLES), 1);

   for (unsigned i = 0; i < RTA_MAX_SAMPLES; i++) {
      const float unit = 1.0F / (1 << RTA_SUBPIXEL_BITS);
      nir_def *standard = nir_imm_vec2(b, (float)rta_sample_offset(RTA_MAX_SAMPLES, i, 0) * unit,
                                       (float)rta_sample_offset(RTA_MAX_SAMPLES, i, 1) * unit);

      position =
         nir_bcsel(b, nir_iand(b, multisampled, nir_ieq_imm(b, sample, i)), standard, position);
   }
   return position;
}

static bool
is_linear(const nir_intrinsic_instr *barycentric)
{
   return nir_intrinsic_interp_mode(barycentric) == INTERP_MODE_NOPERSPECTIVE;
}

/* A value that is linear on the screen, a step away from the fragment. */
static nir_def *
extrapolate(nir_builder *b, nir_def *value, nir_def *step)
{
   return nir_ffma(b, nir_ddy_fine(b, value), nir_channel(b, step, 1),
                   nir_ffma(b, nir_ddx_fine(b, value), nir_channel(b, step, 0), value));
}

/* The inputs of a whole quad are there even if some of its lanes are not active. */
static nir_def *
weights_at(nir_builder *b, struct rta_shader_interface *interface, bool linear, nir_def *position)
{
   nir_def *step = nir_fsub(b, position, position_in_pixel(b, interface));

   if (linear)
      return extrapolate(b, load(b, interface, RTA_INPUT_LINEAR, 2), step);

   nir_def *inverse_w = load(b, interface, RTA_INPUT_FRAGMENT_W, 1);
   nir_def *scaled = nir_fmul(b, load(b, interface, RTA_INPUT_PERSPECTIVE, 2), inverse_w);

   return nir_fdiv(b, extrapolate(b, scaled, step), extrapolate(b, inverse_w, step));
}

static nir_def *
weights(nir_builder *b, struct rta_shader_interface *interface, nir_intrinsic_instr *barycentric)
{
   const bool linear = is_linear(barycentric);

   switch (barycentric->intrinsic) {
   case nir_intrinsic_load_barycentric_centroid:
      return load(b, interface, linear ? RTA_INPUT_LINEAR_CENTROID : RTA_INPUT_PERSPECTIVE_CENTROID,
                  2);
   case nir_intrinsic_load_barycentric_at_sample:
      return weights_at(b, interface, linear,
                        sample_position(b, interface, nir_u2u32(b, barycentric->src[0].ssa)));
   case nir_intrinsic_load_barycentric_at_offset:
      return weights_at(b, interface, linear,
                        nir_fadd_imm(b, nir_f2f32(b, barycentric->src[0].ssa), 0.5));
   case nir_intrinsic_load_barycentric_sample:
      interface->flags |= RTA_SHADER_PER_SAMPLE;
      FALLTHROUGH;
   default:
      return load(b, interface, linear ? RTA_INPUT_LINEAR : RTA_INPUT_PERSPECTIVE, 2);
   }
}

/* Each component is loaded alone, so that the card computes only those that are used. */
static nir_def *
fragment_position(nir_builder *b, struct rta_shader_interface *interface, const nir_def *def)
{
   const nir_component_mask_t used = nir_def_components_read(def);
   nir_def *components[4];

   for (unsigned i = 0; i < def->num_components; i++) {
      components[i] = used & BITFIELD_BIT(i) ? load(b, interface, RTA_INPUT_FRAGMENT_X + i, 1)
                                             : nir_undef(b, 1, 32);
   }
   return nir_vec(b, components, def->num_components);
}

static nir_def *
system_value(nir_builder *b, struct rta_shader_interface *interface, nir_intrinsic_instr *intrinsic)
{
   switch (intrinsic->intrinsic) {
   case nir_intrinsic_load_view_index:
      return load_uniform(b, interface, RTA_INPUT_VIEW);
   case nir_intrinsic_load_first_vertex:
      return load_uniform(b, interface, RTA_INPUT_FIRST_VERTEX);
   case nir_intrinsic_load_base_instance:
      return load_uniform(b, interface, RTA_INPUT_FIRST_INSTANCE);
   case nir_intrinsic_load_draw_id:
      return load_uniform(b, interface, RTA_INPUT_DRAW);
   case nir_intrinsic_load_layer_id:
      return load_uniform(b, interface, RTA_INPUT_LAYER);
   case nir_intrinsic_load_vertex_id:
      return load(b, interface, RTA_INPUT_VERTEX, 1);
   case nir_intrinsic_load_instance_id:
      return load(b, interface, RTA_INPUT_INSTANCE, 1);
   case nir_intrinsic_load_primitive_id:
      return load(b, interface, RTA_INPUT_PRIMITIVE, 1);
   case nir_intrinsic_load_invocation_id:
      return load(b, interface, RTA_INPUT_INVOCATION, 1);
   case nir_intrinsic_load_frag_coord:
      return fragment_position(b, interface, &intrinsic->def);
   case nir_intrinsic_load_point_coord:
      return load(b, interface, RTA_INPUT_PERSPECTIVE, 2);
   case nir_intrinsic_load_front_face:
      return nir_ine_imm(b, load(b, interface, RTA_INPUT_FRONT, 1), 0);
   case nir_intrinsic_load_sample_id:
      interface->flags |= RTA_SHADER_PER_SAMPLE;
      return load(b, interface, RTA_INPUT_SAMPLE, 1);
   case nir_intrinsic_load_sample_pos:
      interface->flags |= RTA_SHADER_PER_SAMPLE;
      return position_in_pixel(b, interface);
   case nir_intrinsic_load_sample_mask_in:
      return load(b, interface, RTA_INPUT_COVERAGE, 1);
   case nir_intrinsic_load_helper_invocation:
   case nir_intrinsic_is_helper_invocation:
      return interface->flags & RTA_SHADER_NEEDS_HELPERS ? load_helper(b) : nir_imm_false(b);
   case nir_intrinsic_load_barycentric_pixel:
   case nir_intrinsic_load_barycentric_centroid:
   case nir_intrinsic_load_barycentric_sample:
   case nir_intrinsic_load_barycentric_at_sample:
   case nir_intrinsic_load_barycentric_at_offset:
      return weights(b, interface, intrinsic);
   default:
      return NULL;
   }
}

static void
lower_demote(nir_builder *b, nir_intrinsic_instr *demote)
{
   nir_def *helper = demote->intrinsic == nir_intrinsic_demote
                        ? nir_imm_true(b)
                        : nir_ior(b, demote->src[0].ssa, load_helper(b));

   rta_store_rows(b, nir_imm_int(b, RTA_OUTPUT_HELPER), nir_b2i32(b, helper), 1);
   nir_instr_remove(&demote->instr);
}

static bool
lower(nir_builder *b, nir_intrinsic_instr *intrinsic, void *interface)
{
   b->cursor = nir_before_instr(&intrinsic->instr);
   if (intrinsic->intrinsic == nir_intrinsic_demote ||
       intrinsic->intrinsic == nir_intrinsic_demote_if) {
      lower_demote(b, intrinsic);
      return true;
   }

   nir_def *value = system_value(b, interface, intrinsic);
   if (value)
      nir_def_replace(&intrinsic->def, value);
   return value;
}

void
rta_lower_system_inputs(nir_shader *nir, struct rta_shader_interface *interface)
{
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, lower, nir_metadata_control_flow, interface);
}
