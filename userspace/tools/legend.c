/* SPDX-License-Identifier: MIT */

/* The colours of a heat map, and the legend that gives their scale. */

#include <stdio.h>
#include <string.h>

#include "rta-as.h"

#define GLYPH_WIDTH  5
#define GLYPH_HEIGHT 7
#define ADVANCE      (GLYPH_WIDTH + 1)

/* In dots, which are as many pixels as the scale: a caption, the bar, ticks and their numbers. */
#define CAPTION_TOP   3
#define BAR_TOP       12
#define TICK_TOP      18
#define NUMBER_TOP    21
#define LEGEND_HEIGHT 30
#define MARGIN        4

/* A smaller picture has no room for a legend. */
#define MIN_WIDTH  48
#define MIN_HEIGHT 48

/* The picture's size at which a dot is one pixel. */
#define UNIT_WIDTH  320
#define UNIT_HEIGHT 240

#define INK   224
#define PAPER 32

/* Each glyph has a row of five bits in each byte, from the top. */
static const char letters[] = "0123456789ADELNOPRSVY";
static const uint8_t glyphs[][GLYPH_HEIGHT] = {
   {14, 17, 17, 17, 17, 17, 14}, {4, 12, 20, 4, 4, 4, 31},     {14, 17, 1, 2, 4, 8, 31},
   {30, 1, 1, 14, 1, 1, 30},     {2, 6, 10, 18, 31, 2, 2},     {31, 16, 30, 1, 1, 17, 14},
   {14, 16, 16, 30, 17, 17, 14}, {31, 1, 2, 2, 4, 4, 4},       {14, 17, 17, 14, 17, 17, 14},
   {14, 17, 17, 15, 1, 1, 14},   {4, 10, 17, 17, 31, 17, 17},  {30, 17, 17, 17, 17, 17, 30},
   {31, 16, 16, 30, 16, 16, 31}, {16, 16, 16, 16, 16, 16, 31}, {17, 25, 21, 21, 19, 17, 17},
   {14, 17, 17, 17, 17, 17, 14}, {30, 17, 17, 30, 16, 16, 16}, {30, 17, 17, 30, 18, 17, 17},
   {15, 16, 16, 14, 1, 1, 30},   {17, 17, 17, 17, 10, 10, 4},  {17, 17, 10, 4, 4, 4, 4},
};

struct strip {
   uint8_t (*pixels)[4];
   uint32_t stride, scale;
   uint32_t width; /* in dots */
};

/* From black through purple and orange to pale yellow: brighter is always costlier. */
void
rta_heat_colour(float heat, uint8_t rgba[4])
{
   static const float stops[][3] = {
      {0, 0, 8}, {72, 20, 116}, {186, 54, 88}, {248, 142, 22}, {252, 250, 190},
   };
   const uint32_t last = RTA_COUNT(stops) - 1;
   uint32_t stop = heat < 1 ? (uint32_t)(heat * (float)last) : last - 1;
   float share = heat * (float)last - (float)stop;

   for (int i = 0; i < 3; i++)
      rgba[i] = (uint8_t)(stops[stop][i] + share * (stops[stop + 1][i] - stops[stop][i]));
}

static uint32_t
scale_for(uint32_t width, uint32_t height)
{
   const uint32_t across = width / UNIT_WIDTH, down = height / UNIT_HEIGHT;
   const uint32_t scale = across < down ? across : down;

   return scale ? scale : 1;
}

uint32_t
rta_legend_height(uint32_t width, uint32_t height)
{
   return width < MIN_WIDTH || height < MIN_HEIGHT ? 0 : LEGEND_HEIGHT * scale_for(width, height);
}

static void
put_dot(const struct strip *strip, uint32_t x, uint32_t y, const uint8_t colour[4])
{
   for (uint32_t i = 0; x < strip->width && i < strip->scale * strip->scale; i++) {
      const size_t row = y * strip->scale + i / strip->scale;

      memcpy(strip->pixels[row * strip->stride + x * strip->scale + i % strip->scale], colour, 4);
   }
}

static void
put_ink(const struct strip *strip, uint32_t x, uint32_t y)
{
   put_dot(strip, x, y, (const uint8_t[]){INK, INK, INK, UINT8_MAX});
}

static uint32_t
text_width(const char *text)
{
   return (uint32_t)strlen(text) * ADVANCE - 1;
}

static void
put_text(const struct strip *strip, uint32_t x, uint32_t y, const char *text)
{
   for (; *text; text++, x += ADVANCE) {
      const char *letter = strchr(letters, *text);

      for (uint32_t i = 0; letter && i < GLYPH_WIDTH * GLYPH_HEIGHT; i++) {
         if (glyphs[letter - letters][i / GLYPH_WIDTH] >> (GLYPH_WIDTH - 1 - i % GLYPH_WIDTH) & 1)
            put_ink(strip, x + i % GLYPH_WIDTH, y + i / GLYPH_WIDTH);
      }
   }
}

/* The number is centred under its tick, but stays between the ends of the bar. */
static void
put_tick(const struct strip *strip, uint32_t value, uint32_t highest)
{
   const uint32_t length = strip->width - 2 * MARGIN;
   const uint32_t x = (uint32_t)((uint64_t)value * (length - 1) / highest);
   char number[16];

   snprintf(number, sizeof(number), "%u", value);

   const uint32_t width = text_width(number);
   const uint32_t last = length > width ? length - width : 0;
   const uint32_t left = x > width / 2 ? x - width / 2 : 0;

   put_ink(strip, MARGIN + x, TICK_TOP);
   put_ink(strip, MARGIN + x, TICK_TOP + 1);
   put_text(strip, MARGIN + (left < last ? left : last), NUMBER_TOP, number);
}

/* The least of 1, 2, 5, 10, 20 and so on that is no less than the value. */
static uint64_t
round_step(double least)
{
   static const uint64_t steps[] = {1, 2, 5};

   for (uint64_t decade = 1;; decade *= 10) {
      for (size_t i = 0; i < RTA_COUNT(steps); i++) {
         if ((double)(steps[i] * decade) >= least)
            return steps[i] * decade;
      }
   }
}

void
rta_legend_draw(uint8_t (*pixels)[4], uint32_t width, uint32_t height, uint32_t highest)
{
   static const char caption[] = "NODES AND LEAVES PER RAY";
   const uint32_t rows = rta_legend_height(width, height), scale = scale_for(width, height);
   const struct strip strip = {pixels + (size_t)(height - rows) * width, width, scale,
                               width / scale};
   const uint32_t length = strip.width - 2 * MARGIN;

   if (!rows)
      return;
   memset(strip.pixels, PAPER, sizeof(*pixels) * rows * width);
   if (text_width(caption) <= length)
      put_text(&strip, MARGIN, CAPTION_TOP, caption);
   for (uint32_t x = 0; x < length; x++) {
      uint8_t colour[4] = {0};

      rta_heat_colour((float)x / (float)(length - 1), colour);
      for (uint32_t y = BAR_TOP; y < TICK_TOP; y++)
         put_dot(&strip, MARGIN + x, y, colour);
   }

   /* This much of the scale holds a number, half of another and a gap. */
   const double room = (1.5 * (floor(log10(highest)) + 1) + 2) * ADVANCE * highest / length;
   for (uint64_t value = 0; !value || (double)value + room <= highest;
        value += round_step(1.5 * room))
      put_tick(&strip, (uint32_t)value, highest);
   put_tick(&strip, highest, highest);
}
