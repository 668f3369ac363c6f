/* SPDX-License-Identifier: MIT */

/* The allocator of address ranges, held to a plain array. */

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "kmd/ranges.h"

#define START 3
#define END   1000
#define SLOTS 150

static bool taken[END];

static bool
is_free(uint64_t address, uint64_t size)
{
   return address >= START && address + size <= END && !memchr(&taken[address], true, size);
}

static bool
any_is_free(uint64_t size, uint64_t alignment)
{
   for (uint64_t address = 0; address < END; address += alignment) {
      if (is_free(address, size))
         return true;
   }
   return false;
}

static uint64_t
take_at_random(struct rta_ranges *ranges, uint64_t size, unsigned *seed)
{
   const uint64_t alignment = 1U << rand_r(seed) % 5, wanted = rand_r(seed) % (END + 10);

   if (rand_r(seed) % 4 == 0) {
      assert_int_equal(rta_ranges_take_at(ranges, wanted, size), is_free(wanted, size));
      return is_free(wanted, size) ? wanted : 0;
   }

   const uint64_t address = rta_ranges_take(ranges, size, alignment, rand_r(seed) % 2);
   assert_true(address ? is_free(address, size) : !any_is_free(size, alignment));
   assert_int_equal(address % alignment, 0);
   return address;
}

static void
a_range_is_given_out_once_and_refused_only_if_none_is_free(void **state)
{
   struct rta_ranges ranges = {0};
   uint64_t addresses[SLOTS] = {0}, sizes[SLOTS], free_size = END - START;
   unsigned seed = 1;

   rta_ranges_give(&ranges, START, END - START);
   for (unsigned step = 0; step < 50000; step++) {
      const unsigned i = rand_r(&seed) % SLOTS;

      if (addresses[i]) {
         rta_ranges_give(&ranges, addresses[i], sizes[i]);
         memset(&taken[addresses[i]], false, sizes[i]);
         free_size += sizes[i];
         addresses[i] = 0;
      } else {
         sizes[i] = 1 + rand_r(&seed) % 24;
         addresses[i] = take_at_random(&ranges, sizes[i], &seed);
         if (addresses[i]) {
            memset(&taken[addresses[i]], true, sizes[i]);
            free_size -= sizes[i];
         }
      }
      assert_int_equal(ranges.free_size, free_size);
   }

   for (unsigned i = 0; i < SLOTS; i++) {
      if (addresses[i])
         rta_ranges_give(&ranges, addresses[i], sizes[i]);
   }
   assert_int_equal(rta_ranges_take(&ranges, END - START, 1, RTA_RANGES_LOW), START);
   rta_ranges_finish(&ranges);
}

/* A walk over the holes would make this take hours. */
static void
half_a_million_small_holes_do_not_slow_it_down(void **state)
{
   const uint64_t count = 500000, top = 2 * count + 2;
   struct rta_ranges ranges = {0};

   for (uint64_t i = 0; i < count; i++)
      rta_ranges_give(&ranges, 2 * i + 1, 1);
   rta_ranges_give(&ranges, top, 2 * count);
   for (uint64_t i = 0; i < count; i++)
      assert_int_equal(rta_ranges_take(&ranges, 1 + i % 2, 2, RTA_RANGES_LOW), top + 2 * i);
   rta_ranges_finish(&ranges);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_range_is_given_out_once_and_refused_only_if_none_is_free),
      cmocka_unit_test(half_a_million_small_holes_do_not_slow_it_down),
   };

   cmocka_set_message_output(CM_OUTPUT_TAP);
   return cmocka_run_group_tests(tests, NULL, NULL);
}
