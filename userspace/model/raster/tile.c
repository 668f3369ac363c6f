/* SPDX-License-Identifier: MIT */

/* Goes through a bin's triangles in the order of their tasks, and clears. */

#include <wchar.h>

#include "tile.h"

static const struct rta_surface *
find_surface(const struct rta_render_target *target, unsigned attachment)
{
   if (attachment < RTA_MAX_COLOR_ATTACHMENTS)
      return &target->color[attachment];
   return attachment == RTA_ATTACHMENT_DEPTH ? &target->depth : &target->stencil;
}

void
rta_tile_init(struct rta_tile *tile, struct rta_worker *worker)
{
   const struct rta_render_target *target = &worker->batch->target;
   struct rta_tile_plane *planes = tile->planes;

   memset(tile, 0, offsetof(struct rta_tile, taken));
   tile->worker = worker;

   for (unsigned i = 0; i < RTA_ATTACHMENT_COUNT; i++) {
      const struct rta_surface *surface = find_surface(target, i);
      const uint32_t words = rta_div_up(surface->format.size, sizeof(uint32_t));

      if (!surface->address)
         continue;

      tile->attachments[i] = (struct rta_attachment){surface, words, planes};
      tile->present |= 1U << i;
      planes += (size_t)words * target->samples;
   }
}

static void
pack_clear_value(const struct rta_packet_clear *clear, unsigned attachment,
                 const struct rta_format *format, struct rta_texels *words)
{
   struct rta_texels value = {0};

   if (attachment == RTA_ATTACHMENT_STENCIL) {
      words->c[0].u[0] = clear->stencil & UINT8_MAX;
   } else if (attachment == RTA_ATTACHMENT_DEPTH && format->encoding == RTA_ENCODING_UNORM) {
      /* This rounds as the depth test does, so that a fragment can be equal to the cleared depth.
       */
      const float max = (float)((1U << format->bits[0]) - 1);

      words->c[0].u[0] = (uint32_t)rintf(fminf(fmaxf(clear->depth, 0), 1) * max);
   } else if (attachment == RTA_ATTACHMENT_DEPTH) {
      words->c[0].f[0] = clear->depth;
   } else {
      for (unsigned c = 0; c < 4; c++)
         value.c[c].u[0] = clear->color[attachment][c];
      rta_format_pack(
         format, 1,
         (const union rta_channel *[]){&value.c[0], &value.c[1], &value.c[2], &value.c[3]}, words);
   }
}

static void
fill(const struct rta_tile *tile, uint32_t *plane, struct rta_pixel_bounds bounds, bool whole,
     uint32_t value)
{
   if (whole) {
      static_assert(sizeof(wchar_t) == sizeof(value), "the C library's fill is the fastest");
      wmemset((wchar_t *)plane, (wchar_t)value, (size_t)RTA_TILE_PIXELS);
      return;
   }

   for (uint32_t y = bounds.y0; y < bounds.y1; y++) {
      for (uint32_t x = bounds.x0; x < bounds.x1; x++)
         plane[rta_row_offset(y - tile->y) + rta_column_offset(x - tile->x)] = value;
   }
}

static void
clear_tile(struct rta_tile *tile, const struct rta_packet_clear *clear,
           struct rta_pixel_bounds bounds)
{
   const uint32_t attachments = clear->attachments & tile->present;
   const bool whole = !memcmp(&bounds, &tile->bounds, sizeof(bounds));

   if (!whole && !rta_tile_load(tile, attachments))
      return;

   for (uint32_t rest = attachments; rest; rest &= rest - 1) {
      const unsigned index = __builtin_ctz(rest);
      const struct rta_attachment *attachment = &tile->attachments[index];
      struct rta_texels words;

      pack_clear_value(clear, index, &attachment->surface->format, &words);
      for (uint32_t i = 0; i < attachment->words * tile->worker->batch->target.samples; i++)
         fill(tile, attachment->planes[i].words, bounds, whole,
              words.c[i % attachment->words].u[0]);
   }
   tile->loaded |= attachments;
   tile->changed |= attachments;
   rta_machine_poll(&tile->worker->machine);
}

static void
end_task(struct rta_tile *tile)
{
   if (!tile->task)
      return;

   const struct rta_command *command = tile->task->command;

   if (tile->waiting.count)
      RTA_BEST_PATH(rta_shade)(tile, &tile->waiting);
   tile->waiting_squares = 0;

   if (command->counters) {
      atomic_fetch_add_explicit(&command->counters->samples, tile->passed_samples,
                                memory_order_relaxed);
      rta_count(command, RTA_STATISTIC_FRAGMENT_INVOCATIONS, tile->invocations);
   }
   tile->task = NULL;
}

/* The colours are loaded at the first triangle, which may turn out to replace them. */
static bool
begin_task(struct rta_tile *tile, const struct rta_task *task)
{
   const struct rta_raster_state *state = task->command->state;
   const uint32_t flags = state->given.flags;
   const uint32_t stencil = flags & RTA_DRAW_STENCIL_TEST ? RTA_CLEAR_STENCIL : 0;
   struct rta_worker *worker = tile->worker;

   if (!rta_tile_load(tile, stencil | (flags & RTA_DRAW_DEPTH_TEST ? RTA_CLEAR_DEPTH : 0)))
      return false;
   tile->changed |= stencil | (flags & RTA_DRAW_DEPTH_WRITE ? RTA_CLEAR_DEPTH : 0);

   tile->wave = NULL;
   if (state->fragment) {
      tile->wave = rta_worker_wave(worker, task->command, state->fragment);
      if (!tile->wave)
         return false;

      rta_worker_set_input(worker, state->fragment, RTA_INPUT_VIEW, task->view);
      rta_worker_set_input(worker, state->fragment, RTA_INPUT_LAYER, tile->layer);
      rta_worker_set_input(worker, state->fragment, RTA_INPUT_SAMPLES, state->samples);
   }

   tile->task = task;
   tile->state = state;
   tile->passed_samples = 0;
   tile->invocations = 0;
   return true;
}

/* In a bin that several tiles share, some triangles are for the others. */
static uint64_t
keep_own(const struct rta_tile *tile, const struct rta_triangle_block *block, uint64_t triangles)
{
   rta_foreach_bit(i, triangles) {
      const struct rta_triangle *triangle = &block->triangles[i];

      if (tile->layer < triangle->layer || tile->layer > triangle->last_layer ||
          rta_bounds_are_empty(rta_bounds_intersect(triangle->bounds, tile->bounds)))
         triangles &= ~(1ULL << i);
   }
   return triangles;
}

static void
draw_block(struct rta_tile *tile, const struct rta_triangle_block *block, uint64_t triangles)
{
   const struct rta_task *task = block->task;

   if (task != tile->task)
      end_task(tile);

   if (task->command->clear)
      clear_tile(tile, task->command->clear,
                 rta_bounds_intersect(block->triangles[0].bounds, tile->bounds));
   else if (tile->task || begin_task(tile, task))
      RTA_BEST_PATH(rta_rasterize)(tile, block, triangles);
}

/* A place in one core's list. */
struct list {
   const uint8_t *memory;
   const struct rta_bin_entry *entry;
};

static const struct rta_triangle_block *
block_of(struct list list)
{
   return (const struct rta_triangle_block *)(list.memory + list.entry->block);
}

static uint32_t
open_lists(const struct rta_round *round, uint32_t bin, struct list *lists)
{
   uint32_t count = 0;

   for (uint32_t i = 0; i < round->count; i++) {
      const struct rta_binner *bins = round->cores[i];

      if (bins->lists[bin].head)
         lists[count++] =
            (struct list){bins->memory, (const void *)(bins->memory + bins->lists[bin].head)};
   }
   return count;
}

/* Each core's list is in the order of the tasks, and no task is in two of them. */
static void
draw_tile(struct rta_tile *tile, struct list *lists, uint32_t count, bool shared)
{
   while (count && rta_machine_spend(&tile->worker->machine, RTA_BLOCK_TRIANGLES)) {
      struct list *first = lists;

      for (uint32_t i = 1; i < count; i++) {
         if (block_of(lists[i])->task < block_of(*first)->task)
            first = &lists[i];
      }

      const struct rta_triangle_block *block = block_of(*first);
      const uint64_t triangles =
         shared ? keep_own(tile, block, first->entry->triangles) : first->entry->triangles;

      if (triangles)
         draw_block(tile, block, triangles);
      if (tile->worker->machine.stopped)
         return;

      if (first->entry->next)
         first->entry = (const void *)(first->memory + first->entry->next);
      else
         *first = lists[--count];
   }

   end_task(tile);
   rta_tile_store(tile);
}

static void
move_to(struct rta_tile *tile, const struct rta_draw_batch *batch, uint32_t number)
{
   tile->x = (batch->first_column + number % batch->columns) * RTA_TILE_SIZE;
   tile->y = (batch->first_row + number / batch->columns % batch->rows) * RTA_TILE_SIZE;
   tile->layer = number / batch->columns / batch->rows;
   tile->bounds = rta_bounds_intersect(
      batch->area, (struct rta_pixel_bounds){tile->x, tile->y, tile->x + RTA_TILE_SIZE,
                                             tile->y + RTA_TILE_SIZE});
   tile->loaded = 0;
   tile->changed = 0;
}

void
rta_bin_draw(struct rta_worker *worker, const struct rta_round *round, uint32_t bin)
{
   const struct rta_draw_batch *batch = worker->batch;
   const uint32_t layer_tiles = batch->columns * batch->rows;
   const uint32_t first = round->first_layer * layer_tiles;
   const uint32_t end = (round->last_layer + 1) * layer_tiles;
   struct list lists[RTA_MAX_RASTER_CORES];

   for (uint32_t number = first + (bin - first) % RTA_TILE_BINS;
        number < end && !worker->machine.stopped; number += RTA_TILE_BINS) {
      const uint32_t count = open_lists(round, bin, lists);

      if (!count)
         return;
      move_to(worker->tile, batch, number);
      draw_tile(worker->tile, lists, count, batch->bins == RTA_TILE_BINS);
   }
}
