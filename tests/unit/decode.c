/* SPDX-License-Identifier: MIT */

/* The packet printer. */

#include "rtaccel/as_packets.h"
#include "rtaccel/draw_packets.h"
#include "vulkan/rta_decode.h"

#include "card_test.h"

static void
assert_decodes(const void *stream, size_t size, const char *expected)
{
   char text[1024] = "";
   FILE *out = fmemopen(text, sizeof(text), "w");

   rta_decode_packets(out, stream, size);
   fclose(out);
   assert_string_equal(text, expected);
}

static void
fields_and_data_are_printed(void **state)
{
   static const uint64_t stream[] = {
      32ULL << 32 | RTA_OP_COPY, 0x1000, 0x2000, 300, 32ULL << 32 | RTA_OP_WRITE, 0x3000, 4, 0xabcd,
   };

   assert_decodes(stream, sizeof(stream),
                  "000000  COPY src=0x1000 dst=0x2000 size=300\n"
                  "000020  WRITE dst=0x3000 size=4\n"
                  "          +0000 0000abcd 00000000\n");
}

static void
nothing_is_read_past_a_short_packet_or_stream(void **state)
{
   static const struct rta_packet stream[] = {{RTA_OP_AS_BUILD, 8}, {RTA_OP_COPY, 32}};

   assert_decodes(stream, sizeof(stream),
                  "000000  unknown opcode=0x20\n"
                  "000008  malformed: opcode 0x4 of 32 bytes\n");
}

static const void *
find_state(void *context, uint64_t address, size_t size)
{
   return address == 0x2000 && size == sizeof(struct rta_draw_state) ? context : NULL;
}

static void
a_block_of_state_is_printed_once_for_the_draws_that_share_it(void **state)
{
   struct rta_draw_state block = {.viewport.width = 0.5f, .blend[2].write_mask = 7};
   const struct rta_packet_draw draw = {
      .header = {RTA_OP_DRAW, sizeof(draw)},
      .target = 0x1000,
      .state = 0x2000,
      .range.vertex_offset = -3,
   };
   uint8_t stream[2 * sizeof(draw)];
   char text[4096] = "";
   FILE *out = fmemopen(text, sizeof(text), "w");

   memcpy(stream, &draw, sizeof(draw));
   memcpy(stream + sizeof(draw), &draw, sizeof(draw));
   rta_decode_with_blocks(out, stream, sizeof(stream),
                          &(struct rta_decode_memory){find_state, &block});
   fclose(out);

   const char *second = strstr(text, "000070  DRAW target=0x1000 state=0x2000");
   assert_non_null(second);
   assert_non_null(strstr(second, " range.vertex_offset=-3 "));
   assert_non_null(strstr(text, " viewport.width=0.5 "));
   assert_non_null(strstr(text, " blend[2] write_mask=0x7 "));
   assert_null(strstr(text, " blend[0]"));
   assert_null(strstr(second, " viewport.width="));
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test(fields_and_data_are_printed),
      cmocka_unit_test(a_block_of_state_is_printed_once_for_the_draws_that_share_it),
      cmocka_unit_test(nothing_is_read_past_a_short_packet_or_stream),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
