/* SPDX-License-Identifier: MIT */

/*
 * A core is one of the card's threads while it works on a job. This is all that an engine sees of
 * the card: the job's address space, the other cores, and working memory.
 *
 * Client memory may change at any moment. Read a value once, then check it, then use it.
 */

#ifndef RTA_CORE_H
#define RTA_CORE_H

#include <stddef.h>

#include "rtaccel/packets.h"
#include "rtaccel/regs.h"

struct rta_core;

/* Device addresses [address, address + size), contiguous at host and with one permission. */
struct rta_extent {
   uint64_t address;
   uint64_t size;
   uint8_t *host;
   bool writable;
};

/*
 * Finds the longest extent around an address, through the core's TLB. It is good until
 * rta_core_poll() returns anything but RTA_POLL_RUN, or the packet ends. An unmapped address
 * gives false and no fault.
 */
bool rta_core_translate(struct rta_core *core, uint64_t address, struct rta_extent *extent);

/*
 * Finds where each of a run of pages is, without the TLB, which is faster when they are scattered.
 * The results last as an extent does. False, and no fault, unless all allow the access.
 */
bool rta_core_translate_pages(struct rta_core *core, uint64_t address, uint32_t count, bool write,
                              uint8_t **pages);

/*
 * Gives the host address of `size` bytes at each of up to 64 addresses, for which `which` has a
 * bit. False, and no fault, unless each lies in one extent that allows the access.
 */
bool rta_core_translate_many(struct rta_core *core, uint64_t which, const uint64_t *addresses,
                             uint64_t size, bool write, uintptr_t *hosts);

/* Translates for one access, and lowers *size to what is contiguous. NULL if that has faulted. */
uint8_t *rta_core_map(struct rta_core *core, uint64_t address, uint64_t *size, bool write);

/* Copies across any number of extents. False means that the job has faulted. */
bool rta_core_read(struct rta_core *core, uint64_t address, void *dst, uint64_t size);
bool rta_core_write(struct rta_core *core, uint64_t address, const void *src, uint64_t size);

/* Adds to a uint64_t, which no other core may be changing. */
bool rta_core_add(struct rta_core *core, uint64_t address, uint64_t value);

/* Ends the job; the first fault is the one reported. Every core sees RTA_POLL_STOP from now on. */
void rta_core_fault(struct rta_core *core, enum rta_fault fault, uint64_t address);

enum rta_poll {
   RTA_POLL_RUN,
   RTA_POLL_FLUSHED, /* go on, but translate again: every host pointer of this core is void */
   RTA_POLL_STOP,    /* return, and touch no client memory */
};

/*
 * A TLB flush, an abort and a reset each wait until every busy core has come here, so call it at
 * least every few milliseconds, whatever the client's input. It costs a load and a compare.
 * No other function voids a pointer, except rta_core_parallel(), which voids them all.
 */
enum rta_poll rta_core_poll(struct rta_core *core);

/* Whether rta_core_poll() would return anything but RTA_POLL_RUN. This voids no pointer. */
bool rta_core_poll_is_due(const struct rta_core *core);

/*
 * Calls work() on the calling core and on up to cores - 1 others, and returns when all have
 * returned. Another core may come late or never, so share work through a counter. Not nested.
 */
void rta_core_parallel(struct rta_core *core, uint32_t cores,
                       void (*work)(struct rta_core *core, void *data), void *data);

uint32_t rta_core_count(const struct rta_core *core);
uint32_t rta_core_index(const struct rta_core *core); /* 0 is the command processor */

/* What RTA_OP_TIMESTAMP writes. */
uint64_t rta_core_clock(const struct rta_core *core);

enum rta_arena {
   RTA_ARENA_AS_WORKSPACE,
   RTA_ARENA_AS_STAGING,
   RTA_ARENA_SHADER,
   RTA_ARENA_TEXTURE,
   RTA_ARENA_RASTER_BATCH,
   RTA_ARENA_RASTER_WORKER,
   RTA_ARENA_COUNT,
};

/*
 * The core's own page-aligned working memory, which no client can reach. It is kept from packet to
 * packet, is zero when it is new or has grown, and may hold another client's data: never let an
 * unwritten byte out. NULL means that the job has faulted with RTA_FAULT_RESOURCES.
 */
void *rta_core_arena(struct rta_core *core, enum rta_arena arena, size_t size);

/*
 * The engines. The command processor hands each the card's own copy of a packet, at least as
 * large as the opcode's struct. The engine checks the rest. address is where the packet lies.
 */
void rta_as_execute(struct rta_core *core, const struct rta_packet *packet, uint64_t address);
void rta_shader_execute(struct rta_core *core, const struct rta_packet *packet, uint64_t address);

/*
 * Runs as many of the copy packets at the start of a stream as can run side by side. Returns their
 * size, which is 0 if the first is one for rta_as_execute().
 */
uint64_t rta_as_run_batch(struct rta_core *core, uint64_t address, uint64_t size);

#endif
