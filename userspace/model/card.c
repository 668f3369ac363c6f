/* SPDX-License-Identifier: MIT */

/* Power: the card's threads and its clock. */

#include <errno.h>
#include <fenv.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "model.h"

#define NS_PER_SECOND 1000000000ULL
#define STACK_SIZE    (8U << 20)

/* About what it costs to sleep and be woken. */
#define SPIN_NS 50000

uint64_t
rta_card_clock(const struct rta_card *card)
{
   struct timespec now;

   clock_gettime(CLOCK_MONOTONIC, &now);
   return now.tv_sec * NS_PER_SECOND + now.tv_nsec - card->power_on_ns;
}

bool
rta_card_spin(const struct rta_card *card, const _Atomic uint32_t *word, uint32_t value)
{
   const uint64_t deadline = rta_card_clock(card) + card->spin_ns;

   while (atomic_load_explicit(word, memory_order_relaxed) == value) {
      if (rta_card_clock(card) >= deadline)
         return false;
   }
   return true;
}

static uint32_t
count_cpus(void)
{
   cpu_set_t set;

   /* This fails only on a machine with more CPUs than the set holds. */
   if (sched_getaffinity(0, sizeof(set), &set) || CPU_COUNT(&set) > RTA_CARD_MAX_CORES)
      return RTA_CARD_MAX_CORES;
   return CPU_COUNT(&set);
}

static void *
thread_main(void *data)
{
   struct rta_core *core = data;
   const struct rta_bus *bus = &core->card->config.bus;
   const unsigned index = core - core->card->cores;
   char name[16];

   snprintf(name, sizeof(name), "rtaccel:%u", index % RTA_CARD_MAX_CORES);
   pthread_setname_np(pthread_self(), name);

   /* A thread inherits its creator's rounding mode, traps and treatment of denormals. */
   fesetenv(FE_DFL_ENV);

   if (bus->thread_start)
      bus->thread_start(bus->opaque);
   if (index == 0)
      rta_ring_serve(core);
   else
      rta_core_serve(core);
   if (bus->thread_stop)
      bus->thread_stop(bus->opaque);
   return NULL;
}

static void
stop_threads(struct rta_card *card, uint32_t count)
{
   pthread_mutex_lock(&card->lock);
   card->powering_off = true;
   card->doorbells++;
   rta_card_stop_job(card, RTA_FAULT_ABORTED, 0);
   pthread_cond_signal(&card->doorbell_rung);
   pthread_cond_broadcast(&card->work_offered);
   pthread_mutex_unlock(&card->lock);

   for (uint32_t i = 0; i < count; i++)
      pthread_join(card->cores[i].thread, NULL);
}

/* Returns an errno. The process's signals are not the card's business, but a crash is. */
static int
start_threads(struct rta_card *card)
{
   static const int synchronous[] = {SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};
   sigset_t blocked, saved;
   pthread_attr_t attr;
   int error = pthread_attr_init(&attr);

   if (error)
      return error;
   pthread_attr_setstacksize(&attr, STACK_SIZE);

   sigfillset(&blocked);
   for (size_t i = 0; i < sizeof(synchronous) / sizeof(synchronous[0]); i++)
      sigdelset(&blocked, synchronous[i]);
   pthread_sigmask(SIG_SETMASK, &blocked, &saved);

   for (uint32_t i = 0; i < card->config.cores && !error; i++) {
      card->cores[i].card = card;
      error = pthread_create(&card->cores[i].thread, &attr, thread_main, &card->cores[i]);
      if (error)
         stop_threads(card, i);
   }

   pthread_sigmask(SIG_SETMASK, &saved, NULL);
   pthread_attr_destroy(&attr);
   return error;
}

static void
free_card(struct rta_card *card)
{
   rta_arenas_release(card, 0);
   pthread_cond_destroy(&card->helpers_done);
   pthread_cond_destroy(&card->work_offered);
   pthread_cond_destroy(&card->doorbell_rung);
   pthread_mutex_destroy(&card->lock);
   free(card->cores);
   free(card);
}

static bool
config_is_valid(const struct rta_card_config *config)
{
   return config->abi == RTA_CARD_ABI && config->cores <= RTA_CARD_MAX_CORES && config->vram &&
          (uintptr_t)config->vram % RTA_PAGE_SIZE == 0 && config->vram_size &&
          config->vram_size % (1U << 20) == 0 && config->bus.map && config->bus.interrupt;
}

struct rta_card *
rta_card_create(const struct rta_card_config *config)
{
   if (!config_is_valid(config)) {
      errno = EINVAL;
      return NULL;
   }

   const uint32_t cpus = count_cpus();
   const uint32_t cores = config->cores ? config->cores : cpus;
   struct rta_card *card = malloc(sizeof(*card));
   if (!card)
      return NULL;

   *card = (struct rta_card){
      .config = *config,
      .cores = aligned_alloc(RTA_CACHE_LINE, cores * sizeof(struct rta_core)),
      .spin_ns = cpus > 1 ? SPIN_NS : 0,
      .offer.cpu = -1,
      .lock = PTHREAD_MUTEX_INITIALIZER,
      .doorbell_rung = PTHREAD_COND_INITIALIZER,
      .work_offered = PTHREAD_COND_INITIALIZER,
      .helpers_done = PTHREAD_COND_INITIALIZER,
   };
   if (!card->cores) {
      free(card);
      return NULL;
   }
   memset(card->cores, 0, cores * sizeof(struct rta_core));
   card->config.cores = cores;
   card->power_on_ns = rta_card_clock(card);

   const int error = start_threads(card);
   if (error) {
      free_card(card);
      errno = error;
      return NULL;
   }
   return card;
}

void
rta_card_destroy(struct rta_card *card)
{
   stop_threads(card, card->config.cores);
   free_card(card);
}
