/* SPDX-License-Identifier: MIT */

#include "rta_block.h"

#include "rta_device.h"

#define SLAB_SIZE (1024ULL * 1024)

struct rta_slab {
   struct list_head link;
   struct rta_bo bo;
   uint8_t *map;
   struct util_vma_heap free; /* in device addresses */
};

static VkResult
add_slab(struct rta_device *dev, uint64_t size, struct rta_slab **out)
{
   void *map;

   struct rta_slab *slab =
      vk_alloc(&dev->vk.alloc, sizeof(*slab), 8, VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
   if (slab == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   VkResult result =
      rta_bo_create(dev, size, RTA_HEAP_SYSTEM, 0, (struct rta_va_request){0}, &slab->bo);
   if (result != VK_SUCCESS)
      goto fail_alloc;

   if (rta_kmd_bo_map(slab->bo.kmd, &map) != VK_SUCCESS) {
      result = vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);
      goto fail_bo;
   }

   slab->map = map;
   util_vma_heap_init(&slab->free, slab->bo.range.address, slab->bo.range.size);
   list_add(&slab->link, &dev->blocks.slabs);
   *out = slab;
   return VK_SUCCESS;

fail_bo:
   rta_bo_destroy(dev, &slab->bo);
fail_alloc:
   vk_free(&dev->vk.alloc, slab);
   return result;
}

static void
remove_slab(struct rta_device *dev, struct rta_slab *slab)
{
   list_del(&slab->link);
   util_vma_heap_finish(&slab->free);
   rta_bo_destroy(dev, &slab->bo);
   vk_free(&dev->vk.alloc, slab);
}

void
rta_block_pool_init(struct rta_block_pool *pool)
{
   simple_mtx_init(&pool->lock, mtx_plain);
   list_inithead(&pool->slabs);
}

void
rta_block_pool_finish(struct rta_device *dev, struct rta_block_pool *pool)
{
   list_for_each_entry_safe(struct rta_slab, slab, &pool->slabs, link)
      remove_slab(dev, slab);
   simple_mtx_destroy(&pool->lock);
}

static bool
take_from_slab(struct rta_slab *slab, uint64_t size, struct rta_block *block)
{
   if (slab->free.free_size < size)
      return false;

   const uint64_t address = util_vma_heap_alloc(&slab->free, size, RTA_BLOCK_ALIGNMENT);
   if (address == 0)
      return false;

   *block = (struct rta_block){slab, address, size, slab->map + (address - slab->bo.range.address)};
   return true;
}

static VkResult
alloc_locked(struct rta_device *dev, uint64_t size, struct rta_block *block)
{
   list_for_each_entry(struct rta_slab, slab, &dev->blocks.slabs, link) {
      if (take_from_slab(slab, size, block))
         return VK_SUCCESS;
   }

   struct rta_slab *slab = NULL;
   VkResult result = add_slab(dev, MAX2(size, SLAB_SIZE), &slab);
   if (slab == NULL)
      return result;

   return take_from_slab(slab, size, block) ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VkResult
rta_block_alloc(struct rta_device *dev, uint64_t size, struct rta_block *block)
{
   simple_mtx_lock(&dev->blocks.lock);
   VkResult result = alloc_locked(dev, align64(MAX2(size, 1), RTA_BLOCK_ALIGNMENT), block);
   simple_mtx_unlock(&dev->blocks.lock);
   return result;
}

VkResult
rta_block_zalloc(struct rta_device *dev, uint64_t size, struct rta_block *block)
{
   VkResult result = rta_block_alloc(dev, size, block);
   if (result == VK_SUCCESS)
      memset(block->map, 0, block->size);
   return result;
}

void
rta_block_free(struct rta_device *dev, struct rta_block *block)
{
   struct rta_slab *slab = block->slab;

   if (slab == NULL)
      return;

   simple_mtx_lock(&dev->blocks.lock);
   util_vma_heap_free(&slab->free, block->address, block->size);
   if (slab->free.free_size == slab->bo.range.size)
      remove_slab(dev, slab);
   simple_mtx_unlock(&dev->blocks.lock);

   *block = (struct rta_block){0};
}

const void *
rta_block_find(void *device, uint64_t address, size_t size)
{
   struct rta_block_pool *pool = &((struct rta_device *)device)->blocks;
   const void *map = NULL;

   simple_mtx_lock(&pool->lock);
   list_for_each_entry(struct rta_slab, slab, &pool->slabs, link) {
      const uint64_t offset = address - slab->bo.range.address;

      if (offset < slab->bo.range.size && size <= slab->bo.range.size - offset)
         map = slab->map + offset;
   }
   simple_mtx_unlock(&pool->lock);
   return map;
}
