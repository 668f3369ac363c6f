/* SPDX-License-Identifier: MIT */

#include "rta_address_space.h"

#include "rta_device.h"

/*
 * The same on every card, so that a capture replays anywhere. Nothing lies below 4 GiB, so that a
 * null or truncated address faults.
 */
#define ORDINARY_START   (1ULL << 32)
#define REPLAYABLE_START (1ULL << 46)
#define REPLAYABLE_END   (1ULL << 47)

/* Left unbound after each range, so that an overrun faults. */
#define GUARD_SIZE RTA_PAGE_SIZE

void
rta_address_space_init(struct rta_address_space *space, const struct rta_kmd_card *card)
{
   assert(card->va_start <= ORDINARY_START && card->va_end >= REPLAYABLE_END);

   simple_mtx_init(&space->lock, mtx_plain);
   util_vma_heap_init(&space->ordinary, ORDINARY_START, REPLAYABLE_START - ORDINARY_START);
   util_vma_heap_init(&space->replayable, REPLAYABLE_START, REPLAYABLE_END - REPLAYABLE_START);
   space->ordinary.alloc_high = false;
}

void
rta_address_space_finish(struct rta_address_space *space)
{
   util_vma_heap_finish(&space->replayable);
   util_vma_heap_finish(&space->ordinary);
   simple_mtx_destroy(&space->lock);
}

static bool
is_replayable(uint64_t address, uint64_t size)
{
   return address >= REPLAYABLE_START && address < REPLAYABLE_END &&
          size <= REPLAYABLE_END - address && address % RTA_SPARSE_ALIGNMENT == 0;
}

VkResult
rta_va_range_reserve(struct rta_device *dev, uint64_t size, struct rta_va_request placement,
                     struct rta_va_range *range)
{
   struct rta_address_space *space = &dev->address_space;
   const uint64_t alignment =
      size >= RTA_LARGE_PAGE_SIZE ? RTA_LARGE_PAGE_SIZE : RTA_SPARSE_ALIGNMENT;
   const uint64_t span = size + GUARD_SIZE;
   uint64_t address = 0;

   simple_mtx_lock(&space->lock);
   if (placement.address == 0) {
      address = util_vma_heap_alloc(placement.replayable ? &space->replayable : &space->ordinary,
                                    span, alignment);
   } else if (is_replayable(placement.address, span) &&
              util_vma_heap_alloc_addr(&space->replayable, placement.address, span)) {
      address = placement.address;
   }
   simple_mtx_unlock(&space->lock);

   if (address == 0) {
      return vk_error(dev, placement.address != 0 ? VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS
                                                  : VK_ERROR_OUT_OF_DEVICE_MEMORY);
   }

   *range = (struct rta_va_range){address, size};
   return VK_SUCCESS;
}

void
rta_va_range_release(struct rta_device *dev, const struct rta_va_range *range)
{
   struct rta_address_space *space = &dev->address_space;

   /* Addresses that may still be bound are never handed out again. */
   if (rta_kmd_bind(dev->client, range->address, range->size, NULL, 0, 0) != VK_SUCCESS)
      return;

   simple_mtx_lock(&space->lock);
   util_vma_heap_free(range->address >= REPLAYABLE_START ? &space->replayable : &space->ordinary,
                      range->address, range->size + GUARD_SIZE);
   simple_mtx_unlock(&space->lock);
}

/* Destroys bo->kmd on failure. */
static VkResult
bind_whole(struct rta_device *dev, struct rta_va_request placement, struct rta_bo *bo)
{
   VkResult result = rta_va_range_reserve(dev, bo->kmd->size, placement, &bo->range);
   if (result != VK_SUCCESS)
      goto fail_bo;

   result = rta_kmd_bind(dev->client, bo->range.address, bo->range.size, bo->kmd, 0, 0);
   if (result != VK_SUCCESS)
      goto fail_range;

   p_atomic_add(&rta_device_physical(dev)->heap_used[bo->kmd->heap], bo->kmd->size);
   return VK_SUCCESS;

fail_range:
   rta_va_range_release(dev, &bo->range);
fail_bo:
   rta_kmd_bo_destroy(bo->kmd);
   return result;
}

VkResult
rta_bo_create(struct rta_device *dev, uint64_t size, enum rta_heap heap, uint32_t flags,
              struct rta_va_request placement, struct rta_bo *bo)
{
   if (size > dev->client->card->max_bo_size)
      return vk_error(dev, VK_ERROR_OUT_OF_DEVICE_MEMORY);

   VkResult result =
      rta_kmd_bo_create(dev->client, align64(MAX2(size, 1), RTA_PAGE_SIZE), heap, flags, &bo->kmd);
   if (result != VK_SUCCESS)
      return result;

   return bind_whole(dev, placement, bo);
}

VkResult
rta_bo_import(struct rta_device *dev, int fd, struct rta_va_request placement, struct rta_bo *bo)
{
   VkResult result = rta_kmd_bo_import(dev->client, fd, &bo->kmd);
   if (result != VK_SUCCESS)
      return result;

   return bind_whole(dev, placement, bo);
}

VkResult
rta_bo_import_host(struct rta_device *dev, void *memory, uint64_t size,
                   struct rta_va_request placement, struct rta_bo *bo)
{
   VkResult result = rta_kmd_bo_import_host(dev->client, memory, size, &bo->kmd);
   if (result != VK_SUCCESS)
      return result;

   return bind_whole(dev, placement, bo);
}

void
rta_bo_destroy(struct rta_device *dev, struct rta_bo *bo)
{
   p_atomic_add(&rta_device_physical(dev)->heap_used[bo->kmd->heap], -bo->kmd->size);
   rta_va_range_release(dev, &bo->range);
   rta_kmd_bo_destroy(bo->kmd);
}
