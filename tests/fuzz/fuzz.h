/* SPDX-License-Identifier: MIT */

/*
 * A fuzz target defines these two functions. With libFuzzer, mutator.c mixes its generated inputs
 * into the search; in the other builds, replay.c runs some of them as a test.
 */

#ifndef RTA_FUZZ_H
#define RTA_FUZZ_H

#include <stddef.h>
#include <stdint.h>

#define RTA_FUZZ_MAX_SIZE 16384

/* Crashes or aborts on a finding. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Makes an input that gets past the first checks, from a seed. Returns its size. */
size_t rta_fuzz_generate(unsigned seed, uint8_t data[RTA_FUZZ_MAX_SIZE]);

#endif
