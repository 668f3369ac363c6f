/* SPDX-License-Identifier: MIT */

/* The interpreters of all SIMD paths must agree, as must scalars and vectors. */

#include <math.h>

#include "simd/level.h"

#include "shader_asm.h"
#include "simd_test.h"

#define LANES  RTA_WAVE_LANES
#define ROW    (LANES * 4)
#define ROUNDS 24

static const uint32_t edges[] = {
   0,          0x80000000, 1,          0xffffffff, 0x7f800000, 0xff800000, 0x7fc00000, 0x7fffffff,
   0x3f800000, 0xbf000000, 0x4f000000, 0xcf000000, 0x4f800000, 0x007fffff, 0x40200000, 0xc3150000,
};

static uint32_t
operand(uint64_t *seed)
{
   const uint32_t kind = next_random(seed) % 3, bits = next_random(seed);
   const float moderate = (float)(int32_t)bits / (1 << 24);
   uint32_t result = kind ? bits : edges[bits % 16];

   if (kind == 1)
      memcpy(&result, &moderate, sizeof(result));
   return result;
}

/* The digits of a mix say whether each source is a vector, a scalar or the last result. */
#define MIXES       27
#define ALL_SCALARS (1 + 3 + 9)

static uint16_t
source(unsigned mix, unsigned index)
{
   static const unsigned digits[] = {1, 3, 9, 1};
   const uint16_t choices[] = {V(index), S(index), V(7)};

   return choices[mix / digits[index] % 3];
}

/* Reads rows 0 to 3 of DATA, and writes rows 4 and 5. Scalars take lane 0's operands. */
static void
assemble(struct shader *shader, uint16_t opcode, unsigned mix, enum rta_file file)
{
   const char *destinations = rta_isa_info(opcode)->destinations,
              *sources = rta_isa_info(opcode)->sources;
   const size_t results = strlen(destinations), inputs = strlen(sources);
   uint16_t operands[6] = {RTA_OPERAND(file, 8), RTA_OPERAND(file, 9)};

   word_offsets(shader, V(10));
   for (uint32_t i = 0; i < 4; i++) {
      OP(shader, LOAD_GLOBAL, i * ROW, 1, V(i), V(10), AT_DATA);
      OP(shader, LOAD_GLOBAL, i * ROW, 1, S(i), V(10), AT_DATA);
   }
   OP(shader, ULT, 0, 1, P(0), source(mix, 0), S(3));
   OP(shader, MOV, RTA_ISA_TRANSIENT, 1, V(7), V(3));

   for (unsigned i = 0; i < inputs; i++)
      operands[results + i] = sources[i] == 'p' ? P(0) : source(mix, i);
   if (destinations[0] != 'r')
      operands[0] = destinations[0] == 'p' ? P(1) : V(8);
   append(shader, (struct rta_instruction){opcode, results, inputs}, operands);

   if (destinations[0] == 'p')
      OP(shader, SELECT, 0, 1, V(8), P(1), C(2), C(3));
   OP(shader, STORE_GLOBAL, 4 * ROW, 0, V(10), AT_DATA,
      destinations[0] == 'r' ? operands[0] : V(8));
   OP(shader, STORE_GLOBAL, 5 * ROW, 0, V(10), AT_DATA, results == 2 ? operands[1] : C(2));
   END(shader);
}

/* Which NaN an operation on floats gives is not defined. */
static bool
agree(uint16_t opcode, uint32_t a, uint32_t b)
{
   return a == b || (rta_isa_has(opcode, RTA_PROP_FLOAT) && (a & INT32_MAX) > 0x7f800000 &&
                     (b & INT32_MAX) > 0x7f800000);
}

static void
compare_paths(struct rig *rig, void *code, uint32_t *data, uint16_t opcode, unsigned mix)
{
   uint32_t wanted[2 * LANES];
   const uint32_t *got = &data[4L * LANES];

   for (int pass = 0; pass < 2 * RTA_SIMD_LEVEL_COUNT; pass++) {
      const bool scalar = pass % 2;

      if (!use_path(pass / 2) || (scalar && mix != ALL_SCALARS))
         continue;
      assemble(begin_shader(code), opcode, mix, scalar ? RTA_FILE_SCALAR : RTA_FILE_VECTOR);
      dispatch(rig, 1);
      assert_runs(rig);

      if (pass == 0)
         memcpy(wanted, got, sizeof(wanted));
      for (unsigned i = 0; i < 2 * LANES; i++) {
         if (!agree(opcode, got[i], wanted[i])) {
            fail_msg("%s %s in mix %u is %#x, not %#x", rta_simd_name(pass / 2),
                     rta_isa_info(opcode)->name, mix, got[i], wanted[i]);
         }
      }
   }
}

static void
arithmetic_is_the_same_on_every_path(void **state)
{
   struct rig *rig = *state;
   void *code = rig_buffer(rig, CODE, CODE_SIZE);
   uint32_t *data = rig_buffer(rig, DATA, PAGE);
   uint64_t seed = 1;

   for (unsigned opcode = 0; opcode < RTA_ISA_OPCODE_COUNT; opcode++) {
      if (!rta_isa_has(opcode, RTA_PROP_VECTOR))
         continue;
      for (unsigned mix = 0; mix < MIXES; mix++) {
         for (unsigned i = 0; i < 4 * LANES; i++)
            data[i] = operand(&seed);
         compare_paths(rig, code, data, opcode, mix);
      }
   }
}

static void
branch_into_a_chain_reads_the_registers(void **state)
{
   struct rig *rig = *state;
   struct shader *shader = begin_shader(rig_buffer(rig, CODE, CODE_SIZE));
   const uint32_t *data = rig_buffer(rig, DATA, PAGE);

   OP(shader, MOV, 0, 1, V(0), C(5));
   OP(shader, JUMP, 3, 0, );
   OP(shader, MOV, RTA_ISA_TRANSIENT, 1, V(0), C(9));
   for (unsigned i = 0; i < 200; i++)
      OP(shader, IADD, i < 199 ? RTA_ISA_TRANSIENT : 0, 1, V(0), V(0), C(2));
   OP(shader, STORE_GLOBAL, 0, 0, S(0), AT_DATA, V(0));
   END(shader);

   for_each_path(level)
   {
      dispatch(rig, 1);
      assert_runs(rig);
      assert_int_equal(*data, 405);
   }
}

static void
elementary_functions_handle_the_ends_of_their_range(void **state)
{
   static const struct {
      uint16_t opcode;
      float in, out;
   } cases[] = {
      {RTA_ISA_FEXP2, 128, INFINITY},
      {RTA_ISA_FEXP2, 127, 0x1p127f},
      {RTA_ISA_FEXP2, -140, 0x1p-140f},
      {RTA_ISA_FEXP2, -INFINITY, 0},
      {RTA_ISA_FEXP2, NAN, NAN},
      {RTA_ISA_FLOG2, 0, -INFINITY},
      {RTA_ISA_FLOG2, 0x1p-140f, -140},
      {RTA_ISA_FLOG2, 1, 0},
      {RTA_ISA_FLOG2, INFINITY, INFINITY},
      {RTA_ISA_FLOG2, -1, NAN},
      {RTA_ISA_FSIN, 0, 0},
      {RTA_ISA_FCOS, 0, 1},
      {RTA_ISA_FSAT, NAN, 0},
      {RTA_ISA_FRSQ, 0, INFINITY},
   };
   struct rig *rig = *state;
   void *code = rig_buffer(rig, CODE, CODE_SIZE);
   float *data = rig_buffer(rig, DATA, PAGE);

   for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
      struct shader *shader = begin_shader(code);

      memcpy(&shader->constants[2], &cases[i].in, sizeof(float));
      append(shader, (struct rta_instruction){cases[i].opcode, 1, 1}, (uint16_t[]){V(0), C(2)});
      OP(shader, STORE_GLOBAL, 0, 0, S(0), AT_DATA, V(0));
      END(shader);
      dispatch(rig, 1);
      assert_runs(rig);
      if (*data != cases[i].out && !(isnan(*data) && isnan(cases[i].out)))
         fail_msg("case %zu gives %a", i, *data);
   }
}

/* Copies `words` words for each lane that has a flag, between the offsets in rows 0 and 1. */
static void
assemble_copy(struct shader *shader, unsigned words, bool vector_address)
{
   uint16_t load[RTA_ISA_MAX_ACCESS_WORDS + 3], store[RTA_ISA_MAX_ACCESS_WORDS + 3];
   const uint16_t low = vector_address ? V(23) : C(0);

   word_offsets(shader, V(20));
   OP(shader, MOV, 0, 1, V(23), C(0));
   OP(shader, LOAD_GLOBAL, 0, 1, V(21), V(20), AT_DATA);
   OP(shader, LOAD_GLOBAL, ROW, 1, V(22), V(20), AT_DATA);
   OP(shader, LOAD_GLOBAL, 2 * ROW, 1, V(20), V(20), AT_DATA);
   OP(shader, INE, 0, 1, P(0), V(20), S(0));
   OP(shader, SPLIT, shader->header.instructions + 3, 1, P(1), P(0));

   for (unsigned i = 0; i < words; i++)
      load[i] = store[3 + i] = V(i);
   memcpy(load + words, (uint16_t[]){V(21), low, C(1)}, sizeof(uint16_t[3]));
   memcpy(store, (uint16_t[]){V(22), low, C(1)}, sizeof(uint16_t[3]));
   append(shader, (struct rta_instruction){RTA_ISA_LOAD_GLOBAL, words, 3}, load);
   append(shader, (struct rta_instruction){RTA_ISA_STORE_GLOBAL, 0, words + 3}, store);
   END(shader);
}

#define COPY_PAGES 6

/* Sequential or scattered lanes, some inactive with wild offsets, within a page or across two. */
static void
plan_copy(uint32_t *rows, unsigned words, uint64_t *seed)
{
   const uint32_t stride = 4 * words + next_random(seed) % 2 * (next_random(seed) % 9);
   const uint32_t step = next_random(seed) % 2 ? 1 : next_random(seed) | 1;
   const uint32_t start = next_random(seed) % 2 * (next_random(seed) % (PAGE / 2));
   const bool all = next_random(seed) % 2;

   for (uint32_t lane = 0; lane < LANES; lane++) {
      const bool active = all || next_random(seed) % 3;

      rows[lane] = active ? PAGE + start + lane * step % LANES * stride : next_random(seed);
      rows[LANES + lane] = active ? 4 * PAGE + start + lane * stride : next_random(seed);
      rows[2 * LANES + lane] = active;
   }
}

static void
accesses_move_the_right_bytes_on_every_path(void **state)
{
   struct rig *rig = *state;
   void *code = rig_buffer(rig, CODE, CODE_SIZE);
   uint8_t *pages[COPY_PAGES], wanted[COPY_PAGES * PAGE];
   uint32_t rows[3 * LANES];
   uint64_t seed = 2;

   /* Backwards, so that no two pages make one extent. */
   for (size_t i = COPY_PAGES; i-- > 0;)
      pages[i] = rig_buffer(rig, DATA + i * PAGE, PAGE);

   for (unsigned round = 0; round < ROUNDS * RTA_ISA_MAX_ACCESS_WORDS; round++) {
      const unsigned words = round % 2 ? 1 : next_random(&seed) % RTA_ISA_MAX_ACCESS_WORDS + 1;

      plan_copy(rows, words, &seed);
      fill_pattern(wanted, sizeof(wanted));
      memcpy(wanted, rows, sizeof(rows));
      for (size_t i = 0; i < COPY_PAGES; i++)
         memcpy(pages[i], wanted + i * PAGE, PAGE);
      for (unsigned lane = 0; lane < LANES; lane++) {
         if (rows[2 * LANES + lane])
            memcpy(wanted + rows[LANES + lane], wanted + rows[lane], words * sizeof(uint32_t));
      }

      use_path(round % RTA_SIMD_LEVEL_COUNT);
      assemble_copy(begin_shader(code), words, next_random(&seed) % 2);
      dispatch(rig, 1);
      assert_runs(rig);
      for (size_t i = 0; i < COPY_PAGES; i++)
         assert_memory_equal(pages[i], wanted + i * PAGE, PAGE);
   }
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(arithmetic_is_the_same_on_every_path),
      CARD_TEST(branch_into_a_chain_reads_the_registers),
      CARD_TEST(elementary_functions_handle_the_ends_of_their_range),
      CARD_TEST(accesses_move_the_right_bytes_on_every_path),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
