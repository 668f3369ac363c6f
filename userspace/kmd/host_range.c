/* SPDX-License-Identifier: MIT */

/*
 * Vulkan does not say whether imported host memory is to be written, so the card gets the rights of
 * the mapping. Trying a write to find them would copy a private mapping and dirty a shared one.
 */

#include "host_range.h"

#include <stdio.h>
#include <stdlib.h>

const char *
rta_host_range_rights(const void *memory, uint64_t size, bool *writable)
{
   FILE *maps = fopen("/proc/self/maps", "re");
   uint64_t covered = (uintptr_t)memory;
   const uint64_t end = covered + size;
   size_t capacity = 0;
   char *line = NULL;

   if (!maps)
      return "/proc/self/maps cannot be read";

   /* The lines are in order of address, and start like "7f00a000-7f00c000 rw-p". */
   *writable = true;
   while (covered < end && getline(&line, &capacity, maps) > 0) {
      char *rest;
      const uint64_t first = strtoull(line, &rest, 16);
      const uint64_t last = strtoull(rest + 1, &rest, 16);
      const char *rights = rest + 1;

      if (last <= covered)
         continue;
      if (first > covered || rights[0] != 'r')
         break;
      *writable &= rights[1] == 'w';
      covered = last;
   }
   free(line);
   fclose(maps);
   return size && end >= size && covered >= end ? NULL : "a part of it is not mapped for reading";
}
