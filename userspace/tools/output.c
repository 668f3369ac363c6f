/* SPDX-License-Identifier: MIT */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "rta-as.h"

#define BAR_WIDTH       40
#define MAX_UTF8_LENGTH 4
#define REPLACEMENT     "\xef\xbf\xbd"

static void
clear_bar(const char *unused)
{
   fputs(RTA_CLEAR_LINE, stderr);
}

void
rta_progress(const char *job, uint64_t done, uint64_t total)
{
   char bar[BAR_WIDTH + 1] = {0};

   if (!isatty(STDERR_FILENO))
      return;
   if (done >= total) {
      rta_set_fatal_handler(NULL);
      clear_bar(NULL);
      return;
   }
   rta_set_fatal_handler(clear_bar);
   memset(bar, '#', done * BAR_WIDTH / total);
   fprintf(stderr, RTA_CLEAR_LINE "%s [%-*s] %2u%%", job, BAR_WIDTH, bar,
           (unsigned)(done * 100 / total));
}

/* Of the character that starts here, or 0 if Jansson takes none of that length as UTF-8. */
static size_t
character_length(const char *bytes)
{
   for (size_t length = 1; length <= MAX_UTF8_LENGTH && bytes[length - 1]; length++) {
      json_t *character = json_stringn(bytes, length);

      if (character) {
         json_decref(character);
         return length;
      }
   }
   return 0;
}

json_t *
rta_json_text(const char *bytes)
{
   json_t *string = json_string(bytes);

   if (string)
      return string;

   char *text = rta_alloc(strlen(bytes) + 1, strlen(REPLACEMENT)), *end = text;
   while (*bytes) {
      size_t length = character_length(bytes);

      end = length ? mempcpy(end, bytes, length) : stpcpy(end, REPLACEMENT);
      bytes += length ? length : 1;
   }
   string = json_string(text);
   free(text);
   return string;
}

bool
rta_origin_is_far(const double origin[3])
{
   return origin[0] != 0 || origin[1] != 0 || origin[2] != 0;
}

json_t *
rta_json_origin(const double origin[3])
{
   return json_pack("[o, o, o]", rta_json_number(origin[0]), rta_json_number(origin[1]),
                    rta_json_number(origin[2]));
}

json_t *
rta_json_number(double value)
{
   return isfinite(value) ? json_real(value) : json_null();
}

void
rta_json_print(json_t *value)
{
   if (!value)
      rta_fatal("out of memory");
   json_dumpf(value, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(9));
   putchar('\n');
   json_decref(value);
}

void
rta_print_name(const char *bytes)
{
   json_t *string = rta_json_text(bytes);

   json_dumpf(string, stdout, JSON_ENCODE_ANY);
   json_decref(string);
}
