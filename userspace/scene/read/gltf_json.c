/* SPDX-License-Identifier: MIT */

/* The container of glTF, and checked access to its JSON. */

#include <endian.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"
#include "gltf.h"

/* Sizes below this can be multiplied by a stride and added without overflow. */
#define MAX_SIZE 0x1p48

/* Little-endian. */
struct glb_header {
   char magic[4];
   uint32_t version, length;
};

struct glb_chunk {
   uint32_t length;
   char type[4];
};

/* Returns the JSON, or no data for version 1. */
static struct rta_bytes
split_container(struct rta_gltf *gltf, struct rta_bytes file)
{
   struct rta_bytes text = {0};
   struct glb_header header = {0};
   struct glb_chunk chunk;

   memcpy(&header, file.data, file.size < sizeof(header) ? file.size : sizeof(header));
   if (memcmp(header.magic, "glTF", sizeof(header.magic)) != 0)
      return file;

   const size_t length = le32toh(header.length);
   if (le32toh(header.version) == 1)
      return text;
   if (file.size < sizeof(header) || file.size < length)
      rta_import_fail(gltf->import, "the file is truncated");
   if (le32toh(header.version) != 2)
      rta_import_fail(gltf->import, "GLB version %u is not supported", le32toh(header.version));

   for (size_t at = sizeof(header); at + sizeof(chunk) <= length; at += le32toh(chunk.length)) {
      memcpy(&chunk, file.data + at, sizeof(chunk));
      at += sizeof(chunk);

      const struct rta_bytes contents = {file.data + at, le32toh(chunk.length)};
      if (contents.size > file.size - at)
         rta_import_fail(gltf->import, "the file is truncated");
      if (!text.data && !memcmp(chunk.type, "JSON", sizeof(chunk.type)))
         text = contents;
      else if (!gltf->binary.data && !memcmp(chunk.type, "BIN", sizeof(chunk.type)))
         gltf->binary = contents;
   }
   if (!text.data)
      rta_import_fail(gltf->import, "it has no JSON chunk");

   /* The padding should be spaces. */
   while (text.size && !text.data[text.size - 1])
      text.size--;
   return text;
}

/* Jansson reports most failures to allocate as errors of syntax. */
static void *
allocate(size_t size)
{
   return rta_resize(NULL, size, 1);
}

/* Some exporters write names in a Windows code page, which is near enough to Latin-1 for a name. */
static json_t *
parse_json(struct rta_bytes text, json_error_t *error)
{
   const size_t flags = JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL;

   json_set_alloc_funcs(allocate, free);

   json_t *root = json_loadb((const char *)text.data, text.size, flags, error);
   if (root || json_error_code(error) != json_error_invalid_utf8)
      return root;

   uint8_t *converted = rta_alloc(text.size, 2), *end = converted;
   for (const uint8_t *c = text.data; c < text.data + text.size; c++) {
      if (*c >= 0x80)
         *end++ = 0xc0 | *c >> 6;
      *end++ = *c >= 0x80 ? 0x80 | (*c & 0x3f) : *c;
   }
   root = json_loadb((const char *)converted, (size_t)(end - converted), flags, NULL);
   free(converted);
   return root;
}

bool
rta_gltf_open(struct rta_gltf *gltf, struct rta_import *import, struct rta_bytes file)
{
   json_error_t error;

   *gltf = (struct rta_gltf){import};

   const struct rta_bytes text = split_container(gltf, file);
   if (!text.data)
      return false;
   gltf->root = parse_json(text, &error);
   if (!gltf->root) {
      rta_import_fail(import, "invalid JSON at line %d, column %d (offset %zu): %s", error.line,
                      error.column, (size_t)(text.data - file.data) + (size_t)error.position,
                      error.text);
   }

   /* Version 1 names its objects, and version 2 numbers them. */
   if (json_is_object(json_object_get(gltf->root, "meshes"))) {
      json_decref(gltf->root);
      return false;
   }

   const json_t *asset = rta_gltf_get(gltf, gltf->root, "asset", JSON_OBJECT);
   const char *version = rta_gltf_string(gltf, asset, "version", NULL);
   const char *needed = rta_gltf_string(gltf, asset, "minVersion", "2.0");
   if (!version)
      rta_import_fail(import, "it is JSON, but has no glTF version");
   if (strtol(version, NULL, 10) != 2)
      rta_import_fail(import, "glTF version %s is not supported", version);
   if (strtod(needed, NULL) > 2)
      rta_import_fail(import, "glTF version %s is not supported", needed);
   gltf->buffers = rta_alloc(rta_gltf_count(gltf, "buffers"), sizeof(*gltf->buffers));
   gltf->views = rta_alloc(rta_gltf_count(gltf, "bufferViews"), sizeof(*gltf->views));
   return true;
}

void
rta_gltf_close(struct rta_gltf *gltf)
{
   for (size_t i = rta_gltf_count(gltf, "buffers"); i--;)
      free(gltf->buffers[i].data);
   for (size_t i = rta_gltf_count(gltf, "bufferViews"); i--;)
      free(gltf->views[i].data);
   free(gltf->buffers);
   free(gltf->views);
   json_decref(gltf->root);
}

const json_t *
rta_gltf_get(const struct rta_gltf *gltf, const json_t *object, const char *key, json_type type)
{
   static const char *const names[] = {
      [JSON_OBJECT] = "an object",
      [JSON_ARRAY] = "an array",
      [JSON_STRING] = "a string",
      [JSON_REAL] = "a number",
   };
   const json_t *value = json_object_get(object, key);

   if (!value || json_is_null(value))
      return NULL;
   if (json_typeof(value) != type)
      rta_import_fail(gltf->import, "'%s' is not %s", key, names[type]);
   return value;
}

const char *
rta_gltf_string(const struct rta_gltf *gltf, const json_t *object, const char *key,
                const char *otherwise)
{
   const json_t *value = rta_gltf_get(gltf, object, key, JSON_STRING);

   return value ? json_string_value(value) : otherwise;
}

const json_t *
rta_gltf_extension(const struct rta_gltf *gltf, const json_t *object, const char *name)
{
   return rta_gltf_get(gltf, rta_gltf_get(gltf, object, "extensions", JSON_OBJECT), name,
                       JSON_OBJECT);
}

static bool
is_size(const json_t *value)
{
   const double number = json_real_value(value);

   return json_is_real(value) && number >= 0 && number < MAX_SIZE && number == floor(number);
}

size_t
rta_gltf_size(const struct rta_gltf *gltf, const json_t *object, const char *key, size_t otherwise)
{
   const json_t *value = rta_gltf_get(gltf, object, key, JSON_REAL);

   if (!value && otherwise == RTA_GLTF_REQUIRED)
      rta_import_fail(gltf->import, "'%s' is missing", key);
   if (value && !is_size(value))
      rta_import_fail(gltf->import, "'%s' cannot be %g", key, json_real_value(value));
   return value ? (size_t)json_real_value(value) : otherwise;
}

bool
rta_gltf_numbers(const struct rta_gltf *gltf, const json_t *object, const char *key,
                 double *numbers, size_t count)
{
   const json_t *array = rta_gltf_get(gltf, object, key, JSON_ARRAY);

   for (size_t i = 0; array && i < count; i++) {
      if (json_array_size(array) != count || !json_is_real(json_array_get(array, i)))
         rta_import_fail(gltf->import, "'%s' is not %zu numbers", key, count);
      numbers[i] = json_real_value(json_array_get(array, i));
   }
   return array;
}

size_t
rta_gltf_count(const struct rta_gltf *gltf, const char *array)
{
   return json_array_size(rta_gltf_get(gltf, gltf->root, array, JSON_ARRAY));
}

size_t
rta_gltf_index(const struct rta_gltf *gltf, const char *array, const json_t *index)
{
   if (!json_is_real(index))
      rta_import_fail(gltf->import, "an index into '%s' is missing, or is not a number", array);
   if (!is_size(index) || json_real_value(index) >= (double)rta_gltf_count(gltf, array))
      rta_import_fail(gltf->import, "%s[%g] is out of range", array, json_real_value(index));
   return (size_t)json_real_value(index);
}

const json_t *
rta_gltf_item(const struct rta_gltf *gltf, const char *array, size_t index)
{
   const json_t *item = json_array_get(json_object_get(gltf->root, array), index);

   if (!json_is_object(item))
      rta_import_fail(gltf->import, "%s[%zu] is not an object", array, index);
   return item;
}

const json_t *
rta_gltf_follow(const struct rta_gltf *gltf, const json_t *object, const char *key,
                const char *array)
{
   const json_t *index = rta_gltf_get(gltf, object, key, JSON_REAL);

   return index ? rta_gltf_item(gltf, array, rta_gltf_index(gltf, array, index)) : NULL;
}
