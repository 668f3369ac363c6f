/* SPDX-License-Identifier: MIT */

/*
 * Loads and stores of memory that all lanes share, a lane at a time. These handlers take what
 * vector_memory.c leaves: accesses that go out of bounds, straddle two extents, or fault.
 */

#include "transfer.h"

#define WORD sizeof(uint32_t)

/* How many bytes from an offset on are in bounds. */
static uint64_t
room(struct rta_wave *wave, const struct rta_transfer *transfer, uint64_t offset, uint64_t lane)
{
   if (transfer->space == RTA_SPACE_GLOBAL)
      return UINT64_MAX;

   const uint64_t size = transfer->space == RTA_SPACE_BUFFER
                            ? rta_lane(wave, transfer->sources[RTA_SOURCE_BUFFER_SIZE], lane)
                            : rta_card_memory(wave, transfer->space).size;
   return offset < size ? size - offset : 0;
}

/* Moves bytes that are in bounds between memory and a copy. */
static void
move(struct rta_wave *wave, const struct rta_transfer *transfer, uint32_t offset, uint64_t lane,
     void *copy, uint64_t size)
{
   struct rta_machine *machine = wave->machine;

   if (transfer->space < RTA_SPACE_GLOBAL) {
      uint8_t *memory = rta_card_memory(wave, transfer->space).host + offset;

      memcpy(transfer->store ? memory : copy, transfer->store ? copy : memory, size);
      return;
   }

   const uint64_t address =
      rta_lane_value(wave, &transfer->sources[RTA_SOURCE_ADDRESS], true, lane) + offset;
   machine->stopped |= transfer->store ? !rta_core_write(machine->core, address, copy, size)
                                       : !rta_core_read(machine->core, address, copy, size);
}

static void
transfer_lane(struct rta_wave *wave, const struct rta_transfer *transfer, uint32_t immediate,
              uint64_t lane)
{
   const uint32_t offset = rta_lane(wave, transfer->sources[RTA_SOURCE_OFFSET], lane) + immediate;
   const uint64_t available = room(wave, transfer, offset, lane);

   /* Of several words, those that are in bounds still count. */
   const uint64_t size = available >= transfer->size ? transfer->size : available / WORD * WORD;
   uint32_t words[RTA_ISA_MAX_ACCESS_WORDS] = {0};

   for (unsigned i = 0; transfer->store && i < transfer->count; i++)
      words[i] = rta_lane(wave, transfer->registers[i], lane);
   if (size)
      move(wave, transfer, offset, lane, words, size);
   for (unsigned i = 0; !transfer->store && i < transfer->count; i++)
      rta_set_lane(wave, transfer->registers[i], lane, words[i]);
}

static const struct rta_op *
run(struct rta_wave *wave, const struct rta_op *op, enum rta_space space)
{
   const bool store = rta_isa_has(op->opcode, RTA_PROP_STORE);
   const struct rta_transfer transfer = rta_transfer(op, space, store);

   rta_foreach_bit(lane, store ? wave->active : rta_lanes_for(wave, op->operands[0])) {
      transfer_lane(wave, &transfer, op->immediate, lane);
      if (wave->machine->stopped)
         return NULL;
   }
   return op + 1;
}

#define DEFINE_HANDLER(name, space)                                                                \
   static const struct rta_op *name(struct rta_wave *wave, const struct rta_op *op)                \
   {                                                                                               \
      return run(wave, op, space);                                                                 \
   }

DEFINE_HANDLER(run_global, RTA_SPACE_GLOBAL)
DEFINE_HANDLER(run_buffer, RTA_SPACE_BUFFER)
DEFINE_HANDLER(run_shared, RTA_SPACE_SHARED)
DEFINE_HANDLER(run_data, RTA_SPACE_DATA)
DEFINE_HANDLER(run_argument, RTA_SPACE_ARGUMENT)

#define ALL_FORMS(name, handler)                                                                   \
   [RTA_ISA_##name] = (handler), [RTA_ISA_##name##8] = (handler), [RTA_ISA_##name##16] = (handler)

const rta_handler rta_memory_handlers[RTA_ISA_OPCODE_COUNT] = {
   ALL_FORMS(LOAD_GLOBAL, run_global), ALL_FORMS(STORE_GLOBAL, run_global),
   ALL_FORMS(LOAD_BUFFER, run_buffer), ALL_FORMS(STORE_BUFFER, run_buffer),
   ALL_FORMS(LOAD_SHARED, run_shared), ALL_FORMS(STORE_SHARED, run_shared),
   ALL_FORMS(LOAD_DATA, run_data),     ALL_FORMS(LOAD_ARGUMENT, run_argument),
};
