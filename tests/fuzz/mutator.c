/* SPDX-License-Identifier: MIT */

#include <string.h>

#include "fuzz.h"

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);

/* Inputs hold offsets into themselves, so most mutations keep the length. */
__attribute__((visibility("default"))) size_t
LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
   enum {
      WINDOW = 64
   };
   static uint8_t generated[RTA_FUZZ_MAX_SIZE];

   if (seed % 8 == 0 || size < WINDOW) {
      size = rta_fuzz_generate(seed, generated);
      size = size < max_size ? size : max_size;
      memcpy(data, generated, size);
      return size;
   }
   if (seed % 8 == 1)
      return LLVMFuzzerMutate(data, size, max_size);

   LLVMFuzzerMutate(data + seed / 8 % (size - WINDOW + 1), WINDOW, WINDOW);
   return size;
}
