/* SPDX-License-Identifier: MIT */

/*
 * The inputs and outputs of vertex, geometry and fragment shaders (rtaccel/stage_io.h).
 *
 * They become accesses to private memory, in the two windows. NIR does not merge or move those, so
 * this is done only after the optimizer has seen them as what they are. A fragment shader's
 * varyings stay intrinsics, with their slot as the base.
 */

#include "nir_builder.h"

#include "lower.h"

struct lowering {
   struct rta_ir *ir;
   uint8_t written[RTA_SLOT_COUNT]; /* the components of each slot, or of each colour */
};

static int
count_slots(const struct glsl_type *type, bool bindless)
{
   return (int)glsl_count_vec4_slots(type, false, bindless);
}

void
rta_lower_io_variables(nir_shader *nir)
{
   const nir_variable_mode modes = nir_var_shader_in | nir_var_shader_out;

   /* Arrays of clip distances lose their indirect accesses here too, in any stage. */
   NIR_PASS(_, nir, nir_lower_array_deref_of_vec, modes, NULL,
            nir_lower_direct_array_deref_of_vec_load | nir_lower_indirect_array_deref_of_vec_load |
               nir_lower_direct_array_deref_of_vec_store |
               nir_lower_indirect_array_deref_of_vec_store);
   NIR_PASS(_, nir, nir_lower_indirect_derefs, nir->info.stage == MESA_SHADER_FRAGMENT ? modes : 0,
            UINT32_MAX);
   NIR_PASS(_, nir, nir_opt_constant_folding);
   NIR_PASS(_, nir, nir_lower_io, modes, count_slots,
            nir_lower_io_lower_64bit_to_32 | nir_lower_io_use_interpolated_input_intrinsics);
   NIR_PASS(_, nir, nir_opt_constant_folding);
   NIR_PASS(_, nir, nir_io_add_const_offset_to_base, modes);
   NIR_PASS(_, nir, nir_opt_dce);
   NIR_PASS(_, nir, nir_remove_dead_variables, modes, NULL);
}

static nir_def *
row_address(nir_builder *b, enum rta_window window, nir_def *row)
{
   return nir_iadd_imm(b, nir_imul_imm(b, row, sizeof(uint32_t)), RTA_PRIVATE_ADDRESS(window, 0));
}

nir_def *
rta_load_rows(nir_builder *b, enum rta_window window, nir_def *row, unsigned count)
{
   return nir_load_scratch(b, count, 32, row_address(b, window, row),
                           .align_mul = sizeof(uint32_t));
}

void
rta_store_rows(nir_builder *b, nir_def *row, nir_def *value, unsigned write_mask)
{
   nir_store_scratch(b, value, row_address(b, RTA_WINDOW_OUTPUT, row), .write_mask = write_mask,
                     .align_mul = sizeof(uint32_t));
}

/* Where an input or output starts, if it has a place. */
struct place {
   int row;        /* or -1 */
   uint32_t flag;  /* RTA_SHADER_WRITES_*, for what is not a whole slot */
   uint32_t limit; /* the slots that a place of this kind may reach */
};

static struct place
varying_place(unsigned location)
{
   const int special = 4 * RTA_SLOT_SPECIAL;

   switch (location) {
   case VARYING_SLOT_POS:
      return (struct place){4 * RTA_SLOT_POSITION, 0, RTA_SLOT_COUNT};
   case VARYING_SLOT_PSIZ:
      return (struct place){special + RTA_SPECIAL_POINT_SIZE, RTA_SHADER_WRITES_POINT_SIZE,
                            RTA_SLOT_COUNT};
   case VARYING_SLOT_LAYER:
      return (struct place){special + RTA_SPECIAL_LAYER, RTA_SHADER_WRITES_LAYER, RTA_SLOT_COUNT};
   case VARYING_SLOT_PRIMITIVE_ID:
      return (struct place){special + RTA_SPECIAL_PRIMITIVE, RTA_SHADER_WRITES_PRIMITIVE,
                            RTA_SLOT_COUNT};
   case VARYING_SLOT_CLIP_DIST0:
   case VARYING_SLOT_CLIP_DIST1:
      return (struct place){4 * (RTA_SLOT_DISTANCES + (int)location - VARYING_SLOT_CLIP_DIST0), 0,
                            RTA_SLOT_COUNT};
   default:
      if (location < VARYING_SLOT_VAR0)
         return (struct place){-1};
      return (struct place){4 * (RTA_SLOT_VARYINGS + (int)location - VARYING_SLOT_VAR0), 0,
                            RTA_SLOT_COUNT};
   }
}

static struct place
fragment_output_place(nir_io_semantics semantics)
{
   switch (semantics.location) {
   case FRAG_RESULT_DEPTH:
      return (struct place){RTA_OUTPUT_DEPTH, RTA_SHADER_WRITES_DEPTH};
   case FRAG_RESULT_STENCIL:
      return (struct place){RTA_OUTPUT_STENCIL, RTA_SHADER_WRITES_STENCIL};
   case FRAG_RESULT_SAMPLE_MASK:
      return (struct place){RTA_OUTPUT_SAMPLE_MASK, RTA_SHADER_WRITES_SAMPLE_MASK};
   default:
      if (semantics.location < FRAG_RESULT_DATA0)
         return (struct place){-1};
      if (semantics.dual_source_blend_index)
         return (struct place){RTA_OUTPUT_SECOND_COLOR, 0, RTA_MAX_COLOR_ATTACHMENTS + 1};
      return (struct place){RTA_OUTPUT_COLOR + 4 * (semantics.location - FRAG_RESULT_DATA0), 0,
                            RTA_MAX_COLOR_ATTACHMENTS};
   }
}

static struct place
find_place(const nir_shader *nir, const nir_intrinsic_instr *access, bool output)
{
   const nir_io_semantics semantics = nir_intrinsic_io_semantics(access);

   if (output && nir->info.stage == MESA_SHADER_FRAGMENT)
      return fragment_output_place(semantics);
   if (!output && nir->info.stage == MESA_SHADER_VERTEX)
      return (struct place){4 * (semantics.location - VERT_ATTRIB_GENERIC0), 0,
                            RTA_MAX_VERTEX_ATTRIBUTES};
   return varying_place(semantics.location);
}

/* The slots that an access may touch. It is 0 for a fragment shader's outputs but the colours. */
static uint64_t
touched_slots(struct lowering *lowering, nir_intrinsic_instr *access, struct place place)
{
   const unsigned first = place.row / 4;
   const unsigned count = nir_src_is_const(*nir_get_io_offset_src(access))
                             ? 1
                             : nir_intrinsic_io_semantics(access).num_slots;

   if (!place.limit)
      return 0;
   if (first + count <= place.limit)
      return BITFIELD64_RANGE(first, count);

   rta_ir_fail(lowering->ir, "an input or output has a location beyond the card's limit");
   return 0;
}

static nir_def *
first_row(nir_builder *b, nir_intrinsic_instr *access, struct place place)
{
   return nir_iadd_imm(b, nir_imul_imm(b, nir_get_io_offset_src(access)->ssa, 4),
                       place.row + nir_intrinsic_component(access));
}

/* The card passes every value in 32 bits. */
static nir_def *
convert(nir_builder *b, nir_def *value, nir_alu_type type, unsigned bit_size)
{
   return nir_convert_to_bit_size(b, value, nir_alu_type_get_base_type(type), bit_size);
}

static void
lower_store(nir_builder *b, struct lowering *lowering, nir_intrinsic_instr *store)
{
   const struct place place = find_place(b->shader, store, true);
   const unsigned mask = nir_intrinsic_write_mask(store);

   if (place.row >= 0) {
      const uint64_t slots = touched_slots(lowering, store, place);

      lowering->ir->interface.writes |= slots;
      lowering->ir->interface.flags |= place.flag;
      if (util_bitcount64(slots) == 1)
         lowering->written[place.row / 4] |=
            place.flag ? 0xf : mask << nir_intrinsic_component(store);

      rta_store_rows(b, first_row(b, store, place),
                     convert(b, store->src[0].ssa, nir_intrinsic_src_type(store), 32), mask);
   }
   nir_instr_remove(&store->instr);
}

static nir_def *
load_varying(nir_builder *b, nir_intrinsic_instr *load, struct place place)
{
   const unsigned count = load->def.num_components;
   const unsigned component = nir_intrinsic_component(load);
   const nir_io_semantics semantics = nir_intrinsic_io_semantics(load);
   nir_def *zero = nir_imm_int(b, 0);

   if (semantics.location == VARYING_SLOT_LAYER)
      return nir_load_layer_id(b);
   if (semantics.location == VARYING_SLOT_PRIMITIVE_ID)
      return nir_load_primitive_id(b);

   if (load->intrinsic == nir_intrinsic_load_input) {
      return nir_load_input(b, count, 32, zero, .base = place.row / 4, .component = component,
                            .io_semantics = semantics);
   }
   return nir_load_interpolated_input(b, count, 32, load->src[0].ssa, zero, .base = place.row / 4,
                                      .component = component, .io_semantics = semantics);
}

static nir_def *
load_value(nir_builder *b, struct lowering *lowering, nir_intrinsic_instr *load)
{
   const bool output = load->intrinsic == nir_intrinsic_load_output;
   const bool fragment = b->shader->info.stage == MESA_SHADER_FRAGMENT;
   const struct place place = find_place(b->shader, load, output);
   const unsigned count = load->def.num_components;

   /* That is the index of the viewport, and there is only one. */
   if (place.row < 0)
      return nir_imm_zero(b, count, 32);
   if (output)
      return rta_load_rows(b, RTA_WINDOW_OUTPUT, first_row(b, load, place), count);

   if (!fragment || !place.flag)
      lowering->ir->interface.reads |= touched_slots(lowering, load, place);
   if (fragment)
      return load_varying(b, load, place);

   nir_def *row = nir_iadd_imm(b, first_row(b, load, place), RTA_INPUT_DATA);

   if (load->intrinsic == nir_intrinsic_load_per_vertex_input)
      row =
         nir_iadd(b, row, nir_imul_imm(b, nir_u2u32(b, load->src[0].ssa), 4ULL * RTA_SLOT_COUNT));
   return rta_load_rows(b, RTA_WINDOW_INPUT, row, count);
}

static bool
lower_access(nir_builder *b, nir_intrinsic_instr *access, void *data)
{
   b->cursor = nir_before_instr(&access->instr);

   switch (access->intrinsic) {
   case nir_intrinsic_store_output:
      lower_store(b, data, access);
      return true;
   case nir_intrinsic_load_input:
   case nir_intrinsic_load_interpolated_input:
   case nir_intrinsic_load_per_vertex_input:
   case nir_intrinsic_load_output: {
      const bool interpolated = access->intrinsic == nir_intrinsic_load_interpolated_input;
      const nir_alu_type type = interpolated ? nir_type_float : nir_intrinsic_dest_type(access);

      nir_def_replace(&access->def,
                      convert(b, load_value(b, data, access), type, access->def.bit_size));
      return true;
   }
   default:
      return false;
   }
}

/*
 * The rest of an output that is written in part would be left over from an earlier wave, and so
 * depend on which core ran that. A colour without alpha comes out opaque.
 */
static void
complete_outputs(nir_shader *nir, const struct lowering *lowering)
{
   nir_builder b = nir_builder_at(nir_before_impl(nir_shader_get_entrypoint(nir)));
   const float last = nir->info.stage == MESA_SHADER_FRAGMENT ? 1 : 0;

   u_foreach_bit64(slot, lowering->ir->interface.writes) {
      const unsigned missing = ~lowering->written[slot] & 0xf;

      if (missing)
         rta_store_rows(&b, nir_imm_int(&b, 4 * (int)slot), nir_imm_vec4(&b, 0, 0, 0, last),
                        missing);
   }
}

static void
describe_geometry_shader(const nir_shader *nir, struct rta_ir *ir)
{
   const unsigned invocations = MAX2(nir->info.gs.invocations, 1);
   const unsigned vertices = MAX2(nir->info.gs.vertices_out, 1);

   if (invocations > RTA_MAX_GEOMETRY_INVOCATIONS || vertices > RTA_MAX_GEOMETRY_VERTICES) {
      rta_ir_fail(ir, "unsupported geometry shader of %u invocations and %u vertices", invocations,
                  vertices);
   }
   ir->interface.invocations = invocations;
   ir->interface.max_vertices = vertices;
   ir->interface.output_vertices = mesa_vertices_per_prim(nir->info.gs.output_primitive);
}

static void
describe_distances(const nir_shader *nir, struct rta_ir *ir)
{
   ir->interface.clip_distances = nir->info.clip_distance_array_size;
   ir->interface.cull_distances = nir->info.cull_distance_array_size;
   ir->interface.writes |= rta_implied_slots(&ir->interface);
   if (ir->interface.clip_distances + ir->interface.cull_distances > RTA_MAX_CLIP_DISTANCES)
      rta_ir_fail(ir, "the shader has more than %u clip and cull distances",
                  RTA_MAX_CLIP_DISTANCES);
}

void
rta_lower_io(nir_shader *nir, struct rta_ir *ir)
{
   struct lowering lowering = {.ir = ir};

   NIR_PASS(_, nir, nir_shader_intrinsics_pass, lower_access, nir_metadata_control_flow, &lowering);
   if (nir->info.stage == MESA_SHADER_GEOMETRY)
      describe_geometry_shader(nir, ir);
   if (nir->info.stage != MESA_SHADER_FRAGMENT)
      describe_distances(nir, ir);

   complete_outputs(nir, &lowering);
   rta_lower_system_inputs(nir, &ir->interface);
}
