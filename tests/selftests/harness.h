/* SPDX-License-Identifier: MIT */

/* Each test runs in a process of its own, and is named FILE/FUNCTION. */

#ifndef HARNESS_H
#define HARNESS_H

#include <sys/types.h>

#include "job.h"

enum test_need {
	NEEDS_NOTHING,
	NEEDS_CARD,
	NEEDS_ROOT,
	/* It disturbs the card's other users, or they would disturb it. Implies root. */
	NEEDS_EXCLUSIVE,
};

struct test {
	const char *file;
	const char *name;
	enum test_need need;
	void (*run)(void);
	struct test *next;
};

void test_register(struct test *test);
noreturn void skip(const char *reason);

#define TEST_THAT(need, name)                                                     \
	static void test_##name(void);                                            \
	static struct test entry_##name = { __FILE__, #name, need, test_##name }; \
	static void __attribute__((constructor)) register_##name(void)            \
	{                                                                         \
		test_register(&entry_##name);                                     \
	}                                                                         \
	static void test_##name(void)

#define TEST(name) TEST_THAT(NEEDS_CARD, name)

/* Returns 0 in the child, which ends with child_exit(). */
pid_t child_fork(void);
noreturn void child_exit(void);
void child_join(pid_t child);

#endif
