/* SPDX-License-Identifier: MIT */

/* What an engine can ask of its core: memory access, polling, and the help of the other cores. */

#include <sched.h>
#include <string.h>

#include "model.h"

bool
rta_core_translate(struct rta_core *core, uint64_t address, struct rta_extent *extent)
{
   const struct rta_extent *found = rta_tlb_lookup(&core->tlb, address);

   if (found)
      *extent = *found;
   return found;
}

bool
rta_core_translate_pages(struct rta_core *core, uint64_t address, uint32_t count, bool write,
                         uint8_t **pages)
{
   return rta_tlb_walk_pages(&core->tlb, address, count, write, pages);
}

bool
rta_core_translate_many(struct rta_core *core, uint64_t which, const uint64_t *addresses,
                        uint64_t size, bool write, uintptr_t *hosts)
{
   for (; which; which &= which - 1) {
      const unsigned i = __builtin_ctzll(which);
      const struct rta_extent *extent = rta_tlb_lookup(&core->tlb, addresses[i]);

      if (!extent || (write && !extent->writable))
         return false;

      const uint64_t offset = addresses[i] - extent->address;
      if (size > extent->size - offset)
         return false;

      /* Such addresses are seldom in the cache, and the other look-ups hide the wait. */
      __builtin_prefetch(extent->host + offset);
      hosts[i] = (uintptr_t)(extent->host + offset);
   }
   return true;
}

uint8_t *
rta_core_map(struct rta_core *core, uint64_t address, uint64_t *size, bool write)
{
   const struct rta_extent *extent = rta_tlb_lookup(&core->tlb, address);

   if (!extent) {
      rta_core_fault(core, write ? RTA_FAULT_WRITE : RTA_FAULT_READ, address);
      return NULL;
   }
   if (write && !extent->writable) {
      rta_core_fault(core, RTA_FAULT_READ_ONLY, address);
      return NULL;
   }

   const uint64_t offset = address - extent->address;
   if (*size > extent->size - offset)
      *size = extent->size - offset;
   return extent->host + offset;
}

bool
rta_core_read(struct rta_core *core, uint64_t address, void *dst, uint64_t size)
{
   for (uint64_t done = 0; done < size;) {
      uint64_t piece = size - done;
      const uint8_t *host = rta_core_map(core, address + done, &piece, false);

      if (!host)
         return false;
      memcpy((uint8_t *)dst + done, host, piece);
      done += piece;
   }
   return true;
}

/* The host polls single words: events, query results and the count of a log. */
static void
store(void *dst, const void *src, uint64_t size)
{
   if (size == sizeof(uint32_t) && (uintptr_t)dst % size == 0) {
      uint32_t word;
      memcpy(&word, src, sizeof(word));
      __atomic_store_n((uint32_t *)dst, word, __ATOMIC_RELEASE);
   } else if (size == sizeof(uint64_t) && (uintptr_t)dst % size == 0) {
      uint64_t word;
      memcpy(&word, src, sizeof(word));
      __atomic_store_n((uint64_t *)dst, word, __ATOMIC_RELEASE);
   } else {
      memmove(dst, src, size);
   }
}

bool
rta_core_write(struct rta_core *core, uint64_t address, const void *src, uint64_t size)
{
   for (uint64_t done = 0; done < size;) {
      uint64_t piece = size - done;
      uint8_t *host = rta_core_map(core, address + done, &piece, true);

      if (!host)
         return false;
      store(host, (const uint8_t *)src + done, piece);
      done += piece;
   }
   return true;
}

bool
rta_core_add(struct rta_core *core, uint64_t address, uint64_t value)
{
   uint64_t sum;

   if (!rta_core_read(core, address, &sum, sizeof(sum)))
      return false;
   sum += value;
   return rta_core_write(core, address, &sum, sizeof(sum));
}

void
rta_card_stop_job(struct rta_card *card, enum rta_fault fault, uint64_t address)
{
   if (!card->job.running || card->job.fault)
      return;

   card->job.fault = fault;
   card->job.fault_address = address;
   card->attention++;
}

void
rta_core_fault(struct rta_core *core, enum rta_fault fault, uint64_t address)
{
   assert(fault != RTA_FAULT_NONE);

   pthread_mutex_lock(&core->card->lock);
   rta_card_stop_job(core->card, fault, address);
   pthread_mutex_unlock(&core->card->lock);
}

bool
rta_card_flushing(const struct rta_card *card)
{
   for (uint32_t i = 0; i < card->config.cores; i++) {
      if (card->cores[i].busy && card->cores[i].epoch < card->flush_epoch)
         return true;
   }
   return false;
}

/* Brings a core that holds no pointer up to date with the job, and counts it as busy. */
void
rta_core_engage(struct rta_core *core)
{
   struct rta_card *card = core->card;

   if (core->epoch != card->epoch) {
      rta_tlb_reset(&core->tlb, &card->config, card->job.entry.page_table);
      core->epoch = card->epoch;
   }

   /* A stop is never answered, so that every later poll finds it too. */
   core->attention = card->attention - (card->job.fault ? 1 : 0);
   core->busy = true;
}

bool
rta_core_poll_is_due(const struct rta_core *core)
{
   return atomic_load_explicit(&core->card->attention, memory_order_relaxed) != core->attention;
}

enum rta_poll
rta_core_poll(struct rta_core *core)
{
   struct rta_card *card = core->card;

   if (!rta_core_poll_is_due(core))
      return RTA_POLL_RUN;

   pthread_mutex_lock(&card->lock);
   const enum rta_poll poll = card->job.fault ? RTA_POLL_STOP : RTA_POLL_FLUSHED;
   rta_core_engage(core);
   pthread_mutex_unlock(&card->lock);
   return poll;
}

uint32_t
rta_core_count(const struct rta_core *core)
{
   return core->card->config.cores;
}

uint32_t
rta_core_index(const struct rta_core *core)
{
   return core - core->card->cores;
}

uint64_t
rta_core_clock(const struct rta_core *core)
{
   return rta_card_clock(core->card);
}

/* Closes the offer. Meanwhile the caller is not busy, or a flush would have to wait for it. */
static void
wait_for_helpers(struct rta_core *core)
{
   struct rta_card *card = core->card;
   struct rta_offer *offer = &card->offer;

   pthread_mutex_lock(&card->lock);
   offer->seats = 0;
   core->busy = false;

   for (bool spin = true; offer->helpers;) {
      const uint32_t helpers = offer->helpers;

      if (spin) {
         pthread_mutex_unlock(&card->lock);
         spin = rta_card_spin(card, &offer->helpers, helpers);
         pthread_mutex_lock(&card->lock);
      } else {
         pthread_cond_wait(&card->helpers_done, &card->lock);
      }
   }

   rta_core_engage(core);
   pthread_mutex_unlock(&card->lock);
}

/*
 * In a virtual machine, Linux takes a halted processor for a busy one. It then queues a thread that
 * it wakes behind the waker, where a helper waits for milliseconds beside an idle processor. So the
 * helpers may run wherever the command processor may, except where it is. A failure costs only
 * time.
 */
static void
keep_helpers_apart(struct rta_card *card)
{
   const int cpu = sched_getcpu();
   cpu_set_t others;

   if (cpu == card->offer.cpu)
      return;
   card->offer.cpu = cpu;
   if (cpu < 0 || sched_getaffinity(0, sizeof(others), &others))
      return;

   if (CPU_COUNT(&others) > 1)
      CPU_CLR(cpu, &others);
   for (uint32_t i = 1; i < card->config.cores; i++)
      pthread_setaffinity_np(card->cores[i].thread, sizeof(others), &others);
}

void
rta_core_parallel(struct rta_core *core, uint32_t cores,
                  void (*work)(struct rta_core *core, void *data), void *data)
{
   struct rta_card *card = core->card;

   assert(core == &card->cores[0]);

   if (cores > card->config.cores)
      cores = card->config.cores;
   if (cores <= 1) {
      work(core, data);
      return;
   }

   keep_helpers_apart(card);
   pthread_mutex_lock(&card->lock);
   card->offer.work = work;
   card->offer.data = data;
   card->offer.seats = cores - 1;
   card->offer.serial++;
   pthread_mutex_unlock(&card->lock);

   if (cores == card->config.cores) {
      pthread_cond_broadcast(&card->work_offered);
   } else {
      for (uint32_t i = 1; i < cores; i++)
         pthread_cond_signal(&card->work_offered);
   }

   work(core, data);
   wait_for_helpers(core);
}

static void
take_seat(struct rta_core *core)
{
   struct rta_card *card = core->card;
   struct rta_offer *offer = &card->offer;

   offer->seats--;
   offer->helpers++;
   rta_core_engage(core);
   pthread_mutex_unlock(&card->lock);

   offer->work(core, offer->data);

   pthread_mutex_lock(&card->lock);
   core->busy = false;
   if (--offer->helpers == 0)
      pthread_cond_signal(&card->helpers_done);
}

/* The life of every core but the command processor. */
void
rta_core_serve(struct rta_core *core)
{
   struct rta_card *card = core->card;
   uint32_t seen = 0;
   bool spin = false;

   pthread_mutex_lock(&card->lock);
   while (!card->powering_off) {
      if (seen != card->offer.serial) {
         seen = card->offer.serial;
         if (card->offer.seats) {
            take_seat(core);
            spin = true;
         }
      } else if (spin) {
         /* The next packet often wants help too, sooner than a sleeping thread could give it. */
         pthread_mutex_unlock(&card->lock);
         spin = rta_card_spin(card, &card->offer.serial, seen);
         pthread_mutex_lock(&card->lock);
      } else {
         pthread_cond_wait(&card->work_offered, &card->lock);
      }
   }
   pthread_mutex_unlock(&card->lock);
}
