/* SPDX-License-Identifier: MIT */

/* rta-as info and rta-as verify. Neither needs a device. */

#include <inttypes.h>
#include <stdio.h>

#include "vkapp/util.h"
#include "rta-as.h"

/* A top level may have millions; --json lists them all. */
#define HANDLES_SHOWN 8

/* More structures than this are a table. */
#define STRUCTURES_SHOWN 8

static const char *const kind_names[] = {
   [RTA_AS_TRIANGLES] = "triangles",
   [RTA_AS_AABBS] = "boxes",
   [RTA_AS_INSTANCES] = "instances",
};

static const char *const primitive_names[] = {
   [RTA_AS_TRIANGLES] = "a triangle",
   [RTA_AS_AABBS] = "a box",
   [RTA_AS_INSTANCES] = "an instance",
};

struct uuid_text {
   char text[2 * VK_UUID_SIZE + 5];
};

static struct uuid_text
format_uuid(const uint8_t uuid[VK_UUID_SIZE])
{
   struct uuid_text result;
   size_t used = 0;

   for (uint32_t i = 0; i < VK_UUID_SIZE; i++) {
      used += (size_t)snprintf(result.text + used, sizeof(result.text) - used, "%s%02x",
                               i >= 4 && i <= 10 && i % 2 == 0 ? "-" : "", uuid[i]);
   }
   return result;
}

static const char *
writer(const struct rta_input_blob *blob)
{
   if (blob->ours)
      return "rtaccel";
   return rta_bvh_compatibility((const uint8_t *)blob->header) == RTA_AS_FOREIGN_DRIVER
             ? "another driver"
             : "rtaccel, in another format";
}

const char *
rta_blob_contents(const struct rta_input_blob *blob)
{
   return blob->ours ? kind_names[blob->stats.kind] : writer(blob);
}

static double
bytes_a_primitive(const struct rta_input_blob *blob)
{
   return (double)blob->header->serialized_size / blob->stats.primitive_count;
}

static void
print_handles(const struct rta_input_blob *blob)
{
   uint64_t count = blob->header->handle_count;

   printf("  handles             %" PRIu64 "%s", count, count ? ":" : "");
   for (uint64_t i = 0; i < count && i < HANDLES_SHOWN; i++) {
      uint64_t handle = blob->header->handles[i];

      if (!handle)
         printf(" inactive");
      else if (blob->name)
         printf(" #%" PRIu64, handle - 1);
      else
         printf(" %#" PRIx64, handle);
   }
   puts(count > HANDLES_SHOWN ? " ..." : "");
}

static void
print_stats(const struct rta_input_blob *blob)
{
   const struct rta_bvh_stats *stats = &blob->stats;

   printf("  %-19s %u, of which %u active\n", kind_names[stats->kind], stats->primitive_count,
          stats->active_count);
   printf("  geometries          %u\n", stats->geometry_count);
   printf("  updatable           %s\n", stats->updatable ? "yes" : "no");
   printf("  nodes               %u (%" PRIu64 " bytes)\n", stats->node_count, stats->node_bytes);
   printf("  leaves              %u (%" PRIu64 " bytes)\n", stats->leaf_count, stats->leaf_bytes);
   printf("  depth               %u\n", stats->depth);
   if (!stats->active_count)
      return;
   printf("  bytes %-13s %.1f\n", primitive_names[stats->kind], bytes_a_primitive(blob));
   printf("  SAH cost            %.2f\n", stats->sah_cost);
   printf("  bounds              (%g, %g, %g) to (%g, %g, %g)\n", stats->lower[0], stats->lower[1],
          stats->lower[2], stats->upper[0], stats->upper[1], stats->upper[2]);
}

static void
print_blob(const struct rta_input_blob *blob)
{
   const struct rta_vk_blob_header *header = blob->header;

   printf("  written by          %s\n", writer(blob));
   printf("  driver UUID         %s\n", format_uuid(header->driver_uuid).text);
   printf("  compatibility UUID  %s\n", format_uuid(header->compatibility_uuid).text);
   printf("  serialized size     %" PRIu64 "\n", header->serialized_size);
   printf("  deserialized size   %" PRIu64 "\n", header->deserialized_size);
   print_handles(blob);
   if (blob->ours)
      print_stats(blob);
}

static void
print_scene(const struct rta_input_file *file)
{
   const struct rta_scene_tables tables = rta_scene_file_tables(file->bytes);
   const struct rta_scene_header *header = tables.header;
   const double *origin = tables.extension.origin;
   const bool table = header->mesh_count > STRUCTURES_SHOWN;

   printf("baked scene\n");
   printf("  bottom levels       %u\n", header->mesh_count);
   printf("  triangles           %u\n", header->triangle_count);
   printf("  instances           %u\n", header->instance_count);
   if (rta_origin_is_far(origin))
      printf("  relative to         " RTA_ORIGIN_FORMAT "\n", origin[0], origin[1], origin[2]);
   for (uint32_t i = table ? header->mesh_count : 0; i < file->blob_count; i++) {
      if (i < header->mesh_count) {
         printf("\nbottom level #%u ", i);
         rta_print_name(file->blobs[i].name);
      } else {
         printf("\ntop level");
      }
      printf(" at offset %" PRIu64 "\n", file->blobs[i].offset);
      print_blob(&file->blobs[i]);
   }
   if (table) {
      puts("\nbottom levels, largest first");
      rta_print_table(file);
   }
}

static void
print_blobs(const struct rta_input_file *file)
{
   if (file->blob_count > STRUCTURES_SHOWN) {
      printf("%u serialized structures, largest first\n", file->blob_count);
      rta_print_table(file);
      return;
   }
   for (uint32_t i = 0; i < file->blob_count; i++) {
      printf("%sserialized structure", i ? "\n" : "");
      if (file->blob_count > 1)
         printf(" #%u at offset %" PRIu64, i, file->blobs[i].offset);
      putchar('\n');
      print_blob(&file->blobs[i]);
   }
}

static json_t *
json_point(const float point[3])
{
   return json_pack("[o, o, o]", rta_json_number(point[0]), rta_json_number(point[1]),
                    rta_json_number(point[2]));
}

/* An address is a string, since many readers hold numbers as doubles. */
static json_t *
json_handles(const struct rta_input_blob *blob)
{
   json_t *list = json_array();

   for (uint64_t i = 0; i < blob->header->handle_count; i++) {
      uint64_t handle = blob->header->handles[i];

      if (!handle)
         json_array_append_new(list, json_null());
      else if (blob->name)
         json_array_append_new(list, json_integer((json_int_t)handle - 1));
      else
         json_array_append_new(list, json_sprintf("%#" PRIx64, handle));
   }
   return list;
}

static void
set_count(json_t *object, const char *key, uint64_t value)
{
   json_object_set_new(object, key, json_integer((json_int_t)value));
}

static void
add_stats(json_t *object, const struct rta_input_blob *blob)
{
   const struct rta_bvh_stats *stats = &blob->stats;

   json_object_set_new(object, "kind", json_string(kind_names[stats->kind]));
   json_object_set_new(object, "updatable", json_boolean(stats->updatable));
   set_count(object, "geometries", stats->geometry_count);
   set_count(object, "primitives", stats->primitive_count);
   set_count(object, "active_primitives", stats->active_count);
   set_count(object, "nodes", stats->node_count);
   set_count(object, "node_bytes", stats->node_bytes);
   set_count(object, "leaves", stats->leaf_count);
   set_count(object, "leaf_bytes", stats->leaf_bytes);
   set_count(object, "depth", stats->depth);
   json_object_set_new(object, "bytes_per_primitive", rta_json_number(bytes_a_primitive(blob)));
   json_object_set_new(object, "sah_cost", rta_json_number(stats->sah_cost));
   json_object_set_new(object, "bounds",
                       stats->active_count
                          ? json_pack("[o, o]", json_point(stats->lower), json_point(stats->upper))
                          : json_null());
}

static json_t *
json_blob(const struct rta_input_blob *blob)
{
   const struct rta_vk_blob_header *header = blob->header;
   json_t *object = json_object();

   if (blob->name)
      json_object_set_new(object, "name", rta_json_text(blob->name));
   set_count(object, "offset", blob->offset);
   json_object_set_new(object, "compatible", json_boolean(blob->ours));
   json_object_set_new(object, "driver_uuid", json_string(format_uuid(header->driver_uuid).text));
   json_object_set_new(object, "compatibility_uuid",
                       json_string(format_uuid(header->compatibility_uuid).text));
   set_count(object, "serialized_size", header->serialized_size);
   set_count(object, "deserialized_size", header->deserialized_size);
   json_object_set_new(object, "handles", json_handles(blob));
   if (blob->ours)
      add_stats(object, blob);
   return object;
}

void
rta_info_command(const struct rta_request *request)
{
   struct rta_input_file file = rta_input_read(request->input, true);

   rta_input_require_sound(&file, request->input);
   if (request->json) {
      json_t *list = json_array();

      for (uint32_t i = 0; i < file.blob_count; i++)
         json_array_append_new(list, json_blob(&file.blobs[i]));

      json_t *report = json_pack("{s:o, s:s, s:o}", "file", rta_json_text(request->input), "type",
                                 file.is_scene ? "scene" : "blob", "structures", list);
      if (file.is_scene) {
         const struct rta_scene_tables tables = rta_scene_file_tables(file.bytes);

         json_object_set_new(report, "origin", rta_json_origin(tables.extension.origin));
      }
      rta_json_print(report);
   } else if (file.is_scene) {
      print_scene(&file);
   } else {
      print_blobs(&file);
   }
   rta_input_free(&file);
}

void
rta_verify_command(const struct rta_request *request)
{
   struct rta_input_file file = rta_input_read(request->input, false);

   if (request->json) {
      json_t *report =
         json_pack("{s:o, s:b}", "file", rta_json_text(request->input), "ok", !file.fault.what);

      if (file.fault.what) {
         json_object_set_new(report, "fault", json_string(file.fault.what));
         set_count(report, "offset", file.fault.offset);
      } else {
         set_count(report, "structures", file.blob_count);
      }
      rta_json_print(report);
   }
   rta_input_require_sound(&file, request->input);
   if (!request->json)
      printf("%s: ok, %u structure%s\n", request->input, file.blob_count,
             rta_plural(file.blob_count));
   rta_input_free(&file);
}
