/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

/* What a client may ask for. DRM_RTACCEL_QUERY_CARD reports these. */

#ifndef RTA_LIMITS_H
#define RTA_LIMITS_H

#include <linux/bits.h>
#include <linux/sizes.h>

#include <rtaccel/mmu.h>

/* A null pointer faults, at any small offset too. */
#define RTA_VA_START ((u64)SZ_2M)
#define RTA_VA_END BIT_ULL(RTA_VA_BITS)

#define RTA_MAX_BO_SIZE SZ_16G
#define RTA_MAX_MAPPINGS SZ_64K
#define RTA_MAX_BIND_OPS 4096
#define RTA_QUEUE_COUNT 4
#define RTA_MAX_QUEUED_JOBS 1024
#define RTA_MAX_STREAMS 64
#define RTA_MAX_SYNCS 1024

/* Of an array's element, or a query's answer, from any future header. */
#define RTA_MAX_STRUCT_SIZE 4096

#endif
