/* SPDX-License-Identifier: MIT */

#include "fatal.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define MAX_MESSAGE 8192

static rta_fatal_handler *fatal_handler;
static const char *memory_user;

rta_fatal_handler *
rta_set_fatal_handler(rta_fatal_handler *handler)
{
   rta_fatal_handler *previous = fatal_handler;

   fatal_handler = handler;
   return previous;
}

void
rta_set_memory_user(const char *path)
{
   memory_user = path;
}

/* File names and libraries' messages may hold line breaks and terminal escapes. */
static void
format_line(char message[MAX_MESSAGE], const char *format, va_list args)
{
   vsnprintf(message, MAX_MESSAGE, format, args);
   for (char *c = message; *c; c++) {
      if ((unsigned char)*c < ' ')
         *c = ' ';
   }
}

void
rta_warn(const char *format, ...)
{
   char message[MAX_MESSAGE];
   va_list args;

   va_start(args, format);
   format_line(message, format, args);
   va_end(args);
   fflush(stdout);
   fprintf(stderr, "%s%s: warning: %s\n", isatty(STDERR_FILENO) ? RTA_CLEAR_LINE : "",
           program_invocation_short_name, message);
}

void
rta_fatal(const char *format, ...)
{
   char message[MAX_MESSAGE];
   va_list args;

   va_start(args, format);
   format_line(message, format, args);
   va_end(args);
   if (fatal_handler)
      fatal_handler(message);
   fflush(stdout);
   fprintf(stderr, "%s: %s\n", program_invocation_short_name, message);

   /* No exit handlers: the driver's threads may still be running. */
   _Exit(EXIT_FAILURE);
}

void
rta_usage_error(const char *format, ...)
{
   va_list args;

   fprintf(stderr, "%s: ", program_invocation_short_name);
   va_start(args, format);
   vfprintf(stderr, format, args);
   va_end(args);
   fputs(" (see --help)\n", stderr);
   exit(2);
}

static _Noreturn void
out_of_memory(void)
{
   rta_fatal("%s%sout of memory", memory_user ? memory_user : "", memory_user ? ": " : "");
}

void *
rta_alloc(size_t count, size_t size)
{
   void *memory = calloc(count ? count : 1, size ? size : 1);

   if (!memory)
      out_of_memory();
   return memory;
}

void *
rta_resize(void *array, size_t count, size_t size)
{
   void *memory = reallocarray(array, count ? count : 1, size);

   if (!memory)
      out_of_memory();
   return memory;
}

char *
rta_format(const char *format, ...)
{
   va_list args;
   char *text;

   va_start(args, format);
   int length = vasprintf(&text, format, args);
   va_end(args);
   if (length < 0)
      out_of_memory();
   return text;
}
