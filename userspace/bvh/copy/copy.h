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

#endif
