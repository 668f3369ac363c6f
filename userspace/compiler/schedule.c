/* SPDX-License-Identifier: MIT */

/*
 * Moves arithmetic right in front of its only user. A core hands a result to the next instruction
 * without going through its register, which is most of what an instruction would cost.
 */

#include "ir.h"

#define NONE      UINT32_MAX
#define MANY      (UINT32_MAX - 1)
#define MAX_DEPTH 64

struct node {
   uint32_t block;
   uint32_t depth;
   bool waits; /* for its user */
};

struct scheduler {
   struct rta_ir *ir;
   struct node *nodes;
   uint32_t *writer; /* of each register: an instruction, NONE or MANY */
   uint32_t *reader;
   struct rta_ir_instruction *order;
   uint32_t count;
};

static void
note(uint32_t *slot, uint32_t index)
{
   *slot = *slot == NONE || *slot == index ? index : MANY;
}

static void
survey(struct scheduler *s)
{
   const bool *labelled = rta_ir_find_labels(s->ir);
   uint32_t block = 0;

   for (uint32_t i = 0; i < rta_ir_length(s->ir); i++) {
      const struct rta_ir_instruction *instruction = rta_ir_instruction(s->ir, i);

      block += labelled[i];
      s->nodes[i].block = block;
      block += rta_isa_has(instruction->opcode, RTA_PROP_BRANCH);

      for (unsigned j = 0; j < rta_ir_operand_count(instruction); j++)
         note(&(j < instruction->destinations ? s->writer : s->reader)[instruction->operands[j]],
              i);
   }
}

/* The copies into phis end a block, and nothing may move past one, since it may overwrite a source.
 */
static bool
is_movable(const struct rta_ir_instruction *instruction)
{
   return !instruction->removed && instruction->destinations == 1 &&
          rta_isa_has(instruction->opcode, RTA_PROP_MOVABLE);
}

static void
choose(struct scheduler *s, uint32_t index)
{
   const struct rta_ir_instruction *instruction = rta_ir_instruction(s->ir, index);
   struct node *node = &s->nodes[index];

   if (!is_movable(instruction) || node->depth == MAX_DEPTH)
      return;

   const rta_reg result = instruction->operands[0];
   const uint32_t user = s->reader[result];

   node->waits = rta_ir_file(s->ir, result) == RTA_FILE_VECTOR && s->writer[result] == index &&
                 user < MANY && s->nodes[user].block == node->block &&
                 is_movable(rta_ir_instruction(s->ir, user));
   if (node->waits)
      s->nodes[user].depth = MAX2(s->nodes[user].depth, node->depth + 1);
}

static void
place(struct scheduler *s, uint32_t index)
{
   const struct rta_ir_instruction *instruction = rta_ir_instruction(s->ir, index);
   bool fed = false;

   for (unsigned j = instruction->destinations; j < rta_ir_operand_count(instruction); j++) {
      const uint32_t writer = s->writer[instruction->operands[j]];

      if (writer < MANY && s->nodes[writer].waits) {
         s->nodes[writer].waits = false;
         place(s, writer);
         fed = true;
      }
   }

   if (fed)
      s->order[s->count - 1].immediate = RTA_ISA_TRANSIENT;
   s->order[s->count++] = *instruction;
}

void
rta_ir_schedule(struct rta_ir *ir)
{
   const uint32_t length = rta_ir_length(ir);
   const size_t registers = util_dynarray_num_elements(&ir->registers, struct rta_ir_register);
   struct scheduler s = {
      .ir = ir,
      .nodes = rzalloc_array(ir, struct node, length),
      .writer = ralloc_array(ir, uint32_t, registers),
      .reader = ralloc_array(ir, uint32_t, registers),
      .order = ralloc_array(ir, struct rta_ir_instruction, length),
   };

   for (size_t i = 0; i < registers; i++)
      s.writer[i] = s.reader[i] = NONE;
   survey(&s);

   for (uint32_t i = 0; i < length; i++) {
      choose(&s, i);
      if (!s.nodes[i].waits)
         place(&s, i);
   }
   memcpy(ir->instructions.data, s.order, length * sizeof(*s.order));
}
