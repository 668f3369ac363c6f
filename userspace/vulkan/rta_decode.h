/* SPDX-License-Identifier: MIT */

#ifndef RTA_DECODE_H
#define RTA_DECODE_H

#include <stdio.h>

/* Prints a line for each packet of a stream, and stops at one that is malformed. */
void rta_decode_packets(FILE *out, const void *stream, size_t size);

#endif
