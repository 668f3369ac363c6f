/* SPDX-License-Identifier: MIT */

#include "ir.h"

#include <stdarg.h>
#include <stdlib.h>

struct rta_ir *
rta_ir_create(struct rta_binary *binary)
{
   struct rta_ir *ir = rzalloc(NULL, struct rta_ir);
   if (!ir)
      return NULL;

   util_dynarray_init(&ir->instructions, ir);
   util_dynarray_init(&ir->registers, ir);
   util_dynarray_init(&ir->labels, ir);
   ir->constants = _mesa_hash_table_u64_create(ir);
   ir->header.magic = RTA_SHADER_MAGIC;
   ir->binary = binary;

   /* Register 0 is the literal 0, so that a zeroed rta_reg is safe to use after a failure. */
   rta_ir_literal(ir, 0);
   return ir;
}

void
rta_ir_fail(struct rta_ir *ir, const char *format, ...)
{
   if (rta_ir_failed(ir))
      return;

   va_list arguments;
   va_start(arguments, format);
   vsnprintf(ir->binary->error, sizeof(ir->binary->error), format, arguments);
   va_end(arguments);
}

rta_reg
rta_ir_new_register(struct rta_ir *ir, enum rta_file file)
{
   util_dynarray_append(&ir->registers, struct rta_ir_register,
                        (struct rta_ir_register){.file = file});
   return util_dynarray_num_elements(&ir->registers, struct rta_ir_register) - 1;
}

static rta_reg
constant(struct rta_ir *ir, bool argument, uint32_t value)
{
   const uint64_t key = (uint64_t)argument << 32 | value;
   rta_reg *known = _mesa_hash_table_u64_search(ir->constants, key);

   if (!known) {
      known = ralloc(ir, rta_reg);
      *known = rta_ir_new_register(ir, RTA_FILE_CONSTANT);
      rta_ir_register(ir, *known)->argument = argument;
      rta_ir_register(ir, *known)->value = value;
      _mesa_hash_table_u64_insert(ir->constants, key, known);
   }
   return *known;
}

rta_reg
rta_ir_literal(struct rta_ir *ir, uint32_t value)
{
   return constant(ir, false, value);
}

rta_reg
rta_ir_argument(struct rta_ir *ir, uint32_t offset)
{
   return constant(ir, true, offset);
}

const bool *
rta_ir_find_labels(struct rta_ir *ir)
{
   bool *labelled = rzalloc_array(ir, bool, rta_ir_length(ir));

   util_dynarray_foreach(&ir->labels, uint32_t, position)
      labelled[*position] = true;
   return labelled;
}

uint32_t
rta_ir_new_label(struct rta_ir *ir)
{
   util_dynarray_append(&ir->labels, uint32_t, 0);
   return util_dynarray_num_elements(&ir->labels, uint32_t) - 1;
}

void
rta_ir_place_label(struct rta_ir *ir, uint32_t label)
{
   *util_dynarray_element(&ir->labels, uint32_t, label) = rta_ir_length(ir);
}

struct rta_ir_instruction
rta_ir_make(struct rta_ir *ir, enum rta_isa_opcode opcode, uint32_t immediate,
            struct rta_regs destinations, struct rta_regs sources)
{
   struct rta_ir_instruction instruction = {
      .opcode = opcode,
      .destinations = destinations.count,
      .sources = sources.count,
      .immediate = immediate,
      .operands = ralloc_array(ir, rta_reg, destinations.count + sources.count),
   };

   memcpy(instruction.operands, destinations.reg, destinations.count * sizeof(rta_reg));
   memcpy(instruction.operands + destinations.count, sources.reg, sources.count * sizeof(rta_reg));
   return instruction;
}

void
rta_ir_append(struct rta_ir *ir, enum rta_isa_opcode opcode, uint32_t immediate,
              struct rta_regs destinations, struct rta_regs sources)
{
   util_dynarray_append(&ir->instructions, struct rta_ir_instruction,
                        rta_ir_make(ir, opcode, immediate, destinations, sources));
}

static enum rta_file
result_file(const struct rta_ir *ir, char kind, const struct rta_regs *sources)
{
   if (kind == 'p')
      return RTA_FILE_PREDICATE;
   if (kind != 'r')
      return kind == 'v' ? RTA_FILE_VECTOR : RTA_FILE_SCALAR;

   for (unsigned i = 0; i < sources->count; i++) {
      const enum rta_file file = rta_ir_file(ir, sources->reg[i]);
      if (file == RTA_FILE_VECTOR || file == RTA_FILE_PREDICATE)
         return RTA_FILE_VECTOR;
   }
   return RTA_FILE_SCALAR;
}

struct rta_regs
rta_ir_build_n(struct rta_ir *ir, enum rta_isa_opcode opcode, uint32_t immediate, unsigned count,
               struct rta_regs sources)
{
   const enum rta_file file = result_file(ir, rta_isa_info(opcode)->destinations[0], &sources);
   struct rta_regs results = {0};

   for (unsigned i = 0; i < count; i++)
      rta_regs_add(&results, rta_ir_new_register(ir, file));
   rta_ir_append(ir, opcode, immediate, results, sources);
   return results;
}

struct rta_regs
rta_ir_build(struct rta_ir *ir, enum rta_isa_opcode opcode, uint32_t immediate,
             struct rta_regs sources)
{
   return rta_ir_build_n(ir, opcode, immediate, strlen(rta_isa_info(opcode)->destinations),
                         sources);
}

static bool
has_side_effect(const struct rta_ir_instruction *instruction)
{
   return instruction->destinations == 0 ||
          rta_isa_has(instruction->opcode, RTA_PROP_BRANCH | RTA_PROP_SIDE_EFFECT);
}

/* What is dead by now was folded into its user, so one backward pass finds it. */
void
rta_ir_remove_dead_code(struct rta_ir *ir)
{
   uint32_t *uses = rzalloc_array(
      ir, uint32_t, util_dynarray_num_elements(&ir->registers, struct rta_ir_register));

   util_dynarray_foreach(&ir->instructions, struct rta_ir_instruction, instruction) {
      for (unsigned i = 0; i < instruction->sources; i++)
         uses[instruction->operands[instruction->destinations + i]]++;
   }

   for (uint32_t index = rta_ir_length(ir); index-- > 0;) {
      struct rta_ir_instruction *instruction = rta_ir_instruction(ir, index);
      bool needed = has_side_effect(instruction);

      for (unsigned i = 0; i < instruction->destinations; i++)
         needed |= uses[instruction->operands[i]] != 0;
      if (needed)
         continue;

      instruction->removed = true;
      for (unsigned i = 0; i < instruction->sources; i++)
         uses[instruction->operands[instruction->destinations + i]]--;
   }
   ralloc_free(uses);
}
