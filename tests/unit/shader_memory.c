/* SPDX-License-Identifier: MIT */

/* Random loads and stores in each space, in and out of bounds, against a model and on every path.
 */

#include "shader_asm.h"
#include "simd_test.h"

#define LANES  RTA_WAVE_LANES
#define ROUNDS 4000
#define WORDS  RTA_ISA_MAX_ACCESS_WORDS

/* No two of these pages make one extent. The first stands in for shared and private memory. */
#define PAGES  3
#define MEMORY (DATA + LARGE)

/* The part of a page that is one lane's private memory. */
#define SLOT (PAGE / LANES)

#define IMMEDIATE 12

enum space {
   GLOBAL,
   BUFFER,
   SHARED,
   PRIVATE,
   SPACES
};

enum row {
   ROW_OFFSET,
   ROW_LOW,
   ROW_HIGH,
   ROW_SIZE,
   ROW_ACTIVE,
   ROW_DATA,
   ROWS = ROW_DATA + WORDS
};

struct access {
   enum space space;
   bool store, scalar_base;
   unsigned form; /* 0 for words, or else the bytes */
   unsigned count;
   uint32_t rows[ROWS][LANES];
};

static void
plan(struct access *a, uint64_t *seed)
{
   a->space = next_random(seed) % SPACES;
   a->store = next_random(seed) % 2;
   a->scalar_base = next_random(seed) % 2;
   a->form = next_random(seed) % 4 ? 0 : 1 + next_random(seed) % 2;
   a->count = a->form || next_random(seed) % 2 ? 1 : 1 + next_random(seed) % (WORDS - 1);

   /* The lanes are in order, in order within quads, or shuffled, and never overlap. */
   const uint32_t bytes = a->form ? a->form : 4 * a->count;
   const uint32_t stride = next_random(seed) % 2 ? bytes : SLOT - 4;
   const uint32_t shuffle = (uint32_t[]){0, 0x14, 0x27}[next_random(seed) % 3];
   const uint32_t pages = a->scalar_base || next_random(seed) % 2 ? 1 : PAGES;
   const uint32_t density = next_random(seed) % 2 ? LANES : 1 + next_random(seed) % LANES;
   const bool inactive_in_step = next_random(seed) % 2;
   const bool overruns = a->space != GLOBAL && next_random(seed) % 3 == 0;
   const uint32_t room = PAGE - (LANES - 1) * stride - bytes;
   const uint32_t start = overruns && a->space == SHARED ? room + 1 + next_random(seed) % 200
                                                         : next_random(seed) % (room + 1);
   const uint32_t size = overruns ? start + next_random(seed) % (LANES * stride) : PAGE;

   for (unsigned lane = 0; lane < LANES; lane++) {
      const uint64_t base = MEMORY + next_random(seed) % pages * PAGE;
      const bool active = next_random(seed) % LANES < density;
      uint32_t offset = start + (lane ^ shuffle) * stride;

      if (a->space == PRIVATE) {
         const uint32_t unit = a->form ? a->form : 4;
         offset = next_random(seed) % ((overruns ? 2 * SLOT : SLOT - bytes) / unit + 1) * unit;
      }

      for (unsigned row = 0; row < ROWS; row++)
         a->rows[row][lane] = next_random(seed);
      a->rows[ROW_ACTIVE][lane] = active;
      if (active || a->scalar_base) {
         a->rows[ROW_LOW][lane] = (uint32_t)base;
         a->rows[ROW_HIGH][lane] = base >> 32;
         a->rows[ROW_SIZE][lane] = size;
      }
      if (active || inactive_in_step)
         a->rows[ROW_OFFSET][lane] = offset - IMMEDIATE;
   }
}

static void
apply(struct access *a, uint8_t *memory)
{
   const unsigned bytes = a->form ? a->form : 4;

   for (unsigned lane = 0; lane < LANES; lane++) {
      const uint32_t start = a->space == PRIVATE  ? lane * SLOT
                             : a->space == SHARED ? 0
                                                  : a->rows[ROW_LOW][lane] - (uint32_t)MEMORY;
      const uint32_t size = a->space == PRIVATE  ? SLOT
                            : a->space == BUFFER ? a->rows[ROW_SIZE][lane]
                                                 : PAGE;

      for (unsigned i = 0; a->rows[ROW_ACTIVE][lane] && i < a->count; i++) {
         const uint32_t offset = a->rows[ROW_OFFSET][lane] + IMMEDIATE + 4 * i;
         uint32_t *value = &a->rows[ROW_DATA + i][lane];

         if (!a->store)
            *value = 0;
         if (offset + bytes <= size && a->store)
            memcpy(memory + start + offset, value, bytes);
         else if (offset + bytes <= size)
            memcpy(value, memory + start + offset, bytes);
      }
   }
}

/* Appends an access whose data is in vectors from 0 on. */
static void
append_access(struct shader *shader, uint16_t opcode, uint32_t immediate, const uint16_t *address,
              uint8_t address_count, uint8_t count)
{
   const bool store = rta_isa_has(opcode, RTA_PROP_STORE);
   uint16_t operands[WORDS + 4];

   memcpy(operands + (store ? 0 : count), address, address_count * sizeof(*address));
   for (unsigned i = 0; i < count; i++)
      operands[(store ? address_count : 0) + i] = V(i);
   append(shader,
          (struct rta_instruction){opcode, store ? 0 : count, address_count + (store ? count : 0),
                                   immediate},
          operands);
}

static const uint16_t loads[SPACES] = {RTA_ISA_LOAD_GLOBAL, RTA_ISA_LOAD_BUFFER,
                                       RTA_ISA_LOAD_SHARED, RTA_ISA_LOAD_PRIVATE};
static const uint16_t stores[SPACES] = {RTA_ISA_STORE_GLOBAL, RTA_ISA_STORE_BUFFER,
                                        RTA_ISA_STORE_SHARED, RTA_ISA_STORE_PRIVATE};

/* Copies the first page into the card's own memory, or back. */
static void
exchange_page(struct shader *shader, enum space space, bool back)
{
   const uint16_t slots[] = {V(30), AT_DATA}, own = space == SHARED ? V(30) : S(31);

   if (space < SHARED)
      return;
   if (back) {
      append_access(shader, loads[space], 0, &own, 1, WORDS);
      append_access(shader, RTA_ISA_STORE_GLOBAL, MEMORY - DATA, slots, 3, WORDS);
   } else {
      append_access(shader, RTA_ISA_LOAD_GLOBAL, MEMORY - DATA, slots, 3, WORDS);
      append_access(shader, stores[space], 0, &own, 1, WORDS);
   }
}

static void
assemble(struct shader *shader, const struct access *a)
{
   const uint32_t row_size = sizeof(a->rows[0]);
   uint16_t address[ROW_DATA];

   shader->header.shared_size = PAGE;
   shader->header.scratch_size = SLOT;
   word_offsets(shader, V(31));
   OP(shader, SHL, 0, 1, V(30), V(31), C(4));
   exchange_page(shader, a->space, false);

   for (unsigned row = 0; row < ROW_DATA; row++) {
      address[row] =
         a->scalar_base && row != ROW_OFFSET && row != ROW_ACTIVE ? S(row) : V(20 + row);
      OP(shader, LOAD_GLOBAL, row * row_size, 1, address[row], V(31), AT_DATA);
   }
   for (unsigned i = 0; i < a->count; i++)
      OP(shader, LOAD_GLOBAL, (ROW_DATA + i) * row_size, 1, V(i), V(31), AT_DATA);

   OP(shader, INE, 0, 1, P(0), address[ROW_ACTIVE], S(31));
   OP(shader, SPLIT, shader->header.instructions + 2 + a->count, 1, P(1), P(0));
   append_access(shader, (a->store ? stores : loads)[a->space] + a->form, IMMEDIATE, address,
                 a->space == BUFFER   ? 4
                 : a->space == GLOBAL ? 3
                                      : 1,
                 a->count);
   for (unsigned i = 0; i < a->count; i++)
      OP(shader, STORE_GLOBAL, (ROW_DATA + i) * row_size, 0, V(31), AT_DATA, V(i));
   OP(shader, JOIN, shader->header.instructions + 1, 0, P(1));

   exchange_page(shader, a->space, true);
   END(shader);
}

static void
accesses_match_the_model(void **state)
{
   static uint8_t memory[PAGES * PAGE];
   static struct access access;
   struct rig *rig = *state;
   void *code = rig_buffer(rig, CODE, CODE_SIZE), *rows = rig_buffer(rig, DATA, 2 * PAGE);
   uint8_t *pages[PAGES];
   uint64_t seed = 1;

   for (size_t i = PAGES; i--;)
      pages[i] = rig_buffer(rig, MEMORY + i * PAGE, PAGE);

   for (unsigned round = 0; round < ROUNDS; round++) {
      fill_pattern(memory, sizeof(memory));
      for (size_t i = 0; i < PAGES; i++)
         memcpy(pages[i], memory + i * PAGE, PAGE);
      plan(&access, &seed);
      memcpy(rows, access.rows, sizeof(access.rows));

      use_path(round % RTA_SIMD_LEVEL_COUNT);
      assemble(begin_shader(code), &access);
      dispatch(rig, 1);
      assert_runs(rig);

      apply(&access, memory);
      assert_memory_equal(rows, access.rows, sizeof(access.rows));
      for (size_t i = 0; i < PAGES; i++)
         assert_memory_equal(pages[i], memory + i * PAGE, PAGE);
   }
}

/* Each of the other lanes points at a page that it may write. */
static void
one_bad_lane_among_many_allocations_faults(void **state)
{
   struct rig *rig = *state;
   struct shader *shader = begin_shader(rig_buffer(rig, CODE, CODE_SIZE));
   uint32_t *offsets = rig_buffer(rig, DATA, PAGE);

   for (uint32_t lane = 0; lane < LANES; lane++) {
      offsets[lane] = 2 * (lane + 1) * PAGE;
      rig_map(rig, DATA + offsets[lane], rig_alloc(rig, PAGE, false), PAGE,
              lane == 40 ? RTA_PTE_VALID : READ_WRITE);
   }
   word_offsets(shader, V(0));
   OP(shader, LOAD_GLOBAL, 0, 1, V(1), V(0), AT_DATA);
   OP(shader, LOAD_GLOBAL, 0, 2, V(2), V(3), V(1), AT_DATA);
   OP(shader, STORE_GLOBAL, 0, 0, V(1), AT_DATA, V(2));
   END(shader);

   dispatch(rig, 1);
   assert_faults(rig, RTA_FAULT_READ_ONLY, DATA + offsets[40]);

   offsets[50] += PAGE - 4;
   dispatch(rig, 1);
   assert_faults(rig, RTA_FAULT_READ, DATA + offsets[50] + 4);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(accesses_match_the_model),
      CARD_TEST(one_bad_lane_among_many_allocations_faults),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
