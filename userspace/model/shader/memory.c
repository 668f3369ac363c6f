/* SPDX-License-Identifier: MIT */

/*
 * Loads and stores of memory that all lanes share. A wave whose lanes are all in bounds, and in one
 * extent, takes one translation and one check; any other goes a lane at a time.
 */

#include "wave.h"

#define WORD sizeof(uint32_t)

enum source {
   OFFSET,
   ADDRESS,
   BUFFER_SIZE = ADDRESS + 2
};

/* Each value is the number of sources that come before a store's data. */
enum space {
   SPACE_CARD = ADDRESS,
   SPACE_GLOBAL = BUFFER_SIZE,
   SPACE_BUFFER
};

struct transfer {
   enum space space;
   uint8_t *memory; /* of SPACE_CARD */
   uint32_t memory_size;

   bool store;
   const struct rta_operand *sources;
   const struct rta_operand *registers;
   unsigned count;
   unsigned element_size;
};

static inline uint64_t
base_address(struct rta_wave *wave, const struct transfer *transfer, uint64_t lane)
{
   return transfer->space == SPACE_CARD
             ? 0
             : rta_lane_value(wave, &transfer->sources[ADDRESS], true, lane);
}

/* How many bytes from an offset on are in bounds. */
static inline uint64_t
room(struct rta_wave *wave, const struct transfer *transfer, uint64_t offset, uint64_t lane)
{
   if (transfer->space == SPACE_GLOBAL)
      return UINT64_MAX;

   const uint32_t size = transfer->space == SPACE_CARD
                            ? transfer->memory_size
                            : rta_lane(wave, transfer->sources[BUFFER_SIZE], lane);
   return offset < size ? size - offset : 0;
}

/* Of bytes that are in bounds. NULL if they straddle extents, or would fault. */
static inline uint8_t *
find(struct rta_wave *wave, const struct transfer *transfer, uint64_t address, uint64_t size)
{
   if (transfer->space == SPACE_CARD)
      return transfer->memory + address;

   struct rta_extent extent;
   if (!rta_core_translate(wave->machine->core, address, &extent) ||
       (transfer->store && !extent.writable))
      return NULL;

   const uint64_t offset = address - extent.address;
   return size <= extent.size - offset ? extent.host + offset : NULL;
}

static inline void
move_element(void *to, const void *from, unsigned size)
{
   if (size == WORD)
      memcpy(to, from, WORD);
   else if (size == sizeof(uint16_t))
      memcpy(to, from, sizeof(uint16_t));
   else
      memcpy(to, from, sizeof(uint8_t));
}

static inline void
transfer_at(struct rta_wave *wave, const struct transfer *transfer, uint8_t *memory, uint64_t lane)
{
   for (unsigned i = 0; i < transfer->count; i++) {
      uint32_t word = 0;

      if (transfer->store) {
         word = rta_lane(wave, transfer->registers[i], lane);
         move_element(memory + i * WORD, &word, transfer->element_size);
      } else {
         move_element(&word, memory + i * WORD, transfer->element_size);
         rta_set_lane(wave, transfer->registers[i], lane, word);
      }
   }
}

/* Moves the first `size` bytes, which may be none, through a copy. */
static bool
transfer_part(struct rta_wave *wave, const struct transfer *transfer, uint64_t address,
              uint64_t size, uint64_t lane)
{
   struct rta_machine *machine = wave->machine;
   uint8_t copy[RTA_ISA_MAX_ACCESS_WORDS * WORD] = {0};

   if (transfer->store)
      transfer_at(wave, transfer, copy, lane);

   if (size && transfer->space == SPACE_CARD) {
      uint8_t *memory = transfer->memory + address;
      memcpy(transfer->store ? memory : copy, transfer->store ? copy : memory, size);
   } else if (size) {
      machine->stopped |= transfer->store ? !rta_core_write(machine->core, address, copy, size)
                                          : !rta_core_read(machine->core, address, copy, size);
   }

   if (!transfer->store)
      transfer_at(wave, transfer, copy, lane);
   return !machine->stopped;
}

static bool
transfer_lane(struct rta_wave *wave, const struct transfer *transfer, uint32_t immediate,
              uint64_t lane)
{
   const uint32_t offset = rta_lane(wave, transfer->sources[OFFSET], lane) + immediate;
   const uint64_t address = base_address(wave, transfer, lane) + offset;
   const uint64_t size = (uint64_t)transfer->count * transfer->element_size;
   const uint64_t available = room(wave, transfer, offset, lane);

   if (available < size)
      return transfer_part(wave, transfer, address, available - available % transfer->element_size,
                           lane);

   uint8_t *memory = find(wave, transfer, address, size);
   if (!memory)
      return transfer_part(wave, transfer, address, size, lane);

   transfer_at(wave, transfer, memory, lane);
   return true;
}

/* False if it has done nothing. */
static bool
transfer_wave(struct rta_wave *wave, const struct rta_op *op, const struct transfer *transfer)
{
   const struct rta_vector_memory *vector = wave->machine->path->memory;
   const struct rta_operand *sources = transfer->sources;
   struct rta_access access;

   if (transfer->space == SPACE_BUFFER &&
       (sources[ADDRESS].step || sources[ADDRESS + 1].step || sources[BUFFER_SIZE].step))
      return false;
   if (!vector->locate(wave, op, transfer->space != SPACE_CARD, &access))
      return false;

   const uint64_t size = access.span + (uint64_t)transfer->count * transfer->element_size;
   if (size > room(wave, transfer, access.base - base_address(wave, transfer, 0), 0))
      return false;

   uint8_t *base = find(wave, transfer, access.base, size);
   if (!base)
      return false;

   if (transfer->element_size < WORD) {
      RTA_FOREACH_LANE(lane, wave->active)
      transfer_at(wave, transfer, base + access.offsets.lane[lane], lane);
   } else if (transfer->store) {
      vector->scatter(wave, transfer->registers, transfer->count, base, &access);
   } else {
      vector->gather(wave, transfer->registers, transfer->count, base, &access);
   }
   return true;
}

static inline const struct rta_op *
run(struct rta_wave *wave, const struct rta_op *op, struct transfer transfer)
{
   const unsigned form = rta_isa_narrow_size(op->opcode);

   transfer.store = rta_isa_has(op->opcode, RTA_PROP_STORE);
   transfer.sources = op->operands + op->destinations;
   transfer.registers = transfer.store ? op->operands + transfer.space : op->operands;
   transfer.count = transfer.store ? op->sources - transfer.space : op->destinations;
   transfer.element_size = form ? form : WORD;

   const uint64_t lanes = transfer.store ? wave->active : rta_lanes_for(wave, op->operands[0]);
   if ((lanes & (lanes - 1)) && transfer_wave(wave, op, &transfer))
      return op + 1;

   RTA_FOREACH_LANE(lane, lanes)
   {
      if (!transfer_lane(wave, &transfer, op->immediate, lane))
         return NULL;
   }
   return op + 1;
}

static const struct rta_op *
run_global(struct rta_wave *wave, const struct rta_op *op)
{
   return run(wave, op, (struct transfer){SPACE_GLOBAL});
}

static const struct rta_op *
run_buffer(struct rta_wave *wave, const struct rta_op *op)
{
   return run(wave, op, (struct transfer){SPACE_BUFFER});
}

static const struct rta_op *
run_shared(struct rta_wave *wave, const struct rta_op *op)
{
   const struct transfer shared = {SPACE_CARD, wave->machine->shared, wave->machine->shared_size};

   return run(wave, op, shared);
}

static const struct rta_op *
run_data(struct rta_wave *wave, const struct rta_op *op)
{
   const struct transfer data = {SPACE_CARD, wave->program->data, wave->program->header.data_size};

   return run(wave, op, data);
}

static const struct rta_op *
run_argument(struct rta_wave *wave, const struct rta_op *op)
{
   const struct rta_machine *machine = wave->machine;
   const struct transfer arguments = {SPACE_CARD, (uint8_t *)machine->arguments,
                                      machine->argument_size};

   return run(wave, op, arguments);
}

#define ALL_FORMS(name, handler)                                                                   \
   [RTA_ISA_##name] = (handler), [RTA_ISA_##name##8] = (handler), [RTA_ISA_##name##16] = (handler)

const rta_handler rta_memory_handlers[RTA_ISA_OPCODE_COUNT] = {
   ALL_FORMS(LOAD_GLOBAL, run_global), ALL_FORMS(STORE_GLOBAL, run_global),
   ALL_FORMS(LOAD_BUFFER, run_buffer), ALL_FORMS(STORE_BUFFER, run_buffer),
   ALL_FORMS(LOAD_SHARED, run_shared), ALL_FORMS(STORE_SHARED, run_shared),
   ALL_FORMS(LOAD_DATA, run_data),     ALL_FORMS(LOAD_ARGUMENT, run_argument),
};
