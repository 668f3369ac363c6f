/* SPDX-License-Identifier: MIT */

/*
 * tinyobjloader reports no errors: it reads a bad number as zero, and skips what it does not know.
 * So it sees each line only after it has been checked here, and without continuations, comments,
 * capitals and decimal commas.
 */

#include "obj.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"

/* tinyobjloader has no word for infinity, but overflows to it. */
#define NOT_FINITE "1e999"

/* So that atoi() cannot overflow. */
#define MAX_INDEX_DIGITS 9

/* Some releases of tinyobjloader end a material's name at its first space. */
#define MATERIAL_SEPARATOR '\x1f'

enum action {
   VECTOR,
   FACE,
   NAME,
   MATERIAL,
   COLOUR,
   LIBRARY,
   POINTS,
   LINES,
   CURVE,
   IGNORE,
   REFUSE,
};

struct statement {
   const char *keyword;
   enum action action;
   const char *text; /* the keyword to pass on, or what is refused */
};

static const struct statement model_statements[] = {
   {"v", VECTOR, "v"},
   {"f", FACE, "f"},
   {"vn", VECTOR, "vn"},
   {"vt", IGNORE},
   {"fo", FACE, "f"},
   {"g", NAME, "o"},
   {"o", NAME, "o"},
   {"usemtl", MATERIAL, "usemtl"},
   {"mtllib", LIBRARY},
   {"p", POINTS},
   {"l", LINES},
   {"curv", CURVE},
   {"surf", REFUSE, "a free-form surface"},
   {"bsp", REFUSE, "a B-spline patch"},
   {"bzp", REFUSE, "a Bezier patch"},
   {"cdp", REFUSE, "a cardinal patch"},
   {"call", REFUSE, "including another file"},
   {"csh", REFUSE, "running a command"},
};

static const struct statement material_statements[] = {
   {"newmtl", MATERIAL, "newmtl"},
   {"Kd", COLOUR, "Kd"},
};

/* The rest of the specification: display settings, and the parameters of curves. */
static const char *const harmless[] = {
   "s",      "vp",    "mg",       "lod",      "bevel", "ctech", "stech", "maplib",     "usemap",
   "cstype", "deg",   "bmat",     "step",     "parm",  "trim",  "hole",  "scrv",       "sp",
   "end",    "curv2", "c_interp", "d_interp", "con",   "res",   "cdc",   "shadow_obj", "trace_obj",
};

#define FAIL(lines, format, ...)                                                                   \
   rta_import_fail((lines)->import, "line %" PRIu64 ": " format, (lines)->text.line, __VA_ARGS__)

static void
append(struct rta_obj_lines *lines, struct rta_word word)
{
   if (lines->length + word.length + 2 > lines->capacity) {
      lines->capacity = 2 * (lines->length + word.length + 2);
      lines->line = rta_resize(lines->line, lines->capacity, 1);
   }
   if (lines->length)
      lines->line[lines->length++] = ' ';
   memcpy(lines->line + lines->length, word.text, word.length);
   lines->length += word.length;
}

static void
append_string(struct rta_obj_lines *lines, const char *text)
{
   append(lines, (struct rta_word){text, strlen(text)});
}

/* A backslash at the end of a line joins the next one to it. */
static struct rta_word
take_word(struct rta_text *text)
{
   for (;;) {
      struct rta_word word = rta_text_word(text);

      if (!word.length || word.text[word.length - 1] != '\\')
         return word;

      struct rta_text ahead = *text;
      if (rta_text_word(&ahead).length)
         return word;
      rta_text_next_line(text);
      if (--word.length)
         return word;
   }
}

/* A comment ends the statement. Windows' 1.#INF is none. */
static struct rta_word
take_argument(struct rta_text *text)
{
   struct rta_word word = take_word(text);
   const char *mark = memchr(word.text, '#', word.length);
   double number;

   if (mark && !rta_word_number(word, &number)) {
      word.length = (size_t)(mark - word.text);
      text->next = mark;
   }
   return word;
}

static size_t
count_digits(const char *text, const char *end)
{
   const char *c = text;

   while (c < end && *c >= '0' && *c <= '9')
      c++;
   return (size_t)(c - text);
}

/* Digits with a sign and a point, as nearly every number is. */
static bool
is_plain_number(struct rta_word word)
{
   const char *end = word.text + word.length, *c = word.text + (word.length && *word.text == '-');
   const size_t digits = count_digits(c, end);

   c += digits;
   return digits && (c == end || (*c == '.' && c + 1 + count_digits(c + 1, end) == end));
}

static void
append_number(struct rta_obj_lines *lines, struct rta_word word)
{
   char plain[32];

   if (is_plain_number(word)) {
      append(lines, word);
      return;
   }

   const double value = rta_text_number(lines->import, &lines->text, word);
   snprintf(plain, sizeof(plain), "%.17g", value);
   append_string(lines, isfinite(value) ? plain : NOT_FINITE);
}

/* Up to three indices between slashes, of which only the first is needed. */
static bool
is_corner(struct rta_word word)
{
   const char *c = word.text, *end = c + word.length;

   for (int i = 0; i < 3; i++) {
      c += c < end && (*c == '-' || *c == '+');

      const size_t digits = count_digits(c, end);
      if (digits > MAX_INDEX_DIGITS || (!digits && !i))
         return false;
      c += digits;
      if (c == end || *c != '/')
         return c == end;
      c++;
   }
   return false;
}

/* One number stands for grey. A colour that is not plain RGB, or is damaged, is not used. */
static void
append_colour(struct rta_obj_lines *lines)
{
   struct rta_word word = take_argument(&lines->text);
   double value;

   for (int i = 0; i < 3 && lines->length; i++) {
      const struct rta_word next = take_argument(&lines->text);

      if (rta_word_number(word, &value))
         append_number(lines, word);
      else
         lines->length = 0;
      word = next.length ? next : word;
   }
}

static uint64_t
count_arguments(struct rta_text *text)
{
   uint64_t count = 0;

   while (take_argument(text).length)
      count++;
   return count;
}

/* A name may hold spaces and '#', and may be missing. */
static void
append_name(struct rta_obj_lines *lines, char separator)
{
   const struct rta_word first = take_word(&lines->text);

   if (!first.length) {
      append_string(lines, "default");
      return;
   }
   append(lines, first);
   for (struct rta_word word; (word = take_word(&lines->text)).length;) {
      const size_t gap = lines->length;

      append(lines, word);
      lines->line[gap] = separator;
   }
}

static void
note_library(struct rta_obj_lines *lines)
{
   const struct rta_word first = rta_text_word(&lines->text);
   const char *end = lines->text.next;

   while (rta_text_word(&lines->text).length)
      end = lines->text.next;
   lines->libraries = rta_grow(lines->libraries, lines->library_count, sizeof(char *));
   lines->libraries[lines->library_count++] =
      rta_format("%.*s", (int)(end - first.text), first.text);
}

static void
read_statement(struct rta_obj_lines *lines, const struct statement *statement)
{
   uint64_t *left_out = lines->import->left_out, count;

   if (statement->action <= COLOUR)
      append_string(lines, statement->text);
   switch (statement->action) {
   case VECTOR:
      for (int i = 0; i < 3; i++)
         append_number(lines, take_argument(&lines->text));
      count_arguments(&lines->text);
      break;
   case FACE:
      for (struct rta_word word; (word = take_argument(&lines->text)).length;) {
         if (!is_corner(word))
            FAIL(lines, "'%.*s' is not a vertex index", RTA_WORD(word));
         append(lines, word);
      }
      break;
   case NAME:
      append_name(lines, ' ');
      break;
   case MATERIAL:
      append_name(lines, MATERIAL_SEPARATOR);
      break;
   case COLOUR:
      append_colour(lines);
      break;
   case LIBRARY:
      note_library(lines);
      break;
   case POINTS:
      left_out[RTA_LEFT_OUT_POINTS] += count_arguments(&lines->text);
      break;
   case LINES:
      count = count_arguments(&lines->text);
      left_out[RTA_LEFT_OUT_LINES] += count ? count - 1 : 0;
      break;
   case CURVE:
      left_out[RTA_LEFT_OUT_LINES]++;
      __attribute__((fallthrough));
   case IGNORE:
      count_arguments(&lines->text);
      break;
   case REFUSE:
      FAIL(lines, "'%s', %s, is not supported", statement->keyword, statement->text);
   }
}

static const struct statement *
find_statement(const struct rta_obj_lines *lines, struct rta_word keyword)
{
   static const struct statement ignored = {.action = IGNORE};
   const struct statement *statements = lines->materials ? material_statements : model_statements;
   const size_t count =
      lines->materials ? RTA_COUNT(material_statements) : RTA_COUNT(model_statements);

   for (size_t i = 0; i < count; i++) {
      if (rta_word_is(keyword, statements[i].keyword))
         return &statements[i];
   }
   for (size_t i = 0; i < RTA_COUNT(harmless); i++) {
      if (rta_word_is(keyword, harmless[i]))
         return &ignored;
   }
   if (lines->materials)
      return &ignored;

   /* Skipping a damaged vertex would renumber all that follow it. */
   if (strchr("vVfF", keyword.text[0]) && keyword.length > 1 &&
       !isalpha((unsigned char)keyword.text[1]))
      FAIL(lines, "'%.*s' is not a statement of OBJ", RTA_WORD(keyword));
   lines->import->left_out[RTA_LEFT_OUT_STATEMENTS]++;
   return &ignored;
}

char *
rta_obj_lines_next(struct rta_obj_lines *lines, size_t *length)
{
   static const char mark[] = "\xef\xbb\xbf";

   /* The text stays on a statement's line until the next call, for the sake of messages. */
   if (lines->length)
      rta_text_next_line(&lines->text);
   for (lines->length = 0; !lines->length;) {
      struct rta_word keyword = rta_text_any_word(&lines->text);

      if (!keyword.length)
         return NULL;

      /* Files that were joined end to end may each bring a byte-order mark. */
      if (keyword.length >= strlen(mark) && !memcmp(keyword.text, mark, strlen(mark))) {
         lines->text.next = keyword.text + strlen(mark);
         continue;
      }
      if (keyword.text[0] != '#')
         read_statement(lines, find_statement(lines, keyword));
      if (!lines->length)
         rta_text_next_line(&lines->text);
   }
   lines->line[lines->length] = '\n';
   *length = lines->length + 1;
   return lines->line;
}
