/* SPDX-License-Identifier: MIT */

#include "rta_address_space.h"

#include "rta_device.h"

/*
 * The same on every card, so that a capture replays anywhere. Nothing lies below 4 GiB, so that a
 * null or truncated address faults.
 */
static const uint64_t zone_starts[RTA_VA_ZONE_COUNT + 1] = {
   [RTA_VA_ORDINARY] = 1ULL << 32,
   [RTA_VA_WINDOWS] = 1ULL << 45,
   [RTA_VA_REPLAYABLE] = 1ULL << 46,
   [RTA_VA_ZONE_COUNT] = 1ULL << 47,
};

/* Left unbound after each range, so that an overrun faults. */
#define GUARD_SIZE RTA_PAGE_SIZE

enum rta_va_zone
rta_va_zone(uint64_t address)
{
   enum rta_va_zone zone = 0;

   while (zone < RTA_VA_ZONE_COUNT &&
          (address < zone_starts[zone] || address >= zone_starts[zone + 1]))
      zone++;
   return zone;
}

void
rta_address_space_init(struct rta_address_space *space, const struct rta_kmd_card *card)
{
   assert(card->va_start <= zone_starts[0] && card->va_end >= zone_starts[RTA_VA_ZONE_COUNT]);

   *space = (struct rta_address_space){0};
   simple_mtx_init(&space->lock, mtx_plain);
   for (unsigned i = 0; i < RTA_VA_ZONE_COUNT; i++)
      rta_ranges_give(&space->zones[i], zone_starts[i], zone_starts[i + 1] - zone_starts[i]);
}

void
rta_address_space_finish(struct rta_address_space *space)
{
   for (unsigned i = 0; i < RTA_VA_ZONE_COUNT; i++)
      rta_ranges_finish(&space->zones[i]);
   simple_mtx_destroy(&space->lock);
}

/* A range with its guard, up to where the next one could start. */
static uint64_t
span_of(uint64_t size)
{
   return align64(size + GUARD_SIZE, RTA_SPARSE_ALIGNMENT);
}

VkResult
rta_va_range_reserve(struct rta_device *dev, uint64_t size, struct rta_va_request placement,
                     struct rta_va_range *range)
{
   struct rta_address_space *space = &dev->address_space;
   const uint64_t alignment =
      size >= RTA_LARGE_PAGE_SIZE ? RTA_LARGE_PAGE_SIZE : RTA_SPARSE_ALIGNMENT;
   const enum rta_va_zone zone = placement.address != 0 && placement.zone == RTA_VA_ORDINARY
                                    ? RTA_VA_REPLAYABLE
                                    : placement.zone;
   uint64_t address = 0;

   simple_mtx_lock(&space->lock);
   if (placement.address == 0) {
      address = rta_ranges_take(&space->zones[zone], span_of(size), alignment,
                                zone == RTA_VA_ORDINARY ? RTA_RANGES_LOW : RTA_RANGES_HIGH);
   } else if (placement.address % RTA_SPARSE_ALIGNMENT == 0 &&
              rta_ranges_take_at(&space->zones[zone], placement.address, span_of(size))) {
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
   rta_ranges_give(&space->zones[rta_va_zone(range->address)], range->address,
                   span_of(range->size));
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
