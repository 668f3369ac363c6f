/* SPDX-License-Identifier: MIT */

/*
 * A test bench for the card: memory, a bus, a ring and one address space, built by hand and with
 * none of the drivers' code. It aborts when the card does not answer.
 */

#ifndef CARD_RIG_H
#define CARD_RIG_H

#include <pthread.h>
#include <stddef.h>

#include "rtaccel/mmu.h"
#include "rtaccel/packets.h"

#include "model/card.h"

#define RIG_MEMORY_SIZE (64ULL << 20) /* of VRAM, and of system memory */
#define RIG_RING_SIZE   4
#define RIG_STREAM      0x7f0000000000ULL /* where packets are put */
#define RIG_STREAM_SIZE (4U << 20)

struct rig {
   struct rta_card *card;
   uint8_t *vram, *system;
   uint64_t vram_used, system_used;

   /* An IOMMU that swaps each pair of pages from this bus address on, and maps a page at a time. */
   uint64_t scatter_from;

   uint64_t root, ring, fence; /* physical addresses */
   uint8_t *stream;
   uint32_t stream_size;
   uint32_t tail;

   pthread_mutex_t lock;
   pthread_cond_t interrupted;
   uint32_t interrupts;
};

struct rig *rig_create(uint32_t cores);
void rig_destroy(struct rig *rig);

/* Programs the ring registers, as after a reset. */
void rig_start_ring(struct rig *rig);

/* Zeroed, never freed; aligned to a large page if it is as large. Returns a physical address. */
uint64_t rig_alloc(struct rig *rig, uint64_t size, bool system);
void *rig_host(struct rig *rig, uint64_t phys);

/* The page-table entry of a level for an address; makes the tables above it. */
uint64_t *rig_entry(struct rig *rig, uint64_t address, unsigned level);

/* flags are RTA_PTE_* bits; with RTA_PTE_LARGE it maps large pages, and with 0 it unmaps. */
void rig_map(struct rig *rig, uint64_t address, uint64_t phys, uint64_t size, uint64_t flags);

/* Allocates writable VRAM and maps it. */
void *rig_buffer(struct rig *rig, uint64_t address, uint64_t size);

/* Appends a zeroed packet, with its header filled in, to the next job. */
void *rig_packet(struct rig *rig, uint32_t opcode, size_t size);
#define RIG_PACKET(rig, opcode, type, ...)                                                         \
   do {                                                                                            \
      struct type *packet_ = rig_packet(rig, opcode, sizeof(*packet_));                            \
      *packet_ = (struct type){packet_->header, __VA_ARGS__};                                      \
   } while (0)

/* Each returns the job's sequence number. rig_submit() takes the packets appended so far. */
uint32_t rig_submit_entry(struct rig *rig, struct rta_ring_entry entry);
uint32_t rig_submit(struct rig *rig);

/* Waits until the ring's head has passed a job. Returns the fence record, if the ring is empty. */
struct rta_fence_record rig_wait(struct rig *rig, uint32_t seqno);
struct rta_fence_record rig_wait_or_abort(struct rig *rig, uint32_t seqno, unsigned milliseconds);
struct rta_fence_record rig_run(struct rig *rig);

void rig_wait_register(struct rig *rig, uint32_t offset, uint32_t mask, uint32_t value);
void rig_wait_interrupts(struct rig *rig, uint32_t count);

#endif
