/* SPDX-License-Identifier: MIT */

/* Vertex fetch, compiled once for each width of host vector. */

#include "model/texture/format.h"
#include "simd/quads.h"

#include "geometry.h"

#define ALPHA 3

static_assert(sizeof(struct rta_texels) == 4 * sizeof(struct rta_lanes),
              "an attribute is four rows");

static bool
gather_each(struct rta_core *core, const struct rta_vertex_attribute *attribute,
            const uint32_t *elements, uint32_t count, struct rta_texels *words)
{
   const uint32_t size = attribute->format.size;

   for (uint32_t lane = 0; lane < count; lane++) {
      const uint64_t offset = (uint64_t)elements[lane] * attribute->stride;
      uint32_t element[RTA_TEXEL_WORDS] = {0};

      if (offset + size <= attribute->size &&
          !rta_core_read(core, attribute->address + offset, element, size))
         return false;
      for (unsigned i = 0; i < RTA_TEXEL_WORDS; i++)
         words->c[i].u[lane] = element[i];
   }
   return true;
}

/* The elements of a wave's lanes. Those from the count on repeat the first. */
struct elements {
   struct rta_lanes lanes;
   uint32_t count;
   uint32_t last;
};

static void
find_elements(const uint32_t *values, uint32_t first, uint32_t count, struct elements *elements)
{
   const uint64_t lanes = RTA_ALL_LANES >> (RTA_WAVE_LANES - count);
   vuint last = {0};

   for (unsigned i = 0; i < PARTS; i++) {
      const vuint part = blend(lanes, i, ((const vuint *)values)[i], splat(values[0])) + first;

      ((vuint *)elements->lanes.lane)[i] = part;
      last = max_uint(last, part);
   }

   elements->count = count;
   elements->last = 0;
   for (unsigned i = 0; i < LANES; i++)
      elements->last = RTA_MAX(elements->last, last[i]);
}

/*
 * Where it can, it loads 16 bytes of each element, whatever the format's size. The bytes past an
 * element are then within the client's mapping, and no channel takes them.
 */
static bool
gather(struct rta_core *core, const struct rta_vertex_attribute *attribute,
       const struct elements *elements, struct rta_texels *words)
{
   const uint64_t last = (uint64_t)elements->last * attribute->stride;
   struct rta_extent extent;
   struct rta_lanes offsets;

   if (last > UINT32_MAX || last + attribute->format.size > attribute->size ||
       !rta_core_translate(core, attribute->address, &extent) ||
       last + sizeof(vquad) > extent.size - (attribute->address - extent.address))
      return gather_each(core, attribute, elements->lanes.lane, elements->count, words);

   for (unsigned i = 0; i < PARTS; i++)
      ((vuint *)offsets.lane)[i] = ((const vuint *)elements->lanes.lane)[i] * attribute->stride;
   RTA_NO_RELOAD_OBJECT(offsets);

   for (uint32_t lane = 0; lane < elements->count; lane += LANES) {
      vuint gathered[4];

      gather_words(
         places_at(extent.host + (attribute->address - extent.address), offsets.lane + lane),
         sizeof(vquad), gathered);
      UNROLLED
      for (unsigned i = 0; i < 4; i++)
         *(vuint *)(words->c[i].u + lane) = gathered[i];
   }
   return true;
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
fetch(struct rta_core *core, const struct rta_vertex_attribute *attribute,
      const struct elements *elements, struct rta_lanes rows[4])
{
   const struct rta_format *format = &attribute->format;
   const bool scaled = attribute->flags & RTA_ATTRIBUTE_SCALED;
   const uint32_t one = rta_format_is_integer(format) && !scaled ? 1 : rta_float_bits(1);
   struct rta_texels *values = (struct rta_texels *)rows;

   if (needs_no_conversion(format)) {
      if (!gather(core, attribute, elements, values))
         return false;
   } else {
      /* All lanes are converted, and the shader can read them, so none may be left from the stack.
       */
      struct rta_texels words = {0};

      if (!gather(core, attribute, elements, &words))
         return false;
      rta_format_unpack(format, RTA_TEXTURE_LANES, &words, values);
   }

   if (scaled)
      scale(format, elements->count, values);
   for (unsigned c = 0; c < 4; c++) {
      if (!format->bits[c])
         rta_fill_row(&rows[c], c == ALPHA ? one : 0);
   }
   return true;
}

bool
RTA_THIS_PATH(rta_fetch_attributes)(struct rta_core *core, const struct rta_task *task,
                                    const uint32_t *vertices, const uint32_t *instances,
                                    uint32_t count, struct rta_lanes *rows)
{
   const struct rta_command *command = task->command;
   uint64_t wanted = command->state->vertex->interface.reads;
   struct elements elements[2];

   find_elements(vertices, 0, count, &elements[0]);
   find_elements(instances, task->range.first_instance, count, &elements[1]);

   for (uint32_t i = 0; i < command->attribute_count; i++) {
      const struct rta_vertex_attribute *attribute = &command->attributes[i];
      const bool instanced = attribute->flags & RTA_ATTRIBUTE_PER_INSTANCE;

      if (wanted >> attribute->location & 1 &&
          !fetch(core, attribute, &elements[instanced], rows + 4 * attribute->location))
         return false;
      wanted &= ~(1ULL << attribute->location);
   }

   for (; wanted; wanted &= wanted - 1)
      memset(rows + 4 * __builtin_ctzll(wanted), 0, 4 * sizeof(*rows));
   return true;
}
