/* SPDX-License-Identifier: MIT */

/* The packets that move plain bytes. Long ones go in chunks, shared between the cores. */

#include <string.h>
#include <time.h>
#include <wchar.h>

#include "model.h"

#define CHUNK_SIZE (512U << 10)

/* Memory bandwidth runs out long before a large machine's cores do. */
#define MAX_TRANSFER_CORES 8

#define PATTERN_RUN 4096

#define WAIT_SPINS    1000
#define WAIT_SLEEP_NS 50000

/* A packet's bytes, counted from 0 whatever their shape. */
struct transfer {
   bool (*move)(struct rta_core *core, const void *packet, uint64_t offset, uint64_t size);
   const void *packet;
   uint64_t size;
   _Atomic uint64_t next; /* offset of the first chunk that no core has taken */
};

static uint64_t
min(uint64_t a, uint64_t b)
{
   return a < b ? a : b;
}

static bool
copy_bytes(struct rta_core *core, uint64_t src, uint64_t dst, uint64_t size)
{
   for (uint64_t done = 0, piece; done < size; done += piece) {
      piece = size - done;

      const uint8_t *host = rta_core_map(core, src + done, &piece, false);
      if (!host || !rta_core_write(core, dst + done, host, piece))
         return false;
   }
   return true;
}

static bool
move_copy(struct rta_core *core, const void *packet, uint64_t offset, uint64_t size)
{
   const struct rta_packet_copy *copy = packet;

   return copy_bytes(core, copy->src + offset, copy->dst + offset, size);
}

static uint64_t
row_address(const struct rta_pitched *memory, uint64_t row, uint64_t rows)
{
   return memory->address + row / rows * memory->slice_pitch + row % rows * memory->row_pitch;
}

static bool
move_box(struct rta_core *core, const void *packet, uint64_t offset, uint64_t size)
{
   const struct rta_packet_copy_box *box = packet;

   for (uint64_t piece; size; offset += piece, size -= piece) {
      const uint64_t row = offset / box->row_size, skip = offset % box->row_size;

      piece = min(size, box->row_size - skip);
      if (rta_core_poll(core) == RTA_POLL_STOP ||
          !copy_bytes(core, row_address(&box->src, row, box->rows) + skip,
                      row_address(&box->dst, row, box->rows) + skip, piece))
         return false;
   }
   return true;
}

static bool
move_write(struct rta_core *core, const void *packet, uint64_t offset, uint64_t size)
{
   const struct rta_packet_write *write = packet;

   return rta_core_write(core, write->dst + offset, write->data + offset, size);
}

static bool
move_fill(struct rta_core *core, const void *packet, uint64_t offset, uint64_t size)
{
   const struct rta_packet_fill *fill = packet;

   static_assert(sizeof(wchar_t) == sizeof(fill->value), "wmemset() fills words");

   for (uint64_t piece; size; offset += piece, size -= piece) {
      piece = size;

      void *dst = rta_core_map(core, fill->dst + offset, &piece, true);
      if (!dst)
         return false;
      wmemset(dst, (wchar_t)fill->value, piece / sizeof(wchar_t));
   }
   return true;
}

static bool
move_pattern(struct rta_core *core, const void *packet, uint64_t offset, uint64_t size)
{
   const struct rta_packet_fill_pattern *fill = packet;
   const uint64_t period = fill->pattern_size, phase = offset % period;
   const uint64_t step = min(size, PATTERN_RUN / period * period);
   uint8_t run[PATTERN_RUN + 2 * RTA_MAX_PATTERN_SIZE];

   for (uint64_t i = 0; i < phase + step; i += period)
      memcpy(run + i, fill->pattern, sizeof(fill->pattern));

   for (uint64_t done = 0; done < size; done += step) {
      if (!rta_core_write(core, fill->dst + offset + done, run + phase, min(step, size - done)))
         return false;
   }
   return true;
}

static void
move_chunks(struct rta_core *core, void *data)
{
   struct transfer *transfer = data;

   while (rta_core_poll(core) != RTA_POLL_STOP) {
      const uint64_t offset = atomic_fetch_add(&transfer->next, CHUNK_SIZE);

      if (offset >= transfer->size ||
          !transfer->move(core, transfer->packet, offset, min(transfer->size - offset, CHUNK_SIZE)))
         return;
   }
}

static void
run_transfer(struct rta_core *core, struct transfer transfer)
{
   const uint64_t chunks = transfer.size / CHUNK_SIZE;

   if (chunks == 0)
      transfer.move(core, transfer.packet, 0, transfer.size);
   else
      rta_core_parallel(core, min(chunks, MAX_TRANSFER_CORES), move_chunks, &transfer);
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

   run_transfer(core, (struct transfer){move_copy, copy, copy->size});
}

void
rta_dma_copy_box(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_copy_box *box = (const void *)packet;
   uint64_t size;

   if (__builtin_mul_overflow((uint64_t)box->rows * box->slices, box->row_size, &size))
      rta_core_fault(core, RTA_FAULT_PACKET, address);
   else
      run_transfer(core, (struct transfer){move_box, box, size});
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

   if (fill->pad || (fill->dst | fill->size) % sizeof(fill->value))
      rta_core_fault(core, RTA_FAULT_PACKET, address);
   else
      run_transfer(core, (struct transfer){move_fill, fill, fill->size});
}

void
rta_dma_fill_pattern(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_fill_pattern *fill = (const void *)packet;

   if (fill->pad || fill->pattern_size == 0 || fill->pattern_size > sizeof(fill->pattern))
      rta_core_fault(core, RTA_FAULT_PACKET, address);
   else
      run_transfer(core, (struct transfer){move_pattern, fill, fill->size});
}

void
rta_dma_write(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_write *write = (const void *)packet;

   if (write->pad || write->size > packet->size - sizeof(*write))
      rta_core_fault(core, RTA_FAULT_PACKET, address);
   else
      run_transfer(core, (struct transfer){move_write, write, write->size});
}

void
rta_dma_timestamp(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_timestamp *timestamp = (const void *)packet;
   const uint64_t now = rta_card_clock(core->card);

   rta_core_write(core, timestamp->dst, &now, sizeof(now));
}

void
rta_dma_accumulate(struct rta_core *core, const struct rta_packet *packet, uint64_t address)
{
   const struct rta_packet_accumulate *accumulate = (const void *)packet;
   uint32_t factors[3] = {1, 1, 1};

   if (!accumulate->factors || rta_core_read(core, accumulate->factors, factors, sizeof(factors)))
      rta_core_add(core, accumulate->dst, accumulate->value * factors[0] * factors[1] * factors[2]);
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
