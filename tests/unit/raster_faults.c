/* SPDX-License-Identifier: MIT */

/* Whatever a client gives the raster unit, the job ends in a result, a fault or an abort. */

#include <math.h>

#include "raster_rig.h"

#define UNMAPPED 0x123400000000ULL

static struct raster_memory *
cover_the_target(struct rig *rig)
{
   struct raster_memory *memory = map_raster_memory(rig);

   reset_pipeline(memory, 1);
   for (uint32_t i = 0; i < 3; i++) {
      memory->vertices[i] = (struct vertex){{i == 1 ? 3 : -1, i == 2 ? 3 : -1, 0, 1}, {1, 1, 1, 1}};
      memory->indices[i] = i;
   }
   return memory;
}

struct field {
   size_t offset, size;
   uint64_t value;
};

#define FIELD(member, value)                                                                       \
   {offsetof(struct raster_memory, member), sizeof(((struct raster_memory *)NULL)->member), value}

static void
malformed_block_is_refused_before_anything_is_drawn(void **state)
{
   static const struct field fields[] = {
      FIELD(target.area.x, RTA_MAX_TARGET_SIZE),
      FIELD(target.area.height, UINT16_MAX),
      FIELD(target.layers, 0),
      FIELD(target.layers, RTA_MAX_TARGET_LAYERS + 1),
      FIELD(target.view_mask, 2),
      FIELD(target.samples, 0),
      FIELD(target.samples, 2),
      FIELD(target.pad, 1),
      FIELD(target.color[0].format.size, 17),
      FIELD(target.color[0].format.encoding, RTA_ENCODING_BC7),
      FIELD(target.color[0].format.encoding, RTA_ENCODING_RGB9E5),
      FIELD(target.depth.format.size, 8),
      FIELD(target.stencil.format.size, 4),
      FIELD(state.vertex_shader, 0),
      FIELD(state.flags, RTA_DRAW_FLAGS + 1),
      FIELD(state.topology, RTA_TOPOLOGY_COUNT),
      FIELD(state.polygon_mode, RTA_POLYGON_MODE_COUNT),
      FIELD(state.depth_compare, ALWAYS + 1),
      FIELD(state.stencil[1].depth_fail, RTA_STENCIL_OP_COUNT),
      FIELD(state.blend[7].alpha.dst, RTA_BLEND_FACTOR_COUNT),
      FIELD(state.blend[0].color.op, RTA_BLEND_OP_COUNT),
      FIELD(state.pad, 1),
      FIELD(attributes[1].location, RTA_MAX_VERTEX_ATTRIBUTES),
      FIELD(attributes[0].format.size, 0),
      FIELD(attributes[0].flags, 4),
   };
   struct rig *rig = *state;
   struct raster_memory *memory = cover_the_target(rig);

   for (size_t i = 0; i < sizeof(fields) / sizeof(fields[0]); i++) {
      reset_pipeline(memory, 1);
      memcpy((uint8_t *)memory + fields[i].offset, &fields[i].value, fields[i].size);
      draw_indices(rig, 0, 3);
      assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);
   }
   assert_true(memory->drawn.color[0][0][0][0] == 0);

   reset_pipeline(memory, 1);
   draw_indices(rig, 0, 3)->index_size = 3;
   assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);
   draw_indices(rig, 0, 3)->attribute_count = RTA_MAX_VERTEX_ATTRIBUTES + 1;
   assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);
   clear_all(rig)->attachments = RTA_CLEAR_STENCIL << 1;
   assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);

   draw_indices(rig, 0, 3);
   assert_runs(rig);
   assert_true(memory->drawn.color[0][0][0][0] == 1);
}

static void
shader_that_does_not_fit_its_stage_is_refused(void **state)
{
   static const struct rta_shader_interface bad[] = {
      {.reads = 1ULL << RTA_SLOT_COUNT, .invocations = 1, 1, 1},
      {.clip_distances = 1, .invocations = 1, 1, 1},
      {.flags = RTA_SHADER_WRITES_LAYER, .invocations = 1, 1, 1},
      {.invocations = 0, 1, 1},
      {.invocations = 1, 4, 1},
      {.invocations = 1, 1, RTA_MAX_GEOMETRY_VERTICES + 1},
   };
   struct rig *rig = *state;
   struct raster_memory *memory = cover_the_target(rig);

   memory->state.geometry_shader = ADDRESS_OF(geometry_shader);
   for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++) {
      end_stage(begin_stage(), RTA_STAGE_GEOMETRY, bad[i], memory->geometry_shader);
      draw_indices(rig, 0, 3);
      assert_faults(rig, RTA_FAULT_SHADER,
                    ADDRESS_OF(geometry_shader) + sizeof(struct rta_shader_header));
   }

   memory->state.geometry_shader = ADDRESS_OF(vertex_shader);
   draw_indices(rig, 0, 3);
   assert_faults(rig, RTA_FAULT_SHADER, ADDRESS_OF(vertex_shader));
   RIG_PACKET(rig, RTA_OP_DISPATCH, rta_packet_dispatch, ADDRESS_OF(fragment_shader),
              .count = {1, 1, 1});
   assert_faults(rig, RTA_FAULT_SHADER, ADDRESS_OF(fragment_shader));

   /* A varying past those that the shader declares, and one in a stage that has none. */
   for (unsigned i = 0; i < 2; i++) {
      struct shader *shader;

      reset_pipeline(memory, 1);
      shader = begin_stage();
      OP(shader, LOAD_FLAT, i ? 0 : 4, 1, V(0));
      end_stage(shader, i ? RTA_STAGE_VERTEX : RTA_STAGE_FRAGMENT,
                (struct rta_shader_interface){.reads = 1},
                i ? memory->vertex_shader : memory->fragment_shader);
      draw_indices(rig, 0, 3);
      assert_int_equal(rig_run(rig).fault, RTA_FAULT_SHADER);
   }
}

static void
unmapped_memory_faults_with_its_address(void **state)
{
   struct rig *rig = *state;
   struct raster_memory *memory = cover_the_target(rig);

   draw_indices(rig, 0, 3)->indices = UNMAPPED;
   assert_faults(rig, RTA_FAULT_READ, UNMAPPED);
   draw_indices(rig, 0, 3)->occlusion = UNMAPPED;
   assert_faults(rig, RTA_FAULT_READ, UNMAPPED);

   struct rta_packet_draw *indirect = draw_indices(rig, 0, 3);
   indirect->indirect = UNMAPPED;
   indirect->draw_count = 1;
   assert_faults(rig, RTA_FAULT_READ, UNMAPPED);

   memory->attributes[1].address = UNMAPPED;
   draw_indices(rig, 0, 3);
   assert_faults(rig, RTA_FAULT_READ, UNMAPPED);

   memory->target.area = (struct rta_rect){0, 0, 1, 1};
   memory->target.depth.address = UNMAPPED;
   clear_all(rig);
   assert_faults(rig, RTA_FAULT_WRITE, UNMAPPED);
}

static void
indices_and_vertices_past_their_limits_read_as_zero(void **state)
{
   struct rig *rig = *state;
   struct raster_memory *memory = cover_the_target(rig);
   const uint32_t indices[] = {1, 2, 77};

   /* The third index becomes 0, and the colour of every vertex lies outside its buffer. */
   memcpy(memory->indices, indices, sizeof(indices));
   memory->attributes[1].address = UNMAPPED;
   memory->attributes[1].size = memory->attributes[1].format.size - 1;
   clear_all(rig)->color[0][0] = 0x3f800000;

   struct rta_packet_draw *draw = draw_indices(rig, 0, 3);
   draw->index_limit = sizeof(indices) - 1;
   draw->occlusion = ADDRESS_OF(occlusion);
   assert_runs(rig);
   assert_int_equal(memory->occlusion, TARGET_PIXELS);
   assert_true(memory->drawn.color[0][0][TARGET_PIXELS - 1][0] == 0);
}

static float
wild_float(uint64_t *seed)
{
   static const float edges[] = {NAN,    INFINITY, -INFINITY, 3e38F, -3e38F,
                                 1e-38F, 1e-45F,   0,         1e9F,  -70000};

   return random_below(seed, 3) ? random_between(seed, -2, 2) : edges[random_below(seed, 10)];
}

static void
assert_only_the_area_is_drawn(const struct raster_memory *memory, struct rta_rect area)
{
   for (size_t i = 0; i < TARGET_PIXELS; i++) {
      const bool inside =
         i % TARGET_WIDTH - area.x < area.width && i / TARGET_WIDTH - area.y < area.height;

      for (uint32_t s = 0; s < RTA_MAX_SAMPLES; s++) {
         assert_true(inside ||
                     (!memory->drawn.stencil[0][s][i] && !memory->drawn.color[0][s][i][3]));
         assert_true(memory->drawn.depth[0][s][i] >= 0 && memory->drawn.depth[0][s][i] <= 1);
         assert_int_equal(memory->drawn.stencil[1][s][i], 0);
      }
   }
}

static void
wild_coordinates_and_state_stay_inside_the_area(void **state)
{
   enum {
      COUNT = 240
   };
   const struct rta_rect area = {37, 29, 61, 43};
   struct rig *rig = *state;
   struct raster_memory *memory = map_raster_memory(rig);
   uint64_t seed = 1;

   for (unsigned round = 0; round < 60; round++) {
      struct rta_draw_state *given = &memory->state;

      for (uint32_t i = 0; i < COUNT; i++) {
         memory->vertices[i] = (struct vertex){
            {wild_float(&seed), wild_float(&seed), wild_float(&seed), wild_float(&seed)},
            {1, 1, 1, 1}};
         memory->indices[i] = random_below(&seed, 20) ? i : next_random(&seed);
      }

      reset_pipeline(memory, round % 2 ? RTA_MAX_SAMPLES : 1);
      memory->target.area = area;
      given->flags = RTA_DRAW_STENCIL_TEST | RTA_DRAW_DEPTH_TEST | RTA_DRAW_DEPTH_WRITE |
                     (next_random(&seed) & (RTA_DRAW_DEPTH_CLAMP | RTA_DRAW_DEPTH_BIAS));
      given->depth_compare = ALWAYS;
      given->topology = round % RTA_TOPOLOGY_COUNT;
      given->polygon_mode = round % RTA_POLYGON_MODE_COUNT;
      given->scissor = (struct rta_rect){0, 0, UINT16_MAX, UINT16_MAX};
      given->line_width = wild_float(&seed);
      given->depth_bias_slope = wild_float(&seed);
      if (round >= 30) {
         given->viewport =
            (struct rta_viewport){wild_float(&seed),      wild_float(&seed), 99 * wild_float(&seed),
                                  99 * wild_float(&seed), wild_float(&seed), wild_float(&seed)};
      }
      draw_indices(rig, 0, COUNT)->occlusion = ADDRESS_OF(occlusion);
      assert_runs(rig);
   }
   assert_true(memory->occlusion > 0);
   assert_only_the_area_is_drawn(memory, area);
}

/* A shader that raises the flag, and then may never end. */
static struct shader *
raise_flag(bool endless)
{
   struct shader *shader = begin_stage();

   OP(shader, ATOMIC_GLOBAL, RTA_ATOMIC_EXCHANGE, 1, V(0), S(0), AT_DATA, C(2), C(2));
   if (endless)
      OP(shader, LOOP, 1, 0, );
   return shader;
}

static void
endless_draws_yield_to_a_flush_and_an_abort(void **state)
{
   const struct rta_shader_interface geometry = {.invocations = 1, 1, 1};
   struct rig *rig = *state;
   struct raster_memory *memory = cover_the_target(rig);

   end_stage(raise_flag(true), RTA_STAGE_FRAGMENT, (struct rta_shader_interface){0},
             memory->fragment_shader);
   draw_indices(rig, 0, 3);
   abort_when_running(rig, &memory->flag);

   end_stage(raise_flag(true), RTA_STAGE_GEOMETRY, geometry, memory->geometry_shader);
   memory->state.geometry_shader = ADDRESS_OF(geometry_shader);
   draw_indices(rig, 0, 3);
   abort_when_running(rig, &memory->flag);

   /* Billions of vertices, of instances and of indirect draws. */
   reset_pipeline(memory, 1);
   end_stage(raise_flag(false), RTA_STAGE_VERTEX, (struct rta_shader_interface){0},
             memory->vertex_shader);
   draw_indices(rig, 0, UINT32_MAX)->range.instances = UINT32_MAX;
   abort_when_running(rig, &memory->flag);

   struct rta_packet_draw *indirect = draw_indices(rig, 0, 0);
   memory->indices[0] = memory->indices[1] = 3;
   indirect->indirect = ADDRESS_OF(indices);
   indirect->draw_count = UINT32_MAX;
   abort_when_running(rig, &memory->flag);

   /* A target with no attachment can be as large as any. */
   reset_pipeline(memory, 1);
   end_stage(raise_flag(false), RTA_STAGE_FRAGMENT, (struct rta_shader_interface){0},
             memory->fragment_shader);
   memory->target =
      (struct rta_render_target){{0, 0, RTA_MAX_TARGET_SIZE, RTA_MAX_TARGET_SIZE}, 32, UINT32_MAX};
   memory->state.samples = 1;
   memory->state.scissor = memory->target.area;
   memory->state.viewport.width = memory->state.viewport.height = RTA_MAX_TARGET_SIZE;
   memory->indices[0] = 0;
   memory->indices[1] = 1;
   draw_indices(rig, 0, 3)->range.instances = 1000;
   abort_when_running(rig, &memory->flag);
}

static void
geometry_shader_emits_no_more_than_it_declares(void **state)
{
   struct rig *rig = *state;
   struct raster_memory *memory = cover_the_target(rig);
   struct shader *shader = begin_stage();

   /* It also wakes the lanes that have no invocation. */
   OP(shader, PSET, 1, 1, P(0));
   OP(shader, JOIN, 2, 0, P(0));
   for (unsigned i = 0; i < 9; i++)
      OP(shader, EMIT_VERTEX, 0, 0, );
   end_stage(shader, RTA_STAGE_GEOMETRY,
             (struct rta_shader_interface){.writes = POSITION_AND_COLOR, .invocations = 3, 1, 5},
             memory->geometry_shader);

   memory->state.geometry_shader = ADDRESS_OF(geometry_shader);
   struct rta_packet_draw *draw = draw_indices(rig, 0, 3);
   draw->range.instances = 100;
   draw->statistics = ADDRESS_OF(statistics);
   assert_runs(rig);
   assert_int_equal(memory->statistics[RTA_STATISTIC_GEOMETRY_INVOCATIONS], 100 * 3);
   assert_int_equal(memory->statistics[RTA_STATISTIC_GEOMETRY_PRIMITIVES], 100 * 3 * 5);
}

/* The vertex shader overwrites the indices and every block of state, while the batch is drawn. */
static void
state_may_change_under_a_batch(void **state)
{
   struct rig *rig = *state;
   struct raster_memory *memory = cover_the_target(rig);
   struct shader *shader = begin_stage();
   const size_t blocks = offsetof(struct raster_memory, target);

   word_offsets(shader, V(8));
   OP(shader, PSET, 1, 1, P(0));
   OP(shader, JOIN, 4, 0, P(0));
   OP(shader, ISUB, 0, 1, V(9), S(0), V(8));
   for (uint32_t offset = 0; offset < 3 * RTA_WAVE_LANES * 4; offset += RTA_WAVE_LANES * 4)
      OP(shader, STORE_GLOBAL, blocks + offset, 0, V(8), AT_DATA, V(9));
   OP(shader, LOAD_PRIVATE, INPUT_ROW(RTA_INPUT_DATA), 4, V(0), V(1), V(2), V(3), S(0));
   OP(shader, STORE_PRIVATE, OUTPUT_ROW(4 * RTA_SLOT_POSITION), 0, S(0), V(0), V(1), V(2), V(3));
   OP(shader, STORE_GLOBAL, offsetof(struct raster_memory, indices), 0, V(8), AT_DATA, V(9));
   end_stage(shader, RTA_STAGE_VERTEX, (struct rta_shader_interface){.reads = 1, .writes = 1},
             memory->vertex_shader);

   draw_indices(rig, 0, 3)->occlusion = ADDRESS_OF(occlusion);
   assert_runs(rig);
   assert_int_equal(memory->occlusion, TARGET_PIXELS);

   /* The next batch reads them afresh. */
   draw_indices(rig, 0, 3);
   assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);
}

static void
earlier_job_leaves_nothing_in_the_windows(void **state)
{
   struct rig *rig = *state;
   struct raster_memory *memory = cover_the_target(rig);

   draw_indices(rig, 0, 3);
   assert_runs(rig);

   /* This job has no colours, and its shader reads rows that nothing gives a value. */
   struct shader *shader = begin_stage();
   OP(shader, LOAD_PRIVATE, OUTPUT_ROW(4 * RTA_SLOT_VARYINGS), 2, V(0), V(1), S(0));
   OP(shader, LOAD_PRIVATE, INPUT_ROW(RTA_INPUT_PERSPECTIVE), 2, V(2), V(3), S(0));
   OP(shader, STORE_PRIVATE, OUTPUT_ROW(RTA_OUTPUT_COLOR), 0, S(0), V(0), V(1), V(2), V(3));
   end_stage(shader, RTA_STAGE_FRAGMENT, (struct rta_shader_interface){.writes = 1},
             memory->fragment_shader);
   for (unsigned i = 0; i < 3; i++)
      memset(memory->vertices[i].color, 0, sizeof(memory->vertices[i].color));

   draw_indices(rig, 0, 3);
   assert_runs(rig);
   for (size_t i = 0; i < 4 * TARGET_PIXELS; i++)
      assert_true(memory->drawn.color[0][0][i / 4][i % 4] == 0);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(malformed_block_is_refused_before_anything_is_drawn),
      CARD_TEST(shader_that_does_not_fit_its_stage_is_refused),
      CARD_TEST(unmapped_memory_faults_with_its_address),
      CARD_TEST(indices_and_vertices_past_their_limits_read_as_zero),
      CARD_TEST(wild_coordinates_and_state_stay_inside_the_area),
      CARD_TEST(endless_draws_yield_to_a_flush_and_an_abort),
      CARD_TEST(geometry_shader_emits_no_more_than_it_declares),
      CARD_TEST(state_may_change_under_a_batch),
      CARD_TEST(earlier_job_leaves_nothing_in_the_windows),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
