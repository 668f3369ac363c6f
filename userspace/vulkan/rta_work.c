/* SPDX-License-Identifier: MIT */

#include "rta_work.h"

#include <fenv.h>

#include "rta_debug.h"
#include "rta_device.h"
#include "util/u_cpu_detect.h"

#define MAX_WORKERS 63

/* Enough for any machine, and it keeps the sum over many items short. */
#define MAX_CONCURRENCY 1024

void
rta_workers_init(struct rta_workers *workers)
{
   *workers = (struct rta_workers){
      .lock = PTHREAD_MUTEX_INITIALIZER,
      .changed = PTHREAD_COND_INITIALIZER,
   };
}

void
rta_workers_finish(struct rta_workers *workers)
{
   if (util_queue_is_initialized(&workers->queue))
      util_queue_destroy(&workers->queue);
   pthread_cond_destroy(&workers->changed);
   pthread_mutex_destroy(&workers->lock);
}

/* Sequentially consistent: sleeping and waking each write one counter and then read the other. */
static uint32_t
load(const uint32_t *counter)
{
   return __atomic_load_n(counter, __ATOMIC_SEQ_CST);
}

static uint32_t
increment(uint32_t *counter)
{
   return __atomic_add_fetch(counter, 1, __ATOMIC_SEQ_CST);
}

/* How many threads the work can keep busy, those that are at it included. */
static uint32_t
concurrency(const struct rta_work *work)
{
   if (work->ops->run != NULL)
      return MIN2(work->item_count - load(&work->finished_items), MAX_CONCURRENCY);

   uint64_t sum = 0;
   for (uint32_t i = load(&work->first_open); i < work->item_count && sum < MAX_CONCURRENCY; i++)
      sum += work->ops->concurrency(work, i);

   return MIN2(sum, MAX_CONCURRENCY);
}

/* Runs tasks of an item for as long as it has some ready. Returns why it stopped. */
static enum rta_bvh_step
drain_item(struct rta_work *work, uint32_t item)
{
   struct rta_workers *workers = &work->dev->workers;
   enum rta_bvh_step step = RTA_BVH_STEP_FINISHED;

   do {
      if (work->ops->run != NULL)
         work->ops->run(work, item);
      else
         step = work->ops->step(work, item);

      if (step == RTA_BVH_STEP_WAIT || step == RTA_BVH_STEP_OVER)
         break;
      if (step == RTA_BVH_STEP_FINISHED)
         increment(&work->finished_items);

      increment(&work->progress);
      if (load(&work->sleepers) > 0) {
         pthread_mutex_lock(&workers->lock);
         pthread_cond_broadcast(&workers->changed);
         pthread_mutex_unlock(&workers->lock);
      }
   } while (step == RTA_BVH_STEP_RAN);

   return step;
}

/* Starts items while there are new ones, since threads do best apart, and then helps the rest. */
static void
run_ready_tasks(struct rta_work *work)
{
   while (load(&work->next_item) < work->item_count) {
      const uint32_t item = increment(&work->next_item) - 1;

      if (item < work->item_count)
         drain_item(work, item);
   }

   if (work->ops->run != NULL)
      return;

   for (uint32_t item = load(&work->first_open); item < work->item_count; item++) {
      if (drain_item(work, item) != RTA_BVH_STEP_WAIT)
         p_atomic_cmpxchg(&work->first_open, item, item + 1);
   }
}

static bool
all_finished(const struct rta_work *work)
{
   return load(&work->finished_items) == work->item_count;
}

/*
 * A thread with nothing to do sleeps while the work can still use it, since an application that is
 * told VK_THREAD_IDLE_KHR need not come back. Returns whether to go on. Holds the lock throughout.
 */
static bool
wait_for_tasks(struct rta_work *work, uint32_t progress_seen)
{
   struct rta_workers *workers = &work->dev->workers;

   if (all_finished(work))
      return false;
   if (work->joiners > 1 && (work->ops->run != NULL || work->joiners > concurrency(work)))
      return false;

   increment(&work->sleepers);
   while (load(&work->progress) == progress_seen)
      pthread_cond_wait(&workers->changed, &workers->lock);
   __atomic_sub_fetch(&work->sleepers, 1, __ATOMIC_SEQ_CST);
   return true;
}

/*
 * The last thread to leave completes the work. So once anyone can see that it is complete, no
 * thread is in it, and it can be destroyed or replaced.
 */
VkResult
rta_work_join(struct rta_work *work)
{
   struct rta_workers *workers = &work->dev->workers;
   uint32_t progress_seen;
   fenv_t caller_fenv;

   pthread_mutex_lock(&workers->lock);
   if (work->complete || (work->joiners > 0 && all_finished(work))) {
      const VkResult answer = work->complete ? VK_SUCCESS : VK_THREAD_DONE_KHR;

      pthread_mutex_unlock(&workers->lock);
      return answer;
   }
   work->joiners++;

   /* The bytes of a structure must not depend on how the application's thread rounds or flushes. */
   fegetenv(&caller_fenv);
   fesetenv(FE_DFL_ENV);

   do {
      pthread_mutex_unlock(&workers->lock);
      progress_seen = load(&work->progress);
      run_ready_tasks(work);
      pthread_mutex_lock(&workers->lock);
   } while (wait_for_tasks(work, progress_seen));

   const bool last = work->joiners == 1;
   if (last) {
      /* It may call the application's callbacks, which must not find the lock held. */
      pthread_mutex_unlock(&workers->lock);
      const VkResult result = work->caller_finishes ? VK_SUCCESS : work->ops->finish(work);
      pthread_mutex_lock(&workers->lock);

      work->result = result;
      work->complete = true;
   }
   work->joiners--;
   pthread_mutex_unlock(&workers->lock);

   fesetenv(&caller_fenv);
   return last ? VK_SUCCESS : VK_THREAD_DONE_KHR;
}

VkResult
rta_work_result(struct rta_work *work)
{
   struct rta_workers *workers = &work->dev->workers;

   pthread_mutex_lock(&workers->lock);
   const VkResult result = work->complete ? work->result : VK_NOT_READY;
   pthread_mutex_unlock(&workers->lock);
   return result;
}

uint32_t
rta_work_max_concurrency(struct rta_work *work)
{
   struct rta_workers *workers = &work->dev->workers;
   uint32_t more = 0;

   pthread_mutex_lock(&workers->lock);
   if (!work->complete) {
      /* Even work with no items needs one thread to complete it. */
      const uint32_t useful = MAX2(concurrency(work), 1);

      more = useful - MIN2(useful, work->joiners);
   }
   pthread_mutex_unlock(&workers->lock);
   return more;
}

static void
worker_join(void *work, void *global_data, int thread_index)
{
   rta_thread_mute();
   rta_work_join(work);
}

/* Returns how many workers to ask for help. If none can be started, the caller works alone. */
static uint32_t
useful_workers(struct rta_work *work)
{
   struct rta_workers *workers = &work->dev->workers;
   const uint32_t limit = MIN2(util_get_cpu_caps()->nr_cpus - 1, MAX_WORKERS);
   const uint32_t useful = MIN2(MAX2(concurrency(work), 1) - 1, limit);

   if (useful == 0)
      return 0;

   pthread_mutex_lock(&workers->lock);
   const bool started = util_queue_is_initialized(&workers->queue) ||
                        util_queue_init(&workers->queue, "rta_host", limit, limit,
                                        UTIL_QUEUE_INIT_RESIZE_IF_FULL, NULL);
   pthread_mutex_unlock(&workers->lock);
   return started ? useful : 0;
}

VkResult
rta_work_run(struct rta_work *work)
{
   struct util_queue *queue = &work->dev->workers.queue;
   struct util_queue_fence fences[MAX_WORKERS];
   const uint32_t count = useful_workers(work);

   work->caller_finishes = true;
   for (uint32_t i = 0; i < count; i++) {
      util_queue_fence_init(&fences[i]);
      util_queue_add_job(queue, work, &fences[i], worker_join, NULL, 0);
   }

   rta_work_join(work);

   /* Takes back the requests that no worker has come to, and waits for the others. */
   for (uint32_t i = 0; i < count; i++) {
      util_queue_drop_job(queue, &fences[i]);
      util_queue_fence_destroy(&fences[i]);
   }

   /* This takes the lock, which tells ThreadSanitizer what Mesa's fences cannot. */
   const VkResult result = rta_work_result(work);
   return result == VK_SUCCESS ? work->ops->finish(work) : result;
}
