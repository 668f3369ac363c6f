/* SPDX-License-Identifier: MIT */

/* Reading and writing single texels, by their integer coordinates. */

#include <string.h>

#include "unit.h"

/* An address is 0 for a texel outside the image. */
void
rta_texels_locate(const struct rta_batch *batch, const struct rta_positions *at,
                  uint64_t addresses[RTA_TEXTURE_LANES])
{
   const struct rta_image_descriptor *image = &batch->image;
   const unsigned shift = rta_format_is_compressed(&image->format) ? 2 : 0;

   static_assert(RTA_COMPRESSED_BLOCK == 1 << 2, "a shift finds the block");

   for (uint32_t i = 0; i < batch->count; i++) {
      const uint32_t x = at->coord[0].u[i], y = at->coord[1].u[i], z = at->coord[2].u[i];

      addresses[i] = 0;
      if (at->level.u[i] >= image->levels || at->layer.u[i] >= image->layers)
         continue;

      const struct rta_level *level = &batch->levels[at->level.u[i]];
      if (x < level->extent[0] && y < level->extent[1] && z < level->extent[2])
         addresses[i] = image->address + at->layer.u[i] * image->layer_stride + level->offset +
                        z * level->slice_pitch + (y >> shift) * level->row_pitch +
                        (uint64_t)(x >> shift) * image->format.size;
   }
}

/* NULL if the texel is split over two extents, or cannot be accessed. */
static inline uint8_t *
host_texel(struct rta_batch *batch, uint64_t address, unsigned size, bool write)
{
   struct rta_extent *extent = &batch->extent;

   if (address - extent->address >= extent->size &&
       !rta_core_translate(batch->core, address, extent))
      return NULL;

   const uint64_t offset = address - extent->address;
   return offset + size <= extent->size && (extent->writable || !write) ? extent->host + offset
                                                                        : NULL;
}

static inline __attribute__((always_inline)) bool
move_sized(struct rta_batch *batch, const uint64_t *addresses, struct rta_texels *words,
           unsigned size, bool write)
{
   const unsigned word_count = (size + 3) / 4;

   for (uint32_t i = 0; i < batch->count; i++) {
      uint8_t *host = addresses[i] ? host_texel(batch, addresses[i], size, write) : NULL;
      uint32_t texel[RTA_TEXEL_WORDS] = {0};

      for (unsigned w = 0; write && w < word_count; w++)
         texel[w] = words->c[w].u[i];

      if (host)
         memcpy(write ? (void *)host : texel, write ? (void *)texel : host, size);
      else if (addresses[i] && !(write ? rta_core_write(batch->core, addresses[i], texel, size)
                                       : rta_core_read(batch->core, addresses[i], texel, size)))
         return false;

      for (unsigned w = 0; !write && w < word_count; w++)
         words->c[w].u[i] = texel[w];
   }
   return true;
}

/* The usual sizes get loops of their own, in which a texel is a single move. */
static inline __attribute__((always_inline)) bool
move(struct rta_batch *batch, const uint64_t *addresses, struct rta_texels *words, bool write)
{
   switch (batch->image.format.size) {
   case 1:
      return move_sized(batch, addresses, words, 1, write);
   case 4:
      return move_sized(batch, addresses, words, 4, write);
   case 8:
      return move_sized(batch, addresses, words, 8, write);
   case 16:
      return move_sized(batch, addresses, words, 16, write);
   default:
      assert(batch->image.format.size <= RTA_MAX_BLOCK_SIZE);
      return move_sized(batch, addresses, words, batch->image.format.size, write);
   }
}

static void
decompress(const struct rta_batch *batch, const struct rta_positions *at, const uint64_t *addresses,
           const struct rta_texels *words, struct rta_texels *texels)
{
   const struct rta_format *format = &batch->image.format;

   for (uint32_t i = 0; i < batch->count; i++) {
      uint32_t block[RTA_TEXEL_WORDS] = {0};
      float rgba[4] = {0};

      for (unsigned w = 0; w < format->size / sizeof(block[0]); w++)
         block[w] = words->c[w].u[i];
      if (addresses[i])
         rta_format_decompress(format, block, at->coord[0].u[i] % RTA_COMPRESSED_BLOCK,
                               at->coord[1].u[i] % RTA_COMPRESSED_BLOCK, rgba);
      for (unsigned c = 0; c < 4; c++)
         texels->c[c].f[i] = rgba[c];
   }
}

bool
rta_texels_read(struct rta_batch *batch, const struct rta_positions *at, struct rta_texels *texels)
{
   uint64_t addresses[RTA_TEXTURE_LANES];
   struct rta_texels words;

   rta_texels_locate(batch, at, addresses);
   if (!move(batch, addresses, &words, false))
      return false;

   if (rta_format_is_compressed(&batch->image.format))
      decompress(batch, at, addresses, &words, texels);
   else
      rta_format_unpack(&batch->image.format, batch->count, &words, texels);
   return true;
}

bool
rta_texels_write(struct rta_batch *batch, const struct rta_positions *at,
                 const union rta_lanes *const channels[4])
{
   uint64_t addresses[RTA_TEXTURE_LANES];
   struct rta_texels words;

   rta_texels_locate(batch, at, addresses);
   rta_format_pack(&batch->image.format, batch->count, channels, &words);
   return move(batch, addresses, &words, true);
}

void
rta_texels_complete(const struct rta_batch *batch, const struct rta_texels *texels,
                    struct rta_texels *result)
{
   const struct rta_format *format = &batch->image.format;

   for (unsigned c = 0; c < 4; c++) {
      const unsigned source = batch->image.swizzle[c];

      if (source < RTA_SWIZZLE_ZERO && format->bits[source]) {
         memcpy(result->c[c].u, texels->c[source].u, batch->count * sizeof(uint32_t));
      } else {
         const uint32_t value =
            source == 3 || source == RTA_SWIZZLE_ONE ? rta_format_one(format) : 0;

         for (uint32_t i = 0; i < batch->count; i++)
            result->c[c].u[i] = value;
      }
   }
}
