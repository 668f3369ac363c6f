// SPDX-License-Identifier: GPL-2.0-only OR MIT

#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/vmalloc.h>

#include "rta_backing.h"
#include "rta_kunit.h"
#include "rta_vram.h"

#define VRAM_SIZE SZ_8M
#define PIECES 16
#define PIECE (VRAM_SIZE / PIECES)
#define DIRT 0xd1

struct vram_buffer {
	struct list_head blocks;
	struct rta_backing backing;
};

/* Ordinary memory stands in for the BAR. */
struct vram_fixture {
	u8 *memory;
	struct rta_vram vram;
	struct vram_buffer buffers[PIECES];
};

static int take(struct vram_fixture *fixture, unsigned int index, u64 size)
{
	struct vram_buffer *buffer = &fixture->buffers[index];

	return rta_vram_alloc(&fixture->vram, size, &buffer->blocks, &buffer->backing);
}

static void give_back(struct vram_fixture *fixture, unsigned int index)
{
	rta_vram_free(&fixture->vram, &fixture->buffers[index].blocks);
	rta_backing_fini(&fixture->buffers[index].backing);
}

/* Leaves every other piece free and dirty, and returns the index of a buffer that is unused. */
static unsigned int fragment(struct kunit *test)
{
	struct vram_fixture *fixture = test->priv;
	unsigned int unused = 0;

	for (unsigned int i = 0; i < PIECES; i++)
		KUNIT_ASSERT_EQ(test, take(fixture, i, PIECE), 0);
	for (unsigned int i = 0; i < PIECES; i++) {
		if (rta_backing_phys(&fixture->buffers[i].backing, 0) / PIECE % 2 == 0) {
			give_back(fixture, i);
			unused = i;
		}
	}
	memset(fixture->memory, DIRT, VRAM_SIZE);
	return unused;
}

static void odd_size_is_contiguous_aligned_and_exact(struct kunit *test)
{
	struct vram_fixture *fixture = test->priv;
	const struct rta_backing *backing = &fixture->buffers[0].backing;

	/* A small buffer first, to spoil the alignment of what is free. */
	KUNIT_ASSERT_EQ(test, take(fixture, 1, PAGE_SIZE), 0);
	KUNIT_ASSERT_EQ(test, take(fixture, 0, SZ_2M + 3 * PAGE_SIZE), 0);
	KUNIT_EXPECT_EQ(test, backing->count, 1);
	KUNIT_EXPECT_EQ(test, backing->size, SZ_2M + 3 * PAGE_SIZE);
	KUNIT_EXPECT_TRUE(test, IS_ALIGNED(backing->extents[0].phys, SZ_2M));
	KUNIT_EXPECT_EQ(test, rta_vram_used(&fixture->vram), backing->size + PAGE_SIZE);
}

static void contiguous_room_is_preferred_to_holes(struct kunit *test)
{
	struct vram_fixture *fixture = test->priv;

	for (unsigned int i = 0; i < 4; i++)
		KUNIT_ASSERT_EQ(test, take(fixture, i, PIECE), 0);
	give_back(fixture, 1);
	KUNIT_ASSERT_EQ(test, take(fixture, 1, 3 * PIECE), 0);
	KUNIT_EXPECT_EQ(test, fixture->buffers[1].backing.count, 1);
}

static void full_vram_refuses_until_something_is_freed(struct kunit *test)
{
	struct vram_fixture *fixture = test->priv;

	KUNIT_EXPECT_EQ(test, take(fixture, 0, VRAM_SIZE + PAGE_SIZE), -ENOMEM);
	KUNIT_ASSERT_EQ(test, take(fixture, 0, VRAM_SIZE), 0);
	KUNIT_EXPECT_EQ(test, take(fixture, 1, PAGE_SIZE), -ENOMEM);
	give_back(fixture, 0);
	KUNIT_EXPECT_EQ(test, take(fixture, 1, VRAM_SIZE), 0);
}

static void scattered_buffer_is_cleared_and_nothing_else(struct kunit *test)
{
	struct vram_fixture *fixture = test->priv;
	unsigned int index = fragment(test);

	KUNIT_ASSERT_EQ(test, take(fixture, index, VRAM_SIZE / 2), 0);
	KUNIT_EXPECT_EQ(test, fixture->buffers[index].backing.count, PIECES / 2);
	for (unsigned int i = 0; i < PIECES; i++)
		KUNIT_EXPECT_NULL(test,
				  memchr_inv(fixture->memory + i * PIECE, i % 2 ? DIRT : 0, PIECE));
}

static void scattered_buffer_is_saved_and_restored(struct kunit *test)
{
	struct vram_fixture *fixture = test->priv;
	u8 *saved = kunit_kmalloc(test, 2 * PIECE, GFP_KERNEL);
	unsigned int index = fragment(test);
	const struct rta_backing *backing = &fixture->buffers[index].backing;

	KUNIT_ASSERT_NOT_NULL(test, saved);
	KUNIT_ASSERT_EQ(test, take(fixture, index, 2 * PIECE), 0);
	for (u64 at = 0; at < backing->size; at += PAGE_SIZE)
		memset(fixture->memory + rta_backing_phys(backing, at), at / PAGE_SIZE, PAGE_SIZE);

	for (u64 at = 0; at < backing->size; at += PAGE_SIZE)
		rta_vram_read(&fixture->vram, backing, at, saved + at, PAGE_SIZE);
	memset(fixture->memory, DIRT, VRAM_SIZE);
	for (u64 at = 0; at < backing->size; at += PAGE_SIZE)
		rta_vram_write(&fixture->vram, backing, at, saved + at, PAGE_SIZE);

	for (u64 at = 0; at < backing->size; at += PAGE_SIZE)
		KUNIT_ASSERT_NULL(test, memchr_inv(fixture->memory + rta_backing_phys(backing, at),
						   at / PAGE_SIZE, PAGE_SIZE));
}

static void killed_process_clears_nothing_and_keeps_nothing(struct kunit *test)
{
	struct vram_fixture *fixture = test->priv;
	int ret;

	memset(fixture->memory, DIRT, VRAM_SIZE);
	allow_signal(SIGKILL);
	send_sig(SIGKILL, current, 0);
	ret = take(fixture, 0, VRAM_SIZE);
	disallow_signal(SIGKILL);

	KUNIT_EXPECT_EQ(test, ret, -EINTR);
	KUNIT_EXPECT_EQ(test, rta_vram_used(&fixture->vram), 0);
	KUNIT_EXPECT_NULL(test, memchr_inv(fixture->memory, DIRT, VRAM_SIZE));
}

static int rta_vram_test_init(struct kunit *test)
{
	struct vram_fixture *fixture = kunit_kzalloc(test, sizeof(*fixture), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, fixture);
	fixture->memory = vmalloc(VRAM_SIZE);
	KUNIT_ASSERT_NOT_NULL(test, fixture->memory);
	for (unsigned int i = 0; i < PIECES; i++)
		INIT_LIST_HEAD(&fixture->buffers[i].blocks);

	rta_vram_init(&fixture->vram, 0, (__force void __iomem *)fixture->memory, VRAM_SIZE);
	test->priv = fixture;
	return 0;
}

static void rta_vram_test_exit(struct kunit *test)
{
	struct vram_fixture *fixture = test->priv;

	if (!fixture)
		return;

	for (unsigned int i = 0; i < PIECES; i++)
		give_back(fixture, i);
	KUNIT_EXPECT_EQ(test, rta_vram_used(&fixture->vram), 0);
	rta_vram_fini(&fixture->vram);
	vfree(fixture->memory);
}

static struct kunit_case rta_vram_cases[] = {
	KUNIT_CASE(odd_size_is_contiguous_aligned_and_exact),
	KUNIT_CASE(contiguous_room_is_preferred_to_holes),
	KUNIT_CASE(full_vram_refuses_until_something_is_freed),
	KUNIT_CASE(scattered_buffer_is_cleared_and_nothing_else),
	KUNIT_CASE(scattered_buffer_is_saved_and_restored),
	KUNIT_CASE(killed_process_clears_nothing_and_keeps_nothing),
	{},
};

static struct kunit_suite rta_vram_suite = {
	.name = "rtaccel_vram",
	.init = rta_vram_test_init,
	.exit = rta_vram_test_exit,
	.test_cases = rta_vram_cases,
};

kunit_test_suite(rta_vram_suite);
