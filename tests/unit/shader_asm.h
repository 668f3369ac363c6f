/* SPDX-License-Identifier: MIT */

/* An assembler for tests of the shader cores. Constant n is DATA's address for n < 2. */

#ifndef SHADER_ASM_H
#define SHADER_ASM_H

#include "rtaccel/isa.h"

#include "card_test.h"

#define CODE      ADDRESS_A
#define DATA      ADDRESS_B
#define CODE_SIZE (64U << 10)

#define REGISTERS 32

#define V(index) RTA_OPERAND(RTA_FILE_VECTOR, index)
#define S(index) RTA_OPERAND(RTA_FILE_SCALAR, index)
#define P(index) RTA_OPERAND(RTA_FILE_PREDICATE, index)
#define C(index) RTA_OPERAND(RTA_FILE_CONSTANT, index)

#define AT_DATA C(0), C(1)

struct shader {
   struct rta_shader_header header;
   uint32_t constants[REGISTERS];
   uint8_t code[];
};

/* From 2 on, constant n is n. */
static inline struct shader *
begin_shader(void *memory)
{
   struct shader *shader = memory;

   shader->header = (struct rta_shader_header){
      .magic = RTA_SHADER_MAGIC,
      .registers = {REGISTERS, REGISTERS, REGISTERS, REGISTERS},
      .workgroup = {RTA_WAVE_LANES, 1, 1},
      .groups_per_wave = 1,
   };
   for (uint32_t i = 0; i < REGISTERS; i++)
      shader->constants[i] = i;
   shader->constants[0] = (uint32_t)DATA;
   shader->constants[1] = DATA >> 32;
   return shader;
}

static inline void
append(struct shader *shader, struct rta_instruction instruction, const uint16_t *operands)
{
   const size_t count = instruction.destinations + instruction.sources;
   uint8_t *at = shader->code + shader->header.code_size;

   memcpy(at, &instruction, sizeof(instruction));
   memcpy(at + sizeof(instruction), operands, count * sizeof(uint16_t));
   shader->header.code_size += RTA_INSTRUCTION_SIZE(count);
   shader->header.instructions++;
}

/* OP(shader, name, immediate, number of destinations, operands...) */
#define OP(shader, name, immediate, destinations, ...)                                             \
   do {                                                                                            \
      const uint16_t operands_[] = {0, __VA_ARGS__};                                               \
      const uint8_t sources_ = sizeof(operands_) / sizeof(uint16_t) - 1 - (destinations);          \
      append(shader, (struct rta_instruction){RTA_ISA_##name, destinations, sources_, immediate},  \
             operands_ + 1);                                                                       \
   } while (0)

#define END(shader) OP(shader, END, 0, 0, )

/* Sets a vector to four times the lane. */
static inline void
word_offsets(struct shader *shader, uint16_t vector)
{
   OP(shader, SYSTEM, RTA_SYSTEM_LANE, 1, vector);
   OP(shader, SHL, 0, 1, vector, vector, C(2));
}

static inline void
dispatch(struct rig *rig, uint32_t workgroups)
{
   RIG_PACKET(rig, RTA_OP_DISPATCH, rta_packet_dispatch, .shader = CODE,
              .count = {workgroups, 1, 1});
}

static inline uint32_t
next_random(uint64_t *state)
{
   *state = *state * 6364136223846793005ULL + 1442695040888963407ULL;
   return *state >> 32;
}

#endif
