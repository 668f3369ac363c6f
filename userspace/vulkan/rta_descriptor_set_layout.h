/* SPDX-License-Identifier: MIT */

/*
 * A set is its bindings' descriptors, one after the other, in memory that the card reads. A
 * descriptor that is all zero is a null descriptor. There are two special cases:
 *
 *  - An inline uniform block is a buffer descriptor followed by the data that it points at.
 *  - Dynamic buffers are an array apart, which is uploaded whenever the set is bound.
 */

#ifndef RTA_DESCRIPTOR_SET_LAYOUT_H
#define RTA_DESCRIPTOR_SET_LAYOUT_H

#include "rta_root.h"
#include "rtaccel/image.h"
#include "vk_descriptor_set_layout.h"

/* Every descriptor's size is a multiple of this. */
#define RTA_DESCRIPTOR_ALIGNMENT 16
#define RTA_MAX_DESCRIPTOR_SIZE  sizeof(struct rta_combined_descriptor)

struct rta_combined_descriptor {
   struct rta_image_descriptor image;
   struct rta_sampler_descriptor sampler;
};
RTA_ASSERT_SIZE(struct rta_combined_descriptor, 96);

struct rta_binding {
   VkDescriptorType type;
   uint32_t count;  /* 0 for an unused number; bytes for an inline uniform block */
   uint32_t offset; /* bytes into the set, or into its dynamic buffers */
   uint32_t stride;
   bool variable_count;
   const struct rta_sampler_descriptor *immutable_samplers; /* count of them, or NULL */
};

struct rta_descriptor_set_layout {
   struct vk_descriptor_set_layout vk;
   uint32_t size; /* without the binding of variable count, which is the last */
   uint32_t dynamic_count;
   uint32_t binding_count;
   struct rta_binding bindings[]; /* by binding number */
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_descriptor_set_layout, vk.base, VkDescriptorSetLayout,
                               VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT)

static inline const struct rta_descriptor_set_layout *
rta_set_layout(const struct vk_descriptor_set_layout *layout)
{
   return container_of(layout, const struct rta_descriptor_set_layout, vk);
}

static inline bool
rta_is_dynamic(VkDescriptorType type)
{
   return type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC ||
          type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
}

/* Where the sampler lies within a descriptor that has one. */
static inline uint32_t
rta_sampler_offset(VkDescriptorType type)
{
   return type == VK_DESCRIPTOR_TYPE_SAMPLER ? 0
                                             : offsetof(struct rta_combined_descriptor, sampler);
}

/* Bytes of a set's memory that a binding of count descriptors takes. */
uint64_t rta_binding_size(VkDescriptorType type, uint32_t count);

/* Bytes of memory for a set whose binding of variable count, if it has one, is this long. */
uint64_t rta_set_size(const struct rta_descriptor_set_layout *layout, uint32_t variable_count);

#endif
