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
                 struct rta_va_request placement)
{
   if (size > dev->client->card->max_bo_size)
      return vk_error(dev, VK_ERROR_OUT_OF_DEVICE_MEMORY);

   *backing = (struct rta_backing){.range.size = size};
   if (!sparse)
      return VK_SUCCESS;

   const uint64_t count = DIV_ROUND_UP(size, RTA_SPARSE_ALIGNMENT);
   backing->blocks = vk_zalloc(&dev->vk.alloc, count * sizeof(*backing->blocks), 8,
                               VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
   if (backing->blocks == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   VkResult result =
      rta_va_range_reserve(dev, count * RTA_SPARSE_ALIGNMENT, placement, &backing->range);
   if (result != VK_SUCCESS)
      vk_free(&dev->vk.alloc, backing->blocks);
   return result;
}

void
rta_backing_finish(struct rta_device *dev, struct rta_backing *backing)
{
   if (backing->blocks != NULL) {
      rta_queues_release(dev, backing);
      rta_va_range_release(dev, &backing->range);
      vk_free(&dev->vk.alloc, backing->blocks);
   }
}

void
rta_backing_bind(struct rta_backing *backing, VkDeviceMemory memory, uint64_t offset,
                 const void *chain)
{
   const VkBindMemoryStatus *status = vk_find_struct_const(chain, BIND_MEMORY_STATUS);

   if (status != NULL)
      *status->pResult = VK_SUCCESS;

   backing->memory = rta_device_memory_from_handle(memory);
   backing->range.address = backing->memory->bo.range.address + offset;
}

static bool
fits_in_pages(uint64_t offset, uint64_t size, uint64_t room)
{
   return offset % RTA_PAGE_SIZE == 0 && offset <= room && size <= room - offset;
}

const char *
rta_backing_check_sparse(const struct rta_backing *backing, const VkSparseMemoryBind *bind)
{
   VK_FROM_HANDLE(rta_device_memory, mem, bind->memory);

   if (backing->blocks == NULL)
      return "the resource was not created for sparse binding";
   if (!fits_in_pages(bind->resourceOffset, bind->size, backing->range.size))
      return "a range is not aligned, or reaches past the end of its resource";
   if (mem != NULL && !fits_in_pages(bind->memoryOffset, bind->size, mem->bo.range.size))
      return "a range is not aligned, or reaches past the end of its memory";
   return NULL;
}

VkResult
rta_backing_bind_sparse(struct rta_device *dev, const struct rta_backing *backing,
                        const VkSparseMemoryBind *bind)
{
   VK_FROM_HANDLE(rta_device_memory, mem, bind->memory);
   struct rta_kmd_bo *bo = mem != NULL ? mem->bo.kmd : NULL;
   const uint64_t offset = mem != NULL ? bind->memoryOffset : 0;

   VkResult result = rta_kmd_bind(dev->client, backing->range.address + bind->resourceOffset,
                                  align64(bind->size, RTA_PAGE_SIZE), bo, offset, 0);
   if (result != VK_SUCCESS)
      return result;

   for (uint64_t done = 0; done < bind->size; done += RTA_SPARSE_ALIGNMENT) {
      backing->blocks[(bind->resourceOffset + done) / RTA_SPARSE_ALIGNMENT] =
         (struct rta_sparse_block){bo, offset + done};
   }
   return VK_SUCCESS;
}

VkResult
rta_backing_map(const struct rta_backing *backing, uint64_t offset, void **map)
{
   struct rta_kmd_bo *bo = NULL;
   void *whole;

   if (backing->blocks != NULL) {
      const struct rta_sparse_block *block = &backing->blocks[offset / RTA_SPARSE_ALIGNMENT];

      bo = block->bo;
      offset = block->offset + offset % RTA_SPARSE_ALIGNMENT;
   } else if (backing->memory != NULL) {
      bo = backing->memory->bo.kmd;
      offset += backing->range.address - backing->memory->bo.range.address;
   }

   if (bo == NULL)
      return VK_ERROR_UNKNOWN;
   if (rta_kmd_bo_map(bo, &whole) != VK_SUCCESS)
      return VK_ERROR_OUT_OF_HOST_MEMORY;

   *map = (uint8_t *)whole + offset;
   return VK_SUCCESS;
}

/* One of src and dst is NULL, and stands for the resource. */
static VkResult
copy_by_block(const struct rta_backing *backing, uint64_t offset, const uint8_t *src, uint8_t *dst,
              uint64_t size)
{
   for (uint64_t done = 0; done < size;) {
      const uint64_t piece =
         MIN2(size - done, RTA_SPARSE_ALIGNMENT - (offset + done) % RTA_SPARSE_ALIGNMENT);
      void *map;

      VkResult result = rta_backing_map(backing, offset + done, &map);
      if (result != VK_SUCCESS)
         return result;

      memcpy(dst != NULL ? dst + done : map, src != NULL ? src + done : map, piece);
      done += piece;
   }

   return VK_SUCCESS;
}

VkResult
rta_backing_read(const struct rta_backing *backing, uint64_t offset, void *dst, uint64_t size)
{
   return copy_by_block(backing, offset, NULL, dst, size);
}

VkResult
rta_backing_write(const struct rta_backing *backing, uint64_t offset, const void *src,
                  uint64_t size)
{
   return copy_by_block(backing, offset, src, NULL, size);
}
