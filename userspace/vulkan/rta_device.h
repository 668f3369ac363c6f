/* SPDX-License-Identifier: MIT */

#ifndef RTA_DEVICE_H
#define RTA_DEVICE_H

#include "rta_address_space.h"
#include "rta_block.h"
#include "rta_physical_device.h"
#include "rta_queue.h"
#include "rta_work.h"
#include "vk_device.h"
#include "vk_meta.h"

struct rta_device {
   struct vk_device vk;
   struct rta_kmd_client *client;
   struct rta_address_space address_space;
   struct rta_block_pool blocks;
   struct rta_workers workers;
   struct vk_meta_device meta;

   struct rta_block as_log; /* a struct rta_as_log, where the card tells of bad blobs */
   uint32_t as_log_seen;    /* entries passed on to the application; atomic */

   struct rta_queues queues;

   /* Atomic. */
   const char *failure; /* see rta_device_fail() */
   bool loss_reported;
   uint32_t forgiven; /* a bit for each enum rta_mistake that has been warned of */
};

VK_DEFINE_HANDLE_CASTS(rta_device, vk.base, VkDevice, VK_OBJECT_TYPE_DEVICE)

static inline struct rta_physical_device *
rta_device_physical(const struct rta_device *dev)
{
   return container_of(dev->vk.physical, struct rta_physical_device, vk);
}

static inline struct vk_instance *
rta_device_instance(const struct rta_device *dev)
{
   return dev->vk.physical->instance;
}

/* The device that an object was created from. */
static inline struct rta_device *
rta_object_device(const struct vk_object_base *object)
{
   return container_of(object->device, struct rta_device, vk);
}

/*
 * rta_device_status.c. A device is lost in two steps. Any thread may find that it has failed, and
 * from then on the queues drop their batches. The application learns of it from
 * rta_device_check_status(), which first waits until no batch is held, because whoever gets
 * VK_ERROR_DEVICE_LOST may destroy all that the batches use.
 */
void rta_device_fail(struct rta_device *dev, const char *cause);

static inline bool
rta_device_has_failed(const struct rta_device *dev)
{
   return __atomic_load_n(&dev->failure, __ATOMIC_ACQUIRE) != NULL;
}

/* The same, but it also asks the kernel. */
bool rta_device_poll_failure(struct rta_device *dev);

/* This is vk_device::check_status. Only the application's threads may call it. */
VkResult rta_device_check_status(struct vk_device *vk_dev);

/* rta_cmd_meta.c: sets up dev->meta. */
VkResult rta_meta_init(struct rta_device *dev);

#endif
