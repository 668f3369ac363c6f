/* SPDX-License-Identifier: MIT */

#ifndef RTA_PIPELINE_CACHE_H
#define RTA_PIPELINE_CACHE_H

#include "rta_device.h"

/* The cache of pipelines that are made without one. It holds a shader while a pipeline uses it. */
VkResult rta_default_cache_init(struct rta_device *dev);
void rta_default_cache_finish(struct rta_device *dev);

#endif
