/* SPDX-License-Identifier: MIT */

/* The register file. An access only changes state and wakes a thread; it never waits for one. */

#include "model.h"

#define CONTROL_BITS (RTA_CONTROL_RING | RTA_CONTROL_IRQ)
#define INJECT_BITS                                                                                \
   (RTA_INJECT_DROP_IRQ | RTA_INJECT_STALL_RING | RTA_INJECT_FAIL_RESET |                          \
    RTA_INJECT_IGNORE_ABORT | RTA_INJECT_IGNORE_RESET)

static uint32_t
read_status(const struct rta_card *card)
{
   return (card->job.running ? RTA_STATUS_BUSY : 0) |
          (card->resetting || card->reset_failed ? RTA_STATUS_RESETTING : 0) |
          (rta_card_flushing(card) ? RTA_STATUS_FLUSHING : 0) |
          (card->ring.error ? RTA_STATUS_RING_ERROR : 0);
}

static uint32_t
read_register(const struct rta_card *card, uint32_t offset)
{
   switch (offset) {
   case RTA_REG_MAGIC:
      return RTA_MAGIC;
   case RTA_REG_VERSION:
      return RTA_VERSION;
   case RTA_REG_VRAM_MIB:
      return card->config.vram_size >> 20;
   case RTA_REG_CORES:
      return card->config.cores;
   case RTA_REG_CLOCK_LO:
      return (uint32_t)rta_card_clock(card);
   case RTA_REG_CLOCK_HI:
      return rta_card_clock(card) >> 32;
   case RTA_REG_CONTROL:
      return card->control;
   case RTA_REG_STATUS:
      return read_status(card);
   case RTA_REG_RING_BASE_LO:
      return (uint32_t)card->ring.base;
   case RTA_REG_RING_BASE_HI:
      return card->ring.base >> 32;
   case RTA_REG_RING_SIZE:
      return card->ring.size;
   case RTA_REG_RING_HEAD:
      return card->ring.head;
   case RTA_REG_RING_TAIL:
      return card->ring.tail;
   case RTA_REG_INJECT:
      return card->inject;
   default:
      return 0;
   }
}

uint32_t
rta_card_read(struct rta_card *card, uint32_t offset)
{
   pthread_mutex_lock(&card->lock);
   const uint32_t value = read_register(card, offset);
   pthread_mutex_unlock(&card->lock);
   return value;
}

static void
reset(struct rta_card *card)
{
   if (card->inject & RTA_INJECT_IGNORE_RESET) {
      card->inject &= ~RTA_INJECT_IGNORE_RESET;
      card->reset_failed = true;
      return;
   }

   rta_card_stop_job(card, RTA_FAULT_ABORTED, 0);
   card->resetting = card->fetching;
   card->reset_failed = card->inject & RTA_INJECT_FAIL_RESET;
   card->inject &= ~(RTA_INJECT_FAIL_RESET | RTA_INJECT_STALL_RING | RTA_INJECT_IGNORE_ABORT);
   card->control = 0;
   card->ring = (__typeof__(card->ring)){0};
}

static void
place_ring(struct rta_card *card, uint32_t offset, uint32_t value)
{
   if (card->control & RTA_CONTROL_RING)
      return;

   if (offset == RTA_REG_RING_BASE_LO)
      card->ring.base = (card->ring.base & ~(uint64_t)UINT32_MAX) | value;
   else if (offset == RTA_REG_RING_BASE_HI)
      card->ring.base = (card->ring.base & UINT32_MAX) | (uint64_t)value << 32;
   else
      card->ring.size = value;
}

/* True if the command processor may have something new to do. */
static bool
write_register(struct rta_card *card, uint32_t offset, uint32_t value)
{
   switch (offset) {
   case RTA_REG_CONTROL:
      card->control = value & CONTROL_BITS;
      return true;
   case RTA_REG_RESET:
      reset(card);
      return false;
   case RTA_REG_ABORT:
      if (card->job.entry.seqno == value && !(card->inject & RTA_INJECT_IGNORE_ABORT))
         rta_card_stop_job(card, RTA_FAULT_ABORTED, 0);
      return false;
   case RTA_REG_TLB_FLUSH:
      card->flush_epoch = ++card->epoch;
      card->attention++;
      return false;
   case RTA_REG_RING_BASE_LO:
   case RTA_REG_RING_BASE_HI:
   case RTA_REG_RING_SIZE:
      place_ring(card, offset, value);
      return false;
   case RTA_REG_RING_TAIL:
      card->ring.tail = value;
      return true;
   case RTA_REG_INJECT:
      card->inject |= value & INJECT_BITS;
      return false;
   default:
      return false;
   }
}

void
rta_card_write(struct rta_card *card, uint32_t offset, uint32_t value)
{
   pthread_mutex_lock(&card->lock);
   const bool ring = write_register(card, offset, value);
   if (ring)
      card->doorbells++;
   pthread_mutex_unlock(&card->lock);

   if (ring)
      pthread_cond_signal(&card->doorbell_rung);
}
