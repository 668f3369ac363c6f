/* SPDX-License-Identifier: MIT */

#include "raster_rig.h"

static const struct rta_format four_floats = {
   RTA_ENCODING_FLOAT, 16, 0, {0, 32, 64, 96}, {32, 32, 32, 32}};

struct raster_memory *
map_raster_memory(struct rig *rig)
{
   return rig_buffer(rig, DATA, (sizeof(struct raster_memory) + PAGE - 1) / PAGE * PAGE);
}

struct shader *
begin_stage(void)
{
   static uint64_t buffer[SHADER_SIZE / sizeof(uint64_t)];

   memset(buffer, 0, sizeof(buffer));
   return begin_shader(buffer);
}

void
end_stage(struct shader *shader, enum rta_stage stage, struct rta_shader_interface interface,
          uint8_t binary[SHADER_SIZE])
{
   const size_t header = sizeof(shader->header);

   END(shader);
   shader->header.stage = stage;
   memcpy(binary, shader, header);
   memcpy(binary + header, &interface, sizeof(interface));
   memcpy(binary + header + sizeof(interface), (uint8_t *)shader + header,
          sizeof(shader->constants) + shader->header.code_size);
}

static void
set_vertex_shader(struct raster_memory *memory)
{
   struct shader *shader = begin_stage();

   OP(shader, LOAD_PRIVATE, INPUT_ROW(RTA_INPUT_DATA), 8, V(0), V(1), V(2), V(3), V(4), V(5), V(6),
      V(7), S(0));
   OP(shader, STORE_PRIVATE, OUTPUT_ROW(4 * RTA_SLOT_POSITION), 0, S(0), V(0), V(1), V(2), V(3));
   OP(shader, STORE_PRIVATE, OUTPUT_ROW(4 * RTA_SLOT_VARYINGS), 0, S(0), V(4), V(5), V(6), V(7));
   end_stage(shader, RTA_STAGE_VERTEX,
             (struct rta_shader_interface){.reads = 3, .writes = POSITION_AND_COLOR},
             memory->vertex_shader);
}

void
set_fragment_shader(struct raster_memory *memory, enum shading shading)
{
   const struct rta_shader_interface interface = {
      .reads = 1ULL << RTA_SLOT_VARYINGS,
      .writes = 1,
      .inputs = 3U << RTA_INPUT_PERSPECTIVE | 1U << RTA_INPUT_PRIMITIVE,
      .flags = shading == DISCARD_DARK ? RTA_SHADER_DISCARDS : 0,
   };
   struct shader *shader = begin_stage();

   if (shading == SMOOTH || shading == DISCARD_DARK) {
      OP(shader, LOAD_PRIVATE, INPUT_ROW(RTA_INPUT_PERSPECTIVE), 2, V(4), V(5), S(0));
      OP(shader, INTERPOLATE, 0, 4, V(0), V(1), V(2), V(3), V(4), V(5));
   } else {
      OP(shader, LOAD_FLAT, 0, 4, V(0), V(1), V(2), V(3));
   }
   if (shading == PRIMITIVE_ID)
      OP(shader, LOAD_PRIVATE, INPUT_ROW(RTA_INPUT_PRIMITIVE), 1, V(0), S(0));
   if (shading == DISCARD_DARK) {
      OP(shader, FLT, 0, 1, P(0), V(0), V(1));
      OP(shader, SELECT, 0, 1, V(6), P(0), C(2), S(0));
      OP(shader, STORE_PRIVATE, OUTPUT_ROW(RTA_OUTPUT_HELPER), 0, S(0), V(6));
   }
   OP(shader, STORE_PRIVATE, OUTPUT_ROW(RTA_OUTPUT_COLOR), 0, S(0), V(0), V(1), V(2), V(3));
   end_stage(shader, RTA_STAGE_FRAGMENT, interface, memory->fragment_shader);
}

static struct rta_surface
surface(uint64_t address, struct rta_format format)
{
   const uint64_t plane = TARGET_PIXELS * format.size;

   return (struct rta_surface){address, plane * RTA_MAX_SAMPLES, plane, TARGET_WIDTH * format.size,
                               format};
}

void
reset_pipeline(struct raster_memory *memory, uint32_t samples)
{
   const struct rta_rect all = {0, 0, TARGET_WIDTH, TARGET_HEIGHT};

   memory->target = (struct rta_render_target){
      .area = all,
      .layers = 1,
      .samples = samples,
      .color = {surface(ADDRESS_OF(drawn.color), four_floats)},
      .depth =
         surface(ADDRESS_OF(drawn.depth), (struct rta_format){RTA_ENCODING_FLOAT, 4, .bits = {32}}),
      .stencil =
         surface(ADDRESS_OF(drawn.stencil), (struct rta_format){RTA_ENCODING_UINT, 1, .bits = {8}}),
   };
   memory->state = (struct rta_draw_state){
      .vertex_shader = ADDRESS_OF(vertex_shader),
      .fragment_shader = ADDRESS_OF(fragment_shader),
      .topology = RTA_TOPOLOGY_TRIANGLES,
      .viewport = {0, 0, TARGET_WIDTH, TARGET_HEIGHT, 0, 1},
      .scissor = all,
      .line_width = 1,
      .sample_mask = UINT32_MAX,
      .blend = {{.write_mask = 0xf}},
   };
   for (uint32_t i = 0; i < 2; i++) {
      memory->state.stencil[i] = (struct rta_stencil_state){
         ALWAYS, .pass = RTA_STENCIL_INCREMENT_WRAP, .write_mask = UINT8_MAX};
      memory->attributes[i] =
         (struct rta_vertex_attribute){ADDRESS_OF(vertices) + (uint64_t)i * four_floats.size,
                                       sizeof(memory->vertices) - (size_t)i * four_floats.size,
                                       sizeof(struct vertex), four_floats, i};
   }
   set_vertex_shader(memory);
   set_fragment_shader(memory, SMOOTH);
}

struct rta_packet_draw *
draw_indices(struct rig *rig, uint32_t first, uint32_t count)
{
   struct rta_packet_draw *draw = rig_packet(rig, RTA_OP_DRAW, sizeof(*draw));

   draw->target = ADDRESS_OF(target);
   draw->state = ADDRESS_OF(state);
   draw->attributes = ADDRESS_OF(attributes);
   draw->attribute_count = 2;
   draw->indices = ADDRESS_OF(indices);
   draw->index_size = sizeof(uint32_t);
   draw->index_limit = MAX_INDICES * sizeof(uint32_t);
   draw->range = (struct rta_draw_range){count, 1, first};
   return draw;
}

struct rta_packet_clear *
clear_all(struct rig *rig)
{
   struct rta_packet_clear *clear = rig_packet(rig, RTA_OP_CLEAR, sizeof(*clear));

   clear->target = ADDRESS_OF(target);
   clear->rect = (struct rta_rect){0, 0, UINT16_MAX, UINT16_MAX};
   clear->layers = UINT32_MAX;
   clear->attachments = 1 | RTA_CLEAR_DEPTH | RTA_CLEAR_STENCIL;
   clear->depth = 1;
   return clear;
}
