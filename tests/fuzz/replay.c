/* SPDX-License-Identifier: MIT */

/* Runs a fuzz target on seeded inputs, every other one of them damaged. A finding is a crash. */

#include <stdio.h>
#include <stdlib.h>

#include "fuzz.h"

#define SEEDS 1000

int
main(void)
{
   _Alignas(16) static uint8_t data[RTA_FUZZ_MAX_SIZE];

   puts("1..1");
   fflush(stdout);
   for (unsigned seed = 0; seed < SEEDS; seed++) {
      const size_t size = rta_fuzz_generate(seed, data);
      unsigned state = seed;

      for (unsigned i = 0; seed % 2 && i < 1 + seed % 32; i++)
         data[rand_r(&state) % size] = rand_r(&state);
      LLVMFuzzerTestOneInput(data, size);
   }
   printf("ok 1 - %u seeded inputs\n", SEEDS);
   return 0;
}
