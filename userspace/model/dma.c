/* SPDX-License-Identifier: MIT */

/* The packets that move plain bytes. Long ones go in chunks, shared between the cores. */

#include <string.h>
#include <time.h>
#include <wchar.h>

#include "model.h"

#define CHUNK_SIZE (512U << 10)

/* Memory bandwidth runs out long before a large machine's cores do. */
#define MAX_TRANSFER_CORES 8

#define WAIT_SPINS    1000
#define WAIT_SLEEP_NS 50000

struct transfer {
   bool (*move)(struct rta_core *core, const struct transfer *transfer, uint64_t offset,
                uint64_t size);
   uint64_t src, dst, size;
   uint32_t value;
   _Atomic uint64_t next; /* offset of the first chunk that no core has taken */
};

static bool
copy_range(struct rta_core *core, const struct transfer *transfer, uint64_t offset, uint64_t size)
{
   for (uint64_t piece; size; offset += piece, size -= piece) {
      piece = size;

      const uint8_t *src = rta_core_map(core, transfer->src + offset, &piece, false);
      if (!src || !rta_core_write(core, transfer->dst + offset, src, piece))
         return false;
   }
   return true;
}

static bool
fill_range(struct rta_core *core, const struct transfer *transfer, uint64_t offset, uint64_t size)
{
   static_assert(sizeof(wchar_t) == sizeof(transfer->value), "wmemset() fills words");

   for (uint64_t piece; size; offset += piece, size -= piece) {
      piece = size;

      void *dst = rta_core_map(core, transfer->dst + offset, &piece, true);
      if (!dst)
         return false;
      wmemset(dst, (wchar_t)transfer->value, piece / sizeof(wchar_t));
   }
   return true;
}

static void
move_chunks(struct rta_core *core, void *data)
{
   struct transfer *transfer = data;

   while (rta_core_poll(core) != RTA_POLL_STOP) {
      const uint64_t offset = atomic_fetch_add(&transfer->next, CHUNK_SIZE);
      if (offset >= transfer->size)
         return;

      const uint64_t left = transfer->size - offset;
      if (!transfer->move(core, transfer, offset, left < CHUNK_SIZE ? left : CHUNK_SIZE))
         return;
   }
}

static void
run_transfer(struct rta_core *core, struct transfer *transfer)
{
   const uint64_t chunks = transfer->size / CHUNK_SIZE;

   if (chunks == 0)
      transfer->move(core, transfer, 0, transfer->size);
   else
      rta_core_parallel(core, chunks < MAX_TRANSFER_CORES ? chunks : MAX_TRANSFER_CORES,
                        move_chunks, transfer);
}

/* Reads an aligned word that the host may be writing. */
static bool
load_word(struct rta_core *core, uint64_t address, uint32_t *value)
{
   uint64_t size = sizeof(*value);
   const uint32_t *word = (const void *)rta_core_map(core, address, &size, false);

   if (word)
      *value = __atomic_load_n(word, __ATOMIC_ACQUIRE);
   return word;
}

void
rta_dma_copy(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_copy *copy = (const void *)packet;
   struct transfer transfer = {copy_range, .src = copy->src, .dst = copy->dst, .size = copy->size};

   run_transfer(core, &transfer);
}

void
rta_dma_copy_if(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_copy_if *copy = (const void *)packet;
   uint32_t condition;
   uint64_t value;

   if (copy->pad || copy->condition % sizeof(condition) ||
       (copy->size != sizeof(uint32_t) && copy->size != sizeof(uint64_t)))
      rta_core_fault(core, RTA_FAULT_PACKET, address);
   else if (load_word(core, copy->condition, &condition) && condition &&
            rta_core_read(core, copy->src, &value, copy->size))
      rta_core_write(core, copy->dst, &value, copy->size);
}

void
rta_dma_fill(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_fill *fill = (const void *)packet;
   struct transfer transfer = {fill_range, .dst = fill->dst, .size = fill->size,
                               .value = fill->value};

   if (fill->pad || (fill->dst | fill->size) % sizeof(fill->value))
      rta_core_fault(core, RTA_FAULT_PACKET, address);
   else
      run_transfer(core, &transfer);
}

void
rta_dma_write(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_write *write = (const void *)packet;

   if (write->pad || write->size > packet->size - sizeof(*write)) {
      rta_core_fault(core, RTA_FAULT_PACKET, address);
      return;
   }

   for (uint64_t done = 0; done < write->size; done += CHUNK_SIZE) {
      const uint64_t left = write->size - done;

      if (rta_core_poll(core) == RTA_POLL_STOP ||
          !rta_core_write(core, write->dst + done, write->data + done,
                          left < CHUNK_SIZE ? left : CHUNK_SIZE))
         return;
   }
}

void
rta_dma_timestamp(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_timestamp *timestamp = (const void *)packet;
   const uint64_t now = rta_card_clock(core->card);

   rta_core_write(core, timestamp->dst, &now, sizeof(now));
}

void
rta_dma_wait(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_wait *wait = (const void *)packet;

   if (wait->pad || wait->address % sizeof(wait->value)) {
      rta_core_fault(core, RTA_FAULT_PACKET, address);
      return;
   }

   for (uint64_t tries = 0; rta_core_poll(core) != RTA_POLL_STOP; tries++) {
      uint32_t value;

      if (!load_word(core, wait->address, &value) || value == wait->value)
         return;
      if (tries >= WAIT_SPINS)
         nanosleep(&(struct timespec){.tv_nsec = WAIT_SLEEP_NS}, NULL);
   }
}
