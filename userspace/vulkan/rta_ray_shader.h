/* SPDX-License-Identifier: MIT */

/*
 * The shaders of ray pipelines. The runtime has no such pipelines and keeps its caching private, so
 * this finds them in a cache itself. They are compiled and stored like those of any other stage,
 * but not in memory from the application's allocator, since the device's workers compile them.
 */

#ifndef RTA_RAY_SHADER_H
#define RTA_RAY_SHADER_H

#include "rta_shader.h"

struct rta_shader_request {
   VkPipelineCache cache; /* may be VK_NULL_HANDLE */
   VkPipelineLayout layout;
   VkPipelineCreateFlags2KHR flags;
   const VkPipelineShaderStageCreateInfo *stage;
};

/*
 * Finds the shader in the cache, or else compiles and adds it if it may, or else returns
 * VK_PIPELINE_COMPILE_REQUIRED. Thread-safe. The first look for a shader in a cache that was loaded
 * from data frees that data, so it must be taken on a thread of the application's.
 */
VkResult rta_shader_get(struct rta_device *dev, const struct rta_shader_request *request,
                        bool may_compile, struct rta_shader **shader,
                        VkPipelineCreationFeedback *feedback);

static inline struct rta_shader *
rta_shader_ref(struct rta_shader *shader)
{
   vk_pipeline_cache_object_ref(&shader->vk.pipeline.cache_obj);
   return shader;
}

/* Does nothing to NULL. */
void rta_shader_unref(struct rta_device *dev, struct rta_shader *shader);

#endif
