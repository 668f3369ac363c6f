/* SPDX-License-Identifier: MIT */

#include "rta_backing.h"

#include "rta_device.h"
#include "rtaccel/as_packets.h"

void
rta_backing_requirements(uint64_t size, bool sparse, VkMemoryRequirements2 *out)
{
   /* Offsets in a buffer keep their alignment as addresses, up to a structure's. */
   out->memoryRequirements = (VkMemoryRequirements){
      .size = sparse ? align64(size, RTA_SPARSE_ALIGNMENT) : size,
      .alignment = sparse ? RTA_SPARSE_ALIGNMENT : RTA_AS_ALIGNMENT,
      .memoryTypeBits = RTA_ALL_MEMORY_TYPES,
   };

   VkMemoryDedicatedRequirements *dedicated =
      vk_find_struct(out->pNext, MEMORY_DEDICATED_REQUIREMENTS);
   if (dedicated != NULL) {
      dedicated->prefersDedicatedAllocation = false;
      dedicated->requiresDedicatedAllocation = false;
   }
}

VkResult
rta_backing_init(struct rta_device *dev, struct rta_backing *backing, uint64_t size, bool sparse,
                 struct rta_placement placement)
{
   if (size > dev->client->card->max_bo_size)
      return vk_error(dev, VK_ERROR_OUT_OF_DEVICE_MEMORY);

   *backing = (struct rta_backing){.range.size = size, .sparse = sparse};
   if (!sparse)
      return VK_SUCCESS;

   return rta_range_reserve(dev, align64(size, RTA_SPARSE_ALIGNMENT), placement, &backing->range);
}

void
rta_backing_finish(struct rta_device *dev, struct rta_backing *backing)
{
   if (backing->sparse)
      rta_range_release(dev, &backing->range);
}

void
rta_backing_bind(struct rta_backing *backing, VkDeviceMemory memory, uint64_t offset)
{
   backing->memory = rta_device_memory_from_handle(memory);
   backing->range.address = backing->memory->bo.range.address + offset;
}

VkResult
rta_backing_bind_sparse(struct rta_device *dev, const struct rta_backing *backing, uint32_t count,
                        const VkSparseMemoryBind *binds)
{
   for (uint32_t i = 0; i < count; i++) {
      const VkSparseMemoryBind *bind = &binds[i];
      VK_FROM_HANDLE(rta_device_memory, mem, bind->memory);

      VkResult result =
         rta_kmd_bind(dev->client, backing->range.address + bind->resourceOffset,
                      align64(bind->size, RTA_PAGE_SIZE), mem != NULL ? mem->bo.kmd : NULL,
                      mem != NULL ? bind->memoryOffset : 0, 0);
      if (result != VK_SUCCESS)
         return result;
   }

   return VK_SUCCESS;
}

VkResult
rta_backing_map(const struct rta_backing *backing, uint8_t **map)
{
   const struct rta_bo *bo = &backing->memory->bo;
   void *whole;

   VkResult result = rta_kmd_bo_map(bo->kmd, &whole);
   if (result == VK_SUCCESS)
      *map = (uint8_t *)whole + (backing->range.address - bo->range.address);
   return result;
}
