/* SPDX-License-Identifier: MIT */

#include <getopt.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

#define RAY_ROWS       (RTA_ROWS_PRIMARY | RTA_ROWS_RANDOM)
#define SCENELESS_ROWS (RTA_ROWS_SMALL | RTA_ROWS_COMPUTE | RTA_ROWS_LATENCY | RTA_ROWS_FILE)

static const char usage[] =
   "usage: rta-bench [OPTION...]\n"
   "\n"
   "Prints Markdown tables of medians. A ratio above 1 is in rtaccel's favour.\n"
   "\n"
   "  --scene LIST   of bunny, million, ten-million, thin, instances (default: all)\n"
   "  --rows LIST    of primary, random, pipeline, lavapipe, build, fast-build, update,\n"
   "                 deferred, copy, small, compute, latency, file (default: all)\n"
   "  --frame LIST   renderers, of path-query, path-pipeline, path-objects, path-roulette,\n"
   "                 path-bare, primary, ao, shadow, foliage, spheres; or all\n"
   "  --draw LIST    drawing rows, of blit, overlay, tone-map, mesh, cubes, shadows, growth; or all\n"
   "  --pictures DIR where the drawing rows save what they drew\n"
   "  --rounds N     measurements behind each median (default: 7; slow rows stop at 3 or 5)\n"
   "  --rays N       a power of two from 1024 (default: 1048576)\n"
   "  --no-peers     leave out Embree and lavapipe, and so the check of the hits: for profiling\n"
   "  --save-card-time FILE, --compare-card-time FILE\n"
   "                 the two halves of './run bench --vm'\n";

/* In the order of enum rta_rows. */
static const char *const row_names[] = {
   "primary",  "random", "pipeline", "lavapipe", "build",   "fast-build", "update",
   "deferred", "copy",   "small",    "compute",  "latency", "file",
};

struct settings {
   uint32_t scenes;
   const char *card_time;
   bool compare;
};

/* Returns a bit for each name in a list with commas. */
static uint32_t
parse_list(char *list, const char *const *names, uint32_t count)
{
   uint32_t mask = 0;

   for (char *word; (word = strsep(&list, ","));) {
      uint32_t i = 0;

      while (i < count && strcmp(word, names[i]) != 0)
         i++;
      if (i == count)
         rta_usage_error("unknown name '%s'", word);
      mask |= 1U << i;
   }
   return mask;
}

static struct settings
parse_options(int argc, char **argv, struct rta_bench *bench)
{
   static const struct option options[] = {
      {"compare-card-time", required_argument, NULL, 'C'},
      {"draw", required_argument, NULL, 'D'},
      {"frame", required_argument, NULL, 'F'},
      {"help", no_argument, NULL, 'h'},
      {"no-peers", no_argument, NULL, 'p'},
      {"pictures", required_argument, NULL, 'P'},
      {"rays", required_argument, NULL, 'y'},
      {"rounds", required_argument, NULL, 'n'},
      {"rows", required_argument, NULL, 'r'},
      {"save-card-time", required_argument, NULL, 'S'},
      {"scene", required_argument, NULL, 's'},
      {0},
   };
   struct settings settings = {0};

   for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
      switch (option) {
      case 'C':
      case 'S':
         settings.card_time = optarg;
         settings.compare = option == 'C';
         break;
      case 'D':
         bench->drawings |= strcmp(optarg, "all") != 0
                               ? parse_list(optarg, rta_bench_drawing_names, RTA_BENCH_DRAWINGS)
                               : UINT32_MAX;
         break;
      case 'F':
         bench->frames |= strcmp(optarg, "all") != 0
                             ? parse_list(optarg, rta_bench_frame_names, RTA_BENCH_FRAMES)
                             : UINT32_MAX;
         break;
      case 'P':
         bench->pictures = rta_option_path("--pictures", optarg);
         break;
      case 'h':
         fputs(usage, stdout);
         exit(rta_exit_status());
      case 'n':
         bench->rounds = rta_option_number("--rounds", optarg, 1, 1000);
         break;
      case 'p':
         bench->peers = false;
         break;
      case 'r':
         bench->rows |= parse_list(optarg, row_names, RTA_COUNT(row_names));
         break;
      case 's':
         settings.scenes |= parse_list(optarg, rta_bench_scene_names, RTA_BENCH_SCENES);
         break;
      case 'y':
         bench->ray_count = rta_option_number("--rays", optarg, 1024, 1U << 21);
         break;
      default:
         rta_option_error(option, argv);
      }
   }
   if (optind < argc)
      rta_usage_error("unexpected argument '%s'", argv[optind]);
   if (bench->ray_count & (bench->ray_count - 1))
      rta_usage_error("--rays takes a power of two");

   /* Naming a scene asks for its rows alone, and two kinds of row only add to those of rays. */
   if (!bench->rows && settings.scenes)
      bench->rows = ~(uint32_t)SCENELESS_ROWS;
   if (!bench->rows && !bench->frames && !bench->drawings)
      bench->rows = bench->frames = bench->drawings = UINT32_MAX;
   if (bench->rows & (RTA_ROWS_PIPELINE | RTA_ROWS_LAVAPIPE) && !(bench->rows & RAY_ROWS))
      bench->rows |= RAY_ROWS;
   if (!settings.scenes && bench->rows & ~(uint32_t)SCENELESS_ROWS)
      settings.scenes = UINT32_MAX;
   return settings;
}

static void
describe_machine(const struct rta_bench *bench)
{
   FILE *cpuinfo = fopen("/proc/cpuinfo", "re");
   const char *simd = getenv("RTACCEL_SIMD");
   char line[256], model[128] = "an unknown processor";

   while (cpuinfo && fgets(line, sizeof(line), cpuinfo)) {
      if (sscanf(line, "model name : %127[^\n]", model) == 1)
         break;
   }
   if (cpuinfo)
      fclose(cpuinfo);
   printf("\n%s on %u threads of %s%s%s.\n", bench->gpu->name, bench->threads, model,
          simd ? ", with RTACCEL_SIMD=" : "", simd ? simd : "");
}

struct ticks {
   double used, stolen;
};

/* Of all processors since boot. Zero if they cannot be read. */
static struct ticks
read_ticks(void)
{
   enum {
      USER,
      NICE,
      SYSTEM,
      STEAL = 7,
      FIELDS
   };
   FILE *stat = fopen("/proc/stat", "re");
   double fields[FIELDS] = {0};
   char line[256];

   if (stat && fgets(line, sizeof(line), stat)) {
      char *next = line + strlen("cpu");

      for (size_t i = 0; i < FIELDS; i++)
         fields[i] = strtod(next, &next);
   }
   if (stat)
      fclose(stat);
   return (struct ticks){fields[USER] + fields[NICE] + fields[SYSTEM], fields[STEAL]};
}

/* On a crowded host, two threads may get no more than one processor between them. */
static void
report_steal(struct ticks start)
{
   const struct ticks end = read_ticks();
   const double stolen = end.stolen - start.stolen;

   if (stolen > 0) {
      printf("\nThe hypervisor withheld %.1f %% of the processor time that was asked for.\n",
             100 * stolen / (stolen + end.used - start.used));
   }
}

static void
report_growth(const char *what, double small, double large, double limit)
{
   if (small > 0 && large > 0)
      rta_row_at_most(what, "times", large / small, NULL, 0, limit);
}

static void
measure_scenes(const struct rta_bench *bench, uint32_t scenes)
{
   struct rta_bench_costs small = {0}, large = {0};

   for (uint32_t i = 0; i < RTA_BENCH_SCENES; i++) {
      if (!(scenes & 1U << i))
         continue;

      struct rta_bench_scene scene = rta_bench_scene(bench->gpu, rta_bench_scene_names[i]);
      rta_table(scene.title);
      rta_bench_tracing(bench, &scene);
      rta_bench_building(bench, &scene);
      rta_bench_copying(bench, &scene);
      if (!strcmp(scene.name, "million"))
         small = scene.costs;
      if (!strcmp(scene.name, "ten-million"))
         large = scene.costs;
      if (scene.embree)
         rta_embree_destroy(scene.embree);
      rta_gpu_release_since(bench->gpu, 0);
   }
   rta_table("From a million triangles to ten million");
   report_growth("build time, card", small.card_build, large.card_build, 13);
   report_growth("build time, host", small.host_build, large.host_build, 13);
   report_growth("build time, Embree", small.embree_build, large.embree_build, 0);
   report_growth("time to serialize, card", small.serialize, large.serialize, 11);
   report_growth("time to deserialize, card", small.deserialize, large.deserialize, 11);
   report_growth("peak memory of a build", small.peak_bytes, large.peak_bytes, 11);
}

int
main(int argc, char **argv)
{
   struct rta_bench bench = {.rounds = 7, .ray_count = 1U << 20, .peers = true};
   const struct settings settings = parse_options(argc, argv, &bench);
   const struct ticks start = read_ticks();
   cpu_set_t cpus;

   /* The driver and lavapipe both take a thread for each processor that the process may use. */
   bench.threads = sched_getaffinity(0, sizeof(cpus), &cpus) ? 1 : CPU_COUNT(&cpus);
   bench.gpu = rta_gpu_open(&(struct rta_gpu_options){.name = "rtaccel"});
   setvbuf(stdout, NULL, _IOLBF, 0);

   if (settings.card_time) {
      rta_bench_card_time(&bench, settings.card_time, settings.compare);
   } else {
      if (bench.peers && (bench.drawings ||
                          bench.rows & (RTA_ROWS_LAVAPIPE | RTA_ROWS_COMPUTE | RTA_ROWS_LATENCY)))
         bench.lavapipe = rta_gpu_open(&(struct rta_gpu_options){.name = "llvmpipe"});
      describe_machine(&bench);
      rta_bench_frames(&bench);
      measure_scenes(&bench, settings.scenes);
      rta_bench_files(&bench);
      rta_bench_others(&bench);
      rta_bench_drawing(&bench);
   }
   report_steal(start);
   if (bench.lavapipe)
      rta_gpu_close(bench.lavapipe);
   rta_gpu_close(bench.gpu);
   return rta_exit_status();
}
