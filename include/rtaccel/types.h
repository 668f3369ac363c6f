/* SPDX-License-Identifier: MIT */

/* Fixed-width types for the hardware contract, which the kernel and user space both include. */

#ifndef RTACCEL_TYPES_H
#define RTACCEL_TYPES_H

#ifdef __KERNEL__
#include <linux/build_bug.h>
#include <linux/types.h>
#else
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#endif

#define RTA_ASSERT_SIZE(type, size) static_assert(sizeof(type) == (size), "layout of " #type)

#endif
