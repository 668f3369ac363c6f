/* SPDX-License-Identifier: MIT */

/*
 * Coverage and the early tests, compiled once for each width of host vector. A triangle is taken a
 * square at a time, and the quads that it covers are packed into waves.
 */

#include "depth_stencil.h"

#define BLOCK_SIZE   4
#define BLOCK_PIXELS (BLOCK_SIZE * BLOCK_SIZE)
#define BLOCK_PARTS  (BLOCK_PIXELS / LANES)

/* An edge function changes by less than this across a tile, so more need not be told apart. */
#define FAR_FROM_EDGE (1 << 30)

/* What a square counts for towards the next poll. */
#define SQUARE_COST 4

#define FIRST_LANES  0x1111111111111111ULL /* of the quads of a square */
#define FIRST_COLUMN 0x0101010101010101ULL /* of the squares of a tile */

/* A triangle whose bounds have more squares than this has them classified first. */
#define FEW_SQUARES 6

/* A triangle within a tile. A sample is inside where no edge function is negative. */
struct edges {
   int32_t step_x[3], step_y[3];       /* from pixel to pixel */
   int32_t corner[RTA_MAX_SAMPLES][3]; /* at the samples of the tile's first pixel */
   vint in_block[3][BLOCK_PARTS];      /* the steps from a block's first pixel to each of them */
   int32_t x0, y0, x1, y1;             /* its bounds, from the tile's corner */
};

RTA_INLINE vuint
block_offsets(unsigned part)
{
   return lane_numbers() + part * LANES;
}

RTA_INLINE void
find_edges(const struct rta_tile *tile, const struct rta_triangle *triangle, uint32_t samples,
           struct edges *edges)
{
   const struct rta_pixel_bounds bounds = rta_bounds_intersect(triangle->bounds, tile->bounds);

   edges->x0 = (int32_t)(bounds.x0 - tile->x);
   edges->y0 = (int32_t)(bounds.y0 - tile->y);
   edges->x1 = (int32_t)(bounds.x1 - tile->x);
   edges->y1 = (int32_t)(bounds.y1 - tile->y);

   UNROLLED
   for (unsigned e = 0; e < 3; e++) {
      const int32_t step_x = triangle->y[e] - triangle->y[(e + 1) % 3];
      const int32_t step_y = triangle->x[(e + 1) % 3] - triangle->x[e];

      /* A sample that lies on an edge is inside only if that is a left or a top one. */
      const bool owns_samples = (step_x > 0) | ((step_x == 0) & (step_y > 0));

      for (uint32_t s = 0; s < samples; s++) {
         const int64_t x =
            (int32_t)(tile->x << RTA_SUBPIXEL_BITS) + rta_sample_offset(samples, s, 0);
         const int64_t y =
            (int32_t)(tile->y << RTA_SUBPIXEL_BITS) + rta_sample_offset(samples, s, 1);
         const int64_t exact =
            step_x * (x - triangle->x[e]) + step_y * (y - triangle->y[e]) - !owns_samples;

         /* Pixels are whole steps apart, so the bits that are shifted out never change a sign. */
         const int64_t value = RTA_MAX(exact >> RTA_SUBPIXEL_BITS, -FAR_FROM_EDGE);

         edges->corner[s][e] = (int32_t)RTA_MIN(value, FAR_FROM_EDGE);
      }

      edges->step_x[e] = step_x;
      edges->step_y[e] = step_y;
      UNROLLED
      for (unsigned i = 0; i < BLOCK_PARTS; i++)
         edges->in_block[e][i] =
            offset_x(block_offsets(i)) * step_x + offset_y(block_offsets(i)) * step_y;
   }
}

/* Negative for a pixel outside. */
RTA_INLINE vint
outside_bounds(const struct edges *edges, vint x, vint y)
{
   return (x - edges->x0) | (edges->x1 - 1 - x) | (y - edges->y0) | (edges->y1 - 1 - y);
}

/* A bit for each square of the tile. */
struct squares {
   uint64_t touched; /* it may have a sample inside the triangle */
   uint64_t inside;  /* all of its samples are */
};

RTA_INLINE struct squares
squares_in_bounds(const struct edges *edges)
{
   const uint64_t row =
      (2U << (edges->x1 - 1) / RTA_SQUARE_SIZE) - (1U << edges->x0 / RTA_SQUARE_SIZE);
   const uint32_t first = edges->y0 / RTA_SQUARE_SIZE * RTA_TILE_SQUARES;
   const uint32_t end = ((edges->y1 - 1) / RTA_SQUARE_SIZE + 1) * RTA_TILE_SQUARES;

   return (struct squares){row * FIRST_COLUMN & RTA_ALL_LANES << first &
                           RTA_ALL_LANES >> (RTA_WAVE_LANES - end)};
}

/* An edge function is linear, so its extremes in a square are at corners. */
static struct squares
classify_squares(const struct edges *edges, uint32_t samples, uint64_t in_bounds)
{
   const int32_t last = RTA_SQUARE_SIZE - 1;
   struct squares squares = {0};
   int32_t least[3];
   int32_t most[3];

   for (unsigned e = 0; e < 3; e++) {
      least[e] = most[e] = edges->corner[0][e];
      for (uint32_t s = 1; s < samples; s++) {
         least[e] = RTA_MIN(least[e], edges->corner[s][e]);
         most[e] = RTA_MAX(most[e], edges->corner[s][e]);
      }
      least[e] += last * (RTA_MIN(edges->step_x[e], 0) + RTA_MIN(edges->step_y[e], 0));
      most[e] += last * (RTA_MAX(edges->step_x[e], 0) + RTA_MAX(edges->step_y[e], 0));
   }

   for (unsigned i = 0; i < PARTS; i++) {
      const vint x = (vint)(block_offsets(i) % RTA_TILE_SQUARES) * RTA_SQUARE_SIZE;
      const vint y = (vint)(block_offsets(i) / RTA_TILE_SQUARES) * RTA_SQUARE_SIZE;
      vint some_outside = outside_bounds(edges, x, y) | outside_bounds(edges, x + last, y + last);
      vint all_outside = {0};

      for (unsigned e = 0; e < 3; e++) {
         const vint steps = x * edges->step_x[e] + y * edges->step_y[e];

         some_outside |= steps + least[e];
         all_outside |= steps + most[e];
      }
      squares.touched |= to_bits(~all_outside) << i * LANES;
      squares.inside |= to_bits(~some_outside) << i * LANES;
   }
   squares.touched &= in_bounds;
   return squares;
}

RTA_INLINE bool
tests_early(const struct rta_raster_state *state)
{
   return state->tests == RTA_TESTS_EARLY || state->tests == RTA_TESTS_BOTH;
}

RTA_INLINE uint32_t
test_early(const struct rta_tile *tile, const struct rta_triangle *triangle, uint32_t sample,
           uint32_t samples, uint32_t offset, vint x, vint y, uint32_t lanes)
{
   const float dx = (float)tile->x + sample_position(samples, sample, 0) - triangle->origin[0];
   const float dy = (float)tile->y + sample_position(samples, sample, 1) - triangle->origin[1];
   const uint32_t flags = tile->state->given.flags;
   struct test test = {
      .lanes = lanes,
      .front = triangle->front ? lanes : 0,
      .z = plane_at(splat_float(triangle->value[RTA_PLANE_Z]),
                    splat_float(triangle->ddx[RTA_PLANE_Z]),
                    splat_float(triangle->ddy[RTA_PLANE_Z]), to_float(x) + dx, to_float(y) + dy),
   };

   if (flags & RTA_DRAW_DEPTH_TEST)
      test.depth = (vuint *)(rta_tile_words(tile, RTA_ATTACHMENT_DEPTH, sample, 0) + offset);
   if (flags & RTA_DRAW_STENCIL_TEST)
      test.stencil = (vuint *)(rta_tile_words(tile, RTA_ATTACHMENT_STENCIL, sample, 0) + offset);
   return test_samples(tile, test, tile->state->tests == RTA_TESTS_EARLY);
}

/* Adds the samples of a block that are covered, and pass the early tests, to those of its square.
 */
RTA_INLINE void
cover_block(const struct rta_tile *tile, const struct rta_triangle *triangle,
            const struct edges *edges, uint32_t samples, int32_t block_x, int32_t block_y,
            uint64_t *coverage)
{
   const struct rta_raster_state *state = tile->state;
   const bool early = tests_early(state);
   const uint32_t block = rta_column_offset(block_x) + rta_row_offset(block_y);

   UNROLLED
   for (unsigned i = 0; i < BLOCK_PARTS; i++) {
      const uint32_t offset = block + i * LANES;
      const vint x = offset_x(block_offsets(i)) + block_x;
      const vint y = offset_y(block_offsets(i)) + block_y;
      const vint out_of_bounds = outside_bounds(edges, x, y);

      for (uint32_t s = 0; s < samples; s++) {
         vint outside = out_of_bounds;

         UNROLLED
         for (unsigned e = 0; e < 3; e++) {
            outside |= edges->in_block[e][i] + (edges->corner[s][e] + block_x * edges->step_x[e] +
                                                block_y * edges->step_y[e]);
         }

         uint32_t lanes = state->given.sample_mask >> s & 1 ? ~to_bits(outside) & VECTOR_LANES : 0;

         if (lanes && early)
            lanes = test_early(tile, triangle, s, samples, offset, x, y, lanes);
         coverage[s] |= (uint64_t)lanes << offset % RTA_WAVE_LANES;
      }
   }
}

/* The first lane of each quad that has any. */
RTA_INLINE uint64_t
covered_quads(uint64_t lanes)
{
   lanes |= lanes >> 1;
   return (lanes | lanes >> 2) & FIRST_LANES;
}

static void
shade_square(struct rta_tile *tile, const struct rta_triangle *triangle, uint32_t square,
             const uint64_t coverage[RTA_MAX_SAMPLES], uint32_t sample)
{
   struct rta_quads quads;

   quads.count = RTA_WAVE_QUADS;
   quads.is_square = true;
   memcpy(quads.coverage, coverage, sizeof(quads.coverage));
   memset(quads.samples, (int)sample, sizeof(quads.samples));
   for (unsigned i = 0; i < RTA_WAVE_QUADS; i++) {
      quads.primitives[i] = &triangle->primitive;
      quads.offsets[i] = square * RTA_WAVE_LANES + 4 * i;
   }
   RTA_THIS_PATH(rta_shade)(tile, &quads);
}

/* A full square is a wave by itself. It may pass the waiting quads, unless it could overlap them.
 */
RTA_INLINE void
add_quads(struct rta_tile *tile, const struct rta_triangle *triangle, uint32_t square,
          const uint64_t coverage[RTA_MAX_SAMPLES], uint32_t samples, uint32_t sample)
{
   struct rta_quads *waiting = &tile->waiting;
   uint64_t lanes = 0;

   for (uint32_t s = 0; s < samples; s++)
      lanes |= coverage[s];

   if (covered_quads(lanes) == FIRST_LANES && !(tile->waiting_squares >> square & 1)) {
      shade_square(tile, triangle, square, coverage, sample);
      return;
   }

   rta_foreach_bit(lane, covered_quads(lanes)) {
      const uint32_t quad = waiting->count++;

      waiting->primitives[quad] = &triangle->primitive;
      waiting->offsets[quad] = (uint64_t)square * RTA_WAVE_LANES + lane;
      waiting->samples[quad] = sample;
      for (uint32_t s = 0; s < samples; s++)
         waiting->coverage[s] |= (coverage[s] >> lane & 0xf) << 4 * quad;

      tile->waiting_squares |= 1ULL << square;
      if (waiting->count == RTA_WAVE_QUADS) {
         RTA_THIS_PATH(rta_shade)(tile, waiting);
         tile->waiting_squares = 0;
      }
   }
}

RTA_INLINE void
cover_square(const struct rta_tile *tile, const struct rta_triangle *triangle,
             const struct edges *edges, uint32_t samples, uint32_t square, bool inside,
             uint64_t *coverage)
{
   const int32_t square_x = (int32_t)(square % RTA_TILE_SQUARES * RTA_SQUARE_SIZE);
   const int32_t square_y = (int32_t)(square / RTA_TILE_SQUARES * RTA_SQUARE_SIZE);

   if (inside) {
      for (uint32_t s = 0; s < samples; s++) {
         if (!(tile->state->given.sample_mask >> s & 1))
            continue;

         coverage[s] = tests_early(tile->state) ? 0 : RTA_ALL_LANES;
         for (unsigned i = 0; i < PARTS && tests_early(tile->state); i++) {
            const uint64_t lanes =
               test_early(tile, triangle, s, samples, square * RTA_WAVE_LANES + i * LANES,
                          offset_x(block_offsets(i)) + square_x,
                          offset_y(block_offsets(i)) + square_y, VECTOR_LANES);

            coverage[s] |= lanes << i * LANES;
         }
      }
      return;
   }

   const int32_t x0 = RTA_MAX(square_x, edges->x0 & -BLOCK_SIZE);
   const int32_t y0 = RTA_MAX(square_y, edges->y0 & -BLOCK_SIZE);
   const int32_t x1 = RTA_MIN(square_x + RTA_SQUARE_SIZE, edges->x1);
   const int32_t y1 = RTA_MIN(square_y + RTA_SQUARE_SIZE, edges->y1);

   for (int32_t y = y0; y < y1; y += BLOCK_SIZE) {
      for (int32_t x = x0; x < x1; x += BLOCK_SIZE)
         cover_block(tile, triangle, edges, samples, x, y, coverage);
   }
}

RTA_INLINE void
draw_square(struct rta_tile *tile, const struct rta_triangle *triangle, uint32_t samples,
            uint32_t square, const uint64_t coverage[RTA_MAX_SAMPLES])
{
   if (!tile->wave || tile->state->fragment_flags & RTA_SHADER_EARLY_TESTS) {
      for (uint32_t s = 0; s < samples; s++)
         tile->passed_samples += __builtin_popcountll(coverage[s]);
      if (!tile->wave)
         return;
   }

   if (samples == 1 || !tile->state->per_sample) {
      add_quads(tile, triangle, square, coverage, samples, 0);
      return;
   }

   for (uint32_t s = 0; s < samples; s++) {
      uint64_t alone[RTA_MAX_SAMPLES] = {0};

      alone[s] = coverage[s];
      add_quads(tile, triangle, square, alone, samples, s);
   }
}

RTA_INLINE bool
draw_triangle(struct rta_tile *tile, const struct rta_triangle *triangle, uint32_t samples)
{
   const struct rta_raster_state *state = tile->state;
   struct rta_machine *machine = &tile->worker->machine;
   struct edges edges;

   find_edges(tile, triangle, samples, &edges);

   struct squares squares = squares_in_bounds(&edges);

   if (__builtin_popcountll(squares.touched) > FEW_SQUARES)
      squares = classify_squares(&edges, samples, squares.touched);

   if (RTA_UNLIKELY(state->colors & ~tile->loaded) && squares.touched) {
      tile->loaded |= squares.inside == RTA_ALL_LANES ? state->replaced : 0;
      tile->changed |= state->colors;
      if (!rta_tile_load(tile, state->colors))
         return false;
   }

   rta_foreach_bit(square, squares.touched) {
      uint64_t coverage[RTA_MAX_SAMPLES] = {0};

      if (machine->stopped || !rta_machine_spend(machine, SQUARE_COST))
         return false;
      cover_square(tile, triangle, &edges, samples, square, squares.inside >> square & 1, coverage);
      draw_square(tile, triangle, samples, square, coverage);
   }
   return true;
}

void
RTA_THIS_PATH(rta_rasterize)(struct rta_tile *tile, const struct rta_triangle_block *block,
                             uint64_t triangles)
{
   rta_foreach_bit(i, triangles) {
      if (!(tile->state->samples == 1 ? draw_triangle(tile, &block->triangles[i], 1)
                                      : draw_triangle(tile, &block->triangles[i], RTA_MAX_SAMPLES)))
         return;
   }
}
