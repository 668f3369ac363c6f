/* SPDX-License-Identifier: MIT */

/* PLY, as text and as binary of either byte order: polygons, and triangle strips. */

#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"
#include "text.h"

enum number_kind {
   SIGNED,
   UNSIGNED,
   REAL,
};

static const struct type {
   const char *name, *sized_name;
   enum number_kind kind;
   size_t size;
} types[] = {
   {"char", "int8", SIGNED, 1},   {"uchar", "uint8", UNSIGNED, 1},
   {"short", "int16", SIGNED, 2}, {"ushort", "uint16", UNSIGNED, 2},
   {"int", "int32", SIGNED, 4},   {"uint", "uint32", UNSIGNED, 4},
   {"int64", "int64", SIGNED, 8}, {"uint64", "uint64", UNSIGNED, 8},
   {"float", "float32", REAL, 4}, {"double", "float64", REAL, 8},
};

/* What a property is for. Those before INDICES are in the order of struct rta_vertex. */
enum role {
   X,
   NX = X + 3,
   INDICES = NX + 3,
   UNUSED,
};

struct property {
   const struct type *count; /* of a list; NULL for one value */
   const struct type *type;
   enum role role;
};

struct element {
   struct rta_word name;
   uint64_t rows;
   struct property *properties;
   size_t property_count;
   uint32_t roles; /* a bit for each */
};

struct ply {
   struct rta_import *import;
   struct rta_text text; /* its pointers serve a binary body too */
   bool binary, big_endian;
   struct element *elements;
   size_t element_count;

   struct rta_vertex *vertices;
   size_t vertex_count;
   struct rta_surface *surface;
};

#define FAIL_AT_LINE(ply, format, ...)                                                             \
   rta_import_fail((ply)->import, "line %" PRIu64 ": " format, (ply)->text.line, __VA_ARGS__)

static const struct type *
find_type(const struct ply *ply, struct rta_word word)
{
   for (size_t i = 0; i < RTA_COUNT(types); i++) {
      if (rta_word_is(word, types[i].name) || rta_word_is(word, types[i].sized_name))
         return &types[i];
   }
   FAIL_AT_LINE(ply, "'%.*s' is not a type of PLY", RTA_WORD(word));
}

static enum role
find_role(const struct element *element, struct rta_word name, bool list)
{
   static const char *const coordinates[] = {"x", "y", "z", "nx", "ny", "nz"};

   if (list)
      return rta_word_is(name, "vertex_indices") || rta_word_is(name, "vertex_index") ? INDICES
                                                                                      : UNUSED;
   for (enum role role = X; rta_word_is(element->name, "vertex") && role < INDICES; role++) {
      if (rta_word_is(name, coordinates[role]))
         return role;
   }
   return UNUSED;
}

static void
read_property(struct ply *ply, struct element *element)
{
   struct rta_word word = rta_text_word(&ply->text);
   struct property property = {0};

   if (rta_word_is(word, "list")) {
      property.count = find_type(ply, rta_text_word(&ply->text));
      word = rta_text_word(&ply->text);
   }
   property.type = find_type(ply, word);
   property.role = find_role(element, rta_text_word(&ply->text), property.count);
   element->roles |= 1U << property.role;
   element->properties = rta_grow(element->properties, element->property_count, sizeof(property));
   element->properties[element->property_count++] = property;
}

static bool
is_count(double value)
{
   return value >= 0 && value <= UINT32_MAX && value == floor(value);
}

static void
read_element(struct ply *ply)
{
   const struct rta_word name = rta_text_word(&ply->text), count = rta_text_word(&ply->text);
   double rows;

   if (!rta_word_number(count, &rows) || !is_count(rows))
      FAIL_AT_LINE(ply, "'%.*s' is not a count", RTA_WORD(count));
   ply->elements = rta_grow(ply->elements, ply->element_count, sizeof(*ply->elements));
   ply->elements[ply->element_count++] = (struct element){name, (uint64_t)rows};
}

static void
read_format(struct ply *ply)
{
   const struct rta_word format = rta_text_word(&ply->text);

   ply->big_endian = rta_word_is(format, "binary_big_endian");
   ply->binary = ply->big_endian || rta_word_is(format, "binary_little_endian");
   if (!ply->binary && !rta_word_is(format, "ascii"))
      FAIL_AT_LINE(ply, "'%.*s' is not a format of PLY", RTA_WORD(format));
}

static void
read_header(struct ply *ply, struct rta_bytes file)
{
   struct rta_text *text = &ply->text;

   if (!rta_word_is(rta_text_any_word(text), "ply"))
      rta_import_fail(ply->import, "it does not start with 'ply'");
   rta_text_next_line(text);

   const bool carriage_returns = text->next[-1] == '\r';
   for (struct rta_word word; !rta_word_is(word = rta_text_word(text), "end_header");) {
      if (rta_word_is(word, "format"))
         read_format(ply);
      else if (rta_word_is(word, "element"))
         read_element(ply);
      else if (rta_word_is(word, "property") && ply->element_count)
         read_property(ply, &ply->elements[ply->element_count - 1]);
      if (!rta_text_next_line(text))
         rta_import_fail(ply->import, "the file is truncated: 'end_header' is missing");
   }
   rta_text_next_line(text);

   /* Binary data may start with a line feed, and may end with zeros. */
   if (ply->binary) {
      text->next -= carriage_returns && text->next[-1] == '\n' && text->next[-2] == '\r';
      text->end = (const char *)file.data + file.size;
   }
}

static double
take_binary(struct ply *ply, const struct type *type)
{
   const uint8_t *bytes = (const uint8_t *)ply->text.next;
   const uint64_t sign = 1ULL << (8 * type->size - 1);
   union {
      uint64_t bits;
      double real;
   } wide = {0};

   if ((size_t)(ply->text.end - ply->text.next) < type->size)
      rta_import_fail(ply->import, "the file is truncated");
   ply->text.next += type->size;
   for (size_t i = 0; i < type->size; i++)
      wide.bits = wide.bits << 8 | bytes[ply->big_endian ? i : type->size - 1 - i];
   if (type->kind != REAL)
      return type->kind == SIGNED ? (double)(int64_t)((wide.bits ^ sign) - sign)
                                  : (double)wide.bits;

   const union {
      uint32_t bits;
      float real;
   } narrow = {(uint32_t)wide.bits};
   return type->size == sizeof(narrow) ? narrow.real : wide.real;
}

static double
take_value(struct ply *ply, const struct type *type)
{
   if (ply->binary)
      return take_binary(ply, type);
   return rta_text_number(ply->import, &ply->text, rta_text_any_word(&ply->text));
}

/* Every value takes at least a byte, so a wild count is found before memory is spent on it. */
static size_t
take_count(struct ply *ply, const struct element *element, const struct type *type)
{
   const double count = take_value(ply, type);

   if (!is_count(count)) {
      rta_import_fail(ply->import, "a list of the element '%.*s' has the length %g",
                      RTA_WORD(element->name), count);
   }
   if (count > (double)(ply->text.end - ply->text.next))
      rta_import_fail(ply->import, "the file is truncated");
   return (size_t)count;
}

static const struct rta_vertex *
find_vertex(const struct ply *ply, double index)
{
   if (!is_count(index) || index >= (double)ply->vertex_count) {
      rta_import_fail(ply->import, "the vertex index %.0f is out of range: there are %zu vertices",
                      index, ply->vertex_count);
   }
   return &ply->vertices[(size_t)index];
}

static void
read_polygon(struct ply *ply, const struct type *type, size_t count)
{
   struct rta_vertex *corners = rta_resize(NULL, count, sizeof(*corners));

   for (size_t i = 0; i < count; i++)
      corners[i] = *find_vertex(ply, take_value(ply, type));
   rta_surface_add(ply->import, ply->surface, corners, count);
   free(corners);
}

/* -1, signed or not, starts a new strip. Triangles that repeat a vertex only join two strips. */
static void
read_strips(struct ply *ply, const struct type *type, size_t count)
{
   const struct rta_vertex *a = NULL, *b = NULL;
   const double all_ones = ldexp(1, 8 * (int)type->size) - 1;
   bool odd = false;

   for (size_t i = 0; i < count; i++) {
      const double index = take_value(ply, type);
      const bool restart = index == -1 || (index == all_ones && index >= (double)ply->vertex_count);
      const struct rta_vertex *c = restart ? NULL : find_vertex(ply, index);

      if (a && b && c && a != b && b != c && a != c) {
         rta_surface_add(ply->import, ply->surface,
                         (const struct rta_vertex[]){odd ? *b : *a, odd ? *a : *b, *c}, 3);
      }
      odd = c && !odd;
      a = b;
      b = c;
   }
}

static void
read_list(struct ply *ply, const struct element *element, const struct property *property,
          bool with_faces)
{
   const size_t count = take_count(ply, element, property->count);

   if (with_faces && property->role == INDICES && rta_word_is(element->name, "face")) {
      read_polygon(ply, property->type, count);
   } else if (with_faces && property->role == INDICES && rta_word_is(element->name, "tristrips")) {
      read_strips(ply, property->type, count);
   } else {
      for (size_t i = 0; i < count; i++)
         take_value(ply, property->type);
   }
}

static bool
line_has_ended(struct rta_text text)
{
   return !rta_text_word(&text).length && text.next < text.end;
}

static struct rta_vertex
read_row(struct ply *ply, const struct element *element, bool with_faces)
{
   struct rta_vertex vertex = {0};
   double extra;

   for (size_t i = 0; i < element->property_count; i++) {
      const struct property *property = &element->properties[i];

      /* Some programs declare a property that they do not write. */
      if (!ply->binary && i && property->role == UNUSED && line_has_ended(ply->text))
         continue;
      if (property->count) {
         read_list(ply, element, property, with_faces);
         continue;
      }

      const double value = take_value(ply, property->type);
      if (property->role < INDICES)
         (property->role < NX ? vertex.position : vertex.normal)[property->role % 3] = value;
   }
   if (!ply->binary) {
      if (rta_word_number(rta_text_word(&ply->text), &extra))
         FAIL_AT_LINE(ply, "a '%.*s' has more values than the header declares",
                      RTA_WORD(element->name));
      rta_text_next_line(&ply->text);
   }
   return vertex;
}

static void
check_element(struct ply *ply, const struct element *element)
{
   const bool polygons =
      rta_word_is(element->name, "face") || rta_word_is(element->name, "tristrips");
   const bool indexed = element->roles & 1U << INDICES;
   const uint32_t position = 7U << X;

   if (rta_word_is(element->name, "edge"))
      ply->import->left_out[RTA_LEFT_OUT_LINES] += element->rows;
   else if (rta_word_is(element->name, "vertex") && (element->roles & position) != position)
      rta_import_fail(ply->import, "its vertices lack x, y or z");
   else if (polygons && !indexed)
      rta_import_fail(ply->import, "the element '%.*s' has no list 'vertex_indices'",
                      RTA_WORD(element->name));
   else if (indexed && !polygons && !rta_word_is(element->name, "vertex"))
      rta_import_fail(ply->import, "the element '%.*s' is not supported", RTA_WORD(element->name));
}

/* Faces are read when their vertices are known, which in a rare file takes a second pass. */
static void
read_body(struct ply *ply)
{
   const struct rta_text start = ply->text;
   size_t postponed = 0;

   for (size_t i = 0; i < ply->element_count; i++) {
      const struct element *element = &ply->elements[i];
      const bool vertices = rta_word_is(element->name, "vertex");

      if (element->rows)
         check_element(ply, element);
      if (vertices && !ply->vertex_count)
         postponed = i;
      for (uint64_t row = 0; element->property_count && row < element->rows; row++) {
         const struct rta_vertex vertex = read_row(ply, element, ply->vertex_count);

         if (vertices) {
            ply->vertices = rta_grow(ply->vertices, ply->vertex_count, sizeof(vertex));
            ply->vertices[ply->vertex_count++] = vertex;
         }
      }
   }

   /* With a count that is too small, or line ends changed in binary data, some is left over. */
   struct rta_text rest = rta_text_open(
      (struct rta_bytes){(uint8_t *)ply->text.next, (size_t)(ply->text.end - ply->text.next)});
   const struct rta_word word = rta_text_any_word(&rest);
   double number;
   if (ply->binary ? word.length : rta_word_number(word, &number))
      rta_import_fail(ply->import, "it holds more data than its header declares");

   ply->text = start;
   for (const struct element *element = ply->elements; postponed--; element++) {
      for (uint64_t row = 0; element->property_count && row < element->rows; row++)
         read_row(ply, element, true);
   }
}

void
rta_read_ply(struct rta_import *import, struct rta_bytes file)
{
   struct ply ply = {import, rta_text_open(file)};

   ply.surface = rta_import_surface(import, "", RTA_WHITE_MATERIAL);
   read_header(&ply, file);
   read_body(&ply);
   rta_import_place(import, ply.surface, &rta_identity);
   if (!import->placement_count && !import->left_out[RTA_LEFT_OUT_NON_FINITE])
      import->left_out[RTA_LEFT_OUT_POINTS] = ply.vertex_count;
   for (size_t i = 0; i < ply.element_count; i++)
      free(ply.elements[i].properties);
   free(ply.elements);
   free(ply.vertices);
}
