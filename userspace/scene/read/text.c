/* SPDX-License-Identifier: MIT */

#include "text.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"

#define CTRL_Z '\x1a'

/* A double printed with "%f" has up to 309 digits before its point. */
#define MAX_NUMBER_LENGTH 400

/* UTF-32 is first, because its little-endian mark starts with that of UTF-16. */
static const struct {
   const char *mark;
   size_t size;
   const char *encoding;
} byte_order_marks[] = {
   {"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"}, {"\xff\xfe", 2, "UTF-16LE"},
   {"\xfe\xff", 2, "UTF-16BE"},     {"\xef\xbb\xbf", 3, "UTF-8"},
};

/* Leaves the bytes alone unless they are text in this encoding. */
static bool
decode(struct rta_bytes *bytes, size_t mark_size, const char *encoding)
{
   iconv_t converter = iconv_open("UTF-8", encoding);
   size_t in_left = bytes->size - mark_size, out_left = 2 * in_left;
   char *text = rta_alloc(out_left, 1), *in = (char *)bytes->data + mark_size, *out = text;
   bool decoded = false;

   if ((intptr_t)converter != -1) {
      decoded = iconv(converter, &in, &in_left, &out, &out_left) != (size_t)-1 &&
                !memchr(text, '\0', (size_t)(out - text));
      iconv_close(converter);
   }
   if (!decoded) {
      free(text);
      return false;
   }
   free(bytes->data);
   *bytes = (struct rta_bytes){(uint8_t *)text, (size_t)(out - text)};
   return true;
}

void
rta_text_decode(struct rta_bytes *bytes)
{
   for (size_t i = 0; i < RTA_COUNT(byte_order_marks); i++) {
      size_t size = byte_order_marks[i].size;

      if (bytes->size < size || memcmp(bytes->data, byte_order_marks[i].mark, size) != 0)
         continue;

      /* What follows this mark may be a legacy code page, or binary data after a header. */
      if (!strcmp(byte_order_marks[i].encoding, "UTF-8")) {
         bytes->size -= size;
         memmove(bytes->data, bytes->data + size, bytes->size);
         return;
      }
      if (decode(bytes, size, byte_order_marks[i].encoding))
         return;
   }
}

struct rta_text
rta_text_open(struct rta_bytes file)
{
   struct rta_text text = {(const char *)file.data, (const char *)file.data + file.size, 1};

   while (text.end > text.next && (!text.end[-1] || text.end[-1] == CTRL_Z))
      text.end--;
   return text;
}

static bool
is_line_end(char c)
{
   return c == '\n' || c == '\r';
}

/* The length of the blank that is next, or 0. Text from a web page has no-break spaces. */
static size_t
blank_length(const struct rta_text *text)
{
   const char c = *text->next;

   if (c == ' ' || c == '\t' || c == '\f' || c == '\v')
      return 1;
   return c == '\xc2' && text->end - text->next > 1 && text->next[1] == '\xa0' ? 2 : 0;
}

struct rta_word
rta_text_word(struct rta_text *text)
{
   while (text->next < text->end && blank_length(text))
      text->next += blank_length(text);

   const char *start = text->next;
   while (text->next < text->end && !blank_length(text) && !is_line_end(*text->next))
      text->next++;
   return (struct rta_word){start, (size_t)(text->next - start)};
}

bool
rta_text_next_line(struct rta_text *text)
{
   while (text->next < text->end && !is_line_end(*text->next))
      text->next++;
   if (text->next == text->end)
      return false;
   if (*text->next++ == '\r' && text->next < text->end && *text->next == '\n')
      text->next++;
   text->line++;
   return true;
}

struct rta_word
rta_text_any_word(struct rta_text *text)
{
   struct rta_word word = rta_text_word(text);

   while (!word.length && rta_text_next_line(text))
      word = rta_text_word(text);
   return word;
}

bool
rta_word_is(struct rta_word word, const char *keyword)
{
   return word.length == strlen(keyword) && !strncasecmp(word.text, keyword, word.length);
}

bool
rta_word_number(struct rta_word word, double *value)
{
   char copy[MAX_NUMBER_LENGTH], *end;

   if (!word.length || word.length >= sizeof(copy))
      return false;
   memcpy(copy, word.text, word.length);
   copy[word.length] = '\0';
   *value = strtod(copy, &end);
   if (end == copy + word.length)
      return true;

   /* Windows' C library prints 1.#INF, -1.#IND and 1.#QNAN. */
   if (end > copy && end[-1] == '.' && *end == '#') {
      *value = NAN;
      return true;
   }
   for (char *c = end; *c; c++) {
      if (*c == ',' && c[1] >= '0' && c[1] <= '9')
         *c = '.';
      else if (*c == 'D' || *c == 'd')
         *c = 'e';
   }
   *value = strtod(copy, &end);
   return end == copy + word.length;
}

double
rta_text_number(const struct rta_import *import, const struct rta_text *text, struct rta_word word)
{
   double value;

   if (rta_word_number(word, &value))
      return value;
   if (!word.length && text->next == text->end)
      rta_import_fail(import, "the file is truncated");
   if (!word.length)
      rta_import_fail(import, "line %" PRIu64 ": a number is missing", text->line);
   rta_import_fail(import, "line %" PRIu64 ": '%.*s' is not a number", text->line, RTA_WORD(word));
}
