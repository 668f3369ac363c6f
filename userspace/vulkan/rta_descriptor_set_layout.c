/* SPDX-License-Identifier: MIT */

#include "rta_descriptor_set_layout.h"

#include "rta_device.h"
#include "rta_sampler.h"
#include "util/mesa-blake3.h"

static uint32_t
descriptor_size(VkDescriptorType type)
{
   switch (type) {
   case VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK:
      return 1;
   case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR:
      return align(sizeof(uint64_t), RTA_DESCRIPTOR_ALIGNMENT);
   case VK_DESCRIPTOR_TYPE_SAMPLER:
      return sizeof(struct rta_sampler_descriptor);
   case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
      return sizeof(struct rta_combined_descriptor);
   case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE:
   case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
   case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
   case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER:
   case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT:
      return sizeof(struct rta_image_descriptor);
   default:
      return sizeof(struct rta_buffer_descriptor);
   }
}

uint64_t
rta_binding_size(VkDescriptorType type, uint32_t count)
{
   if (rta_is_dynamic(type))
      return 0;

   if (type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
      return sizeof(struct rta_buffer_descriptor) + align64(count, RTA_DESCRIPTOR_ALIGNMENT);

   return (uint64_t)count * descriptor_size(type);
}

uint64_t
rta_set_size(const struct rta_descriptor_set_layout *layout, uint32_t variable_count)
{
   if (layout->binding_count == 0)
      return 0;

   const struct rta_binding *last = &layout->bindings[layout->binding_count - 1];
   return layout->size + (last->variable_count ? rta_binding_size(last->type, variable_count) : 0);
}

static bool
has_variable_count(const VkDescriptorSetLayoutCreateInfo *info, uint32_t index)
{
   const VkDescriptorSetLayoutBindingFlagsCreateInfo *flags =
      vk_find_struct_const(info->pNext, DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO);

   return flags != NULL && flags->bindingCount > 0 &&
          (flags->pBindingFlags[index] & VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT);
}

VKAPI_ATTR void VKAPI_CALL
rta_GetDescriptorSetLayoutSupport(VkDevice device,
                                  const VkDescriptorSetLayoutCreateInfo *pCreateInfo,
                                  VkDescriptorSetLayoutSupport *pSupport)
{
   const VkDescriptorSetLayoutBinding *variable = NULL;
   uint64_t dynamic_count = 0;
   uint64_t size = 0;

   for (uint32_t i = 0; i < pCreateInfo->bindingCount; i++) {
      const VkDescriptorSetLayoutBinding *binding = &pCreateInfo->pBindings[i];

      if (has_variable_count(pCreateInfo, i))
         variable = binding;
      else
         size += rta_binding_size(binding->descriptorType, binding->descriptorCount);

      if (rta_is_dynamic(binding->descriptorType))
         dynamic_count += binding->descriptorCount;
   }

   uint32_t max_variable = 0;
   if (variable != NULL && size < RTA_MAX_SET_SIZE) {
      const VkDescriptorType type = variable->descriptorType;
      const uint64_t room = RTA_MAX_SET_SIZE - size;

      if (type != VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
         max_variable = room / descriptor_size(type);
      else if (room >= rta_binding_size(type, RTA_MAX_INLINE_UNIFORM_SIZE))
         max_variable = RTA_MAX_INLINE_UNIFORM_SIZE;
   }

   pSupport->supported = size < RTA_MAX_SET_SIZE && dynamic_count <= RTA_MAX_DYNAMIC_BUFFERS &&
                         (variable == NULL || variable->descriptorCount <= max_variable);

   VkDescriptorSetVariableDescriptorCountLayoutSupport *variable_support =
      vk_find_struct(pSupport->pNext, DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_LAYOUT_SUPPORT);
   if (variable_support != NULL)
      variable_support->maxVariableDescriptorCount = max_variable;
}

/* For other types, pImmutableSamplers may be anything. */
static uint32_t
immutable_sampler_count(const VkDescriptorSetLayoutBinding *binding)
{
   const bool has_sampler = binding->descriptorType == VK_DESCRIPTOR_TYPE_SAMPLER ||
                            binding->descriptorType == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;

   return has_sampler && binding->pImmutableSamplers != NULL ? binding->descriptorCount : 0;
}

static void
place_bindings(struct rta_descriptor_set_layout *layout)
{
   struct mesa_blake3 hash;

   _mesa_blake3_init(&hash);

   for (uint32_t i = 0; i < layout->binding_count; i++) {
      struct rta_binding *binding = &layout->bindings[i];

      binding->stride = descriptor_size(binding->type);
      if (rta_is_dynamic(binding->type)) {
         binding->offset = layout->dynamic_count * binding->stride;
         layout->dynamic_count += binding->count;
      } else {
         binding->offset = layout->size;
         if (binding->count > 0 && !binding->variable_count)
            layout->size += rta_binding_size(binding->type, binding->count);
      }

      /* All that a compiled shader depends on. */
      _mesa_blake3_update(&hash, &binding->type, sizeof(binding->type));
      _mesa_blake3_update(&hash, &binding->offset, sizeof(binding->offset));
   }

   _mesa_blake3_final(&hash, layout->vk.blake3);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateDescriptorSetLayout(VkDevice device, const VkDescriptorSetLayoutCreateInfo *pCreateInfo,
                              const VkAllocationCallbacks *pAllocator,
                              VkDescriptorSetLayout *pSetLayout)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   VkDescriptorSetLayoutSupport support = {0};
   rta_GetDescriptorSetLayoutSupport(device, pCreateInfo, &support);
   if (!support.supported)
      return vk_errorf(dev, VK_ERROR_OUT_OF_DEVICE_MEMORY, "the descriptor set is too large");

   size_t binding_count = 0, sampler_count = 0;
   for (uint32_t i = 0; i < pCreateInfo->bindingCount; i++) {
      binding_count = MAX2(binding_count, (size_t)pCreateInfo->pBindings[i].binding + 1);
      sampler_count += immutable_sampler_count(&pCreateInfo->pBindings[i]);
   }

   /* Counted by reference, so it may outlive pAllocator. */
   struct rta_descriptor_set_layout *layout = vk_descriptor_set_layout_zalloc(
      &dev->vk, sizeof(*layout) + binding_count * sizeof(layout->bindings[0]) +
                   sampler_count * sizeof(struct rta_sampler_descriptor));
   if (layout == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   struct rta_sampler_descriptor *samplers = (void *)&layout->bindings[binding_count];

   layout->binding_count = binding_count;
   for (uint32_t i = 0; i < pCreateInfo->bindingCount; i++) {
      const VkDescriptorSetLayoutBinding *binding = &pCreateInfo->pBindings[i];

      layout->bindings[binding->binding] = (struct rta_binding){
         .type = binding->descriptorType,
         .count = binding->descriptorCount,
         .variable_count = has_variable_count(pCreateInfo, i),
         .immutable_samplers = immutable_sampler_count(binding) > 0 ? samplers : NULL,
      };
      for (uint32_t j = 0; j < immutable_sampler_count(binding); j++)
         *samplers++ = rta_sampler_from_handle(binding->pImmutableSamplers[j])->descriptor;
   }
   place_bindings(layout);

   *pSetLayout = rta_descriptor_set_layout_to_handle(layout);
   return VK_SUCCESS;
}
