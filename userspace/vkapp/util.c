/* SPDX-License-Identifier: MIT */

#include "util.h"

#include <ctype.h>
#include <getopt.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "fatal.h"

#define MAX_PICTURE_SIDE 8192

double
rta_seconds(void)
{
   struct timespec now;

   clock_gettime(CLOCK_MONOTONIC, &now);
   return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* Reads a number that ends with the given character, and moves past both. */
static bool
take_number(const char **text, char last, uint32_t min, uint32_t max, uint32_t *value)
{
   char *end;

   if (!isdigit((unsigned char)**text))
      return false;
   unsigned long long number = strtoull(*text, &end, 10);
   *text = end + 1;
   *value = (uint32_t)number;
   return *end == last && number >= min && number <= max;
}

uint32_t
rta_option_number(const char *option, const char *text, uint32_t min, uint32_t max)
{
   const char *rest = text;
   uint32_t value;

   if (!take_number(&rest, '\0', min, max, &value))
      rta_usage_error("%s takes a number from %u to %u, not '%s'", option, min, max, text);
   return value;
}

void
rta_option_size(const char *option, const char *text, uint32_t *width, uint32_t *height)
{
   const char *rest = text;

   if (!take_number(&rest, 'x', 1, MAX_PICTURE_SIDE, width) ||
       !take_number(&rest, '\0', 1, MAX_PICTURE_SIDE, height)) {
      rta_usage_error("%s takes WIDTHxHEIGHT, each from 1 to %u, not '%s'", option,
                      MAX_PICTURE_SIDE, text);
   }
}

void
rta_option_error(int result, char *const *argv)
{
   const char *word = argv[optind - 1];

   if (result == ':')
      rta_usage_error("%s needs a value", word);
   if (optopt && strncmp(word, "--", 2) != 0)
      rta_usage_error("unknown option '-%c'", optopt);
   rta_usage_error("unknown option '%s'", word);
}

const char *
rta_option_path(const char *option, const char *text)
{
   if (!*text)
      rta_usage_error("%s needs a path", option);
   return text;
}

int
rta_exit_status(void)
{
   if (fflush(stdout) || ferror(stdout))
      rta_fatal("cannot write to standard output");
   return EXIT_SUCCESS;
}
