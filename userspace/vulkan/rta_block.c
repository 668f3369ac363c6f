/* SPDX-License-Identifier: MIT */

#include "rta_block.h"

#include "rta_device.h"

#define SLAB_SIZE (1024ULL * 1024)

struct rta_slab {
   struct rb_node node;
   struct rta_bo bo;
   uint8_t *map;
   uint64_t used;
};

static struct rta_slab *
slab_of(const struct rb_node *node)
{
   return rb_node_data(struct rta_slab, node, node);
}

/* Zero if the slab holds the address. */
static int
compare_address(const struct rb_node *node, const void *key)
{
   const struct rta_va_range *range = &slab_of(node)->bo.range;
   const uint64_t address = *(const uint64_t *)key;

   return address < range->address ? -1 : address - range->address >= range->size;
}

static int
compare_slabs(const struct rb_node *a, const struct rb_node *b)
{
   return compare_address(a, &slab_of(b)->bo.range.address);
}

static VkResult
add_slab(struct rta_device *dev, uint64_t size)
{
   void *map;

   /* Not the application's allocator, since the device's workers store shaders in blocks. */
   struct rta_slab *slab = calloc(1, sizeof(*slab));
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
   rta_ranges_give(&dev->blocks.free, slab->bo.range.address, slab->bo.range.size);
   rb_tree_insert(&dev->blocks.slabs, &slab->node, compare_slabs);
   return VK_SUCCESS;

fail_bo:
   rta_bo_destroy(dev, &slab->bo);
fail_alloc:
   free(slab);
   return result;
}

static void
remove_slab(struct rta_device *dev, struct rta_slab *slab)
{
   rb_tree_remove(&dev->blocks.slabs, &slab->node);
   rta_bo_destroy(dev, &slab->bo);
   free(slab);
}

void
rta_block_pool_init(struct rta_block_pool *pool)
{
   *pool = (struct rta_block_pool){0};
   simple_mtx_init(&pool->lock, mtx_plain);
}

void
rta_block_pool_finish(struct rta_device *dev, struct rta_block_pool *pool)
{
   for (struct rb_node *node; (node = rb_tree_first(&pool->slabs)) != NULL;)
      remove_slab(dev, slab_of(node));
   rta_ranges_finish(&pool->free);
   simple_mtx_destroy(&pool->lock);
}

static VkResult
alloc_locked(struct rta_device *dev, uint64_t size, struct rta_block *block)
{
   struct rta_block_pool *pool = &dev->blocks;
   uint64_t address = rta_ranges_take(&pool->free, size, RTA_BLOCK_ALIGNMENT, RTA_RANGES_LOW);

   if (address == 0) {
      VkResult result = add_slab(dev, MAX2(size, SLAB_SIZE));
      if (result != VK_SUCCESS)
         return result;

      address = rta_ranges_take(&pool->free, size, RTA_BLOCK_ALIGNMENT, RTA_RANGES_LOW);
      if (address == 0)
         return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);
   }

   struct rta_slab *slab = slab_of(rb_tree_search_sloppy(&pool->slabs, &address, compare_address));
   slab->used += size;
   *block = (struct rta_block){slab, address, size, slab->map + (address - slab->bo.range.address)};
   return VK_SUCCESS;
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
   rta_ranges_give(&dev->blocks.free, block->address, block->size);
   slab->used -= block->size;
   if (slab->used == 0 &&
       rta_ranges_take_at(&dev->blocks.free, slab->bo.range.address, slab->bo.range.size))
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
   const struct rb_node *node = rb_tree_search(&pool->slabs, &address, compare_address);
   if (node != NULL) {
      const struct rta_slab *slab = slab_of(node);
      const uint64_t offset = address - slab->bo.range.address;

      if (size <= slab->bo.range.size - offset)
         map = slab->map + offset;
   }
   simple_mtx_unlock(&pool->lock);
   return map;
}
