/* SPDX-License-Identifier: MIT */

/* Images and textures: each access is one instruction for the texture unit. */

#include "rtaccel/image.h"

#include "emit.h"

#define LAYERS 3 /* among the results of RTA_TEXTURE_SIZE */

struct request {
   struct rta_emitter *e;
   uint32_t present; /* a bit for each input */
   rta_reg inputs[RTA_TEXTURE_INPUT_COUNT];
};

static void
set_inputs(struct request *request, unsigned input, const nir_def *def, unsigned first,
           unsigned count)
{
   const struct rta_regs regs = rta_get_def(request->e, def);

   if (def->bit_size != (input < RTA_TEXTURE_IN_COORD ? 64 : 32) || first + count > regs.count) {
      rta_ir_fail(request->e->ir, "unsupported %u-bit operand of an image access", def->bit_size);
      return;
   }

   for (unsigned i = 0; i < count; i++) {
      request->inputs[input + i] = regs.reg[first + i];
      request->present |= 1U << (input + i);
   }
}

static void
set_coordinates(struct request *request, const nir_def *def, unsigned count, bool has_layer)
{
   set_inputs(request, RTA_TEXTURE_IN_COORD, def, 0, count - has_layer);
   if (has_layer)
      set_inputs(request, RTA_TEXTURE_IN_LAYER, def, count - 1, 1);
}

static void
emit_request(const struct request *request, enum rta_texture_op op, const nir_def *def,
             bool is_array)
{
   struct rta_emitter *e = request->e;
   const uint32_t immediate = RTA_TEXTURE(op, request->present);
   struct rta_regs sources = {0};

   u_foreach_bit(input, request->present)
      rta_regs_add(&sources, request->inputs[input]);

   if (op == RTA_TEXTURE_STORE) {
      rta_ir_append(e->ir, RTA_ISA_TEXTURE_STORE, immediate, RTA_NO_REGS, sources);
      return;
   }

   if (def->bit_size != (op == RTA_TEXTURE_ADDRESS ? 64 : 32) || def->num_components > 4)
      rta_ir_fail(e->ir, "unsupported result of an image access: %u components of %u bits",
                  def->num_components, def->bit_size);

   const unsigned count = def->num_components * rta_words(def->bit_size);
   struct rta_regs results =
      rta_ir_build_n(e->ir, RTA_ISA_TEXTURE, immediate, is_array ? LAYERS + 1 : count, sources);

   if (is_array)
      results.reg[count - 1] = results.reg[LAYERS];
   results.count = count;
   rta_set_def(e, def, results);
}

/* Whether a size query's last component, which NIR may have dropped, counts layers. */
static bool
asks_for_layers(const nir_def *def, enum glsl_sampler_dim dim, bool is_array)
{
   const unsigned sizes =
      dim == GLSL_SAMPLER_DIM_CUBE ? 2 : glsl_get_sampler_dim_coordinate_components(dim);

   return is_array && def->num_components > sizes;
}

static void
check_dimension(struct rta_emitter *e, enum glsl_sampler_dim dim)
{
   if (dim == GLSL_SAMPLER_DIM_MS || dim == GLSL_SAMPLER_DIM_SUBPASS ||
       dim == GLSL_SAMPLER_DIM_SUBPASS_MS)
      rta_ir_fail(e->ir, "unsupported multisampled image or input attachment");
}

void
rta_emit_image(struct rta_emitter *e, nir_intrinsic_instr *intrinsic)
{
   const enum glsl_sampler_dim dim = nir_intrinsic_image_dim(intrinsic);
   const bool is_array = nir_intrinsic_image_array(intrinsic);
   struct request request = {e};

   check_dimension(e, dim);
   set_inputs(&request, RTA_TEXTURE_IN_IMAGE, intrinsic->src[0].ssa, 0, 2);

   if (intrinsic->intrinsic == nir_intrinsic_bindless_image_size) {
      emit_request(&request, RTA_TEXTURE_SIZE, &intrinsic->def,
                   asks_for_layers(&intrinsic->def, dim, is_array));
      return;
   }

   set_coordinates(&request, intrinsic->src[1].ssa, nir_image_intrinsic_coord_components(intrinsic),
                   is_array || dim == GLSL_SAMPLER_DIM_CUBE);

   if (intrinsic->intrinsic == nir_intrinsic_bindless_image_store) {
      const nir_def *data = intrinsic->src[3].ssa;

      set_inputs(&request, RTA_TEXTURE_IN_DATA, data, 0, MIN2(data->num_components, 4));
      emit_request(&request, RTA_TEXTURE_STORE, NULL, false);
   } else {
      const bool load = intrinsic->intrinsic == nir_intrinsic_bindless_image_load;

      emit_request(&request, load ? RTA_TEXTURE_LOAD : RTA_TEXTURE_ADDRESS, &intrinsic->def, false);
   }
}

static void
set_source(struct request *request, const nir_tex_instr *tex, const nir_tex_src *src)
{
   const nir_def *def = src->src.ssa;
   const unsigned axes = MIN2(def->num_components, 3);

   switch (src->src_type) {
   case nir_tex_src_texture_handle:
      set_inputs(request, RTA_TEXTURE_IN_IMAGE, def, 0, 2);
      break;
   case nir_tex_src_sampler_handle:
      set_inputs(request, RTA_TEXTURE_IN_SAMPLER, def, 0, 2);
      break;
   case nir_tex_src_coord:
      set_coordinates(request, def, tex->coord_components, tex->is_array);
      break;
   case nir_tex_src_lod:
      set_inputs(request, RTA_TEXTURE_IN_LOD, def, 0, 1);
      break;
   case nir_tex_src_offset:
      set_inputs(request, RTA_TEXTURE_IN_OFFSET, def, 0, axes);
      break;
   case nir_tex_src_comparator:
      set_inputs(request, RTA_TEXTURE_IN_REFERENCE, def, 0, 1);
      break;
   case nir_tex_src_ddx:
      set_inputs(request, RTA_TEXTURE_IN_DDX, def, 0, axes);
      break;
   case nir_tex_src_ddy:
      set_inputs(request, RTA_TEXTURE_IN_DDY, def, 0, axes);
      break;
   default:
      rta_ir_fail(request->e->ir, "unsupported image operand, such as Bias, MinLod or Sample");
      break;
   }
}

static enum rta_texture_op
texture_op(struct rta_emitter *e, const nir_tex_instr *tex)
{
   switch (tex->op) {
   case nir_texop_txl:
      return RTA_TEXTURE_SAMPLE_LOD;
   case nir_texop_txd:
      return RTA_TEXTURE_SAMPLE_GRADIENT;
   case nir_texop_tg4:
      return RTA_TEXTURE_GATHER + tex->component;
   case nir_texop_txf:
      return RTA_TEXTURE_LOAD;
   case nir_texop_txs:
      return RTA_TEXTURE_SIZE;
   case nir_texop_query_levels:
      return RTA_TEXTURE_LEVELS;
   default:
      rta_ir_fail(e->ir, "unsupported image instruction that needs derivatives or samples");
      return RTA_TEXTURE_LOAD;
   }
}

void
rta_emit_texture(struct rta_emitter *e, nir_tex_instr *tex)
{
   const enum rta_texture_op op = texture_op(e, tex);
   struct request request = {e};

   check_dimension(e, tex->sampler_dim);
   for (unsigned i = 0; i < tex->num_srcs; i++)
      set_source(&request, tex, &tex->src[i]);

   emit_request(&request, op, &tex->def,
                op == RTA_TEXTURE_SIZE &&
                   asks_for_layers(&tex->def, tex->sampler_dim, tex->is_array));
}
