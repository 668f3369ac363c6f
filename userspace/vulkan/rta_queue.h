/* SPDX-License-Identifier: MIT */

#ifndef RTA_QUEUE_H
#define RTA_QUEUE_H

#include "rta_private.h"
#include "util/u_dynarray.h"
#include "vk_queue.h"

struct rta_device;

struct rta_queue {
   struct vk_queue vk;
   struct util_dynarray streams; /* of the submission in hand: struct rta_kmd_stream */
};

VkResult rta_queue_init(struct rta_device *dev, struct rta_queue *queue,
                        const VkDeviceQueueCreateInfo *info, uint32_t index);
void rta_queue_finish(struct rta_queue *queue);

#endif
