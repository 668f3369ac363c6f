/* SPDX-License-Identifier: MIT */

#ifndef RTA_COPY_H
#define RTA_COPY_H

#include "bvh/job.h"

#define RTA_COPY_TASK_SIZE (UINT64_C(256) << 10)

RTA_INLINE uint64_t
rta_copy_tasks(uint64_t size)
{
   return rta_div_up(size, RTA_COPY_TASK_SIZE);
}

/* One task's share of a plain copy of size bytes. */
void rta_copy_task(void *dst, const void *src, uint64_t size, uint32_t task);

/*
 * Tells a prepared copy that it is one of many, too many for the caches. It then streams however
 * small it is, and prefetches the next one's source, which starts this many bytes after its own.
 * The caller ends the streaming, since that would take as long as a small copy does.
 */
void rta_copy_join_stream(struct rta_bvh_job *job, uintptr_t ahead);

#endif
