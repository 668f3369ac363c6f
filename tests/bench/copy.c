/* SPDX-License-Identifier: MIT */

#include <string.h>

#include "bench.h"

struct host_copy {
   struct rta_gpu *gpu;
   const struct rta_accel *accel;
   struct rta_vk_blob blob;
};

/* Each serializes and then deserializes; the card's two are in the order of enum rta_memory_kind.
 */
enum {
   CARD_VRAM,
   CARD_SYSTEM = 2,
   HOST = 4,
   MEMCPY = 6,
   FRESH,
   RUNNERS,
};

static double
run_host_serialize(void *data)
{
   const struct host_copy *job = data;
   double start = rta_seconds();

   rta_accel_serialize_to(job->gpu, RTA_ON_HOST, job->accel, job->blob);
   return rta_seconds() - start;
}

static double
run_host_deserialize(void *data)
{
   const struct host_copy *job = data;
   double start = rta_seconds();

   RTA_VK(rta_accel_deserialize_to(job->gpu, RTA_ON_HOST, job->blob, job->accel));
   return rta_seconds() - start;
}

static double
run_fresh_restore(void *data)
{
   const struct host_copy *job = data;
   double start = rta_seconds();
   struct rta_accel *accel =
      rta_accel_deserialize(job->gpu, RTA_ON_CARD, job->blob, job->accel->type);
   double seconds = rta_seconds() - start;

   rta_release(job->gpu, accel);
   return seconds;
}

struct rta_round_trip
rta_record_round_trip(struct rta_gpu *gpu, const struct rta_accel *accel, enum rta_memory_kind heap)
{
   const struct rta_round_trip trip = {
      .blob = rta_vk_blob_create(gpu, heap,
                                 rta_accel_query(gpu, RTA_ON_CARD, accel, RTA_SERIALIZED_SIZE)),
      .restored = rta_accel_create(gpu, RTA_MEMORY_VRAM, accel->type, accel->size),
      .serialize = rta_recording_begin(gpu),
      .deserialize = rta_recording_begin(gpu),
   };

   rta_cmd_serialize(gpu, trip.serialize->cmd, accel, trip.blob);
   rta_cmd_deserialize(gpu, trip.deserialize->cmd, trip.blob, trip.restored);
   return trip;
}

void
rta_check_restored(struct rta_gpu *gpu, const struct rta_accel *restored,
                   struct rta_vk_blob expected)
{
   uint64_t mark = rta_gpu_mark(gpu);
   const struct rta_vk_blob blob = rta_accel_serialize(gpu, RTA_ON_CARD, restored);

   if (blob.size != expected.size || memcmp(blob.header, expected.header, blob.size) != 0)
      rta_fatal("a restored structure differs from the original");
   rta_gpu_release_since(gpu, mark);
}

static void
report_speeds(const struct rta_bench_scene *scene, const struct rta_runner runners[RUNNERS],
              double gigabytes)
{
   static const char *const places[] = {"card", "card, blob in system memory", "host"};

   for (int i = 0; i < MEMCPY; i++) {
      rta_row((struct rta_row){i % 2 ? "deserialize" : "serialize", places[i / 2], RTA_GBPS,
                               gigabytes / runners[i].seconds, "memcpy",
                               gigabytes / runners[MEMCPY].seconds, scene->has_targets});
   }
}

static void
report_size(const struct rta_bench_scene *scene, double bytes)
{
   double count = scene->placements ? scene->instance_count : scene->mesh.triangle_count;

   rta_row_at_most("blob size", scene->placements ? "bytes an instance" : "bytes a triangle",
                   bytes / count, "Embree",
                   scene->embree ? (double)rta_embree_bytes(scene->embree) / count : 0,
                   scene->has_targets ? 40 : 0);
}

void
rta_bench_copying(const struct rta_bench *bench, struct rta_bench_scene *scene)
{
   if (!(bench->rows & RTA_ROWS_COPY))
      return;

   struct rta_gpu *gpu = bench->gpu;
   const struct rta_accel *accel = rta_bench_compacted(gpu, scene);
   double rebuild = rta_bench_embree_build(bench, scene);
   uint64_t mark = rta_gpu_mark(gpu);
   const struct rta_vk_blob original = rta_accel_serialize(gpu, RTA_ON_CARD, accel);
   const struct rta_vk_blob blob = rta_vk_blob_create(gpu, RTA_MEMORY_SYSTEM, original.size);
   const struct rta_accel *on_host = rta_accel_copy(gpu, RTA_ON_HOST, accel, RTA_CLONE);
   const struct rta_accel *restored =
      rta_accel_create(gpu, RTA_MEMORY_SYSTEM, accel->type, accel->size);
   struct rta_runner runners[RUNNERS] = {
      [HOST] = {run_host_serialize, &(struct host_copy){gpu, on_host, blob}},
      [HOST + 1] = {run_host_deserialize, &(struct host_copy){gpu, restored, blob}},
      [MEMCPY] = rta_memcpy_runner(gpu, blob.size),
      [FRESH] = {run_fresh_restore, &(struct host_copy){gpu, accel, original}},
   };
   struct rta_round_trip trips[2];

   for (size_t heap = RTA_MEMORY_VRAM; heap <= RTA_MEMORY_SYSTEM; heap++) {
      trips[heap] = rta_record_round_trip(gpu, accel, heap);
      runners[2 * heap] = rta_recording_end(trips[heap].serialize);
      runners[2 * heap + 1] = rta_recording_end(trips[heap].deserialize);
   }
   rta_race(bench, runners, FRESH);

   /* Apart, since returning its memory would slow whichever came next. */
   rta_race(bench, &runners[FRESH], 1);
   rta_check_restored(gpu, restored, original);
   rta_check_restored(gpu, trips[RTA_MEMORY_VRAM].restored, original);
   rta_check_restored(gpu, trips[RTA_MEMORY_SYSTEM].restored, original);

   report_speeds(scene, runners, (double)blob.size / 1e9);
   rta_row((struct rta_row){"restore", "card", RTA_MS, runners[CARD_SYSTEM + 1].seconds * 1e3,
                            "Embree's build", rebuild * 1e3, scene->has_targets ? 30 : 0});
   rta_row((struct rta_row){"restore", "card, with allocating its memory", RTA_MS,
                            runners[FRESH].seconds * 1e3, "Embree's build", rebuild * 1e3});
   report_size(scene, (double)blob.size);
   scene->costs.serialize = runners[CARD_VRAM].seconds;
   scene->costs.deserialize = runners[CARD_VRAM + 1].seconds;
   rta_gpu_release_since(gpu, mark);
}
