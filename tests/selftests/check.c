// SPDX-License-Identifier: MIT

#include <errno.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "check.h"

noreturn void check_failed(const char *text, const char *file, int line)
{
	dprintf(STDOUT_FILENO, "# %s:%d: not true: %s (errno %d)\n", file, line, text, errno);
	_exit(KSFT_FAIL);
}

void check_equal(__s64 actual, __s64 expected, const char *text, const char *file, int line)
{
	if (actual == expected)
		return;

	dprintf(STDOUT_FILENO, "# %s:%d: %s is %lld (%#llx), not %lld (%#llx)\n", file, line, text,
		actual, actual, expected, expected);
	_exit(KSFT_FAIL);
}

void check_patience(__u64 since, const char *text, const char *file, int line)
{
	check_true(now_ms() - since < PATIENCE_MS, text, file, line);
	usleep(2000);
}

__u64 now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

/* SplitMix64. */
__u64 random_next(__u64 *state)
{
	__u64 value = *state += 0x9e3779b97f4a7c15;

	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
	value = (value ^ value >> 27) * 0x94d049bb133111eb;
	return value ^ value >> 31;
}

void fill_random(void *memory, size_t size, __u64 seed)
{
	__u64 *words = memory;

	for (size_t i = 0; i < size / sizeof(*words); i++)
		words[i] = random_next(&seed);
}

bool matches_random(const void *memory, size_t size, __u64 seed)
{
	const __u64 *words = memory;

	for (size_t i = 0; i < size / sizeof(*words); i++) {
		if (words[i] != random_next(&seed))
			return false;
	}
	return true;
}

bool all_words_are(const void *memory, size_t size, __u32 value)
{
	const __u32 *words = memory;

	for (size_t i = 0; i < size / sizeof(*words); i++) {
		if (words[i] != value)
			return false;
	}
	return true;
}
