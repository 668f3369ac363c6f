/* SPDX-License-Identifier: MIT */

/* STL, as text and as binary. The facets' normals are not used: files often have them wrong. */

#include <endian.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"
#include "text.h"

struct __attribute__((packed)) binary_header {
   char comment[80];
   uint32_t facet_count;
};

/* Little-endian floats. */
struct __attribute__((packed)) binary_facet {
   uint32_t normal[3], corners[3][3];
   uint16_t attributes;
};

struct solid {
   struct rta_surface *surface; /* NULL between solids */
   struct rta_vertex *corners;  /* of the present facet */
   size_t corner_count;
};

/* The facets that the header counts, and the bytes that follow it. */
static bool
measure_binary(struct rta_bytes file, size_t *count, size_t *size)
{
   if (file.size < sizeof(struct binary_header))
      return false;
   *count = le32toh(((const struct binary_header *)file.data)->facet_count);
   *size = file.size - sizeof(struct binary_header);
   return true;
}

static bool
has_binary_size(struct rta_bytes file)
{
   size_t count, size;

   return measure_binary(file, &count, &size) && size == count * sizeof(struct binary_facet);
}

/* The comment of a binary file may start with "solid" too. */
static bool
is_text(struct rta_bytes file)
{
   struct rta_text text = rta_text_open(file);
   const struct rta_word word = rta_text_any_word(&text);

   return !has_binary_size(file) && word.length >= strlen("solid") &&
          !strncasecmp(word.text, "solid", strlen("solid")) &&
          !memchr(word.text, '\0', (size_t)(text.end - word.text));
}

bool
rta_looks_like_stl(struct rta_bytes file)
{
   return has_binary_size(file) || is_text(file);
}

static void
read_binary(struct rta_import *import, struct rta_bytes file)
{
   size_t count, size;

   if (!measure_binary(file, &count, &size) || size / sizeof(struct binary_facet) < count)
      rta_import_fail(import, "the file is truncated, or it is not STL");

   /* A program that writes to a pipe cannot go back to fill in the count. */
   if (!count && size % sizeof(struct binary_facet) == 0)
      count = size / sizeof(struct binary_facet);

   const struct binary_facet *facets = (const void *)(file.data + sizeof(struct binary_header));
   const uint8_t *rest = (const uint8_t *)(facets + count);
   const size_t rest_size = size - count * sizeof(*facets);
   if (rest_size >= sizeof(*facets) && memcmp(rest, rest + 1, rest_size - 1) != 0)
      rta_import_fail(import, "%zu bytes follow the %zu facets that it counts", rest_size, count);

   struct rta_surface *surface = rta_import_surface(import, "", RTA_PLAIN_MATERIAL);
   for (size_t i = 0; i < count; i++) {
      struct rta_vertex corners[3] = {0};

      for (size_t j = 0; j < 9; j++) {
         const uint32_t bits = le32toh(facets[i].corners[j / 3][j % 3]);
         float value;

         memcpy(&value, &bits, sizeof(value));
         corners[j / 3].position[j % 3] = value;
      }
      rta_surface_add(import, surface, corners, 3);
   }
   rta_import_place(import, surface, &rta_identity);
}

/* A name ends with its line, or, in a file of one line, at the first facet. */
static char *
take_name(struct rta_text *text)
{
   const char *start = NULL;

   for (;;) {
      struct rta_text after = *text;
      const struct rta_word word = rta_text_word(&after);
      struct rta_text ahead = after;
      struct rta_word next = rta_text_word(&ahead);

      if (!word.length || (rta_word_is(word, "facet") && rta_word_is(next, "normal")))
         return rta_format("%.*s", start ? (int)(text->next - start) : 0, start ? start : "");
      start = start ? start : word.text;
      *text = after;
   }
}

static void
begin_solid(struct rta_import *import, struct rta_text *text, struct solid *solid)
{
   char *name = take_name(text);

   solid->surface = rta_import_surface(import, name, RTA_PLAIN_MATERIAL);
   free(name);
}

static void
end_facet(struct rta_import *import, const struct rta_text *text, struct solid *solid)
{
   if (solid->corner_count == 1 || solid->corner_count == 2)
      rta_import_fail(import, "line %" PRIu64 ": a facet has too few vertices", text->line);
   rta_surface_add(import, solid->surface, solid->corners, solid->corner_count);
   solid->corner_count = 0;
}

static void
read_statement(struct rta_import *import, struct rta_text *text, struct rta_word word,
               struct solid *solid)
{
   /* Some programs write "end loop" and "end solid". */
   const bool end = word.length >= 3 && !strncasecmp(word.text, "end", 3);

   if (end) {
      word =
         word.length > 3 ? (struct rta_word){word.text + 3, word.length - 3} : rta_text_word(text);
   }
   if (end && word.length >= 5 && !strncasecmp(word.text, "solid", 5)) {
      end_facet(import, text, solid);
      rta_import_place(import, solid->surface, &rta_identity);
      solid->surface = NULL;
      free(take_name(text));
   } else if (rta_word_is(word, "vertex")) {
      struct rta_vertex vertex = {0};

      for (int i = 0; i < 3; i++)
         vertex.position[i] = rta_text_number(import, text, rta_text_any_word(text));
      solid->corners = rta_grow(solid->corners, solid->corner_count, sizeof(vertex));
      solid->corners[solid->corner_count++] = vertex;
   } else if (rta_word_is(word, "facet") || rta_word_is(word, "loop")) {
      end_facet(import, text, solid);
   } else if (rta_word_is(word, "normal")) {
      for (int i = 0; i < 3; i++)
         rta_text_word(text);
   } else if (rta_word_is(word, "color") || (word.length && word.text[0] == '#')) {
      rta_text_next_line(text);
   } else if (!rta_word_is(word, "outer") && !rta_word_is(word, "outerloop") &&
              text->next < text->end) {
      rta_import_fail(import, "line %" PRIu64 ": '%.*s' is not a word of STL", text->line,
                      RTA_WORD(word));
   }
}

static void
read_text(struct rta_import *import, struct rta_bytes file)
{
   struct rta_text text = rta_text_open(file);
   struct solid solid = {0};

   for (struct rta_word word; (word = rta_text_any_word(&text)).length;) {
      if (solid.surface) {
         read_statement(import, &text, word, &solid);
      } else if (word.length >= 5 && !strncasecmp(word.text, "solid", 5)) {
         begin_solid(import, &text, &solid);
      } else if (rta_word_is(word, "facet")) {
         solid.surface = rta_import_surface(import, "", RTA_PLAIN_MATERIAL);
      } else {
         import->left_out[RTA_LEFT_OUT_STATEMENTS] += word.text[0] != '#';
         rta_text_next_line(&text);
      }
   }
   if (solid.surface)
      rta_import_fail(import, "the file is truncated: 'endsolid' is missing");
   free(solid.corners);
}

void
rta_read_stl(struct rta_import *import, struct rta_bytes file)
{
   import->flat = true;
   (is_text(file) ? read_text : read_binary)(import, file);
}
