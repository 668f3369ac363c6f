/* SPDX-License-Identifier: MIT */

/* What every file of the Vulkan driver needs. */

#ifndef RTA_PRIVATE_H
#define RTA_PRIVATE_H

#include <inttypes.h>

#include "rta_entrypoints.h"
#include "rtaccel/mmu.h"
#include "util/u_math.h"
#include "vk_alloc.h"
#include "vk_log.h"
#include "vk_util.h"

#define RTA_API_VERSION VK_MAKE_API_VERSION(0, 1, 3, VK_HEADER_VERSION)

#define RTA_MAX_SETS                8
#define RTA_MAX_PUSH_CONSTANTS_SIZE 256
#define RTA_MAX_PUSH_DESCRIPTORS    32
#define RTA_MAX_DYNAMIC_BUFFERS     32
#define RTA_MAX_DESCRIPTORS         (1U << 20)
#define RTA_MAX_INLINE_UNIFORM_SIZE 65536
#define RTA_MAX_VIEWS               16
#define RTA_MAX_SET_SIZE            (1U << 30)
#define RTA_MIN_BUFFER_ALIGNMENT    16 /* of uniform, storage and texel buffer offsets */
#define RTA_SPARSE_ALIGNMENT        65536

#endif
