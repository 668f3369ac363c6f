/* SPDX-License-Identifier: MIT */

/* Writing and copying descriptors. */

#include "rta_descriptor_set.h"

#include "rta_acceleration_structure.h"
#include "rta_buffer.h"
#include "rta_buffer_view.h"
#include "rta_image_view.h"
#include "rta_sampler.h"
#include "vk_descriptor_update_template.h"

/* One descriptor of a set, or one byte of an inline uniform block. */
struct cursor {
   const struct rta_descriptors *set;
   const struct rta_binding *binding;
   uint32_t element;
};

static struct cursor
cursor_at(const struct rta_descriptors *set, uint32_t binding, uint32_t element)
{
   return (struct cursor){set, &set->layout->bindings[binding], element};
}

/* Returns the element's memory and moves on. An update runs over into the bindings that follow. */
static void *
cursor_next(struct cursor *cursor)
{
   while (cursor->element >= cursor->binding->count) {
      cursor->element -= cursor->binding->count;
      cursor->binding++;
   }

   const struct rta_binding *binding = cursor->binding;
   uint8_t *base =
      rta_is_dynamic(binding->type) ? (uint8_t *)cursor->set->dynamic : cursor->set->memory;

   if (binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
      base += sizeof(struct rta_buffer_descriptor);

   return base + binding->offset + (size_t)binding->stride * cursor->element++;
}

static void
write_buffer(struct rta_buffer_descriptor *dst, const VkDescriptorBufferInfo *info)
{
   VK_FROM_HANDLE(rta_buffer, buffer, info->buffer);

   *dst = (struct rta_buffer_descriptor){0};
   if (buffer != NULL) {
      dst->address = rta_buffer_address(info->buffer, info->offset);
      dst->size = MIN2(vk_buffer_range(&buffer->vk, info->offset, info->range), UINT32_MAX);
   }
}

/* A field that the binding has no use for may hold anything. */
static void
write_image(const struct rta_binding *binding, uint8_t *dst, const VkDescriptorImageInfo *info)
{
   const bool has_sampler = binding->type == VK_DESCRIPTOR_TYPE_SAMPLER ||
                            binding->type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;

   if (binding->type != VK_DESCRIPTOR_TYPE_SAMPLER) {
      VK_FROM_HANDLE(rta_image_view, view, info->imageView);

      *(struct rta_image_descriptor *)dst =
         view != NULL ? view->descriptor : (struct rta_image_descriptor){0};
   }

   if (has_sampler && binding->immutable_samplers == NULL) {
      VK_FROM_HANDLE(rta_sampler, sampler, info->sampler);

      *(struct rta_sampler_descriptor *)(dst + rta_sampler_offset(binding->type)) =
         sampler != NULL ? sampler->descriptor : (struct rta_sampler_descriptor){0};
   }
}

static void
write_texel_buffer(struct rta_image_descriptor *dst, VkBufferView handle)
{
   VK_FROM_HANDLE(rta_buffer_view, view, handle);

   *dst = view != NULL ? view->descriptor : (struct rta_image_descriptor){0};
}

/* Sources are as a template gives them, which allows any alignment. */
static void
write_next(struct cursor *cursor, VkDescriptorType type, const void *source)
{
   void *dst = cursor_next(cursor);

   switch (type) {
   case VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK:
      memcpy(dst, source, 1);
      break;

   case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR: {
      VkAccelerationStructureKHR structure;

      memcpy(&structure, source, sizeof(VkAccelerationStructureKHR));
      *(uint64_t *)dst = rta_as_storage(structure).address;
      break;
   }

   case VK_DESCRIPTOR_TYPE_SAMPLER:
   case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
   case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE:
   case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
   case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT: {
      VkDescriptorImageInfo info;

      memcpy(&info, source, sizeof(info));
      write_image(cursor->binding, dst, &info);
      break;
   }

   case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
   case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER: {
      VkBufferView view;

      memcpy(&view, source, sizeof(VkBufferView));
      write_texel_buffer(dst, view);
      break;
   }

   default: {
      VkDescriptorBufferInfo info;

      memcpy(&info, source, sizeof(info));
      write_buffer(dst, &info);
      break;
   }
   }
}

static void
write_entry(const struct rta_descriptors *dst, const struct vk_descriptor_template_entry *entry,
            const void *data)
{
   struct cursor cursor = cursor_at(dst, entry->binding, entry->array_element);
   const size_t stride = entry->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK ? 1 : entry->stride;

   for (uint32_t i = 0; i < entry->array_count; i++)
      write_next(&cursor, entry->type, (const uint8_t *)data + entry->offset + i * stride);
}

void
rta_descriptors_write(const struct rta_descriptors *dst, const VkWriteDescriptorSet *write)
{
   struct vk_descriptor_template_entry entry = {
      .type = write->descriptorType,
      .binding = write->dstBinding,
      .array_element = write->dstArrayElement,
      .array_count = write->descriptorCount,
   };
   const void *data;

   switch (write->descriptorType) {
   case VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK: {
      const VkWriteDescriptorSetInlineUniformBlock *block =
         vk_find_struct_const(write->pNext, WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK);

      data = block->pData;
      break;
   }

   case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR: {
      const VkWriteDescriptorSetAccelerationStructureKHR *structures =
         vk_find_struct_const(write->pNext, WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR);

      data = structures->pAccelerationStructures;
      entry.stride = sizeof(VkAccelerationStructureKHR);
      break;
   }

   case VK_DESCRIPTOR_TYPE_SAMPLER:
   case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
   case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE:
   case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
   case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT:
      data = write->pImageInfo;
      entry.stride = sizeof(VkDescriptorImageInfo);
      break;

   case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
   case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER:
      data = write->pTexelBufferView;
      entry.stride = sizeof(VkBufferView);
      break;

   default:
      data = write->pBufferInfo;
      entry.stride = sizeof(VkDescriptorBufferInfo);
      break;
   }

   write_entry(dst, &entry, data);
}

void
rta_descriptors_write_template(const struct rta_descriptors *dst,
                               const struct vk_descriptor_update_template *template,
                               const void *data)
{
   for (uint32_t i = 0; i < template->entry_count; i++)
      write_entry(dst, &template->entries[i], data);
}

void
rta_descriptors_write_immutable(const struct rta_descriptors *dst, uint32_t variable_count)
{
   for (uint32_t i = 0; i < dst->layout->binding_count; i++) {
      const struct rta_binding *binding = &dst->layout->bindings[i];
      const uint32_t count = binding->variable_count ? variable_count : binding->count;
      struct cursor cursor = cursor_at(dst, i, 0);

      for (uint32_t j = 0; binding->immutable_samplers != NULL && j < count; j++)
         memcpy((uint8_t *)cursor_next(&cursor) + rta_sampler_offset(binding->type),
                &binding->immutable_samplers[j], sizeof(binding->immutable_samplers[j]));
   }
}

void
rta_descriptor_set_clear(struct rta_descriptor_set *set, uint32_t variable_count)
{
   const struct rta_descriptor_set_layout *layout = set->descriptors.layout;

   if (set->size == 0)
      return;

   memset(set->descriptors.memory, 0, set->size);
   rta_descriptors_write_immutable(&set->descriptors, variable_count);

   for (uint32_t i = 0; i < layout->binding_count; i++) {
      const struct rta_binding *binding = &layout->bindings[i];

      if (binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK && binding->count > 0) {
         const struct rta_buffer_descriptor data = {
            .address = set->address + binding->offset + sizeof(data),
            .size = binding->variable_count ? variable_count : binding->count,
         };

         memcpy(set->descriptors.memory + binding->offset, &data, sizeof(data));
      }
   }
}

static void
copy_descriptors(const VkCopyDescriptorSet *copy)
{
   VK_FROM_HANDLE(rta_descriptor_set, src_set, copy->srcSet);
   VK_FROM_HANDLE(rta_descriptor_set, dst_set, copy->dstSet);
   struct cursor src = cursor_at(&src_set->descriptors, copy->srcBinding, copy->srcArrayElement);
   struct cursor dst = cursor_at(&dst_set->descriptors, copy->dstBinding, copy->dstArrayElement);

   for (uint32_t i = 0; i < copy->descriptorCount; i++) {
      const void *from = cursor_next(&src);
      void *to = cursor_next(&dst);

      /* An immutable sampler, which comes last, stays. */
      memcpy(to, from,
             dst.binding->immutable_samplers != NULL ? rta_sampler_offset(dst.binding->type)
                                                     : dst.binding->stride);
   }
}

VKAPI_ATTR void VKAPI_CALL
rta_UpdateDescriptorSets(VkDevice device, uint32_t descriptorWriteCount,
                         const VkWriteDescriptorSet *pDescriptorWrites,
                         uint32_t descriptorCopyCount, const VkCopyDescriptorSet *pDescriptorCopies)
{
   for (uint32_t i = 0; i < descriptorWriteCount; i++) {
      VK_FROM_HANDLE(rta_descriptor_set, set, pDescriptorWrites[i].dstSet);

      rta_descriptors_write(&set->descriptors, &pDescriptorWrites[i]);
   }

   for (uint32_t i = 0; i < descriptorCopyCount; i++)
      copy_descriptors(&pDescriptorCopies[i]);
}

VKAPI_ATTR void VKAPI_CALL
rta_UpdateDescriptorSetWithTemplate(VkDevice device, VkDescriptorSet descriptorSet,
                                    VkDescriptorUpdateTemplate descriptorUpdateTemplate,
                                    const void *pData)
{
   VK_FROM_HANDLE(rta_descriptor_set, set, descriptorSet);
   VK_FROM_HANDLE(vk_descriptor_update_template, template, descriptorUpdateTemplate);

   rta_descriptors_write_template(&set->descriptors, template, pData);
}
