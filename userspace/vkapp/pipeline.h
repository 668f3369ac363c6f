/* SPDX-License-Identifier: MIT */

/*
 * Pipelines that share one layout. Set 0 has storage buffers at bindings 0 to 7, an acceleration
 * structure at binding 8 and a texture at binding 9, and there are 128 bytes of push constants.
 */

#ifndef RTA_VKAPP_PIPELINE_H
#define RTA_VKAPP_PIPELINE_H

#include "accel.h"

#define RTA_BUFFER_BINDINGS 8
#define RTA_SCENE_BINDING   8
#define RTA_TEXTURE_BINDING 9

struct rta_spirv {
   const uint32_t *words;
   size_t size; /* in bytes */
};

/* Of an array from a generated shader header. */
#define RTA_SPIRV(array) ((struct rta_spirv){array, sizeof(array)})

/* What the shader does not use may be left out. */
struct rta_bindings {
   const struct rta_mapped_buffer *buffers[RTA_BUFFER_BINDINGS];
   const struct rta_accel *scene;
   VkDescriptorImageInfo texture;
   const void *push;
   uint32_t push_size;
};

struct rta_pipeline {
   VkPipeline handle;
   VkPipelineBindPoint bind_point;
   VkStridedDeviceAddressRegionKHR raygen, miss, hit; /* of a ray pipeline */
};

VkPipelineLayout rta_pipeline_layout(struct rta_gpu *gpu);

/* The module belongs to the gpu. */
VkPipelineShaderStageCreateInfo rta_shader_stage(struct rta_gpu *gpu, VkShaderStageFlagBits stage,
                                                 struct rta_spirv code);

/* VK_NULL_HANDLE stands for the shared layout. */
struct rta_pipeline *rta_compute_pipeline_with(struct rta_gpu *gpu, struct rta_spirv code,
                                               VkPipelineLayout layout,
                                               const VkSpecializationInfo *constants);
struct rta_pipeline *rta_compute_pipeline(struct rta_gpu *gpu, struct rta_spirv code);

/* The last two may be left out. With an intersection shader, the hit group is for boxes. */
struct rta_ray_shaders {
   struct rta_spirv raygen, miss, closest_hit, any_hit, intersection;
};

/* One miss shader, one hit group, and no recursion. */
struct rta_pipeline *rta_ray_pipeline_with(struct rta_gpu *gpu,
                                           const struct rta_ray_shaders *shaders);
struct rta_pipeline *rta_ray_pipeline(struct rta_gpu *gpu, struct rta_spirv raygen,
                                      struct rta_spirv miss, struct rta_spirv closest_hit);

/* Binds a new descriptor set of the shared layout, which the gpu owns, and the push constants. */
void rta_cmd_bind(struct rta_gpu *gpu, VkCommandBuffer cmd, VkPipelineBindPoint bind_point,
                  const struct rta_bindings *bindings);

/* The size is in workgroups for a compute pipeline, and in rays for a ray pipeline. */
void rta_cmd_launch(struct rta_gpu *gpu, VkCommandBuffer cmd, const struct rta_pipeline *pipeline,
                    const struct rta_bindings *bindings, uint32_t x, uint32_t y, uint32_t z);

/* Compiles a compute shader, runs a row of workgroups and waits for them. */
void rta_compute_run(struct rta_gpu *gpu, struct rta_spirv code,
                     const struct rta_bindings *bindings, uint32_t workgroups);

#endif
