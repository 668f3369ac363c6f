/* SPDX-License-Identifier: MIT */

/* What a malformed or hostile shader binary can and cannot do. */

#include "rtaccel/ray_packets.h"

#include "shader_asm.h"

#define FIRST_INSTRUCTION (CODE + offsetof(struct shader, code))

#define RANDOM_SHADERS 1500

static void
header_out_of_range_is_refused(void **state)
{
#define FIELD(name, value) {offsetof(struct rta_shader_header, name), value}
   static const struct {
      size_t offset;
      uint32_t value;
   } cases[] = {
      FIELD(magic, 0),
      FIELD(stage, RTA_STAGE_MISS),
      FIELD(stage, RTA_STAGE_COUNT),
      FIELD(instructions, 0),
      FIELD(instructions, 2),
      FIELD(code_size, UINT32_MAX),
      FIELD(data_size, RTA_ISA_MAX_DATA_SIZE + 1),
      FIELD(registers[RTA_FILE_VECTOR], RTA_ISA_MAX_REGISTERS + 1),
      FIELD(arguments, REGISTERS + 1),
      FIELD(scratch_size, UINT32_MAX),
      FIELD(queries, RTA_ISA_MAX_QUERIES + 1),
      FIELD(shared_size, RTA_ISA_MAX_SHARED_SIZE + 1),
      FIELD(workgroup[0], 0),
      FIELD(workgroup[0], 33 | 32 << 16),
      FIELD(workgroup[2], 1),
      FIELD(workgroup[2], 1 | 2 << 16),
      FIELD(pad, 1),
   };
   struct rig *rig = *state;
   uint8_t *code = rig_buffer(rig, CODE, CODE_SIZE);

   for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
      END(begin_shader(code));
      dispatch(rig, 1);
      assert_runs(rig);

      memcpy(code + cases[i].offset, &cases[i].value, sizeof(uint32_t));
      dispatch(rig, 1);
      assert_faults(rig, RTA_FAULT_SHADER, CODE);
   }
}

static void
illegal_instruction_is_refused_where_it_lies(void **state)
{
   static const struct {
      struct rta_instruction instruction;
      uint16_t operands[20];
   } cases[] = {
      {{RTA_ISA_OPCODE_COUNT}},
      {{RTA_ISA_MOV, 1, 1}, {V(REGISTERS), V(0)}},
      {{RTA_ISA_MOV, 1, 1}, {V(0), C(REGISTERS)}},
      {{RTA_ISA_MOV, 1, 1}, {C(0), V(0)}},
      {{RTA_ISA_MOV, 1, 1}, {P(0), V(0)}},
      {{RTA_ISA_MOV, 1, 1}, {V(0), P(0)}},
      {{RTA_ISA_MOV, 1, 0}},
      {{RTA_ISA_MOV, 2, 1}},
      {{RTA_ISA_MERGE, 1, 1}, {S(0), V(0)}},
      {{RTA_ISA_IADD64, 2, 4}, {V(0), S(0)}},
      {{RTA_ISA_LOAD_SHARED, RTA_ISA_MAX_ACCESS_WORDS + 1, 1}},
      {{RTA_ISA_JUMP, .immediate = 0}},
      {{RTA_ISA_JUMP, .immediate = 2}},
      {{RTA_ISA_LOOP, .immediate = 1}},
      {{RTA_ISA_SYSTEM, 1, 0, RTA_SYSTEM_VALUE_COUNT}},
      {{RTA_ISA_SYSTEM, 1, 0, RTA_SYSTEM_LANE}, {S(0)}},
      {{RTA_ISA_SYSTEM, 1, 0, RTA_SYSTEM_LAUNCH_ID}},
      {{RTA_ISA_SCAN, 1, 1, RTA_SCAN(RTA_ATOMIC_IADD, RTA_SCAN_REDUCE, 7)}},
      {{RTA_ISA_ATOMIC_SHARED, 1, 3, RTA_ATOMIC_COUNT}},
      {{RTA_ISA_QUERY_READ, 1, 1, RTA_RAY_VALUE_COUNT}},
      {{RTA_ISA_RAY_READ, 1, 0}},
      {{RTA_ISA_CALL, 0, 2}, {S(0), V(0)}},
      {{RTA_ISA_END_RAY}},
   };
   struct rig *rig = *state;
   void *code = rig_buffer(rig, CODE, CODE_SIZE);

   for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
      struct shader *shader = begin_shader(code);

      append(shader, cases[i].instruction, cases[i].operands);
      END(shader);
      dispatch(rig, 1);
      assert_faults(rig, RTA_FAULT_SHADER, FIRST_INSTRUCTION);
   }

   /* It would run off its end. */
   OP(begin_shader(code), FENCE, 0, 0, );
   dispatch(rig, 1);
   assert_faults(rig, RTA_FAULT_SHADER, FIRST_INSTRUCTION);
}

static void
access_outside_the_mappings_faults_with_its_address(void **state)
{
   static const struct {
      struct rta_instruction instruction;
      uint16_t operands[6];
      enum rta_fault fault;
      uint64_t offset;
   } cases[] = {
      {{RTA_ISA_LOAD_GLOBAL, 1, 3, PAGE - 8}, {V(1), V(0), AT_DATA}, RTA_FAULT_READ, PAGE},
      {{RTA_ISA_LOAD_GLOBAL, 1, 3, PAGE - 2}, {S(1), S(0), AT_DATA}, RTA_FAULT_READ, PAGE},
      {{RTA_ISA_STORE_GLOBAL, 0, 4, PAGE}, {V(0), AT_DATA, V(0)}, RTA_FAULT_WRITE, PAGE},
      {{RTA_ISA_STORE_GLOBAL8, 0, 4}, {V(0), AT_DATA, V(0)}, RTA_FAULT_READ_ONLY, 0},
      {{RTA_ISA_ATOMIC_GLOBAL, 1, 5}, {V(1), V(0), AT_DATA, C(2), C(2)}, RTA_FAULT_READ_ONLY, 0},
      {{RTA_ISA_ATOMIC_GLOBAL, 1, 5}, {V(1), C(2), AT_DATA, C(2), C(2)}, RTA_FAULT_SHADER, 2},
   };
   struct rig *rig = *state;
   void *code = rig_buffer(rig, CODE, CODE_SIZE);

   rig_map(rig, DATA, rig_alloc(rig, PAGE, false), PAGE, RTA_PTE_VALID);
   for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
      struct shader *shader = begin_shader(code);

      word_offsets(shader, V(0));
      append(shader, cases[i].instruction, cases[i].operands);
      END(shader);
      dispatch(rig, 1);
      assert_faults(rig, cases[i].fault, DATA + cases[i].offset);
   }
}

static struct shader *
begin_with_memory(void *code)
{
   struct shader *shader = begin_shader(code);

   shader->header.shared_size = 256;
   shader->header.scratch_size = 16;
   shader->header.queries = 1;
   word_offsets(shader, V(0));
   return shader;
}

static void
earlier_job_leaves_nothing_to_read(void **state)
{
   struct rig *rig = *state;
   void *code = rig_buffer(rig, CODE, CODE_SIZE);
   uint32_t *data = rig_buffer(rig, DATA, PAGE);
   struct shader *shader = begin_with_memory(code);
   const uint16_t secret = C(9);

   for (unsigned i = 1; i < REGISTERS; i++) {
      OP(shader, MOV, 0, 1, V(i), secret);
      OP(shader, MOV, 0, 1, S(i), secret);
      OP(shader, PSET, 1, 1, P(i));
   }
   OP(shader, STORE_SHARED, 0, 0, V(0), secret);
   OP(shader, STORE_PRIVATE, 0, 0, S(0), secret, secret, secret, secret);
   OP(shader, QUERY_START, 0, 0, S(0), S(0), S(0), V(1), V(1), V(1), V(1), V(1), V(1), V(1), V(1),
      V(1), V(1));
   END(shader);
   dispatch(rig, 100);
   assert_runs(rig);

   /* The same layout, with reads in and just past each kind of memory. */
   shader = begin_with_memory(code);
   OP(shader, SELECT, 0, 1, V(2), P(1), secret, S(1));
   OP(shader, LOAD_SHARED, 128, 1, V(3), V(0));
   OP(shader, LOAD_PRIVATE, 0, 1, V(4), V(0));
   OP(shader, LOAD_PRIVATE, RTA_PRIVATE_ADDRESS(RTA_WINDOW_PAYLOAD, 0), 1, V(5), S(0));
   OP(shader, LOAD_DATA, 0, 1, V(6), V(0));
   OP(shader, LOAD_ARGUMENT, 0, 1, V(7), V(0));
   OP(shader, QUERY_READ, RTA_RAY_VALUE_WORLD_ORIGIN, 1, V(8), S(0));
   for (uint32_t i = 1; i <= 8; i++)
      OP(shader, STORE_GLOBAL, (i - 1) * 256, 0, V(0), AT_DATA, V(i));
   END(shader);

   memset(data, 0xff, PAGE);
   dispatch(rig, 1);
   assert_runs(rig);
   for (unsigned i = 0; i < 8 * RTA_WAVE_LANES; i++)
      assert_int_equal(data[i], 0);
}

static void
endless_work_yields_to_a_flush_and_an_abort(void **state)
{
   struct rig *rig = *state;
   void *code = rig_buffer(rig, CODE, CODE_SIZE);
   uint32_t *flag = rig_buffer(rig, DATA, PAGE);

   for (int loops = 0; loops < 2; loops++) {
      struct shader *shader = begin_shader(code);

      *flag = 0;
      OP(shader, ATOMIC_GLOBAL, RTA_ATOMIC_EXCHANGE, 1, V(0), S(0), AT_DATA, C(2), C(2));
      if (loops)
         OP(shader, LOOP, 1, 0, );
      END(shader);
      RIG_PACKET(rig, RTA_OP_DISPATCH, rta_packet_dispatch, .shader = CODE,
                 .count = {UINT32_MAX, 9999, 1});
      abort_when_running(rig, flag);
   }
}

static void
absurd_launch_is_refused(void **state)
{
   struct rig *rig = *state;

   END(begin_shader(rig_buffer(rig, CODE, CODE_SIZE)));
   RIG_PACKET(rig, RTA_OP_DISPATCH, rta_packet_dispatch, .shader = CODE,
              .count = {1U << 31, 1U << 31, 4});
   assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);
   RIG_PACKET(rig, RTA_OP_TRACE_RAYS, rta_packet_trace_rays, .shader_count = UINT32_MAX);
   assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);
}

static uint8_t
random_operands(const char *kinds, bool written, uint16_t *operands, uint64_t *seed)
{
   const bool scalars = next_random(seed) % 3 == 0;
   uint8_t count = 0;

   for (; *kinds && *kinds != '+'; kinds++) {
      const unsigned repeats = kinds[1] == '+' ? next_random(seed) % 6 : 0;

      for (unsigned i = 0; i <= repeats; i++) {
         const uint32_t index = next_random(seed) % 4 + (i ? REGISTERS - 4 : 0);
         enum rta_file file =
            *kinds == 's' || (*kinds == 'r' && scalars) ? RTA_FILE_SCALAR : RTA_FILE_VECTOR;

         if (*kinds == 'p')
            file = RTA_FILE_PREDICATE;
         else if (!written && next_random(seed) % 3 == 0)
            file = RTA_FILE_CONSTANT;
         operands[count++] = RTA_OPERAND(file, index);
      }
   }
   return count;
}

/* Well-formed operands with any values: what the checks at load time cannot catch. */
static void
append_random(struct shader *shader, uint32_t length, uint64_t *seed)
{
   struct rta_instruction instruction = {.opcode = next_random(seed) % RTA_ISA_OPCODE_COUNT};
   const char *destinations = rta_isa_info(instruction.opcode)->destinations;
   const char *sources = rta_isa_info(instruction.opcode)->sources;
   uint16_t operands[64];

   if (instruction.opcode == RTA_ISA_LOOP || instruction.opcode == RTA_ISA_END)
      return;

   instruction.destinations = random_operands(destinations, true, operands, seed);
   instruction.sources = random_operands(sources, false, operands + instruction.destinations, seed);
   instruction.immediate = next_random(seed) % RTA_ATOMIC_EXCHANGE;
   if (rta_isa_has(instruction.opcode, RTA_PROP_BRANCH))
      instruction.immediate =
         shader->header.instructions + 1 + (shader->header.instructions + 1 < length);
   append(shader, instruction, operands);
}

static void
random_shaders_touch_only_their_own_memory(void **state)
{
   struct rig *rig = *state;
   void *code = rig_buffer(rig, CODE, CODE_SIZE);
   const uint8_t *before = rig_host(rig, rig_alloc(rig, PAGE, false));
   uint8_t *data = rig_buffer(rig, DATA, PAGE);
   const uint8_t *after = rig_host(rig, rig_alloc(rig, PAGE, false));
   static const uint8_t zeros[PAGE];
   unsigned completed = 0;
   uint64_t seed = 3;

   fill_pattern(data, PAGE);
   for (unsigned round = 0; round < RANDOM_SHADERS; round++) {
      struct shader *shader = begin_with_memory(code);
      const uint32_t length = 4 + next_random(&seed) % 12;

      shader->header.workgroup[0] = 1 + next_random(&seed) % 130;
      shader->constants[2] = next_random(&seed) % 300;
      shader->constants[3] = next_random(&seed) % 2 ? next_random(&seed) : PAGE - 130;
      while (shader->header.instructions < length)
         append_random(shader, length, &seed);
      END(shader);
      dispatch(rig, 1);
      completed += rig_run(rig).fault == RTA_FAULT_NONE;
   }

   assert_in_range(completed, RANDOM_SHADERS / 4, RANDOM_SHADERS - 1);
   assert_memory_equal(before, zeros, PAGE);
   assert_memory_equal(after, zeros, PAGE);
}

/* One wave calls 640 shaders of a mebibyte each. They are all the same binary, which counts. */
static void
pipeline_larger_than_a_cores_memory_runs(void **state)
{
   enum {
      CALLS = 10,
      CALLABLES = CALLS * RTA_WAVE_LANES,
      DATA_SIZE = 1 << 20,
   };
   struct tables {
      uint32_t count;
      struct rta_group_handle records[1 + CALLABLES];
      struct rta_pipeline_shader shaders[1 + CALLABLES];
   };
   struct rig *rig = *state;
   uint8_t *code = rig_buffer(rig, CODE, LARGE);
   struct tables *tables = rig_buffer(rig, DATA, LARGE);
   struct shader *generation = begin_shader(code), *callable = begin_shader(code + CODE_SIZE);
   const uint64_t records = DATA + offsetof(struct tables, records),
                  stride = sizeof(*tables->records);

   generation->header.stage = RTA_STAGE_RAY_GENERATION;
   generation->constants[2] = RTA_WAVE_LANES;
   OP(generation, SYSTEM, RTA_SYSTEM_LANE, 1, V(0));
   for (int i = 0; i < CALLS; i++) {
      OP(generation, CALL, 0, 0, S(0), V(0));
      OP(generation, IADD, 0, 1, V(0), V(0), C(2));
   }
   END(generation);

   callable->header.stage = RTA_STAGE_CALLABLE;
   callable->header.data_size = DATA_SIZE;
   OP(callable, ATOMIC_GLOBAL, RTA_ATOMIC_IADD, 1, V(0), S(0), AT_DATA, C(2), C(2));
   END(callable);

   for (uint64_t i = 0; i <= CALLABLES; i++) {
      tables->records[i].keys[RTA_HANDLE_MAIN] = 1 + i;
      tables->shaders[i] = (struct rta_pipeline_shader){1 + i, CODE + (i ? CODE_SIZE : 0)};
   }
   RIG_PACKET(rig, RTA_OP_TRACE_RAYS, rta_packet_trace_rays,
              .shaders = DATA + offsetof(struct tables, shaders), .shader_count = 1 + CALLABLES,
              .launch = {.generation_record = records,
                         .callable = {records + stride, .stride = stride},
                         .size = {RTA_WAVE_LANES, 1, 1}});
   assert_runs(rig);
   assert_int_equal(tables->count, 2 * CALLABLES);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(header_out_of_range_is_refused),
      CARD_TEST(illegal_instruction_is_refused_where_it_lies),
      CARD_TEST(access_outside_the_mappings_faults_with_its_address),
      CARD_TEST(earlier_job_leaves_nothing_to_read),
      CARD_TEST(endless_work_yields_to_a_flush_and_an_abort),
      CARD_TEST(absurd_launch_is_refused),
      CARD_TEST(pipeline_larger_than_a_cores_memory_runs),
      CARD_TEST(random_shaders_touch_only_their_own_memory),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
