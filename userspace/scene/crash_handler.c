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
   char *last_words;
   int output, errors;
   stack_t stack;
   struct sigaction actions[RTA_COUNT(crashes)];
} saved;

static void
on_crash(int number)
{
   ssize_t ignored = write(saved.errors, saved.last_words, strlen(saved.last_words));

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

void
rta_crash_handler_begin(const char *path)
{
   /* A stack of its own, since endless recursion is one way to crash. */
   static char stack[1 << 16];
   const struct sigaction action = {.sa_handler = on_crash, .sa_flags = SA_ONSTACK};

   saved.last_words =
      rta_format("%s%s: %s: cannot read the model: assimp crashed on it\n",
                 isatty(STDERR_FILENO) ? RTA_CLEAR_LINE : "", program_invocation_short_name, path);
   fflush(stdout);
   saved.output = silence(STDOUT_FILENO);
   saved.errors = silence(STDERR_FILENO);
   sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof(stack)}, &saved.stack);
   for (size_t i = 0; i < RTA_COUNT(crashes); i++)
      sigaction(crashes[i], &action, &saved.actions[i]);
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
   free(saved.last_words);
}
