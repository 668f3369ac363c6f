/* SPDX-License-Identifier: MIT */

/* The embedded back end's page tables and allocator, held to a plain array by the card's walker. */

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "kmd/embedded/embedded.h"
#include "model/mmu.h"

#define PAGE  RTA_PAGE_SIZE
#define LARGE RTA_LARGE_PAGE_SIZE
#define PAGES (6 * RTA_PT_ENTRIES)

/* The window straddles an entry of the root table. */
#define START ((1ULL << rta_pt_shift(3)) - PAGES / 2 * PAGE)

static struct rta_embedded embedded;
static struct rta_embedded_client user = {.embedded = &embedded};
static struct rta_pool *const vram = &embedded.pools[RTA_HEAP_VRAM];
static struct rta_pool *const tables = &embedded.pools[RTA_HEAP_SYSTEM];
static struct rta_card_config config;
static struct rta_tlb tlb;
static uint64_t expected[PAGES];

/* Stands in for the scheduler. Nothing else empties the TLB, so a missing flush shows. */
void
rta_sched_flush_tlb(struct rta_embedded_client *client)
{
   rta_tlb_reset(&tlb, &config, rta_pool_phys(tables, client->root));
}

static void *
bus_map(void *opaque, uint64_t address, uint64_t *size, bool write)
{
   return tables->base + address;
}

static int
setup(void **state)
{
   if (!rta_pool_init(vram, 16 * LARGE, 0) || !rta_pool_init(tables, LARGE, RTA_PHYS_SYSTEM) ||
       !rta_vm_init(&user))
      return -1;

   config =
      (struct rta_card_config){.vram = vram->base, .vram_size = vram->size, .bus.map = bus_map};
   memset(expected, 0, sizeof(expected));
   rta_sched_flush_tlb(&user);
   return 0;
}

static int
teardown(void **state)
{
   rta_vm_finish(&user);

   const bool leaked = rta_pool_free_size(tables) != tables->size;
   rta_pool_finish(tables);
   rta_pool_finish(vram);
   return leaked ? -1 : 0;
}

static bool
bind_pages(uint64_t first, uint64_t count, uint64_t entry)
{
   if (!rta_vm_bind(&user, START + first * PAGE, count * PAGE, entry))
      return false;
   for (uint64_t i = 0; i < count; i++)
      expected[first + i] = entry ? entry + i * PAGE : 0;
   return true;
}

static void
assert_translations(void)
{
   for (uint64_t i = 0; i < PAGES; i++) {
      const uint64_t address = START + i * PAGE;
      const struct rta_extent *extent = rta_tlb_lookup(&tlb, address);
      uint64_t entry = 0;

      if (extent)
         entry = rta_pool_phys(vram, extent->host + (address - extent->address)) | RTA_PTE_VALID |
                 (extent->writable ? RTA_PTE_WRITE : 0);
      assert_int_equal(entry, expected[i]);
   }
}

static void
random_binds_replace_exactly_their_ranges(void **state)
{
   unsigned seed = 1;

   for (unsigned round = 0; round < 400; round++) {
      const uint64_t unit = rand_r(&seed) % 2 ? RTA_PT_ENTRIES : 1;
      const uint64_t first = rand_r(&seed) % (PAGES / unit) * unit;
      const uint64_t count = (1 + rand_r(&seed) % ((PAGES - first) / unit)) * unit;
      const uint64_t phys = rand_r(&seed) % (PAGES / unit) * unit * PAGE;
      const uint64_t entry = phys | RTA_PTE_VALID | (rand_r(&seed) % 2 ? RTA_PTE_WRITE : 0);

      assert_true(bind_pages(first, count, rand_r(&seed) % 4 ? entry : 0));
      assert_translations();
   }
}

static void
aligned_ranges_get_large_pages(void **state)
{
   const uint64_t before = rta_pool_free_size(tables);

   /* Two tables on each of levels 2 and 1, and none on level 0. */
   assert_true(bind_pages(0, PAGES, RTA_PTE_VALID));
   assert_int_equal(before - rta_pool_free_size(tables), 4 * tables->granule);
}

static void
bind_that_finds_no_memory_changes_nothing(void **state)
{
   assert_true(bind_pages(0, PAGES, RTA_PTE_VALID));

   /* Room for one of the two tables that it takes to split both ends. */
   const uint64_t size = rta_pool_free_size(tables) - tables->granule;
   void *hog = rta_pool_alloc(tables, size);

   assert_non_null(hog);
   assert_false(bind_pages(1, PAGES - 2, 0));
   rta_sched_flush_tlb(&user);
   assert_translations();
   rta_pool_free(tables, hog, size);
}

static void
freed_memory_comes_back_as_zeroes(void **state)
{
   uint8_t *all = rta_pool_alloc(vram, vram->size);

   assert_null(rta_pool_alloc(vram, PAGE));
   all[3 * LARGE + 5] = 1;
   rta_pool_free(vram, all, vram->size);

   assert_ptr_equal(rta_pool_alloc(vram, vram->size), all);
   assert_int_equal(all[3 * LARGE + 5], 0);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup_teardown(random_binds_replace_exactly_their_ranges, setup, teardown),
      cmocka_unit_test_setup_teardown(aligned_ranges_get_large_pages, setup, teardown),
      cmocka_unit_test_setup_teardown(bind_that_finds_no_memory_changes_nothing, setup, teardown),
      cmocka_unit_test_setup_teardown(freed_memory_comes_back_as_zeroes, setup, teardown),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
