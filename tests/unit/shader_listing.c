/* SPDX-License-Identifier: MIT */

/* The disassembler. */

#include <stdlib.h>

#include "compiler/compiler.h"

#include "shader_asm.h"

static uint32_t
assemble(void *memory)
{
   struct shader *shader = begin_shader(memory);

   shader->header.arguments = 1;
   shader->constants[0] = 16;
   shader->constants[2] = 0x3fc00000;
   OP(shader, FFMA, RTA_ISA_TRANSIENT, 1, V(3), S(1), C(0), C(2));
   OP(shader, SPLIT, 3, 1, P(1), P(0));
   OP(shader, STORE_SHARED, 8, 0, C(4), V(3));
   END(shader);
   return sizeof(*shader) + shader->header.code_size;
}

static void
check_listing(const void *code, uint32_t size, const char *wanted)
{
   char *text;
   size_t length;
   FILE *out = open_memstream(&text, &length);

   rta_disassemble(out, code, size);
   assert_int_equal(fclose(out), 0);
   if (!strstr(text, wanted))
      fail_msg("no \"%s\" in\n%s", wanted, text);
   free(text);
}

static void
listing_shows_operands_immediates_and_targets(void **state)
{
   uint32_t code[128] = {0};

   check_listing(code, assemble(code),
                 "    0  ffma v3 <- s1, argument[16], 0x3fc00000 (1.5) (transient)\n"
                 "    1  split p1 <- p0 @3\n"
                 "    2  store_shared 4, v3 #8\n"
                 "    3  end\n");
}

static void
truncated_binary_is_called_so(void **state)
{
   uint32_t code[128] = {0};
   const uint32_t size = assemble(code);

   for (uint32_t part = 0; part < size; part++)
      check_listing(code, part, part < sizeof(struct shader) ? "not a shader" : "malformed");
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test(listing_shows_operands_immediates_and_targets),
      cmocka_unit_test(truncated_binary_is_called_so),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
