/* SPDX-License-Identifier: MIT */

/* Copies and checks the blocks that packets name, and works out what follows from them. */

#include "model/shader/wave.h"
#include "model/texture/format.h"

#include "batch.h"

#define ALL_COMPARISONS (RTA_COMPARE_LESS | RTA_COMPARE_EQUAL | RTA_COMPARE_GREATER)
#define ALL_CHANNELS    0xf

static bool
reject(struct rta_core *core, uint64_t packet_address)
{
   rta_core_fault(core, RTA_FAULT_PACKET, packet_address);
   return false;
}

static bool
is_plain(const struct rta_format *format)
{
   return rta_format_is_valid(format) && !rta_format_is_compressed(format);
}

static bool
is_red_alone(const struct rta_format *format, enum rta_encoding encoding, unsigned bits,
             unsigned size)
{
   return format->encoding == encoding && format->size == size && !format->flags &&
          format->shift[0] == 0 && format->bits[0] == bits && !format->bits[1] &&
          !format->bits[2] && !format->bits[3];
}

static bool
surfaces_are_valid(const struct rta_render_target *target)
{
   const struct rta_format *depth = &target->depth.format;
   bool any = target->depth.address || target->stencil.address;

   for (unsigned i = 0; i < RTA_MAX_COLOR_ATTACHMENTS; i++) {
      const struct rta_surface *color = &target->color[i];

      if (color->address &&
          (!is_plain(&color->format) || color->format.encoding == RTA_ENCODING_RGB9E5))
         return false;
      any |= color->address != 0;
   }

   if (target->depth.address && !is_red_alone(depth, RTA_ENCODING_UNORM, 16, 2) &&
       !is_red_alone(depth, RTA_ENCODING_UNORM, 24, 4) &&
       !is_red_alone(depth, RTA_ENCODING_FLOAT, 32, 4))
      return false;
   if (target->stencil.address && !is_red_alone(&target->stencil.format, RTA_ENCODING_UINT, 8, 1))
      return false;
   return target->samples == 1 || target->samples == RTA_MAX_SAMPLES || (!target->samples && !any);
}

bool
rta_target_load(struct rta_core *core, struct rta_draw_batch *batch, uint64_t packet_address)
{
   const struct rta_render_target *target = &batch->target;

   if (!rta_core_read(core, batch->target_address, &batch->target, sizeof(*target)))
      return false;

   const struct rta_pixel_bounds area = rta_rect_bounds(target->area);

   if (area.x1 > RTA_MAX_TARGET_SIZE || area.y1 > RTA_MAX_TARGET_SIZE || !target->layers ||
       target->layers > RTA_MAX_TARGET_LAYERS ||
       (target->layers < 32 && target->view_mask >> target->layers) || target->pad ||
       !surfaces_are_valid(target))
      return reject(core, packet_address);

   batch->area = area;
   batch->first_column = area.x0 >> RTA_TILE_SHIFT;
   batch->first_row = area.y0 >> RTA_TILE_SHIFT;
   batch->columns = rta_div_up(area.x1, RTA_TILE_SIZE) - batch->first_column;
   batch->rows = rta_div_up(area.y1, RTA_TILE_SIZE) - batch->first_row;
   batch->bins = RTA_MIN(batch->columns * batch->rows * target->layers, RTA_TILE_BINS);
   return true;
}

/* Roughly what a core needs for the decoded program and one wave of it. */
static uint64_t
shader_memory(const struct rta_shader_header *header)
{
   uint64_t size = 8ULL * header->code_size + header->data_size +
                   (uint64_t)header->scratch_size * RTA_WAVE_LANES +
                   header->queries * rta_query_size();

   for (unsigned file = 0; file < RTA_FILE_COUNT; file++)
      size += header->registers[file] * RTA_VECTOR_SIZE;
   return size;
}

/* An address of 0 gives no shader and no fault. */
static bool
find_shader(struct rta_core *core, struct rta_draw_batch *batch, uint64_t address,
            enum rta_stage stage, const struct rta_batch_shader **found)
{
   struct rta_batch_shader *shader = batch->shaders;
   const struct rta_batch_shader *end = shader + batch->shader_count;

   *found = NULL;
   if (!address)
      return true;

   while (shader < end && shader->address != address)
      shader++;
   if (shader == end && !rta_shader_header_load(core, address, &shader->header))
      return false;

   if (shader->header.stage != stage) {
      rta_core_fault(core, RTA_FAULT_SHADER, address);
      return false;
   }

   if (shader == end) {
      if (!rta_shader_interface_load(core, address, stage, &shader->interface))
         return false;
      shader->address = address;
      shader->number = batch->shader_count++;
      batch->shader_memory += shader_memory(&shader->header);
   }
   *found = shader;
   return true;
}

static bool
stencil_is_valid(const struct rta_stencil_state *stencil)
{
   return stencil->compare <= ALL_COMPARISONS && stencil->fail < RTA_STENCIL_OP_COUNT &&
          stencil->depth_fail < RTA_STENCIL_OP_COUNT && stencil->pass < RTA_STENCIL_OP_COUNT &&
          !stencil->pad;
}

static bool
equation_is_valid(struct rta_blend_equation equation)
{
   return equation.op < RTA_BLEND_OP_COUNT && equation.src < RTA_BLEND_FACTOR_COUNT &&
          equation.dst < RTA_BLEND_FACTOR_COUNT;
}

static bool
state_is_valid(const struct rta_draw_state *state)
{
   for (unsigned i = 0; i < RTA_MAX_COLOR_ATTACHMENTS; i++) {
      const struct rta_blend_state *blend = &state->blend[i];

      if (blend->write_mask > ALL_CHANNELS || !equation_is_valid(blend->color) ||
          !equation_is_valid(blend->alpha))
         return false;
   }

   return state->vertex_shader && !(state->flags & ~RTA_DRAW_FLAGS) &&
          state->topology < RTA_TOPOLOGY_COUNT && state->polygon_mode < RTA_POLYGON_MODE_COUNT &&
          state->depth_compare <= ALL_COMPARISONS && !state->pad &&
          stencil_is_valid(&state->stencil[0]) && stencil_is_valid(&state->stencil[1]);
}

/* A NaN gives low. */
static float
clamp(float value, float low, float high)
{
   return value > low ? RTA_MIN(value, high) : low;
}

/* The first pixel whose centre is not before a coordinate. */
static uint16_t
first_pixel(float coordinate)
{
   return (uint16_t)ceilf(clamp(coordinate - 0.5F, 0, RTA_MAX_TARGET_SIZE));
}

static void
derive_viewport(const struct rta_draw_batch *batch, struct rta_raster_state *state)
{
   const struct rta_viewport *viewport = &state->given.viewport;
   const float right = viewport->x + viewport->width;
   const float bottom = viewport->y + viewport->height;
   const struct rta_pixel_bounds inside = {
      first_pixel(RTA_MIN(viewport->x, right)), first_pixel(RTA_MIN(viewport->y, bottom)),
      first_pixel(RTA_MAX(viewport->x, right)), first_pixel(RTA_MAX(viewport->y, bottom))};

   state->scale[0] = viewport->width / 2;
   state->scale[1] = viewport->height / 2;
   state->scale[2] = viewport->max_depth - viewport->min_depth;
   state->offset[0] = viewport->x + state->scale[0];
   state->offset[1] = viewport->y + state->scale[1];
   state->offset[2] = viewport->min_depth;

   state->min_depth = 0;
   state->max_depth = 1;
   if (state->given.flags & RTA_DRAW_DEPTH_CLAMP) {
      state->min_depth = clamp(RTA_MIN(viewport->min_depth, viewport->max_depth), 0, 1);
      state->max_depth = clamp(RTA_MAX(viewport->min_depth, viewport->max_depth), 0, 1);
   }

   /* As on other cards, the viewport also cuts wide lines and large points. */
   state->scissor = rta_bounds_intersect(
      rta_bounds_intersect(rta_rect_bounds(state->given.scissor), batch->area), inside);
}

/* Finds the bits of a pixel that the write mask lets through, and returns whether that is all. */
static bool
find_written_bits(const struct rta_format *format, uint32_t write_mask,
                  uint32_t bits[RTA_TEXEL_WORDS])
{
   unsigned count = 0;

   for (unsigned c = 0; c < 4; c++) {
      if (format->bits[c] && write_mask >> c & 1)
         bits[format->shift[c] / 32] |= UINT32_MAX >> (32 - format->bits[c])
                                                         << format->shift[c] % 32;
   }
   for (unsigned i = 0; i < RTA_TEXEL_WORDS; i++)
      count += __builtin_popcount(bits[i]);
   return count == 8U * format->size;
}

static bool
may_drop_samples(const struct rta_raster_state *state)
{
   return state->fragment_flags & (RTA_SHADER_DISCARDS | RTA_SHADER_WRITES_SAMPLE_MASK) ||
          state->given.flags & RTA_DRAW_ALPHA_TO_COVERAGE;
}

static void
derive_colors(const struct rta_draw_batch *batch, struct rta_raster_state *state)
{
   const uint64_t outputs = state->fragment ? state->fragment->interface.writes : 0;
   const bool keeps_all = state->tests == RTA_TESTS_NONE && !state->drops_samples &&
                          !(~state->given.sample_mask & ((1U << state->samples) - 1));

   for (unsigned i = 0; i < RTA_MAX_COLOR_ATTACHMENTS; i++) {
      const struct rta_surface *surface = &batch->target.color[i];
      struct rta_blend_state *blend = &state->given.blend[i];

      if (!surface->address || !blend->write_mask || !(outputs >> i & 1))
         continue;

      blend->enable = blend->enable && !rta_format_is_integer(&surface->format);
      state->colors |= 1U << i;
      state->blends |= blend->enable;
      if (find_written_bits(&surface->format, blend->write_mask, state->written_bits[i]) &&
          keeps_all && !blend->enable)
         state->replaced |= 1U << i;
   }
}

static enum rta_test_order
test_order(const struct rta_raster_state *state)
{
   const uint32_t flags = state->given.flags;
   const uint32_t shader = state->fragment_flags;
   const uint32_t relations = state->given.depth_compare & ~RTA_COMPARE_EQUAL;

   if (!(flags & (RTA_DRAW_DEPTH_TEST | RTA_DRAW_STENCIL_TEST)))
      return RTA_TESTS_NONE;
   if (shader & RTA_SHADER_EARLY_TESTS)
      return RTA_TESTS_EARLY;
   if (shader & (RTA_SHADER_WRITES_DEPTH | RTA_SHADER_WRITES_STENCIL | RTA_SHADER_WRITES_MEMORY))
      return RTA_TESTS_LATE;

   /* The order shows only if a sample that the shader drops would have changed the attachments. */
   if (!(flags & (RTA_DRAW_DEPTH_WRITE | RTA_DRAW_STENCIL_TEST)) || !state->drops_samples)
      return RTA_TESTS_EARLY;

   /* If writes move the depth one way only, what fails now will still fail after those in flight.
    */
   return flags & RTA_DRAW_STENCIL_TEST || relations == (RTA_COMPARE_LESS | RTA_COMPARE_GREATER)
             ? RTA_TESTS_LATE
             : RTA_TESTS_BOTH;
}

static void
derive(const struct rta_draw_batch *batch, struct rta_raster_state *state)
{
   struct rta_draw_state *given = &state->given;

   if (!batch->target.depth.address)
      given->flags &= ~RTA_DRAW_DEPTH_TEST;
   if (!(given->flags & RTA_DRAW_DEPTH_TEST))
      given->flags &= ~RTA_DRAW_DEPTH_WRITE;
   if (!batch->target.stencil.address)
      given->flags &= ~RTA_DRAW_STENCIL_TEST;
   if (!state->fragment || !(state->fragment->interface.writes & 1))
      given->flags &= ~RTA_DRAW_ALPHA_TO_COVERAGE;
   given->line_width = clamp(given->line_width, 0, RTA_MAX_POINT_SIZE);

   state->last = &(state->geometry ? state->geometry : state->vertex)->interface;
   if (state->fragment) {
      state->varyings = state->fragment->interface.reads;
      state->fragment_flags = state->fragment->interface.flags;
   }
   state->per_sample = state->samples > 1 && (given->flags & RTA_DRAW_SAMPLE_SHADING ||
                                              state->fragment_flags & RTA_SHADER_PER_SAMPLE);
   state->drops_samples = may_drop_samples(state);
   state->tests = test_order(state);
   derive_viewport(batch, state);
   derive_colors(batch, state);
}

bool
rta_state_load(struct rta_core *core, struct rta_draw_batch *batch, uint64_t address,
               uint64_t packet_address)
{
   if (batch->state && batch->state_address == address)
      return true;

   struct rta_raster_state *state = rta_batch_alloc(batch, sizeof(*state));
   const struct rta_draw_state *given = &state->given;

   *state = (struct rta_raster_state){0};
   if (!rta_core_read(core, address, &state->given, sizeof(*given)))
      return false;

   state->samples = batch->target.samples ? batch->target.samples : given->samples;
   if (!state_is_valid(given) || (state->samples != 1 && state->samples != RTA_MAX_SAMPLES))
      return reject(core, packet_address);

   if (!find_shader(core, batch, given->vertex_shader, RTA_STAGE_VERTEX, &state->vertex) ||
       !find_shader(core, batch, given->geometry_shader, RTA_STAGE_GEOMETRY, &state->geometry) ||
       !find_shader(core, batch, given->fragment_shader, RTA_STAGE_FRAGMENT, &state->fragment))
      return false;

   derive(batch, state);
   batch->state = state;
   batch->state_address = address;
   return true;
}

bool
rta_attributes_load(struct rta_core *core, struct rta_draw_batch *batch, uint64_t address,
                    uint32_t count, uint64_t packet_address)
{
   if (batch->attribute_count == count && batch->attributes_address == address)
      return true;
   if (count > RTA_MAX_VERTEX_ATTRIBUTES)
      return reject(core, packet_address);

   struct rta_vertex_attribute *attributes = rta_batch_alloc(batch, count * sizeof(*attributes));

   if (!rta_core_read(core, address, attributes, count * sizeof(*attributes)))
      return false;

   for (uint32_t i = 0; i < count; i++) {
      if (!is_plain(&attributes[i].format) || attributes[i].location >= RTA_MAX_VERTEX_ATTRIBUTES ||
          attributes[i].flags & ~(RTA_ATTRIBUTE_PER_INSTANCE | RTA_ATTRIBUTE_SCALED))
         return reject(core, packet_address);
   }

   batch->attributes = attributes;
   batch->attribute_count = count;
   batch->attributes_address = address;
   return true;
}
