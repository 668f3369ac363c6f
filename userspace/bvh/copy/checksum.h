/* SPDX-License-Identifier: MIT */

#ifndef RTA_CHECKSUM_H
#define RTA_CHECKSUM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "simd/paths.h"
#include "simd/vec4.h"

/* XXH3_64bits(). */
typedef uint64_t rta_checksum_func(const void *data, size_t size);
RTA_DECLARE_PATHS(rta_checksum_func, rta_checksum);

/*
 * The same of src, while copying it. To stream is to write past the caches, which spares reading
 * the destination into them. Other threads see a streamed copy after rta_end_streaming().
 */
typedef uint64_t rta_checked_copy_func(void *dst, const void *src, size_t size, bool stream);
RTA_DECLARE_PATHS(rta_checked_copy_func, rta_checked_copy);

RTA_INLINE void
rta_end_streaming(void)
{
#ifdef __SSE2__
   _mm_sfence();
#endif
}

#endif
