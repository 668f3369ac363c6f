/* SPDX-License-Identifier: MIT */

/* Host commands that return their result, with or without a deferred operation. */

#ifndef RTA_TESTS_DEFERRED_H
#define RTA_TESTS_DEFERRED_H

#include "harness.h"

#define RTA_MAX_JOINERS 16

/* Enough to be shared between threads as a build, and as a copy. */
#define RTA_LARGE_MESH 60000

struct rta_build *rta_test_host_build(struct rta_gpu *gpu, uint64_t seed, uint32_t triangles);

VkResult rta_test_start_build(struct rta_gpu *gpu, VkDeferredOperationKHR operation,
                              const struct rta_build *build);
VkResult rta_test_start_copy(struct rta_gpu *gpu, VkDeferredOperationKHR operation,
                             const struct rta_accel *src, const struct rta_accel *dst);
VkResult rta_test_start_serialize(struct rta_gpu *gpu, VkDeferredOperationKHR operation,
                                  const struct rta_accel *src, struct rta_vk_blob dst);
VkResult rta_test_start_deserialize(struct rta_gpu *gpu, VkDeferredOperationKHR operation,
                                    struct rta_vk_blob src, const struct rta_accel *dst);

/* Fails unless the structure serializes to exactly this blob. */
void rta_assert_serializes_to(struct rta_gpu *gpu, const struct rta_accel *accel,
                              struct rta_vk_blob expected);

#endif
