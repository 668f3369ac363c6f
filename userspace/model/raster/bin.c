/* SPDX-License-Identifier: MIT */

/* Sorts triangles into bins. */

#include "assemble.h"
#include "bin.h"
#include "setup.h"

/* What all cores together fill before they draw it, unless there are very many. */
#define ROUND_SIZE    (32U << 20)
#define MIN_CORE_SIZE (2U << 20)

#define BLOCK_SIZE                                                                                 \
   (sizeof(struct rta_triangle_block) + RTA_BLOCK_TRIANGLES * sizeof(struct rta_triangle))

/* A task's worst case: every primitive is clipped into the most pieces, and each is in every bin.
 */
#define MAX_TASK_BLOCKS (RTA_TASK_PRIMITIVES * (RTA_MAX_POLYGON - 2) / RTA_BLOCK_TRIANGLES + 2)
#define MAX_TASK_SIZE                                                                              \
   (sizeof(rta_f4) * RTA_SLOT_COUNT * RTA_TASK_VERTICES +                                          \
    MAX_TASK_BLOCKS * (BLOCK_SIZE + RTA_TILE_BINS * sizeof(struct rta_bin_entry)))

uint32_t
rta_binner_size(uint32_t cores)
{
   return rta_align(MAX_TASK_SIZE + RTA_MAX(ROUND_SIZE / cores, MIN_CORE_SIZE), RTA_CACHE_LINE);
}

void
rta_binner_init(struct rta_binner *bins, const struct rta_draw_batch *batch, void *memory,
                uint32_t size)
{
   bins->memory = memory;
   bins->size = size;
   rta_binner_empty(bins, batch);
}

void
rta_binner_empty(struct rta_binner *bins, const struct rta_draw_batch *batch)
{
   bins->bottom = 0;
   bins->top = bins->size;
   bins->filled = 0;
   bins->first_layer = UINT32_MAX;
   bins->last_layer = 0;
   memset(bins->lists, 0, batch->bins * sizeof(bins->lists[0]));
}

bool
rta_binner_has_room(const struct rta_binner *bins)
{
   return bins->top - bins->bottom >= MAX_TASK_SIZE;
}

static void
begin_block(struct rta_binner *bins, const struct rta_task *task)
{
   bins->block = (struct rta_triangle_block *)(bins->memory + bins->bottom);
   bins->block->task = task;
   bins->block->count = 0;
   bins->bottom += sizeof(struct rta_triangle_block);
   assert(bins->bottom + BLOCK_SIZE <= bins->top);
}

float *
rta_binner_begin(struct rta_binner *bins, const struct rta_task *task, size_t vertex_size)
{
   float *vertices = (float *)(bins->memory + bins->bottom);

   bins->bottom += rta_align(vertex_size, RTA_CACHE_LINE);
   begin_block(bins, task);
   return vertices;
}

static struct rta_bin_entry *
entry_at(const struct rta_binner *bins, uint32_t offset)
{
   return (struct rta_bin_entry *)(bins->memory + offset);
}

RTA_INLINE void
add_to_bin(struct rta_binner *bins, uint32_t bin, uint32_t block, uint64_t triangle)
{
   const uint32_t tail = bins->lists[bin].tail;

   if (tail && entry_at(bins, tail)->block == block) {
      entry_at(bins, tail)->triangles |= triangle;
      return;
   }

   bins->top -= sizeof(struct rta_bin_entry);
   *entry_at(bins, bins->top) = (struct rta_bin_entry){triangle, block};
   *(tail ? &entry_at(bins, tail)->next : &bins->lists[bin].head) = bins->top;
   bins->lists[bin].tail = bins->top;
   bins->filled += !tail;
}

uint32_t
rta_binner_add(struct rta_binner *bins, const struct rta_draw_batch *batch)
{
   const struct rta_triangle *triangle = rta_binner_next(bins);
   const struct rta_pixel_bounds bounds = triangle->bounds;
   const uint32_t block = (uint8_t *)bins->block - bins->memory;
   const uint64_t bit = 1ULL << bins->block->count;
   const uint32_t column = bounds.x0 >> RTA_TILE_SHIFT;
   const uint32_t row = bounds.y0 >> RTA_TILE_SHIFT;
   const uint32_t columns = ((bounds.x1 - 1) >> RTA_TILE_SHIFT) - column + 1;
   const uint32_t rows = ((bounds.y1 - 1) >> RTA_TILE_SHIFT) - row + 1;
   const uint32_t layers = triangle->last_layer - triangle->layer + 1;
   const uint32_t tiles = columns * rows * layers;
   const uint32_t first =
      (triangle->layer * batch->rows + row - batch->first_row) * batch->columns + column -
      batch->first_column;

   if (tiles == 1) {
      add_to_bin(bins, first % RTA_TILE_BINS, block, bit);
   } else if (tiles >= RTA_TILE_BINS) {
      for (uint32_t bin = 0; bin < RTA_TILE_BINS; bin++)
         add_to_bin(bins, bin, block, bit);
   } else {
      for (uint32_t line = 0; line < rows * layers; line++) {
         const uint32_t start = first + (line / rows * batch->rows + line % rows) * batch->columns;

         for (uint32_t tile = start; tile < start + columns; tile++)
            add_to_bin(bins, tile % RTA_TILE_BINS, block, bit);
      }
   }

   bins->first_layer = RTA_MIN(bins->first_layer, triangle->layer);
   bins->last_layer = RTA_MAX(bins->last_layer, (uint32_t)triangle->last_layer);
   bins->bottom += sizeof(*triangle);
   if (++bins->block->count == RTA_BLOCK_TRIANGLES)
      begin_block(bins, bins->block->task);
   return RTA_MIN(tiles, RTA_TILE_BINS);
}
