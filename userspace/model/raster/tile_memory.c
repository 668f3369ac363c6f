/* SPDX-License-Identifier: MIT */

/* Moves a tile between the attachments' rows and its planes. */

#include "tile.h"

/* What a row counts for towards the next poll. */
#define ROW_COST 8

#define MAX_ROW_SIZE (RTA_TILE_SIZE * RTA_MAX_BLOCK_SIZE)

/* One row of one sample. */
struct row {
   uint8_t *pixels;               /* from column x0 of the tile on; NULL until it is translated */
   struct rta_tile_plane *planes; /* the sample's first */
   uint32_t offset;               /* of the row in a plane */
   uint32_t x0, x1;
};

RTA_INLINE void
move(void *pixel, void *words, size_t size, bool store)
{
   memcpy(store ? pixel : words, store ? words : pixel, size);
}

RTA_INLINE void
move_pixel(struct row row, uint32_t x, uint32_t size, bool store)
{
   uint8_t *pixel = row.pixels + (size_t)(x - row.x0) * size;
   const uint32_t offset = row.offset + rta_column_offset(x);

   for (uint32_t done = 0; done < size; done += sizeof(uint32_t)) {
      uint32_t *word = &row.planes[done / sizeof(uint32_t)].words[offset];
      uint32_t value = store ? *word : 0;

      move(pixel + done, &value, RTA_MIN(size - done, sizeof(uint32_t)), store);
      if (!store)
         *word = value;
   }
}

RTA_INLINE void
move_pixels(struct row row, uint32_t size, bool store)
{
   if (row.x1 - row.x0 < RTA_TILE_SIZE) {
      for (uint32_t x = row.x0; x < row.x1; x++)
         move_pixel(row, x, size, store);
      return;
   }

   /* With constant bounds, the offsets within a square are known. */
   for (uint32_t square = 0; square < RTA_TILE_SQUARES; square++) {
      _Pragma("GCC unroll 4") for (uint32_t x = 0; x < RTA_SQUARE_SIZE; x += 2)
      {
         const struct row part = {row.pixels + (size_t)square * RTA_SQUARE_SIZE * size, row.planes,
                                  row.offset + square * RTA_WAVE_LANES, 0, RTA_SQUARE_SIZE};

         if (size == sizeof(uint32_t)) {
            move(part.pixels + (size_t)x * size,
                 &part.planes->words[part.offset + rta_column_offset(x)], 2 * (size_t)size, store);
         } else {
            move_pixel(part, x, size, store);
            move_pixel(part, x + 1, size, store);
         }
      }
   }
}

RTA_INLINE void
move_row(struct row row, uint32_t size, bool store)
{
   switch (size) {
   case 1:
      move_pixels(row, 1, store);
      break;
   case 2:
      move_pixels(row, 2, store);
      break;
   case 4:
      move_pixels(row, 4, store);
      break;
   case 8:
      move_pixels(row, 8, store);
      break;
   case 16:
      move_pixels(row, 16, store);
      break;
   default:
      for (uint32_t x = row.x0; x < row.x1; x++)
         move_pixel(row, x, size, store);
      break;
   }
}

/* A row that is not contiguous in the host's memory goes through a buffer. */
RTA_INLINE bool
transfer_row(struct rta_core *core, uint64_t address, struct row row, uint32_t size, bool store)
{
   const uint64_t length = (uint64_t)(row.x1 - row.x0) * size;
   uint64_t contiguous = length;
   uint8_t buffer[MAX_ROW_SIZE];

   if (!row.pixels)
      row.pixels = rta_core_map(core, address, &contiguous, store);
   if (!row.pixels)
      return false;

   const bool split = contiguous < length;

   if (split)
      row.pixels = buffer;
   if (split && !store && !rta_core_read(core, address, buffer, length))
      return false;
   move_row(row, size, store);
   return !split || !store || rta_core_write(core, address, buffer, length);
}

/* Usually all rows are in one extent, and one translation does for them. */
RTA_INLINE bool
transfer_sample(const struct rta_tile *tile, const struct rta_attachment *attachment,
                uint32_t sample, bool store)
{
   const struct rta_surface *surface = attachment->surface;
   const struct rta_pixel_bounds bounds = tile->bounds;
   const uint32_t size = surface->format.size;
   const uint64_t pitch = surface->row_pitch;
   const uint64_t first = surface->address + tile->layer * surface->layer_stride +
                          sample * surface->sample_stride + bounds.y0 * pitch +
                          (uint64_t)bounds.x0 * size;
   const uint64_t length =
      (bounds.y1 - bounds.y0 - 1) * pitch + (uint64_t)(bounds.x1 - bounds.x0) * size;
   struct rta_core *core = tile->worker->machine.core;
   uint64_t contiguous = length;
   uint8_t *host = rta_core_map(core, first, &contiguous, store);

   if (!host)
      return false;

   for (uint32_t y = bounds.y0; y < bounds.y1; y++) {
      const uint64_t offset = (y - bounds.y0) * pitch;
      const struct row row = {contiguous == length ? host + offset : NULL,
                              attachment->planes + (size_t)sample * attachment->words,
                              rta_row_offset(y - tile->y), bounds.x0 - tile->x,
                              bounds.x1 - tile->x};

      if (!transfer_row(core, first + offset, row, size, store))
         return false;
   }
   return true;
}

RTA_INLINE bool
transfer(struct rta_tile *tile, uint32_t attachments, bool store)
{
   struct rta_machine *machine = &tile->worker->machine;

   for (; attachments; attachments &= attachments - 1) {
      for (uint32_t sample = 0; sample < tile->worker->batch->target.samples; sample++) {
         if (machine->stopped || !rta_machine_spend(machine, ROW_COST * RTA_TILE_SIZE))
            return false;
         machine->stopped =
            !transfer_sample(tile, &tile->attachments[__builtin_ctz(attachments)], sample, store);
      }
   }
   return !machine->stopped;
}

bool
rta_tile_load(struct rta_tile *tile, uint32_t attachments)
{
   attachments &= ~tile->loaded;
   tile->loaded |= attachments;
   return transfer(tile, attachments, false);
}

bool
rta_tile_store(struct rta_tile *tile)
{
   return transfer(tile, tile->changed, true);
}
