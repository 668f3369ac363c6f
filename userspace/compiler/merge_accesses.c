/* SPDX-License-Identifier: MIT */

/*
 * Joins loads, or stores, of neighbouring words, such as the members of a struct. The card finds a
 * wave's addresses once for each instruction, and moves four words much faster than one at a time.
 * NIR's own pass cannot do it, since it does not see through a 64-bit base plus a 32-bit offset.
 */

#include "ir.h"

#define SEARCH_DISTANCE 32

static bool
is_load(enum rta_isa_opcode opcode)
{
   return opcode == RTA_ISA_LOAD_GLOBAL || opcode == RTA_ISA_LOAD_BUFFER ||
          opcode == RTA_ISA_LOAD_SHARED;
}

static bool
is_store(enum rta_isa_opcode opcode)
{
   return opcode == RTA_ISA_STORE_GLOBAL || opcode == RTA_ISA_STORE_BUFFER ||
          opcode == RTA_ISA_STORE_SHARED;
}

static unsigned
address_count(const struct rta_ir_instruction *access)
{
   /* A store's signature ends in "r+". */
   return is_load(access->opcode) ? access->sources
                                  : strlen(rta_isa_info(access->opcode)->sources) - 2;
}

static struct rta_regs
slice(const struct rta_ir_instruction *instruction, unsigned first, unsigned count)
{
   struct rta_regs regs = {.count = count};

   memcpy(regs.reg, instruction->operands + first, count * sizeof(rta_reg));
   return regs;
}

static struct rta_regs
address(const struct rta_ir_instruction *access)
{
   return slice(access, access->destinations, address_count(access));
}

static struct rta_regs
data(const struct rta_ir_instruction *access)
{
   if (is_load(access->opcode))
      return slice(access, 0, access->destinations);
   return slice(access, address_count(access), access->sources - address_count(access));
}

static bool
precedes(const struct rta_ir_instruction *low, const struct rta_ir_instruction *high)
{
   return low->opcode == high->opcode &&
          low->immediate + data(low).count * sizeof(uint32_t) == high->immediate &&
          data(low).count + data(high).count <= RTA_ISA_MAX_ACCESS_WORDS &&
          !memcmp(low->operands + low->destinations, high->operands + high->destinations,
                  address_count(low) * sizeof(rta_reg));
}

/* A load moves up to the earlier place, and a store down to the later. */
static bool
try_merge(struct rta_ir *ir, struct rta_ir_instruction *earlier, struct rta_ir_instruction *later)
{
   const bool ascending = precedes(earlier, later);
   if (!ascending && !precedes(later, earlier))
      return false;

   const struct rta_ir_instruction *low = ascending ? earlier : later;
   struct rta_regs words = data(low);
   struct rta_regs sources = address(low);

   rta_regs_append(&words, data(ascending ? later : earlier));
   if (is_load(low->opcode)) {
      *earlier = rta_ir_make(ir, low->opcode, low->immediate, words, sources);
      later->removed = true;
   } else {
      rta_regs_append(&sources, words);
      *later = rta_ir_make(ir, low->opcode, low->immediate, RTA_NO_REGS, sources);
      earlier->removed = true;
   }
   return true;
}

static bool
can_cross(const struct rta_ir_instruction *access, const struct rta_ir_instruction *other)
{
   const enum rta_isa_opcode opcode = other->opcode;

   return rta_isa_has(opcode, RTA_PROP_UNORDERED) || (is_load(access->opcode) && is_load(opcode));
}

void
rta_ir_merge_accesses(struct rta_ir *ir)
{
   const bool *labelled = rta_ir_find_labels(ir);
   uint32_t block_start = 0;

   for (uint32_t i = 0; i < rta_ir_length(ir); i++) {
      struct rta_ir_instruction *access = rta_ir_instruction(ir, i);

      if (labelled[i])
         block_start = i;
      if (access->removed || !(is_load(access->opcode) || is_store(access->opcode)))
         continue;

      for (uint32_t j = i; j > block_start && i - j < SEARCH_DISTANCE; j--) {
         struct rta_ir_instruction *other = rta_ir_instruction(ir, j - 1);

         if (other->removed)
            continue;
         if (!try_merge(ir, other, access)) {
            if (!can_cross(access, other))
               break;
         } else if (access->removed) {
            access = other;
         }
      }
   }
}
