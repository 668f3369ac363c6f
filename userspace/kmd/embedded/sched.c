/* SPDX-License-Identifier: MIT */

/*
 * Feeds the ring.
 *
 * The caller holds a submission back until all that it waits for has been submitted, and no sync is
 * shared between clients. So running each client's streams in the order of their submission meets
 * every wait, across its queues too, and nothing here tracks dependencies. Clients take turns, a
 * stream at a time.
 *
 * The ring never holds more than the running job. That costs nothing, since the interrupt handler
 * runs on the command processor's own thread, and it lets a lost client's other jobs be dropped.
 */

#include <errno.h>
#include <sched.h>
#include <signal.h>

#include "util/os_time.h"
#include "util/timespec.h"
#include "vk_sync.h"

#include "embedded.h"

#define RING_SIZE      1
#define SPIN_NS        50000
#define FLUSH_SPINS    100
#define FLUSH_SLEEP_US 50

/* The card ignores an abort until it has fetched the job. */
#define ABORT_RETRY_NS RTA_NS_PER_MS

struct rta_ring_page {
   struct rta_ring_entry entries[RING_SIZE];
   struct rta_fence_record fence;
};

static uint64_t
system_phys(const struct rta_embedded *embedded, const void *memory)
{
   return rta_pool_phys(&embedded->pools[RTA_HEAP_SYSTEM], memory);
}

static bool
sleep_until(pthread_cond_t *cond, pthread_mutex_t *lock, uint64_t deadline_ns)
{
   struct timespec deadline;

   if (deadline_ns >= INT64_MAX)
      return pthread_cond_wait(cond, lock) == 0;

   timespec_from_nsec(&deadline, deadline_ns);
   return pthread_cond_clockwait(cond, lock, CLOCK_MONOTONIC, &deadline) != ETIMEDOUT;
}

void
rta_sched_announce(struct rta_embedded *embedded)
{
   embedded->changes++;
   pthread_cond_broadcast(&embedded->changed);
}

bool
rta_sched_wait(struct rta_embedded *embedded, uint64_t deadline_ns, bool spin)
{
   const uint32_t changes = embedded->changes;
   const uint64_t now = os_time_get_nano();

   if (now >= deadline_ns)
      return false;

   /* A short job is over sooner than a sleeping thread could be woken. */
   if (spin) {
      const uint64_t until = MIN2(deadline_ns, now + embedded->spin_ns);

      pthread_mutex_unlock(&embedded->lock);
      while (embedded->changes == changes && (uint64_t)os_time_get_nano() < until)
         ;
      pthread_mutex_lock(&embedded->lock);
   }

   if (embedded->changes == changes)
      sleep_until(&embedded->changed, &embedded->lock, deadline_ns);
   return true;
}

static void
run_next(struct rta_embedded *embedded)
{
   if (embedded->running || list_is_empty(&embedded->ready))
      return;

   struct rta_embedded_client *client =
      list_first_entry(&embedded->ready, struct rta_embedded_client, ready_link);
   const struct rta_kmd_stream *stream = u_vector_remove(&client->streams);

   list_del(&client->ready_link);
   embedded->running = client;
   embedded->running_since_ns = os_time_get_nano();

   embedded->ring->entries[embedded->seqno % RING_SIZE] = (struct rta_ring_entry){
      .page_table = system_phys(embedded, client->root),
      .stream = stream->address,
      .stream_size = stream->size,
      .seqno = embedded->seqno + 1,
      .fence = system_phys(embedded, &embedded->ring->fence),
   };
   rta_card_write(embedded->card, RTA_REG_RING_TAIL, ++embedded->seqno);
}

static void
make_ready(struct rta_embedded_client *client)
{
   struct rta_embedded *embedded = client->embedded;

   if (u_vector_length(&client->streams) && client != embedded->running &&
       !list_is_linked(&client->ready_link))
      list_addtail(&client->ready_link, &embedded->ready);
}

static void
drop_streams(struct rta_embedded_client *client)
{
   while (u_vector_remove(&client->streams))
      client->completed++;
   if (list_is_linked(&client->ready_link))
      list_del(&client->ready_link);
}

void
rta_sched_interrupt(void *opaque, uint32_t vector)
{
   struct rta_embedded *embedded = opaque;
   const struct rta_fence_record *fence = &embedded->ring->fence;

   pthread_mutex_lock(&embedded->lock);
   struct rta_embedded_client *client = embedded->running;
   assert(client && fence->seqno == embedded->seqno);

   if (fence->fault) {
      client->fault =
         (struct rta_kmd_fault){fence->fault, fence->fault_address, fence->fault_packet};
      client->lost = true;
      drop_streams(client);
   }
   client->completed++;
   embedded->running = NULL;

   make_ready(client);
   run_next(embedded);
   rta_sched_announce(embedded);
   pthread_mutex_unlock(&embedded->lock);
}

/* All of them or none. */
static bool
queue_streams(struct rta_embedded_client *client, const struct rta_kmd_submit *submit)
{
   for (uint32_t i = 0; i < submit->stream_count; i++) {
      struct rta_kmd_stream *stream = u_vector_add(&client->streams);

      if (!stream) {
         client->streams.head -= i * sizeof(*stream);
         return false;
      }
      *stream = submit->streams[i];
   }
   client->submitted += submit->stream_count;
   return true;
}

VkResult
rta_sched_submit(struct rta_kmd_client *base, const struct rta_kmd_submit *submit)
{
   struct rta_embedded_client *client = rta_embedded_client(base);
   struct rta_embedded *embedded = client->embedded;
   bool queued = true;

   pthread_mutex_lock(&embedded->lock);
   const bool lost = client->lost;

   for (uint32_t i = 0; i < submit->signal_count; i++)
      queued = queued && rta_sync_reserve(&submit->signals[i], submit->signal_count);
   queued = queued && (lost || queue_streams(client, submit));

   if (queued) {
      for (uint32_t i = 0; i < submit->signal_count; i++)
         rta_sync_attach(&submit->signals[i], client);
      make_ready(client);
      run_next(embedded);
      rta_sched_announce(embedded);
   }
   pthread_mutex_unlock(&embedded->lock);

   if (!queued)
      return VK_ERROR_OUT_OF_HOST_MEMORY;
   return lost ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

/* Takes a client that is going away off the card. */
void
rta_sched_cancel(struct rta_embedded_client *client)
{
   struct rta_embedded *embedded = client->embedded;

   pthread_mutex_lock(&embedded->lock);
   drop_streams(client);
   while (embedded->running == client) {
      rta_card_write(embedded->card, RTA_REG_ABORT, embedded->seqno);
      rta_sched_wait(embedded, os_time_get_nano() + ABORT_RETRY_NS, false);
   }
   pthread_mutex_unlock(&embedded->lock);
}

void
rta_sched_flush_tlb(struct rta_embedded_client *client)
{
   struct rta_embedded *embedded = client->embedded;

   /* A job starts with an empty TLB. */
   pthread_mutex_lock(&embedded->lock);
   const bool running = embedded->running == client;
   pthread_mutex_unlock(&embedded->lock);
   if (!running)
      return;

   rta_card_write(embedded->card, RTA_REG_TLB_FLUSH, 1);
   for (unsigned i = 0; rta_card_read(embedded->card, RTA_REG_STATUS) & RTA_STATUS_FLUSHING; i++) {
      if (i < FLUSH_SPINS)
         sched_yield();
      else
         os_time_sleep(FLUSH_SLEEP_US);
   }
}

/* No job wakes it: a job that starts while it sleeps cannot time out before it is up again. */
static void *
watchdog_main(void *data)
{
   struct rta_embedded *embedded = data;
   const uint64_t timeout = embedded->options.timeout_ns;

   pthread_setname_np(pthread_self(), "rtaccel:timeout");

   pthread_mutex_lock(&embedded->lock);
   while (!embedded->stopping) {
      const uint64_t now = os_time_get_nano();
      uint64_t deadline = (embedded->running ? embedded->running_since_ns : now) + timeout;

      if (deadline <= now) {
         rta_card_write(embedded->card, RTA_REG_ABORT, embedded->seqno);
         deadline = now + ABORT_RETRY_NS;
      }
      sleep_until(&embedded->watchdog_stop, &embedded->lock, deadline);
   }
   pthread_mutex_unlock(&embedded->lock);
   return NULL;
}

static bool
start_watchdog(struct rta_embedded *embedded)
{
   sigset_t all, saved;

   sigfillset(&all);
   pthread_sigmask(SIG_SETMASK, &all, &saved);
   const int error = pthread_create(&embedded->watchdog, NULL, watchdog_main, embedded);
   pthread_sigmask(SIG_SETMASK, &saved, NULL);
   return !error;
}

bool
rta_sched_start(struct rta_embedded *embedded)
{
   struct rta_card *card = embedded->card;

   embedded->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
   embedded->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
   embedded->watchdog_stop = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
   embedded->spin_ns = rta_card_read(card, RTA_REG_CORES) > 1 ? SPIN_NS : 0;
   list_inithead(&embedded->ready);

   /* It goes when the pool does. */
   embedded->ring = rta_pool_alloc(&embedded->pools[RTA_HEAP_SYSTEM], sizeof(*embedded->ring));
   if (!embedded->ring)
      return false;

   const uint64_t base = system_phys(embedded, embedded->ring->entries);
   rta_card_write(card, RTA_REG_RING_BASE_LO, (uint32_t)base);
   rta_card_write(card, RTA_REG_RING_BASE_HI, base >> 32);
   rta_card_write(card, RTA_REG_RING_SIZE, RING_SIZE);
   rta_card_write(card, RTA_REG_CONTROL, RTA_CONTROL_RING | RTA_CONTROL_IRQ);

   return !embedded->options.timeout_ns || start_watchdog(embedded);
}

void
rta_sched_stop(struct rta_embedded *embedded)
{
   pthread_mutex_lock(&embedded->lock);
   embedded->stopping = true;
   pthread_cond_signal(&embedded->watchdog_stop);
   pthread_mutex_unlock(&embedded->lock);

   if (embedded->options.timeout_ns)
      pthread_join(embedded->watchdog, NULL);
}
