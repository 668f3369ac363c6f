/* SPDX-License-Identifier: MIT */

#ifndef RTA_CHECKSUM_H
#define RTA_CHECKSUM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "simd/paths.h"
#include "simd/streaming.h"

/* XXH3_64bits(). */
typedef uint64_t rta_checksum_func(const void *data, size_t size);
RTA_DECLARE_PATHS(rta_checksum_func, rta_checksum);

/*
 * Copies past the caches, which spares reading the destination into them. Other threads see the
 * copy after rta_end_streaming(). Meanwhile it prefetches as many bytes at next, which may be any
 * address. Unless kept is NULL, it gets an ordinary copy too, at next to no cost.
 */
typedef void rta_stream_copy_func(void *dst, void *kept, const void *src, size_t size,
                                  const void *next);
RTA_DECLARE_PATHS(rta_stream_copy_func, rta_stream_copy);

#endif
