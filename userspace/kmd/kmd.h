/* SPDX-License-Identifier: MIT */

/*
 * What the Vulkan driver needs from a kernel-mode driver: memory, an address space, queues and
 * synchronization. The pci back end asks rtaccel.ko; the embedded one drives a card of its own in
 * this process, through the same registers, ring and page tables.
 *
 * Every function is thread-safe, except that the caller serializes submissions to one queue.
 */

#ifndef RTA_KMD_H
#define RTA_KMD_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include <vulkan/vulkan_core.h>

#include "rtaccel/regs.h"

struct _drmDevice;
struct vk_device;
struct vk_sync_signal;
struct vk_sync_type;
struct vk_sync_wait;

struct rta_kmd_ops;

enum rta_heap {
   RTA_HEAP_VRAM,
   RTA_HEAP_SYSTEM,
   RTA_HEAP_COUNT,
};

/* A card: one for each VkPhysicalDevice. */
struct rta_kmd_card {
   const struct rta_kmd_ops *ops;
   bool embedded;
   bool can_share;          /* dma-bufs, and sync types with file descriptors */
   uint32_t host_page_size; /* 0 if host memory cannot be imported */
   uint64_t heap_size[RTA_HEAP_COUNT];
   uint64_t max_bo_size;
   uint64_t va_start, va_end;            /* what a client may bind; va_start is above 0 */
   const struct vk_sync_type *sync_type; /* binary and timeline; a sync may have a copy of it */

   /* Not for the embedded card. */
   uint32_t max_bindings; /* separate ones, in one address space */
   dev_t render_node;
   struct {
      uint16_t domain;
      uint8_t bus, device, function;
   } pci;
};

/* VK_ERROR_INCOMPATIBLE_DRIVER for a device that is not ours. */
VkResult rta_kmd_open_pci(struct _drmDevice *drm_device, struct rta_kmd_card **out);

/* Cheap: the process's one card powers up with its first client and down with its last. */
VkResult rta_kmd_open_embedded(struct rta_kmd_card **out);

void rta_kmd_close(struct rta_kmd_card *card);

/* Bytes of a heap that are not allocated, by anyone. */
uint64_t rta_kmd_heap_free(struct rta_kmd_card *card, enum rta_heap heap);

/* An address space with its buffers and queues: one for each VkDevice. */
struct rta_kmd_client {
   struct rta_kmd_card *card;
   struct vk_device *device;
};

/* Also prepares device for the card's sync type. VK_ERROR_DEVICE_LOST if the card is dead. */
VkResult rta_kmd_client_create(struct rta_kmd_card *card, struct vk_device *device,
                               struct rta_kmd_client **client);
void rta_kmd_client_destroy(struct rta_kmd_client *client);

struct rta_kmd_fault {
   enum rta_fault cause; /* a time-out is RTA_FAULT_ABORTED; a lost card is RTA_FAULT_NONE */
   uint64_t address;
   uint64_t packet;
};

/*
 * Whether a job has faulted or the card is gone. That is final: the client's other jobs are
 * dropped, and their syncs still signal. True before the faulting job's syncs signal.
 */
bool rta_kmd_client_lost(struct rta_kmd_client *client, struct rta_kmd_fault *fault);

/* The card's clock, in nanoseconds. */
VkResult rta_kmd_clock(struct rta_kmd_client *client, uint64_t *ns);

/* A buffer object. New ones read as zero. */
struct rta_kmd_bo {
   struct rta_kmd_client *client;
   uint64_t size; /* a multiple of RTA_PAGE_SIZE */
   enum rta_heap heap;
   void *host;     /* the application's own memory, if the buffer is made of that */
   bool read_only; /* so is every binding of it */
};

#define RTA_BO_SHAREABLE (1U << 0)

VkResult rta_kmd_bo_create(struct rta_kmd_client *client, uint64_t size, enum rta_heap heap,
                           uint32_t flags, struct rta_kmd_bo **bo);

/* Unbind it first. */
void rta_kmd_bo_destroy(struct rta_kmd_bo *bo);

/* The whole buffer, coherent, at the same place on every call and until it is destroyed. */
VkResult rta_kmd_bo_map(struct rta_kmd_bo *bo, void **map);

/* Where can_share is set. An import leaves fd open; each one needs its own destroy. */
VkResult rta_kmd_bo_export(struct rta_kmd_bo *bo, int *fd);
VkResult rta_kmd_bo_import(struct rta_kmd_client *client, int fd, struct rta_kmd_bo **bo);

/*
 * Where host_page_size is set: a buffer of whole pages of the process's own memory, which must stay
 * mapped while the card may use it. It is read-only unless the process may write to all of it.
 */
VkResult rta_kmd_bo_import_host(struct rta_kmd_client *client, void *memory, uint64_t size,
                                struct rta_kmd_bo **bo);

#define RTA_BIND_READ_ONLY (1U << 0)

/*
 * Maps a part of bo, or unmaps if bo is NULL, in place of whatever was there. In effect on return,
 * for running jobs too. address, size and offset are multiples of RTA_PAGE_SIZE.
 */
VkResult rta_kmd_bind(struct rta_kmd_client *client, uint64_t address, uint64_t size,
                      struct rta_kmd_bo *bo, uint64_t offset, uint32_t flags);

#define RTA_KMD_MAX_QUEUES 4

struct rta_kmd_stream {
   uint64_t address;
   uint32_t size;
};

struct rta_kmd_submit {
   uint32_t queue; /* below RTA_KMD_MAX_QUEUES; a queue's submissions complete in order */
   uint32_t wait_count;
   uint32_t stream_count; /* may be 0 */
   uint32_t signal_count;
   const struct vk_sync_wait *waits; /* each has been submitted, which the caller sees to */
   const struct rta_kmd_stream *streams;
   const struct vk_sync_signal *signals;
};

/*
 * Does not wait for the work. A queue that waits on a sync holds up no other queue. After a
 * failure, a part of the work may run all the same; after VK_ERROR_DEVICE_LOST, the syncs signal.
 */
VkResult rta_kmd_submit(struct rta_kmd_client *client, const struct rta_kmd_submit *submit);

#endif
