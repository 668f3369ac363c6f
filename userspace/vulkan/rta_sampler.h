/* SPDX-License-Identifier: MIT */

#ifndef RTA_SAMPLER_H
#define RTA_SAMPLER_H

#include "rta_format.h"
#include "vk_sampler.h"

struct rta_sampler {
   struct vk_sampler vk;
   struct rta_sampler_descriptor descriptor;
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_sampler, vk.base, VkSampler, VK_OBJECT_TYPE_SAMPLER)

#endif
