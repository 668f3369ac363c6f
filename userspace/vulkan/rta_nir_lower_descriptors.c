/* SPDX-License-Identifier: MIT */

/*
 * A resource index is the device address of its descriptor, so any index may differ between lanes
 * or pass through a phi. For a buffer it is split over the first two of four 32-bit components.
 */

#include "nir_builder.h"
#include "rta_descriptor_set_layout.h"
#include "rta_nir.h"

/* vulkan_resource_reindex does not say which binding it steps through. */
static_assert(sizeof(struct rta_buffer_descriptor) == RTA_DESCRIPTOR_ALIGNMENT,
              "buffers and acceleration structures have one stride");

struct lowering {
   uint32_t set_count;
   struct vk_descriptor_set_layout *const *set_layouts;
   char *error;
   size_t error_size;
   bool failed;
};

static const struct rta_binding *
find_binding(struct lowering *state, uint32_t set, uint32_t number)
{
   static const struct rta_binding missing;

   if (set < state->set_count && state->set_layouts[set] != NULL) {
      const struct rta_descriptor_set_layout *layout = rta_set_layout(state->set_layouts[set]);

      if (number < layout->binding_count &&
          (layout->bindings[number].count > 0 || layout->bindings[number].variable_count))
         return &layout->bindings[number];
   }

   snprintf(state->error, state->error_size, "set %u, binding %u is not in the pipeline layout",
            set, number);
   state->failed = true;
   return &missing;
}

static nir_def *
add_index(nir_builder *b, nir_def *address, nir_def *index, uint32_t stride)
{
   return nir_iadd(b, address, nir_u2u64(b, nir_imul_imm(b, nir_u2u32(b, index), stride)));
}

static nir_def *
descriptor_address(nir_builder *b, const struct rta_binding *binding, uint32_t set, nir_def *index)
{
   const size_t table = rta_is_dynamic(binding->type) ? offsetof(struct rta_root, dynamic_buffers)
                                                      : offsetof(struct rta_root, sets);
   nir_def *base =
      nir_load_push_constant(b, 1, 64, nir_imm_int(b, (int)(table + set * sizeof(uint64_t))),
                             .range = sizeof(struct rta_root), .align_mul = sizeof(uint64_t));

   return add_index(b, nir_iadd_imm(b, base, binding->offset), index, binding->stride);
}

static nir_def *
index_to_address(nir_builder *b, nir_def *index)
{
   return index->bit_size == 64 ? index : nir_pack_64_2x32(b, nir_trim_vector(b, index, 2));
}

static nir_def *
address_to_index(nir_builder *b, nir_def *address, const nir_def *like)
{
   if (like->bit_size == 64)
      return address;

   return nir_pad_vector_imm_int(b, nir_unpack_64_2x32(b, address), 0, like->num_components);
}

/* The address of the image, or of the sampler, that a variable or an element of one names. */
static nir_def *
deref_address(nir_builder *b, struct lowering *state, nir_deref_instr *deref, bool sampler)
{
   const nir_variable *var = nir_deref_instr_get_variable(deref);
   nir_def *index = nir_imm_int(b, 0);

   if (var == NULL) {
      snprintf(state->error, state->error_size, "an image or sampler is not from a variable");
      state->failed = true;
      return nir_imm_int64(b, 0);
   }

   for (; deref->deref_type == nir_deref_type_array; deref = nir_deref_instr_parent(deref)) {
      const unsigned elements = MAX2(glsl_get_aoa_size(deref->type), 1);

      index = nir_iadd(b, index, nir_imul_imm(b, nir_u2u32(b, deref->arr.index.ssa), elements));
   }

   const uint32_t set = var->data.descriptor_set;
   const struct rta_binding *binding = find_binding(state, set, var->data.binding);
   return nir_iadd_imm(b, descriptor_address(b, binding, set, index),
                       sampler ? rta_sampler_offset(binding->type) : 0);
}

static bool
lower_texture(nir_builder *b, nir_tex_instr *tex, struct lowering *state)
{
   /* An input attachment has the descriptor of any other image. */
   if (tex->sampler_dim == GLSL_SAMPLER_DIM_SUBPASS)
      tex->sampler_dim = GLSL_SAMPLER_DIM_2D;
   else if (tex->sampler_dim == GLSL_SAMPLER_DIM_SUBPASS_MS)
      tex->sampler_dim = GLSL_SAMPLER_DIM_MS;

   for (unsigned i = 0; i < tex->num_srcs; i++) {
      nir_tex_src *src = &tex->src[i];
      const bool sampler = src->src_type == nir_tex_src_sampler_deref;

      if (sampler || src->src_type == nir_tex_src_texture_deref) {
         nir_src_rewrite(&src->src, deref_address(b, state, nir_src_as_deref(src->src), sampler));
         src->src_type = sampler ? nir_tex_src_sampler_handle : nir_tex_src_texture_handle;
      }
   }
   return true;
}

static bool
lower_intrinsic(nir_builder *b, nir_intrinsic_instr *intrin, struct lowering *state)
{
   nir_def *value;

   switch (intrin->intrinsic) {
   case nir_intrinsic_vulkan_resource_index: {
      const uint32_t set = nir_intrinsic_desc_set(intrin);
      const struct rta_binding *binding = find_binding(state, set, nir_intrinsic_binding(intrin));

      value = descriptor_address(b, binding, set, intrin->src[0].ssa);
      value = address_to_index(b, value, &intrin->def);
      break;
   }

   case nir_intrinsic_vulkan_resource_reindex:
      value = index_to_address(b, intrin->src[0].ssa);
      value = add_index(b, value, intrin->src[1].ssa, RTA_DESCRIPTOR_ALIGNMENT);
      value = address_to_index(b, value, &intrin->def);
      break;

   case nir_intrinsic_load_vulkan_descriptor:
      value = index_to_address(b, intrin->src[0].ssa);
      if (intrin->def.bit_size == 64) {
         value = nir_load_global_constant(b, value, RTA_DESCRIPTOR_ALIGNMENT, 1, 64);
      } else {
         /* The offset is known to be zero, and so offsets added to it can be folded. */
         value = nir_load_global_constant(b, value, RTA_DESCRIPTOR_ALIGNMENT, 3, 32);
         value = nir_pad_vector_imm_int(b, value, 0, intrin->def.num_components);
      }
      break;

   case nir_intrinsic_image_deref_load:
   case nir_intrinsic_image_deref_store:
   case nir_intrinsic_image_deref_atomic:
   case nir_intrinsic_image_deref_atomic_swap:
   case nir_intrinsic_image_deref_size:
   case nir_intrinsic_image_deref_samples:
      value = deref_address(b, state, nir_src_as_deref(intrin->src[0]), false);
      if (!state->failed)
         nir_rewrite_image_intrinsic(intrin, value, true);
      return true;

   default:
      return false;
   }

   nir_def_replace(&intrin->def, value);
   return true;
}

static bool
lower_instr(nir_builder *b, nir_instr *instr, void *state)
{
   b->cursor = nir_before_instr(instr);

   if (instr->type == nir_instr_type_intrinsic)
      return lower_intrinsic(b, nir_instr_as_intrinsic(instr), state);
   if (instr->type == nir_instr_type_tex)
      return lower_texture(b, nir_instr_as_tex(instr), state);

   return false;
}

bool
rta_nir_lower_descriptors(nir_shader *nir, uint32_t set_count,
                          struct vk_descriptor_set_layout *const *set_layouts, char *error,
                          size_t error_size)
{
   struct lowering state = {
      .set_count = set_count,
      .set_layouts = set_layouts,
      .error = error,
      .error_size = error_size,
   };

   nir_shader_instructions_pass(nir, lower_instr, nir_metadata_control_flow, &state);
   return !state.failed;
}
