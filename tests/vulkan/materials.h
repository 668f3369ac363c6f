/* SPDX-License-Identifier: MIT */

/* A ray pipeline with many closest-hit shaders, all different. */

#ifndef RTA_TESTS_MATERIALS_H
#define RTA_TESTS_MATERIALS_H

#include "harness.h"

/* The stages and groups before those of the materials: ray generation and miss. */
#define RTA_FIRST_MATERIAL 2

/* Each shader has this many ray queries at once. The gpu owns all that the result points to. */
VkRayTracingPipelineCreateInfoKHR rta_materials(struct rta_gpu *gpu, uint32_t count,
                                                uint32_t queries);

/* Fails unless every material runs and gives its result. */
void rta_check_materials(struct rta_gpu *gpu, VkPipeline pipeline, uint32_t count,
                         uint32_t queries);

#endif
