/* SPDX-License-Identifier: MIT */

#include "buffer.h"

#include <string.h>

#include "util.h"

uint32_t
rta_memory_type(const struct rta_gpu *gpu, enum rta_memory_kind heap, uint32_t allowed_types)
{
   const VkMemoryPropertyFlags needed =
      VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
   const VkMemoryPropertyFlags wanted = heap == RTA_MEMORY_VRAM
                                           ? VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT
                                           : VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
   uint32_t fallback = UINT32_MAX;

   for (uint32_t i = 0; i < gpu->memory.memoryTypeCount; i++) {
      VkMemoryPropertyFlags flags = gpu->memory.memoryTypes[i].propertyFlags;

      if (!(allowed_types & (1U << i)) || (flags & needed) != needed)
         continue;
      if (flags & wanted)
         return i;
      if (fallback == UINT32_MAX)
         fallback = i;
   }
   if (fallback == UINT32_MAX)
      rta_fatal("%s has no host-visible memory for this use", gpu->name);
   return fallback;
}

VkBufferCreateInfo
rta_buffer_info(const struct rta_gpu *gpu, VkDeviceSize size)
{
   VkBufferUsageFlags usage =
      VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
      VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT |
      VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
      VK_BUFFER_USAGE_INDEX_BUFFER_BIT | VK_BUFFER_USAGE_VERTEX_BUFFER_BIT |
      VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;

   if (gpu->features.accel.accelerationStructure) {
      usage |= VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR |
               VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR;
   }
   if (gpu->features.ray_pipeline.rayTracingPipeline)
      usage |= VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR;

   return (VkBufferCreateInfo){
      .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
      .size = size ? size : 1,
      .usage = usage,
   };
}

VkDeviceAddress
rta_buffer_address(const struct rta_gpu *gpu, VkBuffer buffer)
{
   const VkBufferDeviceAddressInfo info = {
      .sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO,
      .buffer = buffer,
   };

   return vkGetBufferDeviceAddress(gpu->device, &info);
}

static void
destroy_buffer(struct rta_gpu *gpu, void *object)
{
   struct rta_mapped_buffer *buffer = object;

   vkDestroyBuffer(gpu->device, buffer->handle, NULL);
   vkFreeMemory(gpu->device, buffer->memory, NULL);
}

struct rta_mapped_buffer *
rta_buffer_create(struct rta_gpu *gpu, enum rta_memory_kind heap, VkDeviceSize size)
{
   struct rta_mapped_buffer *buffer = rta_gpu_object(gpu, sizeof(*buffer), destroy_buffer);
   const VkBufferCreateInfo info = rta_buffer_info(gpu, size);
   VkMemoryRequirements requirements;

   RTA_VK(vkCreateBuffer(gpu->device, &info, NULL, &buffer->handle));
   vkGetBufferMemoryRequirements(gpu->device, buffer->handle, &requirements);

   const VkMemoryAllocateFlagsInfo flags = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
      .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT,
   };
   const VkMemoryAllocateInfo allocation = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
      .pNext = &flags,
      .allocationSize = requirements.size,
      .memoryTypeIndex = rta_memory_type(gpu, heap, requirements.memoryTypeBits),
   };
   RTA_VK(vkAllocateMemory(gpu->device, &allocation, NULL, &buffer->memory));
   RTA_VK(vkBindBufferMemory(gpu->device, buffer->handle, buffer->memory, 0));
   RTA_VK(vkMapMemory(gpu->device, buffer->memory, 0, VK_WHOLE_SIZE, 0, &buffer->map));
   buffer->size = size;
   buffer->address = rta_buffer_address(gpu, buffer->handle);
   return buffer;
}

struct rta_mapped_buffer *
rta_buffer_upload(struct rta_gpu *gpu, enum rta_memory_kind heap, const void *data,
                  VkDeviceSize size)
{
   struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, heap, size);

   if (size)
      memcpy(buffer->map, data, size);
   return buffer;
}

VkDeviceSize
rta_buffer_aligned_offset(const struct rta_mapped_buffer *buffer, VkDeviceSize alignment)
{
   return rta_round_up(buffer->address, alignment) - buffer->address;
}
