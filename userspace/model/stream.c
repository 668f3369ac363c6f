/* SPDX-License-Identifier: MIT */

/* The command processor's inner loop: copies each packet out of the client's reach and runs it. */

#include "rtaccel/as_packets.h"
#include "rtaccel/draw_packets.h"
#include "rtaccel/ray_packets.h"

#include "model.h"
#include "raster/raster.h"

/* How much of a long packet is fetched between two polls. */
#define FETCH_STEP (1U << 20)

struct opcode {
   void (*execute)(struct rta_core *core, const struct rta_packet *packet, uint64_t address);
   uint32_t size;
   bool has_tail; /* the packet may be longer than size */
   bool batched;  /* it goes to the raster unit, in place of execute() */
};

static const struct opcode opcodes[] = {
   [RTA_OP_NOP] = {NULL, sizeof(struct rta_packet), true},
   [RTA_OP_WRITE] = {rta_dma_write, sizeof(struct rta_packet_write), true},
   [RTA_OP_FILL] = {rta_dma_fill, sizeof(struct rta_packet_fill), false},
   [RTA_OP_COPY] = {rta_dma_copy, sizeof(struct rta_packet_copy), false},
   [RTA_OP_TIMESTAMP] = {rta_dma_timestamp, sizeof(struct rta_packet_timestamp), false},
   [RTA_OP_WAIT] = {rta_dma_wait, sizeof(struct rta_packet_wait), false},
   [RTA_OP_COPY_IF] = {rta_dma_copy_if, sizeof(struct rta_packet_copy_if), false},
   [RTA_OP_FILL_PATTERN] = {rta_dma_fill_pattern, sizeof(struct rta_packet_fill_pattern), false},
   [RTA_OP_COPY_BOX] = {rta_dma_copy_box, sizeof(struct rta_packet_copy_box), false},
   [RTA_OP_ACCUMULATE] = {rta_dma_accumulate, sizeof(struct rta_packet_accumulate), false},
   [RTA_OP_AS_BUILD] = {rta_as_execute, sizeof(struct rta_packet_as_build), true},
   [RTA_OP_AS_CLONE] = {rta_as_execute, sizeof(struct rta_packet_as_copy), false},
   [RTA_OP_AS_COMPACT] = {rta_as_execute, sizeof(struct rta_packet_as_copy), false},
   [RTA_OP_AS_SERIALIZE] = {rta_as_execute, sizeof(struct rta_packet_as_serialize), false},
   [RTA_OP_AS_DESERIALIZE] = {rta_as_execute, sizeof(struct rta_packet_as_deserialize), false},
   [RTA_OP_AS_PROPERTY] = {rta_as_execute, sizeof(struct rta_packet_as_property), false},
   [RTA_OP_DISPATCH] = {rta_shader_execute, sizeof(struct rta_packet_dispatch), true},
   [RTA_OP_TRACE_RAYS] = {rta_shader_execute, sizeof(struct rta_packet_trace_rays), true},
   [RTA_OP_DRAW] = {NULL, sizeof(struct rta_packet_draw), true, true},
   [RTA_OP_CLEAR] = {NULL, sizeof(struct rta_packet_clear), false, true},
};

/* NULL unless the header is that of a known packet that fits in what is left of the stream. */
static const struct opcode *
decode(struct rta_packet header, uint64_t left)
{
   if (header.opcode >= sizeof(opcodes) / sizeof(opcodes[0]))
      return NULL;

   const struct opcode *opcode = &opcodes[header.opcode];
   const bool fits = opcode->has_tail ? header.size >= opcode->size : header.size == opcode->size;

   if (!opcode->size || !fits || header.size > left || header.size % RTA_PACKET_ALIGNMENT)
      return NULL;
   return opcode;
}

/* The header is not read again: the client may have changed it since it was checked. */
static const struct rta_packet *
fetch(struct rta_core *core, uint64_t address, struct rta_packet header)
{
   struct rta_packet *packet = rta_core_arena(core, RTA_ARENA_PACKET, header.size);

   if (!packet)
      return NULL;
   *packet = header;

   for (uint64_t done = sizeof(header); done < header.size; done += FETCH_STEP) {
      const uint64_t left = header.size - done;

      if (!rta_core_read(core, address + done, (uint8_t *)packet + done,
                         left < FETCH_STEP ? left : FETCH_STEP))
         return NULL;
      if (left > FETCH_STEP && rta_core_poll(core) == RTA_POLL_STOP)
         return NULL;
   }
   return packet;
}

/* Returns the packet's size, or 0 if the job has faulted. */
static uint32_t
run_packet(struct rta_core *core, struct rta_draw_batch **batch, uint64_t address, uint64_t left)
{
   struct rta_packet header;

   if (!rta_core_read(core, address, &header, sizeof(header)))
      return 0;

   const struct opcode *opcode = decode(header, left);
   if (!opcode) {
      rta_core_fault(core, RTA_FAULT_PACKET, address);
      return 0;
   }

   if (*batch && !opcode->batched) {
      rta_raster_finish(core, batch);
      if (rta_core_poll(core) == RTA_POLL_STOP)
         return 0;
   }

   if (opcode->execute == rta_as_execute) {
      const uint32_t size = rta_as_run_batch(core, address, left);

      if (size)
         return rta_core_poll(core) == RTA_POLL_STOP ? 0 : size;
   }

   if (opcode->execute || opcode->batched) {
      const struct rta_packet *packet = fetch(core, address, header);
      if (!packet)
         return 0;

      if (opcode->batched)
         rta_raster_execute(core, batch, packet, address);
      else
         opcode->execute(core, packet, address);
   }
   return rta_core_poll(core) == RTA_POLL_STOP ? 0 : header.size;
}

uint64_t
rta_stream_run(struct rta_core *core, uint64_t address, uint32_t size)
{
   if (size && (address | size) % RTA_PACKET_ALIGNMENT) {
      rta_core_fault(core, RTA_FAULT_PACKET, address);
      return address;
   }

   struct rta_draw_batch *batch = NULL;

   while (size) {
      const uint32_t packet_size = run_packet(core, &batch, address, size);

      if (packet_size == 0 || packet_size == size)
         break;
      address += packet_size;
      size -= packet_size;
   }
   rta_raster_finish(core, &batch);
   return address;
}
