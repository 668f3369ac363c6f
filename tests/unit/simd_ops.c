/* SPDX-License-Identifier: MIT */

/* The vector layer's operations give the same results as plain C on every path. */

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "simd/scalar.h"
#include "simd_check.h"
#include "simd_test.h"

static uint32_t
operand(unsigned short seed[3])
{
   static const float edges[] = {0, 0x1p-149F, 0.5F, 1.5F, 2.5F, 0x1p23F - 0.5F, INFINITY, NAN};
   const uint32_t bits = jrand48(seed);

   switch (nrand48(seed) % 3) {
   case 0:
      return rta_float_bits(edges[bits % (sizeof(edges) / sizeof(edges[0]))]) | bits >> 31 << 31;
   case 1:
      return rta_float_bits((float)(int16_t)bits / 64);
   default:
      return bits;
   }
}

static void
vector_operations_agree_with_plain_c(void **state)
{
   for_each_path(level)
   {
      unsigned short seed[3] = {1, 2, 3};

      for (unsigned round = 0; round < 2000; round++) {
         uint32_t operands[3][SIMD_CHECK_LANES];

         for (unsigned i = 0; i < 3 * SIMD_CHECK_LANES; i++)
            operands[i % 3][i / 3] = operand(seed);

         const char *wrong = RTA_PATH_FOR(level, simd_check)(operands);
         if (wrong)
            fail_msg("%s is wrong on the %s path in round %u", wrong, rta_simd_name(level), round);
      }
   }
}

int
main(void)
{
   const struct CMUnitTest tests[] = {cmocka_unit_test(vector_operations_agree_with_plain_c)};

   return cmocka_run_group_tests(tests, NULL, NULL);
}
