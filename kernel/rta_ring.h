/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_RING_H
#define RTA_RING_H

#include <linux/types.h>

#include <rtaccel/regs.h>

struct device;

/**
 * struct rta_ring - The ring and its fence records, in system memory
 *
 * A position counts entries since the last reset, as the card's head and tail
 * do, and wraps at 2^32. The caller serializes all access.
 */
struct rta_ring {
	/** @entries: What the card reads. */
	struct rta_ring_entry *entries;

	/** @records: What it writes; one for each entry, after the entries. */
	struct rta_fence_record *records;

	/** @dma: Bus address of @entries. */
	dma_addr_t dma;

	/** @size: Number of slots, a power of two. */
	u32 size;

	/** @head: Position of the oldest entry that has not been popped. */
	u32 head;

	/** @tail: Position of the next entry to push. */
	u32 tail;

	/** @first_seqno: Sequence number of position 0. */
	u32 first_seqno;
};

/*
 * One slot stays free: the card writes a record before it moves its head, so a
 * slot that we have popped may still count as full there.
 */
static inline u32 rta_ring_capacity(const struct rta_ring *ring)
{
	return ring->size - 1;
}

static inline u32 rta_ring_seqno(const struct rta_ring *ring, u32 position)
{
	return ring->first_seqno + position;
}

int rta_ring_init(struct rta_ring *ring, struct device *dev, u32 size);
bool rta_ring_push(struct rta_ring *ring, u64 page_table, u64 stream, u32 stream_size);
bool rta_ring_pop(struct rta_ring *ring, struct rta_fence_record *record);
void rta_ring_blank(struct rta_ring *ring, u32 position);
void rta_ring_rewind(struct rta_ring *ring);

#endif
