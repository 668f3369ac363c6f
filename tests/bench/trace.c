/* SPDX-License-Identifier: MIT */

#include <string.h>

#include "bench.h"

#include "bench.comp.h"
#include "bench.rchit.h"
#include "bench.rgen.h"
#include "bench.rmiss.h"

#define WORKGROUP_SIZE 64
#define RAYS_PER_TASK  1024
#define LAVAPIPE_RAYS  1024

/* Rays that graze an edge may differ from Embree: up to one in this many, and a few at least. */
#define RAYS_PER_GRAZING_RAY 5000

struct embree_job {
   void (*trace)(const struct rta_embree *embree, const struct rta_test_ray *rays,
                 struct rta_brief_hit *hits, uint32_t count);
   const struct rta_bench *bench;
   const struct rta_embree *embree;
   const struct rta_test_ray *rays;
   struct rta_brief_hit *hits;
};

enum {
   QUERY,
   PIPELINE,
   EMBREE,
   PACKETS,
   RUNNERS,
};

static void
trace_task(void *data, uint32_t task)
{
   const struct embree_job *job = data;
   const size_t first = (size_t)task * RAYS_PER_TASK;

   job->trace(job->embree, job->rays + first, job->hits + first, RAYS_PER_TASK);
}

static double
run_embree(void *data)
{
   const struct embree_job *job = data;

   return rta_run_tasks(job->bench, job->bench->ray_count / RAYS_PER_TASK, trace_task, data);
}

struct rta_tracing
rta_record_tracing(struct rta_gpu *gpu, const struct rta_accel *top,
                   const struct rta_test_ray *rays, uint32_t count, bool pipeline)
{
   const struct rta_mapped_buffer *input =
      rta_buffer_upload(gpu, RTA_MEMORY_VRAM, rays, count * sizeof(*rays));
   const struct rta_mapped_buffer *output =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, count * sizeof(struct rta_brief_hit));
   const struct rta_pipeline *program =
      pipeline ? rta_ray_pipeline(gpu, RTA_SPIRV(bench_rgen), RTA_SPIRV(bench_rmiss),
                                  RTA_SPIRV(bench_rchit))
               : rta_compute_pipeline(gpu, RTA_SPIRV(bench_comp));
   struct rta_recording *recording = rta_recording_begin(gpu);

   memset(output->map, 0x7f, output->size);
   rta_cmd_launch(gpu, recording->cmd, program,
                  &(struct rta_bindings){.buffers = {input, output}, .scene = top},
                  pipeline ? count : count / WORKGROUP_SIZE, 1, 1);
   return (struct rta_tracing){recording, output->map};
}

uint32_t
rta_check_hits(const struct rta_bench_scene *scene, const struct rta_brief_hit *hits,
               const struct rta_brief_hit *reference, uint32_t count)
{
   float radius = rta_bounds_radius(scene->bounds);
   uint32_t differing = 0;

   for (uint32_t i = 0; i < count; i++)
      differing += !rta_hits_agree(hits[i], reference[i], radius);
   if (differing > 2 + count / RAYS_PER_GRAZING_RAY)
      rta_fatal("%s: %u of %u rays differ from Embree's", scene->name, differing, count);
   return differing;
}

/* On an even sample of the workgroups; returns millions of rays a second. */
static double
measure_lavapipe(const struct rta_bench *bench, struct rta_bench_scene *its_scene,
                 const struct embree_job *reference)
{
   const uint32_t count = LAVAPIPE_RAYS;
   uint32_t stride = bench->ray_count / count;
   struct rta_test_ray rays[LAVAPIPE_RAYS];
   struct rta_brief_hit expected[LAVAPIPE_RAYS];

   for (uint32_t i = 0; i < count; i++) {
      uint32_t source = i / WORKGROUP_SIZE * WORKGROUP_SIZE * stride + i % WORKGROUP_SIZE;

      rays[i] = reference->rays[source];
      expected[i] = reference->hits[source];
   }

   const struct rta_tracing tracing = rta_record_tracing(
      bench->lavapipe, rta_bench_top(bench->lavapipe, its_scene), rays, count, false);
   struct rta_runner runner = rta_recording_end(tracing.recording);

   rta_race(bench, &runner, 1);
   rta_check_hits(its_scene, tracing.hits, expected, count);
   return count / runner.seconds / 1e6;
}

static void
report(const struct rta_bench *bench, const struct rta_bench_scene *scene, bool primary,
       const struct rta_runner runners[RUNNERS], double lavapipe)
{
   const char *what = primary ? "primary rays" : "random rays";
   double target = primary ? 1 : 0.8, rates[RUNNERS];

   for (int i = 0; i < RUNNERS; i++)
      rates[i] = bench->ray_count / runners[i].seconds / 1e6;
   rta_row((struct rta_row){what, "ray query", RTA_MRAYS, rates[QUERY], "Embree", rates[EMBREE],
                            scene->has_targets ? target : 0});
   if (runners[PACKETS].run) {
      rta_row((struct rta_row){what, "ray query", RTA_MRAYS, rates[QUERY],
                               "Embree's 16-ray packets", rates[PACKETS]});
   }
   if (lavapipe > 0)
      rta_row((struct rta_row){what, "ray query", RTA_MRAYS, rates[QUERY], "lavapipe", lavapipe});
   if (runners[PIPELINE].run) {
      rta_row((struct rta_row){what, "ray pipeline", RTA_MRAYS, rates[PIPELINE], "ray query",
                               rates[QUERY], scene->has_targets ? 0.7 : 0});
   }
}

/* A miss is cheaper than a hit, so a rate means little without this. */
static void
report_hit_share(const struct rta_brief_hit *hits, uint32_t count, bool primary)
{
   uint32_t hit_count = 0;

   for (uint32_t i = 0; i < count; i++)
      hit_count += hits[i].primitive != RTA_MISS;
   rta_row_at_most(primary ? "primary rays that hit" : "random rays that hit", "%",
                   100.0 * hit_count / count, NULL, 0, 0);
}

/* Returns how many rays differ from Embree's. */
static uint32_t
measure_rays(const struct rta_bench *bench, struct rta_bench_scene *scene,
             struct rta_bench_scene *lavapipe_scene, bool primary)
{
   struct rta_gpu *gpu = bench->gpu;
   uint32_t count = bench->ray_count, differing = 0;
   const struct rta_test_ray *rays = primary ? rta_primary_rays(gpu, scene->bounds, count)
                                             : rta_random_rays(gpu, 1, scene->bounds, count);
   struct embree_job single = {rta_embree_trace, bench, scene->embree, rays,
                               rta_gpu_alloc(gpu, count, sizeof(*single.hits))};
   struct embree_job packets = {rta_embree_trace_packets, bench, scene->embree, rays,
                                rta_gpu_alloc(gpu, count, sizeof(*single.hits))};
   struct rta_runner runners[RUNNERS] = {
      [EMBREE] = {bench->peers ? run_embree : NULL, &single},
      [PACKETS] = {bench->peers && primary ? run_embree : NULL, &packets},
   };
   struct rta_tracing ours[PIPELINE + 1];
   int last = bench->rows & RTA_ROWS_PIPELINE ? PIPELINE : QUERY;
   double lavapipe = 0;

   for (int i = QUERY; i <= last; i++) {
      ours[i] = rta_record_tracing(gpu, scene->top, rays, count, i == PIPELINE);
      runners[i] = rta_recording_end(ours[i].recording);
   }
   rta_race(bench, runners, RUNNERS);
   for (int i = last; bench->peers && i >= QUERY; i--)
      differing = rta_check_hits(scene, ours[i].hits, single.hits, count);
   if (runners[PACKETS].run)
      rta_check_hits(scene, packets.hits, single.hits, count);
   if (bench->lavapipe && bench->rows & RTA_ROWS_LAVAPIPE)
      lavapipe = measure_lavapipe(bench, lavapipe_scene, &single);
   report(bench, scene, primary, runners, lavapipe);
   report_hit_share(ours[QUERY].hits, count, primary);
   return differing;
}

void
rta_bench_tracing(const struct rta_bench *bench, struct rta_bench_scene *scene)
{
   struct rta_bench_scene lavapipe_scene = *scene;
   uint32_t differing = 0, total = 0;

   lavapipe_scene.compacted = lavapipe_scene.top = NULL;
   for (uint32_t kind = RTA_ROWS_PRIMARY; kind <= RTA_ROWS_RANDOM; kind <<= 1) {
      if (!(bench->rows & kind))
         continue;
      rta_bench_top(bench->gpu, scene);
      if (bench->peers)
         rta_bench_embree(bench, scene);

      uint64_t mark = rta_gpu_mark(bench->gpu);
      differing += measure_rays(bench, scene, &lavapipe_scene, kind == RTA_ROWS_PRIMARY);
      total += bench->ray_count;
      rta_gpu_release_since(bench->gpu, mark);
   }
   if (total && bench->peers)
      rta_row_at_most("grazing rays that differ from Embree", "in a million",
                      differing * 1e6 / total, NULL, 0, 0);
   if (bench->lavapipe)
      rta_gpu_release_since(bench->lavapipe, 0);
}
