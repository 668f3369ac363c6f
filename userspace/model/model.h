/* SPDX-License-Identifier: MIT */

/*
 * The inside of the card's front end. Engines see only core.h.
 *
 * Core 0 is the command processor: it takes entries from the ring and runs their packets. The
 * other cores sleep until a packet shares its work with rta_core_parallel().
 *
 * A core keeps host pointers, in its TLB and in its engine's variables, so nothing can take memory
 * from under it. Instead, whoever wants the cores to let go raises rta_card::attention, and a
 * status bit stays set until each busy core has answered in rta_core_poll().
 */

#ifndef RTA_MODEL_H
#define RTA_MODEL_H

#include <pthread.h>
#include <stdatomic.h>

#include "card.h"
#include "core.h"
#include "mmu.h"

#define RTA_CACHE_LINE 64

/* The command processor's copy of the running packet follows the engines' arenas. */
#define RTA_ARENA_PACKET RTA_ARENA_COUNT

struct rta_arena_memory {
   void *data;
   size_t size;
};

struct rta_core {
   _Alignas(RTA_CACHE_LINE) struct rta_card *card;
   pthread_t thread;
   uint32_t attention; /* rta_card::attention, as last answered */
   struct rta_arena_memory arenas[RTA_ARENA_PACKET + 1];

   /* Written by the core itself, under rta_card::lock. */
   bool busy;      /* may hold host pointers into client memory */
   uint64_t epoch; /* rta_card::epoch when its TLB was last emptied */

   struct rta_tlb tlb;
};

struct rta_job {
   bool running;
   struct rta_ring_entry entry;
   enum rta_fault fault;
   uint64_t fault_address;
};

/* What rta_core_parallel() offers to the other cores. */
struct rta_offer {
   void (*work)(struct rta_core *core, void *data);
   void *data;
   uint32_t seats;           /* cores that may still join */
   _Atomic uint32_t serial;  /* counts offers; also read without the lock, to spin on */
   _Atomic uint32_t helpers; /* cores inside work(); likewise */
   int cpu; /* the host's, from which the last one was made; the command processor's own */
};

struct rta_card {
   /* Constant once the threads run. */
   struct rta_card_config config;
   struct rta_core *cores;
   uint64_t power_on_ns;
   uint64_t spin_ns; /* how long a thread spins for an event before it sleeps */

   _Atomic uint64_t arena_bytes;

   /* Raised under the lock when the epoch moves or the job has to stop. */
   _Atomic uint32_t attention;

   /* Raised under the lock with every write that the command processor may be waiting for. */
   _Atomic uint32_t doorbells;

   /* Guards all that follows. Never held across a call to the bus. */
   pthread_mutex_t lock;
   pthread_cond_t doorbell_rung;
   pthread_cond_t work_offered;
   pthread_cond_t helpers_done;

   uint32_t control;
   uint32_t inject;
   struct {
      uint64_t base;
      uint32_t size, head, tail;
      bool error;
   } ring;

   bool powering_off;
   bool fetching;     /* from reading a ring entry to writing its fence record */
   bool resetting;    /* a reset waits for the end of fetching */
   bool reset_failed; /* by injection */

   uint64_t epoch;       /* moves with every job and every flush; older translations are void */
   uint64_t flush_epoch; /* the epoch that the last flush began */
   struct rta_job job;
   struct rta_offer offer;
};

/* card.c */
uint64_t rta_card_clock(const struct rta_card *card);

/* Spins for a short while; true if *word has come to differ from value. */
bool rta_card_spin(const struct rta_card *card, const _Atomic uint32_t *word, uint32_t value);

/* core.c; the first three need the lock. */
void rta_card_stop_job(struct rta_card *card, enum rta_fault fault, uint64_t address);
bool rta_card_flushing(const struct rta_card *card);
void rta_core_engage(struct rta_core *core);
void rta_core_serve(struct rta_core *core);

/* arena.c; only while no job runs. */
bool rta_arenas_are_large(const struct rta_card *card);
void rta_arenas_release(struct rta_card *card, size_t keep);
void rta_arenas_make_room(struct rta_card *card);

/* An arena up to this size stays for as long as the card does. */
#define RTA_ARENA_KEEP (4U << 20)

/* ring.c */
void rta_ring_serve(struct rta_core *core);

/* stream.c; returns the address of the last packet that it began. */
uint64_t rta_stream_run(struct rta_core *core, uint64_t address, uint32_t size);

/* dma.c */
void rta_dma_write(struct rta_core *core, const struct rta_packet *packet, uint64_t address);
void rta_dma_fill(struct rta_core *core, const struct rta_packet *packet, uint64_t address);
void rta_dma_copy(struct rta_core *core, const struct rta_packet *packet, uint64_t address);
void rta_dma_copy_if(struct rta_core *core, const struct rta_packet *packet, uint64_t address);
void rta_dma_fill_pattern(struct rta_core *core, const struct rta_packet *packet, uint64_t address);
void rta_dma_copy_box(struct rta_core *core, const struct rta_packet *packet, uint64_t address);
void rta_dma_timestamp(struct rta_core *core, const struct rta_packet *packet, uint64_t address);
void rta_dma_accumulate(struct rta_core *core, const struct rta_packet *packet, uint64_t address);
void rta_dma_wait(struct rta_core *core, const struct rta_packet *packet, uint64_t address);

#endif
