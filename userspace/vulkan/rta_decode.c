/* SPDX-License-Identifier: MIT */

/* The packet printer behind RTACCEL_DEBUG=packets. */

#include "rta_decode.h"

#include <inttypes.h>
#include <string.h>

#include "rtaccel/as_packets.h"
#include "rtaccel/draw_packets.h"
#include "rtaccel/ray_packets.h"
#include "util/macros.h"

#define MAX_FIELDS     24
#define WORDS_PER_LINE 8

enum notation {
   DECIMAL,
   SIGNED, /* of 32 bits, as FLOAT is */
   FLOAT,
   HEXADECIMAL,
};

struct field {
   const char *name;
   uint16_t offset, size;
   enum notation notation;
};

struct layout {
   const char *name;
   size_t size;
   struct field fields[MAX_FIELDS];
};

/* clang-format off */
#define FIELD(type, member, notation) \
   {#member, offsetof(struct type, member), sizeof(((struct type *)0)->member), notation}
/* clang-format on */
#define HEX(type, member) FIELD(rta_packet_##type, member, HEXADECIMAL)
#define DEC(type, member) FIELD(rta_packet_##type, member, DECIMAL)
#define PACKET(opcode, type, ...)                                                                  \
   [RTA_OP_##opcode] = {#opcode, sizeof(struct rta_packet_##type), {__VA_ARGS__}}

#define AS_COPY_FIELDS                                                                             \
   HEX(as_copy, src.address), DEC(as_copy, src.size), HEX(as_copy, dst.address),                   \
      DEC(as_copy, dst.size)

/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is the name of a member. */
#define RECT_FIELDS(type, rect)                                                                    \
   FIELD(type, rect.x, DECIMAL), FIELD(type, rect.y, DECIMAL), FIELD(type, rect.width, DECIMAL),   \
      FIELD(type, rect.height, DECIMAL)
/* NOLINTEND(bugprone-macro-parentheses) */

#define FORMAT_FIELDS(type)                                                                        \
   FIELD(type, format.encoding, DECIMAL), FIELD(type, format.size, DECIMAL),                       \
      FIELD(type, format.flags, HEXADECIMAL), FIELD(type, format.shift, HEXADECIMAL),              \
      FIELD(type, format.bits, HEXADECIMAL)

static const struct layout packets[] = {
   [RTA_OP_NOP] = {"NOP", sizeof(struct rta_packet)},
   PACKET(WRITE, write, HEX(write, dst), DEC(write, size)),
   PACKET(FILL, fill, HEX(fill, dst), DEC(fill, size), HEX(fill, value)),
   PACKET(COPY, copy, HEX(copy, src), HEX(copy, dst), DEC(copy, size)),
   PACKET(TIMESTAMP, timestamp, HEX(timestamp, dst)),
   PACKET(WAIT, wait, HEX(wait, address), HEX(wait, value)),
   PACKET(COPY_IF, copy_if, HEX(copy_if, src), HEX(copy_if, dst), HEX(copy_if, condition),
          DEC(copy_if, size)),
   PACKET(FILL_PATTERN, fill_pattern, HEX(fill_pattern, dst), DEC(fill_pattern, size),
          HEX(fill_pattern, pattern), DEC(fill_pattern, pattern_size)),
   PACKET(COPY_BOX, copy_box, HEX(copy_box, src.address), DEC(copy_box, src.row_pitch),
          DEC(copy_box, src.slice_pitch), HEX(copy_box, dst.address), DEC(copy_box, dst.row_pitch),
          DEC(copy_box, dst.slice_pitch), DEC(copy_box, row_size), DEC(copy_box, rows),
          DEC(copy_box, slices)),
   PACKET(ACCUMULATE, accumulate, HEX(accumulate, dst), DEC(accumulate, value),
          HEX(accumulate, factors)),
   PACKET(DISPATCH, dispatch, HEX(dispatch, shader), HEX(dispatch, indirect),
          DEC(dispatch, base[0]), DEC(dispatch, base[1]), DEC(dispatch, base[2]),
          DEC(dispatch, count[0]), DEC(dispatch, count[1]), DEC(dispatch, count[2])),
   PACKET(TRACE_RAYS, trace_rays, HEX(trace_rays, shaders), DEC(trace_rays, shader_count),
          HEX(trace_rays, ray_flags), HEX(trace_rays, indirect_launch),
          HEX(trace_rays, indirect_size), HEX(trace_rays, launch.generation_record),
          HEX(trace_rays, launch.miss.address), DEC(trace_rays, launch.miss.stride),
          HEX(trace_rays, launch.hit.address), DEC(trace_rays, launch.hit.stride),
          HEX(trace_rays, launch.callable.address), DEC(trace_rays, launch.callable.stride),
          DEC(trace_rays, launch.size[0]), DEC(trace_rays, launch.size[1]),
          DEC(trace_rays, launch.size[2])),
   PACKET(AS_BUILD, as_build, DEC(as_build, build.kind), HEX(as_build, build.flags),
          DEC(as_build, build.geometry_count), HEX(as_build, src.address), DEC(as_build, src.size),
          HEX(as_build, dst.address), DEC(as_build, dst.size), HEX(as_build, indirect),
          DEC(as_build, indirect_stride)),
   PACKET(AS_CLONE, as_copy, AS_COPY_FIELDS),
   PACKET(AS_COMPACT, as_copy, AS_COPY_FIELDS),
   PACKET(AS_SERIALIZE, as_serialize, HEX(as_serialize, src.address), DEC(as_serialize, src.size),
          HEX(as_serialize, blob)),
   PACKET(AS_DESERIALIZE, as_deserialize, HEX(as_deserialize, blob),
          HEX(as_deserialize, dst.address), DEC(as_deserialize, dst.size),
          HEX(as_deserialize, log)),
   PACKET(AS_PROPERTY, as_property, HEX(as_property, src.address), DEC(as_property, src.size),
          HEX(as_property, dst), DEC(as_property, property)),
   PACKET(DRAW, draw, HEX(draw, target), HEX(draw, state), HEX(draw, attributes),
          DEC(draw, attribute_count), HEX(draw, indices), DEC(draw, index_limit),
          DEC(draw, index_size), DEC(draw, range.count), DEC(draw, range.instances),
          DEC(draw, range.first), FIELD(rta_packet_draw, range.vertex_offset, SIGNED),
          DEC(draw, range.first_instance), HEX(draw, indirect), DEC(draw, indirect_stride),
          HEX(draw, indirect_count), DEC(draw, draw_count), HEX(draw, occlusion),
          HEX(draw, statistics)),
   PACKET(CLEAR, clear, HEX(clear, target), RECT_FIELDS(rta_packet_clear, rect),
          DEC(clear, first_layer), DEC(clear, layers), HEX(clear, attachments),
          FIELD(rta_packet_clear, depth, FLOAT), DEC(clear, stencil)),
};

static const struct layout geometry = {
   "geometry",
   sizeof(struct rta_as_geometry),
   {
      FIELD(rta_as_geometry, data, HEXADECIMAL),
      FIELD(rta_as_geometry, indices, HEXADECIMAL),
      FIELD(rta_as_geometry, transform, HEXADECIMAL),
      FIELD(rta_as_geometry, stride, DECIMAL),
      FIELD(rta_as_geometry, max_vertex, DECIMAL),
      FIELD(rta_as_geometry, range.count, DECIMAL),
      FIELD(rta_as_geometry, range.offset, DECIMAL),
      FIELD(rta_as_geometry, range.first_vertex, DECIMAL),
      FIELD(rta_as_geometry, range.transform_offset, DECIMAL),
      FIELD(rta_as_geometry, vertex_format, DECIMAL),
      FIELD(rta_as_geometry, index_size, DECIMAL),
      FIELD(rta_as_geometry, flags, HEXADECIMAL),
   },
};

static const struct layout target_layout = {
   "target",
   sizeof(struct rta_render_target),
   {
      RECT_FIELDS(rta_render_target, area),
      FIELD(rta_render_target, layers, DECIMAL),
      FIELD(rta_render_target, view_mask, HEXADECIMAL),
      FIELD(rta_render_target, samples, DECIMAL),
   },
};

static const struct layout surface_layout = {
   "",
   sizeof(struct rta_surface),
   {
      FIELD(rta_surface, address, HEXADECIMAL),
      FIELD(rta_surface, row_pitch, DECIMAL),
      FIELD(rta_surface, layer_stride, DECIMAL),
      FIELD(rta_surface, sample_stride, DECIMAL),
      FORMAT_FIELDS(rta_surface),
   },
};

static const struct layout state_layout = {
   "state",
   sizeof(struct rta_draw_state),
   {
      FIELD(rta_draw_state, vertex_shader, HEXADECIMAL),
      FIELD(rta_draw_state, geometry_shader, HEXADECIMAL),
      FIELD(rta_draw_state, fragment_shader, HEXADECIMAL),
      FIELD(rta_draw_state, flags, HEXADECIMAL),
      FIELD(rta_draw_state, topology, DECIMAL),
      FIELD(rta_draw_state, polygon_mode, DECIMAL),
      FIELD(rta_draw_state, depth_compare, DECIMAL),
      FIELD(rta_draw_state, samples, DECIMAL),
      FIELD(rta_draw_state, sample_mask, HEXADECIMAL),
      FIELD(rta_draw_state, viewport.x, FLOAT),
      FIELD(rta_draw_state, viewport.y, FLOAT),
      FIELD(rta_draw_state, viewport.width, FLOAT),
      FIELD(rta_draw_state, viewport.height, FLOAT),
      FIELD(rta_draw_state, viewport.min_depth, FLOAT),
      FIELD(rta_draw_state, viewport.max_depth, FLOAT),
      RECT_FIELDS(rta_draw_state, scissor),
      FIELD(rta_draw_state, line_width, FLOAT),
      FIELD(rta_draw_state, depth_bias_constant, FLOAT),
      FIELD(rta_draw_state, depth_bias_slope, FLOAT),
      FIELD(rta_draw_state, depth_bias_clamp, FLOAT),
      FIELD(rta_draw_state, blend_constants, HEXADECIMAL),
   },
};

static const struct layout stencil_layout = {
   "",
   sizeof(struct rta_stencil_state),
   {
      FIELD(rta_stencil_state, compare, DECIMAL),
      FIELD(rta_stencil_state, fail, DECIMAL),
      FIELD(rta_stencil_state, depth_fail, DECIMAL),
      FIELD(rta_stencil_state, pass, DECIMAL),
      FIELD(rta_stencil_state, compare_mask, HEXADECIMAL),
      FIELD(rta_stencil_state, write_mask, HEXADECIMAL),
      FIELD(rta_stencil_state, reference, DECIMAL),
   },
};

static const struct layout blend_layout = {
   "",
   sizeof(struct rta_blend_state),
   {
      FIELD(rta_blend_state, write_mask, HEXADECIMAL),
      FIELD(rta_blend_state, enable, DECIMAL),
      FIELD(rta_blend_state, color.op, DECIMAL),
      FIELD(rta_blend_state, color.src, DECIMAL),
      FIELD(rta_blend_state, color.dst, DECIMAL),
      FIELD(rta_blend_state, alpha.op, DECIMAL),
      FIELD(rta_blend_state, alpha.src, DECIMAL),
      FIELD(rta_blend_state, alpha.dst, DECIMAL),
   },
};

static const struct layout attribute_layout = {
   "attribute",
   sizeof(struct rta_vertex_attribute),
   {
      FIELD(rta_vertex_attribute, location, DECIMAL),
      FIELD(rta_vertex_attribute, address, HEXADECIMAL),
      FIELD(rta_vertex_attribute, size, DECIMAL),
      FIELD(rta_vertex_attribute, stride, DECIMAL),
      FIELD(rta_vertex_attribute, flags, HEXADECIMAL),
      FORMAT_FIELDS(rta_vertex_attribute),
   },
};

struct decoder {
   FILE *out;
   const struct rta_decode_memory *memory;
   uint64_t target, state, attributes; /* the blocks that were printed last */
};

static void
print_field(FILE *out, const struct field *field, const uint8_t *bytes)
{
   union {
      uint64_t whole;
      int32_t integer;
      float real;
   } value = {0};

   fprintf(out, " %s=", field->name);
   if (field->size > sizeof(value)) {
      for (unsigned i = 0; i < field->size; i++)
         fprintf(out, "%02x", bytes[i]);
      return;
   }

   memcpy(&value, bytes, field->size);
   if (field->notation == SIGNED)
      fprintf(out, "%" PRId32, value.integer);
   else if (field->notation == FLOAT)
      fprintf(out, "%g", value.real);
   else
      fprintf(out, field->notation == HEXADECIMAL ? "%#" PRIx64 : "%" PRIu64, value.whole);
}

static void
print_fields(FILE *out, const struct layout *layout, const uint8_t *bytes)
{
   fputs(layout->name, out);
   for (unsigned i = 0; i < MAX_FIELDS && layout->fields[i].name != NULL; i++)
      print_field(out, &layout->fields[i], bytes + layout->fields[i].offset);
   fputc('\n', out);
}

/* Lines that are all zero are left out: most of a dispatch's constants are. */
static void
print_words(FILE *out, const uint8_t *bytes, size_t size)
{
   static const uint32_t zeros[WORDS_PER_LINE];

   for (size_t offset = 0; offset < size; offset += sizeof(zeros)) {
      const size_t length = MIN2(size - offset, sizeof(zeros));
      uint32_t words[WORDS_PER_LINE];

      if (memcmp(bytes + offset, zeros, length) == 0)
         continue;

      memcpy(words, bytes + offset, length);
      fprintf(out, "          +%04zx", offset);
      for (size_t i = 0; i < length / sizeof(words[0]); i++)
         fprintf(out, " %08" PRIx32, words[i]);
      fputc('\n', out);
   }
}

static void
print_block(FILE *out, const struct layout *layout, const void *block)
{
   fputs("          ", out);
   print_fields(out, layout, block);
}

/* For the members of a block that are structs themselves. Those that are all zero are left out. */
static void
print_parts(FILE *out, const char *name, const struct layout *layout, const void *parts,
            unsigned count)
{
   static const struct rta_surface zeros;

   assert(layout->size <= sizeof(zeros));
   for (unsigned i = 0; i < count; i++) {
      const uint8_t *part = (const uint8_t *)parts + i * layout->size;

      if (memcmp(part, &zeros, layout->size) != 0) {
         fprintf(out, count > 1 ? "            %s[%u]" : "            %s", name, i);
         print_fields(out, layout, part);
      }
   }
}

/* NULL if the block cannot be read, or is the one that was printed last. */
static const void *
new_block(const struct decoder *decoder, uint64_t *last, uint64_t address, size_t size)
{
   if (decoder->memory == NULL || address == *last)
      return NULL;

   *last = address;
   return decoder->memory->find(decoder->memory->context, address, size);
}

static void
print_target(struct decoder *decoder, uint64_t address)
{
   const struct rta_render_target *target =
      new_block(decoder, &decoder->target, address, sizeof(*target));

   if (target != NULL) {
      print_block(decoder->out, &target_layout, target);
      print_parts(decoder->out, "color", &surface_layout, target->color, ARRAY_SIZE(target->color));
      print_parts(decoder->out, "depth", &surface_layout, &target->depth, 1);
      print_parts(decoder->out, "stencil", &surface_layout, &target->stencil, 1);
   }
}

static void
print_draw_blocks(struct decoder *decoder, const uint8_t *bytes)
{
   struct rta_packet_draw draw;

   memcpy(&draw, bytes, sizeof(draw));
   print_target(decoder, draw.target);

   const struct rta_draw_state *state =
      new_block(decoder, &decoder->state, draw.state, sizeof(*state));
   if (state != NULL) {
      print_block(decoder->out, &state_layout, state);
      print_parts(decoder->out, "stencil", &stencil_layout, state->stencil,
                  ARRAY_SIZE(state->stencil));
      print_parts(decoder->out, "blend", &blend_layout, state->blend, ARRAY_SIZE(state->blend));
   }

   const struct rta_vertex_attribute *attributes = new_block(
      decoder, &decoder->attributes, draw.attributes, draw.attribute_count * sizeof(*attributes));
   for (unsigned i = 0; attributes != NULL && i < draw.attribute_count; i++)
      print_block(decoder->out, &attribute_layout, &attributes[i]);
}

static void
print_clear_blocks(struct decoder *decoder, const uint8_t *bytes)
{
   struct rta_packet_clear clear;

   memcpy(&clear, bytes, sizeof(clear));
   print_target(decoder, clear.target);
   print_words(decoder->out, (const uint8_t *)clear.color, sizeof(clear.color));
}

static void
print_packet(struct decoder *decoder, struct rta_packet header, const uint8_t *bytes)
{
   FILE *out = decoder->out;
   static const struct layout unknown = {
      "unknown", sizeof(header), {FIELD(rta_packet, opcode, HEXADECIMAL)}};
   const struct layout *layout = &unknown;

   if (header.opcode < ARRAY_SIZE(packets) && packets[header.opcode].name != NULL &&
       header.size >= packets[header.opcode].size)
      layout = &packets[header.opcode];
   print_fields(out, layout, bytes);

   if (layout == &packets[RTA_OP_DRAW])
      print_draw_blocks(decoder, bytes);
   else if (layout == &packets[RTA_OP_CLEAR])
      print_clear_blocks(decoder, bytes);

   size_t offset = layout->size;
   for (; layout == &packets[RTA_OP_AS_BUILD] && header.size - offset >= geometry.size;
        offset += geometry.size)
      print_block(out, &geometry, bytes + offset);
   print_words(out, bytes + offset, header.size - offset);
}

void
rta_decode_with_blocks(FILE *out, const void *stream, size_t size,
                       const struct rta_decode_memory *memory)
{
   struct decoder decoder = {.out = out, .memory = memory};
   const uint8_t *bytes = stream;
   struct rta_packet header;

   flockfile(out);
   for (size_t offset = 0; offset < size; offset += header.size) {
      header = (struct rta_packet){0};
      memcpy(&header, bytes + offset, MIN2(sizeof(header), size - offset));

      fprintf(out, "%06zx  ", offset);
      if (header.size == 0 || header.size % RTA_PACKET_ALIGNMENT || header.size > size - offset) {
         fprintf(out, "malformed: opcode %#" PRIx32 " of %" PRIu32 " bytes\n", header.opcode,
                 header.size);
         break;
      }
      print_packet(&decoder, header, bytes + offset);
   }
   funlockfile(out);
}
