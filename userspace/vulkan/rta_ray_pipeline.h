/* SPDX-License-Identifier: MIT */

#ifndef RTA_RAY_PIPELINE_H
#define RTA_RAY_PIPELINE_H

#include "rta_cmd_buffer.h"
#include "rta_ray_shader.h"
#include "rtaccel/ray_packets.h"
#include "vk_pipeline.h"

/* A level of recursion is one nested shader, which leaves the rest for callable shaders. */
#define RTA_MAX_RAY_RECURSION 31
static_assert(RTA_MAX_RAY_RECURSION < RTA_ISA_MAX_CALL_DEPTH, "the card can nest that deep");

struct rta_ray_group {
   struct rta_group_handle handle;
   uint32_t stack_sizes[RTA_HANDLE_SLOTS];
};

/* A library is the same, and a pipeline copies what it takes from one. */
struct rta_ray_pipeline {
   struct vk_pipeline vk;
   uint32_t shader_count;
   uint32_t group_count;
   struct rta_shader **shaders; /* in the order of the stages */
   struct rta_ray_group *groups;
   struct rta_block table; /* struct rta_pipeline_shader */
};

static inline const struct rta_ray_pipeline *
rta_ray_pipeline(const struct vk_pipeline *pipeline)
{
   return container_of(pipeline, const struct rta_ray_pipeline, vk);
}

#endif
