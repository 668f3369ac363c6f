/* SPDX-License-Identifier: MIT */

/* The slot that the process's one card sits in. It has power for as long as it has clients. */

#include <errno.h>
#include <stdlib.h>

#include "embedded.h"

/* The lock guards both. */
static pthread_mutex_t slot_lock = PTHREAD_MUTEX_INITIALIZER;
static struct rta_embedded *slot;
static unsigned client_count;

/* A bus address is an offset into the system pool, or stands for an address of the process. */
static void *
bus_map(void *opaque, uint64_t address, uint64_t *size, bool write)
{
   const struct rta_embedded *embedded = opaque;
   const struct rta_pool *pool = &embedded->pools[RTA_HEAP_SYSTEM];

   if (address >= RTA_BUS_PROCESS)
      return (void *)(uintptr_t)(address - RTA_BUS_PROCESS);
   if (address >= pool->size)
      return NULL;
   *size = MIN2(*size, pool->size - address);
   return pool->base + address;
}

static struct rta_embedded *
power_up(const struct rta_embedded_options *options)
{
   struct rta_embedded *embedded = calloc(1, sizeof(*embedded));
   int error = ENOMEM;

   if (!embedded)
      return NULL;

   struct rta_pool *vram = &embedded->pools[RTA_HEAP_VRAM];
   struct rta_pool *system = &embedded->pools[RTA_HEAP_SYSTEM];

   embedded->options = *options;
   if (!rta_pool_init(vram, options->heap_size[RTA_HEAP_VRAM], 0))
      goto fail_free;
   if (!rta_pool_init(system, options->heap_size[RTA_HEAP_SYSTEM], RTA_PHYS_SYSTEM))
      goto fail_vram;

   embedded->card = rta_card_create(&(struct rta_card_config){
      .abi = RTA_CARD_ABI,
      .cores = options->cores,
      .vram = vram->base,
      .vram_size = vram->size,
      .bus = {.opaque = embedded, .map = bus_map, .interrupt = rta_sched_interrupt},
   });
   if (!embedded->card) {
      error = errno;
      goto fail_system;
   }

   if (rta_sched_start(embedded))
      return embedded;

   rta_card_destroy(embedded->card);
fail_system:
   rta_pool_finish(system);
fail_vram:
   rta_pool_finish(vram);
fail_free:
   free(embedded);
   errno = error;
   return NULL;
}

static void
power_down(struct rta_embedded *embedded)
{
   rta_sched_stop(embedded);
   rta_card_destroy(embedded->card);
   rta_pool_finish(&embedded->pools[RTA_HEAP_SYSTEM]);
   rta_pool_finish(&embedded->pools[RTA_HEAP_VRAM]);
   free(embedded);
}

/* The options count only if the card has no power yet. Sets errno on failure. */
struct rta_embedded *
rta_embedded_get(const struct rta_embedded_options *options)
{
   pthread_mutex_lock(&slot_lock);
   if (!slot)
      slot = power_up(options);
   if (slot)
      client_count++;
   struct rta_embedded *embedded = slot;
   pthread_mutex_unlock(&slot_lock);
   return embedded;
}

void
rta_embedded_put(struct rta_embedded *embedded)
{
   pthread_mutex_lock(&slot_lock);
   if (--client_count == 0) {
      power_down(embedded);
      slot = NULL;
   }
   pthread_mutex_unlock(&slot_lock);
}

struct rta_embedded *
rta_embedded_current(void)
{
   /* No lock: the caller's device is a client, so the slot cannot change. */
   assert(slot);
   return slot;
}

uint64_t
rta_embedded_heap_used(enum rta_heap heap)
{
   pthread_mutex_lock(&slot_lock);
   const uint64_t used = slot ? slot->pools[heap].size - rta_pool_free_size(&slot->pools[heap]) : 0;
   pthread_mutex_unlock(&slot_lock);
   return used;
}
