/* SPDX-License-Identifier: MIT */

/*
 * The embedded back end: a privileged driver for a card that lives in this process. It does what
 * rtaccel.ko does, and reaches the model only through model/card.h.
 */

#ifndef RTA_EMBEDDED_H
#define RTA_EMBEDDED_H

#include <pthread.h>
#include <stdatomic.h>

#include "util/list.h"
#include "util/u_vector.h"

#include "kmd/backend.h"
#include "kmd/ranges.h"
#include "model/card.h"

#define RTA_NS_PER_MS 1000000ULL

/* From this bus address on lies the process itself. Only imported memory is ever bound there. */
#define RTA_BUS_PROCESS (1ULL << 51)

/* Reserved host memory that stands for VRAM, or for the system memory that the bus reaches. */
struct rta_pool {
   uint8_t *base;
   uint64_t size;
   uint64_t phys; /* the physical address of base */
   uint64_t granule;

   pthread_mutex_t lock; /* guards holes */
   struct rta_ranges holes;
};

bool rta_pool_init(struct rta_pool *pool, uint64_t size, uint64_t phys);
void rta_pool_finish(struct rta_pool *pool);

/* Zeroed memory, or NULL. */
void *rta_pool_alloc(struct rta_pool *pool, uint64_t size);
void rta_pool_free(struct rta_pool *pool, void *memory, uint64_t size);
uint64_t rta_pool_free_size(struct rta_pool *pool);

static inline uint64_t
rta_pool_phys(const struct rta_pool *pool, const void *memory)
{
   return pool->phys + ((const uint8_t *)memory - pool->base);
}

struct rta_embedded_options {
   uint64_t heap_size[RTA_HEAP_COUNT];
   uint32_t cores;
   uint64_t timeout_ns; /* 0 for none */
};

struct rta_ring_page;
struct rta_embedded_client;

/* The process's card, while it has power. */
struct rta_embedded {
   struct rta_embedded_options options;
   struct rta_pool pools[RTA_HEAP_COUNT];
   struct rta_card *card;

   struct rta_ring_page *ring;
   pthread_t watchdog;
   uint64_t spin_ns;

   /* Raised under the lock whenever a wait may have come to an end. */
   _Atomic uint32_t changes;

   /* Guards the rest, the clients' queues, and every sync. Taken before the card's own lock. */
   pthread_mutex_t lock;
   pthread_cond_t changed;
   pthread_cond_t watchdog_stop;
   bool stopping;
   struct list_head ready; /* clients that wait for their turn */
   struct rta_embedded_client *running;
   uint64_t running_since_ns;
   uint32_t seqno; /* of the last ring entry, and so the ring's tail */
};

struct rta_embedded_client {
   struct rta_kmd_client base;
   struct rta_embedded *embedded;

   pthread_mutex_t vm_lock; /* guards the page tables */
   uint64_t *root;

   /* Guarded by rta_embedded::lock. */
   struct list_head ready_link;
   struct u_vector streams;       /* of struct rta_kmd_stream: submitted, and not on the ring yet */
   uint64_t submitted, completed; /* counts of streams */

   struct rta_kmd_fault fault; /* written once, before lost */
   _Atomic bool lost;
};

static inline struct rta_embedded_client *
rta_embedded_client(struct rta_kmd_client *client)
{
   return container_of(client, struct rta_embedded_client, base);
}

/* power.c */
struct rta_embedded *rta_embedded_get(const struct rta_embedded_options *options);
void rta_embedded_put(struct rta_embedded *embedded);
uint64_t rta_embedded_heap_used(enum rta_heap heap);

/* vm.c; entry holds the first page's address and RTA_PTE_* bits, or is 0 to unmap. */
bool rta_vm_init(struct rta_embedded_client *client);
void rta_vm_finish(struct rta_embedded_client *client);
bool rta_vm_bind(struct rta_embedded_client *client, uint64_t address, uint64_t size,
                 uint64_t entry);

/* sched.c */
bool rta_sched_start(struct rta_embedded *embedded);
void rta_sched_stop(struct rta_embedded *embedded);
void rta_sched_interrupt(void *opaque, uint32_t vector);
VkResult rta_sched_submit(struct rta_kmd_client *base, const struct rta_kmd_submit *submit);
void rta_sched_cancel(struct rta_embedded_client *client);
void rta_sched_flush_tlb(struct rta_embedded_client *client);

/* With the lock held. A wait may end early; false once the deadline has passed. */
void rta_sched_announce(struct rta_embedded *embedded);
bool rta_sched_wait(struct rta_embedded *embedded, uint64_t deadline_ns, bool spin);

/* sync.c; the functions need the lock. */
extern const struct vk_sync_type rta_embedded_sync_type;
bool rta_sync_reserve(const struct vk_sync_signal *signal, uint32_t count);
void rta_sync_attach(const struct vk_sync_signal *signal, struct rta_embedded_client *client);

/* For sync.c: the card that a live client keeps powered. */
struct rta_embedded *rta_embedded_current(void);

#endif
