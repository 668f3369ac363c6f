/* SPDX-License-Identifier: MIT */

/*
 * Inputs for the packet fuzzer that are nearly always well-formed: a scene is built, and random
 * packets and random shaders then work on it and on each other's results.
 */

#include <stdlib.h>
#include <string.h>

#include "rtaccel/as_packets.h"
#include "rtaccel/draw_packets.h"
#include "rtaccel/image.h"
#include "rtaccel/isa.h"
#include "rtaccel/ray_packets.h"

#include "packets.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

#define DATA_START 1536 /* the stream ends before it */
#define REGISTERS  8

/* Past the input: places for the card to write structures, blobs and texels to. */
#define SLOT_SIZE   0x4000ULL
#define SLOT(index) (RTA_FUZZ_MAX_SIZE + (index) * SLOT_SIZE)
enum {
   BOTTOM,
   TOP,
   BLOB,
   SPARE,
   TEXELS,
   SLOTS
};

/* What the first constant registers of each shader hold. */
enum {
   ZERO,
   SCENE,
   IMAGE,
   SAMPLER,
   ALL_BITS
};

struct input {
   uint8_t *data;
   size_t stream_end, data_end;
   unsigned state;
   uint32_t image, sampler;
};

static uint32_t
below(struct input *in, uint32_t limit)
{
   return rand_r(&in->state) % limit;
}

static uint32_t
any_float(struct input *in)
{
   const float value = (float)below(in, 17) / 4 - 2;
   uint32_t bits;

   memcpy(&bits, &value, sizeof(bits));
   return bits;
}

static uint32_t
any_word(struct input *in)
{
   static const uint32_t edges[] = {0x7f800000, 0xff800000, 0x7fc00000,         0x7f7fffff,
                                    0x7fffffff, 0x80000000, FUZZ_READ_ONLY - 4, 0xfffffffc};

   switch (below(in, 5)) {
   case 0:
      return edges[below(in, COUNT(edges))];
   case 1:
      return below(in, 8);
   case 2:
      return SLOT(below(in, SLOTS)) + 4ULL * below(in, 64);
   default:
      return any_float(in);
   }
}

static uint64_t
any_slot(struct input *in)
{
   return SLOT(below(in, SLOTS)) + (below(in, 4) ? 0 : FUZZ_SCATTERED);
}

static uint32_t
put(struct input *in, const void *bytes, size_t size)
{
   memcpy(in->data + in->data_end, bytes, size);
   in->data_end += size;
   return in->data_end - size;
}

static uint32_t
align_data(struct input *in)
{
   in->data_end = (in->data_end + 63) / 64 * 64;
   return in->data_end;
}

#define PUT(in, type, ...) put(in, &(type){__VA_ARGS__}, sizeof(type))

static void
emit(struct input *in, uint32_t opcode, const void *packet, uint32_t size)
{
   if (in->stream_end + size > DATA_START)
      return;
   memcpy(in->data + in->stream_end, packet, size);
   memcpy(in->data + in->stream_end, &(struct rta_packet){opcode, size}, sizeof(struct rta_packet));
   in->stream_end += size;
}

#define EMIT(in, opcode, type, ...)                                                                \
   emit(in, opcode, &(struct type){{0}, __VA_ARGS__}, sizeof(struct type))

static void
build(struct input *in, struct rta_as_build how, const struct rta_as_geometry *geometry,
      uint64_t slot)
{
   const struct rta_as_storage storage = {slot, SLOT_SIZE};
   const struct rta_packet_as_build packet = {
      .build = how,
      .src = how.flags & RTA_BUILD_UPDATE ? storage : (struct rta_as_storage){0},
      .dst = storage,
   };
   uint8_t bytes[sizeof(packet) + sizeof(*geometry)];

   memcpy(bytes, &packet, sizeof(packet));
   memcpy(bytes + sizeof(packet), geometry, sizeof(*geometry));
   emit(in, RTA_OP_AS_BUILD, bytes, sizeof(bytes));
}

static void
build_scene(struct input *in)
{
   const uint32_t count = below(in, 30);
   struct rta_as_build how = {below(in, 2), RTA_BUILD_ALLOW_UPDATE | 2 << below(in, 2), 1};
   struct rta_as_geometry geometry = {
      .data = align_data(in),
      .stride = how.kind == RTA_AS_AABBS ? 24 : 12,
      .max_vertex = 3 * count,
      .range.count = count,
      .vertex_format = below(in, 3) ? RTA_VERTEX_F32X3 : below(in, RTA_VERTEX_UNORM8X2 + 1),
      .flags = below(in, 2),
   };

   for (uint32_t i = 0; i < 9 * count; i++)
      PUT(in, uint32_t, below(in, 50) ? any_float(in) : any_word(in));
   build(in, how, &geometry, SLOT(BOTTOM));
   how.flags |= RTA_BUILD_UPDATE;
   if (below(in, 4) == 0)
      build(in, how, &geometry, SLOT(BOTTOM));

   geometry = (struct rta_as_geometry){.data = align_data(in), .range.count = 1 + below(in, 3)};
   for (uint32_t i = 0; i < geometry.range.count; i++) {
      for (unsigned j = 0; j < 12; j++)
         PUT(in, float, j % 5 == 0 ? 1.0F : 0.0F);
      PUT(in, uint32_t, 0xff000000);
      PUT(in, uint32_t, below(in, 16) << 24);
      PUT(in, uint64_t, SLOT(BOTTOM));
   }
   build(in, (struct rta_as_build){RTA_AS_INSTANCES, 0, 1}, &geometry, SLOT(TOP));
}

static struct rta_format
any_plain_format(struct input *in)
{
   static const struct rta_format formats[] = {
      {RTA_ENCODING_UNORM, 4, RTA_FORMAT_SRGB, {0, 8, 16, 24}, {8, 8, 8, 8}},
      {RTA_ENCODING_SNORM, 3, 0, {0, 8, 16}, {8, 8, 8}},
      {RTA_ENCODING_SINT, 8, 0, {0, 32, 48}, {32, 16, 3}},
      {RTA_ENCODING_UINT, 1, 0, {0}, {8}},
      {RTA_ENCODING_FLOAT, 16, 0, {0, 32, 64, 96}, {32, 16, 11, 10}},
      {RTA_ENCODING_RGB9E5, 4, 0, {0, 9, 18}, {9, 9, 9}},
   };

   return formats[below(in, COUNT(formats))];
}

static void
put_descriptors(struct input *in)
{
   const uint32_t encoding = RTA_ENCODING_BC1_RGB + below(in, 11), size = 1 + below(in, 9);
   const struct rta_format compressed = {encoding, 8 << below(in, 2), 0, {0}, {1, 1, 1, 1}};

   align_data(in);
   in->image = PUT(in, struct rta_image_descriptor, .address = below(in, 2) ? any_slot(in) : 8,
                   .layer_stride = 256, .width = size, .height = size, .depth = 1 + below(in, 2),
                   .layers = RTA_CUBE_FACES, .levels = 1 + below(in, 4), .type = below(in, 5),
                   .format = below(in, 3) ? any_plain_format(in) : compressed,
                   .swizzle = {0, 1, below(in, 6), 3});
   in->sampler = PUT(in, struct rta_sampler_descriptor, .lod_bias = any_word(in),
                     .max_lod = any_word(in), .wrap = {below(in, 5), below(in, 5), below(in, 5)},
                     .flags = below(in, 16), .compare = below(in, 8), .anisotropy = below(in, 17));
}

static uint16_t
any_operand(struct input *in, char kind, bool written, enum rta_file written_file)
{
   if (kind == 'p')
      return RTA_OPERAND(RTA_FILE_PREDICATE, below(in, REGISTERS));
   if (kind == 'v' || (kind == 'r' && (written ? written_file == RTA_FILE_VECTOR : !below(in, 3))))
      return RTA_OPERAND(RTA_FILE_VECTOR, below(in, REGISTERS));
   if (written || below(in, 6) == 0)
      return RTA_OPERAND(RTA_FILE_SCALAR, below(in, REGISTERS));

   /* The upper half of an address has to be zero. */
   return RTA_OPERAND(RTA_FILE_CONSTANT, below(in, 2) ? ZERO : below(in, 2 * REGISTERS));
}

static uint8_t
any_operands(struct input *in, const char *kinds, bool written, uint16_t *operands)
{
   const enum rta_file file = below(in, 4) ? RTA_FILE_VECTOR : RTA_FILE_SCALAR;
   uint8_t count = 0;

   for (; *kinds; kinds++) {
      for (uint32_t i = *kinds == '+' ? below(in, 4) : 1; i > 0; i--)
         operands[count++] = any_operand(in, *kinds == '+' ? kinds[-1] : *kinds, written, file);
   }
   return count;
}

static void
aim_at_image(struct input *in, struct rta_instruction *instruction, uint16_t *sources)
{
   uint32_t inputs = 1U << RTA_TEXTURE_IN_IMAGE | 1U << RTA_TEXTURE_IN_SAMPLER;

   for (unsigned i = 0; i < 12; i++)
      inputs |=
         1U << (RTA_TEXTURE_IN_COORD + below(in, RTA_TEXTURE_INPUT_COUNT - RTA_TEXTURE_IN_COORD));

   instruction->immediate = RTA_TEXTURE(below(in, RTA_TEXTURE_OP_COUNT), inputs);
   instruction->sources = __builtin_popcount(inputs);
   for (unsigned i = 0; i < instruction->sources; i++)
      sources[i] =
         i < 2 ? RTA_OPERAND(RTA_FILE_CONSTANT, IMAGE + i) : any_operand(in, 'r', false, 0);
}

static void
aim_at_scene(uint16_t *sources)
{
   static const uint8_t constants[] = {ZERO, SCENE, ZERO, ZERO, ALL_BITS};

   for (unsigned i = 0; i < COUNT(constants); i++)
      sources[i] = RTA_OPERAND(RTA_FILE_CONSTANT, constants[i]);
}

static void
put_instruction(struct input *in, enum rta_isa_opcode opcode, uint32_t index, uint32_t count)
{
   struct rta_instruction instruction = {opcode, .immediate = below(in, 12)};
   uint16_t operands[64] = {0};

   instruction.destinations = any_operands(in, rta_isa_info(opcode)->destinations, true, operands);
   uint16_t *sources = operands + instruction.destinations;
   instruction.sources = any_operands(in, rta_isa_info(opcode)->sources, false, sources);

   if (opcode == RTA_ISA_LOOP)
      instruction.immediate = below(in, index + 1);
   else if (rta_isa_has(opcode, RTA_PROP_BRANCH))
      instruction.immediate = index + 1 + below(in, count - index - 1);
   else if (opcode == RTA_ISA_TEXTURE || opcode == RTA_ISA_TEXTURE_STORE)
      aim_at_image(in, &instruction, sources);
   else if (opcode == RTA_ISA_QUERY_START || opcode == RTA_ISA_TRACE)
      aim_at_scene(sources);
   else if (opcode == RTA_ISA_QUERY_READ || opcode == RTA_ISA_RAY_READ)
      instruction.immediate = below(in, RTA_RAY_VALUE_COUNT);
   else if (opcode == RTA_ISA_INTERPOLATE || opcode == RTA_ISA_LOAD_FLAT)
      instruction.immediate = 4 * below(in, 2);

   if (index == 0) {
      instruction.immediate = RTA_SYSTEM_LANE;
      operands[0] = RTA_OPERAND(RTA_FILE_VECTOR, below(in, REGISTERS));
   }

   put(in, &instruction, sizeof(instruction));
   put(in, operands,
       RTA_INSTRUCTION_SIZE(instruction.destinations + instruction.sources) - sizeof(instruction));
}

static enum rta_isa_opcode
any_opcode(struct input *in, enum rta_stage stage)
{
   static const uint16_t common[] = {RTA_ISA_QUERY_START, RTA_ISA_QUERY_PROCEED, RTA_ISA_QUERY_READ,
                                     RTA_ISA_TEXTURE, RTA_ISA_U2F};
   static const uint16_t special[RTA_STAGE_COUNT] = {
      [RTA_STAGE_COMPUTE] = RTA_ISA_BARRIER,
      [RTA_STAGE_RAY_GENERATION] = RTA_ISA_TRACE,
      [RTA_STAGE_ANY_HIT] = RTA_ISA_IGNORE_HIT,
      [RTA_STAGE_CLOSEST_HIT] = RTA_ISA_TRACE,
      [RTA_STAGE_MISS] = RTA_ISA_CALL,
      [RTA_STAGE_INTERSECTION] = RTA_ISA_REPORT,
      [RTA_STAGE_CALLABLE] = RTA_ISA_CALL,
      [RTA_STAGE_VERTEX] = RTA_ISA_CLOCK,
      [RTA_STAGE_GEOMETRY] = RTA_ISA_EMIT_VERTEX,
      [RTA_STAGE_FRAGMENT] = RTA_ISA_INTERPOLATE,
   };
   const uint32_t choice = below(in, 8);

   if (choice == 0)
      return special[stage];
   return choice < 3 ? common[below(in, COUNT(common))] : below(in, RTA_ISA_OPCODE_COUNT);
}

static void
put_interface(struct input *in, enum rta_stage stage)
{
   const uint64_t slots = (2U << RTA_SLOT_VARYINGS) - 1;

   PUT(in, struct rta_shader_interface, .reads = below(in, 256) | 3,
       .writes = stage == RTA_STAGE_FRAGMENT ? below(in, 512) | 1 : slots,
       .inputs = below(in, 1U << RTA_INPUT_SYSTEM_COUNT),
       .flags = below(in, RTA_SHADER_FLAGS + 1) & below(in, RTA_SHADER_FLAGS + 1) &
                (stage == RTA_STAGE_FRAGMENT ? ~7U : ~0U),
       .clip_distances = stage == RTA_STAGE_FRAGMENT || below(in, 2) ? 0 : below(in, 5),
       .cull_distances = stage != RTA_STAGE_FRAGMENT && below(in, 4) == 0,
       .invocations = 1 + below(in, 3), .output_vertices = 1 + below(in, 3),
       .max_vertices = 1 << below(in, 9));
}

/* Copies four rows from the inputs to the outputs, so that random code still draws something. */
static void
put_passage(struct input *in, uint32_t from, uint32_t to)
{
   const uint16_t zero = RTA_OPERAND(RTA_FILE_CONSTANT, ZERO);
   const uint16_t load[6] = {0, 1, 2, 3, zero}, store[6] = {zero, 0, 1, 2, 3};

   PUT(in, struct rta_instruction, RTA_ISA_LOAD_PRIVATE, 4, 1,
       RTA_PRIVATE_ADDRESS(RTA_WINDOW_INPUT, 4 * from));
   put(in, load, sizeof(load));
   PUT(in, struct rta_instruction, RTA_ISA_STORE_PRIVATE, 0, 5,
       RTA_PRIVATE_ADDRESS(RTA_WINDOW_OUTPUT, 4 * to));
   put(in, store, sizeof(store));
}

/* Returns the number of instructions. */
static uint32_t
put_prologue(struct input *in, enum rta_stage stage)
{
   if (!rta_stage_is_raster(stage))
      return 0;

   for (uint32_t i = 0; i < 3; i++) {
      if (stage == RTA_STAGE_VERTEX)
         put_passage(in, RTA_INPUT_DATA + 4 * i, 4 * i);
      else if (stage == RTA_STAGE_GEOMETRY)
         put_passage(in, RTA_INPUT_DATA + 4 * RTA_SLOT_COUNT * i, 4 * RTA_SLOT_POSITION);
      else
         put_passage(in, RTA_INPUT_FRAGMENT_Z + below(in, 12), i < 2 ? 4 * i : RTA_OUTPUT_DEPTH);
      if (stage == RTA_STAGE_GEOMETRY)
         PUT(in, struct rta_instruction, RTA_ISA_EMIT_VERTEX);
   }
   return stage == RTA_STAGE_GEOMETRY ? 9 : 6;
}

static uint32_t
put_shader(struct input *in, enum rta_stage stage)
{
   const uint32_t address = align_data(in);
   const uint32_t constants[] = {0, SLOT(TOP), in->image, in->sampler, UINT32_MAX};
   struct rta_shader_header header = {
      .magic = RTA_SHADER_MAGIC,
      .stage = stage,
      .instructions = 2 + below(in, rta_stage_is_raster(stage) ? 4 : 14),
      .data_size = 16,
      .registers = {REGISTERS, REGISTERS, REGISTERS, 2 * REGISTERS},
      .scratch_size = below(in, 64),
      .queries = 1,
      .shared_size = stage == RTA_STAGE_COMPUTE ? below(in, 256) : 0,
      .workgroup = {1 + below(in, 70), 1 + below(in, 2), 1},
      .groups_per_wave = 1,
   };

   in->data_end += sizeof(header);
   if (rta_stage_is_raster(stage))
      put_interface(in, stage);
   for (unsigned i = 0; i < 2 * REGISTERS; i++)
      PUT(in, uint32_t, i < COUNT(constants) ? constants[i] : any_word(in));

   const size_t code = in->data_end;
   const uint32_t prologue = put_prologue(in, stage);

   header.instructions += prologue;
   for (uint32_t i = prologue; i < header.instructions; i++) {
      const bool last = i + 1 == header.instructions;

      put_instruction(in,
                      last ? RTA_ISA_END
                      : i  ? any_opcode(in, stage)
                           : RTA_ISA_SYSTEM,
                      i, header.instructions);
   }
   header.code_size = in->data_end - code;
   memcpy(in->data + address, &header, sizeof(header));
   return address;
}

/* A shader's key is its stage. */
static void
trace_rays(struct input *in)
{
   struct rta_pipeline_shader shaders[RTA_STAGE_CALLABLE];

   for (unsigned i = 0; i < COUNT(shaders); i++)
      shaders[i] = (struct rta_pipeline_shader){i + 1, put_shader(in, i + 1)};

   align_data(in);
   struct rta_ray_launch launch = {.size = {1 + below(in, 40), 1 + below(in, 4), 1}};
   launch.generation_record = PUT(in, struct rta_group_handle, {RTA_STAGE_RAY_GENERATION});
   launch.miss.address = PUT(in, struct rta_group_handle, {RTA_STAGE_MISS});
   launch.callable.address = PUT(in, struct rta_group_handle, {RTA_STAGE_CALLABLE});
   launch.hit.address = PUT(in, struct rta_group_handle,
                            {RTA_STAGE_CLOSEST_HIT, RTA_STAGE_ANY_HIT, RTA_STAGE_INTERSECTION});

   EMIT(in, RTA_OP_TRACE_RAYS, rta_packet_trace_rays, put(in, shaders, sizeof(shaders)),
        COUNT(shaders), .launch = launch);
}

static struct rta_surface
any_surface(struct input *in, struct rta_format format)
{
   return (struct rta_surface){below(in, 4) ? any_slot(in) : 0, below(in, 99), below(in, 999),
                               below(in, 200), format};
}

static uint32_t
put_target(struct input *in)
{
   static const struct rta_format depths[] = {
      {RTA_ENCODING_UNORM, 2, .bits = {16}},
      {RTA_ENCODING_UNORM, 4, .bits = {24}},
      {RTA_ENCODING_FLOAT, 4, .bits = {32}},
   };
   struct rta_render_target target = {
      .area = {below(in, 9), below(in, 9), below(in, 70), below(in, 20)},
      .layers = 2,
      .view_mask = below(in, 4),
      .samples = below(in, 2) ? 1 : RTA_MAX_SAMPLES,
      .depth = any_surface(in, depths[below(in, COUNT(depths))]),
      .stencil = any_surface(in, (struct rta_format){RTA_ENCODING_UINT, 1, .bits = {8}}),
   };

   for (unsigned i = 0; i < 2; i++)
      target.color[i] = any_surface(in, any_plain_format(in));
   align_data(in);
   return put(in, &target, sizeof(target));
}

static uint32_t
put_draw_state(struct input *in)
{
   struct rta_draw_state state = {
      .vertex_shader = put_shader(in, RTA_STAGE_VERTEX),
      .geometry_shader = below(in, 4) ? 0 : put_shader(in, RTA_STAGE_GEOMETRY),
      .fragment_shader = below(in, 8) ? put_shader(in, RTA_STAGE_FRAGMENT) : 0,
      .flags = below(in, RTA_DRAW_FLAGS + 1) &
               ~(below(in, 8) ? RTA_DRAW_DISCARD | RTA_DRAW_CULL_FRONT : 0),
      .topology = below(in, RTA_TOPOLOGY_COUNT),
      .polygon_mode = below(in, 2) ? RTA_POLYGON_FILL : below(in, RTA_POLYGON_MODE_COUNT),
      .depth_compare = below(in, 8),
      .viewport = {0, 0, 70, 20, 0, 1},
      .scissor = {below(in, 9), below(in, 9), 99, 99},
      .line_width = (float)below(in, 9),
      .depth_bias_slope = (float)below(in, 3),
      .sample_mask = ~below(in, 3),
   };

   for (unsigned i = 0; i < 2; i++) {
      const struct rta_blend_equation equation = {below(in, RTA_BLEND_OP_COUNT),
                                                  below(in, RTA_BLEND_FACTOR_COUNT),
                                                  below(in, RTA_BLEND_FACTOR_COUNT)};

      state.blend[i] = (struct rta_blend_state){below(in, 16), below(in, 2), equation, equation};
      state.stencil[i] = (struct rta_stencil_state){
         below(in, 8), below(in, 8), below(in, 8), below(in, 8), 3, 7, 1};
   }
   align_data(in);
   return put(in, &state, sizeof(state));
}

/* The small numbers that are the indices also serve as an indirect draw. */
static void
draw(struct input *in)
{
   const struct rta_format floats = {RTA_ENCODING_FLOAT, 16, 0, {0, 32, 64, 96}, {32, 32, 32, 32}};
   const uint32_t target = put_target(in), state = put_draw_state(in), vertices = align_data(in);

   for (unsigned i = 0; i < 4 * 24; i++) {
      if (i % 4 == 3 && below(in, 4))
         PUT(in, float, 2);
      else
         PUT(in, uint32_t, below(in, 30) ? any_float(in) : any_word(in));
   }

   const uint32_t indices = align_data(in);
   for (unsigned i = 0; i < 40; i++)
      PUT(in, uint32_t, i < 10 || below(in, 9) ? below(in, 24) : UINT32_MAX);

   const uint32_t attributes = align_data(in);
   for (uint32_t i = 0; i < 3; i++) {
      PUT(in, struct rta_vertex_attribute, vertices, below(in, 999),
          i ? below(in, 20) : floats.size, i ? any_plain_format(in) : floats, i,
          i ? below(in, 4) : 0);
   }

   EMIT(in, RTA_OP_CLEAR, rta_packet_clear, target, {below(in, 2), 0, 99, 99}, below(in, 2), 2,
        below(in, 1024), 0.5F);
   EMIT(in, RTA_OP_DRAW, rta_packet_draw, target, state, attributes, indices, below(in, 200),
        .occlusion = SLOT(SPARE), .statistics = below(in, 2) ? SLOT(SPARE) + 8 : 0,
        .indirect = below(in, 5) ? 0 : indices, .indirect_count = below(in, 2) ? 0 : indices,
        .indirect_stride = 20, .draw_count = below(in, 3),
        .range = {below(in, 40), 1 + below(in, 2), below(in, 3)}, .attribute_count = 3,
        .index_size = 4 >> below(in, 4));
}

static void
any_packet(struct input *in)
{
   const struct rta_as_storage src = {SLOT(below(in, 2)), SLOT_SIZE},
                               dst = {any_slot(in), SLOT_SIZE};

   switch (below(in, 9)) {
   case 0:
      EMIT(in, RTA_OP_AS_CLONE + below(in, 2), rta_packet_as_copy, src, dst);
      break;
   case 1:
      EMIT(in, RTA_OP_AS_SERIALIZE, rta_packet_as_serialize, src, SLOT(BLOB));
      EMIT(in, RTA_OP_AS_DESERIALIZE, rta_packet_as_deserialize, SLOT(BLOB), dst, SLOT(SPARE));
      break;
   case 2:
      EMIT(in, RTA_OP_AS_PROPERTY, rta_packet_as_property, src, dst.address, below(in, 4));
      break;
   case 3:
      EMIT(in, RTA_OP_COPY, rta_packet_copy, any_slot(in), dst.address, below(in, 9000));
      break;
   case 4:
      EMIT(in, RTA_OP_FILL_PATTERN, rta_packet_fill_pattern, dst.address + below(in, 999),
           below(in, 99), "pattern", 1 + below(in, RTA_MAX_PATTERN_SIZE));
      break;
   case 5:
      EMIT(in, RTA_OP_COPY_BOX, rta_packet_copy_box, {src.address, 40, 900}, {dst.address, 64, 999},
           below(in, 64), below(in, 9), below(in, 9));
      break;
   case 6:
      EMIT(in, RTA_OP_TIMESTAMP, rta_packet_timestamp, SLOT(SPARE) + 8);
      EMIT(in, RTA_OP_ACCUMULATE, rta_packet_accumulate, dst.address, 3, any_slot(in));
      EMIT(in, RTA_OP_WRITE, rta_packet_write, dst.address);
      EMIT(in, RTA_OP_COPY_IF, rta_packet_copy_if, src.address, dst.address, any_slot(in), 4);
      EMIT(in, RTA_OP_WAIT, rta_packet_wait, SLOT(SPARE));
      break;
   default:
      /* Damages a structure that is then used. */
      EMIT(in, RTA_OP_FILL, rta_packet_fill, src.address + 4ULL * below(in, 160), 4, any_word(in));
      break;
   }
}

size_t
rta_fuzz_generate(unsigned seed, uint8_t data[RTA_FUZZ_MAX_SIZE])
{
   struct input in = {memset(data, 0, RTA_FUZZ_MAX_SIZE), FUZZ_STREAM, DATA_START, seed};

   build_scene(&in);
   put_descriptors(&in);
   for (uint32_t i = below(&in, 4); i > 0; i--)
      any_packet(&in);

   const uint32_t engine = below(&in, 5);

   if (engine == 0)
      trace_rays(&in);
   else if (engine < 3)
      draw(&in);
   else
      EMIT(&in, RTA_OP_DISPATCH, rta_packet_dispatch, put_shader(&in, RTA_STAGE_COMPUTE),
           .count = {1 + below(&in, 3), 1, 1});

   memcpy(data, &(uint16_t){in.stream_end - FUZZ_STREAM}, sizeof(uint16_t));
   data[FUZZ_SIMD] = below(&in, 256);
   return in.data_end;
}
