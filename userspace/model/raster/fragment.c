/* SPDX-License-Identifier: MIT */

/* A fragment wave's inputs, and the tests after it, compiled once for each width of host vector. */

#include "depth_stencil.h"

#define ALPHA 3

#define INPUT(name)       (1U << RTA_INPUT_##name)
#define PAIR(name)        (3U << RTA_INPUT_##name)
#define CENTROID_INPUTS   (PAIR(PERSPECTIVE_CENTROID) | PAIR(LINEAR_CENTROID))
#define PLANE_INPUTS      (PAIR(FRAGMENT_Z) | PAIR(PERSPECTIVE) | PAIR(LINEAR) | CENTROID_INPUTS)
#define ROW(rows, row, i) (((vfloat *)(rows)[row].lane)[i])

/* For each quad of a host vector, the members of its triangle. */
struct planes {
   vfloat value, ddx, ddy, origin;
};

#define PLANE_AT(planes, plane, dx, dy)                                                            \
   plane_at(QUAD_SPLAT((planes).value, plane), QUAD_SPLAT((planes).ddx, plane),                    \
            QUAD_SPLAT((planes).ddy, plane), dx, dy)

RTA_INLINE vfloat
load_member(const struct rta_quads *quads, unsigned part, size_t offset)
{
   const void *from[QUADS];

   UNROLLED
   for (unsigned i = 0; i < QUADS; i++)
      from[i] = (const uint8_t *)rta_quad_triangle(quads, part * QUADS + i) + offset;
   return load_each_quad(from);
}

RTA_INLINE struct planes
load_planes(const struct rta_quads *quads, unsigned part)
{
   return (struct planes){
      load_member(quads, part, offsetof(struct rta_triangle, value)),
      load_member(quads, part, offsetof(struct rta_triangle, ddx)),
      load_member(quads, part, offsetof(struct rta_triangle, ddy)),
      load_member(quads, part, offsetof(struct rta_triangle, origin)),
   };
}

/* The window coordinates of each lane's pixel's corner. */
RTA_INLINE void
locate_pixels(const struct rta_tile *tile, const struct rta_quads *quads, bool square,
              unsigned part, vfloat *x, vfloat *y)
{
   if (square) {
      const vuint first = splat(quads->offsets[0]);

      *x = to_float(offset_x(lane_numbers() + part * LANES) + (offset_x(first) + (int32_t)tile->x));
      *y = to_float(offset_y(lane_numbers() + part * LANES) + (offset_y(first) + (int32_t)tile->y));
      return;
   }

   const vuint offset =
      spread_over_quads(quads->offsets + (size_t)part * QUADS) + lane_numbers() % 4;

   *x = to_float(offset_x(offset) + (int32_t)tile->x);
   *y = to_float(offset_y(offset) + (int32_t)tile->y);
}

/* Where within its pixel each lane is shaded, if not all are at the centre. */
struct positions {
   union rta_channel x, y;
};

static void
place_lanes(const struct rta_raster_state *state, const struct rta_quads *quads, bool centroid,
            struct positions *places)
{
   for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane++) {
      uint32_t covered = 0;

      for (uint32_t s = 0; s < RTA_MAX_SAMPLES; s++)
         covered |= (quads->coverage[s] >> lane & 1) << s;

      /* The centroid of a pixel that is covered in part is its first covered sample. */
      const bool in_part = centroid && covered && covered != (1U << RTA_MAX_SAMPLES) - 1;
      const uint32_t sample = state->per_sample ? quads->samples[lane / 4]
                              : in_part         ? __builtin_ctz(covered)
                                                : 0;
      const uint32_t samples = state->per_sample || in_part ? RTA_MAX_SAMPLES : 1;

      places->x.f[lane] = sample_position(samples, sample, 0);
      places->y.f[lane] = sample_position(samples, sample, 1);
   }
}

/* With `centroid`, it writes only the two pairs of weights for that. */
RTA_INLINE void
interpolate(const struct rta_tile *tile, const struct rta_quads *quads,
            const struct positions *places, uint32_t wanted, bool centroid, bool square)
{
   struct rta_lanes *rows = tile->worker->inputs;
   const unsigned perspective = centroid ? RTA_INPUT_PERSPECTIVE_CENTROID : RTA_INPUT_PERSPECTIVE;
   const unsigned linear = centroid ? RTA_INPUT_LINEAR_CENTROID : RTA_INPUT_LINEAR;
   const struct planes shared = load_planes(quads, 0);

   _Pragma("GCC unroll 4") for (unsigned i = 0; i < PARTS; i++)
   {
      vfloat x;
      vfloat y;

      locate_pixels(tile, quads, square, i, &x, &y);
      x += places ? ((const vfloat *)places->x.f)[i] : splat_float(0.5F);
      y += places ? ((const vfloat *)places->y.f)[i] : splat_float(0.5F);
      if (!centroid && wanted & PAIR(FRAGMENT_X)) {
         ROW(rows, RTA_INPUT_FRAGMENT_X, i) = x;
         ROW(rows, RTA_INPUT_FRAGMENT_Y, i) = y;
      }
      if (!(wanted & PLANE_INPUTS))
         continue;

      const struct planes planes = square ? shared : load_planes(quads, i);
      const vfloat dx = x - QUAD_SPLAT(planes.origin, 0);
      const vfloat dy = y - QUAD_SPLAT(planes.origin, 1);
      const vfloat q = PLANE_AT(planes, RTA_PLANE_Q, dx, dy);
      const vfloat qi = PLANE_AT(planes, RTA_PLANE_QI, dx, dy);
      const vfloat qj = PLANE_AT(planes, RTA_PLANE_QJ, dx, dy);

      if (!centroid && wanted & PAIR(FRAGMENT_Z)) {
         ROW(rows, RTA_INPUT_FRAGMENT_Z, i) = PLANE_AT(planes, RTA_PLANE_Z, dx, dy);
         ROW(rows, RTA_INPUT_FRAGMENT_W, i) = q;
      }
      if (wanted & 3U << perspective) {
         const vfloat w = 1 / q;

         ROW(rows, perspective, i) = qi * w;
         ROW(rows, perspective + 1, i) = qj * w;
      }
      if (wanted & 3U << linear) {
         ROW(rows, linear, i) = qi * QUAD_SPLAT(planes.origin, 2);
         ROW(rows, linear + 1, i) = qj * QUAD_SPLAT(planes.origin, 3);
      }
   }
}

static void
set_quad_inputs(struct rta_lanes *rows, const struct rta_quads *quads)
{
   for (unsigned lane = 0; lane < RTA_WAVE_LANES; lane++) {
      const struct rta_triangle *triangle = rta_quad_triangle(quads, lane / 4);

      rows[RTA_INPUT_PRIMITIVE].lane[lane] = triangle->id;
      rows[RTA_INPUT_FRONT].lane[lane] = triangle->front;
      rows[RTA_INPUT_SAMPLE].lane[lane] = quads->samples[lane / 4];
   }
}

static void
set_inputs(const struct rta_tile *tile, const struct rta_quads *quads)
{
   const struct rta_raster_state *state = tile->state;
   const uint32_t wanted = state->fragment->interface.inputs;
   struct rta_lanes *rows = tile->worker->inputs;
   struct positions places;

   if (state->per_sample)
      place_lanes(state, quads, false, &places);
   if (quads->is_square && !state->per_sample)
      interpolate(tile, quads, NULL, wanted, false, true);
   else
      interpolate(tile, quads, state->per_sample ? &places : NULL, wanted, false, false);

   if (wanted & CENTROID_INPUTS) {
      if (state->samples > 1)
         place_lanes(state, quads, true, &places);
      interpolate(tile, quads, state->samples > 1 ? &places : NULL, wanted, true, false);
   }

   if (wanted & (INPUT(PRIMITIVE) | INPUT(FRONT) | INPUT(SAMPLE)))
      set_quad_inputs(rows, quads);

   for (unsigned i = 0; i < PARTS && wanted & INPUT(COVERAGE); i++) {
      vuint mask = {0};

      for (uint32_t s = 0; s < state->samples; s++)
         mask = blend(quads->coverage[s], i, mask | 1U << s, mask);
      ROW(rows, RTA_INPUT_COVERAGE, i) = (vfloat)mask;
   }
}

static bool
run_shader(struct rta_tile *tile, const struct rta_quads *quads, uint64_t covered)
{
   const uint32_t flags = tile->state->fragment_flags;
   struct rta_lanes *outputs = tile->worker->outputs.rows;
   struct rta_wave *wave = tile->wave;

   set_inputs(tile, quads);
   for (unsigned i = 0; i < PARTS && flags & (RTA_SHADER_DISCARDS | RTA_SHADER_NEEDS_HELPERS); i++)
      ROW(outputs, RTA_OUTPUT_HELPER, i) = (vfloat)blend(covered, i, splat(0), splat(1));

   tile->invocations += __builtin_popcountll(covered);
   wave->quads = quads->primitives;
   wave->active = flags & RTA_SHADER_NEEDS_HELPERS
                     ? RTA_ALL_LANES >> 4 * (RTA_WAVE_QUADS - quads->count)
                     : covered;
   return rta_wave_run(wave, wave->program->ops);
}

/* Takes out the samples that the shader has discarded or masked, or that its alpha does not cover.
 */
static void
apply_shader_coverage(const struct rta_tile *tile, struct rta_quads *quads)
{
   const struct rta_raster_state *state = tile->state;
   const struct rta_lanes *outputs = tile->worker->outputs.rows;

   for (uint32_t s = 0; s < state->samples; s++) {
      uint64_t lost = 0;

      for (unsigned i = 0; i < PARTS; i++) {
         vint drop = {0};

         if (state->fragment_flags & RTA_SHADER_DISCARDS)
            drop |= (vint)ROW(outputs, RTA_OUTPUT_HELPER, i) != 0;
         if (state->fragment_flags & RTA_SHADER_WRITES_SAMPLE_MASK)
            drop |= ((vuint)ROW(outputs, RTA_OUTPUT_SAMPLE_MASK, i) >> s & 1) == 0;
         if (state->given.flags & RTA_DRAW_ALPHA_TO_COVERAGE)
            drop |= ~(ROW(outputs, RTA_OUTPUT_COLOR + ALPHA, i) >
                      ((float)s + 0.5F) / (float)state->samples);
         lost |= to_bits(drop) << i * LANES;
      }
      quads->coverage[s] &= ~lost;
   }
}

static vfloat
late_depth(const struct rta_tile *tile, const struct rta_quads *quads, uint32_t sample,
           unsigned part)
{
   const struct planes planes = load_planes(quads, part);
   const uint32_t samples = tile->state->samples;
   vfloat x;
   vfloat y;

   if (tile->state->fragment_flags & RTA_SHADER_WRITES_DEPTH)
      return ROW(tile->worker->outputs.rows, RTA_OUTPUT_DEPTH, part);

   locate_pixels(tile, quads, false, part, &x, &y);
   return PLANE_AT(planes, RTA_PLANE_Z,
                   x + sample_position(samples, sample, 0) - QUAD_SPLAT(planes.origin, 0),
                   y + sample_position(samples, sample, 1) - QUAD_SPLAT(planes.origin, 1));
}

/* Returns the lanes that pass. No two of them may be the same pixel. */
static uint64_t
test_late(const struct rta_tile *tile, const struct rta_quads *quads, uint32_t sample,
          uint64_t lanes)
{
   const uint32_t flags = tile->state->given.flags;
   const bool exported = tile->state->fragment_flags & RTA_SHADER_WRITES_STENCIL;
   const vuint *references = (const vuint *)tile->worker->outputs.rows[RTA_OUTPUT_STENCIL].lane;
   uint32_t *depth =
      flags & RTA_DRAW_DEPTH_TEST ? rta_tile_words(tile, RTA_ATTACHMENT_DEPTH, sample, 0) : NULL;
   uint32_t *stencil = flags & RTA_DRAW_STENCIL_TEST
                          ? rta_tile_words(tile, RTA_ATTACHMENT_STENCIL, sample, 0)
                          : NULL;
   vuint depths[PARTS];
   vuint stencils[PARTS];
   uint64_t front = 0;
   uint64_t passed = 0;

   for (unsigned quad = 0; stencil && quad < quads->count; quad++)
      front |= rta_quad_triangle(quads, quad)->front ? 0xfULL << 4 * quad : 0;

   for (unsigned i = 0; i < PARTS; i++) {
      const struct test test = {
         .lanes = lanes >> i * LANES & VECTOR_LANES,
         .front = front >> i * LANES & VECTOR_LANES,
         .z = late_depth(tile, quads, sample, i),
         .reference = exported ? &references[i] : NULL,
         .depth = &depths[i],
         .stencil = &stencils[i],
      };

      depths[i] = depth ? load_pixels(depth, quads, i) : splat(0);
      stencils[i] = stencil ? load_pixels(stencil, quads, i) : splat(0);
      passed |= (uint64_t)test_samples(tile, test, true) << i * LANES;
   }

   if (depth && flags & RTA_DRAW_DEPTH_WRITE)
      store_pixels(depth, quads, (const uint32_t *)depths, passed, UINT32_MAX);
   if (stencil)
      store_pixels(stencil, quads, (const uint32_t *)stencils, lanes, UINT32_MAX);
   return passed;
}

/* The samples of a quad, as 16 bits. */
static uint32_t
quad_coverage(const struct rta_quads *quads, uint32_t samples, unsigned quad)
{
   uint32_t covered = 0;

   for (uint32_t s = 0; s < samples; s++)
      covered |= (quads->coverage[s] >> 4 * quad & 0xf) << 4 * s;
   return covered;
}

/* The end of the longest run of quads, from `first` on, in which no sample is covered twice. */
static unsigned
end_of_run(struct rta_tile *tile, const struct rta_quads *quads, unsigned first)
{
   uint16_t *taken = tile->taken;
   unsigned end = first;

   for (unsigned quad = first; quad < quads->count; quad++)
      taken[quads->offsets[quad] / 4] = 0;

   for (; end < quads->count; end++) {
      const uint32_t covered = quad_coverage(quads, tile->state->samples, end);

      if (taken[quads->offsets[end] / 4] & covered)
         break;
      taken[quads->offsets[end] / 4] |= covered;
   }
   return end;
}

/* What reads the attachments has to see the earlier quads' writes, so it takes the wave in runs. */
static void
write_quads(struct rta_tile *tile, const struct rta_quads *quads)
{
   const struct rta_raster_state *state = tile->state;
   const bool late = state->tests == RTA_TESTS_LATE || state->tests == RTA_TESTS_BOTH;
   const bool at_once = quads->is_square || !(late || state->blends);

   for (unsigned first = 0, end; first < quads->count; first = end) {
      end = at_once ? quads->count : end_of_run(tile, quads, first);

      const uint64_t run = RTA_ALL_LANES >> 4 * (RTA_WAVE_QUADS - end) & RTA_ALL_LANES << 4 * first;
      uint64_t coverage[RTA_MAX_SAMPLES] = {0};

      for (uint32_t s = 0; s < state->samples; s++) {
         coverage[s] = quads->coverage[s] & run;
         if (late && coverage[s])
            coverage[s] = test_late(tile, quads, s, coverage[s]);
         if (!(state->fragment_flags & RTA_SHADER_EARLY_TESTS))
            tile->passed_samples += __builtin_popcountll(coverage[s]);
      }
      RTA_THIS_PATH(rta_write_colors)(tile, quads, coverage);
   }
}

void
RTA_THIS_PATH(rta_shade)(struct rta_tile *tile, struct rta_quads *quads)
{
   const struct rta_raster_state *state = tile->state;
   uint64_t covered = 0;

   for (uint32_t s = 0; s < RTA_MAX_SAMPLES; s++)
      covered |= quads->coverage[s];

   for (unsigned quad = quads->count; quad < RTA_WAVE_QUADS; quad++) {
      quads->primitives[quad] = quads->primitives[0];
      quads->offsets[quad] = quads->offsets[0];
      quads->samples[quad] = 0;
   }

   if (!tile->worker->machine.stopped && run_shader(tile, quads, covered)) {
      if (state->drops_samples)
         apply_shader_coverage(tile, quads);
      write_quads(tile, quads);
   }

   quads->count = 0;
   memset(quads->coverage, 0, sizeof(quads->coverage));
}
