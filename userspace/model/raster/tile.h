/* SPDX-License-Identifier: MIT */

/*
 * The second half of a round: a core's copy of one tile, and the drawing into it.
 *
 * Each 32-bit word of each sample of an attachment is a plane of the tile. A plane is 8 x 8
 * squares, row by row, and a square is 8 x 8 pixels in Z order. So a quad is 4 neighbouring words,
 * a block of 4 x 4 pixels is 16, and a square is laid out as the lanes of a wave are.
 */

#ifndef RTA_RASTER_TILE_H
#define RTA_RASTER_TILE_H

#include "model/texture/format.h"

#include "worker.h"

#define RTA_SQUARE_SIZE  8
#define RTA_TILE_SQUARES (RTA_TILE_SIZE / RTA_SQUARE_SIZE) /* along a side */
#define RTA_TILE_PIXELS  (RTA_TILE_SIZE * RTA_TILE_SIZE)

/* The attachments are numbered as the bits of rta_packet_clear::attachments. */
#define RTA_ATTACHMENT_DEPTH   RTA_MAX_COLOR_ATTACHMENTS
#define RTA_ATTACHMENT_STENCIL (RTA_ATTACHMENT_DEPTH + 1)
#define RTA_ATTACHMENT_COUNT   (RTA_ATTACHMENT_STENCIL + 1)

#define RTA_MAX_PLANES (RTA_MAX_SAMPLES * (RTA_MAX_COLOR_ATTACHMENTS * RTA_TEXEL_WORDS + 2))

/* The padding keeps the same pixel of different planes out of the same set of the cache. */
struct rta_tile_plane {
   alignas(RTA_CACHE_LINE) uint32_t words[RTA_TILE_PIXELS];
   uint32_t pad[5 * RTA_CACHE_LINE / sizeof(uint32_t)];
};

struct rta_attachment {
   const struct rta_surface *surface;
   uint32_t words;                /* of a pixel */
   struct rta_tile_plane *planes; /* by sample, then by word */
};

/* The quads of one fragment wave. Those from count on repeat a triangle, and have no coverage. */
struct rta_quads {
   uint32_t count;
   bool is_square;                     /* they are one square of one triangle, in order */
   uint64_t coverage[RTA_MAX_SAMPLES]; /* the lanes */
   const struct rta_primitive *primitives[RTA_WAVE_QUADS]; /* each is the start of its triangle */
   uint16_t offsets[RTA_WAVE_QUADS];                       /* in a plane */
   uint8_t samples[RTA_WAVE_QUADS];                        /* when the shader runs for each */
};

struct rta_tile {
   struct rta_worker *worker;
   struct rta_attachment attachments[RTA_ATTACHMENT_COUNT];
   uint32_t present; /* this and the next two have a bit for each attachment */
   uint32_t loaded;
   uint32_t changed;

   uint32_t x, y, layer;
   struct rta_pixel_bounds bounds; /* the part that is within the target's area */

   /* The task that is being drawn. */
   const struct rta_task *task;
   const struct rta_raster_state *state;
   struct rta_wave *wave; /* NULL without a fragment shader */
   uint64_t passed_samples, invocations;

   /* Quads that wait for their wave to fill, and a bit for each square that has one of them. */
   struct rta_quads waiting;
   uint64_t waiting_squares;

   uint16_t taken[RTA_TILE_PIXELS / 4]; /* for finding the quads of a wave that overlap */

   struct rta_tile_plane planes[RTA_MAX_PLANES];
};

/* tile.c */
void rta_tile_init(struct rta_tile *tile, struct rta_worker *worker);
void rta_bin_draw(struct rta_worker *worker, const struct rta_round *round, uint32_t bin);

/* tile_memory.c. False means that the machine has stopped. */
bool rta_tile_load(struct rta_tile *tile, uint32_t attachments);
bool rta_tile_store(struct rta_tile *tile);

/* rasterize.c: draws some triangles of a block, but may leave quads waiting. */
typedef void rta_rasterize_func(struct rta_tile *tile, const struct rta_triangle_block *block,
                                uint64_t triangles);
RTA_DECLARE_PATHS(rta_rasterize_func, rta_rasterize);

/* fragment.c: shades, tests and writes some quads, and leaves none in the struct. */
typedef void rta_shade_func(struct rta_tile *tile, struct rta_quads *quads);
RTA_DECLARE_PATHS(rta_shade_func, rta_shade);

/* color.c: blends and writes the colours that the shader has left, for the lanes of each sample. */
typedef void rta_write_colors_func(struct rta_tile *tile, const struct rta_quads *quads,
                                   const uint64_t coverage[RTA_MAX_SAMPLES]);
RTA_DECLARE_PATHS(rta_write_colors_func, rta_write_colors);

static inline uint32_t *
rta_tile_words(const struct rta_tile *tile, unsigned attachment, uint32_t sample, uint32_t word)
{
   const struct rta_attachment *a = &tile->attachments[attachment];

   return a->planes[sample * a->words + word].words;
}

/* Where a pixel of the tile lies in a plane is the sum of these two. */
static inline uint32_t
rta_column_offset(uint32_t x)
{
   return (x & 1) | (x & 2) << 1 | (x & 4) << 2 | x / RTA_SQUARE_SIZE * RTA_WAVE_LANES;
}

static inline uint32_t
rta_row_offset(uint32_t y)
{
   return (y & 1) << 1 | (y & 2) << 2 | (y & 4) << 3 |
          y / RTA_SQUARE_SIZE * RTA_TILE_SQUARES * RTA_WAVE_LANES;
}

static inline const struct rta_triangle *
rta_quad_triangle(const struct rta_quads *quads, unsigned quad)
{
   return (const struct rta_triangle *)quads->primitives[quad];
}

#endif
