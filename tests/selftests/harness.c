// SPDX-License-Identifier: MIT

#include <fnmatch.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "harness.h"
#include "machine.h"

#define TEST_TIMEOUT_S 240
#define NAME_SIZE 128

static const char usage[] =
	"usage: rta-selftest [--list] [--exclusive] [[!]GLOB...]\n"
	"\n"
	"Tests the loaded rtaccel module and prints TAP. A GLOB picks tests, and one\n"
	"after a ! leaves them out.\n"
	"\n"
	"  --list       only name the tests\n"
	"  --exclusive  nothing else uses the card or this machine: also hang, reset and\n"
	"               unbind the card, suspend the machine, and look for leaks\n";

static struct test *tests, **last_test = &tests;
static bool exclusive;

void test_register(struct test *test)
{
	*last_test = test;
	last_test = &test->next;
}

noreturn void skip(const char *reason)
{
	dprintf(STDOUT_FILENO, "# %s\n", reason);
	_exit(KSFT_SKIP);
}

pid_t child_fork(void)
{
	pid_t child = fork();

	CHECK(child >= 0);
	if (!child)
		alarm(TEST_TIMEOUT_S);
	return child;
}

noreturn void child_exit(void)
{
	_exit(KSFT_PASS);
}

void child_join(pid_t child)
{
	int status;

	CHECK_EQ(waitpid(child, &status, 0), child);
	CHECK_EQ(status, 0);
}

static void format_name(const struct test *test, char name[NAME_SIZE])
{
	const char *file = strstr(basename(test->file), "_") + 1;

	snprintf(name, NAME_SIZE, "%.*s/%s", (int)strcspn(file, "."), file, test->name);
}

static bool is_selected(const char *name, char **globs)
{
	bool picky = false, picked = false;

	for (; *globs; globs++) {
		if (**globs != '!') {
			picky = true;
			picked |= !fnmatch(*globs, name, 0);
		} else if (!fnmatch(*globs + 1, name, 0)) {
			return false;
		}
	}
	return picked || !picky;
}

static int in_child(void (*function)(const struct test *), const struct test *test)
{
	pid_t child = child_fork();
	int status;

	if (!child) {
		function(test);
		child_exit();
	}

	CHECK_EQ(waitpid(child, &status, 0), child);
	if (WIFEXITED(status))
		return WEXITSTATUS(status);

	printf("# %s\n", strsignal(WTERMSIG(status)));
	return KSFT_FAIL;
}

static void run_test(const struct test *test)
{
	if (test->need >= NEEDS_CARD) {
		int fd = card_open(0);

		if (fd < 0)
			skip("no rtaccel render node can be opened");
		close(fd);
	}
	if (test->need >= NEEDS_ROOT && geteuid())
		skip("needs root");
	if (test->need >= NEEDS_EXCLUSIVE && !exclusive)
		skip("needs --exclusive");
	test->run();
}

static void check_no_leak(const struct test *test)
{
	check_driver_holds_nothing();
}

static int judge(const struct test *test)
{
	unsigned int timeout;
	int verdict;

	if (!exclusive || test->need < NEEDS_CARD)
		return in_child(run_test, test);

	timeout = get_job_timeout();
	verdict = in_child(run_test, test);
	set_job_timeout(timeout);
	return verdict == KSFT_PASS ? in_child(check_no_leak, test) : verdict;
}

static int run_tests(char **globs, bool list)
{
	unsigned int count = 0, passed = 0, skipped = 0;
	char name[NAME_SIZE];

	for (const struct test *test = tests; test; test = test->next) {
		format_name(test, name);
		if (!is_selected(name, globs))
			continue;
		count++;
		if (list)
			puts(name);
	}
	if (list)
		return KSFT_PASS;

	printf("TAP version 13\n1..%u\n", count);
	count = 0;
	for (const struct test *test = tests; test; test = test->next) {
		__u64 since = now_ms();
		int verdict;

		format_name(test, name);
		if (!is_selected(name, globs))
			continue;

		verdict = judge(test);
		count++;
		passed += verdict == KSFT_PASS;
		skipped += verdict == KSFT_SKIP;
		if (verdict == KSFT_SKIP)
			printf("ok %u %s # SKIP\n", count, name);
		else
			printf("%s %u %s # %llu ms\n", verdict ? "not ok" : "ok", count, name,
			       now_ms() - since);
	}

	printf("# Totals: pass:%u fail:%u skip:%u\n", passed, count - passed - skipped, skipped);
	if (!count || passed + skipped < count)
		return KSFT_FAIL;
	return passed ? KSFT_PASS : KSFT_SKIP;
}

int main(int argc, char **argv)
{
	bool list = false;

	setlinebuf(stdout);
	for (argv++; *argv && **argv == '-'; argv++) {
		if (!strcmp(*argv, "--list")) {
			list = true;
		} else if (!strcmp(*argv, "--exclusive")) {
			exclusive = true;
		} else {
			fputs(usage, stderr);
			return strcmp(*argv, "--help") ? KSFT_FAIL : KSFT_PASS;
		}
	}
	return run_tests(argv, list);
}
