/* SPDX-License-Identifier: MIT */

#include <string.h>

#include "accel.h"
#include "command.h"

uint64_t
rta_accel_query(struct rta_gpu *gpu, enum rta_side side, const struct rta_accel *accel,
                VkQueryType type)
{
   uint64_t value;

   if (side == RTA_ON_HOST) {
      RTA_VK(gpu->WriteAccelerationStructuresPropertiesKHR(gpu->device, 1, &accel->handle, type,
                                                           sizeof(value), &value, sizeof(value)));
      return value;
   }

   uint64_t mark = rta_gpu_mark(gpu);
   VkQueryPool pool = rta_query_pool_create(gpu, type, 1);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   vkCmdResetQueryPool(cmd, pool, 0, 1);
   gpu->CmdWriteAccelerationStructuresPropertiesKHR(cmd, 1, &accel->handle, type, pool, 0);
   rta_cmd_submit(gpu, cmd);
   rta_query_pool_read(gpu, pool, 1, &value);
   rta_gpu_release_since(gpu, mark);
   return value;
}

static VkCopyAccelerationStructureInfoKHR
copy_info(const struct rta_accel *src, const struct rta_accel *dst,
          VkCopyAccelerationStructureModeKHR mode)
{
   return (VkCopyAccelerationStructureInfoKHR){
      .sType = VK_STRUCTURE_TYPE_COPY_ACCELERATION_STRUCTURE_INFO_KHR,
      .src = src->handle,
      .dst = dst->handle,
      .mode = mode,
   };
}

void
rta_cmd_accel_copy(struct rta_gpu *gpu, VkCommandBuffer cmd, const struct rta_accel *src,
                   const struct rta_accel *dst, VkCopyAccelerationStructureModeKHR mode)
{
   const VkCopyAccelerationStructureInfoKHR info = copy_info(src, dst, mode);

   gpu->CmdCopyAccelerationStructureKHR(cmd, &info);
}

void
rta_accel_copy_to(struct rta_gpu *gpu, enum rta_side side, const struct rta_accel *src,
                  const struct rta_accel *dst, VkCopyAccelerationStructureModeKHR mode)
{
   if (side == RTA_ON_HOST) {
      const VkCopyAccelerationStructureInfoKHR info = copy_info(src, dst, mode);

      RTA_VK(gpu->CopyAccelerationStructureKHR(gpu->device, VK_NULL_HANDLE, &info));
   } else {
      VkCommandBuffer cmd = rta_cmd_begin(gpu);

      rta_cmd_accel_copy(gpu, cmd, src, dst, mode);
      rta_cmd_submit(gpu, cmd);
   }
}

struct rta_accel *
rta_accel_copy(struct rta_gpu *gpu, enum rta_side side, const struct rta_accel *src,
               VkCopyAccelerationStructureModeKHR mode)
{
   VkDeviceSize size =
      mode == RTA_COMPACT ? rta_accel_query(gpu, side, src, RTA_COMPACTED_SIZE) : src->size;
   struct rta_accel *dst = rta_accel_create(gpu, rta_heap_for(side), src->type, size);

   rta_accel_copy_to(gpu, side, src, dst, mode);
   return dst;
}

struct rta_vk_blob
rta_vk_blob_in(const struct rta_mapped_buffer *buffer, VkDeviceSize offset, VkDeviceSize size)
{
   return (struct rta_vk_blob){
      .header = (void *)((char *)buffer->map + offset),
      .address = buffer->address + offset,
      .size = size,
   };
}

struct rta_vk_blob
rta_vk_blob_create(struct rta_gpu *gpu, enum rta_memory_kind heap, VkDeviceSize size)
{
   const struct rta_mapped_buffer *buffer =
      rta_buffer_create(gpu, heap, size + RTA_ACCEL_ALIGNMENT);

   return rta_vk_blob_in(buffer, rta_buffer_aligned_offset(buffer, RTA_ACCEL_ALIGNMENT), size);
}

struct rta_vk_blob
rta_vk_blob_upload(struct rta_gpu *gpu, const void *data, VkDeviceSize size)
{
   struct rta_vk_blob blob = rta_vk_blob_create(gpu, RTA_MEMORY_SYSTEM, size);

   memcpy(blob.header, data, size);
   return blob;
}

bool
rta_vk_blob_compatible(struct rta_gpu *gpu, const struct rta_vk_blob_header *header)
{
   const VkAccelerationStructureVersionInfoKHR version = {
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_VERSION_INFO_KHR,
      .pVersionData = (const uint8_t *)header,
   };
   VkAccelerationStructureCompatibilityKHR answer;

   gpu->GetDeviceAccelerationStructureCompatibilityKHR(gpu->device, &version, &answer);
   return answer == VK_ACCELERATION_STRUCTURE_COMPATIBILITY_COMPATIBLE_KHR;
}

static VkCopyAccelerationStructureToMemoryInfoKHR
serialize_info(const struct rta_accel *src, VkDeviceOrHostAddressKHR dst)
{
   return (VkCopyAccelerationStructureToMemoryInfoKHR){
      .sType = VK_STRUCTURE_TYPE_COPY_ACCELERATION_STRUCTURE_TO_MEMORY_INFO_KHR,
      .src = src->handle,
      .dst = dst,
      .mode = VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR,
   };
}

void
rta_cmd_serialize(struct rta_gpu *gpu, VkCommandBuffer cmd, const struct rta_accel *src,
                  struct rta_vk_blob dst)
{
   const VkCopyAccelerationStructureToMemoryInfoKHR info =
      serialize_info(src, (VkDeviceOrHostAddressKHR){.deviceAddress = dst.address});

   gpu->CmdCopyAccelerationStructureToMemoryKHR(cmd, &info);
}

void
rta_accel_serialize_to(struct rta_gpu *gpu, enum rta_side side, const struct rta_accel *src,
                       struct rta_vk_blob dst)
{
   if (side == RTA_ON_HOST) {
      const VkCopyAccelerationStructureToMemoryInfoKHR info =
         serialize_info(src, (VkDeviceOrHostAddressKHR){.hostAddress = dst.header});

      RTA_VK(gpu->CopyAccelerationStructureToMemoryKHR(gpu->device, VK_NULL_HANDLE, &info));
   } else {
      VkCommandBuffer cmd = rta_cmd_begin(gpu);

      rta_cmd_serialize(gpu, cmd, src, dst);
      rta_cmd_submit(gpu, cmd);
   }
}

struct rta_vk_blob
rta_accel_serialize(struct rta_gpu *gpu, enum rta_side side, const struct rta_accel *src)
{
   struct rta_vk_blob blob = rta_vk_blob_create(
      gpu, RTA_MEMORY_SYSTEM, rta_accel_query(gpu, side, src, RTA_SERIALIZED_SIZE));

   rta_accel_serialize_to(gpu, side, src, blob);
   return blob;
}

static VkCopyMemoryToAccelerationStructureInfoKHR
deserialize_info(VkDeviceOrHostAddressConstKHR src, const struct rta_accel *dst)
{
   return (VkCopyMemoryToAccelerationStructureInfoKHR){
      .sType = VK_STRUCTURE_TYPE_COPY_MEMORY_TO_ACCELERATION_STRUCTURE_INFO_KHR,
      .src = src,
      .dst = dst->handle,
      .mode = VK_COPY_ACCELERATION_STRUCTURE_MODE_DESERIALIZE_KHR,
   };
}

void
rta_cmd_deserialize(struct rta_gpu *gpu, VkCommandBuffer cmd, struct rta_vk_blob src,
                    const struct rta_accel *dst)
{
   const VkCopyMemoryToAccelerationStructureInfoKHR info =
      deserialize_info((VkDeviceOrHostAddressConstKHR){.deviceAddress = src.address}, dst);

   gpu->CmdCopyMemoryToAccelerationStructureKHR(cmd, &info);
}

VkResult
rta_accel_deserialize_to(struct rta_gpu *gpu, enum rta_side side, struct rta_vk_blob src,
                         const struct rta_accel *dst)
{
   if (side == RTA_ON_HOST) {
      const VkCopyMemoryToAccelerationStructureInfoKHR info =
         deserialize_info((VkDeviceOrHostAddressConstKHR){.hostAddress = src.header}, dst);

      return gpu->CopyMemoryToAccelerationStructureKHR(gpu->device, VK_NULL_HANDLE, &info);
   }

   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   rta_cmd_deserialize(gpu, cmd, src, dst);
   rta_cmd_submit(gpu, cmd);
   return VK_SUCCESS;
}

struct rta_accel *
rta_accel_deserialize(struct rta_gpu *gpu, enum rta_side side, struct rta_vk_blob src,
                      VkAccelerationStructureTypeKHR type)
{
   struct rta_accel *dst =
      rta_accel_create(gpu, rta_heap_for(side), type, src.header->deserialized_size);

   rta_vk_check(rta_accel_deserialize_to(gpu, side, src, dst), "deserializing");
   return dst;
}
