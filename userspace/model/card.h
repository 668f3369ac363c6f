/* SPDX-License-Identifier: MIT */

/*
 * The card's edge connector: all that QEMU's PCIe wrapper or the embedded back end can do to it,
 * and all that it can do to them. QEMU loads these functions from librtaccel-model.so.
 */

#ifndef RTA_CARD_H
#define RTA_CARD_H

#include <stdbool.h>
#include <stdint.h>

/* Raised with every change to this file, so that a wrapper refuses a library that it cannot use. */
#define RTA_CARD_ABI 1

#define RTA_CARD_MAX_CORES 256

/* The card calls these on its own threads, several at once. */
struct rta_bus {
   void *opaque;

   /*
    * DMA. Returns the host memory behind a bus address, or NULL if the bus refuses the access.
    * Lowers *size to what is contiguous. The memory stays valid for as long as the card exists;
    * the card forgets the translation at a TLB flush and at the end of a job.
    */
   void *(*map)(void *opaque, uint64_t address, uint64_t *size, bool write);

   void (*interrupt)(void *opaque, uint32_t vector);

   /* Optional: the first and the last thing that each of the card's threads does. */
   void (*thread_start)(void *opaque);
   void (*thread_stop)(void *opaque);
};

struct rta_card_config {
   uint32_t abi;       /* RTA_CARD_ABI */
   uint32_t cores;     /* 0 for one per CPU that the process may run on */
   void *vram;         /* owned by the caller; page-aligned */
   uint64_t vram_size; /* whole MiB */
   struct rta_bus bus;
};

struct rta_card;

#pragma GCC visibility push(default)

/* Returns NULL and sets errno on failure. */
struct rta_card *rta_card_create(const struct rta_card_config *config);

/* Stops the running job and joins the card's threads. */
void rta_card_destroy(struct rta_card *card);

/* Register access (rtaccel/regs.h). Thread-safe; neither waits for a job. */
uint32_t rta_card_read(struct rta_card *card, uint32_t offset);
void rta_card_write(struct rta_card *card, uint32_t offset, uint32_t value);

#pragma GCC visibility pop

#endif
