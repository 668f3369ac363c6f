/* SPDX-License-Identifier: MIT */

/* The benchmark's parts. docs/performance.md gives the method. */

#ifndef RTA_BENCH_H
#define RTA_BENCH_H

#include "vkapp/command.h"
#include "vkapp/util.h"
#include "embree.h"

/* Groups of rows that can be run by themselves. */
enum rta_rows {
   RTA_ROWS_PRIMARY = 1 << 0,
   RTA_ROWS_RANDOM = 1 << 1,
   RTA_ROWS_PIPELINE = 1 << 2,
   RTA_ROWS_LAVAPIPE = 1 << 3,
   RTA_ROWS_BUILD = 1 << 4,
   RTA_ROWS_FAST_BUILD = 1 << 5,
   RTA_ROWS_UPDATE = 1 << 6,
   RTA_ROWS_DEFERRED = 1 << 7,
   RTA_ROWS_COPY = 1 << 8,
   RTA_ROWS_SMALL = 1 << 9,
   RTA_ROWS_COMPUTE = 1 << 10,
   RTA_ROWS_LATENCY = 1 << 11,
   RTA_ROWS_FILE = 1 << 12,
};

struct rta_bench {
   struct rta_gpu *gpu;
   struct rta_gpu *lavapipe; /* NULL unless a row needs it */
   uint32_t rows;            /* enum rta_rows */
   uint32_t rounds, ray_count, threads;
   bool peers;
   uint32_t frames;      /* a bit for each of rta_bench_frame_names */
   uint32_t drawings;    /* a bit for each of rta_bench_drawing_names */
   const char *pictures; /* NULL, or a directory for the pictures of the drawing rows */
};

/* What must not grow much faster than the scene; 0 where it was not measured. */
struct rta_bench_costs {
   double host_build, card_build, embree_build, serialize, deserialize, peak_bytes;
};

struct rta_bench_scene {
   const char *name, *title;
   struct rta_mesh mesh;
   VkTransformMatrixKHR *placements; /* NULL, or where the instances of the mesh are */
   uint32_t instance_count;
   struct rta_bounds bounds;
   bool has_targets;

   /* Made on first need. */
   struct rta_embree *embree;
   const struct rta_accel *compacted, *top;

   struct rta_bench_costs costs;
};

/*
 * scenes.c
 */

#define RTA_BENCH_SCENES 5
extern const char *const rta_bench_scene_names[RTA_BENCH_SCENES];

const struct rta_mesh *rta_bench_bunny(void);

/* The gpu owns the scene's arrays, as it does the rays. */
struct rta_bench_scene rta_bench_scene(struct rta_gpu *gpu, const char *name);
struct rta_test_ray *rta_primary_rays(struct rta_gpu *gpu, struct rta_bounds bounds,
                                      uint32_t count);

/* What the build rows build: the triangles, or the instances of a finished bottom level. */
struct rta_geometry rta_bench_geometry(struct rta_gpu *gpu, enum rta_side side,
                                       const struct rta_bench_scene *scene);

/* That geometry, built for fast tracing and compacted, and a top level to trace it through. */
const struct rta_accel *rta_bench_compacted(struct rta_gpu *gpu, struct rta_bench_scene *scene);
const struct rta_accel *rta_bench_top(struct rta_gpu *gpu, struct rta_bench_scene *scene);
struct rta_embree *rta_bench_embree(const struct rta_bench *bench, struct rta_bench_scene *scene);

/*
 * measure.c
 */

/* One side of a comparison. run() does the work once, and returns the seconds that count. */
struct rta_runner {
   double (*run)(void *data); /* NULL if it does not take part */
   void *data;
   double seconds; /* after a race */
};

/* Runs them in turns, so that a change in the machine's speed falls on all alike. */
void rta_race(const struct rta_bench *bench, struct rta_runner *runners, uint32_t count);

/* That gives each its median. This gives each its best time, in RTA_BEST_OF rounds. */
#define RTA_BEST_OF 9
void rta_race_for_best(struct rta_runner *runners, uint32_t count);

/* Shares the tasks among a thread for each processor, and returns the seconds taken. */
double rta_run_tasks(const struct rta_bench *bench, uint32_t count,
                     void (*run)(void *data, uint32_t task), void *data);

/* A command buffer that is recorded once, between begin and end, and run in every round. */
struct rta_recording {
   struct rta_gpu *gpu;
   VkCommandBuffer cmd;
   VkQueryPool timestamps;
};

struct rta_recording *rta_recording_begin(struct rta_gpu *gpu);

/* The runner takes the time from submit to fence. */
struct rta_runner rta_recording_end(struct rta_recording *recording);

/* The runner takes the card's own time, between two timestamps. */
struct rta_runner rta_recording_end_timestamped(struct rta_recording *recording);

/* One thread's memcpy() between buffers that are already in memory. */
struct rta_runner rta_memcpy_runner(struct rta_gpu *gpu, size_t size);

/* The peak of the resident set, in bytes. Resetting it returns the present size. */
double rta_peak_memory_reset(void);
double rta_peak_memory(void);

/* A figure is a rate if more is better, and a cost otherwise. */
struct rta_unit {
   const char *name;
   bool rate;
};

#define RTA_MRAYS        ((struct rta_unit){"M rays/s", true})
#define RTA_GBPS         ((struct rta_unit){"GB/s", true})
#define RTA_MICROSECONDS ((struct rta_unit){"µs", false})
#define RTA_MS           ((struct rta_unit){"ms", false})

struct rta_row {
   const char *what, *detail; /* the detail may be NULL */
   struct rta_unit unit;
   double ours;
   const char *peer;
   double theirs; /* 0 or infinite if it was not measured */
   double target; /* the least ratio; 0 for none */
};

/* Markdown. The heading is printed with the table's first row. */
void rta_table(const char *heading);
void rta_row(struct rta_row row);

/* A row whose target is a largest figure. */
void rta_row_at_most(const char *what, const char *unit, double ours, const char *peer,
                     double theirs, double limit);

/*
 * trace.c, build.c, copy.c, files.c, others.c, post_process.c, card_time.c
 */

struct rta_tracing {
   struct rta_recording *recording; /* not yet ended */
   const struct rta_brief_hit *hits;
};

struct rta_tracing rta_record_tracing(struct rta_gpu *gpu, const struct rta_accel *top,
                                      const struct rta_test_ray *rays, uint32_t count,
                                      bool pipeline);

/* Returns how many rays differ from Embree's; more than a few grazing ones is fatal. */
uint32_t rta_check_hits(const struct rta_bench_scene *scene, const struct rta_brief_hit *hits,
                        const struct rta_brief_hit *reference, uint32_t count);

/* Serializes into a blob in the given heap, and restores from there into VRAM. */
struct rta_round_trip {
   struct rta_vk_blob blob;
   const struct rta_accel *restored;
   struct rta_recording *serialize, *deserialize; /* not yet ended */
};

struct rta_round_trip rta_record_round_trip(struct rta_gpu *gpu, const struct rta_accel *accel,
                                            enum rta_memory_kind heap);

/* Fatal unless the structure serializes to the expected blob. */
void rta_check_restored(struct rta_gpu *gpu, const struct rta_accel *restored,
                        struct rta_vk_blob expected);

/* The median of Embree's build; 0 without peers. */
double rta_bench_embree_build(const struct rta_bench *bench, struct rta_bench_scene *scene);

void rta_bench_tracing(const struct rta_bench *bench, struct rta_bench_scene *scene);
void rta_bench_building(const struct rta_bench *bench, struct rta_bench_scene *scene);
void rta_bench_copying(const struct rta_bench *bench, struct rta_bench_scene *scene);
void rta_bench_files(const struct rta_bench *bench);
void rta_bench_others(const struct rta_bench *bench);
void rta_bench_post_processing(const struct rta_bench *bench);

struct rta_runner rta_empty_submission(struct rta_gpu *gpu);

/* Measures the card's own times. It writes them to the file, or compares with those in it. */
void rta_bench_card_time(const struct rta_bench *bench, const char *path, bool compare);

/*
 * frame.c
 */

#define RTA_BENCH_FRAMES 10
extern const char *const rta_bench_frame_names[RTA_BENCH_FRAMES];

void rta_bench_frames(const struct rta_bench *bench);

/*
 * draw.c
 */

#define RTA_BENCH_DRAWINGS 7
extern const char *const rta_bench_drawing_names[RTA_BENCH_DRAWINGS];

void rta_bench_drawing(const struct rta_bench *bench);

#endif
