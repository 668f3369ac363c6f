/* SPDX-License-Identifier: MIT */

/* The packet printer. */

#include "rtaccel/as_packets.h"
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

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test(fields_and_data_are_printed),
      cmocka_unit_test(nothing_is_read_past_a_short_packet_or_stream),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
