/* SPDX-License-Identifier: MIT */

#include "truncation.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"

#define MAX_PROPERTIES 64

struct ply_property {
   size_t count_size; /* of a list; 0 for one value */
   size_t value_size;
};

struct ply_reader {
   const uint8_t *next, *end;
   bool binary, big_endian;

   /* The element that the header is describing. */
   uint64_t rows;
   struct ply_property properties[MAX_PROPERTIES];
   size_t property_count;
};

static const uint8_t *
find(const uint8_t *from, const uint8_t *end, const char *word)
{
   return memmem(from, (size_t)(end - from), word, strlen(word));
}

static bool
starts_with(struct rta_bytes file, const char *word)
{
   return file.size >= strlen(word) && !memcmp(file.data, word, strlen(word));
}

/* Whether a facet follows the last end mark. A binary file may start with "solid" too. */
static bool
stl_is_truncated(struct rta_bytes file)
{
   const uint8_t *end = file.data + file.size, *rest = file.data;

   if (memchr(file.data, '\0', file.size))
      return false;
   for (const uint8_t *mark; (mark = find(rest, end, "endsolid"));)
      rest = mark + 1;
   return find(rest, end, "facet normal") != NULL;
}

static size_t
ply_type_size(const char *type)
{
   if (strstr(type, "char") || strchr(type, '8'))
      return 1;
   if (strstr(type, "short") || strstr(type, "16"))
      return 2;
   return strstr(type, "double") || strstr(type, "64") ? 8 : 4;
}

/* These return false if the file ends first. The word's value is right only for a count. */
static bool
take_word(struct ply_reader *reader, uint64_t *value)
{
   while (reader->next < reader->end && isspace(*reader->next))
      reader->next++;
   if (reader->next == reader->end)
      return false;
   for (*value = 0; reader->next < reader->end && !isspace(*reader->next); reader->next++)
      *value = *value * 10 + (*reader->next - '0');
   return true;
}

static bool
skip_text(struct ply_reader *reader, struct ply_property property)
{
   uint64_t count = 1, value;
   bool whole = !property.count_size || take_word(reader, &count);

   for (; whole && count; count--)
      whole = take_word(reader, &value);
   return whole;
}

static bool
skip_binary(struct ply_reader *reader, struct ply_property property)
{
   uint64_t count = !property.count_size;

   if (property.count_size > (size_t)(reader->end - reader->next))
      return false;
   for (size_t i = 0; i < property.count_size; i++)
      count = count << 8 | reader->next[reader->big_endian ? i : property.count_size - 1 - i];
   reader->next += property.count_size;
   if (count > (size_t)(reader->end - reader->next) / property.value_size)
      return false;
   reader->next += count * property.value_size;
   return true;
}

static bool
skip_element(struct ply_reader *reader)
{
   for (uint64_t row = 0; reader->property_count && row < reader->rows; row++) {
      for (size_t i = 0; i < reader->property_count; i++) {
         if (!(reader->binary ? skip_binary : skip_text)(reader, reader->properties[i]))
            return false;
      }
   }
   reader->property_count = 0;
   return true;
}

/* A property past the limit is left out, which can only make the file seem long enough. */
static bool
follow_header_line(struct ply_reader *reader, const char *line)
{
   char first[32], second[32];
   struct ply_property property;

   if (sscanf(line, " element %31s %31s", first, second) == 2) {
      bool whole = skip_element(reader);

      reader->rows = strtoull(second, NULL, 10);
      return whole;
   }
   if (sscanf(line, " property list %31s %31s", first, second) == 2)
      property = (struct ply_property){ply_type_size(first), ply_type_size(second)};
   else if (sscanf(line, " property %31s", first) == 1)
      property = (struct ply_property){0, ply_type_size(first)};
   else
      return true;
   if (reader->property_count < MAX_PROPERTIES)
      reader->properties[reader->property_count++] = property;
   return true;
}

static bool
ply_is_truncated(struct rta_bytes file)
{
   const uint8_t *end = file.data + file.size, *header_end = find(file.data, end, "end_header");
   const uint8_t *newline = header_end ? find(header_end, end, "\n") : NULL;

   if (!newline)
      return true;

   char *header = rta_format("%.*s", (int)(header_end - file.data), file.data), *rest = header;
   struct ply_reader reader = {
      .next = newline + 1,
      .end = end,
      .binary = strstr(header, "format binary") != NULL,
      .big_endian = strstr(header, "format binary_big") != NULL,
   };
   bool whole = true;

   for (char *line; whole && (line = strsep(&rest, "\n"));)
      whole = follow_header_line(&reader, line);
   free(header);
   return !whole || !skip_element(&reader);
}

bool
rta_asset_is_truncated(struct rta_bytes file)
{
   if (starts_with(file, "solid"))
      return stl_is_truncated(file);
   return (starts_with(file, "ply\n") || starts_with(file, "ply\r\n")) && ply_is_truncated(file);
}
