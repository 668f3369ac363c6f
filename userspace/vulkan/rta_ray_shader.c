/* SPDX-License-Identifier: MIT */

#include "rta_ray_shader.h"

#include "rta_device.h"
#include "util/os_time.h"
#include "vk_descriptor_set_layout.h"
#include "vk_pipeline.h"
#include "vk_pipeline_layout.h"

static const struct vk_pipeline_cache_object_ops cache_ops;

static struct rta_shader *
as_shader(struct vk_pipeline_cache_object *object)
{
   return container_of(object, struct rta_shader, vk.pipeline.cache_obj);
}

static struct vk_pipeline_cache_object *
as_cache_object(struct vk_shader *vk_shader, const uint8_t key[SHA1_DIGEST_LENGTH])
{
   struct rta_shader *shader = rta_shader_from_vk(vk_shader);
   struct vk_pipeline_cache_object *object = &vk_shader->pipeline.cache_obj;

   memcpy(shader->key, key, sizeof(shader->key));
   vk_pipeline_cache_object_init(vk_shader->base.device, object, &cache_ops, shader->key,
                                 sizeof(shader->key));
   return object;
}

static void
object_destroy(struct vk_device *vk_dev, struct vk_pipeline_cache_object *object)
{
   vk_pipeline_cache_object_finish(object);
   vk_shader_destroy(vk_dev, &as_shader(object)->vk, vk_default_allocator());
}

static bool
object_serialize(struct vk_pipeline_cache_object *object, struct blob *blob)
{
   const struct vk_shader *shader = &as_shader(object)->vk;

   return shader->ops->serialize(shader->base.device, shader, blob);
}

static struct vk_pipeline_cache_object *
object_deserialize(struct vk_pipeline_cache *cache, const void *key, size_t key_size,
                   struct blob_reader *blob)
{
   struct vk_device *vk_dev = cache->base.device;
   struct vk_shader *shader;

   if (key_size != SHA1_DIGEST_LENGTH ||
       vk_dev->shader_ops->deserialize(vk_dev, blob, 0, vk_default_allocator(), &shader) !=
          VK_SUCCESS)
      return NULL;

   return as_cache_object(shader, key);
}

static const struct vk_pipeline_cache_object_ops cache_ops = {
   .serialize = object_serialize,
   .deserialize = object_deserialize,
   .destroy = object_destroy,
};

void
rta_shader_unref(struct rta_device *dev, struct rta_shader *shader)
{
   if (shader != NULL)
      vk_pipeline_cache_object_unref(&dev->vk, &shader->vk.pipeline.cache_obj);
}

/* Group handles are made of this hash, so a change to it breaks the replay of older captures. */
static void
hash_request(const struct rta_shader_request *request, nir_address_format format,
             uint8_t key[SHA1_DIGEST_LENGTH])
{
   VK_FROM_HANDLE(vk_pipeline_layout, layout, request->layout);
   struct mesa_sha1 hash;

   vk_pipeline_hash_shader_stage(request->flags, request->stage, NULL, key);

   _mesa_sha1_init(&hash);
   _mesa_sha1_update(&hash, key, SHA1_DIGEST_LENGTH);
   _mesa_sha1_update(&hash, &format, sizeof(format));
   for (uint32_t i = 0; i < layout->set_count; i++) {
      if (layout->set_layouts[i] != NULL)
         _mesa_sha1_update(&hash, layout->set_layouts[i]->blake3, sizeof(blake3_hash));
   }
   _mesa_sha1_final(&hash, key);
}

static VkResult
compile(struct vk_device *vk_dev, const struct rta_shader_request *request,
        const struct vk_pipeline_robustness_state *robustness,
        const struct spirv_to_nir_options *options, struct vk_shader **shader)
{
   VK_FROM_HANDLE(vk_pipeline_layout, layout, request->layout);
   const struct vk_device_shader_ops *ops = vk_dev->shader_ops;
   struct vk_shader_compile_info info = {
      .stage = vk_to_mesa_shader_stage(request->stage->stage),
      .robustness = robustness,
      .set_layout_count = layout->set_count,
      .set_layouts = layout->set_layouts,
   };

   VkResult result = vk_pipeline_shader_stage_to_nir(
      vk_dev, request->flags, request->stage, options,
      ops->get_nir_options(vk_dev->physical, info.stage, robustness), NULL, &info.nir);
   if (result != VK_SUCCESS)
      return result;

   ops->preprocess_nir(vk_dev->physical, info.nir);
   return ops->compile(vk_dev, 1, &info, NULL, vk_default_allocator(), shader);
}

VkResult
rta_shader_get(struct rta_device *dev, const struct rta_shader_request *request, bool may_compile,
               struct rta_shader **shader, VkPipelineCreationFeedback *feedback)
{
   VK_FROM_HANDLE(vk_pipeline_cache, given, request->cache);
   struct vk_pipeline_cache *cache = given != NULL ? given : dev->vk.mem_cache;
   const int64_t start = os_time_get_nano();
   struct vk_pipeline_robustness_state robustness = {0};
   uint8_t key[SHA1_DIGEST_LENGTH];

   vk_pipeline_robustness_state_fill(&dev->vk, &robustness, NULL, NULL);
   const struct spirv_to_nir_options options = dev->vk.shader_ops->get_spirv_options(
      dev->vk.physical, vk_to_mesa_shader_stage(request->stage->stage), &robustness);

   hash_request(request, options.ssbo_addr_format, key);
   struct vk_pipeline_cache_object *object =
      vk_pipeline_cache_lookup_object(cache, key, sizeof(key), &cache_ops, NULL);

   *feedback = (VkPipelineCreationFeedback){.flags = VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT};

   if (object == NULL) {
      struct vk_shader *compiled;

      if (!may_compile)
         return VK_PIPELINE_COMPILE_REQUIRED;

      VkResult result = compile(&dev->vk, request, &robustness, &options, &compiled);
      if (result != VK_SUCCESS)
         return result;

      object = vk_pipeline_cache_add_object(cache, as_cache_object(compiled, key));
   } else if (given != NULL) {
      feedback->flags |= VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT;
   }

   *shader = as_shader(object);
   feedback->duration = os_time_get_nano() - start;
   return VK_SUCCESS;
}
