/* SPDX-License-Identifier: MIT */

#include "crash_handler.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "vkapp/fatal.h"

static const int crashes[] = {SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV};

static struct {
   char *last_words, *no_memory;
   rta_fatal_handler *fatal_handler;
   int output, errors;
   stack_t stack;
   struct sigaction actions[RTA_COUNT(crashes)];
} saved;

static void
on_crash(int number)
{
   /* A library that does not look at what malloc() returned crashes right after it. */
   const char *words = errno == ENOMEM ? saved.no_memory : saved.last_words;
   ssize_t ignored = write(saved.errors, words, strlen(words));

   (void)ignored;
   _exit(EXIT_FAILURE);
}

/* Returns a copy of what the descriptor was. */
static int
silence(int fd)
{
   int copy = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
   int null = copy < 0 ? -1 : open("/dev/null", O_WRONLY | O_CLOEXEC);

   if (null >= 0) {
      dup2(null, fd);
      close(null);
   }
   return copy;
}

static void
restore(int fd, int copy)
{
   if (copy >= 0) {
      dup2(copy, fd);
      close(copy);
   }
}

static void
on_fatal(const char *message)
{
   rta_crash_handler_end();
   if (saved.fatal_handler)
      saved.fatal_handler(message);
}

void
rta_crash_handler_begin(const char *path, const char *library)
{
   /* A stack of its own, since endless recursion is one way to crash. */
   static char stack[1 << 16];
   const struct sigaction action = {.sa_handler = on_crash, .sa_flags = SA_ONSTACK};
   char *start =
      rta_format("%s%s: %s: cannot read the model", isatty(STDERR_FILENO) ? RTA_CLEAR_LINE : "",
                 program_invocation_short_name, path);

   saved.last_words = rta_format("%s: %s crashed on it\n", start, library);
   saved.no_memory = rta_format("%s: out of memory\n", start);
   free(start);
   saved.fatal_handler = rta_set_fatal_handler(on_fatal);
   fflush(stdout);
   saved.output = silence(STDOUT_FILENO);
   saved.errors = silence(STDERR_FILENO);
   sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof(stack)}, &saved.stack);
   for (size_t i = 0; i < RTA_COUNT(crashes); i++)
      sigaction(crashes[i], &action, &saved.actions[i]);
   errno = 0;
}

void
rta_crash_handler_end(void)
{
   for (size_t i = 0; i < RTA_COUNT(crashes); i++)
      sigaction(crashes[i], &saved.actions[i], NULL);
   sigaltstack(&saved.stack, NULL);
   fflush(stdout);
   restore(STDOUT_FILENO, saved.output);
   restore(STDERR_FILENO, saved.errors);
   rta_set_fatal_handler(saved.fatal_handler);
   free(saved.no_memory);
   free(saved.last_words);
}
