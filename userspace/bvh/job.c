/* SPDX-License-Identifier: MIT */

#include "job.h"

#define TICKETS_OVER UINT64_MAX

size_t
rta_bvh_job_size(void)
{
   return RTA_JOB_SIZE;
}

void
rta_job_init(struct rta_bvh_job *job, rta_plan_func *start, uint64_t width,
             struct rta_span structure)
{
   /* The first phase is one task that does nothing, so that its plan starts the work. */
   atomic_init(&job->tickets, 1ULL << 32);
   atomic_init(&job->unfinished, 1);
   atomic_init(&job->width, RTA_MIN(width, UINT16_MAX));
   atomic_init(&job->status, RTA_AS_OK);
   job->task_count = 1;
   job->run = NULL;
   job->plan = start;
   job->result_size = 0;
   job->small = width <= 1;
   job->structure = structure;
}

void
rta_job_phase(struct rta_bvh_job *job, uint64_t tasks, rta_task_func *run, rta_plan_func *plan)
{
   job->task_count = tasks ? tasks : 1;
   job->run = tasks ? run : NULL;
   job->plan = plan;
}

void
rta_job_narrow(struct rta_bvh_job *job)
{
   atomic_store_explicit(&job->width, 1, memory_order_relaxed);
}

void
rta_job_fail(struct rta_bvh_job *job, enum rta_as_status status)
{
   uint32_t none = RTA_AS_OK;

   atomic_compare_exchange_strong(&job->status, &none, status);
}

enum rta_as_status
rta_bvh_job_status(const struct rta_bvh_job *job)
{
   return atomic_load_explicit(&job->status, memory_order_relaxed);
}

uint64_t
rta_bvh_job_result_size(const struct rta_bvh_job *job)
{
   return job->result_size;
}

static void
run_task(struct rta_bvh_job *job, uint32_t task)
{
   if (job->run && rta_bvh_job_status(job) == RTA_AS_OK)
      job->run(job, task);
}

/* False if there is no next phase. */
static bool
plan_phase(struct rta_bvh_job *job)
{
   job->task_count = 0;
   if (job->plan && rta_bvh_job_status(job) == RTA_AS_OK)
      job->plan(job);
   return job->task_count;
}

static enum rta_bvh_step
end_phase(struct rta_bvh_job *job)
{
   while (plan_phase(job)) {
      if (!job->small) {
         atomic_store_explicit(&job->unfinished, job->task_count, memory_order_relaxed);
         atomic_store_explicit(&job->tickets, (uint64_t)job->task_count << 32,
                               memory_order_release);
         return RTA_BVH_STEP_RAN;
      }
      for (uint32_t task = 0; task < job->task_count; task++)
         run_task(job, task);
   }

   if (rta_bvh_job_status(job) != RTA_AS_OK) {
      const struct rta_bvh_header empty = rta_empty_header();

      job->result_size = RTA_MIN(job->structure.size, sizeof(empty));
      if (job->result_size)
         memcpy(job->structure.data, &empty, job->result_size);
   }
   atomic_store_explicit(&job->tickets, TICKETS_OVER, memory_order_release);
   return RTA_BVH_STEP_FINISHED;
}

static uint32_t
tickets_left(uint64_t tickets)
{
   return (uint32_t)(tickets >> 32) - (uint32_t)tickets;
}

enum rta_bvh_step
rta_bvh_job_step(struct rta_bvh_job *job)
{
   uint64_t tickets = atomic_load_explicit(&job->tickets, memory_order_acquire);

   /* A later phase may come to the same value, and the ticket is then just as good. */
   do {
      if (!tickets_left(tickets))
         return tickets == TICKETS_OVER ? RTA_BVH_STEP_OVER : RTA_BVH_STEP_WAIT;
   } while (!atomic_compare_exchange_weak_explicit(&job->tickets, &tickets, tickets + 1,
                                                   memory_order_acquire, memory_order_acquire));

   const bool alone = job->task_count == 1;
   run_task(job, (uint32_t)tickets);
   if (!alone && atomic_fetch_sub_explicit(&job->unfinished, 1, memory_order_acq_rel) > 1)
      return RTA_BVH_STEP_RAN;
   return end_phase(job);
}

void
rta_job_run_alone(struct rta_bvh_job *job)
{
   /* The first phase has no work of its own. */
   for (enum rta_bvh_step step = end_phase(job); step == RTA_BVH_STEP_RAN;)
      step = rta_bvh_job_step(job);
}

uint32_t
rta_bvh_job_concurrency(const struct rta_bvh_job *job)
{
   const uint64_t tickets = atomic_load_explicit(&job->tickets, memory_order_acquire);
   const uint32_t width = atomic_load_explicit(&job->width, memory_order_relaxed);

   if (tickets == TICKETS_OVER)
      return 0;
   return RTA_MAX(RTA_MAX(tickets_left(tickets), width), 1);
}

struct rta_carver
rta_carver(void *workspace)
{
   if (!workspace)
      return (struct rta_carver){.used = RTA_CACHE_LINE};
   return (struct rta_carver){workspace, -(uintptr_t)workspace % RTA_CACHE_LINE};
}

void *
rta_carve(struct rta_carver *carver, uint64_t count, size_t size)
{
   void *piece = carver->base ? carver->base + carver->used : NULL;

   carver->used += rta_align(count * size, RTA_CACHE_LINE);
   return piece;
}
