// SPDX-License-Identifier: GPL-2.0-only OR MIT

#include <linux/prandom.h>
#include <linux/sizes.h>

#include <rtaccel/mmu.h>

#include "rta_backing.h"
#include "rta_budget.h"
#include "rta_kunit.h"
#include "rta_pt.h"

#define PAGE RTA_PAGE_SIZE
#define LARGE RTA_LARGE_PAGE_SIZE
#define RO RTA_PTE_VALID
#define RW (RTA_PTE_VALID | RTA_PTE_WRITE)

/* Where an entry of every level ends, so that a range across it crosses them all. */
#define SEAM BIT_ULL(39)

struct pt_fixture {
	struct rta_budget budget;
	struct rta_pt pt;
};

static struct rta_pt *pt_of(struct kunit *test)
{
	return &((struct pt_fixture *)test->priv)->pt;
}

/* What the card would find, as the entry of a small page. */
static u64 translate(struct kunit *test, u64 address)
{
	const struct rta_pt_table *table = pt_of(test)->root;

	for (unsigned int level = RTA_PT_LEVELS - 1;; level--) {
		unsigned int index = rta_pt_index(address, level);
		u64 pte = table->entries[index];

		if (!level || !(pte & RTA_PTE_VALID))
			return pte;

		if (pte & RTA_PTE_LARGE) {
			KUNIT_ASSERT_EQ(test, level, 1);
			KUNIT_ASSERT_EQ(test, pte & RTA_PTE_ADDRESS & (LARGE - 1), 0);
			return (pte & ~RTA_PTE_LARGE) + (address & (LARGE - 1));
		}

		table = table->children[index];
		KUNIT_ASSERT_EQ(test, pte, RTA_PHYS_SYSTEM | table->dma | RTA_PTE_VALID);
	}
}

/* Maps contiguous memory, starting with the page that @pte would map. */
static int map(struct kunit *test, u64 address, u64 size, u64 pte)
{
	struct rta_extent extent = { .size = size, .phys = pte & RTA_PTE_ADDRESS };
	const struct rta_backing backing = { .extents = &extent, .count = 1, .size = size };
	const struct rta_pt_update update = {
		.address = address,
		.size = size,
		.backing = &backing,
		.writable = pte & RTA_PTE_WRITE,
	};

	return rta_pt_update(pt_of(test), &update);
}

static int unmap(struct kunit *test, u64 address, u64 size)
{
	const struct rta_pt_update update = { .address = address, .size = size };

	return rta_pt_update(pt_of(test), &update);
}

static unsigned long live_tables(struct kunit *test)
{
	rta_pt_free_retired(pt_of(test));
	return pt_of(test)->tables;
}

static void range_is_mapped_and_nothing_beside_it(struct kunit *test)
{
	const u64 pte = RTA_PHYS_SYSTEM | SZ_1G | RW;

	KUNIT_ASSERT_EQ(test, map(test, SEAM - PAGE, 2 * PAGE, pte), 0);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM - 2 * PAGE), 0);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM - PAGE), pte);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM), pte + PAGE);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM + PAGE), 0);
}

static void large_pages_need_both_sides_aligned(struct kunit *test)
{
	KUNIT_ASSERT_EQ(test, map(test, SEAM - PAGE, 2 * LARGE + 2 * PAGE, (LARGE - PAGE) | RW), 0);
	KUNIT_EXPECT_EQ(test, pt_of(test)->large_pages, 2);

	KUNIT_ASSERT_EQ(test, map(test, SEAM, 2 * LARGE, PAGE | RW), 0);
	KUNIT_EXPECT_EQ(test, pt_of(test)->large_pages, 0);

	/* The card has no page larger than 2 MiB. */
	KUNIT_ASSERT_EQ(test, map(test, SEAM, SZ_1G, RTA_PHYS_SYSTEM | RW), 0);
	KUNIT_EXPECT_EQ(test, pt_of(test)->large_pages, RTA_PT_ENTRIES);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM + SZ_1G - PAGE),
			RTA_PHYS_SYSTEM | (SZ_1G - PAGE) | RW);
}

static void split_large_page_keeps_its_rights(struct kunit *test)
{
	KUNIT_ASSERT_EQ(test, map(test, SEAM, LARGE, LARGE | RO), 0);
	KUNIT_ASSERT_EQ(test, unmap(test, SEAM + PAGE, PAGE), 0);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM), LARGE | RO);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM + PAGE), 0);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM + LARGE - PAGE), (2 * LARGE - PAGE) | RO);
}

static void scattered_memory_is_mapped_from_an_offset(struct kunit *test)
{
	struct rta_backing backing;
	const struct rta_pt_update update = {
		.address = SEAM - PAGE,
		.size = LARGE + 2 * PAGE,
		.backing = &backing,
		.offset = 2 * PAGE,
	};

	KUNIT_ASSERT_EQ(test, rta_backing_init(&backing, 4), 0);
	rta_backing_append(&backing, 9 * PAGE, PAGE);
	rta_backing_append(&backing, 5 * PAGE, 2 * PAGE);
	rta_backing_append(&backing, 4 * LARGE, LARGE);
	rta_backing_append(&backing, 0, 2 * PAGE);
	KUNIT_EXPECT_EQ(test, rta_pt_update(pt_of(test), &update), 0);
	rta_backing_fini(&backing);

	KUNIT_EXPECT_EQ(test, translate(test, SEAM - PAGE), 6 * PAGE | RO);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM), 4 * LARGE | RO);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM + LARGE), RO);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM + LARGE + PAGE), 0);
	KUNIT_EXPECT_EQ(test, pt_of(test)->large_pages, 1);
}

static void empty_tables_are_kept_until_the_flush(struct kunit *test)
{
	KUNIT_ASSERT_EQ(test, map(test, SEAM - PAGE, 2 * PAGE, RW), 0);
	KUNIT_EXPECT_EQ(test, live_tables(test), 7);
	KUNIT_ASSERT_EQ(test, unmap(test, SEAM, PAGE), 0);
	KUNIT_EXPECT_EQ(test, pt_of(test)->tables, 7);
	KUNIT_EXPECT_EQ(test, live_tables(test), 4);
}

static void whole_unmap_needs_no_memory(struct kunit *test)
{
	struct rta_budget *budget = pt_of(test)->budget;

	KUNIT_ASSERT_EQ(test, map(test, SEAM - PAGE, LARGE + 2 * PAGE, (LARGE - PAGE) | RW), 0);
	budget->limit = atomic64_read(&budget->used);
	KUNIT_EXPECT_EQ(test, unmap(test, SEAM, PAGE), -ENOMEM);
	KUNIT_EXPECT_EQ(test, unmap(test, PAGE, BIT_ULL(RTA_VA_BITS) - 2 * PAGE), 0);
	KUNIT_EXPECT_EQ(test, live_tables(test), 1);
	KUNIT_EXPECT_EQ(test, pt_of(test)->large_pages, 0);
}

static void failed_update_changes_no_translation(struct kunit *test)
{
	struct rta_budget *budget = pt_of(test)->budget;
	unsigned int failures = 0;

	KUNIT_ASSERT_EQ(test, map(test, SEAM - LARGE, LARGE, RO), 0);
	budget->limit = atomic64_read(&budget->used);
	while (map(test, SEAM - PAGE, 2 * PAGE, SZ_1G | RW)) {
		KUNIT_ASSERT_EQ(test, translate(test, SEAM - PAGE), (LARGE - PAGE) | RO);
		KUNIT_ASSERT_EQ(test, pt_of(test)->root->entries[1], 0);
		/* The large page may have been split. */
		KUNIT_ASSERT_LE(test, live_tables(test), 4);
		budget->limit += PAGE_SIZE;
		failures++;
	}
	KUNIT_EXPECT_GE(test, failures, 4);
	KUNIT_EXPECT_EQ(test, translate(test, SEAM), (SZ_1G + PAGE) | RW);
}

static u32 random_page(struct rnd_state *random, u32 limit)
{
	u32 page = prandom_u32_state(random) % limit;

	return prandom_u32_state(random) % 2 ? page : round_down(page, RTA_PT_ENTRIES);
}

static void random_updates_match_a_flat_table(struct kunit *test)
{
	static const u64 choices[] = { 0, RO, RW };
	const u32 pages = 4 * RTA_PT_ENTRIES;
	const u64 base = SEAM - 2 * LARGE;
	u64 *flat = kunit_kcalloc(test, pages, sizeof(*flat), GFP_KERNEL);
	struct rnd_state random;

	KUNIT_ASSERT_NOT_NULL(test, flat);
	prandom_seed_state(&random, 1);
	for (int round = 0; round < 200; round++) {
		u32 first = random_page(&random, pages);
		u32 count = random_page(&random, pages - first + 1) ?: 1;
		u64 rights = choices[prandom_u32_state(&random) % 3];
		u64 pte = random_page(&random, SZ_64K) * PAGE | rights;

		if (rights)
			KUNIT_ASSERT_EQ(test, map(test, base + first * PAGE, count * PAGE, pte), 0);
		else
			KUNIT_ASSERT_EQ(test, unmap(test, base + first * PAGE, count * PAGE), 0);
		for (u32 i = 0; i < count; i++)
			flat[first + i] = rights ? pte + i * PAGE : 0;
		for (u32 i = 0; round % 8 == 7 && i < pages; i++)
			KUNIT_ASSERT_EQ(test, translate(test, base + i * PAGE), flat[i]);
	}

	for (u32 i = 0; i < pages; i += 64)
		KUNIT_ASSERT_EQ(test, unmap(test, base + i * PAGE, 64 * PAGE), 0);
	KUNIT_EXPECT_EQ(test, live_tables(test), 1);
	KUNIT_EXPECT_EQ(test, pt_of(test)->large_pages, 0);
}

static int rta_pt_test_init(struct kunit *test)
{
	struct pt_fixture *fixture = kunit_kzalloc(test, sizeof(*fixture), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, fixture);
	fixture->budget.limit = SZ_64M;
	test->priv = fixture;
	return rta_pt_init(&fixture->pt, rta_kunit_device(test), &fixture->budget);
}

static void rta_pt_test_exit(struct kunit *test)
{
	struct pt_fixture *fixture = test->priv;

	if (!fixture)
		return;

	rta_pt_fini(&fixture->pt);
	KUNIT_EXPECT_EQ(test, fixture->pt.tables, 0);
	KUNIT_EXPECT_EQ(test, atomic64_read(&fixture->budget.used), 0);
}

static struct kunit_case rta_pt_cases[] = {
	KUNIT_CASE(range_is_mapped_and_nothing_beside_it),
	KUNIT_CASE(large_pages_need_both_sides_aligned),
	KUNIT_CASE(split_large_page_keeps_its_rights),
	KUNIT_CASE(scattered_memory_is_mapped_from_an_offset),
	KUNIT_CASE(empty_tables_are_kept_until_the_flush),
	KUNIT_CASE(whole_unmap_needs_no_memory),
	KUNIT_CASE(failed_update_changes_no_translation),
	KUNIT_CASE(random_updates_match_a_flat_table),
	{},
};

static struct kunit_suite rta_pt_suite = {
	.name = "rtaccel_pt",
	.init = rta_pt_test_init,
	.exit = rta_pt_test_exit,
	.test_cases = rta_pt_cases,
};

kunit_test_suite(rta_pt_suite);
