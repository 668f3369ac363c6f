/* SPDX-License-Identifier: MIT */

/* The checks that both back ends share, and the calls into them. */

#include "rtaccel/mmu.h"

#include "util/u_math.h"
#include "vk_device.h"
#include "vk_log.h"

#include "backend.h"
#include "host_range.h"

void
rta_kmd_close(struct rta_kmd_card *card)
{
   card->ops->close(card);
}

uint64_t
rta_kmd_heap_free(struct rta_kmd_card *card, enum rta_heap heap)
{
   return card->ops->heap_free(card, heap);
}

VkResult
rta_kmd_client_create(struct rta_kmd_card *card, struct vk_device *device,
                      struct rta_kmd_client **client)
{
   return card->ops->client_create(card, device, client);
}

void
rta_kmd_client_destroy(struct rta_kmd_client *client)
{
   client->card->ops->client_destroy(client);
}

bool
rta_kmd_client_lost(struct rta_kmd_client *client, struct rta_kmd_fault *fault)
{
   struct rta_kmd_fault ignored;

   return client->card->ops->client_lost(client, fault ? fault : &ignored);
}

VkResult
rta_kmd_clock(struct rta_kmd_client *client, uint64_t *ns)
{
   return client->card->ops->clock(client, ns);
}

VkResult
rta_kmd_bo_create(struct rta_kmd_client *client, uint64_t size, enum rta_heap heap, uint32_t flags,
                  struct rta_kmd_bo **bo)
{
   assert(heap < RTA_HEAP_COUNT);

   if (size > client->card->max_bo_size || size > client->card->heap_size[heap])
      return VK_ERROR_OUT_OF_DEVICE_MEMORY;
   return client->card->ops->bo_create(client, align64(MAX2(size, 1), RTA_PAGE_SIZE), heap, flags,
                                       bo);
}

void
rta_kmd_bo_destroy(struct rta_kmd_bo *bo)
{
   bo->client->card->ops->bo_destroy(bo);
}

VkResult
rta_kmd_bo_map(struct rta_kmd_bo *bo, void **map)
{
   if (!bo->host)
      return bo->client->card->ops->bo_map(bo, map);

   *map = bo->host;
   return VK_SUCCESS;
}

VkResult
rta_kmd_bo_export(struct rta_kmd_bo *bo, int *fd)
{
   if (!bo->client->card->can_share)
      return VK_ERROR_INVALID_EXTERNAL_HANDLE;
   return bo->client->card->ops->bo_export(bo, fd);
}

VkResult
rta_kmd_bo_import(struct rta_kmd_client *client, int fd, struct rta_kmd_bo **bo)
{
   if (!client->card->can_share)
      return VK_ERROR_INVALID_EXTERNAL_HANDLE;
   return client->card->ops->bo_import(client, fd, bo);
}

VkResult
rta_kmd_bo_import_host(struct rta_kmd_client *client, void *memory, uint64_t size,
                       struct rta_kmd_bo **bo)
{
   const struct rta_kmd_card *card = client->card;
   bool writable = false;

   if (!card->host_page_size)
      return VK_ERROR_INVALID_EXTERNAL_HANDLE;
   if (size > card->max_bo_size || size > card->heap_size[RTA_HEAP_SYSTEM])
      return VK_ERROR_OUT_OF_DEVICE_MEMORY;

   const char *problem = ((uintptr_t)memory | size) % card->host_page_size
                            ? "it is not whole pages"
                            : rta_host_range_rights(memory, size, &writable);
   if (problem)
      return vk_errorf(client->device, VK_ERROR_INVALID_EXTERNAL_HANDLE,
                       "cannot import host memory: %s", problem);

   const struct rta_kmd_bo description = {
      .client = client,
      .size = size,
      .heap = RTA_HEAP_SYSTEM,
      .host = memory,
      .read_only = !writable,
   };
   return card->ops->bo_import_host(&description, bo);
}

static bool
range_is_within(uint64_t start, uint64_t size, uint64_t low, uint64_t high)
{
   return (start | size) % RTA_PAGE_SIZE == 0 && start >= low && start <= high &&
          size <= high - start;
}

VkResult
rta_kmd_bind(struct rta_kmd_client *client, uint64_t address, uint64_t size, struct rta_kmd_bo *bo,
             uint64_t offset, uint32_t flags)
{
   const struct rta_kmd_card *card = client->card;

   /* A sparse bind brings the application's own numbers this far. */
   if (!range_is_within(address, size, card->va_start, card->va_end) ||
       (bo && !range_is_within(offset, size, 0, bo->size)))
      return vk_errorf(client->device, VK_ERROR_UNKNOWN,
                       "a binding is not whole pages of its memory and of the address space");

   if (bo && bo->read_only)
      flags |= RTA_BIND_READ_ONLY;
   return size ? card->ops->bind(client, address, size, bo, offset, flags) : VK_SUCCESS;
}

VkResult
rta_kmd_submit(struct rta_kmd_client *client, const struct rta_kmd_submit *submit)
{
   assert(submit->queue < RTA_KMD_MAX_QUEUES);

   return client->card->ops->submit(client, submit);
}
