/* SPDX-License-Identifier: MIT */

/* The rows that have no scene. */

#include <string.h>

#include "bench.h"

#include "arithmetic.comp.h"

#define SMALL_STRUCTURES 10000
#define SMALL_TRIANGLES  64
#define INVOCATIONS      (1U << 18)
#define SUBMISSIONS      200

static void
measure_small_structures(const struct rta_bench *bench)
{
   struct rta_gpu *gpu = bench->gpu;
   const struct rta_mesh mesh = rta_random_mesh(gpu, 1, SMALL_TRIANGLES, 0.1f);
   const struct rta_geometry geometry = rta_triangles(gpu, RTA_ON_CARD, &mesh);
   const struct rta_vk_blob one =
      rta_accel_serialize(gpu, RTA_ON_CARD, rta_accel_build(gpu, RTA_ON_CARD, 0, &geometry, 1));
   VkDeviceSize stride = rta_round_up(one.size, RTA_ACCEL_ALIGNMENT);
   struct rta_mapped_buffer *structures =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, stride * SMALL_STRUCTURES);
   const struct rta_mapped_buffer *blobs =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, structures->size);
   const struct rta_mapped_buffer *sources =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, structures->size);
   struct rta_recording *serialize = rta_recording_begin(gpu);
   struct rta_recording *deserialize = rta_recording_begin(gpu);

   for (VkDeviceSize offset = 0; offset < blobs->size; offset += stride) {
      const struct rta_accel *accel = rta_accel_create_in(gpu, structures, offset, RTA_BOTTOM_LEVEL,
                                                          one.header->deserialized_size);

      memcpy((char *)sources->map + offset, one.header, one.size);
      rta_cmd_deserialize(gpu, deserialize->cmd, rta_vk_blob_in(sources, offset, one.size), accel);
      rta_cmd_serialize(gpu, serialize->cmd, accel, rta_vk_blob_in(blobs, offset, one.size));
   }

   struct rta_runner runners[] = {
      rta_recording_end(deserialize),
      rta_recording_end(serialize),
      rta_memcpy_runner(gpu, one.size * SMALL_STRUCTURES),
   };
   rta_race_for_best(runners, RTA_COUNT(runners));
   for (VkDeviceSize offset = 0; offset < blobs->size; offset += stride) {
      if (memcmp((char *)blobs->map + offset, one.header, one.size) != 0)
         rta_fatal("a small structure's blob is wrong");
   }

   double gigabytes = (double)one.size * SMALL_STRUCTURES / 1e9;
   for (size_t i = 0; i < 2; i++) {
      rta_row((struct rta_row){
         i ? "serialize" : "deserialize", "10,000 structures of 64 triangles in one command buffer",
         RTA_GBPS, gigabytes / runners[i].seconds, "memcpy", gigabytes / runners[2].seconds, 1});
   }
}

/* As in arithmetic.comp. */
struct arithmetic_result {
   float sum;
   uint32_t hash;
};

static struct rta_runner
record_arithmetic(struct rta_gpu *gpu, const struct arithmetic_result **results)
{
   const struct rta_mapped_buffer *output =
      rta_buffer_create(gpu, RTA_MEMORY_VRAM, INVOCATIONS * sizeof(**results));
   const uint32_t iterations = 256;
   const struct rta_bindings bindings = {
      .buffers = {output},
      .push = &iterations,
      .push_size = sizeof(iterations),
   };
   const struct rta_pipeline *pipeline = rta_compute_pipeline(gpu, RTA_SPIRV(arithmetic_comp));
   struct rta_recording *recording = rta_recording_begin(gpu);

   *results = output->map;
   rta_cmd_launch(gpu, recording->cmd, pipeline, &bindings, INVOCATIONS / 64, 1, 1);
   return rta_recording_end(recording);
}

static void
measure_arithmetic(const struct rta_bench *bench)
{
   const struct arithmetic_result *ours, *theirs = NULL;
   struct rta_runner runners[2] = {record_arithmetic(bench->gpu, &ours)};

   if (bench->lavapipe)
      runners[1] = record_arithmetic(bench->lavapipe, &theirs);
   rta_race(bench, runners, RTA_COUNT(runners));
   for (uint32_t i = 0; theirs && i < INVOCATIONS; i++) {
      if (ours[i].hash != theirs[i].hash || !(fabsf(ours[i].sum - theirs[i].sum) < 0.01f))
         rta_fatal("invocation %u of the arithmetic shader differs from lavapipe's", i);
   }
   rta_row((struct rta_row){"an arithmetic-heavy compute shader", NULL, RTA_MS,
                            runners[0].seconds * 1e3, "lavapipe", runners[1].seconds * 1e3, 0.5});
}

static double
run_empty_submissions(void *data)
{
   const struct rta_recording *empty = data;
   double start = rta_seconds();

   for (int i = 0; i < SUBMISSIONS; i++)
      RTA_VK(rta_cmd_execute(empty->gpu, empty->cmd));
   return (rta_seconds() - start) / SUBMISSIONS;
}

/* It holds two timestamps, since a driver may never send the card a command buffer of nothing. */
struct rta_runner
rta_empty_submission(struct rta_gpu *gpu)
{
   return (struct rta_runner){run_empty_submissions,
                              rta_recording_end(rta_recording_begin(gpu)).data};
}

static void
measure_latency(const struct rta_bench *bench)
{
   struct rta_runner runners[2] = {rta_empty_submission(bench->gpu)};

   if (bench->lavapipe)
      runners[1] = rta_empty_submission(bench->lavapipe);
   rta_race(bench, runners, RTA_COUNT(runners));
   rta_row((struct rta_row){"an empty submission", "to its fence", RTA_MICROSECONDS,
                            runners[0].seconds * 1e6, "lavapipe", runners[1].seconds * 1e6});
}

void
rta_bench_others(const struct rta_bench *bench)
{
   rta_table("Without a scene");
   if (bench->rows & RTA_ROWS_SMALL)
      measure_small_structures(bench);
   if (bench->rows & RTA_ROWS_COMPUTE) {
      measure_arithmetic(bench);
      rta_bench_post_processing(bench);
   }
   if (bench->rows & RTA_ROWS_LATENCY)
      measure_latency(bench);
}
