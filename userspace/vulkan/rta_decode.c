/* SPDX-License-Identifier: MIT */

/* The packet printer behind RTACCEL_DEBUG=packets. */

#include "rta_decode.h"

#include <inttypes.h>
#include <string.h>

#include "rtaccel/as_packets.h"
#include "rtaccel/ray_packets.h"
#include "util/macros.h"

#define MAX_FIELDS     16
#define WORDS_PER_LINE 8

struct field {
   const char *name;
   uint16_t offset, size;
   bool hex;
};

struct layout {
   const char *name;
   size_t size;
   struct field fields[MAX_FIELDS];
};

/* clang-format off */
#define FIELD(type, member, hex) \
   {#member, offsetof(struct type, member), sizeof(((struct type *)0)->member), hex}
/* clang-format on */
#define HEX(type, member) FIELD(rta_packet_##type, member, true)
#define DEC(type, member) FIELD(rta_packet_##type, member, false)
#define PACKET(opcode, type, ...)                                                                  \
   [RTA_OP_##opcode] = {#opcode, sizeof(struct rta_packet_##type), {__VA_ARGS__}}

#define AS_COPY_FIELDS                                                                             \
   HEX(as_copy, src.address), DEC(as_copy, src.size), HEX(as_copy, dst.address),                   \
      DEC(as_copy, dst.size)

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
};

static const struct layout geometry = {
   "  geometry",
   sizeof(struct rta_as_geometry),
   {
      FIELD(rta_as_geometry, data, true),
      FIELD(rta_as_geometry, indices, true),
      FIELD(rta_as_geometry, transform, true),
      FIELD(rta_as_geometry, stride, false),
      FIELD(rta_as_geometry, max_vertex, false),
      FIELD(rta_as_geometry, range.count, false),
      FIELD(rta_as_geometry, range.offset, false),
      FIELD(rta_as_geometry, range.first_vertex, false),
      FIELD(rta_as_geometry, range.transform_offset, false),
      FIELD(rta_as_geometry, vertex_format, false),
      FIELD(rta_as_geometry, index_size, false),
      FIELD(rta_as_geometry, flags, true),
   },
};

static void
print_field(FILE *out, const struct field *field, const uint8_t *bytes)
{
   uint64_t value = 0;

   fprintf(out, " %s=", field->name);
   if (field->size <= sizeof(value)) {
      memcpy(&value, bytes, field->size);
      fprintf(out, field->hex ? "%#" PRIx64 : "%" PRIu64, value);
      return;
   }

   for (unsigned i = 0; i < field->size; i++)
      fprintf(out, "%02x", bytes[i]);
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
print_packet(FILE *out, struct rta_packet header, const uint8_t *bytes)
{
   static const struct layout unknown = {
      "unknown", sizeof(header), {FIELD(rta_packet, opcode, true)}};
   const struct layout *layout = &unknown;

   if (header.opcode < ARRAY_SIZE(packets) && packets[header.opcode].name != NULL &&
       header.size >= packets[header.opcode].size)
      layout = &packets[header.opcode];
   print_fields(out, layout, bytes);

   size_t offset = layout->size;
   for (; layout == &packets[RTA_OP_AS_BUILD] && header.size - offset >= geometry.size;
        offset += geometry.size) {
      fputs("        ", out);
      print_fields(out, &geometry, bytes + offset);
   }
   print_words(out, bytes + offset, header.size - offset);
}

void
rta_decode_packets(FILE *out, const void *stream, size_t size)
{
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
      print_packet(out, header, bytes + offset);
   }
   funlockfile(out);
}
