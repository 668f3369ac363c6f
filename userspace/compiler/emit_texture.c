/* SPDX-License-Identifier: MIT */

/* Images and textures: each access is one instruction for the texture unit. */

#include "rtaccel/image.h"

#include "emit.h"

/* Among the results of RTA_TEXTURE_SIZE. The samples of an image are its slices. */
#define SIZE_SAMPLES 2
#define SIZE_LAYERS  3

#define IN_SAMPLE (RTA_TEXTURE_IN_COORD + 2)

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

static struct rta_regs
sources(const struct request *request)
{
   struct rta_regs regs = {0};

   u_foreach_bit(input, request->present)
      rta_regs_add(&regs, request->inputs[input]);
   return regs;
}

/* With `last`, the def's last word is that result of the unit instead of the next in order. */
static void
emit_request(const struct request *request, enum rta_texture_op op, const nir_def *def,
             unsigned last)
{
   struct rta_emitter *e = request->e;

   if (def->bit_size != (op == RTA_TEXTURE_ADDRESS ? 64 : 32) || def->num_components > 4)
      rta_ir_fail(e->ir, "unsupported result of an image access: %u components of %u bits",
                  def->num_components, def->bit_size);

   /* The unit does no work for the channels after the last that is asked for. */
   const unsigned words = def->num_components * rta_words(def->bit_size);
   const unsigned read = util_last_bit(nir_def_components_read(def)) * rta_words(def->bit_size);
   const unsigned count = last ? last + 1 : MAX2(read, 1);
   struct rta_regs results = rta_ir_build_n(
      e->ir, RTA_ISA_TEXTURE, RTA_TEXTURE(op, request->present), count, sources(request));

   for (unsigned i = count; i < words; i++)
      results.reg[i] = results.reg[0];
   if (last)
      results.reg[words - 1] = results.reg[last];
   results.count = words;
   rta_set_def(e, def, results);
}

/* The last component of an array's size, unless NIR has dropped it, counts the layers. */
static void
emit_size(const struct request *request, const nir_def *def, enum glsl_sampler_dim dim,
          bool is_array)
{
   const unsigned sizes =
      dim == GLSL_SAMPLER_DIM_CUBE ? 2 : glsl_get_sampler_dim_coordinate_components(dim);

   emit_request(request, RTA_TEXTURE_SIZE, def,
                is_array && def->num_components > sizes ? SIZE_LAYERS : 0);
}

void
rta_emit_image(struct rta_emitter *e, nir_intrinsic_instr *intrinsic)
{
   const enum glsl_sampler_dim dim = nir_intrinsic_image_dim(intrinsic);
   const bool is_array = nir_intrinsic_image_array(intrinsic);
   struct request request = {e};

   set_inputs(&request, RTA_TEXTURE_IN_IMAGE, intrinsic->src[0].ssa, 0, 2);

   if (intrinsic->intrinsic == nir_intrinsic_bindless_image_size) {
      emit_size(&request, &intrinsic->def, dim, is_array);
      return;
   }
   if (intrinsic->intrinsic == nir_intrinsic_bindless_image_samples) {
      emit_request(&request, RTA_TEXTURE_SIZE, &intrinsic->def, SIZE_SAMPLES);
      return;
   }

   set_coordinates(&request, intrinsic->src[1].ssa, nir_image_intrinsic_coord_components(intrinsic),
                   is_array || dim == GLSL_SAMPLER_DIM_CUBE);
   if (dim == GLSL_SAMPLER_DIM_MS || dim == GLSL_SAMPLER_DIM_SUBPASS_MS)
      set_inputs(&request, IN_SAMPLE, intrinsic->src[2].ssa, 0, 1);

   if (intrinsic->intrinsic == nir_intrinsic_bindless_image_store) {
      const nir_def *data = intrinsic->src[3].ssa;

      set_inputs(&request, RTA_TEXTURE_IN_DATA, data, 0, MIN2(data->num_components, 4));
      rta_ir_append(e->ir, RTA_ISA_TEXTURE_STORE, RTA_TEXTURE(RTA_TEXTURE_STORE, request.present),
                    RTA_NO_REGS, sources(&request));
   } else {
      const bool load = intrinsic->intrinsic == nir_intrinsic_bindless_image_load;

      emit_request(&request, load ? RTA_TEXTURE_LOAD : RTA_TEXTURE_ADDRESS, &intrinsic->def, 0);
   }
}

static bool
is_zero(const nir_src *src)
{
   return nir_src_is_const(*src) && nir_src_as_uint(*src) == 0;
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
      set_coordinates(request, def, tex->coord_components,
                      tex->is_array && tex->op != nir_texop_lod);
      break;
   case nir_tex_src_lod:
   case nir_tex_src_bias:
      /* An input that is left out reads as zero, and costs the unit less. */
      if (!is_zero(&src->src))
         set_inputs(request, RTA_TEXTURE_IN_LOD, def, 0, 1);
      break;
   case nir_tex_src_ms_index:
      set_inputs(request, IN_SAMPLE, def, 0, 1);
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
      rta_ir_fail(request->e->ir, "unsupported image operand, such as MinLod");
      break;
   }
}

static enum rta_texture_op
texture_op(struct rta_emitter *e, const nir_tex_instr *tex)
{
   switch (tex->op) {
   case nir_texop_tex:
   case nir_texop_txb:
      return RTA_TEXTURE_SAMPLE;
   case nir_texop_lod:
      return RTA_TEXTURE_QUERY_LOD;
   case nir_texop_txl:
      return RTA_TEXTURE_SAMPLE_LOD;
   case nir_texop_txd:
      return RTA_TEXTURE_SAMPLE_GRADIENT;
   case nir_texop_tg4:
      return RTA_TEXTURE_GATHER + tex->component;
   case nir_texop_txf:
   case nir_texop_txf_ms:
      return RTA_TEXTURE_LOAD;
   case nir_texop_query_levels:
      return RTA_TEXTURE_LEVELS;
   default:
      rta_ir_fail(e->ir, "unsupported image instruction");
      return RTA_TEXTURE_LOAD;
   }
}

void
rta_emit_texture(struct rta_emitter *e, nir_tex_instr *tex)
{
   struct request request = {e};

   for (unsigned i = 0; i < tex->num_srcs; i++)
      set_source(&request, tex, &tex->src[i]);

   if (tex->op == nir_texop_txs)
      emit_size(&request, &tex->def, tex->sampler_dim, tex->is_array);
   else if (tex->op == nir_texop_texture_samples)
      emit_request(&request, RTA_TEXTURE_SIZE, &tex->def, SIZE_SAMPLES);
   else
      emit_request(&request, texture_op(e, tex), &tex->def, 0);
}
