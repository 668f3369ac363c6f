/* SPDX-License-Identifier: MIT */

/* Vertex fetch. */

#include "model/texture/format.h"
#include "simd/quads.h"

#include "geometry.h"

#define ALPHA 3

static_assert(sizeof(struct rta_texels) == 4 * sizeof(struct rta_lanes),
              "an attribute is four rows");

/*
 * With 16 bytes to read at every element, each is one load whatever its size. The lanes are a
 * multiple of four.
 */
static void
gather_directly(const uint8_t *first, const uint64_t *offsets, uint32_t count,
                struct rta_texels *words)
{
   for (uint32_t lane = 0; lane < count; lane += 4) {
      rta_f4 elements[4];

      UNROLLED
      for (unsigned i = 0; i < 4; i++)
         elements[i] = rta_load_f4(first + offsets[lane + i]);
      transpose_quads(elements);
      UNROLLED
      for (unsigned i = 0; i < 4; i++)
         rta_store_f4(words->c[i].u + lane, elements[i]);
   }
}

static bool
gather_each(struct rta_core *core, const struct rta_vertex_attribute *attribute,
            const uint64_t *offsets, uint32_t count, struct rta_texels *words)
{
   const uint32_t size = attribute->format.size;

   for (uint32_t lane = 0; lane < count; lane++) {
      uint32_t element[RTA_TEXEL_WORDS] = {0};

      if (attribute->size >= size && offsets[lane] <= attribute->size - size &&
          !rta_core_read(core, attribute->address + offsets[lane], element, size))
         return false;
      for (unsigned i = 0; i < RTA_TEXEL_WORDS; i++)
         words->c[i].u[lane] = element[i];
   }
   return true;
}

static bool
gather(struct rta_core *core, const struct rta_vertex_attribute *attribute,
       const uint32_t *elements, uint32_t first_element, uint32_t count, struct rta_texels *words)
{
   const uint32_t padded = rta_align(count, 4);
   uint64_t offsets[RTA_WAVE_LANES];
   uint64_t last = 0;
   struct rta_extent extent;

   for (uint32_t lane = 0; lane < padded; lane++) {
      offsets[lane] =
         (uint64_t)(elements[lane < count ? lane : 0] + first_element) * attribute->stride;
      last = RTA_MAX(last, offsets[lane]);
   }

   /* The bytes past an element are within the client's mapping, and no channel takes them. */
   if (last + attribute->format.size <= attribute->size &&
       rta_core_translate(core, attribute->address, &extent) &&
       last + sizeof(rta_f4) <= extent.size - (attribute->address - extent.address)) {
      gather_directly(extent.host + (attribute->address - extent.address), offsets, padded, words);
      return true;
   }
   return gather_each(core, attribute, offsets, count, words);
}

static bool
needs_no_conversion(const struct rta_format *format)
{
   for (unsigned c = 0; c < 4; c++) {
      if (format->bits[c] && (format->bits[c] != 32 || format->shift[c] != 32 * c))
         return false;
   }
   return format->encoding != RTA_ENCODING_RGB9E5;
}

static void
scale(const struct rta_format *format, uint32_t count, struct rta_texels *values)
{
   for (unsigned c = 0; c < 4; c++) {
      union rta_channel *channel = &values->c[c];

      for (uint32_t lane = 0; lane < count; lane++) {
         channel->f[lane] = format->encoding == RTA_ENCODING_SINT ? (float)channel->i[lane]
                                                                  : (float)channel->u[lane];
      }
   }
}

static bool
fetch(struct rta_core *core, const struct rta_vertex_attribute *attribute, const uint32_t *elements,
      uint32_t first_element, uint32_t count, struct rta_lanes rows[4])
{
   const struct rta_format *format = &attribute->format;
   const bool scaled = attribute->flags & RTA_ATTRIBUTE_SCALED;
   const uint32_t one = rta_format_is_integer(format) && !scaled ? 1 : rta_float_bits(1);
   struct rta_texels *values = (struct rta_texels *)rows;

   if (needs_no_conversion(format)) {
      if (!gather(core, attribute, elements, first_element, count, values))
         return false;
   } else {
      /* All lanes are converted, and the shader can read them, so none may be left from the stack.
       */
      struct rta_texels words = {0};

      if (!gather(core, attribute, elements, first_element, count, &words))
         return false;
      rta_format_unpack(format, RTA_TEXTURE_LANES, &words, values);
   }

   if (scaled)
      scale(format, count, values);
   for (unsigned c = 0; c < 4; c++) {
      if (!format->bits[c])
         rta_fill_row(&rows[c], c == ALPHA ? one : 0);
   }
   return true;
}

bool
rta_fetch_attributes(struct rta_core *core, const struct rta_task *task, const uint32_t *vertices,
                     const uint32_t *instances, uint32_t count, struct rta_lanes *rows)
{
   const struct rta_command *command = task->command;
   uint64_t wanted = command->state->vertex->interface.reads;

   for (uint32_t i = 0; i < command->attribute_count; i++) {
      const struct rta_vertex_attribute *attribute = &command->attributes[i];
      const bool instanced = attribute->flags & RTA_ATTRIBUTE_PER_INSTANCE;

      if (wanted >> attribute->location & 1 &&
          !fetch(core, attribute, instanced ? instances : vertices,
                 instanced ? task->range.first_instance : 0, count, rows + 4 * attribute->location))
         return false;
      wanted &= ~(1ULL << attribute->location);
   }

   for (; wanted; wanted &= wanted - 1)
      memset(rows + 4 * __builtin_ctzll(wanted), 0, 4 * sizeof(*rows));
   return true;
}
