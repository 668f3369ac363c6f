/* SPDX-License-Identifier: MIT */

/* A device's addresses, and the buffer objects that are bound at them. */

#ifndef RTA_ADDRESS_SPACE_H
#define RTA_ADDRESS_SPACE_H

#include "kmd/kmd.h"
#include "kmd/ranges.h"
#include "rta_private.h"
#include "util/simple_mtx.h"

struct rta_device;

/* Addresses that may be captured lie apart, so that nothing else takes one before its replay. */
enum rta_va_zone {
   RTA_VA_ORDINARY,
   RTA_VA_WINDOWS,    /* of buffers that may be captured and are not sparse */
   RTA_VA_REPLAYABLE, /* of memory and sparse buffers that may be captured */
   RTA_VA_ZONE_COUNT,
};

/* RTA_VA_ZONE_COUNT for an address outside them all. */
enum rta_va_zone rta_va_zone(uint64_t address);

struct rta_address_space {
   simple_mtx_t lock; /* guards the zones, and each rta_device_memory::windows */
   struct rta_ranges zones[RTA_VA_ZONE_COUNT];
};

void rta_address_space_init(struct rta_address_space *space, const struct rta_kmd_card *card);
void rta_address_space_finish(struct rta_address_space *space);

/* Where a range is to go. All zero means anywhere. */
struct rta_va_request {
   enum rta_va_zone zone;
   uint64_t address; /* a captured address to replay, or 0 */
};

struct rta_va_range {
   uint64_t address;
   uint64_t size;
};

/* Reserves addresses, at a multiple of RTA_SPARSE_ALIGNMENT. size is a multiple of the page. */
VkResult rta_va_range_reserve(struct rta_device *dev, uint64_t size,
                              struct rta_va_request placement, struct rta_va_range *range);

/* Unbinds whatever is in the range, and gives its addresses back. */
void rta_va_range_release(struct rta_device *dev, const struct rta_va_range *range);

/* A buffer object that is bound whole. */
struct rta_bo {
   struct rta_kmd_bo *kmd;
   struct rta_va_range range;
};

VkResult rta_bo_create(struct rta_device *dev, uint64_t size, enum rta_heap heap, uint32_t flags,
                       struct rta_va_request placement, struct rta_bo *bo);
VkResult rta_bo_import(struct rta_device *dev, int fd, struct rta_va_request placement,
                       struct rta_bo *bo);
VkResult rta_bo_import_host(struct rta_device *dev, void *memory, uint64_t size,
                            struct rta_va_request placement, struct rta_bo *bo);
void rta_bo_destroy(struct rta_device *dev, struct rta_bo *bo);

#endif
