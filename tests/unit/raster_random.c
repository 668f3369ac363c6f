/* SPDX-License-Identifier: MIT */

/* Seeded scenes, held to a plain rasterizer and to each other. */

#include <math.h>

#include "raster_rig.h"
#include "simd_test.h"

#define SUBPIXELS (1 << RTA_SUBPIXEL_BITS)

static uint32_t
sample_count(unsigned round)
{
   return round % 2 ? RTA_MAX_SAMPLES : 1;
}

static void
number_indices(struct raster_memory *memory, uint32_t count)
{
   for (uint32_t i = 0; i < count; i++)
      memory->indices[i] = i;
}

/* A bumpy sphere around the eye, which every direction leaves through exactly one triangle. */
static uint32_t
surround_the_eye(struct raster_memory *memory, uint64_t *seed, uint32_t rings)
{
   const uint32_t sectors = 2 * rings;
   const float tilt = random_between(seed, 0, 3);
   const float zoom = exp2f(random_between(seed, -3, 9));
   uint32_t count = 0;

   for (uint32_t ring = 0; ring <= rings; ring++) {
      for (uint32_t sector = 0; sector < sectors; sector++) {
         const bool pole = ring == 0 || ring == rings;
         const float radius = pole ? 1 : exp2f(random_between(seed, -4, 4));
         const float down = (float)M_PI * (float)ring / (float)rings;
         const float around = (float)M_PI * (float)sector / (float)rings;
         const float x = pole ? 0 : radius * sinf(down) * cosf(around);
         const float y = pole ? 0 : radius * sinf(down) * sinf(around);
         const float z = radius * cosf(down);
         const float w = y * sinf(tilt) + z * cosf(tilt);

         memory->vertices[ring * sectors + sector] = (struct vertex){
            {x * zoom, (y * cosf(tilt) - z * sinf(tilt)) * zoom, 0.999F * w - 0.001F, w}};

         const uint32_t here = ring * sectors + sector;
         const uint32_t next = ring * sectors + (sector + 1) % sectors;
         const uint32_t corners[] = {here, next,           here + sectors,
                                     next, next + sectors, here + sectors};

         for (unsigned i = 0; i < 6 && ring < rings; i++)
            memory->indices[count++] = corners[i];
      }
   }
   return count;
}

/* Snapping may turn a sliver over, so each triangle counts with the sign of its facing. */
static void
closed_mesh_covers_every_sample_once(void **state)
{
   struct rig *rig = *state;
   struct raster_memory *memory = map_raster_memory(rig);
   uint64_t seed = 1;

   for (unsigned round = 0; round < 60; round++) {
      const uint32_t count = surround_the_eye(memory, &seed, 3 + random_below(&seed, 40));

      reset_pipeline(memory, sample_count(round));
      memory->state.flags = RTA_DRAW_STENCIL_TEST | (round % 3 ? 0 : RTA_DRAW_DEPTH_CLAMP);
      memory->state.stencil[0].pass = RTA_STENCIL_DECREMENT_WRAP;
      clear_all(rig);
      draw_indices(rig, 0, count);
      assert_runs(rig);

      const uint8_t once = memory->drawn.stencil[0][0][0];

      assert_true(once == 1 || once == UINT8_MAX);
      for (uint32_t s = 0; s < sample_count(round); s++) {
         for (size_t i = 0; i < TARGET_PIXELS; i++)
            assert_int_equal(memory->drawn.stencil[0][s][i], once);
      }
   }
}

/* Its vertices are on half pixels, so that many samples lie exactly on an edge. */
static void
grid_has_no_gap_and_no_overlap(void **state)
{
   enum {
      CELL = 8,
      SIDE = 23
   };
   struct rig *rig = *state;
   struct raster_memory *memory = map_raster_memory(rig);
   uint64_t seed = 2;

   for (unsigned round = 0; round < 8; round++) {
      uint32_t count = 0;

      for (uint32_t i = 0; i < SIDE * SIDE; i++) {
         const uint32_t column = i % SIDE, row = i / SIDE;
         const float x = (float)(column * CELL) - CELL + (float)random_below(&seed, 5) / 2;
         const float y = (float)(row * CELL) - CELL + (float)random_below(&seed, 5) / 2;
         const uint32_t corners[] = {i, i + 1, i + SIDE, i + SIDE, i + 1, i + SIDE + 1};

         memory->vertices[i] =
            (struct vertex){{2 * x / TARGET_WIDTH - 1, 2 * y / TARGET_HEIGHT - 1, 0, 1}};
         for (unsigned c = 0; c < 6 && column + 1 < SIDE && row + 1 < SIDE; c++)
            memory->indices[count++] = corners[c];
      }

      reset_pipeline(memory, sample_count(round));
      memory->state.flags = RTA_DRAW_STENCIL_TEST;
      memory->occlusion = 0;
      clear_all(rig);
      draw_indices(rig, 0, count)->occlusion = ADDRESS_OF(occlusion);
      assert_runs(rig);

      assert_int_equal(memory->occlusion, TARGET_PIXELS * sample_count(round));
      for (uint32_t s = 0; s < sample_count(round); s++) {
         for (size_t i = 0; i < TARGET_PIXELS; i++)
            assert_int_equal(memory->drawn.stencil[0][s][i], 1);
      }
   }
}

struct window_point {
   int64_t x, y;
};

/* The viewport is a power of two each way, and so is w, so that projecting this is exact. */
#define EXACT_VIEWPORT 256

static struct window_point
place_vertex(struct vertex *vertex, uint64_t *seed, struct window_point near, uint32_t reach)
{
   const struct window_point point = {near.x + random_below(seed, 2 * reach) - reach,
                                      near.y + random_below(seed, 2 * reach) - reach};
   const float w = (float)(1 << random_below(seed, 3));
   const float half = EXACT_VIEWPORT * SUBPIXELS / 2.0F;

   *vertex =
      (struct vertex){{((float)point.x / half - 1) * w, ((float)point.y / half - 1) * w, w / 2, w}};
   for (unsigned c = 0; c < 4; c++)
      vertex->color[c] = random_between(seed, 0, 1);
   return point;
}

static int64_t
side_of(struct window_point a, struct window_point b, struct window_point p)
{
   return (b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x);
}

/* The top-left rule is what moving the sample a little to the right, and far less down, gives. */
static bool
covers(const struct window_point corners[3], struct window_point sample)
{
   const int64_t area = side_of(corners[0], corners[1], corners[2]);

   for (unsigned i = 0; i < 3; i++) {
      const struct window_point a = corners[i], b = corners[(i + 1) % 3];
      const int64_t side = side_of(a, b, sample);
      const int64_t nudged = side ? side : a.y != b.y ? a.y - b.y : b.x - a.x;

      if (!area || (nudged > 0) != (area > 0))
         return false;
   }
   return true;
}

static double
interpolate(const struct window_point corners[3], const struct vertex *vertices,
            struct window_point at, unsigned channel)
{
   double sum = 0, weights = 0;

   for (unsigned i = 0; i < 3; i++) {
      const double weight =
         (double)side_of(corners[(i + 1) % 3], corners[(i + 2) % 3], at) / vertices[i].position[3];

      sum += weight * vertices[i].color[channel];
      weights += weight;
   }
   return sum / weights;
}

static void
check_sample(const struct raster_memory *memory, const struct window_point *points, uint32_t count,
             uint32_t samples, uint32_t s, size_t pixel)
{
   const struct window_point sample = {
      (int64_t)(pixel % TARGET_WIDTH) * SUBPIXELS + rta_sample_offset(samples, s, 0),
      (int64_t)(pixel / TARGET_WIDTH) * SUBPIXELS + rta_sample_offset(samples, s, 1)};
   uint32_t layers = 0, top = 0;

   for (uint32_t i = 0; i < count; i += 3) {
      if (covers(points + i, sample)) {
         layers++;
         top = i;
      }
   }

   assert_int_equal(memory->drawn.stencil[0][s][pixel], layers);
   for (unsigned c = 0; c < 4; c++) {
      const double wanted =
         layers ? interpolate(points + top, memory->vertices + top, sample, c) : 0;

      assert_true(fabs(memory->drawn.color[0][s][pixel][c] - wanted) < 1e-3);
   }
}

static void
triangles_match_a_plain_rasterizer(void **state)
{
   enum {
      COUNT = 3 * 60
   };
   struct rig *rig = *state;
   struct raster_memory *memory = map_raster_memory(rig);
   struct window_point points[COUNT];
   uint64_t seed = 3;

   number_indices(memory, COUNT);
   for (unsigned round = 0; round < 6; round++) {
      const uint32_t samples = sample_count(round);

      for (uint32_t i = 0; i < COUNT; i += 3) {
         const struct window_point centre = {random_below(&seed, TARGET_WIDTH * SUBPIXELS),
                                             random_below(&seed, TARGET_HEIGHT * SUBPIXELS)};
         const uint32_t reach = SUBPIXELS << random_below(&seed, i < COUNT / 4 ? 12 : 6);

         for (uint32_t v = i; v < i + 3; v++)
            points[v] = place_vertex(&memory->vertices[v], &seed, centre, reach);
      }

      reset_pipeline(memory, samples);
      memory->state.flags = RTA_DRAW_STENCIL_TEST | RTA_DRAW_SAMPLE_SHADING;
      memory->state.viewport.width = memory->state.viewport.height = EXACT_VIEWPORT;
      clear_all(rig);
      draw_indices(rig, 0, COUNT);
      assert_runs(rig);

      for (size_t i = 0; i < TARGET_PIXELS * samples; i++)
         check_sample(memory, points, COUNT, samples, i / TARGET_PIXELS, i % TARGET_PIXELS);
   }
}

static void
scatter_vertices(struct raster_memory *memory, uint64_t *seed, uint32_t count)
{
   float x = 0, y = 0;

   for (uint32_t i = 0; i < count; i++) {
      const float step = random_below(seed, 200) ? 0.08F : 3;
      const float w = random_below(seed, 300) ? random_between(seed, 0.5F, 2) : -1;

      x = fmodf(x + random_between(seed, -step, step), 1.2F);
      y = fmodf(y + random_between(seed, -step, step), 1.2F);
      memory->vertices[i] =
         (struct vertex){{x * w, y * w, random_between(seed, -0.02F, 1.02F) * w, w}};
      for (unsigned c = 0; c < 4; c++)
         memory->vertices[i].color[c] = random_between(seed, 0, 1);
   }
}

static struct rta_blend_equation
random_equation(uint64_t *seed)
{
   return (struct rta_blend_equation){random_below(seed, RTA_BLEND_OP_COUNT),
                                      random_below(seed, RTA_BLEND_SRC1_COLOR),
                                      random_below(seed, RTA_BLEND_SRC1_COLOR)};
}

static void
randomize_state(struct rta_draw_state *state, uint64_t *seed)
{
   state->flags = next_random(seed) & RTA_DRAW_FLAGS & ~(RTA_DRAW_DISCARD | RTA_DRAW_CULL_FRONT);
   state->topology = random_below(seed, RTA_TOPOLOGY_COUNT);
   if (state->topology == RTA_TOPOLOGY_TRIANGLE_FAN)
      state->topology = RTA_TOPOLOGY_TRIANGLES;
   state->polygon_mode =
      random_below(seed, 3) ? RTA_POLYGON_FILL : random_below(seed, RTA_POLYGON_MODE_COUNT);
   state->depth_compare = 1 + random_below(seed, ALWAYS);
   state->line_width = random_between(seed, 1, 4);
   state->depth_bias_slope = random_between(seed, -1, 1);
   state->blend[0] = (struct rta_blend_state){1 + random_below(seed, 15), random_below(seed, 2),
                                              random_equation(seed), random_equation(seed)};
   for (unsigned i = 0; i < 2; i++) {
      state->stencil[i] = (struct rta_stencil_state){1 + random_below(seed, ALWAYS),
                                                     random_below(seed, 8),
                                                     random_below(seed, 8),
                                                     random_below(seed, 8),
                                                     next_random(seed),
                                                     next_random(seed),
                                                     next_random(seed)};
   }
}

static void
draw_random_scene(struct rig *rig, struct raster_memory *memory, uint64_t seed)
{
   enum {
      COUNT = 4000
   };
   static const struct rta_format formats[] = {
      {RTA_ENCODING_UNORM, 4, 0, {0, 8, 16, 24}, {8, 8, 8, 8}},
      {RTA_ENCODING_UNORM, 4, RTA_FORMAT_SRGB, {16, 8, 0, 24}, {8, 8, 8, 8}},
      {RTA_ENCODING_UNORM, 2, 0, {11, 5, 0}, {5, 6, 5}},
      {RTA_ENCODING_SNORM, 8, 0, {0, 16, 32, 48}, {16, 16, 16, 16}},
   };

   reset_pipeline(memory, sample_count(seed));
   memset(&memory->drawn, 0, sizeof(memory->drawn));
   memory->target.color[0].format = formats[seed / 2 % 4];
   memory->target.layers = TARGET_LAYERS;
   memory->target.view_mask = random_below(&seed, 4);
   if (random_below(&seed, 2))
      memory->target.depth.format = (struct rta_format){RTA_ENCODING_UNORM, 4, .bits = {24}};
   set_fragment_shader(memory, random_below(&seed, 2) ? SMOOTH : DISCARD_DARK);

   scatter_vertices(memory, &seed, COUNT);
   for (uint32_t i = 0; i < COUNT; i++)
      memory->indices[i] = random_below(&seed, 50) ? i : UINT32_MAX;

   memory->occlusion = 0;
   clear_all(rig);
   for (size_t i = 0; i < 3; i++) {
      struct rta_packet_draw *draw = draw_indices(rig, i, COUNT - i);

      memory->more_states[i] = memory->state;
      randomize_state(&memory->more_states[i], &seed);
      draw->state = ADDRESS_OF(more_states) + i * sizeof(memory->state);
      draw->occlusion = ADDRESS_OF(occlusion);
   }
   assert_runs(rig);
}

static void
bytes_are_the_same_on_every_path_and_core_count(void **state)
{
   static const uint32_t cores[] = {2, 5, 3, 40};
   struct rig *rigs[4];
   struct raster_memory *memories[4];
   struct rig *plain = rig_create(1);
   struct raster_memory *wanted = map_raster_memory(plain);
   uint64_t samples = 0;

   for (unsigned i = 0; i < 4; i++) {
      rigs[i] = rig_create(cores[i]);
      memories[i] = map_raster_memory(rigs[i]);
   }

   for (unsigned seed = 0; seed < 16; seed++) {
      use_path(RTA_SIMD_PORTABLE);
      draw_random_scene(plain, wanted, seed);
      samples += wanted->occlusion;

      for (unsigned level = 0; level < RTA_SIMD_LEVEL_COUNT; level++) {
         const unsigned i = (seed + level) % 4;

         use_path(level);
         draw_random_scene(rigs[i], memories[i], seed);
         assert_int_equal(memories[i]->occlusion, wanted->occlusion);
         assert_int_equal(memcmp(&memories[i]->drawn, &wanted->drawn, sizeof(wanted->drawn)), 0);
      }
   }
   assert_true(samples > 16 * TARGET_PIXELS);

   for (unsigned i = 0; i < 4; i++)
      rig_destroy(rigs[i]);
   rig_destroy(plain);
}

static void
set_blending(struct rta_draw_state *state)
{
   const struct rta_blend_equation over = {RTA_BLEND_ADD, RTA_BLEND_SRC_ALPHA,
                                           RTA_BLEND_ONE_MINUS_SRC_ALPHA};

   state->blend[0] = (struct rta_blend_state){0xf, true, over, over};
}

/* A strip is cut into several tasks, and must come out as the list of its triangles does. */
static void
strips_and_fans_with_restarts_equal_their_lists(void **state)
{
   enum {
      COUNT = 5000,
      LIST = 10000
   };
   static struct attachments wanted;
   struct rig *rig = *state;
   struct raster_memory *memory = map_raster_memory(rig);
   uint64_t seed = 4;

   for (unsigned round = 0; round < 4; round++) {
      const bool fan = round % 2;
      const uint32_t *in = memory->indices;
      uint32_t count = 0;

      scatter_vertices(memory, &seed, COUNT);
      for (uint32_t i = 0, start = 0; i < COUNT; i++) {
         memory->indices[i] = random_below(&seed, fan ? 20 : 700) ? i : UINT32_MAX;
         if (in[i] == UINT32_MAX)
            start = i + 1;
         if (i < start + 2)
            continue;

         const uint32_t odd = (i - start) % 2;
         const uint32_t corners[2][3] = {{in[i - 2], in[i - 1 + odd], in[i - odd]},
                                         {in[i - 1], in[i], in[start]}};

         memcpy(&memory->indices[LIST + count], corners[fan], sizeof(corners[fan]));
         count += 3;
      }

      reset_pipeline(memory, 1);
      set_fragment_shader(memory, round < 2 ? PRIMITIVE_ID : FLAT);
      if (round >= 2)
         set_blending(&memory->state);
      memory->state.flags = RTA_DRAW_CULL_BACK;
      clear_all(rig);
      draw_indices(rig, LIST, count)->range.instances = 2;
      assert_runs(rig);
      wanted = memory->drawn;

      memory->state.flags |= RTA_DRAW_RESTART;
      memory->state.topology = fan ? RTA_TOPOLOGY_TRIANGLE_FAN : RTA_TOPOLOGY_TRIANGLE_STRIP;
      memset(memory->statistics, 0, sizeof(memory->statistics));
      clear_all(rig);
      struct rta_packet_draw *draw = draw_indices(rig, 0, COUNT);
      draw->range.instances = 2;
      draw->statistics = ADDRESS_OF(statistics);
      assert_runs(rig);

      assert_int_equal(memory->statistics[RTA_STATISTIC_INPUT_PRIMITIVES], 2 * count / 3);
      assert_int_equal(memcmp(&memory->drawn, &wanted, sizeof(wanted)), 0);
   }
}

/* The points do not fit in the bins at once, and most waves have a pixel more than once. */
static void
blending_keeps_the_order_of_a_draw_that_takes_many_rounds(void **state)
{
   enum {
      POINTS = 400000,
      SPOTS = 4096
   };
   static float wanted[TARGET_PIXELS];
   struct rig *rig = *state;
   struct raster_memory *memory = map_raster_memory(rig);
   uint32_t pixels[SPOTS];
   uint64_t seed = 5;

   for (uint32_t i = 0; i < SPOTS; i++) {
      const uint32_t x = 62 + random_below(&seed, 4), y = 63 + random_below(&seed, 2);

      pixels[i] = y * TARGET_WIDTH + x;
      memory->vertices[i] = (struct vertex){{((float)x + 0.5F) * 2 / TARGET_WIDTH - 1,
                                             ((float)y + 0.5F) * 2 / TARGET_HEIGHT - 1, 0, 1},
                                            {random_between(&seed, 0, 1)}};
   }

   /* Each point subtracts what is there from its own value, so that none is ever forgotten. */
   for (uint32_t i = 0; i < POINTS; i++) {
      const uint32_t spot = memory->indices[i] = random_below(&seed, SPOTS);

      wanted[pixels[spot]] = memory->vertices[spot].color[0] - wanted[pixels[spot]];
   }

   reset_pipeline(memory, 1);
   set_fragment_shader(memory, FLAT);
   memory->state.topology = RTA_TOPOLOGY_POINTS;
   memory->state.blend[0] =
      (struct rta_blend_state){1, true, {RTA_BLEND_SUBTRACT, RTA_BLEND_ONE, RTA_BLEND_ONE}};
   clear_all(rig);
   draw_indices(rig, 0, POINTS);
   assert_runs(rig);

   for (size_t i = 0; i < TARGET_PIXELS; i++)
      assert_true(memory->drawn.color[0][0][i][0] == wanted[i]);
}

/* The layers lie four bytes apart, and have more tiles than there are bins. */
static void
tiles_that_share_a_bin_are_each_drawn(void **state)
{
   struct rig *rig = *state;
   struct raster_memory *memory = map_raster_memory(rig);
   const uint8_t *stencil = (const uint8_t *)&memory->drawn;

   reset_pipeline(memory, 1);
   memory->target = (struct rta_render_target){
      .area = {63, 0, 2, 1},
      .layers = RTA_MAX_TARGET_LAYERS,
      .samples = 1,
      .stencil = {ADDRESS_OF(drawn) - 63, 4, .format = memory->target.stencil.format},
   };
   clear_all(rig)->stencil = 1;
   struct rta_packet_clear *some = clear_all(rig);
   some->stencil = 2;
   some->rect.x = 64;
   some->first_layer = 1000;
   some->layers = 500;
   assert_runs(rig);

   for (size_t layer = 0; layer < RTA_MAX_TARGET_LAYERS; layer++) {
      const uint8_t wanted[] = {1, layer >= 1000 && layer < 1500 ? 2 : 1, 0, 0};

      assert_memory_equal(stencil + 4 * layer, wanted, sizeof(wanted));
   }
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(closed_mesh_covers_every_sample_once),
      CARD_TEST(grid_has_no_gap_and_no_overlap),
      CARD_TEST(triangles_match_a_plain_rasterizer),
      CARD_TEST(strips_and_fans_with_restarts_equal_their_lists),
      CARD_TEST(blending_keeps_the_order_of_a_draw_that_takes_many_rounds),
      CARD_TEST(tiles_that_share_a_bin_are_each_drawn),
      cmocka_unit_test(bytes_are_the_same_on_every_path_and_core_count),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
