/* SPDX-License-Identifier: MIT */

/*
 * What passes from the first half of a round to the second: triangles, and each core's bins.
 *
 * A core stores its triangles in blocks of up to 64 from one task. A bin is a list of the blocks
 * that touch its tiles, each with a mask of the triangles that do.
 */

#ifndef RTA_RASTER_BIN_H
#define RTA_RASTER_BIN_H

#include "model/shader/graphics.h"
#include "simd/vec4.h"

#include "batch.h"

#define RTA_BLOCK_TRIANGLES 64

/*
 * Window coordinates stay in this range of pixels, in which an edge function changes by less than
 * 2^30 across a tile.
 */
#define RTA_GUARD_MIN (-8192)
#define RTA_GUARD_MAX 24575

/* The elements of a triangle's planes. */
enum rta_plane {
   RTA_PLANE_Z,
   RTA_PLANE_Q,  /* one over w */
   RTA_PLANE_QI, /* that times the weight of the primitive's second vertex */
   RTA_PLANE_QJ, /* and of its third */
};

/* Clipped polygons, lines and points are all drawn as triangles. A clear has only its bounds. */
struct rta_triangle {
   struct rta_primitive primitive;
   struct rta_pixel_bounds bounds;
   rta_f4 value, ddx, ddy; /* of the planes at the origin, and their change from pixel to pixel */
   rta_f4 origin;          /* x and y, then w of the primitive's second and third vertex */
   int32_t x[3], y[3];     /* in subpixels; clockwise as the screen shows them */
   uint32_t id;
   uint16_t layer;
   uint16_t last_layer : 15; /* only a clear has more than one */
   uint16_t front : 1;
};
RTA_ASSERT_SIZE(struct rta_triangle, 128);

struct rta_triangle_block {
   alignas(RTA_CACHE_LINE) const struct rta_task *task;
   uint32_t count;
   alignas(RTA_CACHE_LINE) struct rta_triangle triangles[];
};

/* Blocks and entries are named by their offsets in the core's memory. No entry is at 0. */
struct rta_bin_entry {
   uint64_t triangles;
   uint32_t block;
   uint32_t next;
};

struct rta_binner {
   /* Vertices and blocks fill it from the bottom, and entries from the top. */
   uint8_t *memory;
   uint32_t size, bottom, top;

   struct rta_triangle_block *block; /* that is being filled */
   uint32_t filled;                  /* bins */
   uint32_t first_layer, last_layer;

   struct {
      uint32_t head, tail;
   } lists[RTA_TILE_BINS];
};

/* The bins of all cores that have something to draw. */
struct rta_round {
   const struct rta_binner *cores[RTA_MAX_RASTER_CORES];
   uint32_t count;
   uint32_t first_layer, last_layer;
};

/* How much memory a core's bins take on a card with this many cores. */
uint32_t rta_binner_size(uint32_t cores);
void rta_binner_init(struct rta_binner *bins, const struct rta_draw_batch *batch, void *memory,
                     uint32_t size);
void rta_binner_empty(struct rta_binner *bins, const struct rta_draw_batch *batch);

/* Whether any one task is sure to fit. The functions below count on that. */
bool rta_binner_has_room(const struct rta_binner *bins);

/* Begins a task, and returns memory for its vertices. */
float *rta_binner_begin(struct rta_binner *bins, const struct rta_task *task, size_t vertex_size);

/* Returns the next triangle, for the caller to fill in and hand to rta_binner_add(), or to drop. */
static inline struct rta_triangle *
rta_binner_next(const struct rta_binner *bins)
{
   return &bins->block->triangles[bins->block->count];
}

/* Returns the number of tiles that it touches. */
uint32_t rta_binner_add(struct rta_binner *bins, const struct rta_draw_batch *batch);

#endif
