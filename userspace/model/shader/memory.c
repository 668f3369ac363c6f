/* SPDX-License-Identifier: MIT */

/*
 * Loads and stores of memory that all lanes share. A wave whose lanes fall in one extent takes one
 * translation and one bounds check; any other goes a lane at a time.
 */

#include "wave.h"

#define WORD sizeof(uint32_t)

/* Where an access goes: the card's own memory, or the address space. */
struct space {
   bool global;
   uint8_t *data;
   uint32_t size;
};

struct transfer {
   const struct rta_operand *registers;
   unsigned count;
   unsigned size; /* bytes for each lane */
   bool store;
};

/* The bytes at an address, or NULL if they are not all in one piece. */
static inline uint8_t *
find(struct rta_machine *machine, struct space space, uint64_t address, uint64_t size, bool store)
{
   if (!space.global)
      return address + size <= space.size ? space.data + address : NULL;

   struct rta_extent extent;
   if (!rta_core_translate(machine->core, address, &extent) || (store && !extent.writable))
      return NULL;

   const uint64_t offset = address - extent.address;
   return size <= extent.size - offset ? extent.host + offset : NULL;
}

/* What straddles extents, faults, or is out of range. */
static bool
transfer_slowly(struct rta_machine *machine, struct space space, uint64_t address, uint32_t *words,
                struct transfer transfer)
{
   if (space.global) {
      machine->stopped |= transfer.store
                             ? !rta_core_write(machine->core, address, words, transfer.size)
                             : !rta_core_read(machine->core, address, words, transfer.size);
      return !machine->stopped;
   }

   if (address < space.size && !transfer.store)
      memcpy(words, space.data + address, space.size - address);
   return true;
}

static inline void
move_element(void *to, const void *from, unsigned size)
{
   if (size >= WORD)
      memcpy(to, from, WORD);
   else if (size == sizeof(uint16_t))
      memcpy(to, from, sizeof(uint16_t));
   else
      memcpy(to, from, sizeof(uint8_t));
}

static inline void
transfer_at(struct rta_wave *wave, uint8_t *memory, struct transfer transfer, uint64_t lane)
{
   for (unsigned i = 0; i < transfer.count; i++) {
      uint32_t word = 0;

      if (transfer.store) {
         word = rta_lane(wave, transfer.registers[i], lane);
         move_element(memory + i * WORD, &word, transfer.size);
      } else {
         move_element(&word, memory + i * WORD, transfer.size);
         rta_set_lane(wave, transfer.registers[i], lane, word);
      }
   }
}

static bool
transfer_lane(struct rta_wave *wave, const struct rta_op *op, struct space space,
              struct transfer transfer, uint64_t lane)
{
   const struct rta_operand *sources = op->operands + op->destinations;
   const uint32_t offset = rta_lane(wave, sources[0], lane) + op->immediate;
   const uint64_t address =
      (space.global ? rta_lane_value(wave, &sources[1], true, lane) : 0) + offset;
   uint8_t *memory = find(wave->machine, space, address, transfer.size, transfer.store);

   if (memory) {
      transfer_at(wave, memory, transfer, lane);
      return true;
   }

   uint32_t words[RTA_ISA_MAX_ACCESS_WORDS] = {0};
   if (transfer.store)
      transfer_at(wave, (uint8_t *)words, transfer, lane);
   if (!transfer_slowly(wave->machine, space, address, words, transfer))
      return false;
   if (!transfer.store)
      transfer_at(wave, (uint8_t *)words, transfer, lane);
   return true;
}

static bool
transfer_wave(struct rta_wave *wave, const struct rta_op *op, struct space space,
              struct transfer transfer)
{
   const struct rta_vector_memory *vector = wave->machine->path->memory;
   struct rta_access access;

   if (!vector->locate(wave, op, space.global, &access))
      return false;

   uint8_t *base = find(wave->machine, space, access.base, (uint64_t)access.span + transfer.size,
                        transfer.store);
   if (!base)
      return false;

   if (transfer.size < WORD) {
      RTA_FOREACH_LANE(lane, wave->active)
      transfer_at(wave, base + access.offsets.lane[lane], transfer, lane);
   } else if (transfer.store) {
      vector->scatter(wave, transfer.registers, transfer.count, base, &access);
   } else {
      vector->gather(wave, transfer.registers, transfer.count, base, &access);
   }
   return true;
}

/* form is 0 for words, or else the number of bytes. */
static inline const struct rta_op *
run(struct rta_wave *wave, const struct rta_op *op, struct space space, unsigned form)
{
   const unsigned address_sources = space.global ? 3 : 1;
   const bool store = op->destinations == 0;
   const unsigned count = store ? op->sources - address_sources : op->destinations;
   const struct transfer transfer = {
      .registers = op->operands + (store ? address_sources : 0),
      .count = count,
      .size = form ? form : count * WORD,
      .store = store,
   };
   const uint64_t lanes = store ? wave->active : rta_lanes_for(wave, op->operands[0]);

   if ((lanes & (lanes - 1)) && transfer_wave(wave, op, space, transfer))
      return op + 1;

   RTA_FOREACH_LANE(lane, lanes)
   {
      if (!transfer_lane(wave, op, space, transfer, lane))
         return NULL;
   }
   return op + 1;
}

static const struct rta_op *
run_global(struct rta_wave *wave, const struct rta_op *op)
{
   const unsigned first = op->destinations ? RTA_ISA_LOAD_GLOBAL : RTA_ISA_STORE_GLOBAL;

   return run(wave, op, (struct space){.global = true}, op->opcode - first);
}

static const struct rta_op *
run_shared(struct rta_wave *wave, const struct rta_op *op)
{
   const struct space space = {false, wave->machine->shared, wave->machine->shared_size};
   const unsigned first = op->destinations ? RTA_ISA_LOAD_SHARED : RTA_ISA_STORE_SHARED;

   return run(wave, op, space, op->opcode - first);
}

static const struct rta_op *
run_data(struct rta_wave *wave, const struct rta_op *op)
{
   const struct space space = {false, wave->program->data, wave->program->header.data_size};

   return run(wave, op, space, op->opcode - RTA_ISA_LOAD_DATA);
}

static const struct rta_op *
run_argument(struct rta_wave *wave, const struct rta_op *op)
{
   const struct rta_machine *machine = wave->machine;
   const struct space space = {false, (uint8_t *)machine->arguments, machine->argument_size};

   return run(wave, op, space, op->opcode - RTA_ISA_LOAD_ARGUMENT);
}

#define ALL_FORMS(name, handler)                                                                   \
   [RTA_ISA_##name] = (handler), [RTA_ISA_##name##8] = (handler), [RTA_ISA_##name##16] = (handler)

const rta_handler rta_memory_handlers[RTA_ISA_OPCODE_COUNT] = {
   ALL_FORMS(LOAD_GLOBAL, run_global), ALL_FORMS(STORE_GLOBAL, run_global),
   ALL_FORMS(LOAD_SHARED, run_shared), ALL_FORMS(STORE_SHARED, run_shared),
   ALL_FORMS(LOAD_DATA, run_data),     ALL_FORMS(LOAD_ARGUMENT, run_argument),
};
