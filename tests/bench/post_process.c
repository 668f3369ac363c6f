/* SPDX-License-Identifier: MIT */

/* The compute shaders that follow the tracing in a renderer: filters on a frame, and a sum. */

#include <stdlib.h>

#include "draw.h"

#include "blur.comp.h"
#include "denoise.comp.h"
#include "reduce.comp.h"

/* As in the shaders. */
#define FILTER_TILE  8
#define REDUCE_GROUP 256

#define FRAME_BYTES   ((size_t)RTA_CANVAS.width * RTA_CANVAS.height * 4)
#define REDUCE_GROUPS 16384

/* lavapipe filters with 8-bit weights. */
#define MAX_DIFFERENCE 2

/* Squares of flat colour, with noise on them. */
static struct rta_image_2d
create_noisy_frame(struct rta_gpu *gpu)
{
   const struct rta_image_2d image =
      rta_image_2d_create(gpu, VK_FORMAT_R8G8B8A8_UNORM, RTA_CANVAS, 1, VK_IMAGE_USAGE_SAMPLED_BIT);
   uint8_t *bytes = rta_gpu_alloc(gpu, FRAME_BYTES, 1);
   uint64_t seed = 1;

   for (size_t i = 0; i < FRAME_BYTES; i++) {
      const size_t column = i / 4 % RTA_CANVAS.width / 40, row = i / 4 / RTA_CANVAS.width / 40;

      bytes[i] = (column * 67 + row * 29) * (i % 4 + 1) % 192 + rta_random_below(&seed, 64);
   }
   rta_image_2d_upload(gpu, &image, 0, bytes, FRAME_BYTES);
   return image;
}

static struct rta_drawing
record_filter(struct rta_gpu *gpu, struct rta_spirv code)
{
   const struct rta_image_2d target =
      rta_image_2d_create(gpu, VK_FORMAT_R8G8B8A8_UNORM, RTA_CANVAS, 1, VK_IMAGE_USAGE_STORAGE_BIT);
   const struct rta_texture_binding binding =
      rta_bind_texture(gpu, create_noisy_frame(gpu), &target);
   const struct rta_pipeline *pipeline = rta_compute_pipeline_with(gpu, code, binding.layout, NULL);
   struct rta_recording *recording = rta_recording_begin(gpu);

   vkCmdBindPipeline(recording->cmd, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline->handle);
   vkCmdBindDescriptorSets(recording->cmd, VK_PIPELINE_BIND_POINT_COMPUTE, binding.layout, 0, 1,
                           &binding.set, 0, NULL);
   vkCmdDispatch(recording->cmd, RTA_CANVAS.width / FILTER_TILE, RTA_CANVAS.height / FILTER_TILE,
                 1);
   return (struct rta_drawing){rta_recording_end(recording), target};
}

static const uint8_t *
download(struct rta_gpu *gpu, const struct rta_image_2d *image)
{
   const struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, FRAME_BYTES);
   VkCommandBuffer cmd = rta_cmd_begin(gpu);

   rta_cmd_image_2d_download(cmd, image, buffer);
   rta_cmd_submit(gpu, cmd);
   return buffer->map;
}

static void
measure_filter(const struct rta_bench *bench, const char *what, struct rta_spirv code,
               double target)
{
   const struct rta_drawing ours = record_filter(bench->gpu, code);
   const struct rta_drawing theirs =
      bench->lavapipe ? record_filter(bench->lavapipe, code) : (struct rta_drawing){0};
   struct rta_runner runners[] = {ours.runner, theirs.runner};

   rta_race(bench, runners, RTA_COUNT(runners));
   if (bench->lavapipe) {
      const uint8_t *a = download(bench->gpu, &ours.target);
      const uint8_t *b = download(bench->lavapipe, &theirs.target);

      for (size_t i = 0; i < FRAME_BYTES; i++) {
         if (abs(a[i] - b[i]) > MAX_DIFFERENCE)
            rta_fatal("%s: byte %zu is %u, but %u on lavapipe", what, i, a[i], b[i]);
      }
   }
   rta_row((struct rta_row){what, "1280 x 720", RTA_MS, runners[0].seconds * 1e3, "lavapipe",
                            runners[1].seconds * 1e3, target});
}

struct reduction {
   const float *values;
   float sums[REDUCE_GROUPS];
};

/* It adds in the shader's order, so the sums are equal. Constant counts let it be vectorized. */
static double
reduce_in_c(void *data)
{
   struct reduction *reduction = data;
   const double start = rta_seconds();

   for (size_t group = 0; group < REDUCE_GROUPS; group++) {
      const float *values = &reduction->values[group * REDUCE_GROUP];
      float partial[REDUCE_GROUP / 2];

      for (size_t i = 0; i < REDUCE_GROUP / 2; i++)
         partial[i] = values[i] + values[i + REDUCE_GROUP / 2];
#pragma GCC unroll 8
      for (size_t count = REDUCE_GROUP / 4; count > 0; count /= 2) {
         for (size_t i = 0; i < count; i++)
            partial[i] += partial[i + count];
      }
      reduction->sums[group] = partial[0];
   }
   return rta_seconds() - start;
}

static void
measure_reduction(const struct rta_bench *bench)
{
   struct rta_gpu *gpu = bench->gpu;
   const size_t count = (size_t)REDUCE_GROUPS * REDUCE_GROUP;
   const struct rta_mapped_buffer *input =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, count * sizeof(float));
   const struct rta_mapped_buffer *output =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, REDUCE_GROUPS * sizeof(float));
   const struct rta_pipeline *pipeline = rta_compute_pipeline(gpu, RTA_SPIRV(reduce_comp));
   struct reduction *reduction = rta_gpu_alloc(gpu, 1, sizeof(*reduction));
   struct rta_recording *recording = rta_recording_begin(gpu);
   float *values = input->map;
   uint64_t seed = 1;

   for (size_t i = 0; i < count; i++)
      values[i] = (float)rta_random_below(&seed, 1000) / 1000;
   reduction->values = values;
   rta_cmd_launch(gpu, recording->cmd, pipeline, &(struct rta_bindings){.buffers = {input, output}},
                  REDUCE_GROUPS, 1, 1);

   struct rta_runner runners[] = {rta_recording_end(recording), {reduce_in_c, reduction}};
   rta_race(bench, runners, RTA_COUNT(runners));
   for (size_t i = 0; i < REDUCE_GROUPS; i++) {
      if (((const float *)output->map)[i] != reduction->sums[i])
         rta_fatal("workgroup %zu has the wrong sum", i);
   }

   /* The C has one thread, so the target grows with ours. */
   rta_row((struct rta_row){"a sum through shared memory", "4 million values", RTA_MS,
                            runners[0].seconds * 1e3, "plain C on one thread",
                            runners[1].seconds * 1e3, 0.15 * bench->threads});
}

void
rta_bench_post_processing(const struct rta_bench *bench)
{
   measure_filter(bench, "a blur of nine bilinear samples", RTA_SPIRV(blur_comp), 0.8);
   measure_filter(bench, "a denoiser of nine texel fetches", RTA_SPIRV(denoise_comp), 1);
   measure_reduction(bench);
}
