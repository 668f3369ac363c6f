/* SPDX-License-Identifier: MIT */

/* Mesa's runtime makes compute and graphics pipelines out of these shaders, and caches them. */

#ifndef RTA_SHADER_H
#define RTA_SHADER_H

#include "rta_block.h"
#include "rtaccel/isa.h"
#include "util/mesa-sha1.h"
#include "vk_shader.h"

/* A compiled shader in the card's memory. Pipelines and pipeline caches share it by reference. */
struct rta_shader {
   struct vk_shader vk;
   struct rta_block code;
   uint32_t code_size;
   bool sample_shading;             /* the pipeline of this fragment shader asks for it */
   uint8_t key[SHA1_DIGEST_LENGTH]; /* of a ray stage: a hash of all that the code depends on */
};

extern const struct vk_device_shader_ops rta_device_shader_ops;

static inline struct rta_shader *
rta_shader_from_vk(const struct vk_shader *shader)
{
   return shader != NULL ? container_of(shader, struct rta_shader, vk) : NULL;
}

static inline const struct rta_shader_header *
rta_shader_header(const struct rta_shader *shader)
{
   return shader->code.map;
}

#endif
