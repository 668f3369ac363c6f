/* SPDX-License-Identifier: MIT */

#include "checksum.h"

#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "simd/vector.h"

uint64_t
RTA_THIS_PATH(rta_checksum)(const void *data, size_t size)
{
   return XXH3_64bits(data, size);
}

/* Only whole cache lines can be streamed. */
static void
stream_copy(uint8_t *dst, const uint8_t *src, size_t size)
{
   const size_t head = RTA_MIN(-(uintptr_t)dst % RTA_CACHE_LINE, size);
   const size_t end = size - (size - head) % RTA_CACHE_LINE;

   memmove(dst, src, head);
   UNROLLED
   for (size_t at = head; at < end; at += WIDTH)
      stream_vector(dst + at, src + at);
   memmove(dst + end, src + end, size - end);
}

uint64_t
RTA_THIS_PATH(rta_checked_copy)(void *dst, const void *src, size_t size, bool stream)
{
   /* The copy leaves the source in the cache, and its stores drain while that is hashed. */
   if (stream)
      stream_copy(dst, src, size);
   else
      memmove(dst, src, size);
   return XXH3_64bits(src, size);
}
