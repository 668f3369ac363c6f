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

static VkResult
open_window(struct rta_device *dev, struct rta_backing *backing)
{
   /* A capture made with release 0.1.0 has the address in the buffer's memory, and no window. */
   if (backing->replayed != 0 && rta_va_zone(backing->replayed) != RTA_VA_WINDOWS)
      return VK_SUCCESS;

   /* The extra page is for a buffer that is bound in the middle of a page. */
   return rta_va_range_reserve(dev, align64(backing->range.size, RTA_PAGE_SIZE) + RTA_PAGE_SIZE,
                               (struct rta_va_request){RTA_VA_WINDOWS, backing->replayed},
                               &backing->window);
}

VkResult
rta_backing_init(struct rta_device *dev, struct rta_backing *backing, uint64_t size, bool sparse,
                 struct rta_va_request placement)
{
   if (size > dev->client->card->max_bo_size)
      return vk_error(dev, VK_ERROR_OUT_OF_DEVICE_MEMORY);

   *backing = (struct rta_backing){.range.size = size, .replayed = placement.address};
   if (!sparse)
      return placement.zone == RTA_VA_ORDINARY ? VK_SUCCESS : open_window(dev, backing);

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

static void
release_window(struct rta_device *dev, struct rta_backing *backing)
{
   simple_mtx_lock(&dev->address_space.lock);
   if (list_is_linked(&backing->window_link))
      list_del(&backing->window_link);
   simple_mtx_unlock(&dev->address_space.lock);

   rta_va_range_release(dev, &backing->window);
   backing->window = (struct rta_va_range){0};
}

void
rta_backing_close_windows(struct rta_device *dev, struct rta_device_memory *mem)
{
   simple_mtx_lock(&dev->address_space.lock);
   list_for_each_entry_safe(struct rta_backing, backing, &mem->windows, window_link) {
      rta_kmd_bind(dev->client, backing->window.address, backing->window.size, NULL, 0, 0);
      list_del(&backing->window_link);
   }
   simple_mtx_unlock(&dev->address_space.lock);
}

void
rta_backing_finish(struct rta_device *dev, struct rta_backing *backing)
{
   if (backing->window.address != 0)
      release_window(dev, backing);

   if (backing->blocks != NULL) {
      rta_queues_release(dev, backing);
      rta_va_range_release(dev, &backing->range);
      vk_free(&dev->vk.alloc, backing->blocks);
   }
}

static VkResult
bind_window(struct rta_device *dev, struct rta_backing *backing, struct rta_device_memory *mem,
            uint64_t offset)
{
   const uint64_t in_page = offset % RTA_PAGE_SIZE;

   if (rta_kmd_bind(dev->client, backing->window.address,
                    align64(in_page + backing->range.size, RTA_PAGE_SIZE), mem->bo.kmd,
                    offset - in_page, 0) != VK_SUCCESS)
      return vk_error(dev, VK_ERROR_OUT_OF_DEVICE_MEMORY);

   simple_mtx_lock(&dev->address_space.lock);
   if (list_is_linked(&backing->window_link))
      list_del(&backing->window_link);
   list_add(&backing->window_link, &mem->windows);
   simple_mtx_unlock(&dev->address_space.lock);

   backing->range.address = backing->window.address + in_page;
   return VK_SUCCESS;
}

VkResult
rta_backing_bind(struct rta_backing *backing, VkDeviceMemory memory, uint64_t offset,
                 const void *chain)
{
   VK_FROM_HANDLE(rta_device_memory, mem, memory);
   const VkBindMemoryStatus *status = vk_find_struct_const(chain, BIND_MEMORY_STATUS);
   struct rta_device *dev = rta_object_device(&mem->vk.base);
   VkResult result = VK_SUCCESS;

   /* Release 0.1.0 gave an unbound buffer the opaque address 0, and replayed only the memory's. */
   if (backing->window.address != 0 && backing->replayed == 0 && mem->replayed)
      release_window(dev, backing);

   if (backing->window.address != 0)
      result = bind_window(dev, backing, mem, offset);
   else
      backing->range.address = mem->bo.range.address + offset;

   if (result == VK_SUCCESS) {
      backing->memory = mem;
      backing->memory_offset = offset;
   }
   if (status != NULL)
      *status->pResult = result;
   return result;
}

bool
rta_backing_may_be_at(const struct rta_backing *backing, uint64_t address)
{
   if (backing->range.address != 0)
      return address == backing->range.address;
   return backing->replayed == 0 || address - backing->replayed < RTA_PAGE_SIZE;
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
      offset += backing->memory_offset;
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
