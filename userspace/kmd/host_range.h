/* SPDX-License-Identifier: MIT */

#ifndef RTA_KMD_HOST_RANGE_H
#define RTA_KMD_HOST_RANGE_H

#include <stdbool.h>
#include <stdint.h>

/*
 * Finds the rights that the process has to all of a range of its memory, without touching it.
 * Returns NULL, or a phrase that says why the range cannot be read.
 */
const char *rta_host_range_rights(const void *memory, uint64_t size, bool *writable);

#endif
