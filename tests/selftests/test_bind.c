// SPDX-License-Identifier: MIT

/* The address space. */

#include "harness.h"

#define SPACE_PAGES (3 * RTA_PT_ENTRIES)
#define WORDS_PER_PAGE (PAGE / sizeof(__u32))

/* Each page starts with its own number, counted from first. */
static struct buffer numbered_pages(struct client *client, __u32 heap, __u32 first)
{
	struct buffer buffer = buffer_new(client, SPACE_PAGES * PAGE, heap);

	for (__u32 page = 0; page < SPACE_PAGES; page++)
		buffer.words[page * WORDS_PER_PAGE] = first + page;
	return buffer;
}

/* Half of the time on a large page's boundary. */
static __u32 random_page(__u64 *random, __u32 limit)
{
	__u32 page = random_below(random, limit);

	return random_below(random, 2) ? page : page / RTA_PT_ENTRIES * RTA_PT_ENTRIES;
}

TEST(random_binds_replace_what_was_there)
{
	struct client client = client_open();
	const struct buffer sources[] = {
		numbered_pages(&client, VRAM, 1),
		numbered_pages(&client, SYSTEM, 1 + SPACE_PAGES),
	};
	struct buffer seen = buffer_new(&client, SPACE_PAGES * sizeof(__u32), SYSTEM);
	__u32 expected[SPACE_PAGES] = {};
	__u64 random = 1;

	for (int round = 0; round < 120; round++) {
		__u32 first = random_page(&random, SPACE_PAGES);
		__u32 count = random_page(&random, SPACE_PAGES - first + 1) ?: 1;
		__u32 skipped = random_page(&random, SPACE_PAGES - count + 1);
		__u32 source = random_below(&random, 3);
		bool map = source < ARRAY_SIZE(sources);

		bind_range(&client, FREE_ADDRESS + first * PAGE, count * PAGE,
			   map ? sources[source].handle : 0, map ? skipped * PAGE : 0);
		for (__u32 i = 0; i < count; i++)
			expected[first + i] = map ? 1 + source * SPACE_PAGES + skipped + i : 0;
		if (round % 4)
			continue;

		for (__u32 page = 0; page < SPACE_PAGES; page++) {
			if (expected[page])
				emit_copy(&client, seen.address + page * sizeof(__u32),
					  FREE_ADDRESS + page * PAGE, sizeof(__u32));
		}
		run(&client);
		for (__u32 page = 0; page < SPACE_PAGES; page++)
			CHECK(!expected[page] || seen.words[page] == expected[page]);
	}
}

TEST(hole_in_a_large_page_faults_and_the_rest_stays)
{
	struct client client = client_open();
	struct buffer buffer = buffer_new(&client, LARGE_PAGE, VRAM);
	const __u64 hole = 7 * PAGE, after = hole + PAGE;

	unbind_range(&client, buffer.address + hole, PAGE);
	emit_fill(&client, buffer.address, hole, 1);
	emit_fill(&client, buffer.address + after, LARGE_PAGE - after, 2);
	emit_fill(&client, buffer.address + hole, 4, 3);
	run_to_fault(&client, DRM_RTACCEL_FAULT_WRITE, buffer.address + hole);

	CHECK(all_words_are(buffer.words, hole, 1));
	CHECK(all_words_are((char *)buffer.words + hole, PAGE, 0));
	CHECK(all_words_are((char *)buffer.words + after, LARGE_PAGE - after, 2));
}

TEST(whole_address_space_can_be_unbound)
{
	struct client client = client_open();

	unbind_range(&client, client.info.va_start, client.info.va_end - client.info.va_start);
	emit_fill(&client, FREE_ADDRESS, 4, 1);
	run_to_fault(&client, DRM_RTACCEL_FAULT_READ, client.packets.address);
}

/* The job polls the old page, which it has in its TLB, for a value that only the new one has. */
TEST(running_job_sees_a_new_binding)
{
	struct client client = client_open();
	struct buffer new = buffer_new(&client, PAGE, VRAM);
	struct gate gate = gate_close(&client);

	new.words[0] = 1;
	new.words[1] = 1;
	bind_range(&client, gate.flags.address, PAGE, new.handle, 0);
	CHECK_EQ(finish(&client, gate.syncobj), SUCCEEDED);
}

TEST(no_translation_outlives_an_unbind)
{
	struct client client = client_open();
	struct gate gate = gate_close(&client);

	/* The job would succeed if it could still read the page. */
	unbind_range(&client, gate.flags.address, PAGE);
	gate_open(&gate);
	CHECK_EQ(finish(&client, gate.syncobj), -EFAULT);
	CHECK_EQ(query_fault(&client).cause, DRM_RTACCEL_FAULT_READ);
}

TEST(card_writes_nothing_after_an_unbind_returns)
{
	for (__u32 heap = VRAM; heap <= SYSTEM; heap++) {
		struct client client = client_open();
		struct buffer buffer = buffer_new(&client, 2 * LARGE_PAGE, heap);
		struct drm_rtaccel_stream streams[32];
		struct job job = { 0, streams, ARRAY_SIZE(streams), {}, { syncobj_new(&client) } };

		/* Hundreds of gigabytes of writes, which the unbind cuts short. */
		for (int i = 0; i < 2000; i++)
			emit_fill(&client, buffer.address, buffer.size, 1);
		streams[0] = end_stream(&client);
		for (size_t i = 1; i < ARRAY_SIZE(streams); i++)
			streams[i] = streams[0];
		CHECK_EQ(submit(&client, job), 0);
		CHECK_SOON(__atomic_load_n(buffer.words, __ATOMIC_ACQUIRE));

		unbind_range(&client, buffer.address, buffer.size);
		fill_random(buffer.words, buffer.size, heap);
		CHECK_EQ(finish(&client, job.signal.handle), -EFAULT);
		CHECK(matches_random(buffer.words, buffer.size, heap));
	}
}
