/* SPDX-License-Identifier: MIT */

/*
 * A file in memory. Touching a mapping raises SIGBUS if the file has been cut short or its disk
 * fails. Here the whole mapping turns to zeroes instead, on whichever thread that happens, so its
 * bytes may change at any moment: read a value once, then check it, then use it.
 *
 * A process has one such mapping at a time.
 */

#ifndef RTA_VKAPP_MAPPING_H
#define RTA_VKAPP_MAPPING_H

#include <stdbool.h>

#include "file.h"

struct rta_mapping {
   struct rta_bytes bytes;
   size_t span; /* the size in whole pages */
   int fd;      /* -1 if this is ordinary memory */
};

/* Maps a file that is open and not empty, shared. False if its file system cannot. */
bool rta_mapping_of_file(struct rta_mapping *mapping, int fd, size_t size, bool writable);

/* Ordinary zeroed memory, for where there is no file to map. */
struct rta_mapping rta_mapping_of_memory(size_t size);

/* Lets the process write to a part of a read-only mapping, without changing the file. */
void rta_mapping_make_private(const struct rta_mapping *mapping, size_t offset, size_t size);

/* Leaves the file open. False if the mapping had turned to zeroes. */
bool rta_mapping_close(struct rta_mapping *mapping);

#endif
