/* SPDX-License-Identifier: MIT */

/* The buffers, buffer views and accessors of glTF. */

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <meshoptimizer.h>

#include "vkapp/fatal.h"
#include "gltf.h"

#define MAX_STRIDE 256

static const struct component {
   size_t code, size;
   bool is_signed, is_float;
} components[] = {
   {5120, 1, true}, {5121, 1}, {5122, 2, true},       {5123, 2},
   {5124, 4, true}, {5125, 4}, {5126, 4, true, true},
};

static const char *const element_names[] = {
   [1] = "SCALAR",
   [3] = "VEC3",
   [4] = "VEC4",
   [16] = "MAT4",
};

/* Undoes %XX. The result ends with a NUL, which its size does not count. */
static struct rta_bytes
unescape(const char *text)
{
   struct rta_bytes bytes = {rta_alloc(strlen(text) + 1, 1)};

   for (; *text; text++) {
      if (*text == '%' && isxdigit((unsigned char)text[1]) && isxdigit((unsigned char)text[2])) {
         bytes.data[bytes.size++] = strtoul((const char[]){text[1], text[2], '\0'}, NULL, 16);
         text += 2;
      } else {
         bytes.data[bytes.size++] = *text;
      }
   }
   return bytes;
}

/* In place. Either alphabet will do, and the padding may be missing. */
static void
decode_base64(const struct rta_gltf *gltf, struct rta_bytes *bytes)
{
   const uint8_t *text = bytes->data, *end = text + bytes->size;
   uint32_t bits = 0, bit_count = 0;

   for (bytes->size = 0; text < end; text++) {
      if (isupper(*text))
         bits = bits << 6 | (*text - 'A');
      else if (islower(*text))
         bits = bits << 6 | (*text - 'a' + 26);
      else if (isdigit(*text))
         bits = bits << 6 | (*text - '0' + 52);
      else if (*text == '+' || *text == '-' || *text == '/' || *text == '_')
         bits = bits << 6 | (*text == '+' || *text == '-' ? 62 : 63);
      else if (*text == '=' || isspace(*text))
         continue;
      else
         rta_import_fail(gltf->import, "a data URI is not valid base64");
      bit_count += 6;
      if (bit_count >= 8) {
         bit_count -= 8;
         bytes->data[bytes->size++] = bits >> bit_count;
      }
   }
}

static struct rta_bytes
read_data_uri(const struct rta_gltf *gltf, const char *uri)
{
   static const char mark[] = ";base64";
   const char *comma = strchr(uri, ',');

   if (!comma)
      rta_import_fail(gltf->import, "a data URI has no comma");

   struct rta_bytes bytes = unescape(comma + 1);
   if ((size_t)(comma - uri) >= strlen(mark) &&
       !strncasecmp(comma - strlen(mark), mark, strlen(mark)))
      decode_base64(gltf, &bytes);
   return bytes;
}

static struct rta_bytes
read_uri(const struct rta_gltf *gltf, const char *uri)
{
   if (!strncasecmp(uri, "data:", strlen("data:")))
      return read_data_uri(gltf, uri);
   if (!strncasecmp(uri, "file://", strlen("file://")))
      uri += strlen("file://");
   if (strstr(uri, "://"))
      rta_import_fail(gltf->import, "the buffer '%s' is not a file", uri);

   struct rta_bytes name = unescape(uri), bytes;
   char *path = rta_import_path(gltf->import, (const char *)name.data);
   char *unescaped = rta_import_path(gltf->import, uri);
   const char *reason = rta_sources_read(gltf->import->sources, path, &bytes);

   /* Some exporters do not escape a name, so it may really hold "%20". */
   if (reason &&
       (access(unescaped, F_OK) || rta_sources_read(gltf->import->sources, unescaped, &bytes)))
      rta_import_fail(gltf->import, "%s: %s", path, reason);
   free(unescaped);
   free(path);
   free(name.data);
   return bytes;
}

/* The range of a buffer that a view, or its extension, names. */
static struct rta_bytes
read_range(struct rta_gltf *gltf, const json_t *range)
{
   const size_t index = rta_gltf_index(gltf, "buffers", json_object_get(range, "buffer"));
   const json_t *buffer = rta_gltf_item(gltf, "buffers", index);
   const char *uri = rta_gltf_string(gltf, buffer, "uri", NULL);
   const size_t offset = rta_gltf_size(gltf, range, "byteOffset", 0);
   const size_t size = rta_gltf_size(gltf, range, "byteLength", RTA_GLTF_REQUIRED);

   if (!uri && (index || !gltf->binary.data))
      rta_import_fail(gltf->import, "buffers[%zu] has no data", index);
   if (uri && !gltf->buffers[index].data)
      gltf->buffers[index] = read_uri(gltf, uri);

   const struct rta_bytes bytes = uri ? gltf->buffers[index] : gltf->binary;
   if (offset + size > bytes.size) {
      const bool cut = bytes.size < rta_gltf_size(gltf, buffer, "byteLength", 0);

      rta_import_fail(
         gltf->import,
         cut ? "buffers[%zu] is truncated" : "a view runs past the end of buffers[%zu]", index);
   }
   return (struct rta_bytes){bytes.data + offset, size};
}

/* meshoptimizer asserts what the extension's rules require, so they are checked here. */
static bool
run_decoder(const char *mode, void *out, size_t count, size_t stride, struct rta_bytes in)
{
   const bool index_size = stride == 2 || stride == 4;

   if (!strcmp(mode, "ATTRIBUTES") && stride % 4 == 0)
      return !meshopt_decodeVertexBuffer(out, count, stride, in.data, in.size);
   if (!strcmp(mode, "TRIANGLES") && index_size && count % 3 == 0)
      return !meshopt_decodeIndexBuffer(out, count, stride, in.data, in.size);
   if (!strcmp(mode, "INDICES") && index_size)
      return !meshopt_decodeIndexSequence(out, count, stride, in.data, in.size);
   return false;
}

static bool
run_filter(const char *filter, void *data, size_t count, size_t stride)
{
   if (!strcmp(filter, "OCTAHEDRAL") && (stride == 4 || stride == 8))
      meshopt_decodeFilterOct(data, count, stride);
   else if (!strcmp(filter, "QUATERNION") && stride == 8)
      meshopt_decodeFilterQuat(data, count, stride);
   else if (!strcmp(filter, "EXPONENTIAL") && stride % 4 == 0)
      meshopt_decodeFilterExp(data, count, stride);
   else
      return !strcmp(filter, "NONE");
   return true;
}

static struct rta_bytes
decompress(struct rta_gltf *gltf, const json_t *extension, const char *name)
{
   const size_t count = rta_gltf_size(gltf, extension, "count", RTA_GLTF_REQUIRED);
   const size_t stride = rta_gltf_size(gltf, extension, "byteStride", RTA_GLTF_REQUIRED);
   const char *mode = rta_gltf_string(gltf, extension, "mode", "");
   const char *filter = rta_gltf_string(gltf, extension, "filter", "NONE");

   if (!stride || stride > MAX_STRIDE)
      rta_import_fail(gltf->import, "%s: the stride cannot be %zu", name, stride);

   const struct rta_bytes bytes = {rta_alloc(count, stride), count * stride};
   if (!run_decoder(mode, bytes.data, count, stride, read_range(gltf, extension))) {
      rta_import_fail(gltf->import,
                      "%s: the data in mode '%s' is damaged, or too new for meshoptimizer 0.%d",
                      name, mode, MESHOPTIMIZER_VERSION / 10);
   }
   if (!run_filter(filter, bytes.data, count, stride))
      rta_import_fail(gltf->import, "%s: the filter '%s' is not supported", name, filter);
   return bytes;
}

struct rta_bytes
rta_gltf_view(struct rta_gltf *gltf, const json_t *object)
{
   static const char *const names[] = {"EXT_meshopt_compression", "KHR_meshopt_compression"};
   const size_t index = rta_gltf_index(gltf, "bufferViews", json_object_get(object, "bufferView"));
   const json_t *view = rta_gltf_item(gltf, "bufferViews", index);

   for (size_t i = 0; i < RTA_COUNT(names) && !gltf->views[index].data; i++) {
      const json_t *extension = rta_gltf_extension(gltf, view, names[i]);

      if (extension)
         gltf->views[index] = decompress(gltf, extension, names[i]);
   }
   return gltf->views[index].data ? gltf->views[index] : read_range(gltf, view);
}

static const struct component *
find_component(const struct rta_gltf *gltf, const json_t *object)
{
   const size_t code = rta_gltf_size(gltf, object, "componentType", RTA_GLTF_REQUIRED);

   for (size_t i = 0; i < RTA_COUNT(components); i++) {
      if (components[i].code == code)
         return &components[i];
   }
   rta_import_fail(gltf->import, "the component type %zu is not supported", code);
}

static double
read_component(const struct component *type, const uint8_t *bytes)
{
   const int64_t sign = 1LL << (8 * type->size - 1);
   union {
      uint32_t bits;
      float real;
   } value = {0};

   for (size_t i = type->size; i--;)
      value.bits = value.bits << 8 | bytes[i];
   if (type->is_float)
      return value.real;
   return type->is_signed ? (double)((value.bits ^ sign) - sign) : value.bits;
}

/* The object is an accessor, or the indices or values of a sparse one. */
static double *
read_elements(struct rta_gltf *gltf, const json_t *object, const struct component *type,
              size_t count, size_t width)
{
   const struct rta_bytes bytes = rta_gltf_view(gltf, object);
   const json_t *view = rta_gltf_follow(gltf, object, "bufferView", "bufferViews");
   const size_t offset = rta_gltf_size(gltf, object, "byteOffset", 0), size = width * type->size;
   size_t stride = rta_gltf_size(gltf, view, "byteStride", 0);

   stride = stride ? stride : size;
   if (stride < size || stride > MAX_STRIDE)
      rta_import_fail(gltf->import, "elements of %zu bytes have the stride %zu", size, stride);
   if (count && offset + (count - 1) * stride + size > bytes.size)
      rta_import_fail(gltf->import, "an accessor runs past the end of its buffer view");

   double *values = rta_alloc(count, width * sizeof(*values));
   for (size_t i = 0; i < count; i++) {
      for (size_t j = 0; j < width; j++)
         values[i * width + j] =
            read_component(type, bytes.data + offset + i * stride + j * type->size);
   }
   return values;
}

static void
apply_sparse(struct rta_gltf *gltf, const json_t *sparse, const struct component *type,
             struct rta_gltf_array array, size_t width)
{
   const size_t count = rta_gltf_size(gltf, sparse, "count", RTA_GLTF_REQUIRED);
   const json_t *places = rta_gltf_get(gltf, sparse, "indices", JSON_OBJECT);
   double *indices = read_elements(gltf, places, find_component(gltf, places), count, 1);
   double *values =
      read_elements(gltf, rta_gltf_get(gltf, sparse, "values", JSON_OBJECT), type, count, width);

   for (size_t i = 0; i < count; i++) {
      if (!(indices[i] >= 0 && indices[i] < (double)array.count))
         rta_import_fail(gltf->import, "an index of a sparse accessor is out of range");
      memcpy(array.values + (size_t)indices[i] * width, values + i * width, width * sizeof(double));
   }
   free(values);
   free(indices);
}

double
rta_gltf_largest(const struct rta_gltf *gltf, const json_t *accessor)
{
   const struct component *type = find_component(gltf, accessor);

   return type->is_float ? 1 : ldexp(1, 8 * (int)type->size - type->is_signed) - 1;
}

void
rta_gltf_normalize(const struct rta_gltf *gltf, const json_t *accessor, double *values,
                   size_t count)
{
   const double largest = rta_gltf_largest(gltf, accessor);

   if (largest > 1 && json_is_true(json_object_get(accessor, "normalized"))) {
      for (size_t i = 0; i < count; i++)
         values[i] = fmax(values[i] / largest, -1);
   }
}

struct rta_gltf_array
rta_gltf_read(struct rta_gltf *gltf, const json_t *object, const char *key, size_t width)
{
   const json_t *accessor = rta_gltf_follow(gltf, object, key, "accessors");
   struct rta_gltf_array array = {0};

   if (!accessor)
      return array;
   if (strcmp(rta_gltf_string(gltf, accessor, "type", ""), element_names[width]) != 0)
      rta_import_fail(gltf->import, "the accessor of '%s' is not a %s", key, element_names[width]);

   const struct component *type = find_component(gltf, accessor);
   const json_t *sparse = rta_gltf_get(gltf, accessor, "sparse", JSON_OBJECT);

   array.count = rta_gltf_size(gltf, accessor, "count", RTA_GLTF_REQUIRED);
   if (rta_gltf_get(gltf, accessor, "bufferView", JSON_REAL))
      array.values = read_elements(gltf, accessor, type, array.count, width);
   else
      array.values = rta_alloc(array.count, width * sizeof(*array.values));
   if (sparse)
      apply_sparse(gltf, sparse, type, array, width);
   rta_gltf_normalize(gltf, accessor, array.values, array.count * width);
   return array;
}
