/* SPDX-License-Identifier: MIT */

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

/* A race that has taken this long stops early, at an odd number of rounds and at least three. */
#define PATIENCE_SECONDS 4

struct copy {
   void *src, *dst;
   size_t size;
};

static const char *pending_heading;

static int
compare_doubles(const void *a, const void *b)
{
   return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

void
rta_race(const struct rta_bench *bench, struct rta_runner *runners, uint32_t count)
{
   double *samples = rta_alloc((size_t)count * bench->rounds, sizeof(*samples));
   double start = rta_seconds();
   uint32_t rounds = 0;

   /* The first round compiles shaders and touches memory. A median of three leaves it out. */
   for (size_t i = 0; bench->rounds < 3 && i < count; i++) {
      if (runners[i].run)
         runners[i].run(runners[i].data);
   }
   while (rounds < bench->rounds) {
      for (size_t i = 0; i < count; i++) {
         if (runners[i].run)
            samples[i * bench->rounds + rounds] = runners[i].run(runners[i].data);
      }
      if (++rounds >= 3 && rounds % 2 && rta_seconds() - start > PATIENCE_SECONDS)
         break;
   }
   for (size_t i = 0; i < count; i++) {
      double *own = samples + i * bench->rounds;

      qsort(own, rounds, sizeof(*own), compare_doubles);
      runners[i].seconds = (own[rounds / 2] + own[(rounds - 1) / 2]) / 2;
   }
   free(samples);
}

void
rta_race_for_best(struct rta_runner *runners, uint32_t count)
{
   for (uint32_t round = 0; round < RTA_BEST_OF; round++) {
      for (size_t i = 0; i < count; i++) {
         const double seconds = runners[i].run ? runners[i].run(runners[i].data) : 0;

         runners[i].seconds = round ? fmin(seconds, runners[i].seconds) : seconds;
      }
   }
}

struct tasks {
   void (*run)(void *data, uint32_t task);
   void *data;
   uint32_t count;
   _Atomic uint32_t next;
};

static void *
take_tasks(void *data)
{
   struct tasks *tasks = data;

   for (uint32_t task; (task = atomic_fetch_add(&tasks->next, 1)) < tasks->count;)
      tasks->run(tasks->data, task);
   return NULL;
}

double
rta_run_tasks(const struct rta_bench *bench, uint32_t count, void (*run)(void *data, uint32_t task),
              void *data)
{
   pthread_t *threads = rta_alloc(bench->threads, sizeof(*threads));
   struct tasks tasks = {run, data, count};
   double start = rta_seconds();

   for (uint32_t i = 1; i < bench->threads; i++) {
      if (pthread_create(&threads[i], NULL, take_tasks, &tasks))
         rta_fatal("cannot start a thread");
   }
   take_tasks(&tasks);
   for (uint32_t i = 1; i < bench->threads; i++)
      pthread_join(threads[i], NULL);

   double seconds = rta_seconds() - start;
   free(threads);
   return seconds;
}

struct rta_recording *
rta_recording_begin(struct rta_gpu *gpu)
{
   struct rta_recording *recording = rta_gpu_alloc(gpu, 1, sizeof(*recording));

   recording->gpu = gpu;
   recording->timestamps = rta_query_pool_create(gpu, VK_QUERY_TYPE_TIMESTAMP, 2);
   recording->cmd = rta_cmd_begin(gpu);
   RTA_OWN(gpu, COMMAND_BUFFER, recording->cmd);
   vkCmdResetQueryPool(recording->cmd, recording->timestamps, 0, 2);
   vkCmdWriteTimestamp(recording->cmd, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, recording->timestamps, 0);
   return recording;
}

static double
run_recording(void *data)
{
   const struct rta_recording *recording = data;
   double start = rta_seconds();

   RTA_VK(rta_cmd_execute(recording->gpu, recording->cmd));
   return rta_seconds() - start;
}

static double
run_recording_timestamped(void *data)
{
   const struct rta_recording *recording = data;
   double period = recording->gpu->properties.core.properties.limits.timestampPeriod;
   uint64_t ticks[2];

   run_recording(data);
   rta_query_pool_read(recording->gpu, recording->timestamps, 2, ticks);
   return (double)(ticks[1] - ticks[0]) * period * 1e-9;
}

struct rta_runner
rta_recording_end(struct rta_recording *recording)
{
   vkCmdWriteTimestamp(recording->cmd, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, recording->timestamps,
                       1);
   rta_cmd_end(recording->cmd);
   return (struct rta_runner){run_recording, recording};
}

struct rta_runner
rta_recording_end_timestamped(struct rta_recording *recording)
{
   rta_recording_end(recording);
   return (struct rta_runner){run_recording_timestamped, recording};
}

static double
run_memcpy(void *data)
{
   const struct copy *copy = data;
   double start = rta_seconds();

   memcpy(copy->dst, copy->src, copy->size);
   return rta_seconds() - start;
}

/* In the driver's system memory, so that memcpy() gets pages as large as those that we get. */
struct rta_runner
rta_memcpy_runner(struct rta_gpu *gpu, size_t size)
{
   struct copy *copy = rta_gpu_alloc(gpu, 1, sizeof(*copy));

   copy->src = memset(rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, size)->map, 1, size);
   copy->dst = memset(rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, size)->map, 2, size);
   copy->size = size;
   return (struct rta_runner){run_memcpy, copy};
}

static double
status_bytes(const char *field)
{
   FILE *status = fopen("/proc/self/status", "re");
   double kibibytes = 0;
   char line[256];

   while (status && fgets(line, sizeof(line), status)) {
      if (!strncmp(line, field, strlen(field)))
         kibibytes = strtod(line + strlen(field), NULL);
   }
   if (status)
      fclose(status);
   return kibibytes * 1024;
}

double
rta_peak_memory_reset(void)
{
   FILE *clear = fopen("/proc/self/clear_refs", "we");

   /* Writing 5 resets the high-water mark. */
   if (!clear || fputs("5", clear) < 0 || fclose(clear))
      rta_fatal("cannot reset the peak of the resident set");
   return status_bytes("VmRSS:");
}

double
rta_peak_memory(void)
{
   return status_bytes("VmHWM:");
}

void
rta_table(const char *heading)
{
   pending_heading = heading;
}

/* Three significant digits, without an exponent. */
static void
print_figure(double value, const char *unit)
{
   int decimals = value > 0 ? 2 - (int)floor(log10(value)) : 0;

   printf("%.*f %s", decimals > 0 ? decimals : 0, value, unit);
}

static bool
was_measured(double figure)
{
   return figure > 0 && isfinite(figure);
}

static void
print_figures(struct rta_row row)
{
   if (pending_heading) {
      printf("\n### %s\n\n| what | rtaccel | beside | ratio | target |\n", pending_heading);
      puts("| --- | --- | --- | --- | --- |");
      pending_heading = NULL;
   }
   printf("| %s%s%s | ", row.what, row.detail ? ", " : "", row.detail ? row.detail : "");
   print_figure(row.ours, row.unit.name);
   printf(" |");
   if (was_measured(row.theirs)) {
      printf(" %s: ", row.peer);
      print_figure(row.theirs, row.unit.name);
   }
   printf(" |");
}

void
rta_row(struct rta_row row)
{
   double ratio = row.unit.rate ? row.ours / row.theirs : row.theirs / row.ours;

   print_figures(row);
   if (was_measured(row.theirs)) {
      putchar(' ');
      print_figure(ratio, "x");
   }
   if (was_measured(row.theirs) && row.target > 0)
      printf(" | %g x: %s |\n", row.target, ratio >= row.target ? "met" : "**missed**");
   else
      puts(" | |");
}

void
rta_row_at_most(const char *what, const char *unit, double ours, const char *peer, double theirs,
                double limit)
{
   print_figures((struct rta_row){what, NULL, {unit}, ours, peer, theirs});
   if (limit > 0)
      printf(" | at most %g: %s |\n", limit, ours <= limit ? "met" : "**missed**");
   else
      puts(" | |");
}
