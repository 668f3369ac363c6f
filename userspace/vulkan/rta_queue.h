/* SPDX-License-Identifier: MIT */

/*
 * Queues. A batch goes to the kernel at once if all that it waits for has gone there before it.
 * Otherwise it is held, with everything after it, and the queue's thread sends it on later.
 *
 * The submission code of Mesa's vk_queue is not used, for three reasons. It merges the batches of a
 * call, which moves waits ahead of earlier commands. Its thread calls the application's allocator.
 * And that thread stops at the first error, so the fences of the batches behind never signal.
 *
 * A queue's thread allocates nothing, frees nothing and logs nothing, since the application's
 * callbacks may only run on the application's threads.
 */

#ifndef RTA_QUEUE_H
#define RTA_QUEUE_H

#include <pthread.h>

#include "kmd/kmd.h"
#include "rta_private.h"
#include "vk_queue.h"
#include "vk_sync.h"

struct rta_backing;
struct rta_device;
struct vk_semaphore;

struct rta_sparse_bind {
   const struct rta_backing *backing;
   VkSparseMemoryBind range;
};

/* One VkSubmitInfo2 or VkBindSparseInfo. It and its arrays are one allocation. */
struct rta_batch {
   struct list_head link;
   uint32_t wait_count;
   uint32_t stream_count;
   uint32_t bind_count;
   uint32_t signal_count;
   struct vk_sync_wait *waits;
   struct rta_kmd_stream *streams;
   struct rta_sparse_bind *binds;
   struct vk_sync_signal *signals;

   /*
    * The binary semaphore of each wait and signal, or NULL. Which payload it has depends on the
    * batches before, so that is settled in rta_queue_submit(). A wait on a binary semaphore has a
    * sync of its own, which takes the payload over, so that the semaphore can be used again.
    */
   struct vk_semaphore **binary_waits;
   struct vk_semaphore **binary_signals;
};

void rta_batch_destroy(struct rta_device *dev, struct rta_batch *batch);

struct rta_queue {
   struct vk_queue vk;
   pthread_t thread;
   bool has_thread; /* it starts when a batch is first held */

   /* Guarded by rta_queues::lock. */
   struct list_head held;
   struct list_head retired; /* for an application's thread to free */
   bool sending;             /* the thread is passing the first held batch to the kernel */
};

VK_DEFINE_HANDLE_CASTS(rta_queue, vk.base, VkQueue, VK_OBJECT_TYPE_QUEUE)

/* All queues of a device. */
struct rta_queues {
   uint32_t count;
   struct rta_queue queue[RTA_KMD_MAX_QUEUES];

   pthread_mutex_t lock; /* guards stopping, and the queues' lists */
   pthread_cond_t changed;
   bool stopping;
};

VkResult rta_queues_init(struct rta_device *dev, const VkDeviceCreateInfo *info);
void rta_queues_finish(struct rta_device *dev);

/* Takes the batch over. It cannot be undone, so a failure loses the device. */
void rta_queue_submit(struct rta_queue *queue, struct rta_batch *batch);

/* Frees the batches that the queue is done with. */
void rta_queue_collect(struct rta_queue *queue);

/* After a failure of the device: returns once every held batch has been dropped. */
void rta_queues_drain(struct rta_device *dev);

/*
 * Call it before a sync, a backing or device memory is destroyed. If a held batch still uses the
 * object, which the specification forbids, the device is lost and the batch dropped.
 */
void rta_queues_release(struct rta_device *dev, const void *object);

#endif
