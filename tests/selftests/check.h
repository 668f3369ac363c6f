/* SPDX-License-Identifier: MIT */

/* Assertions. One that fails says why and ends the process. */

#ifndef CHECK_H
#define CHECK_H

#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdnoreturn.h>

/* kselftest's exit statuses. */
#define KSFT_PASS 0
#define KSFT_FAIL 1
#define KSFT_SKIP 4

#define KIB 1024ULL
#define MIB (1024 * KIB)

#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))

#define CHECK(condition) check_true(condition, #condition, __FILE__, __LINE__)
#define CHECK_EQ(actual, expected) check_equal(actual, expected, #actual, __FILE__, __LINE__)

/* Far longer than anything should take, on an emulated CPU of a busy host. */
#define PATIENCE_MS 60000

/* Waits for something that the kernel does in the background. */
#define CHECK_SOON(condition)                                                     \
	do {                                                                      \
		const __u64 since_ms = now_ms();                                  \
		while (!(condition))                                              \
			check_patience(since_ms, #condition, __FILE__, __LINE__); \
	} while (0)

noreturn void check_failed(const char *text, const char *file, int line);
void check_equal(__s64 actual, __s64 expected, const char *text, const char *file, int line);
void check_patience(__u64 since, const char *text, const char *file, int line);
__u64 now_ms(void);

static inline void check_true(bool condition, const char *text, const char *file, int line)
{
	if (!condition)
		check_failed(text, file, line);
}

/* A seeded generator; any state will do. */
__u64 random_next(__u64 *state);

static inline __u32 random_below(__u64 *state, __u32 limit)
{
	return random_next(state) % limit;
}

/* size is a multiple of 8. */
void fill_random(void *memory, size_t size, __u64 seed);
bool matches_random(const void *memory, size_t size, __u64 seed);
bool all_words_are(const void *memory, size_t size, __u32 value);

#endif
