/* SPDX-License-Identifier: MIT */

/* What a back end provides. Each operation is the kmd.h function of the same name. */

#ifndef RTA_KMD_BACKEND_H
#define RTA_KMD_BACKEND_H

#include "kmd.h"

struct rta_kmd_ops {
   void (*close)(struct rta_kmd_card *card);
   uint64_t (*heap_free)(struct rta_kmd_card *card, enum rta_heap heap);

   VkResult (*client_create)(struct rta_kmd_card *card, struct vk_device *device,
                             struct rta_kmd_client **client);
   void (*client_destroy)(struct rta_kmd_client *client);
   bool (*client_lost)(struct rta_kmd_client *client, struct rta_kmd_fault *fault);
   VkResult (*clock)(struct rta_kmd_client *client, uint64_t *ns);

   /* size is already whole pages, and no more than max_bo_size. */
   VkResult (*bo_create)(struct rta_kmd_client *client, uint64_t size, enum rta_heap heap,
                         uint32_t flags, struct rta_kmd_bo **bo);
   void (*bo_destroy)(struct rta_kmd_bo *bo);
   VkResult (*bo_map)(struct rta_kmd_bo *bo, void **map);

   /* Only where can_share is set. */
   VkResult (*bo_export)(struct rta_kmd_bo *bo, int *fd);
   VkResult (*bo_import)(struct rta_kmd_client *client, int fd, struct rta_kmd_bo **bo);

   /* Fills in all of a new buffer from the description. The memory has those rights. */
   VkResult (*bo_import_host)(const struct rta_kmd_bo *description, struct rta_kmd_bo **bo);

   /* The range is not empty, and lies within the address space and the buffer. */
   VkResult (*bind)(struct rta_kmd_client *client, uint64_t address, uint64_t size,
                    struct rta_kmd_bo *bo, uint64_t offset, uint32_t flags);

   VkResult (*submit)(struct rta_kmd_client *client, const struct rta_kmd_submit *submit);
};

#endif
