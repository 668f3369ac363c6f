/* SPDX-License-Identifier: MIT */

#include "rta_shader.h"

#include "compiler/compiler.h"
#include "spirv/nir_spirv.h"
#include "rta_debug.h"
#include "rta_device.h"
#include "rta_nir.h"
#include "util/blob.h"
#include "util/crc32.h"
#include "util/os_time.h"
#include "vk_descriptor_set_layout.h"
#include "vk_pipeline.h"
#include "vk_pipeline_layout.h"

static const struct vk_pipeline_cache_object_ops shader_ops;

/* Keeps the listings of shaders that are compiled at once apart. */
static simple_mtx_t print_lock = SIMPLE_MTX_INITIALIZER;

static struct rta_shader *
as_shader(struct vk_pipeline_cache_object *object)
{
   return container_of(object, struct rta_shader, base);
}

static VkResult
upload(struct rta_device *dev, const uint8_t key[SHA1_DIGEST_LENGTH], const void *code,
       uint32_t size, struct rta_shader **out)
{
   static_assert(RTA_BLOCK_ALIGNMENT % RTA_SHADER_CODE_ALIGNMENT == 0, "a block can hold code");

   struct rta_shader *shader =
      vk_zalloc(&dev->vk.alloc, sizeof(*shader), 8, VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
   if (shader == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   VkResult result = rta_block_alloc(dev, size, &shader->code);
   if (result != VK_SUCCESS) {
      vk_free(&dev->vk.alloc, shader);
      return result;
   }

   memcpy(shader->key, key, sizeof(shader->key));
   memcpy(shader->code.map, code, size);
   shader->code_size = size;
   vk_pipeline_cache_object_init(&dev->vk, &shader->base, &shader_ops, shader->key,
                                 sizeof(shader->key));
   *out = shader;
   return VK_SUCCESS;
}

static void
shader_destroy(struct vk_device *vk_dev, struct vk_pipeline_cache_object *object)
{
   struct rta_shader *shader = as_shader(object);

   rta_block_free(container_of(vk_dev, struct rta_device, vk), &shader->code);
   vk_pipeline_cache_object_finish(object);
   vk_free(&vk_dev->alloc, shader);
}

static bool
shader_serialize(struct vk_pipeline_cache_object *object, struct blob *blob)
{
   const struct rta_shader *shader = as_shader(object);

   blob_write_uint32(blob, shader->code_size);
   blob_write_uint32(blob, util_hash_crc32(shader->code.map, shader->code_size));
   blob_write_bytes(blob, shader->code.map, shader->code_size);
   return !blob->out_of_memory;
}

/* A damaged entry is a miss, and the shader is compiled again. */
static struct vk_pipeline_cache_object *
shader_deserialize(struct vk_pipeline_cache *cache, const void *key, size_t key_size,
                   struct blob_reader *blob)
{
   const uint32_t size = blob_read_uint32(blob);
   const uint32_t crc = blob_read_uint32(blob);
   const void *code = blob_read_bytes(blob, size);
   struct rta_shader *shader = NULL;

   if (blob->overrun || key_size != SHA1_DIGEST_LENGTH || util_hash_crc32(code, size) != crc ||
       upload(rta_object_device(&cache->base), key, code, size, &shader) != VK_SUCCESS)
      return NULL;

   return &shader->base;
}

static const struct vk_pipeline_cache_object_ops shader_ops = {
   .serialize = shader_serialize,
   .deserialize = shader_deserialize,
   .destroy = shader_destroy,
};

void
rta_shader_unref(struct rta_device *dev, struct rta_shader *shader)
{
   if (shader != NULL)
      vk_pipeline_cache_object_unref(&dev->vk, &shader->base);
}

/* A null descriptor is a buffer of size zero, so it needs the bounds check too. */
static nir_address_format
buffer_address_format(const struct rta_device *dev)
{
   const struct vk_features *features = &dev->vk.enabled_features;

   return features->robustBufferAccess || features->nullDescriptor
             ? nir_address_format_64bit_bounded_global
             : nir_address_format_64bit_global_32bit_offset;
}

static void
hash_request(const struct rta_device *dev, const struct rta_shader_request *request,
             uint8_t key[SHA1_DIGEST_LENGTH])
{
   VK_FROM_HANDLE(vk_pipeline_layout, layout, request->layout);
   const nir_address_format format = buffer_address_format(dev);
   struct mesa_sha1 hash;

   vk_pipeline_hash_shader_stage(request->flags, request->stage, NULL, key);

   _mesa_sha1_init(&hash);
   _mesa_sha1_update(&hash, key, SHA1_DIGEST_LENGTH);
   _mesa_sha1_update(&hash, &format, sizeof(format));
   for (uint32_t i = 0; i < layout->set_count; i++)
      _mesa_sha1_update(&hash, layout->set_layouts[i]->blake3, sizeof(blake3_hash));
   _mesa_sha1_final(&hash, key);
}

static bool
lower_and_compile(nir_shader *nir, const struct vk_pipeline_layout *layout,
                  nir_address_format format, struct rta_binary *binary)
{
   rta_compiler_preprocess(nir);

   if (!rta_nir_lower_descriptors(nir, layout, binary->error, sizeof(binary->error)))
      return false;

   rta_compiler_lower_buffers(nir, format == nir_address_format_64bit_bounded_global);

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
compile(struct rta_device *dev, const struct rta_shader_request *request,
        const uint8_t key[SHA1_DIGEST_LENGTH], struct rta_shader **shader)
{
   const nir_address_format format = buffer_address_format(dev);
   const struct spirv_to_nir_options options = {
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
   struct rta_binary binary = {0};
   nir_shader *nir;

   VkResult result = vk_pipeline_shader_stage_to_nir(&dev->vk, request->flags, request->stage,
                                                     &options, &rta_nir_options, NULL, &nir);
   if (result != VK_SUCCESS)
      return result;

   if (lower_and_compile(nir, vk_pipeline_layout_from_handle(request->layout), format, &binary)) {
      result = upload(dev, key, binary.code, binary.size, shader);
   } else {
      rta_report(rta_device_instance(dev), "cannot compile the %s shader \"%s\": %s",
                 _mesa_shader_stage_to_string(nir->info.stage), request->stage->pName,
                 binary.error);
      result = VK_ERROR_UNKNOWN;
   }

   free(binary.code);
   ralloc_free(nir);
   return result;
}

VkResult
rta_shader_get(struct rta_device *dev, const struct rta_shader_request *request,
               struct rta_shader **shader, VkPipelineCreationFeedback *feedback)
{
   VK_FROM_HANDLE(vk_pipeline_cache, cache, request->cache);
   const int64_t start = os_time_get_nano();
   struct vk_pipeline_cache_object *cached = NULL;
   uint8_t key[SHA1_DIGEST_LENGTH];

   hash_request(dev, request, key);
   if (cache != NULL && !rta_debug(RTA_DEBUG_NO_CACHE))
      cached = vk_pipeline_cache_lookup_object(cache, key, sizeof(key), &shader_ops, NULL);

   *feedback = (VkPipelineCreationFeedback){.flags = VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT};

   if (cached != NULL) {
      *shader = as_shader(cached);
      feedback->flags |= VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT;
   } else {
      if (request->flags & VK_PIPELINE_CREATE_2_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT_KHR)
         return VK_PIPELINE_COMPILE_REQUIRED;

      VkResult result = compile(dev, request, key, shader);
      if (result != VK_SUCCESS)
         return result;

      if (cache != NULL)
         *shader = as_shader(vk_pipeline_cache_add_object(cache, &(*shader)->base));
   }

   feedback->duration = os_time_get_nano() - start;
   return VK_SUCCESS;
}
