/* SPDX-License-Identifier: MIT */

#ifndef RTA_PHYSICAL_DEVICE_H
#define RTA_PHYSICAL_DEVICE_H

#include "kmd/kmd.h"
#include "rta_private.h"
#include "vk_physical_device.h"
#include "vk_sync.h"
#include "wsi_common.h"

/* There is one memory type for each heap, with the heap's index. */
#define RTA_ALL_MEMORY_TYPES BITFIELD_MASK(RTA_HEAP_COUNT)

/* The second family lacks only graphics. Some programs look for such a one, to run work beside. */
#define RTA_QUEUE_FAMILIES    2
#define RTA_QUEUES_PER_FAMILY (RTA_KMD_MAX_QUEUES / RTA_QUEUE_FAMILIES)

struct rta_physical_device {
   struct vk_physical_device vk;
   struct rta_kmd_card *card;
   struct vk_sync_type sync_type; /* see rta_sync_type_init() */
   const struct vk_sync_type *sync_types[2];
   struct wsi_device wsi;
   uint64_t heap_used[RTA_HEAP_COUNT]; /* by this physical device's devices; atomic */
};

VK_DEFINE_HANDLE_CASTS(rta_physical_device, vk.base, VkPhysicalDevice,
                       VK_OBJECT_TYPE_PHYSICAL_DEVICE)

VkResult rta_enumerate_physical_devices(struct vk_instance *instance);
void rta_physical_device_destroy(struct vk_physical_device *vk_pdev);

/* rta_features.c */
void rta_get_extensions(const struct rta_kmd_card *card,
                        struct vk_device_extension_table *extensions);
void rta_get_features(struct vk_features *features);

/* rta_properties.c */
VkResult rta_get_properties(const struct rta_kmd_card *card, struct vk_properties *properties);

/* What can be done with a buffer's or a linear image's memory through this handle type. */
VkExternalMemoryProperties rta_external_memory_properties(const struct rta_physical_device *pdev,
                                                          VkExternalMemoryHandleTypeFlagBits type);

#endif
