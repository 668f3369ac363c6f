/* SPDX-License-Identifier: MIT */

#include "rta_shader.h"

#include "compiler/compiler.h"
#include "rta_cmd_buffer.h"
#include "rta_debug.h"
#include "rta_nir.h"
#include "util/blob.h"
#include "vk_pipeline.h"

/* Keeps the listings of shaders that are compiled at once apart. */
static simple_mtx_t print_lock = SIMPLE_MTX_INITIALIZER;

static void
shader_destroy(struct vk_device *vk_dev, struct vk_shader *vk_shader,
               const VkAllocationCallbacks *alloc)
{
   rta_block_free(container_of(vk_dev, struct rta_device, vk),
                  &rta_shader_from_vk(vk_shader)->code);
   vk_shader_free(vk_dev, alloc, vk_shader);
}

static bool
shader_serialize(struct vk_device *vk_dev, const struct vk_shader *vk_shader, struct blob *blob)
{
   const struct rta_shader *shader = rta_shader_from_vk(vk_shader);

   blob_write_uint32(blob, shader->vk.stage);
   blob_write_uint32(blob, shader->sample_shading);
   blob_write_uint32(blob, shader->code_size);
   blob_write_bytes(blob, shader->code.map, shader->code_size);
   return !blob->out_of_memory;
}

static const struct vk_shader_ops shader_ops = {
   .destroy = shader_destroy,
   .serialize = shader_serialize,
};

static VkResult
upload(struct rta_device *dev, gl_shader_stage stage, bool sample_shading, const void *code,
       uint32_t size, const VkAllocationCallbacks *alloc, struct vk_shader **out)
{
   static_assert(RTA_BLOCK_ALIGNMENT % RTA_SHADER_CODE_ALIGNMENT == 0, "a block can hold code");

   struct rta_shader *shader =
      vk_shader_zalloc(&dev->vk, &shader_ops, stage, alloc, sizeof(*shader));
   if (shader == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   VkResult result = rta_block_alloc(dev, size, &shader->code);
   if (result != VK_SUCCESS) {
      vk_shader_free(&dev->vk, alloc, &shader->vk);
      return result;
   }

   memcpy(shader->code.map, code, size);
   shader->code_size = size;
   shader->sample_shading = sample_shading;
   *out = &shader->vk;
   return VK_SUCCESS;
}

/* The runtime takes any failure for a cache miss, but expects it to have this one result. */
static VkResult
shader_deserialize(struct vk_device *vk_dev, struct blob_reader *blob, uint32_t binary_version,
                   const VkAllocationCallbacks *alloc, struct vk_shader **out)
{
   const gl_shader_stage stage = blob_read_uint32(blob);
   const bool sample_shading = blob_read_uint32(blob);
   const uint32_t size = blob_read_uint32(blob);
   const void *code = blob_read_bytes(blob, size);

   if (blob->overrun || upload(container_of(vk_dev, struct rta_device, vk), stage, sample_shading,
                               code, size, alloc, out) != VK_SUCCESS)
      return VK_ERROR_OUT_OF_HOST_MEMORY;
   return VK_SUCCESS;
}

static const struct nir_shader_compiler_options *
get_nir_options(struct vk_physical_device *pdev, gl_shader_stage stage,
                const struct vk_pipeline_robustness_state *robustness)
{
   return &rta_nir_options;
}

/* A null descriptor is a buffer of size zero, so it needs the bounds check too. */
static bool
checks_bounds(const struct vk_pipeline_robustness_state *robustness)
{
   return robustness->storage_buffers != VK_PIPELINE_ROBUSTNESS_BUFFER_BEHAVIOR_DISABLED ||
          robustness->null_storage_buffer_descriptor;
}

static struct spirv_to_nir_options
get_spirv_options(struct vk_physical_device *pdev, gl_shader_stage stage,
                  const struct vk_pipeline_robustness_state *robustness)
{
   const nir_address_format format = checks_bounds(robustness)
                                        ? nir_address_format_64bit_bounded_global
                                        : nir_address_format_64bit_global_32bit_offset;

   return (struct spirv_to_nir_options){
      .ubo_addr_format = format,
      .ssbo_addr_format = format,
      .phys_ssbo_addr_format = nir_address_format_64bit_global,
      .constant_addr_format = nir_address_format_64bit_global,
      .push_const_addr_format = nir_address_format_logical,
      .shared_addr_format = nir_address_format_32bit_offset,
      .min_ubo_alignment = RTA_MIN_BUFFER_ALIGNMENT,
      .min_ssbo_alignment = RTA_MIN_BUFFER_ALIGNMENT,
      .skip_os_break_in_debug_build = true,
   };
}

static void
preprocess_nir(struct vk_physical_device *pdev, nir_shader *nir)
{
   /* With multiview the card gives the view as the layer, so this fits both kinds of pass. */
   const nir_input_attachment_options options = {
      .use_fragcoord_sysval = true,
      .use_layer_id_sysval = true,
   };

   if (nir->info.stage == MESA_SHADER_FRAGMENT)
      NIR_PASS(_, nir, nir_lower_input_attachments, &options);
   rta_compiler_preprocess(nir);
}

/* The only state of a pipeline that the runtime does not hand to the command buffer. */
static bool
shades_samples(const struct vk_graphics_pipeline_state *state, VkShaderStageFlags stages)
{
   return (stages & VK_SHADER_STAGE_FRAGMENT_BIT) && state != NULL && state->ms != NULL &&
          state->ms->sample_shading_enable;
}

static void
hash_graphics_state(struct vk_physical_device *pdev, const struct vk_graphics_pipeline_state *state,
                    VkShaderStageFlags stages, blake3_hash out)
{
   const bool sample_shading = shades_samples(state, stages);

   _mesa_blake3_compute(&sample_shading, sizeof(sample_shading), out);
}

static bool
lower_and_compile(const struct vk_shader_compile_info *info, struct rta_binary *binary)
{
   nir_shader *nir = info->nir;

   if (!rta_nir_lower_descriptors(nir, info->set_layout_count, info->set_layouts, binary->error,
                                  sizeof(binary->error)))
      return false;

   rta_compiler_lower_buffers(nir, checks_bounds(info->robustness));

   if (rta_debug(RTA_DEBUG_NIR)) {
      simple_mtx_lock(&print_lock);
      nir_print_shader(nir, stderr);
      simple_mtx_unlock(&print_lock);
   }

   if (!rta_compile(nir, binary))
      return false;

   if (rta_debug(RTA_DEBUG_SHADERS)) {
      simple_mtx_lock(&print_lock);
      rta_disassemble(stderr, binary->code, binary->size);
      simple_mtx_unlock(&print_lock);
   }

   return true;
}

static VkResult
compile_stage(struct rta_device *dev, const struct vk_shader_compile_info *info,
              const struct vk_graphics_pipeline_state *state, const VkAllocationCallbacks *alloc,
              struct vk_shader **out)
{
   struct rta_binary binary = {0};
   VkResult result = VK_ERROR_UNKNOWN;

   if (lower_and_compile(info, &binary)) {
      result = upload(dev, info->stage, shades_samples(state, mesa_to_vk_shader_stage(info->stage)),
                      binary.code, binary.size, alloc, out);
   } else {
      rta_report(rta_device_instance(dev), "cannot compile the %s shader \"%s\": %s",
                 _mesa_shader_stage_to_string(info->stage),
                 nir_shader_get_entrypoint(info->nir)->function->name, binary.error);
   }

   free(binary.code);
   return result;
}

/* Stages meet at the locations of their inputs and outputs, so each is compiled alone. */
static VkResult
compile(struct vk_device *vk_dev, uint32_t count, struct vk_shader_compile_info *infos,
        const struct vk_graphics_pipeline_state *state, const VkAllocationCallbacks *alloc,
        struct vk_shader **shaders)
{
   struct rta_device *dev = container_of(vk_dev, struct rta_device, vk);
   VkResult result = VK_SUCCESS;
   uint32_t done = 0;

   while (done < count && result == VK_SUCCESS) {
      result = compile_stage(dev, &infos[done], state, alloc, &shaders[done]);
      done += result == VK_SUCCESS;
   }

   for (uint32_t i = 0; i < count; i++) {
      ralloc_free(infos[i].nir);
      if (result != VK_SUCCESS && i < done)
         shader_destroy(vk_dev, shaders[i], alloc);
   }
   return result;
}

static void
cmd_bind_shaders(struct vk_command_buffer *vk_cmd, uint32_t count, const gl_shader_stage *stages,
                 struct vk_shader **const shaders)
{
   struct rta_cmd_buffer *cmd = container_of(vk_cmd, struct rta_cmd_buffer, vk);

   for (uint32_t i = 0; i < count; i++) {
      cmd->shaders[stages[i]] = rta_shader_from_vk(shaders[i]);
      cmd->draw.shaders_dirty |= stages[i] != MESA_SHADER_COMPUTE;
   }
}

const struct vk_device_shader_ops rta_device_shader_ops = {
   .get_nir_options = get_nir_options,
   .get_spirv_options = get_spirv_options,
   .preprocess_nir = preprocess_nir,
   .hash_graphics_state = hash_graphics_state,
   .compile = compile,
   .deserialize = shader_deserialize,
   .cmd_bind_shaders = cmd_bind_shaders,
   .cmd_set_dynamic_graphics_state = vk_cmd_set_dynamic_graphics_state,
};
