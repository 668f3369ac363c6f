/* SPDX-License-Identifier: MIT */

/*
 * A resource index is the device address of its descriptor, so any index may differ between lanes
 * or pass through a phi. For a buffer it is split over the first two of four 32-bit components.
 */

#include "nir_builder.h"
#include "rta_descriptor_set_layout.h"
#include "rta_nir.h"
#include "vk_pipeline_layout.h"

struct lowering {
   const struct vk_pipeline_layout *layout;
   char *error;
   size_t error_size;
   bool failed;
};

static const struct rta_binding *
find_binding(struct lowering *state, uint32_t set, uint32_t number)
{
   static const struct rta_binding missing;

   if (set < state->layout->set_count && state->layout->set_layouts[set] != NULL) {
      const struct rta_descriptor_set_layout *layout =
         rta_set_layout(state->layout->set_layouts[set]);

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
      static_assert(sizeof(struct rta_buffer_descriptor) == RTA_DESCRIPTOR_ALIGNMENT,
                    "buffers and acceleration structures have one stride");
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

   return false;
}

bool
rta_nir_lower_descriptors(nir_shader *nir, const struct vk_pipeline_layout *layout, char *error,
                          size_t error_size)
{
   struct lowering state = {.layout = layout, .error = error, .error_size = error_size};

   nir_shader_instructions_pass(nir, lower_instr, nir_metadata_control_flow, &state);
   return !state.failed;
}
