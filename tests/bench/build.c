/* SPDX-License-Identifier: MIT */

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

#define CHECKED_RAYS 4096

struct host_build {
   struct rta_gpu *gpu;
   const struct rta_build *build;
   uint32_t joiners; /* 0 for no deferred operation */
};

struct variant {
   enum rta_rows rows;
   const char *what;
   VkBuildAccelerationStructureFlagsKHR flags;
   double target;
};

static const struct variant variants[] = {
   {RTA_ROWS_BUILD, "build", RTA_PREFER_FAST_TRACE | RTA_ALLOW_COMPACTION, 1},
   {RTA_ROWS_FAST_BUILD, "build with PREFER_FAST_BUILD", RTA_PREFER_FAST_BUILD, 2.5},
   {RTA_ROWS_UPDATE, "update", RTA_PREFER_FAST_TRACE | RTA_ALLOW_UPDATE, 10},
};

static double
run_host_build(void *data)
{
   const struct host_build *job = data;
   double start = rta_seconds();

   if (job->joiners)
      rta_build_run_deferred(job->gpu, job->build, job->joiners);
   else
      rta_build_run(job->gpu, job->build);
   return rta_seconds() - start;
}

static double
run_embree_build(void *embree)
{
   return rta_embree_build(embree);
}

/* So that a build that is fast because it is wrong does not count. */
static void
check_structure(const struct rta_bench *bench, const struct rta_bench_scene *scene,
                const struct rta_accel *accel)
{
   struct rta_gpu *gpu = bench->gpu;
   const struct rta_test_ray *rays = rta_random_rays(gpu, 2, scene->bounds, CHECKED_RAYS);
   const struct rta_accel *top =
      scene->placements ? accel : rta_accel_wrap(gpu, RTA_ON_CARD, accel);
   const struct rta_tracing tracing = rta_record_tracing(gpu, top, rays, CHECKED_RAYS, false);
   struct rta_brief_hit reference[CHECKED_RAYS];

   rta_recording_end(tracing.recording);
   RTA_VK(rta_cmd_execute(gpu, tracing.recording->cmd));
   rta_embree_trace(scene->embree, rays, reference, CHECKED_RAYS);
   rta_check_hits(scene, tracing.hits, reference, CHECKED_RAYS);
}

static void
measure_variant(const struct rta_bench *bench, struct rta_bench_scene *scene,
                const struct rta_geometry geometries[2], const struct variant *variant,
                double *embree_seconds)
{
   struct rta_gpu *gpu = bench->gpu;
   struct rta_build *builds[2];
   const struct rta_accel *accels[2];

   for (enum rta_side side = RTA_ON_CARD; side <= RTA_ON_HOST; side++) {
      builds[side] = rta_build_create(gpu, side, variant->flags, &geometries[side], 1);
      accels[side] = rta_build_destination(gpu, builds[side]);
      if (variant->flags & RTA_ALLOW_UPDATE) {
         rta_build_run(gpu, builds[side]);
         rta_build_aim(builds[side], accels[side], accels[side]);
      }
   }

   struct rta_recording *recording = rta_recording_begin(gpu);
   rta_cmd_build(gpu, recording->cmd, builds[RTA_ON_CARD]);

   /* Embree's one kind of build is the peer of all three, and is slow enough to run only once. */
   bool with_embree = bench->peers && *embree_seconds == 0;
   struct rta_runner runners[] = {
      [RTA_ON_CARD] = rta_recording_end(recording),
      [RTA_ON_HOST] = {run_host_build, &(struct host_build){gpu, builds[RTA_ON_HOST]}},
      {with_embree ? run_embree_build : NULL, scene->embree},
   };
   rta_race(bench, runners, RTA_COUNT(runners));
   if (with_embree)
      *embree_seconds = runners[2].seconds;

   for (enum rta_side side = RTA_ON_CARD; side <= RTA_ON_HOST; side++) {
      if (bench->peers)
         check_structure(bench, scene, accels[side]);
      rta_row((struct rta_row){variant->what, side == RTA_ON_HOST ? "host" : "card", RTA_MS,
                               runners[side].seconds * 1e3, "Embree's build", *embree_seconds * 1e3,
                               scene->has_targets ? variant->target : 0});
   }
   if (variant->rows == RTA_ROWS_BUILD) {
      scene->costs.card_build = runners[RTA_ON_CARD].seconds;
      scene->costs.host_build = runners[RTA_ON_HOST].seconds;
   }
}

static void *
build_in_thread(void *data)
{
   run_host_build(data);
   return NULL;
}

/* Two threads that share nothing but the machine. Returns the time for each build. */
static double
run_two_builds(void *data)
{
   struct host_build *jobs = data;
   double start = rta_seconds();
   pthread_t other;

   if (pthread_create(&other, NULL, build_in_thread, &jobs[1]))
      rta_fatal("cannot start a thread");
   run_host_build(&jobs[0]);
   pthread_join(other, NULL);
   return (rta_seconds() - start) / 2;
}

static void
measure_deferred(const struct rta_bench *bench, const struct rta_bench_scene *scene,
                 const struct rta_geometry *geometry)
{
   struct host_build alone[2];
   const struct rta_accel *accel;

   for (size_t i = RTA_COUNT(alone); i-- > 0;) {
      struct rta_build *build =
         rta_build_create(bench->gpu, RTA_ON_HOST, variants->flags, geometry, 1);

      accel = rta_build_destination(bench->gpu, build);
      alone[i] = (struct host_build){bench->gpu, build, 1};
   }

   struct rta_runner runners[] = {
      {run_two_builds, alone},
      {run_host_build, &alone[0]},
      {run_host_build, &(struct host_build){bench->gpu, alone[0].build, 2}},
   };
   rta_race(bench, runners, RTA_COUNT(runners));
   if (bench->peers)
      check_structure(bench, scene, accel);
   rta_row((struct rta_row){"deferred build", "2 joiners", RTA_MS, runners[2].seconds * 1e3,
                            "1 joiner", runners[1].seconds * 1e3, scene->has_targets ? 1.8 : 0});
   rta_row((struct rta_row){"two separate builds at once", "each", RTA_MS, runners[0].seconds * 1e3,
                            "1 joiner", runners[1].seconds * 1e3});
}

/* What a host build into new memory adds to the resident set, at its height. */
static void
measure_peak_memory(struct rta_gpu *gpu, struct rta_bench_scene *scene,
                    const struct rta_geometry *geometry)
{
   double before = rta_peak_memory_reset();
   struct rta_build *build = rta_build_create(gpu, RTA_ON_HOST, variants->flags, geometry, 1);

   rta_build_destination(gpu, build);
   rta_build_run(gpu, build);
   scene->costs.peak_bytes = rta_peak_memory() - before;
   rta_row_at_most("peak memory of a build", "MB", scene->costs.peak_bytes / 1e6, NULL, 0, 0);
}

void
rta_bench_building(const struct rta_bench *bench, struct rta_bench_scene *scene)
{
   struct rta_gpu *gpu = bench->gpu;

   if (!(bench->rows &
         (RTA_ROWS_BUILD | RTA_ROWS_FAST_BUILD | RTA_ROWS_UPDATE | RTA_ROWS_DEFERRED)))
      return;
   if (bench->peers)
      rta_bench_embree(bench, scene);

   uint64_t first_mark = rta_gpu_mark(gpu);
   const struct rta_geometry geometries[] = {
      [RTA_ON_CARD] = rta_bench_geometry(gpu, RTA_ON_CARD, scene),
      [RTA_ON_HOST] = rta_bench_geometry(gpu, RTA_ON_HOST, scene),
   };
   uint64_t mark = rta_gpu_mark(gpu);

   for (size_t i = 0; i < RTA_COUNT(variants); i++) {
      if (bench->rows & variants[i].rows)
         measure_variant(bench, scene, geometries, &variants[i], &scene->costs.embree_build);
      rta_gpu_release_since(gpu, mark);
   }
   if (bench->rows & RTA_ROWS_DEFERRED)
      measure_deferred(bench, scene, &geometries[RTA_ON_HOST]);
   rta_gpu_release_since(gpu, mark);
   if (bench->rows & RTA_ROWS_BUILD)
      measure_peak_memory(gpu, scene, &geometries[RTA_ON_HOST]);
   rta_gpu_release_since(gpu, first_mark);
}

double
rta_bench_embree_build(const struct rta_bench *bench, struct rta_bench_scene *scene)
{
   if (bench->peers && scene->costs.embree_build == 0) {
      struct rta_runner runner = {run_embree_build, rta_bench_embree(bench, scene)};

      rta_race(bench, &runner, 1);
      scene->costs.embree_build = runner.seconds;
   }
   return scene->costs.embree_build;
}
