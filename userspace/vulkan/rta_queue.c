/* SPDX-License-Identifier: MIT */

#include "rta_queue.h"

#include <signal.h>

#include "rta_backing.h"
#include "rta_debug.h"
#include "rta_device.h"
#include "rta_sync.h"
#include "util/os_time.h"
#include "vk_semaphore.h"
#include "vk_sync_dummy.h"

/* How long another thread has to submit the signal for a binary wait that came too early. */
#define LATE_SIGNAL_NS ONE_SECOND_IN_NS

#define foreach_queue(name, queues)                                                                \
   for (struct rta_queue *name = (queues)->queue; (name) < (queues)->queue + (queues)->count;      \
        (name)++)

static struct rta_device *
queue_device(const struct rta_queue *queue)
{
   return rta_object_device(&queue->vk.base);
}

void
rta_batch_destroy(struct rta_device *dev, struct rta_batch *batch)
{
   for (uint32_t i = 0; i < batch->wait_count; i++) {
      if (batch->binary_waits[i] != NULL)
         vk_sync_destroy(&dev->vk, batch->waits[i].sync);
   }
   vk_free(&dev->vk.alloc, batch);
}

/* The kernel orders a job behind its waits. A binding is made by us, so its waits must be over. */
static VkResult
wait_until_ready(struct rta_device *dev, const struct rta_batch *batch, uint64_t deadline_ns)
{
   if (batch->wait_count == 0)
      return VK_SUCCESS;

   return rta_sync_wait_raw(dev, batch->wait_count, batch->waits,
                            batch->bind_count > 0 ? VK_SYNC_WAIT_COMPLETE : VK_SYNC_WAIT_PENDING,
                            deadline_ns);
}

static void
bind_memory(struct rta_device *dev, const struct rta_batch *batch)
{
   for (uint32_t i = 0; i < batch->bind_count && !rta_device_has_failed(dev); i++) {
      if (rta_backing_bind_sparse(dev, batch->binds[i].backing, &batch->binds[i].range) !=
          VK_SUCCESS)
         rta_device_fail(dev, "the kernel refused a sparse binding");
   }
}

/* On a device that has failed, nothing runs. Others may wait for the signals, so those are sent. */
static void
send_to_kernel(struct rta_queue *queue, const struct rta_batch *batch)
{
   struct rta_device *dev = queue_device(queue);
   const struct rta_kmd_submit signals = {
      .queue = queue - dev->queues.queue,
      .signal_count = batch->signal_count,
      .signals = batch->signals,
   };

   if (!rta_device_has_failed(dev)) {
      struct rta_kmd_submit job = signals;

      job.wait_count = batch->wait_count;
      job.waits = batch->waits;
      job.stream_count = batch->stream_count;
      job.streams = batch->streams;

      const VkResult result = rta_kmd_submit(dev->client, &job);
      if (result == VK_SUCCESS)
         return;

      rta_device_fail(dev, "the kernel refused a submission");
      if (result == VK_ERROR_DEVICE_LOST)
         return;
   }

   rta_kmd_submit(dev->client, &signals);
}

static void
wait_while_held(struct rta_device *dev, const struct rta_batch *batch)
{
   VkResult result = VK_TIMEOUT;

   while (result == VK_TIMEOUT && !rta_device_poll_failure(dev))
      result = wait_until_ready(dev, batch, os_time_get_nano() + RTA_LOSS_POLL_NS);

   if (result < VK_SUCCESS)
      rta_device_fail(dev, "the kernel refused a wait");
}

static void *
queue_thread(void *data)
{
   struct rta_queue *queue = data;
   struct rta_device *dev = queue_device(queue);
   struct rta_queues *queues = &dev->queues;

   pthread_setname_np(pthread_self(), "rtaccel:queue");
   rta_thread_mute();

   pthread_mutex_lock(&queues->lock);
   while (!queues->stopping) {
      if (list_is_empty(&queue->held)) {
         pthread_cond_wait(&queues->changed, &queues->lock);
         continue;
      }

      struct rta_batch *batch = list_first_entry(&queue->held, struct rta_batch, link);

      pthread_mutex_unlock(&queues->lock);
      wait_while_held(dev, batch);
      bind_memory(dev, batch);

      pthread_mutex_lock(&queues->lock);
      queue->sending = true;
      pthread_mutex_unlock(&queues->lock);

      send_to_kernel(queue, batch);

      pthread_mutex_lock(&queues->lock);
      queue->sending = false;
      list_del(&batch->link);
      list_addtail(&batch->link, &queue->retired);
      pthread_cond_broadcast(&queues->changed);
   }
   pthread_mutex_unlock(&queues->lock);
   return NULL;
}

static bool
start_thread(struct rta_queue *queue)
{
   sigset_t all, saved;

   if (queue->has_thread)
      return true;

   /* The application's signal handlers stay on its own threads. */
   sigfillset(&all);
   pthread_sigmask(SIG_SETMASK, &all, &saved);
   queue->has_thread = pthread_create(&queue->thread, NULL, queue_thread, queue) == 0;
   pthread_sigmask(SIG_SETMASK, &saved, NULL);

   if (!queue->has_thread)
      rta_device_fail(queue_device(queue), "a queue's thread could not be started");
   return queue->has_thread;
}

static struct vk_sync_signal *
find_signal(const struct rta_batch *batch, const void *sync)
{
   for (uint32_t i = 0; i < batch->signal_count; i++) {
      if (batch->signals[i].sync == sync)
         return &batch->signals[i];
   }
   return NULL;
}

static bool
batch_uses(const struct rta_batch *batch, const void *object)
{
   for (uint32_t i = 0; i < batch->wait_count; i++) {
      if (batch->waits[i].sync == object)
         return true;
   }
   for (uint32_t i = 0; i < batch->bind_count; i++) {
      if (batch->binds[i].backing == object ||
          rta_device_memory_from_handle(batch->binds[i].range.memory) == object)
         return true;
   }
   return find_signal(batch, object) != NULL;
}

static struct rta_batch *
last_user(struct rta_queue *queue, const void *object)
{
   list_for_each_entry_rev(struct rta_batch, batch, &queue->held, link) {
      if (batch_uses(batch, object))
         return batch;
   }
   return NULL;
}

/*
 * A held batch that uses an object, with the lock held. One that is being sent may be complete
 * already, so it is waited for and does not count.
 */
static struct rta_batch *
find_user(struct rta_queues *queues, const void *object)
{
   foreach_queue(queue, queues) {
      struct rta_batch *batch;

      while ((batch = last_user(queue, object)) != NULL) {
         if (!queue->sending || &batch->link != queue->held.next)
            return batch;
         pthread_cond_wait(&queues->changed, &queues->lock);
      }
   }
   return NULL;
}

/* If a held batch is to signal one sync, makes it signal another instead. */
static bool
redirect_signal(struct rta_queues *queues, const struct vk_sync *from, struct vk_sync *to)
{
   pthread_mutex_lock(&queues->lock);
   const struct rta_batch *batch = find_user(queues, from);
   if (batch != NULL)
      find_signal(batch, from)->sync = to;
   pthread_mutex_unlock(&queues->lock);
   return batch != NULL;
}

/*
 * Moves the signal of a binary sync to another, whether the kernel has that signal or it is still
 * held. Only a sync that another device shares can rightly have neither yet.
 */
static VkResult
take_signal(struct rta_device *dev, struct vk_sync *from, struct vk_sync *to)
{
   const struct vk_sync_wait wait = {.sync = from};
   VkResult result = rta_sync_wait_raw(dev, 1, &wait, VK_SYNC_WAIT_PENDING, 0);

   for (uint64_t waited = 0; result == VK_TIMEOUT; waited += RTA_LOSS_POLL_NS) {
      if (redirect_signal(&dev->queues, from, to))
         return VK_SUCCESS;

      result = rta_sync_wait_raw(dev, 1, &wait, VK_SYNC_WAIT_PENDING,
                                 os_time_get_nano() + RTA_LOSS_POLL_NS);
      if (result == VK_TIMEOUT && waited >= LATE_SIGNAL_NS && !(from->flags & VK_SYNC_IS_SHARED))
         rta_device_fail(dev, "a batch waits on a binary semaphore whose signal was not submitted");
      if (rta_device_poll_failure(dev))
         return VK_ERROR_DEVICE_LOST;
   }

   return result == VK_SUCCESS ? vk_sync_move(&dev->vk, to, from) : result;
}

static void
settle_binary_semaphores(struct rta_device *dev, struct rta_batch *batch)
{
   for (uint32_t i = 0; i < batch->wait_count; i++) {
      struct vk_semaphore *semaphore = batch->binary_waits[i];

      if (semaphore == NULL || rta_device_has_failed(dev))
         continue;

      /* A swapchain gives a dummy payload for an image that is ready. */
      struct vk_sync *payload = vk_semaphore_get_active_sync(semaphore);
      const VkResult result = vk_sync_type_is_dummy(payload->type)
                                 ? vk_sync_signal(&dev->vk, batch->waits[i].sync, 0)
                                 : take_signal(dev, payload, batch->waits[i].sync);

      if (result == VK_SUCCESS)
         vk_semaphore_reset_temporary(&dev->vk, semaphore);
      else
         rta_device_fail(dev, "the kernel refused to hand a semaphore's payload over");
   }

   for (uint32_t i = 0; i < batch->signal_count; i++) {
      struct vk_semaphore *semaphore = batch->binary_signals[i];

      if (semaphore == NULL)
         continue;
      if (vk_sync_type_is_dummy(vk_semaphore_get_active_sync(semaphore)->type))
         vk_semaphore_reset_temporary(&dev->vk, semaphore);
      batch->signals[i].sync = vk_semaphore_get_active_sync(semaphore);
   }
}

void
rta_queue_submit(struct rta_queue *queue, struct rta_batch *batch)
{
   struct rta_device *dev = queue_device(queue);
   struct rta_queues *queues = &dev->queues;

   settle_binary_semaphores(dev, batch);

   /* Only this thread adds to the list, so an empty one stays empty. */
   pthread_mutex_lock(&queues->lock);
   const bool first = list_is_empty(&queue->held);
   pthread_mutex_unlock(&queues->lock);

   const bool ready = first && wait_until_ready(dev, batch, 0) == VK_SUCCESS;
   const bool hold = !ready && start_thread(queue);
   if (!hold) {
      bind_memory(dev, batch);
      send_to_kernel(queue, batch);
   }

   pthread_mutex_lock(&queues->lock);
   list_addtail(&batch->link, hold ? &queue->held : &queue->retired);
   if (hold)
      pthread_cond_broadcast(&queues->changed);
   pthread_mutex_unlock(&queues->lock);
}

static void
destroy_batches(struct rta_device *dev, struct list_head *batches)
{
   list_for_each_entry_safe(struct rta_batch, batch, batches, link)
      rta_batch_destroy(dev, batch);
}

void
rta_queue_collect(struct rta_queue *queue)
{
   struct rta_device *dev = queue_device(queue);
   struct list_head retired;

   /* A batch that was dropped may own a sync that a held batch is yet to signal. */
   pthread_mutex_lock(&dev->queues.lock);
   list_inithead(&retired);
   if (!rta_device_has_failed(dev)) {
      list_splice(&queue->retired, &retired);
      list_inithead(&queue->retired);
   }
   pthread_mutex_unlock(&dev->queues.lock);

   destroy_batches(dev, &retired);
}

void
rta_queues_drain(struct rta_device *dev)
{
   struct rta_queues *queues = &dev->queues;

   assert(rta_device_has_failed(dev));

   pthread_mutex_lock(&queues->lock);
   foreach_queue(queue, queues) {
      while (!list_is_empty(&queue->held))
         pthread_cond_wait(&queues->changed, &queues->lock);
   }
   pthread_mutex_unlock(&queues->lock);
}

void
rta_queues_release(struct rta_device *dev, const void *object)
{
   pthread_mutex_lock(&dev->queues.lock);
   const bool in_use = find_user(&dev->queues, object) != NULL;
   pthread_mutex_unlock(&dev->queues.lock);

   if (in_use) {
      rta_device_fail(dev, "an object was destroyed while a batch that uses it was waiting");
      rta_device_check_status(&dev->vk);
   }
}

static VkResult
add_queues(struct rta_device *dev, const VkDeviceQueueCreateInfo *info)
{
   struct rta_queues *queues = &dev->queues;

   if (info->queueFamilyIndex >= RTA_QUEUE_FAMILIES || info->queueCount > RTA_QUEUES_PER_FAMILY ||
       info->queueCount > ARRAY_SIZE(queues->queue) - queues->count)
      return VK_ERROR_INITIALIZATION_FAILED;

   for (uint32_t i = 0; i < info->queueCount; i++) {
      struct rta_queue *queue = &queues->queue[queues->count];

      VkResult result = vk_queue_init(&queue->vk, &dev->vk, info, i);
      if (result != VK_SUCCESS)
         return result;

      list_inithead(&queue->held);
      list_inithead(&queue->retired);
      queues->count++;
   }

   return VK_SUCCESS;
}

VkResult
rta_queues_init(struct rta_device *dev, const VkDeviceCreateInfo *info)
{
   VkResult result = VK_SUCCESS;

   dev->queues.lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
   dev->queues.changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;

   for (uint32_t i = 0; i < info->queueCreateInfoCount && result == VK_SUCCESS; i++)
      result = add_queues(dev, &info->pQueueCreateInfos[i]);

   if (result != VK_SUCCESS)
      rta_queues_finish(dev);
   return result;
}

void
rta_queues_finish(struct rta_device *dev)
{
   struct rta_queues *queues = &dev->queues;

   /* Whatever is still held would wait for ever. */
   rta_device_fail(dev, "the device is being destroyed");
   rta_queues_drain(dev);

   pthread_mutex_lock(&queues->lock);
   queues->stopping = true;
   pthread_cond_broadcast(&queues->changed);
   pthread_mutex_unlock(&queues->lock);

   foreach_queue(queue, queues) {
      if (queue->has_thread)
         pthread_join(queue->thread, NULL);
      destroy_batches(dev, &queue->retired);
      vk_queue_finish(&queue->vk);
   }

   pthread_cond_destroy(&queues->changed);
   pthread_mutex_destroy(&queues->lock);
}
