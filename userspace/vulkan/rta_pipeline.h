/* SPDX-License-Identifier: MIT */

/* Pipelines embed Mesa's vk_pipeline, whose operations destroy and bind them. */

#ifndef RTA_PIPELINE_H
#define RTA_PIPELINE_H

#include "rta_cmd_buffer.h"
#include "vk_pipeline.h"

/* vk_pipeline_ops::cmd_bind, for every kind of pipeline. */
static inline void
rta_pipeline_bind(struct vk_command_buffer *vk_cmd, struct vk_pipeline *pipeline)
{
   struct rta_cmd_buffer *cmd = container_of(vk_cmd, struct rta_cmd_buffer, vk);

   rta_cmd_bound(cmd, pipeline->bind_point)->pipeline = pipeline;
}

#endif
