/* SPDX-License-Identifier: MIT */

/*
 * The card's instructions with unlimited registers, between NIR and a binary.
 *
 * A wave runs both sides of a divergent branch, in the order of the code. So a register is taken to
 * be live over one interval of that order, which is what lets arithmetic ignore the mask of active
 * lanes: only the copies into a phi have to keep the other lanes.
 */

#ifndef RTA_IR_H
#define RTA_IR_H

#include "rtaccel/isa.h"
#include "util/hash_table.h"
#include "util/u_dynarray.h"

#include "compiler.h"

#define RTA_IR_MAX_OPERANDS 40

/* An index into rta_ir.registers. */
typedef uint32_t rta_reg;

struct rta_ir_register {
   enum rta_file file;
   bool argument;  /* a constant that comes from the packet */
   uint32_t value; /* of a constant, or the offset of an argument */
   uint32_t index; /* in its file, once allocated */
};

struct rta_ir_instruction {
   enum rta_isa_opcode opcode;
   bool removed;
   uint8_t destinations;
   uint8_t sources;
   uint32_t immediate; /* a label, in a branch */
   rta_reg *operands;  /* the destinations, then the sources */
};

struct rta_ir {
   struct util_dynarray instructions; /* struct rta_ir_instruction */
   struct util_dynarray registers;    /* struct rta_ir_register */
   struct util_dynarray labels;       /* uint32_t, the instruction that each stands before */
   struct hash_table_u64 *constants;
   struct rta_shader_header header;
   struct rta_shader_interface interface;
   struct rta_binary *binary;
};

/* A ralloc context. */
struct rta_ir *rta_ir_create(struct rta_binary *binary);

/* Keeps the first message. Compilation may go on, but gives no binary. */
void rta_ir_fail(struct rta_ir *ir, const char *format, ...) PRINTFLIKE(2, 3);

static inline bool
rta_ir_failed(const struct rta_ir *ir)
{
   return ir->binary->error[0] != '\0';
}

rta_reg rta_ir_new_register(struct rta_ir *ir, enum rta_file file);
rta_reg rta_ir_literal(struct rta_ir *ir, uint32_t value);
rta_reg rta_ir_argument(struct rta_ir *ir, uint32_t offset);

static inline struct rta_ir_register *
rta_ir_register(const struct rta_ir *ir, rta_reg reg)
{
   return util_dynarray_element(&ir->registers, struct rta_ir_register, reg);
}

static inline enum rta_file
rta_ir_file(const struct rta_ir *ir, rta_reg reg)
{
   return rta_ir_register(ir, reg)->file;
}

static inline uint32_t
rta_ir_length(const struct rta_ir *ir)
{
   return util_dynarray_num_elements(&ir->instructions, struct rta_ir_instruction);
}

static inline struct rta_ir_instruction *
rta_ir_instruction(const struct rta_ir *ir, uint32_t index)
{
   return util_dynarray_element(&ir->instructions, struct rta_ir_instruction, index);
}

static inline unsigned
rta_ir_operand_count(const struct rta_ir_instruction *instruction)
{
   return instruction->removed ? 0 : instruction->destinations + instruction->sources;
}

/* Whether a label stands before each instruction. */
const bool *rta_ir_find_labels(struct rta_ir *ir);

uint32_t rta_ir_new_label(struct rta_ir *ir);
void rta_ir_place_label(struct rta_ir *ir, uint32_t label);

static inline uint32_t
rta_ir_target(const struct rta_ir *ir, const struct rta_ir_instruction *branch)
{
   return *util_dynarray_element(&ir->labels, uint32_t, branch->immediate);
}

/* A short list of registers, passed by value. */
struct rta_regs {
   unsigned count;
   rta_reg reg[RTA_IR_MAX_OPERANDS];
};

#define RTA_NO_REGS ((struct rta_regs){0})
#define RTA_REGS(...)                                                                              \
   ((struct rta_regs){sizeof((rta_reg[]){__VA_ARGS__}) / sizeof(rta_reg), {__VA_ARGS__}})

static inline void
rta_regs_add(struct rta_regs *regs, rta_reg reg)
{
   assert(regs->count < RTA_IR_MAX_OPERANDS);
   regs->reg[regs->count++] = reg;
}

static inline void
rta_regs_append(struct rta_regs *regs, struct rta_regs more)
{
   for (unsigned i = 0; i < more.count; i++)
      rta_regs_add(regs, more.reg[i]);
}

struct rta_ir_instruction rta_ir_make(struct rta_ir *ir, enum rta_isa_opcode opcode,
                                      uint32_t immediate, struct rta_regs destinations,
                                      struct rta_regs sources);
void rta_ir_append(struct rta_ir *ir, enum rta_isa_opcode opcode, uint32_t immediate,
                   struct rta_regs destinations, struct rta_regs sources);

/* Appends an instruction with `count` new destinations, which are scalars where they can be. */
struct rta_regs rta_ir_build_n(struct rta_ir *ir, enum rta_isa_opcode opcode, uint32_t immediate,
                               unsigned count, struct rta_regs sources);

/* The same, with as many as the opcode has. */
struct rta_regs rta_ir_build(struct rta_ir *ir, enum rta_isa_opcode opcode, uint32_t immediate,
                             struct rta_regs sources);

/* The one result of an opcode with no immediate. */
#define RTA_BUILD(ir, opcode, ...)                                                                 \
   (rta_ir_build(ir, RTA_ISA_##opcode, 0, RTA_REGS(__VA_ARGS__)).reg[0])

void rta_ir_remove_dead_code(struct rta_ir *ir);
void rta_ir_merge_accesses(struct rta_ir *ir);
void rta_ir_schedule(struct rta_ir *ir);
void rta_ir_allocate_registers(struct rta_ir *ir);
void rta_ir_encode(struct rta_ir *ir, const void *data);

#endif
