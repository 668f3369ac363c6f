/* SPDX-License-Identifier: MIT */

/* Page tables, permissions and the TLB. */

#include <stdlib.h>

#include "model/mmu.h"

#include "card_test.h"

static void
unmapped_access_names_its_address_and_spares_the_next_job(void **state)
{
   struct rig *rig = *state;
   uint32_t *word = rig_buffer(rig, ADDRESS_A, PAGE);

   fill(rig, ADDRESS_A + 8, PAGE, 1);
   assert_faults(rig, RTA_FAULT_WRITE, ADDRESS_A + PAGE);
   copy(rig, ADDRESS_B + 5, ADDRESS_A, 1);
   assert_faults(rig, RTA_FAULT_READ, ADDRESS_B + 5);

   /* The upper bits must not be ignored. */
   fill(rig, ADDRESS_A | 1ULL << RTA_VA_BITS, 4, 1);
   assert_faults(rig, RTA_FAULT_WRITE, ADDRESS_A | 1ULL << RTA_VA_BITS);

   fill(rig, ADDRESS_A, 4, 7);
   assert_runs(rig);
   assert_int_equal(*word, 7);
}

static void
read_only_page_between_writable_ones_is_not_written(void **state)
{
   struct rig *rig = *state;
   uint8_t *memory = rig_buffer(rig, ADDRESS_A, 3 * PAGE);

   *rig_entry(rig, ADDRESS_A + PAGE, 0) &= ~RTA_PTE_WRITE;
   memory[PAGE] = 42;

   copy(rig, ADDRESS_A + PAGE, ADDRESS_A + 2 * PAGE, 1);
   fill(rig, ADDRESS_A, 2 * PAGE, 0xffffffff);
   assert_faults(rig, RTA_FAULT_READ_ONLY, ADDRESS_A + PAGE);
   assert_int_equal(memory[PAGE], 42);
   assert_int_equal(memory[2 * PAGE], 42);
}

static void
large_pages_translate_in_both_heaps(void **state)
{
   struct rig *rig = *state;
   const uint64_t vram = rig_alloc(rig, 2 * LARGE, false);
   const uint64_t system = rig_alloc(rig, 2 * LARGE, true);

   rig_map(rig, ADDRESS_A, vram, 2 * LARGE, RTA_PTE_VALID | RTA_PTE_LARGE);
   rig_map(rig, ADDRESS_B, system + LARGE, LARGE, READ_WRITE | RTA_PTE_LARGE);
   rig_map(rig, ADDRESS_B + LARGE, system, LARGE, READ_WRITE | RTA_PTE_LARGE);
   fill_pattern(rig_host(rig, vram), 2 * LARGE);

   copy(rig, ADDRESS_A, ADDRESS_B, 2 * LARGE);
   assert_runs(rig);
   assert_memory_equal(rig_host(rig, system + LARGE), rig_host(rig, vram), LARGE);
   assert_memory_equal(rig_host(rig, system), rig_host(rig, vram + LARGE), LARGE);

   fill(rig, ADDRESS_A + LARGE, 4, 0);
   assert_faults(rig, RTA_FAULT_READ_ONLY, ADDRESS_A + LARGE);
}

static void
large_page_may_be_scattered_by_the_bus(void **state)
{
   struct rig *rig = *state;
   uint8_t *src = rig_buffer(rig, ADDRESS_A, LARGE);
   const uint64_t dst = rig_alloc(rig, LARGE, true);

   rig->scatter_from = (dst & ~RTA_PHYS_SYSTEM) + LARGE / 2;
   rig_map(rig, ADDRESS_B, dst, LARGE, READ_WRITE | RTA_PTE_LARGE);
   fill_pattern(src, LARGE);

   copy(rig, ADDRESS_A, ADDRESS_B, LARGE);
   assert_runs(rig);
   for (uint64_t offset = 0; offset < LARGE; offset += PAGE)
      assert_memory_equal(rig_host(rig, dst + offset), src + offset, PAGE);
}

static void
malformed_entries_translate_nothing(void **state)
{
   static const struct {
      unsigned level;
      uint64_t entry;
   } bad[] = {
      {0, RTA_PTE_WRITE},
      {0, READ_WRITE | RIG_MEMORY_SIZE},
      {0, READ_WRITE | RIG_MEMORY_SIZE | RTA_PHYS_SYSTEM},
      {0, READ_WRITE | RTA_PTE_LARGE},
      {1, READ_WRITE | RTA_PTE_LARGE | PAGE},
      {1, READ_WRITE | RIG_MEMORY_SIZE},
      {2, READ_WRITE | RTA_PTE_LARGE},
   };
   struct rig *rig = *state;

   for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++) {
      *rig_entry(rig, ADDRESS_A, bad[i].level) = bad[i].entry;
      fill(rig, ADDRESS_A, 4, 1);
      assert_faults(rig, RTA_FAULT_WRITE, ADDRESS_A);
   }
}

static void
job_starts_with_an_empty_tlb(void **state)
{
   struct rig *rig = *state;

   rig_buffer(rig, ADDRESS_A, 4 * LARGE);
   fill(rig, ADDRESS_A, 4 * LARGE, 1);
   assert_runs(rig);

   const uint32_t *moved = rig_buffer(rig, ADDRESS_A, 4 * LARGE);
   fill(rig, ADDRESS_A, 4 * LARGE, 2);
   assert_runs(rig);
   assert_int_equal(moved[0], 2);
   assert_memory_equal(moved, moved + 1, 4 * LARGE - 4);
}

static void
wait_for_word(const uint32_t *word, uint32_t value)
{
   while (__atomic_load_n(word, __ATOMIC_ACQUIRE) != value)
      sched_yield();
}

static void
flush_moves_a_running_job_to_the_new_page(void **state)
{
   struct rig *rig = *state;
   const uint32_t *old = rig_buffer(rig, ADDRESS_A, PAGE);
   const uint64_t phys = rig_alloc(rig, PAGE, true);
   uint32_t *new = rig_host(rig, phys);

   fill(rig, ADDRESS_A + 4, 4, 1);
   struct rta_packet_write *started = rig_packet(rig, RTA_OP_WRITE, sizeof(*started) + 4);
   started->dst = ADDRESS_A + 8;
   started->size = 4;
   started->data[0] = 1;
   RIG_PACKET(rig, RTA_OP_WAIT, rta_packet_wait, ADDRESS_A, 5);
   fill(rig, ADDRESS_A + 4, 4, 2);
   const uint32_t seqno = rig_submit(rig);
   wait_for_word(&old[2], 1);

   new[0] = 5;
   rig_map(rig, ADDRESS_A, phys, PAGE, READ_WRITE);
   flush(rig);

   assert_int_equal(rig_wait(rig, seqno).fault, RTA_FAULT_NONE);
   assert_int_equal(old[1], 1);
   assert_int_equal(new[1], 2);
}

static void
no_core_writes_through_a_flushed_translation(void **state)
{
   struct rig *rig = *state;
   const uint64_t size = 4 * LARGE;
   const uint64_t phys[] = {rig_alloc(rig, size, false), rig_alloc(rig, size, false)};

   rig_map(rig, ADDRESS_A, phys[0], size, READ_WRITE | RTA_PTE_LARGE);
   while (rig->stream_size < RIG_STREAM_SIZE)
      fill(rig, ADDRESS_A, size, 1);
   const uint32_t seqno = rig_submit(rig);
   rig_wait_register(rig, RTA_REG_STATUS, RTA_STATUS_BUSY, RTA_STATUS_BUSY);

   for (unsigned round = 1; round <= 20; round++) {
      uint8_t *old = rig_host(rig, phys[(round + 1) % 2]);

      rig_map(rig, ADDRESS_A, phys[round % 2], size, READ_WRITE | RTA_PTE_LARGE);
      flush(rig);
      memset(old, 0, size);
      assert_null(memchr(old, 1, size));
   }

   rta_card_write(rig->card, RTA_REG_ABORT, seqno);
   assert_int_equal(rig_wait(rig, seqno).fault, RTA_FAULT_ABORTED);
}

/* More runs of pages than the TLB has room for, each checked against the map that made it. */
static void
lookup_gives_the_longest_extent(void **state)
{
   enum {
      RUNS = 3 * RTA_TLB_EXTENTS
   };
   struct rig *rig = *state;
   const struct rta_card_config config = {.vram = rig->vram, .vram_size = RIG_MEMORY_SIZE};
   struct rta_extent runs[RUNS];
   struct rta_tlb *tlb = calloc(1, sizeof(*tlb));
   unsigned seed = 1;

   /* With no bus, the tables have to be in VRAM too. */
   rig->root = rig_alloc(rig, PAGE, false);
   for (uint64_t i = 0, address = ADDRESS_A - 5 * PAGE; i < RUNS; address += runs[i++].size) {
      const uint64_t phys = rand_r(&seed) % 1024 * PAGE + i % 2 * RIG_MEMORY_SIZE / 2;

      runs[i] = (struct rta_extent){address, (1 + rand_r(&seed) % 40) * PAGE, rig->vram + phys,
                                    rand_r(&seed) % 2};
      for (uint64_t page = address; page < address + runs[i].size; page += PAGE) {
         for (unsigned level = RTA_PT_LEVELS - 1; level > 0; level--) {
            uint64_t *entry = rig_entry(rig, page, level);
            *entry = *entry ? *entry : rig_alloc(rig, PAGE, false) | RTA_PTE_VALID;
         }
      }
      rig_map(rig, address, phys, runs[i].size, runs[i].writable ? READ_WRITE : RTA_PTE_VALID);
   }

   rta_tlb_reset(tlb, &config, rig->root);
   for (unsigned i = 0; i < 50000; i++) {
      const struct rta_extent *run = &runs[rand_r(&seed) % RUNS];
      const struct rta_extent *found =
         rta_tlb_lookup(tlb, run->address + rand_r(&seed) % run->size);

      assert_non_null(found);
      assert_int_equal(found->address, run->address);
      assert_int_equal(found->size, run->size);
      assert_ptr_equal(found->host, run->host);
      assert_int_equal(found->writable, run->writable);
   }
   assert_null(rta_tlb_lookup(tlb, runs[0].address - 1));
   free(tlb);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(unmapped_access_names_its_address_and_spares_the_next_job),
      CARD_TEST(read_only_page_between_writable_ones_is_not_written),
      CARD_TEST(large_pages_translate_in_both_heaps),
      CARD_TEST(large_page_may_be_scattered_by_the_bus),
      CARD_TEST(malformed_entries_translate_nothing),
      CARD_TEST(job_starts_with_an_empty_tlb),
      CARD_TEST(flush_moves_a_running_job_to_the_new_page),
      CARD_TEST(no_core_writes_through_a_flushed_translation),
      CARD_TEST(lookup_gives_the_longest_extent),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
