/* SPDX-License-Identifier: MIT */

/* rta-as info on a file of many structures. */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "rta-as.h"

struct row {
   const struct rta_input_blob *blob;
   uint32_t index;
   uint64_t instances;
};

struct totals {
   uint64_t bytes, primitives, nodes, instances;
};

static int
largest_first(const void *first, const void *second)
{
   const struct row *a = first, *b = second;

   if (a->blob->size != b->blob->size)
      return a->blob->size < b->blob->size ? 1 : -1;
   return a->index < b->index ? -1 : 1;
}

static void
print_row(const struct row *row, struct totals *totals)
{
   const struct rta_input_blob *blob = row->blob;
   const struct rta_bvh_stats *stats = &blob->stats;

   printf("%7u %12" PRIu64, row->index, blob->size);
   if (blob->ours) {
      printf(" %11u %9u %5u %8.2f", stats->primitive_count, stats->node_count, stats->depth,
             stats->sah_cost);
   } else {
      printf(" %11s %9s %5s %8s", "-", "-", "-", "-");
   }
   if (blob->name) {
      printf(" %10" PRIu64 "  ", row->instances);
      rta_print_name(blob->name);
   } else {
      printf(" %10" PRIu64 "  %s", blob->offset, rta_blob_contents(blob));
   }
   putchar('\n');
   totals->bytes += blob->size;
   totals->primitives += stats->primitive_count;
   totals->nodes += stats->node_count;
   totals->instances += row->instances;
}

void
rta_print_table(const struct rta_input_file *file)
{
   const uint32_t count = file->blob_count - file->is_scene;
   struct row *rows = rta_alloc(count, sizeof(*rows));
   struct totals totals = {0};

   for (uint32_t i = 0; i < count; i++)
      rows[i] = (struct row){&file->blobs[i], i};
   if (file->is_scene) {
      const struct rta_scene_tables tables = rta_scene_file_tables(file->bytes);

      for (uint32_t i = 0; i < tables.header->instance_count; i++)
         rows[tables.instances[i].mesh].instances++;
   }
   qsort(rows, count, sizeof(*rows), largest_first);

   printf("%7s %12s %11s %9s %5s %8s %10s  %s\n", "#", "bytes",
          file->is_scene ? "triangles" : "primitives", "nodes", "depth", "SAH cost",
          file->is_scene ? "instances" : "offset", file->is_scene ? "name" : "holds");
   for (uint32_t i = 0; i < count; i++)
      print_row(&rows[i], &totals);
   printf("%7s %12" PRIu64 " %11" PRIu64 " %9" PRIu64, "total", totals.bytes, totals.primitives,
          totals.nodes);
   if (file->is_scene)
      printf(" %5s %8s %10" PRIu64, "", "", totals.instances);
   putchar('\n');
   free(rows);
}
