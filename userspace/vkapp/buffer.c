/* SPDX-License-Identifier: MIT */

#include "buffer.h"

#include <string.h>
#include <unistd.h>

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

/* Makes the buffer's memory, of one of the allowed types, and binds it. */
static VkResult
give_memory(struct rta_gpu *gpu, struct rta_mapped_buffer *buffer, enum rta_memory_kind heap,
            uint32_t allowed_types, const void *import)
{
   VkMemoryRequirements requirements;

   vkGetBufferMemoryRequirements(gpu->device, buffer->handle, &requirements);

   const VkMemoryAllocateFlagsInfo flags = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
      .pNext = import,
      .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT,
   };
   const VkMemoryAllocateInfo allocation = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
      .pNext = &flags,
      .allocationSize = import ? buffer->size : requirements.size,
      .memoryTypeIndex = rta_memory_type(gpu, heap, requirements.memoryTypeBits & allowed_types),
   };
   VkDeviceMemory memory;
   const VkResult result = vkAllocateMemory(gpu->device, &allocation, NULL, &memory);

   if (result == VK_SUCCESS) {
      buffer->memory = memory;
      RTA_VK(vkBindBufferMemory(gpu->device, buffer->handle, memory, 0));
      buffer->address = rta_buffer_address(gpu, buffer->handle);
   }
   return result;
}

struct rta_mapped_buffer *
rta_buffer_create(struct rta_gpu *gpu, enum rta_memory_kind heap, VkDeviceSize size)
{
   struct rta_mapped_buffer *buffer = rta_gpu_object(gpu, sizeof(*buffer), destroy_buffer);
   const VkBufferCreateInfo info = rta_buffer_info(gpu, size);

   buffer->size = size;
   RTA_VK(vkCreateBuffer(gpu->device, &info, NULL, &buffer->handle));
   rta_vk_check(give_memory(gpu, buffer, heap, UINT32_MAX, NULL), "vkAllocateMemory");
   RTA_VK(vkMapMemory(gpu->device, buffer->memory, 0, VK_WHOLE_SIZE, 0, &buffer->map));
   return buffer;
}

struct rta_mapped_buffer *
rta_buffer_import_host(struct rta_gpu *gpu, void *memory, VkDeviceSize size)
{
   const VkImportMemoryHostPointerInfoEXT import = {
      .sType = VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT,
      .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT,
      .pHostPointer = memory,
   };
   const VkExternalMemoryBufferCreateInfo external = {
      .sType = VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
      .handleTypes = import.handleType,
   };
   VkMemoryHostPointerPropertiesEXT types = {VK_STRUCTURE_TYPE_MEMORY_HOST_POINTER_PROPERTIES_EXT};
   VkBufferCreateInfo info = rta_buffer_info(gpu, size);

   if (!gpu->host_import_alignment ||
       gpu->host_import_alignment > (VkDeviceSize)sysconf(_SC_PAGESIZE) ||
       gpu->GetMemoryHostPointerPropertiesEXT(gpu->device, import.handleType, memory, &types) !=
          VK_SUCCESS)
      return NULL;

   struct rta_mapped_buffer *buffer = rta_gpu_object(gpu, sizeof(*buffer), destroy_buffer);

   *buffer = (struct rta_mapped_buffer){.size = size, .map = memory};
   info.pNext = &external;
   RTA_VK(vkCreateBuffer(gpu->device, &info, NULL, &buffer->handle));
   if (give_memory(gpu, buffer, RTA_MEMORY_SYSTEM, types.memoryTypeBits, &import) == VK_SUCCESS)
      return buffer;

   rta_release(gpu, buffer);
   return NULL;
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
