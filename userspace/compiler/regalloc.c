/* SPDX-License-Identifier: MIT */

/*
 * Linear-scan register allocation. The files are large enough that nothing spills; the aim is to
 * drop copies, and to keep the registers in use few and so in the nearest cache.
 */

#include "ir.h"

#define NONE UINT32_MAX

struct interval {
   uint32_t start;
   uint32_t end;
   uint32_t latest; /* the last mention so far, while coalescing */
   rta_reg merged;  /* the register that stands for this one */
   rta_reg next;    /* in a list of intervals that start, or end, at one instruction */
};

struct loop {
   uint32_t start;
   uint32_t end;
   uint32_t parent;
};

struct allocator {
   struct rta_ir *ir;
   uint32_t register_count;
   struct interval *intervals;
   struct loop *loops;
   uint32_t *loop_of; /* the innermost loop around each instruction */
};

/* Whether a destination may be the register of a source. */
static bool
works_in_place(const struct rta_ir_instruction *instruction)
{
   return instruction->destinations == 1 && rta_isa_has(instruction->opcode, RTA_PROP_IN_PLACE);
}

static void
find_loops(struct allocator *ra)
{
   uint32_t count = 0;
   uint32_t current = NONE;

   for (uint32_t i = rta_ir_length(ra->ir); i-- > 0;) {
      const struct rta_ir_instruction *instruction = rta_ir_instruction(ra->ir, i);

      while (current != NONE && ra->loops[current].start > i)
         current = ra->loops[current].parent;
      if (instruction->opcode == RTA_ISA_LOOP) {
         ra->loops[count] = (struct loop){rta_ir_target(ra->ir, instruction), i, current};
         current = count++;
      }
      ra->loop_of[i] = current;
   }
}

/* A value that enters or leaves a loop has to outlast all of it. */
static void
extend_over_loops(const struct allocator *ra, struct interval *interval)
{
   const uint32_t start = interval->start;
   const uint32_t end = interval->end;

   for (uint32_t l = ra->loop_of[end]; l != NONE && ra->loops[l].start > start;
        l = ra->loops[l].parent)
      interval->end = ra->loops[l].end;
   for (uint32_t l = ra->loop_of[start]; l != NONE && ra->loops[l].end < end;
        l = ra->loops[l].parent)
      interval->start = ra->loops[l].start - 1;
}

static void
find_intervals(struct allocator *ra)
{
   for (rta_reg reg = 0; reg < ra->register_count; reg++)
      ra->intervals[reg] = (struct interval){.start = NONE, .latest = NONE, .merged = reg};

   for (uint32_t i = 0; i < rta_ir_length(ra->ir); i++) {
      const struct rta_ir_instruction *instruction = rta_ir_instruction(ra->ir, i);

      for (unsigned j = 0; j < rta_ir_operand_count(instruction); j++) {
         struct interval *interval = &ra->intervals[instruction->operands[j]];
         interval->start = MIN2(interval->start, i);
         interval->end = i;
      }
   }

   for (rta_reg reg = 0; reg < ra->register_count; reg++) {
      if (rta_ir_file(ra->ir, reg) == RTA_FILE_CONSTANT)
         ra->intervals[reg].start = NONE;
      else if (ra->intervals[reg].start != NONE)
         extend_over_loops(ra, &ra->intervals[reg]);
   }
}

static rta_reg
representative(const struct allocator *ra, rta_reg reg)
{
   while (ra->intervals[reg].merged != reg)
      reg = ra->intervals[reg].merged;
   return reg;
}

/* A copy can go if its source dies there, and its destination is idle while the source lives. */
static bool
try_coalesce(struct allocator *ra, const struct rta_ir_instruction *copy, uint32_t position)
{
   const rta_reg to = representative(ra, copy->operands[0]);
   const rta_reg from = representative(ra, copy->operands[1]);
   struct interval *destination = &ra->intervals[to];
   struct interval *source = &ra->intervals[from];

   if (to == from)
      return true;
   if (rta_ir_file(ra->ir, to) != rta_ir_file(ra->ir, from) || source->end != position)
      return false;

   if (destination->latest != NONE && destination->latest >= source->start) {
      const struct rta_ir_instruction *first = rta_ir_instruction(ra->ir, source->start);

      if (destination->latest > source->start || !works_in_place(first) ||
          representative(ra, first->operands[0]) != from)
         return false;
   }

   destination->start = MIN2(destination->start, source->start);
   source->start = NONE;
   source->merged = to;
   return true;
}

static void
coalesce(struct allocator *ra)
{
   for (uint32_t i = 0; i < rta_ir_length(ra->ir); i++) {
      struct rta_ir_instruction *instruction = rta_ir_instruction(ra->ir, i);
      const unsigned count = rta_ir_operand_count(instruction);

      if (count && (instruction->opcode == RTA_ISA_MOV || instruction->opcode == RTA_ISA_PMOV))
         instruction->removed = try_coalesce(ra, instruction, i);
      for (unsigned j = 0; j < count; j++)
         ra->intervals[representative(ra, instruction->operands[j])].latest = i;
   }
}

/* Whether the instruction reads the register for the last time, and may then reuse it. */
static bool
frees_early(const struct allocator *ra, rta_reg reg, uint32_t position)
{
   const struct rta_ir_instruction *instruction = rta_ir_instruction(ra->ir, position);

   return works_in_place(instruction) && representative(ra, instruction->operands[0]) != reg;
}

static void
release(struct allocator *ra, struct util_dynarray *unused, rta_reg list, uint32_t position,
        bool early)
{
   for (rta_reg reg = list; reg != NONE; reg = ra->intervals[reg].next) {
      const struct rta_ir_register *info = rta_ir_register(ra->ir, reg);

      if (frees_early(ra, reg, position) == early)
         util_dynarray_append(&unused[info->file], uint32_t, info->index);
   }
}

static void
assign(struct allocator *ra)
{
   const uint32_t length = rta_ir_length(ra->ir);
   rta_reg *starting = ralloc_array(ra, rta_reg, length);
   rta_reg *ending = ralloc_array(ra, rta_reg, length);
   struct util_dynarray unused[RTA_FILE_COUNT];

   for (unsigned file = 0; file < RTA_FILE_COUNT; file++)
      util_dynarray_init(&unused[file], ra);
   for (uint32_t i = 0; i < length; i++)
      starting[i] = ending[i] = NONE;
   for (rta_reg reg = 0; reg < ra->register_count; reg++) {
      struct interval *interval = &ra->intervals[reg];

      if (interval->start != NONE) {
         interval->next = starting[interval->start];
         starting[interval->start] = reg;
      }
   }

   for (uint32_t i = 0; i < length; i++) {
      release(ra, unused, ending[i], i, true);

      for (rta_reg reg = starting[i], next; reg != NONE; reg = next) {
         struct interval *interval = &ra->intervals[reg];
         struct rta_ir_register *info = rta_ir_register(ra->ir, reg);

         info->index = unused[info->file].size ? util_dynarray_pop(&unused[info->file], uint32_t)
                                               : ra->ir->header.registers[info->file]++;
         next = interval->next;
         interval->next = ending[interval->end];
         ending[interval->end] = reg;
      }

      release(ra, unused, ending[i], i, false);
   }
}

void
rta_ir_allocate_registers(struct rta_ir *ir)
{
   struct allocator *ra = rzalloc(ir, struct allocator);

   ra->ir = ir;
   ra->register_count = util_dynarray_num_elements(&ir->registers, struct rta_ir_register);
   ra->intervals = ralloc_array(ra, struct interval, ra->register_count);
   ra->loops = ralloc_array(ra, struct loop, rta_ir_length(ir));
   ra->loop_of = ralloc_array(ra, uint32_t, rta_ir_length(ir));

   find_loops(ra);
   find_intervals(ra);
   coalesce(ra);
   assign(ra);

   for (rta_reg reg = 0; reg < ra->register_count; reg++)
      rta_ir_register(ir, reg)->index = rta_ir_register(ir, representative(ra, reg))->index;
   ralloc_free(ra);
}
