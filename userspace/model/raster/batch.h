/* SPDX-License-Identifier: MIT */

/*
 * A batch: the card's own, checked copies of packets and of all that they name. The command
 * processor writes it, and while it is being drawn only the atomic members change.
 */

#ifndef RTA_RASTER_BATCH_H
#define RTA_RASTER_BATCH_H

#include <stdatomic.h>

#include "rtaccel/draw_packets.h"
#include "rtaccel/isa.h"
#include "simd/scalar.h"

#include "raster.h"

#define RTA_TILE_SHIFT 6
#define RTA_TILE_SIZE  (1 << RTA_TILE_SHIFT)

/* A target with more tiles than this, counting all of its layers, has several share a bin. */
#define RTA_TILE_BINS 2048

/* Each has megabytes of working memory, so the cores past these sit a batch out. */
#define RTA_MAX_RASTER_CORES 32

#define RTA_MAX_BATCH_SHADERS 256
#define RTA_MAX_BATCH_TASKS   16384

/* The most that one task assembles, and the most vertices that its geometry shaders emit. */
#define RTA_TASK_PRIMITIVES 1024

/* With a geometry shader, a task assembles fewer, since all of their vertices are kept. */
#define RTA_TASK_GEOMETRY_INPUTS 128

/* Pixels [x0, x1) by [y0, y1). */
struct rta_pixel_bounds {
   uint16_t x0, y0, x1, y1;
};

struct rta_batch_shader {
   uint64_t address;
   uint32_t number; /* within the batch */
   struct rta_shader_header header;
   struct rta_shader_interface interface;
};

/* When the depth and stencil tests run. */
enum rta_test_order {
   RTA_TESTS_NONE,
   RTA_TESTS_EARLY,
   RTA_TESTS_LATE,
   RTA_TESTS_BOTH, /* late, but what is sure to fail is not shaded */
};

/* An rta_draw_state, and what follows from it with the target and the shaders. */
struct rta_raster_state {
   struct rta_draw_state given; /* without the flags that are to be ignored */

   const struct rta_batch_shader *vertex, *geometry, *fragment;
   const struct rta_shader_interface *last; /* of the stage before the rasterizer */
   uint64_t varyings;                       /* the slots that the fragment shader reads */
   uint32_t fragment_flags;                 /* RTA_SHADER_*; all 0 without the shader */

   /* From normalized device coordinates to the window's. */
   float scale[3], offset[3];
   float min_depth, max_depth; /* what a fragment's depth is clamped to */

   struct rta_pixel_bounds scissor; /* within the target's area and the viewport */

   uint32_t samples;
   uint32_t colors;   /* a bit for each attachment that is written */
   uint32_t replaced; /* and for those of them where a covered pixel keeps none of its bits */
   uint32_t written_bits[RTA_MAX_COLOR_ATTACHMENTS][RTA_MAX_BLOCK_SIZE / 4]; /* in each word */
   bool blends;
   bool per_sample;
   bool drops_samples; /* after the shader, by a discard, a sample mask or its alpha */
   enum rta_test_order tests;
};

/* A draw or a clear. */
struct rta_command {
   const struct rta_packet_clear *clear; /* NULL in a draw; the other members are for draws */

   const struct rta_raster_state *state;
   const struct rta_vertex_attribute *attributes;
   uint32_t attribute_count;
   uint32_t index_size;
   uint64_t indices, index_limit;
   const uint8_t *constants;
   uint32_t constant_size;

   struct rta_counters *counters; /* NULL unless a query wants them */
};

struct rta_counters {
   uint64_t occlusion_address, statistics_address;
   _Atomic uint64_t samples;
   _Atomic uint64_t statistics[RTA_STATISTIC_COUNT];
   struct rta_counters *next;
};

/* A place in a draw. Its position counts indices, or vertices, from the first of the instance. */
struct rta_cursor {
   uint32_t instance;
   uint32_t position;
   uint32_t strip_start; /* the position after the last restart, or 0 */
   uint32_t primitive;   /* how many of the instance's primitives end before the position */
};

/* The primitives whose last vertex lies in a run of positions, which may span instances. */
struct rta_task {
   const struct rta_command *command;
   struct rta_draw_range range;
   struct rta_cursor start;
   uint32_t positions;
   uint32_t draw; /* among those of an indirect packet */
   uint8_t view;
   uint8_t first_invocation, invocations; /* of the geometry shader */
};

struct rta_draw_batch {
   uint64_t target_address;
   struct rta_render_target target;
   struct rta_pixel_bounds area;
   uint32_t first_column, first_row, columns, rows; /* of the tiles that the area touches */
   uint32_t bins;

   /* Packets tend to name the same blocks as the one before. */
   uint64_t state_address, attributes_address;
   const struct rta_raster_state *state;
   const struct rta_vertex_attribute *attributes;
   uint32_t attribute_count;

   uint8_t *free; /* for commands and what they name */
   size_t free_size;
   struct rta_counters *counters;

   uint32_t shader_count;
   uint64_t shader_memory; /* an estimate of what each core needs for them */
   struct rta_batch_shader shaders[RTA_MAX_BATCH_SHADERS];

   struct rta_worker *workers[RTA_MAX_RASTER_CORES]; /* each core sets up its own, on first use */

   _Atomic uint32_t next; /* the first task, or bin, that no core has taken */
   uint32_t task_count;
   struct rta_task tasks[RTA_MAX_BATCH_TASKS];
};

/* batch.c. A batch always has room for what one packet allocates. */
void *rta_batch_alloc(struct rta_draw_batch *batch, size_t size);

/* Draws the earlier tasks if there is no room. Here and below, false means a stopped job. */
bool rta_batch_add_task(struct rta_core *core, struct rta_draw_batch *batch,
                        const struct rta_task *task);

/* state.c. These fault with the packet's address if what they read breaks a rule. */
bool rta_target_load(struct rta_core *core, struct rta_draw_batch *batch, uint64_t packet_address);
bool rta_state_load(struct rta_core *core, struct rta_draw_batch *batch, uint64_t address,
                    uint64_t packet_address);
bool rta_attributes_load(struct rta_core *core, struct rta_draw_batch *batch, uint64_t address,
                         uint32_t count, uint64_t packet_address);

/* draw.c */
void rta_draw_add(struct rta_core *core, struct rta_draw_batch *batch,
                  const struct rta_packet_draw *packet, uint64_t address);
void rta_clear_add(struct rta_core *core, struct rta_draw_batch *batch,
                   const struct rta_packet_clear *packet, uint64_t address);

static inline struct rta_pixel_bounds
rta_bounds_intersect(struct rta_pixel_bounds a, struct rta_pixel_bounds b)
{
   return (struct rta_pixel_bounds){a.x0 > b.x0 ? a.x0 : b.x0, a.y0 > b.y0 ? a.y0 : b.y0,
                                    a.x1 < b.x1 ? a.x1 : b.x1, a.y1 < b.y1 ? a.y1 : b.y1};
}

static inline bool
rta_bounds_are_empty(struct rta_pixel_bounds bounds)
{
   return bounds.x0 >= bounds.x1 || bounds.y0 >= bounds.y1;
}

static inline struct rta_pixel_bounds
rta_rect_bounds(struct rta_rect rect)
{
   const uint32_t x1 = rect.x + rect.width;
   const uint32_t y1 = rect.y + rect.height;

   return (struct rta_pixel_bounds){rect.x, rect.y, x1 < UINT16_MAX ? x1 : UINT16_MAX,
                                    y1 < UINT16_MAX ? y1 : UINT16_MAX};
}

static inline void
rta_count(const struct rta_command *command, enum rta_statistic statistic, uint64_t count)
{
   if (command->counters)
      atomic_fetch_add_explicit(&command->counters->statistics[statistic], count,
                                memory_order_relaxed);
}

#endif
