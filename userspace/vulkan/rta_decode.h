/* SPDX-License-Identifier: MIT */

#ifndef RTA_DECODE_H
#define RTA_DECODE_H

#include <stdint.h>
#include <stdio.h>

struct rta_decode_memory {
   /* Returns the bytes at a device address, or NULL. */
   const void *(*find)(void *context, uint64_t address, size_t size);
   void *context;
};

/*
 * Prints a line for each packet of a stream, and stops at one that is malformed. Given the memory,
 * it also prints each block of state where draws begin to name it.
 */
void rta_decode_with_blocks(FILE *out, const void *stream, size_t size,
                            const struct rta_decode_memory *memory);

static inline void
rta_decode_packets(FILE *out, const void *stream, size_t size)
{
   rta_decode_with_blocks(out, stream, size, NULL);
}

#endif
