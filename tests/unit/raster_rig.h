/* SPDX-License-Identifier: MIT */

/* A target, a state and two shaders on the test bench, for tests of the raster unit. */

#ifndef RASTER_RIG_H
#define RASTER_RIG_H

#include "rtaccel/draw_packets.h"

#include "shader_asm.h"

/* Neither is a multiple of a tile. */
#define TARGET_WIDTH  150
#define TARGET_HEIGHT 100
#define TARGET_PIXELS ((size_t)TARGET_WIDTH * TARGET_HEIGHT)
#define TARGET_LAYERS 2

#define MAX_VERTICES 16384
#define MAX_INDICES  (1U << 20)
#define SHADER_SIZE  1024

#define ALWAYS (RTA_COMPARE_LESS | RTA_COMPARE_EQUAL | RTA_COMPARE_GREATER)

struct vertex {
   float position[4];
   float color[4];
};

/* All that the card can reach. It is mapped at DATA. */
struct raster_memory {
   uint32_t flag;
   uint64_t occlusion;
   uint64_t statistics[RTA_STATISTIC_COUNT];
   struct rta_render_target target;
   struct rta_draw_state state;
   struct rta_draw_state more_states[8];
   struct rta_vertex_attribute attributes[2];
   _Alignas(64) uint8_t vertex_shader[SHADER_SIZE];
   uint8_t geometry_shader[SHADER_SIZE];
   uint8_t fragment_shader[SHADER_SIZE];
   struct vertex vertices[MAX_VERTICES];
   uint32_t indices[MAX_INDICES];

   struct attachments {
      float color[TARGET_LAYERS][RTA_MAX_SAMPLES][TARGET_PIXELS][4];
      float depth[TARGET_LAYERS][RTA_MAX_SAMPLES][TARGET_PIXELS];
      uint8_t stencil[TARGET_LAYERS][RTA_MAX_SAMPLES][TARGET_PIXELS];
   } drawn;
};

#define ADDRESS_OF(member) (DATA + offsetof(struct raster_memory, member))

#define INPUT_ROW(row)  RTA_PRIVATE_ADDRESS(RTA_WINDOW_INPUT, 4 * (row))
#define OUTPUT_ROW(row) RTA_PRIVATE_ADDRESS(RTA_WINDOW_OUTPUT, 4 * (row))

#define POSITION_AND_COLOR (1ULL << RTA_SLOT_POSITION | 1ULL << RTA_SLOT_VARYINGS)

struct raster_memory *map_raster_memory(struct rig *rig);

/*
 * Colour in floats, depth and stencil. Triangles with indices, whose colours are interpolated and
 * written with no test. The attachments keep their contents.
 */
void reset_pipeline(struct raster_memory *memory, uint32_t samples);

/* Starts a shader in a buffer of the rig's. S(0) is zero. */
struct shader *begin_stage(void);
void end_stage(struct shader *shader, enum rta_stage stage, struct rta_shader_interface interface,
               uint8_t binary[SHADER_SIZE]);

enum shading {
   SMOOTH,
   FLAT,
   PRIMITIVE_ID, /* in red, as an integer's bits */
   DISCARD_DARK, /* smooth, but without the fragments that have more green than red */
};

void set_fragment_shader(struct raster_memory *memory, enum shading shading);

struct rta_packet_draw *draw_indices(struct rig *rig, uint32_t first, uint32_t count);

/* To zero, and a depth of 1. */
struct rta_packet_clear *clear_all(struct rig *rig);

static inline uint32_t
random_below(uint64_t *seed, uint32_t limit)
{
   return next_random(seed) % limit;
}

static inline float
random_between(uint64_t *seed, float low, float high)
{
   return low + (high - low) * (float)(next_random(seed) >> 8) / (1 << 24);
}

#endif
