/* SPDX-License-Identifier: MIT */

#ifndef RTA_DESCRIPTOR_SET_H
#define RTA_DESCRIPTOR_SET_H

#include "rta_descriptor_set_layout.h"
#include "util/list.h"

struct vk_descriptor_update_template;

/* Where a set's descriptors are written: in a pool, or in a command buffer's push set. */
struct rta_descriptors {
   const struct rta_descriptor_set_layout *layout;
   uint8_t *memory;
   struct rta_buffer_descriptor *dynamic;
};

struct rta_descriptor_set {
   struct vk_object_base base;
   struct list_head link; /* in its pool */
   struct rta_descriptors descriptors;
   uint64_t address;
   uint64_t size;
   struct rta_buffer_descriptor dynamic[];
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_descriptor_set, base, VkDescriptorSet,
                               VK_OBJECT_TYPE_DESCRIPTOR_SET)

/* Gives a new set's memory its first contents. */
void rta_descriptor_set_clear(struct rta_descriptor_set *set, uint32_t variable_count);

void rta_descriptors_write_immutable(const struct rta_descriptors *dst, uint32_t variable_count);
void rta_descriptors_write(const struct rta_descriptors *dst, const VkWriteDescriptorSet *write);
void rta_descriptors_write_template(const struct rta_descriptors *dst,
                                    const struct vk_descriptor_update_template *template,
                                    const void *data);

#endif
