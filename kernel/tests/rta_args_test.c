// SPDX-License-Identifier: GPL-2.0-only OR MIT

#include <linux/scatterlist.h>

#include "rta_args.h"
#include "rta_backing.h"
#include "rta_kunit.h"
#include "rta_limits.h"

#define PAGE RTA_PAGE_SIZE

static void array_has_a_bounded_count_and_stride(struct kunit *test)
{
	static const struct {
		struct drm_rtaccel_array array;
		int result;
	} cases[] = {
		{ { 0, 0, U32_MAX }, 0 },
		{ { 0, 10, 16 }, 0 },
		{ { 0, 10, RTA_MAX_STRUCT_SIZE }, 0 },
		{ { 0, 11, 16 }, -E2BIG },
		{ { 0, U32_MAX, 16 }, -E2BIG },
		{ { 0, 1, RTA_MAX_STRUCT_SIZE + 1 }, -E2BIG },
		{ { 0, 1, 15 }, -EINVAL },
		{ { 0, 1, 0 }, -EINVAL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		KUNIT_EXPECT_EQ_MSG(test, rta_args_check_array(&cases[i].array, 16, 10),
				    cases[i].result, "case %zu", i);
}

static void buffer_has_a_size_a_heap_and_known_flags(struct kunit *test)
{
	static const struct {
		struct drm_rtaccel_bo_create args;
		int result;
	} cases[] = {
		{ { .size = 1 }, 0 },
		{ { RTA_MAX_BO_SIZE, DRM_RTACCEL_HEAP_SYSTEM, DRM_RTACCEL_BO_SHAREABLE }, 0 },
		{ { .size = RTA_MAX_BO_SIZE + 1 }, -E2BIG },
		{ { .size = U64_MAX }, -E2BIG },
		{ { .size = 0 }, -EINVAL },
		{ { .size = 1, .heap = DRM_RTACCEL_HEAP_SYSTEM + 1 }, -EINVAL },
		{ { .size = 1, .flags = DRM_RTACCEL_BO_IMPORTED }, -EINVAL },
		{ { .size = 1, .flags = BIT(31) }, -EINVAL },
		{ { .size = 1, .pad = 1 }, -EINVAL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		KUNIT_EXPECT_EQ_MSG(test, rta_args_check_bo_create(&cases[i].args), cases[i].result,
				    "case %zu", i);
}

static void binding_stays_inside_its_buffer_and_the_address_space(struct kunit *test)
{
	static const struct {
		struct drm_rtaccel_bind_op op;
		int result;
	} cases[] = {
		{ { RTA_VA_START, 4 * PAGE, 0, 1 }, 0 },
		{ { RTA_VA_END - PAGE, PAGE, 3 * PAGE, 1, DRM_RTACCEL_BIND_READ_ONLY }, 0 },
		{ { RTA_VA_START, RTA_VA_END - RTA_VA_START }, 0 },
		{ { RTA_VA_START - PAGE, PAGE, 0, 1 }, -EINVAL },
		{ { RTA_VA_END, PAGE, 0, 1 }, -EINVAL },
		{ { -PAGE, 2 * PAGE, 0, 1 }, -EINVAL },
		{ { RTA_VA_START, -RTA_VA_START }, -EINVAL },
		{ { RTA_VA_START, 0 }, -EINVAL },
		{ { RTA_VA_START, 5 * PAGE, 0, 1 }, -EINVAL },
		{ { RTA_VA_START, PAGE, 4 * PAGE, 1 }, -EINVAL },
		{ { RTA_VA_START, 2 * PAGE, -PAGE, 1 }, -EINVAL },
		{ { RTA_VA_START + 1, PAGE, 0, 1 }, -EINVAL },
		{ { RTA_VA_START, PAGE + 1, 0, 1 }, -EINVAL },
		{ { RTA_VA_START, PAGE, 1, 1 }, -EINVAL },
		{ { RTA_VA_START, PAGE, 0, 1, 2 }, -EINVAL },
		{ { RTA_VA_START, PAGE, PAGE }, -EINVAL },
		{ { RTA_VA_START, PAGE, 0, 0, DRM_RTACCEL_BIND_READ_ONLY }, -EINVAL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		KUNIT_EXPECT_EQ_MSG(test, rta_args_check_bind_op(&cases[i].op, 4 * PAGE),
				    cases[i].result, "case %zu", i);
}

static void stream_is_aligned_and_inside_the_address_space(struct kunit *test)
{
	static const struct {
		struct drm_rtaccel_stream stream;
		int result;
	} cases[] = {
		{ { 0, 0 }, 0 },
		{ { RTA_VA_END - 8, 8 }, 0 },
		{ { RTA_VA_END - 8, 16 }, -EINVAL },
		{ { -8ULL, 16 }, -EINVAL },
		{ { 4, 8 }, -EINVAL },
		{ { 8, 4 }, -EINVAL },
		{ { 8, 8, 1 }, -EINVAL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		KUNIT_EXPECT_EQ_MSG(test, rta_args_check_stream(&cases[i].stream), cases[i].result,
				    "case %zu", i);
}

/* Whether two pages can be imported from a table of a page and then this segment. */
static int import_with_segment(dma_addr_t address, unsigned int length)
{
	struct scatterlist segments[2];
	struct sg_table sgt = { .sgl = segments, .nents = 2, .orig_nents = 2 };
	struct rta_backing backing;
	int ret;

	sg_init_table(segments, ARRAY_SIZE(segments));
	sg_dma_address(&segments[0]) = SZ_1M;
	sg_dma_len(&segments[0]) = PAGE;
	sg_dma_address(&segments[1]) = address;
	sg_dma_len(&segments[1]) = length;

	ret = rta_backing_init_sgt(&backing, &sgt, 2 * PAGE);
	rta_backing_fini(&backing);
	return ret;
}

static void import_is_made_of_whole_pages(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, import_with_segment(SZ_2M, PAGE), 0);
	KUNIT_EXPECT_EQ(test, import_with_segment(SZ_2M + 64, PAGE), -EINVAL);
	KUNIT_EXPECT_EQ(test, import_with_segment(SZ_2M, PAGE + 64), -EINVAL);
	KUNIT_EXPECT_EQ(test, import_with_segment(SZ_2M, 0), -EINVAL);
}

static struct kunit_case rta_args_cases[] = {
	KUNIT_CASE(array_has_a_bounded_count_and_stride),
	KUNIT_CASE(buffer_has_a_size_a_heap_and_known_flags),
	KUNIT_CASE(binding_stays_inside_its_buffer_and_the_address_space),
	KUNIT_CASE(stream_is_aligned_and_inside_the_address_space),
	KUNIT_CASE(import_is_made_of_whole_pages),
	{},
};

static struct kunit_suite rta_args_suite = {
	.name = "rtaccel_args",
	.test_cases = rta_args_cases,
};

kunit_test_suite(rta_args_suite);
