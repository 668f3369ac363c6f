/* SPDX-License-Identifier: MIT */

/* The drawing rows: they race the workloads of draw_workloads.c, and compare the pictures. */

#include "draw.h"

#include <stdlib.h>

#include "scene/render.h"

/* Devices may round, filter and choose a level of detail differently, within these limits. */
#define CHANNEL_TOLERANCE 8
#define MOST_DIFFERING    0.002

#define GROWTH            10
#define MOST_GROWTH       11
#define MOST_EXTRA_MEMORY 64 /* in MB */

enum row {
   BLIT,
   OVERLAY,
   TONE_MAP,
   MESH,
   CUBES,
   SHADOWS,
   GROWING,
};

const char *const rta_bench_drawing_names[RTA_BENCH_DRAWINGS] = {
   [BLIT] = "blit",   [OVERLAY] = "overlay", [TONE_MAP] = "tone-map", [MESH] = "mesh",
   [CUBES] = "cubes", [SHADOWS] = "shadows", [GROWING] = "growth",
};

static const struct {
   const char *what;
   rta_workload *record;
   double target;
} beside_lavapipe[] = {
   [BLIT] = {"a clear, and a blit from RGBA16F to BGRA8 sRGB", rta_draw_blit, 1},
   [OVERLAY] = {"an overlay of 5,000 textured, blended triangles", rta_draw_overlay, 0.8},
   [TONE_MAP] = {"a full-screen tone-mapping pass", rta_draw_tone_map, 0.8},
   [MESH] = {"a million lit, textured triangles with a depth test", rta_draw_mesh, 1},
   [CUBES] = {"10,000 draws of a cube, with push constants", rta_draw_cubes, 1},
};

/* Returns RGBA pixels, and saves them if pictures were asked for. */
static const uint8_t *
read_picture(const struct rta_bench *bench, struct rta_gpu *gpu, const struct rta_drawing *drawing,
             enum row row, const char *side)
{
   const struct rta_mapped_buffer *buffer =
      rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, 4ULL * RTA_CANVAS.width * RTA_CANVAS.height);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   uint8_t *pixels = buffer->map;

   rta_cmd_image_2d_download(cmd, &drawing->target, buffer);
   rta_cmd_submit(gpu, cmd);
   for (size_t i = 0; i < buffer->size; i += 4) {
      const uint8_t blue = pixels[i];

      pixels[i] = pixels[i + 2];
      pixels[i + 2] = blue;
   }
   if (bench->pictures) {
      char *path = rta_format("%s/%s-%s.png", bench->pictures, rta_bench_drawing_names[row], side);

      rta_png_write(path, pixels, RTA_CANVAS.width, RTA_CANVAS.height);
      free(path);
   }
   return pixels;
}

static void
compare_pictures(enum row row, const uint8_t *ours, const uint8_t *theirs)
{
   const size_t count = (size_t)RTA_CANVAS.width * RTA_CANVAS.height;
   size_t differing = 0;

   for (size_t i = 0; i < 4 * count; i += 4) {
      bool differs = false;

      for (size_t channel = i; channel < i + 4; channel++)
         differs |= abs(ours[channel] - theirs[channel]) > CHANNEL_TOLERANCE;
      differing += differs;
   }
   if ((double)differing > MOST_DIFFERING * (double)count) {
      rta_fatal("%s: %zu of %zu pixels differ from the peer's; --pictures saves both",
                rta_bench_drawing_names[row], differing, count);
   }
}

/* The peer does not take part if its gpu is NULL. */
static void
race(const struct rta_bench *bench, enum row row, const struct rta_drawing drawings[2],
     struct rta_gpu *peer, struct rta_row report)
{
   struct rta_runner runners[2] = {drawings[0].runner};

   if (peer)
      runners[1] = drawings[1].runner;
   rta_race(bench, runners, RTA_COUNT(runners));
   report.unit = RTA_MS;
   report.ours = runners[0].seconds * 1e3;
   report.theirs = runners[1].seconds * 1e3;
   rta_row(report);

   const uint8_t *ours = read_picture(bench, bench->gpu, &drawings[0], row, "rtaccel");
   if (peer)
      compare_pictures(row, ours, read_picture(bench, peer, &drawings[1], row, "peer"));
}

static void
measure_beside_lavapipe(const struct rta_bench *bench, enum row row)
{
   struct rta_drawing drawings[2] = {beside_lavapipe[row].record(bench->gpu, 1)};

   if (bench->lavapipe)
      drawings[1] = beside_lavapipe[row].record(bench->lavapipe, 1);
   race(bench, row, drawings, bench->lavapipe,
        (struct rta_row){.what = beside_lavapipe[row].what,
                         .peer = "lavapipe",
                         .target = beside_lavapipe[row].target});
}

static void
measure_shadows(const struct rta_bench *bench)
{
   struct rta_drawing drawings[2];

   rta_draw_shadows(bench->gpu, &drawings[0], &drawings[1]);
   race(bench, SHADOWS, drawings, bench->peers ? bench->gpu : NULL,
        (struct rta_row){.what = "shadows by ray query from a fragment shader",
                         .peer = "a compute shader",
                         .target = 0.8});
}

/* Both frames are recorded first, so the memory is what the card takes to draw them. */
static void
measure_growth(const struct rta_bench *bench, const char *what, rta_workload *record)
{
   struct rta_runner runners[] = {record(bench->gpu, 1).runner, record(bench->gpu, GROWTH).runner};
   char *time = rta_format("ten times the %s, time", what);
   char *memory = rta_format("ten times the %s, more memory to draw them", what);

   /* What the smaller frame takes is not counted. */
   runners[0].run(runners[0].data);

   const double before = rta_peak_memory_reset();
   rta_race(bench, runners, RTA_COUNT(runners));
   rta_row_at_most(time, "times", runners[1].seconds / runners[0].seconds, NULL, 0, MOST_GROWTH);
   rta_row_at_most(memory, "MB", (rta_peak_memory() - before) / 1e6, NULL, 0, MOST_EXTRA_MEMORY);
   free(memory);
   free(time);
}

void
rta_bench_drawing(const struct rta_bench *bench)
{
   rta_table("Drawing, at 1280 x 720");
   for (enum row row = 0; row < RTA_BENCH_DRAWINGS; row++) {
      if (!(bench->drawings & 1U << row))
         continue;
      if (row == SHADOWS) {
         measure_shadows(bench);
      } else if (row == GROWING) {
         measure_growth(bench, "triangles", rta_draw_mesh);
         measure_growth(bench, "draws", rta_draw_cubes);
      } else {
         measure_beside_lavapipe(bench, row);
      }
      rta_gpu_release_since(bench->gpu, 0);
      if (bench->lavapipe)
         rta_gpu_release_since(bench->lavapipe, 0);
   }
}
