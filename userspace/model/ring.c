/* SPDX-License-Identifier: MIT */

/* The command processor's outer loop: ring entry, job, fence record, interrupt. */

#include <errno.h>
#include <string.h>
#include <time.h>

#include "model.h"

/* Longer than an application takes to load its next model. */
#define IDLE_SECONDS_TO_RELEASE 10

/* Ring entries and fence records are aligned to their size, so neither spans two pages. */
static void *
map_record(const struct rta_card *card, uint64_t address, uint64_t size, bool write)
{
   uint64_t mapped = size;
   void *host = address % size ? NULL : rta_phys_map(&card->config, address, &mapped, write);

   return mapped == size ? host : NULL;
}

static bool
has_work(const struct rta_card *card)
{
   return card->control & RTA_CONTROL_RING && card->ring.head != card->ring.tail &&
          !card->ring.error && !card->reset_failed && !(card->inject & RTA_INJECT_STALL_RING);
}

/* Like all that follows, this is called with the lock held and drops it meanwhile. */
static bool
fetch_entry(struct rta_card *card, struct rta_ring_entry *entry)
{
   const uint32_t size = card->ring.size;

   if (size & (size - 1) || card->ring.tail - card->ring.head > size)
      return false;

   const uint64_t address = card->ring.base + card->ring.head % size * sizeof(*entry);

   pthread_mutex_unlock(&card->lock);
   const void *host = map_record(card, address, sizeof(*entry), false);
   if (host)
      memcpy(entry, host, sizeof(*entry));
   pthread_mutex_lock(&card->lock);
   return host;
}

static struct rta_fence_record
run_job(struct rta_core *core, const struct rta_ring_entry *entry)
{
   struct rta_card *card = core->card;

   card->job = (struct rta_job){.running = true, .entry = *entry};
   card->epoch++;
   rta_core_engage(core);
   pthread_mutex_unlock(&card->lock);

   rta_arenas_make_room(card);
   const uint64_t start = rta_card_clock(card);
   const uint64_t packet = rta_stream_run(core, entry->stream, entry->stream_size);
   const uint64_t end = rta_card_clock(card);

   pthread_mutex_lock(&card->lock);
   core->busy = false;
   card->job.running = false;
   return (struct rta_fence_record){
      .seqno = entry->seqno,
      .fault = card->job.fault,
      .fault_address = card->job.fault_address,
      .fault_packet = card->job.fault ? packet : 0,
      .busy_ns = end - start,
   };
}

static bool
write_fence(struct rta_card *card, uint64_t address, const struct rta_fence_record *record)
{
   pthread_mutex_unlock(&card->lock);
   struct rta_fence_record *host = map_record(card, address, sizeof(*record), true);
   if (host) {
      host->fault = record->fault;
      host->fault_address = record->fault_address;
      host->fault_packet = record->fault_packet;
      host->busy_ns = record->busy_ns;
      __atomic_store_n(&host->seqno, record->seqno, __ATOMIC_RELEASE);
   }
   pthread_mutex_lock(&card->lock);
   return host;
}

static void
interrupt(struct rta_card *card)
{
   if (!(card->control & RTA_CONTROL_IRQ))
      return;
   if (card->inject & RTA_INJECT_DROP_IRQ) {
      card->inject &= ~RTA_INJECT_DROP_IRQ;
      return;
   }

   pthread_mutex_unlock(&card->lock);
   card->config.bus.interrupt(card->config.bus.opaque, RTA_MSIX_FENCE);
   pthread_mutex_lock(&card->lock);
}

static bool
cancelled(const struct rta_card *card)
{
   return card->resetting || card->powering_off;
}

static void
run_entry(struct rta_core *core)
{
   struct rta_card *card = core->card;
   struct rta_ring_entry entry;

   card->fetching = true;
   bool reachable = fetch_entry(card, &entry);
   if (reachable && !cancelled(card)) {
      const struct rta_fence_record record = run_job(core, &entry);
      if (!cancelled(card))
         reachable = write_fence(card, entry.fence, &record);
   }
   card->fetching = false;

   if (cancelled(card)) {
      card->resetting = false;
   } else if (!reachable) {
      card->ring.error = true;
   } else {
      card->ring.head++;
      interrupt(card);
   }
}

static void
sleep_until_doorbell(struct rta_card *card)
{
   struct timespec deadline;

   if (!rta_arenas_are_large(card)) {
      pthread_cond_wait(&card->doorbell_rung, &card->lock);
      return;
   }

   clock_gettime(CLOCK_MONOTONIC, &deadline);
   deadline.tv_sec += IDLE_SECONDS_TO_RELEASE;
   if (pthread_cond_clockwait(&card->doorbell_rung, &card->lock, CLOCK_MONOTONIC, &deadline) ==
       ETIMEDOUT) {
      pthread_mutex_unlock(&card->lock);
      rta_arenas_release(card, RTA_ARENA_KEEP);
      pthread_mutex_lock(&card->lock);
   }
}

void
rta_ring_serve(struct rta_core *core)
{
   struct rta_card *card = core->card;
   bool spin = false;

   pthread_mutex_lock(&card->lock);
   while (!card->powering_off) {
      if (has_work(card)) {
         run_entry(core);
         spin = true;
      } else if (spin) {
         const uint32_t doorbells = card->doorbells;

         pthread_mutex_unlock(&card->lock);
         spin = rta_card_spin(card, &card->doorbells, doorbells);
         pthread_mutex_lock(&card->lock);
      } else {
         sleep_until_doorbell(card);
      }
   }
   pthread_mutex_unlock(&card->lock);
}
