/* SPDX-License-Identifier: MIT */

/*
 * The work of a host command: tasks for any number of threads. With a deferred operation those are
 * the application's threads as they join; without one, the caller and the device's workers.
 */

#ifndef RTA_WORK_H
#define RTA_WORK_H

#include <pthread.h>

#include "bvh/bvh.h"
#include "rta_private.h"
#include "util/u_queue.h"

struct rta_device;
struct rta_work;

/*
 * Work is a number of items that do not depend on each other. Their tasks may run on the device's
 * workers, which are mute and must not use the application's allocator.
 */
struct rta_work_ops {
   /* As rta_bvh_job_step() and rta_bvh_job_concurrency(), for one item. */
   enum rta_bvh_step (*step)(struct rta_work *work, uint32_t item);
   uint32_t (*concurrency)(const struct rta_work *work, uint32_t item);

   /* In place of both, for items that are a single task each. Called once for each item. */
   void (*run)(struct rta_work *work, uint32_t item);

   /* Called once, after every item, on a thread of the application's. Gives the result. */
   VkResult (*finish)(struct rta_work *work);
};

/* The first member of a command's own struct. */
struct rta_work {
   const struct rta_work_ops *ops;
   struct rta_device *dev;
   uint32_t item_count;
   bool caller_finishes; /* and not the last thread to leave, which might be a worker */

   /* Atomic. */
   uint32_t next_item;  /* the first that no thread has been to */
   uint32_t first_open; /* every item before this one has finished */
   uint32_t finished_items;
   uint32_t progress; /* counts the tasks that have ended */
   uint32_t sleepers;

   /* Guarded by rta_workers::lock. */
   uint32_t joiners;
   bool complete;
   VkResult result;
};

/* A device's means of running work. */
struct rta_workers {
   pthread_mutex_t lock;
   pthread_cond_t changed;  /* some work has made progress */
   struct util_queue queue; /* started on first need, under the lock */
};

void rta_workers_init(struct rta_workers *workers);
void rta_workers_finish(struct rta_workers *workers);

/*
 * Allocates a command's struct, zeroed, from the operation's allocator
 * or, without one, the device's. Pass it on to rta_work_start() or rta_work_discard().
 */
void *rta_work_create(struct rta_device *dev, VkDeferredOperationKHR operation, size_t size,
                      const struct rta_work_ops *ops, uint32_t item_count);
void rta_work_discard(struct rta_work *work, VkDeferredOperationKHR operation);

/* Defers the work and returns VK_OPERATION_DEFERRED_KHR, or else does it and returns its result. */
VkResult rta_work_start(struct rta_work *work, VkDeferredOperationKHR operation);

/* For rta_deferred_operation.c. They answer as the Vulkan commands of the same names. */
VkResult rta_work_join(struct rta_work *work);
VkResult rta_work_result(struct rta_work *work);
uint32_t rta_work_max_concurrency(struct rta_work *work);

/* Does the work on this thread and, if it is large enough, the device's workers. */
VkResult rta_work_run(struct rta_work *work);

#endif
