// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * The ring's memory. No client's address space maps it, so only the kernel can
 * choose the page tables that a stream runs in.
 */

#include <kunit/visibility.h>
#include <linux/dma-mapping.h>

#include "rta_ring.h"

/* Like jiffies, sequence numbers wrap soon, so that a mistake shows soon. */
#define RTA_INITIAL_SEQNO (U32_MAX - 255)

static u32 rta_ring_slot(const struct rta_ring *ring, u32 position)
{
	return position & (ring->size - 1);
}

/* The memory is freed when @dev is unbound. */
int rta_ring_init(struct rta_ring *ring, struct device *dev, u32 size)
{
	size_t bytes = size * (sizeof(*ring->entries) + sizeof(*ring->records));

	*ring = (struct rta_ring){ .size = size, .first_seqno = RTA_INITIAL_SEQNO };
	ring->entries = dmam_alloc_coherent(dev, bytes, &ring->dma, GFP_KERNEL);
	if (!ring->entries)
		return -ENOMEM;

	ring->records = (struct rta_fence_record *)(ring->entries + size);
	return 0;
}
EXPORT_SYMBOL_IF_KUNIT(rta_ring_init);

/* Returns false if the ring is full. The caller rings the doorbell. */
bool rta_ring_push(struct rta_ring *ring, u64 page_table, u64 stream, u32 stream_size)
{
	u32 seqno = rta_ring_seqno(ring, ring->tail);
	u32 slot = rta_ring_slot(ring, ring->tail);
	struct rta_fence_record *record = &ring->records[slot];

	if (ring->tail - ring->head == rta_ring_capacity(ring))
		return false;

	record->seqno = ~seqno;
	ring->entries[slot] = (struct rta_ring_entry){
		.page_table = page_table,
		.stream = stream,
		.stream_size = stream_size,
		.seqno = seqno,
		.fence = RTA_PHYS_SYSTEM | (ring->dma + ((void *)record - (void *)ring->entries)),
	};
	ring->tail++;
	return true;
}
EXPORT_SYMBOL_IF_KUNIT(rta_ring_push);

/* Takes the oldest entry off the ring, if the card has finished it. */
bool rta_ring_pop(struct rta_ring *ring, struct rta_fence_record *record)
{
	const struct rta_fence_record *written = &ring->records[rta_ring_slot(ring, ring->head)];

	if (ring->head == ring->tail ||
	    READ_ONCE(written->seqno) != rta_ring_seqno(ring, ring->head))
		return false;

	/* The card writes the sequence number last. */
	dma_rmb();
	*record = *written;
	ring->head++;
	return true;
}
EXPORT_SYMBOL_IF_KUNIT(rta_ring_pop);

/* Makes a queued entry do nothing, unless the card has already fetched it. */
void rta_ring_blank(struct rta_ring *ring, u32 position)
{
	WRITE_ONCE(ring->entries[rta_ring_slot(ring, position)].stream_size, 0);
}
EXPORT_SYMBOL_IF_KUNIT(rta_ring_blank);

/* Empties the ring to match a card that was reset. Sequence numbers go on. */
void rta_ring_rewind(struct rta_ring *ring)
{
	ring->first_seqno += ring->tail;
	ring->head = 0;
	ring->tail = 0;
}
EXPORT_SYMBOL_IF_KUNIT(rta_ring_rewind);
