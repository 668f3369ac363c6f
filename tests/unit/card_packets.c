/* SPDX-License-Identifier: MIT */

/* The command processor and the packets that move bytes. */

#include "card_test.h"

static void
write_stores_exactly_its_bytes_across_pages(void **state)
{
   struct rig *rig = *state;
   uint8_t *second = rig_buffer(rig, ADDRESS_A + PAGE, PAGE);
   uint8_t *first = rig_buffer(rig, ADDRESS_A, PAGE);
   struct rta_packet_write *write = rig_packet(rig, RTA_OP_WRITE, sizeof(*write) + 8);

   write->dst = ADDRESS_A + PAGE - 2;
   write->size = 5;
   memcpy(write->data, "abcdefgh", 8);

   assert_runs(rig);
   assert_memory_equal(first + PAGE - 3, "\0ab", 3);
   assert_memory_equal(second, "cde\0", 4);
}

static void
long_write_arrives_whole(void **state)
{
   struct rig *rig = *state;
   const uint32_t size = (3U << 20) + 8;
   uint8_t *dst = rig_buffer(rig, ADDRESS_A, 2 * LARGE);
   struct rta_packet_write *write = rig_packet(rig, RTA_OP_WRITE, sizeof(*write) + size);

   write->dst = ADDRESS_A;
   write->size = size;
   fill_pattern(write->data, size);

   assert_runs(rig);
   assert_memory_equal(dst, write->data, size);
}

static void
shared_fill_and_copy_keep_to_their_ranges(void **state)
{
   struct rig *rig = *state;
   const uint64_t size = 5 * LARGE;
   uint32_t *a = rig_buffer(rig, ADDRESS_A, size);
   uint8_t *b = rig_buffer(rig, ADDRESS_B, size);

   fill_pattern(a, size);
   copy(rig, ADDRESS_A + 3, ADDRESS_B + 1, size - 5);
   assert_runs(rig);
   assert_memory_equal(b + 1, (uint8_t *)a + 3, size - 5);
   assert_int_equal(b[0], 0);
   assert_memory_equal(b + size - 4, "\0\0\0\0", 4);

   const uint32_t first = a[0], last = a[size / 4 - 1];
   fill(rig, ADDRESS_A + 4, size - 8, 0xdeadbeef);
   assert_runs(rig);
   assert_int_equal(a[0], first);
   assert_int_equal(a[size / 4 - 1], last);
   assert_int_equal(a[1], 0xdeadbeef);
   assert_memory_equal(a + 1, a + 2, size - 12);
}

static void
pattern_keeps_its_phase_from_chunk_to_chunk(void **state)
{
   struct rig *rig = *state;
   const uint64_t size = LARGE - 2;
   uint8_t *dst = rig_buffer(rig, ADDRESS_A, LARGE);

   for (uint32_t period = 1; period <= RTA_MAX_PATTERN_SIZE; period++) {
      RIG_PACKET(rig, RTA_OP_FILL_PATTERN, rta_packet_fill_pattern, ADDRESS_A + 1, size,
                 "0123456789abcdef", period);
      assert_runs(rig);
      assert_memory_equal(dst + 1, "0123456789abcdef", period);
      assert_int_equal(memcmp(dst + 1, dst + 1 + period, size - period), 0);
      assert_int_equal(dst[0] | dst[LARGE - 1], 0);
   }
}

static void
box_copy_leaves_the_gaps_between_rows(void **state)
{
   enum {
      ROW = 999,
      ROWS = 500,
      SLICES = 3
   };
   const struct rta_pitched from = {ADDRESS_A, 1000, 600000}, to = {ADDRESS_B, 1024, 520000};
   struct rig *rig = *state;
   uint8_t *src = rig_buffer(rig, ADDRESS_A, LARGE), *dst = rig_buffer(rig, ADDRESS_B, LARGE);
   uint8_t *expected = rig_host(rig, rig_alloc(rig, LARGE, true));

   fill_pattern(src, LARGE);
   for (uint64_t z = 0; z < SLICES; z++) {
      for (uint64_t y = 0; y < ROWS; y++)
         memcpy(expected + z * to.slice_pitch + y * to.row_pitch,
                src + z * from.slice_pitch + y * from.row_pitch, ROW);
   }

   RIG_PACKET(rig, RTA_OP_COPY_BOX, rta_packet_copy_box, from, to, 0, 0, 1);
   RIG_PACKET(rig, RTA_OP_COPY_BOX, rta_packet_copy_box, from, to, ROW, ROWS, SLICES);
   assert_runs(rig);
   assert_memory_equal(dst, expected, LARGE);

   RIG_PACKET(rig, RTA_OP_COPY_BOX, rta_packet_copy_box, from, to, 1ULL << 63, 2, 1);
   assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);
}

static void
each_packet_sees_the_writes_of_the_one_before(void **state)
{
   struct rig *rig = *state;
   const uint32_t count = 10000;
   uint32_t *words = rig_buffer(rig, ADDRESS_A, 16 * PAGE);

   fill(rig, ADDRESS_A, 4, 77);
   for (uint64_t i = 0; i < count; i++)
      copy(rig, ADDRESS_A + 4 * i, ADDRESS_A + 4 * i + 4, 4);

   assert_runs(rig);
   assert_int_equal(words[count], 77);
}

static void
copy_if_follows_its_condition(void **state)
{
   struct rig *rig = *state;
   uint64_t *words = rig_buffer(rig, ADDRESS_A, PAGE);

   words[0] = 0x1122334455667788;
   words[1] = 1ULL << 32;
   RIG_PACKET(rig, RTA_OP_COPY_IF, rta_packet_copy_if, ADDRESS_A, ADDRESS_A + 16, ADDRESS_A + 8, 8);
   RIG_PACKET(rig, RTA_OP_COPY_IF, rta_packet_copy_if, ADDRESS_A, ADDRESS_A + 24, ADDRESS_A + 12,
              8);
   RIG_PACKET(rig, RTA_OP_COPY_IF, rta_packet_copy_if, ADDRESS_A, ADDRESS_A + 32, ADDRESS_A + 12,
              4);

   assert_runs(rig);
   assert_int_equal(words[2], 0);
   assert_int_equal(words[3], words[0]);
   assert_int_equal(words[4], 0x55667788);
}

static uint64_t
read_clock(struct rig *rig)
{
   uint64_t high, low;

   do {
      high = rta_card_read(rig->card, RTA_REG_CLOCK_HI);
      low = rta_card_read(rig->card, RTA_REG_CLOCK_LO);
   } while (high != rta_card_read(rig->card, RTA_REG_CLOCK_HI));
   return high << 32 | low;
}

static void
timestamps_come_from_the_clock_register(void **state)
{
   struct rig *rig = *state;
   uint64_t *stamp = rig_buffer(rig, ADDRESS_A, PAGE);
   const uint64_t before = read_clock(rig);

   RIG_PACKET(rig, RTA_OP_TIMESTAMP, rta_packet_timestamp, ADDRESS_A);
   assert_runs(rig);
   assert_in_range(*stamp, before, read_clock(rig));
}

static void
malformed_packet_ends_the_job_where_it_lies(void **state)
{
   static const struct {
      struct rta_packet header;
      uint64_t body[5];
   } bad[] = {
      {{0, 8}},
      {{0x0f, 8}},
      {{0xffffffff, 8}},
      {{RTA_OP_NOP, 0}},
      {{RTA_OP_NOP, 12}},
      {{RTA_OP_NOP, 4096}},
      {{RTA_OP_COPY, 24}},
      {{RTA_OP_COPY, 40}},
      {{RTA_OP_WRITE, 32}, {ADDRESS_A, 9}},
      {{RTA_OP_WRITE, 32}, {ADDRESS_A, 1ULL << 32}},
      {{RTA_OP_FILL, 32}, {ADDRESS_A + 2, 4}},
      {{RTA_OP_FILL, 32}, {ADDRESS_A, 6}},
      {{RTA_OP_FILL, 32}, {ADDRESS_A, 4, 1ULL << 32}},
      {{RTA_OP_FILL_PATTERN, 48}, {ADDRESS_A, 4, 0, 0, 0}},
      {{RTA_OP_FILL_PATTERN, 48}, {ADDRESS_A, 4, 0, 0, RTA_MAX_PATTERN_SIZE + 1}},
      {{RTA_OP_WAIT, 24}, {ADDRESS_A + 1}},
      {{RTA_OP_COPY_IF, 40}, {ADDRESS_A, ADDRESS_A, ADDRESS_A, 16}},
   };
   struct rig *rig = *state;
   uint32_t *words = rig_buffer(rig, ADDRESS_A, PAGE);

   for (uint32_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++) {
      fill(rig, ADDRESS_A + 64, 4, i + 1);
      const uint64_t address = RIG_STREAM + rig->stream_size;
      memcpy(rig_packet(rig, RTA_OP_NOP, sizeof(bad[i])), &bad[i], sizeof(bad[i]));
      fill(rig, ADDRESS_A + 68, 4, 1);

      const struct rta_fence_record record = rig_run(rig);
      assert_int_equal(record.fault, RTA_FAULT_PACKET);
      assert_int_equal(record.fault_packet, address);
      assert_int_equal(words[16], i + 1);
      assert_int_equal(words[17], 0);
   }
}

static void
misaligned_or_unmapped_stream_faults(void **state)
{
   struct rig *rig = *state;
   struct rta_ring_entry entry = {rig->root, RIG_STREAM + 4, 8, .fence = rig->fence};

   assert_int_equal(rig_wait(rig, rig_submit_entry(rig, entry)).fault, RTA_FAULT_PACKET);
   entry.stream = ADDRESS_A;
   assert_int_equal(rig_wait(rig, rig_submit_entry(rig, entry)).fault, RTA_FAULT_READ);
}

static void
absurd_sizes_fault_at_the_end_of_the_mapping(void **state)
{
   struct rig *rig = *state;

   rig_buffer(rig, ADDRESS_A, PAGE);
   fill(rig, ADDRESS_A, UINT64_MAX - 3, 1);
   assert_int_equal(rig_run(rig).fault, RTA_FAULT_WRITE);
   copy(rig, ADDRESS_A, ADDRESS_A, UINT64_MAX);
   assert_int_equal(rig_run(rig).fault, RTA_FAULT_READ);
}

static void
packet_past_the_cap_on_working_memory_faults(void **state)
{
   struct rig *rig = *state;
   const struct rta_ring_entry entry = {rig->root, RIG_STREAM, 3U << 30, .fence = rig->fence};

   *(struct rta_packet *)rig->stream = (struct rta_packet){RTA_OP_WRITE, entry.stream_size};
   assert_int_equal(rig_wait(rig, rig_submit_entry(rig, entry)).fault, RTA_FAULT_RESOURCES);
   rig_packet(rig, RTA_OP_WRITE, sizeof(struct rta_packet_write));
   assert_runs(rig);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(write_stores_exactly_its_bytes_across_pages),
      CARD_TEST(long_write_arrives_whole),
      CARD_TEST(shared_fill_and_copy_keep_to_their_ranges),
      CARD_TEST(pattern_keeps_its_phase_from_chunk_to_chunk),
      CARD_TEST(box_copy_leaves_the_gaps_between_rows),
      CARD_TEST(each_packet_sees_the_writes_of_the_one_before),
      CARD_TEST(copy_if_follows_its_condition),
      CARD_TEST(timestamps_come_from_the_clock_register),
      CARD_TEST(malformed_packet_ends_the_job_where_it_lies),
      CARD_TEST(misaligned_or_unmapped_stream_faults),
      CARD_TEST(absurd_sizes_fault_at_the_end_of_the_mapping),
      CARD_TEST(packet_past_the_cap_on_working_memory_faults),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
