/* SPDX-License-Identifier: MIT */

/* What the plain and the vector handlers of loads and stores share. */

#ifndef RTA_TRANSFER_H
#define RTA_TRANSFER_H

#include "wave.h"

enum rta_space {
   /* In the card's own memory. */
   RTA_SPACE_SHARED,
   RTA_SPACE_DATA,
   RTA_SPACE_ARGUMENT,

   RTA_SPACE_GLOBAL,
   RTA_SPACE_BUFFER,
};

/* The sources that come before a store's data, as far as the space has them. */
enum rta_address_source {
   RTA_SOURCE_OFFSET,
   RTA_SOURCE_ADDRESS,
   RTA_SOURCE_BUFFER_SIZE = RTA_SOURCE_ADDRESS + 2,
};

/* An access, once its operands have been sorted out. */
struct rta_transfer {
   enum rta_space space;
   bool store;
   const struct rta_operand *sources, *registers;
   struct rta_operand offset, first_register; /* the first of each of those */
   unsigned count;
   uint32_t size; /* bytes for each lane */
};

static inline unsigned
rta_address_sources(enum rta_space space)
{
   return space == RTA_SPACE_BUFFER   ? RTA_SOURCE_BUFFER_SIZE + 1
          : space == RTA_SPACE_GLOBAL ? RTA_SOURCE_BUFFER_SIZE
                                      : RTA_SOURCE_ADDRESS;
}

/* For an instruction that moves `count` elements of a size. */
static inline struct rta_transfer
rta_transfer_of(const struct rta_op *op, enum rta_space space, bool store, unsigned count,
                unsigned element_size)
{
   return (struct rta_transfer){
      .space = space,
      .store = store,
      .sources = store ? op->operands : op->operands + count,
      .registers = store ? op->operands + rta_address_sources(space) : op->operands,
      .offset = rta_operand(op, store ? 0 : count),
      .first_register = rta_operand(op, store ? rta_address_sources(space) : 0),
      .count = count,
      .size = count * element_size,
   };
}

static inline struct rta_transfer
rta_transfer(const struct rta_op *op, enum rta_space space, bool store)
{
   const unsigned narrow = rta_isa_narrow_size(op->opcode);

   return rta_transfer_of(op, space, store,
                          store ? op->sources - rta_address_sources(space) : op->destinations,
                          narrow ? narrow : sizeof(uint32_t));
}

/* One of the card's own spaces, whose addresses start at 0. */
static inline struct rta_extent
rta_card_memory(const struct rta_wave *wave, enum rta_space space)
{
   const struct rta_machine *machine = wave->machine;

   if (space == RTA_SPACE_SHARED)
      return (struct rta_extent){.size = machine->shared_size, .host = machine->shared};
   if (space == RTA_SPACE_DATA)
      return (struct rta_extent){.size = wave->program->header.data_size,
                                 .host = wave->program->data};
   return (struct rta_extent){.size = machine->argument_size,
                              .host = (uint8_t *)machine->arguments};
}

#endif
