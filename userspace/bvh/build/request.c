/* SPDX-License-Identifier: MIT */

/* Accepting a build or an update. */

#include "builder.h"

/* A job with less than this to do is not shared. */
#define PRIMITIVES_PER_THREAD 8192

static void
refuse(struct rta_bvh_job *job)
{
   rta_job_fail(job, RTA_AS_BAD_INPUT);
}

static rta_plan_func *
first_plan(const struct rta_input_job *input)
{
   const struct rta_as_build *build = &input->build;
   const uint64_t count = input->primitive_count;

   if (build->kind > RTA_AS_INSTANCES || build->geometry_count > RTA_AS_MAX_GEOMETRIES ||
       count > (build->kind == RTA_AS_INSTANCES ? RTA_AS_MAX_INSTANCES : RTA_AS_MAX_PRIMITIVES) ||
       !input->workspace.data)
      return refuse;
   if (build->flags & RTA_BUILD_UPDATE)
      return input->workspace.size < rta_update_workspace(build, count) ? refuse : rta_start_update;
   return input->workspace.size < rta_build_workspace(build, count) ? refuse : rta_start_build;
}

void
rta_bvh_job_build(struct rta_bvh_job *job, const struct rta_as_build *build,
                  const struct rta_as_geometry *geometries, const struct rta_bvh_memory *memory,
                  struct rta_span src, struct rta_span dst, struct rta_span workspace)
{
   struct rta_input_job *input = (struct rta_input_job *)job;

   input->build = *build;
   input->geometries = geometries;
   input->memory = *memory;
   input->src = src;
   input->dst = dst;
   input->workspace = workspace;
   input->primitive_count = 0;
   for (uint32_t i = 0; i < build->geometry_count; i++)
      input->primitive_count += geometries[i].range.count;

   const uint64_t work = RTA_MAX(input->primitive_count, build->geometry_count);
   rta_job_init(job, first_plan(input), rta_div_up(work, PRIMITIVES_PER_THREAD), dst);
}
