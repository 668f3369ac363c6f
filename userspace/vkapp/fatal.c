/* SPDX-License-Identifier: MIT */

#include "fatal.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static void (*fatal_handler)(const char *message);

void
rta_set_fatal_handler(void (*handler)(const char *message))
{
   fatal_handler = handler;
}

void
rta_fatal(const char *format, ...)
{
   char message[8192];
   va_list args;

   va_start(args, format);
   vsnprintf(message, sizeof(message), format, args);
   va_end(args);

   /* File names and libraries' messages may hold line breaks and terminal escapes. */
   for (char *c = message; *c; c++) {
      if ((unsigned char)*c < ' ')
         *c = ' ';
   }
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

void *
rta_alloc(size_t count, size_t size)
{
   void *memory = calloc(count ? count : 1, size ? size : 1);

   if (!memory)
      rta_fatal("out of memory");
   return memory;
}

void *
rta_resize(void *array, size_t count, size_t size)
{
   void *memory = reallocarray(array, count ? count : 1, size);

   if (!memory)
      rta_fatal("out of memory");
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
      rta_fatal("out of memory");
   return text;
}
