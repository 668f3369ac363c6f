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
void
RTA_THIS_PATH(rta_stream_copy)(void *dst, void *kept, const void *src, size_t size,
                               const void *next)
{
   const size_t head = RTA_MIN(-(uintptr_t)dst % RTA_CACHE_LINE, size);
   const size_t end = size - (size - head) % RTA_CACHE_LINE;
   const uint8_t *from = src;
   uint8_t *to = dst;

   if (head)
      memmove(to, from, head);
   for (size_t line = head; line < end; line += RTA_CACHE_LINE) {
      __builtin_prefetch((const void *)((uintptr_t)next + line));
      UNROLLED
      for (size_t at = 0; at < RTA_CACHE_LINE; at += WIDTH) {
         stream_vector(to + line + at, from + line + at);
         if (kept)
            memcpy((uint8_t *)kept + line + at, from + line + at, WIDTH);
      }
   }
   if (kept) {
      memcpy(kept, from, head);
      memcpy((uint8_t *)kept + end, from + end, size - end);
   }
   if (end < size)
      memmove(to + end, from + end, size - end);
}
