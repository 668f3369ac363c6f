/* SPDX-License-Identifier: MIT */

#ifndef RTA_CHECKSUM_H
#define RTA_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

#include "paths.h"

/* XXH3_64bits(). */
typedef uint64_t rta_checksum_func(const void *data, size_t size);
RTA_DECLARE_PATHS(rta_checksum_func, rta_checksum);

/* The same of src, while copying it. The size is a multiple of 64. */
typedef uint64_t rta_checked_copy_func(void *dst, const void *src, size_t size);
RTA_DECLARE_PATHS(rta_checked_copy_func, rta_checked_copy);

#endif
