/* SPDX-License-Identifier: MIT */

/* Images for tests. Each rests in VK_IMAGE_LAYOUT_GENERAL, and belongs to the gpu. */

#ifndef RTA_TESTS_IMAGE_HELPERS_H
#define RTA_TESTS_IMAGE_HELPERS_H

#include "harness.h"

struct test_image {
   VkImage handle;
   VkImageCreateInfo info;
   VkImageAspectFlags aspect;
   VkDeviceMemory memory;
};

/* What is left zero becomes 1; the type follows the extent, and transfer usage is added. */
struct test_image image_create(struct rta_gpu *gpu, VkImageCreateInfo info);

VkImageSubresourceRange image_range(const struct test_image *image);

/* The image, and a format and a range that are left zero, are filled in. */
VkImageView image_view(struct rta_gpu *gpu, const struct test_image *image,
                       VkImageViewCreateInfo info);

void image_transition(VkCommandBuffer cmd, const struct test_image *image, VkImageLayout from,
                      VkImageLayout to);
void image_write(struct rta_gpu *gpu, const struct test_image *image, VkBufferImageCopy region,
                 const void *data, size_t size);
void image_copy(struct rta_gpu *gpu, const struct test_image *src, const struct test_image *dst,
                VkImageCopy region);

/* All layers of a level, tightly packed. */
void image_upload(struct rta_gpu *gpu, const struct test_image *image, uint32_t level,
                  const void *data, size_t size);
void *image_download(struct rta_gpu *gpu, const struct test_image *image, uint32_t level,
                     size_t size);

void image_clear(struct rta_gpu *gpu, const struct test_image *image, VkClearColorValue color,
                 VkImageSubresourceRange range);

/* A maxLod of zero stands for none. */
VkSampler sampler_create(struct rta_gpu *gpu, VkSamplerCreateInfo info);

/* What one invocation of a shader built on shaders/probe.glsl does. */
struct probe {
   float at[4];
   float argument[4];
   float result[4];
   uint32_t mode;
   uint32_t pad[3];
};

/* Binding 1 of a probe shader. Binding 2, if it is given a sampler, has that as an immutable one.
 */
struct probe_target {
   VkDescriptorType type;
   uint32_t count; /* 0 is as 1 */
   const VkDescriptorImageInfo *images;
   const VkBufferView *buffer;
   VkSampler immutable;
};

/* Runs the probes side by side, and fills in their results. */
void probe_run(struct rta_gpu *gpu, struct rta_spirv code, struct probe_target target,
               struct probe *probes, uint32_t count);

/* Runs them, and fails unless each gives the result that it holds. */
void probe_check(struct rta_gpu *gpu, struct rta_spirv code, struct probe_target target,
                 const struct probe *probes, uint32_t count, float tolerance);

#endif
