/* SPDX-License-Identifier: MIT */

#ifndef RTA_SYNC_H
#define RTA_SYNC_H

#include "rta_private.h"
#include "vk_sync.h"

struct rta_device;
struct rta_physical_device;

/*
 * How often a wait looks whether the device has failed. Nothing wakes a thread that waits for a
 * signal which was never submitted, or for one from a card that has been removed.
 */
#define RTA_LOSS_POLL_NS 50000000ULL

/* Gives the runtime the card's sync type, with waits that end when the device is lost. */
void rta_sync_type_init(struct rta_physical_device *pdev);

/* The card's own wait, which knows nothing of a lost device. */
VkResult rta_sync_wait_raw(struct rta_device *dev, uint32_t count, const struct vk_sync_wait *waits,
                           enum vk_sync_wait_flags flags, uint64_t deadline_ns);

#endif
