/* SPDX-License-Identifier: MIT */

/* The pci back end: a thin layer over the ioctls of rtaccel.ko. */

#ifndef RTA_PCI_H
#define RTA_PCI_H

#include <xf86drm.h>

#include "drm/rtaccel_drm.h"

#include "util/list.h"
#include "util/simple_mtx.h"
#include "vk_sync.h"

#include "kmd/backend.h"

struct rta_pci_card {
   struct rta_kmd_card base;
   char *path;
   int fd; /* for questions about the card; each client opens a file of its own */
   struct drm_rtaccel_card_info info;
   struct vk_sync_type sync_type;
};

struct rta_pci_client {
   struct rta_kmd_client base;
   int fd;

   /* Guards shared and its buffers' reference counts, and makes a buffer's first map atomic. */
   simple_mtx_t lock;
   struct list_head shared; /* buffers that an import may turn out to name */
};

static inline struct rta_pci_card *
rta_pci_card(struct rta_kmd_card *card)
{
   return container_of(card, struct rta_pci_card, base);
}

static inline struct rta_pci_client *
rta_pci_client(struct rta_kmd_client *client)
{
   return container_of(client, struct rta_pci_client, base);
}

/* Logs errno and translates it; no_memory is what ENOMEM means for this call. */
VkResult rta_pci_error(struct rta_kmd_client *client, const char *what, VkResult no_memory);

/* bo.c */
VkResult rta_pci_bo_create(struct rta_kmd_client *base, uint64_t size, enum rta_heap heap,
                           uint32_t flags, struct rta_kmd_bo **out);
void rta_pci_bo_destroy(struct rta_kmd_bo *base);
VkResult rta_pci_bo_map(struct rta_kmd_bo *base, void **map);
VkResult rta_pci_bo_export(struct rta_kmd_bo *base, int *fd);
VkResult rta_pci_bo_import(struct rta_kmd_client *base, int fd, struct rta_kmd_bo **out);
VkResult rta_pci_bo_import_host(const struct rta_kmd_bo *description, struct rta_kmd_bo **out);
VkResult rta_pci_bind(struct rta_kmd_client *client, uint64_t address, uint64_t size,
                      struct rta_kmd_bo *bo, uint64_t offset, uint32_t flags);

/* submit.c */
VkResult rta_pci_submit(struct rta_kmd_client *client, const struct rta_kmd_submit *submit);

#endif
