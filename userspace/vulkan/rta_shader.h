/* SPDX-License-Identifier: MIT */

#ifndef RTA_SHADER_H
#define RTA_SHADER_H

#include "rta_block.h"
#include "util/mesa-sha1.h"
#include "vk_pipeline_cache.h"

/* A compiled shader in the card's memory. Pipelines and pipeline caches share it by reference. */
struct rta_shader {
   struct vk_pipeline_cache_object base;
   uint8_t key[SHA1_DIGEST_LENGTH]; /* of all that the code depends on */
   struct rta_block code;
   uint32_t code_size;
};

struct rta_shader_request {
   VkPipelineCache cache; /* may be VK_NULL_HANDLE */
   VkPipelineLayout layout;
   VkPipelineCreateFlags2KHR flags;
   const VkPipelineShaderStageCreateInfo *stage;
};

/*
 * Finds the shader in the cache, or compiles it and adds it. May return
 * VK_PIPELINE_COMPILE_REQUIRED. Thread-safe.
 */
VkResult rta_shader_get(struct rta_device *dev, const struct rta_shader_request *request,
                        struct rta_shader **shader, VkPipelineCreationFeedback *feedback);

static inline struct rta_shader *
rta_shader_ref(struct rta_shader *shader)
{
   vk_pipeline_cache_object_ref(&shader->base);
   return shader;
}

/* Does nothing to NULL. */
void rta_shader_unref(struct rta_device *dev, struct rta_shader *shader);

#endif
