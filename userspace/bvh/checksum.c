/* SPDX-License-Identifier: MIT */

#include "checksum.h"

#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

uint64_t
RTA_THIS_PATH(rta_checksum)(const void *data, size_t size)
{
   return XXH3_64bits(data, size);
}

uint64_t
RTA_THIS_PATH(rta_checked_copy)(void *dst, const void *src, size_t size)
{
   /* Hashing runs at the speed of memory, and leaves the source in the cache for the copy. */
   const uint64_t checksum = XXH3_64bits(src, size);

   memmove(dst, src, size);
   return checksum;
}
