/* SPDX-License-Identifier: MIT */

/* Blending and the writing of colours, compiled once for each width of host vector. */

#include "lanes.h"

#define ALPHA 3

/* What a blend factor is made of. */
enum operand {
   OPERAND_SOURCE,
   OPERAND_DESTINATION,
   OPERAND_CONSTANT,
   OPERAND_SECOND_SOURCE,
   OPERAND_COUNT,
};

static const struct factor {
   uint8_t operand;
   bool alpha;    /* in place of the channel that is being blended */
   bool inverted; /* one minus that */
} factors[RTA_BLEND_FACTOR_COUNT] = {
   [RTA_BLEND_SRC_COLOR] = {OPERAND_SOURCE},
   [RTA_BLEND_ONE_MINUS_SRC_COLOR] = {OPERAND_SOURCE, false, true},
   [RTA_BLEND_DST_COLOR] = {OPERAND_DESTINATION},
   [RTA_BLEND_ONE_MINUS_DST_COLOR] = {OPERAND_DESTINATION, false, true},
   [RTA_BLEND_SRC_ALPHA] = {OPERAND_SOURCE, true},
   [RTA_BLEND_ONE_MINUS_SRC_ALPHA] = {OPERAND_SOURCE, true, true},
   [RTA_BLEND_DST_ALPHA] = {OPERAND_DESTINATION, true},
   [RTA_BLEND_ONE_MINUS_DST_ALPHA] = {OPERAND_DESTINATION, true, true},
   [RTA_BLEND_CONSTANT_COLOR] = {OPERAND_CONSTANT},
   [RTA_BLEND_ONE_MINUS_CONSTANT_COLOR] = {OPERAND_CONSTANT, false, true},
   [RTA_BLEND_CONSTANT_ALPHA] = {OPERAND_CONSTANT, true},
   [RTA_BLEND_ONE_MINUS_CONSTANT_ALPHA] = {OPERAND_CONSTANT, true, true},
   [RTA_BLEND_SRC1_COLOR] = {OPERAND_SECOND_SOURCE},
   [RTA_BLEND_ONE_MINUS_SRC1_COLOR] = {OPERAND_SECOND_SOURCE, false, true},
   [RTA_BLEND_SRC1_ALPHA] = {OPERAND_SECOND_SOURCE, true},
   [RTA_BLEND_ONE_MINUS_SRC1_ALPHA] = {OPERAND_SECOND_SOURCE, true, true},
};

/* One channel of a wave. Small functions pass it by value, and it stays in registers. */
struct row {
   vfloat parts[PARTS];
};

#define EACH_PART(row, expression)                                                                 \
   UNROLLED                                                                                        \
   for (unsigned i = 0; i < PARTS; i++)                                                            \
   (row).parts[i] = (expression)

struct blender {
   const struct rta_texels *operands[OPERAND_COUNT]; /* but for the constant */
   const float *constant;

   /*
    * With a normalized format, the operands are clamped to its range. One minus a signed operand is
    * not, and reaches 2, which is what the conformance tests expect.
    */
   bool clamps;
   float low;
};

RTA_INLINE struct row
clamp(const struct blender *blender, struct row row)
{
   if (blender->clamps) {
      EACH_PART(row, min_float(max_float(row.parts[i], splat_float(blender->low)), splat_float(1)));
   }
   return row;
}

RTA_INLINE struct row
load_operand(const struct blender *blender, enum operand operand, unsigned channel)
{
   struct row row;

   if (operand == OPERAND_CONSTANT) {
      EACH_PART(row, splat_float(blender->constant[channel]));
   } else {
      EACH_PART(row, ((const vfloat *)blender->operands[operand]->c[channel].f)[i]);
   }
   return operand == OPERAND_DESTINATION ? row : clamp(blender, row);
}

/* A factor of zero takes out even an infinity or a NaN. */
RTA_INLINE struct row
weigh(const struct blender *blender, struct row value, enum rta_blend_factor which,
      unsigned channel)
{
   const struct factor factor = factors[which];
   struct row weight;

   if (which == RTA_BLEND_ZERO)
      return (struct row){0};
   if (which == RTA_BLEND_ONE || (which == RTA_BLEND_SRC_ALPHA_SATURATE && channel == ALPHA))
      return value;

   if (which == RTA_BLEND_SRC_ALPHA_SATURATE) {
      const struct row destination = load_operand(blender, OPERAND_DESTINATION, ALPHA);

      weight = load_operand(blender, OPERAND_SOURCE, ALPHA);
      EACH_PART(weight, min_float(weight.parts[i], 1 - destination.parts[i]));
   } else {
      weight = load_operand(blender, factor.operand, factor.alpha ? ALPHA : channel);
   }

   if (factor.inverted) {
      EACH_PART(weight, 1 - weight.parts[i]);
   }
   EACH_PART(value, value.parts[i] * weight.parts[i]);
   return value;
}

static void
blend_channel(const struct blender *blender, struct rta_blend_equation equation, unsigned channel,
              union rta_channel *out)
{
   struct row source = load_operand(blender, OPERAND_SOURCE, channel);
   struct row destination = load_operand(blender, OPERAND_DESTINATION, channel);

   if (equation.op == RTA_BLEND_MIN) {
      EACH_PART(source, min_float(source.parts[i], destination.parts[i]));
   } else if (equation.op == RTA_BLEND_MAX) {
      EACH_PART(source, max_float(source.parts[i], destination.parts[i]));
   } else {
      source = weigh(blender, source, equation.src, channel);
      destination = weigh(blender, destination, equation.dst, channel);
      if (equation.op == RTA_BLEND_ADD) {
         EACH_PART(source, source.parts[i] + destination.parts[i]);
      } else if (equation.op == RTA_BLEND_SUBTRACT) {
         EACH_PART(source, source.parts[i] - destination.parts[i]);
      } else {
         EACH_PART(source, destination.parts[i] - source.parts[i]);
      }
   }

   UNROLLED
   for (unsigned i = 0; i < PARTS; i++)
      ((vfloat *)out->f)[i] = source.parts[i];
}

static const struct rta_texels *
shader_color(const struct rta_tile *tile, unsigned row)
{
   return (const struct rta_texels *)&tile->worker->outputs.rows[row];
}

static void
blend_sample(const struct rta_tile *tile, const struct rta_quads *quads, unsigned index,
             uint32_t sample, struct rta_texels *result)
{
   const struct rta_attachment *attachment = &tile->attachments[index];
   const struct rta_format *format = &attachment->surface->format;
   const struct rta_blend_state *state = &tile->state->given.blend[index];
   struct rta_texels words;
   struct rta_texels destination;
   const struct blender blender = {
      .operands =
         {
            [OPERAND_SOURCE] = shader_color(tile, RTA_OUTPUT_COLOR + 4 * index),
            [OPERAND_DESTINATION] = &destination,
            [OPERAND_SECOND_SOURCE] = shader_color(tile, RTA_OUTPUT_SECOND_COLOR),
         },
      .constant = tile->state->given.blend_constants,
      .clamps = format->encoding != RTA_ENCODING_FLOAT,
      .low = format->encoding == RTA_ENCODING_SNORM ? -1 : 0,
   };

   for (uint32_t word = 0; word < attachment->words; word++) {
      UNROLLED
      for (unsigned i = 0; i < PARTS; i++)
         ((vuint *)words.c[word].u)[i] =
            load_pixels(rta_tile_words(tile, index, sample, word), quads, i);
   }
   rta_format_unpack(format, RTA_WAVE_LANES, &words, &destination);

   for (unsigned i = 0; i < PARTS && !format->bits[ALPHA]; i++)
      ((vfloat *)destination.c[ALPHA].f)[i] = splat_float(1);

   for (unsigned c = 0; c < 4; c++) {
      if (format->bits[c])
         blend_channel(&blender, c == ALPHA ? state->alpha : state->color, c, &result->c[c]);
   }
}

static void
pack(const struct rta_format *format, const struct rta_texels *color, struct rta_texels *words)
{
   const union rta_channel *const channels[] = {&color->c[0], &color->c[1], &color->c[2],
                                                &color->c[3]};

   rta_format_pack(format, RTA_WAVE_LANES, channels, words);
}

void
RTA_THIS_PATH(rta_write_colors)(struct rta_tile *tile, const struct rta_quads *quads,
                                const uint64_t coverage[RTA_MAX_SAMPLES])
{
   for (uint32_t colors = tile->state->colors; colors; colors &= colors - 1) {
      const unsigned index = __builtin_ctz(colors);
      const struct rta_attachment *attachment = &tile->attachments[index];
      const struct rta_format *format = &attachment->surface->format;
      const struct rta_blend_state *state = &tile->state->given.blend[index];
      const uint32_t *bits = tile->state->written_bits[index];
      struct rta_texels blended;
      struct rta_texels words;

      if (!state->enable)
         pack(format, shader_color(tile, RTA_OUTPUT_COLOR + 4 * index), &words);

      for (uint32_t s = 0; s < tile->state->samples; s++) {
         if (!coverage[s])
            continue;

         if (state->enable) {
            blend_sample(tile, quads, index, s, &blended);
            pack(format, &blended, &words);
         }
         for (uint32_t word = 0; word < attachment->words; word++)
            store_pixels(rta_tile_words(tile, index, s, word), quads, words.c[word].u, coverage[s],
                         bits[word]);
      }
   }
}
