/* SPDX-License-Identifier: MIT */

/*
 * An input of the packet fuzzer is the client's memory from device address 0 on, so that any small
 * number is an address. It starts with the size of the stream, in 16 bits.
 */

#ifndef RTA_FUZZ_PACKETS_H
#define RTA_FUZZ_PACKETS_H

#include "fuzz.h"

#define FUZZ_SIMD   2 /* a byte that picks the card's vector code */
#define FUZZ_STREAM 8

/* The address space: plain memory, the same again in scattered pages, and one read-only page. */
#define FUZZ_MEMORY_SIZE 0x20000
#define FUZZ_SCATTERED   FUZZ_MEMORY_SIZE
#define FUZZ_READ_ONLY   0x40000

#endif
