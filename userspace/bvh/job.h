/* SPDX-License-Identifier: MIT */

/*
 * A job is a chain of phases, each a number of tasks that may run at once. The thread that ends a
 * phase's last task plans the next. How work is cut into tasks depends on the input alone, and no
 * task's result on when it ran, so any number of threads gives the same bytes.
 */

#ifndef RTA_JOB_H
#define RTA_JOB_H

#include <stdatomic.h>

#include "structure.h"

/* Room for each kind of job, which embeds struct rta_bvh_job as its first member. */
#define RTA_JOB_SIZE 512

typedef void rta_task_func(struct rta_bvh_job *job, uint32_t task);

/* Calls rta_job_phase(), or ends the job by not doing so. */
typedef void rta_plan_func(struct rta_bvh_job *job);

struct rta_bvh_job {
   _Atomic uint64_t tickets; /* the phase's number of tasks << 32 | the next to hand out */
   _Atomic uint32_t unfinished;
   _Atomic uint32_t width; /* how many threads the phases after this one can use */
   _Atomic uint32_t status;

   /* Only a plan writes these. */
   uint32_t task_count;
   rta_task_func *run;
   rta_plan_func *plan;
   uint64_t result_size;

   bool small;                /* one call of rta_bvh_job_step() does it all */
   struct rta_span structure; /* to leave empty on failure */
};

/* A width of 1 promises that the whole job is as short as a task. */
void rta_job_init(struct rta_bvh_job *job, rta_plan_func *start, uint64_t width,
                  struct rta_span structure);

/* The plan that follows may be NULL, and is skipped once the job has failed. */
void rta_job_phase(struct rta_bvh_job *job, uint64_t tasks, rta_task_func *run,
                   rta_plan_func *plan);

/* Says that no phase after the one being planned has work for several threads. */
void rta_job_narrow(struct rta_bvh_job *job);

void rta_job_fail(struct rta_bvh_job *job, enum rta_as_status status);

/* Runs a whole job that no other thread knows of, with no atomic operation if it is small. */
void rta_job_run_alone(struct rta_bvh_job *job);

/* Hands out pieces of a workspace. With no base, it only adds up their sizes. */
struct rta_carver {
   uint8_t *base;
   uint64_t used;
};

struct rta_carver rta_carver(void *workspace);
void *rta_carve(struct rta_carver *carver, uint64_t count, size_t size);

#endif
