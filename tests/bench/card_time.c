/* SPDX-License-Identifier: MIT */

/*
 * The PCIe card against the embedded one. The guest's processor is emulated, so no peer runs there
 * and the times come from timestamp queries. The embedded run checks its hits against Embree and
 * leaves their hash in a file, beside its times; the guest's hits must have the same hash.
 */

#include <stdlib.h>
#include <string.h>

#include <xxhash.h>

#include "bench.h"
#include "vkapp/new_file.h"

enum {
   PRIMARY,
   RANDOM,
   COPY_VRAM,
   COPY_SYSTEM = COPY_VRAM + 2,
   LATENCY = COPY_SYSTEM + 2,
   RUNNERS,
};

struct results {
   double seconds[RUNNERS];
   uint64_t hit_hashes[RANDOM + 1];
   uint64_t blob_size;
};

static void
check_against_embree(const struct rta_bench *bench, struct rta_bench_scene *scene,
                     const struct rta_test_ray *rays, const struct rta_brief_hit *hits)
{
   struct rta_brief_hit *reference = rta_gpu_alloc(bench->gpu, bench->ray_count, sizeof(*hits));

   rta_embree_trace(rta_bench_embree(bench, scene), rays, reference, bench->ray_count);
   rta_check_hits(scene, hits, reference, bench->ray_count);
}

static struct results
measure(const struct rta_bench *bench, bool with_embree)
{
   struct rta_gpu *gpu = bench->gpu;
   struct rta_bench_scene scene = rta_bench_scene(gpu, "million");
   const struct rta_accel *top = rta_bench_top(gpu, &scene);
   const struct rta_vk_blob original = rta_accel_serialize(gpu, RTA_ON_CARD, scene.compacted);
   const struct rta_test_ray *rays[] = {
      [PRIMARY] = rta_primary_rays(gpu, scene.bounds, bench->ray_count),
      [RANDOM] = rta_random_rays(gpu, 1, scene.bounds, bench->ray_count),
   };
   struct rta_runner runners[RUNNERS] = {[LATENCY] = rta_empty_submission(gpu)};
   struct results results = {.blob_size = original.size};
   struct rta_round_trip trips[2];
   struct rta_tracing tracings[2];

   for (int i = 0; i < 2; i++) {
      tracings[i] = rta_record_tracing(gpu, top, rays[i], bench->ray_count, false);
      trips[i] = rta_record_round_trip(gpu, scene.compacted, i);
      runners[PRIMARY + i] = rta_recording_end_timestamped(tracings[i].recording);
      runners[COPY_VRAM + 2 * i] = rta_recording_end_timestamped(trips[i].serialize);
      runners[COPY_VRAM + 2 * i + 1] = rta_recording_end_timestamped(trips[i].deserialize);
   }
   rta_race(bench, runners + PRIMARY, COPY_VRAM - PRIMARY);
   rta_race_for_best(runners + COPY_VRAM, LATENCY - COPY_VRAM);
   rta_race(bench, runners + LATENCY, 1);

   for (int i = 0; i < RUNNERS; i++)
      results.seconds[i] = runners[i].seconds;
   for (int i = 0; i < 2; i++) {
      results.hit_hashes[i] =
         XXH3_64bits(tracings[i].hits, bench->ray_count * sizeof(*tracings[i].hits));
      rta_check_restored(gpu, trips[i].restored, original);
      if (with_embree)
         check_against_embree(bench, &scene, rays[i], tracings[i].hits);
   }
   if (scene.embree)
      rta_embree_destroy(scene.embree);
   return results;
}

static void
report(const struct rta_bench *bench, const struct results *ours, const struct results *embedded)
{
   const double rays = bench->ray_count / 1e6, gigabytes = (double)ours->blob_size / 1e9;

   rta_table("Through the kernel module: the card's own time at a million triangles");
   for (int i = PRIMARY; i <= RANDOM; i++) {
      rta_row((struct rta_row){i == PRIMARY ? "primary rays" : "random rays", "ray query",
                               RTA_MRAYS, rays / ours->seconds[i], "embedded",
                               rays / embedded->seconds[i], 0.8});
   }
   for (int i = COPY_VRAM; i < LATENCY; i++) {
      rta_row((struct rta_row){(i - COPY_VRAM) % 2 ? "deserialize" : "serialize",
                               i < COPY_SYSTEM ? "blob in VRAM" : "blob in system memory", RTA_GBPS,
                               gigabytes / ours->seconds[i], "embedded",
                               gigabytes / embedded->seconds[i], 0.8});
   }
   rta_row((struct rta_row){"an empty submission", "to its fence, on the guest's clock",
                            RTA_MICROSECONDS, ours->seconds[LATENCY] * 1e6, "embedded",
                            embedded->seconds[LATENCY] * 1e6});
}

void
rta_bench_card_time(const struct rta_bench *bench, const char *path, bool compare)
{
   const struct results ours = measure(bench, !compare);
   struct results embedded;

   if (!compare) {
      rta_file_write(path, &ours, sizeof(ours));
      return;
   }

   struct rta_bytes file = rta_file_read(path);
   if (file.size != sizeof(embedded))
      rta_fatal("%s: not from --save-card-time", path);
   memcpy(&embedded, file.data, sizeof(embedded));
   free(file.data);
   if (memcmp(ours.hit_hashes, embedded.hit_hashes, sizeof(ours.hit_hashes)) != 0)
      rta_fatal("the hits differ from those of the embedded card");
   report(bench, &ours, &embedded);
}
