// SPDX-License-Identifier: GPL-2.0-only OR MIT

#include "rta_kunit.h"
#include "rta_ring.h"

#define RING_SIZE 8

static struct rta_ring_entry *entry_at(struct rta_ring *ring, u32 position)
{
	return &ring->entries[position % RING_SIZE];
}

/* Plays the card, which knows of the record only what the entry says. It echoes the stream. */
static void card_runs(struct rta_ring *ring, u32 position)
{
	const struct rta_ring_entry *entry = entry_at(ring, position);
	struct rta_fence_record *record =
		(void *)ring->entries + ((entry->fence & ~RTA_PHYS_SYSTEM) - ring->dma);

	*record = (struct rta_fence_record){ .seqno = entry->seqno, .busy_ns = entry->stream };
}

/* Keeps the ring nearly full while it goes round several times. */
static void check_laps(struct kunit *test, struct rta_ring *ring)
{
	struct rta_fence_record record;
	u64 pushed = 0;

	for (u64 popped = 0; popped < 5 * RING_SIZE; popped++) {
		while (rta_ring_push(ring, 0, pushed, 8))
			pushed++;
		KUNIT_ASSERT_EQ(test, pushed - popped, rta_ring_capacity(ring));

		KUNIT_ASSERT_FALSE(test, rta_ring_pop(ring, &record));
		card_runs(ring, ring->head);
		KUNIT_ASSERT_TRUE(test, rta_ring_pop(ring, &record));
		KUNIT_ASSERT_EQ(test, record.busy_ns, popped);
	}
}

static void entries_keep_their_order_round_the_ring(struct kunit *test)
{
	check_laps(test, test->priv);
}

static void positions_wrap(struct kunit *test)
{
	struct rta_ring *ring = test->priv;

	ring->head = U32_MAX - RING_SIZE;
	ring->tail = ring->head;
	check_laps(test, ring);
	KUNIT_EXPECT_LT(test, ring->head, 5 * RING_SIZE);
}

static void sequence_numbers_wrap(struct kunit *test)
{
	struct rta_ring *ring = test->priv;

	/* Number 0 falls on a record that has never been written, and so reads as 0. */
	ring->first_seqno = -3;
	check_laps(test, ring);
}

static void full_ring_refuses_and_overwrites_nothing(struct kunit *test)
{
	struct rta_ring *ring = test->priv;
	struct rta_fence_record record;

	for (u32 i = 0; i < RING_SIZE - 1; i++)
		KUNIT_ASSERT_TRUE(test, rta_ring_push(ring, 0, 100 + i, 8));
	KUNIT_EXPECT_FALSE(test, rta_ring_push(ring, 0, 0, 8));

	/* Room comes from popping a record, not from the card's writing it. */
	card_runs(ring, 0);
	KUNIT_EXPECT_FALSE(test, rta_ring_push(ring, 0, 0, 8));
	KUNIT_ASSERT_TRUE(test, rta_ring_pop(ring, &record));
	KUNIT_EXPECT_EQ(test, record.busy_ns, 100);
	KUNIT_EXPECT_TRUE(test, rta_ring_push(ring, 0, 0, 8));
}

static void empty_ring_pops_nothing(struct kunit *test)
{
	struct rta_ring *ring = test->priv;
	struct rta_fence_record record;

	ring->first_seqno = 0;
	KUNIT_EXPECT_FALSE(test, rta_ring_pop(ring, &record));
}

static void blanking_spares_the_neighbours(struct kunit *test)
{
	struct rta_ring *ring = test->priv;

	for (int i = 0; i < 3; i++)
		KUNIT_ASSERT_TRUE(test, rta_ring_push(ring, 0, 0, 8));
	rta_ring_blank(ring, 1);
	KUNIT_EXPECT_EQ(test, entry_at(ring, 0)->stream_size, 8);
	KUNIT_EXPECT_EQ(test, entry_at(ring, 1)->stream_size, 0);
	KUNIT_EXPECT_EQ(test, entry_at(ring, 2)->stream_size, 8);
}

static void record_from_before_a_rewind_is_ignored(struct kunit *test)
{
	struct rta_ring *ring = test->priv;
	struct rta_fence_record record;
	u32 old_seqno;

	KUNIT_ASSERT_TRUE(test, rta_ring_push(ring, 0, 0, 8));
	old_seqno = entry_at(ring, 0)->seqno;
	rta_ring_rewind(ring);
	KUNIT_ASSERT_TRUE(test, rta_ring_push(ring, 0, 0, 8));
	KUNIT_EXPECT_EQ(test, ring->tail, 1);

	ring->records[0].seqno = old_seqno;
	KUNIT_EXPECT_FALSE(test, rta_ring_pop(ring, &record));
	card_runs(ring, 0);
	KUNIT_EXPECT_TRUE(test, rta_ring_pop(ring, &record));
}

static int rta_ring_test_init(struct kunit *test)
{
	test->priv = kunit_kzalloc(test, sizeof(struct rta_ring), GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, test->priv);
	return rta_ring_init(test->priv, rta_kunit_device(test), RING_SIZE);
}

static struct kunit_case rta_ring_cases[] = {
	KUNIT_CASE(entries_keep_their_order_round_the_ring),
	KUNIT_CASE(positions_wrap),
	KUNIT_CASE(sequence_numbers_wrap),
	KUNIT_CASE(full_ring_refuses_and_overwrites_nothing),
	KUNIT_CASE(empty_ring_pops_nothing),
	KUNIT_CASE(blanking_spares_the_neighbours),
	KUNIT_CASE(record_from_before_a_rewind_is_ignored),
	{},
};

static struct kunit_suite rta_ring_suite = {
	.name = "rtaccel_ring",
	.init = rta_ring_test_init,
	.test_cases = rta_ring_cases,
};

kunit_test_suite(rta_ring_suite);
