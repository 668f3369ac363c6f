/* SPDX-License-Identifier: MIT */

/* Reading and writing single texels, by their integer coordinates. */

#include <string.h>

#include "unit.h"

/* For lanes that are on one level. Apart from the layer's, every factor has 32 bits. */
static void
locate_on_level(const struct rta_image_descriptor *image, const struct rta_level *level,
                const struct rta_positions *restrict at, size_t first, size_t end,
                uint64_t *restrict addresses)
{
   const unsigned shift = rta_block_shift(&image->format);
   const uint32_t width = level->extent[0], height = level->extent[1], depth = level->extent[2];
   const uint32_t rows = ((height - 1) >> shift) + 1, row_pitch = level->row_pitch;
   const uint32_t size = image->format.size, layers = image->layers;
   const uint64_t base = image->address + level->offset, layer_stride = image->layer_stride;

   for (size_t i = first; i < end; i++) {
      const uint32_t x = at->coord[0].u[i], y = at->coord[1].u[i], z = at->coord[2].u[i];
      const uint32_t layer = at->layer.u[i], row = z * rows + (y >> shift);
      const uint32_t within_row = (x >> shift) * size;
      const uint64_t inside = (x < width) & (y < height) & (z < depth) & (layer < layers);

      addresses[i] =
         (base + layer * layer_stride + (uint64_t)row * row_pitch + within_row) & -inside;
   }
}

/* An address is 0 for a texel outside the image. */
void
rta_texels_locate(const struct rta_texture_access *access, const struct rta_positions *at,
                  uint64_t addresses[RTA_TEXTURE_LANES])
{
   uint32_t mixed = 0;

   for (size_t i = 0; i < access->count; i++)
      mixed |= at->level.u[i] ^ at->level.u[0];

   const size_t step = mixed ? 1 : access->count;
   for (size_t i = 0; i < access->count; i += step) {
      if (at->level.u[i] < access->image.levels)
         locate_on_level(&access->image, &access->levels[at->level.u[i]], at, i, i + step,
                         addresses);
      else
         memset(&addresses[i], 0, step * sizeof(addresses[i]));
   }
}

/* For a texel outside the access's extent, which then moves to it. False if the job has faulted. */
static bool
move_elsewhere(struct rta_texture_access *access, uint64_t address, void *texel, bool write)
{
   const unsigned size = access->image.format.size;

   if (!(write ? rta_core_write(access->core, address, texel, size)
               : rta_core_read(access->core, address, texel, size)))
      return false;

   if (!rta_core_translate(access->core, address, &access->extent) ||
       (write && !access->extent.writable))
      access->extent.size = 0;
   return true;
}

/* A request only reads or only writes, so the access's extent is known to allow the access. */
static inline __attribute__((always_inline)) bool
move_sized(struct rta_texture_access *access, const uint64_t *addresses, struct rta_texels *words,
           unsigned size, bool write)
{
   const unsigned word_count = (size + 3) / 4;
   const size_t count = access->count;
   struct rta_extent extent = access->extent;

   for (size_t i = 0; i < count; i++) {
      const uint64_t offset = addresses[i] - extent.address;
      uint32_t texel[RTA_TEXEL_WORDS] = {0};

      for (unsigned w = 0; write && w < word_count; w++)
         texel[w] = words->c[w].u[i];

      if (addresses[i] && offset < extent.size && extent.size - offset >= size) {
         uint8_t *host = extent.host + offset;
         memcpy(write ? (void *)host : texel, write ? (void *)texel : host, size);
      } else if (addresses[i]) {
         uint32_t spare[RTA_TEXEL_WORDS];

         memcpy(spare, texel, sizeof(spare));
         if (!move_elsewhere(access, addresses[i], spare, write))
            return false;
         memcpy(texel, spare, sizeof(spare));
         extent = access->extent;
      }

      for (unsigned w = 0; !write && w < word_count; w++)
         words->c[w].u[i] = texel[w];
   }
   return true;
}

/* The usual sizes get loops of their own, in which a texel is a single move. */
static inline __attribute__((always_inline)) bool
move(struct rta_texture_access *access, const uint64_t *addresses, struct rta_texels *words,
     bool write)
{
   switch (access->image.format.size) {
   case 1:
      return move_sized(access, addresses, words, 1, write);
   case 4:
      return move_sized(access, addresses, words, 4, write);
   case 8:
      return move_sized(access, addresses, words, 8, write);
   case 16:
      return move_sized(access, addresses, words, 16, write);
   default:
      assert(access->image.format.size <= RTA_MAX_BLOCK_SIZE);
      return move_sized(access, addresses, words, access->image.format.size, write);
   }
}

static void
decompress(const struct rta_texture_access *access, const struct rta_positions *at,
           const uint64_t *addresses, const struct rta_texels *words, struct rta_texels *texels)
{
   const struct rta_format *format = &access->image.format;

   for (uint32_t i = 0; i < access->count; i++) {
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
rta_texels_read(struct rta_texture_access *access, const struct rta_positions *at,
                struct rta_texels *texels)
{
   uint64_t addresses[RTA_TEXTURE_LANES];
   struct rta_texels words;

   rta_texels_locate(access, at, addresses);
   if (!move(access, addresses, &words, false))
      return false;

   if (rta_format_is_compressed(&access->image.format))
      decompress(access, at, addresses, &words, texels);
   else
      rta_format_unpack(&access->image.format, access->count, &words, texels);
   return true;
}

bool
rta_texels_write(struct rta_texture_access *access, const struct rta_positions *at,
                 const union rta_channel *const channels[4])
{
   uint64_t addresses[RTA_TEXTURE_LANES];
   struct rta_texels words;

   rta_texels_locate(access, at, addresses);
   rta_format_pack(&access->image.format, access->count, channels, &words);
   return move(access, addresses, &words, true);
}

void
rta_texels_complete(const struct rta_texture_access *access, const struct rta_texels *texels,
                    struct rta_texels *result)
{
   const struct rta_format *format = &access->image.format;

   for (unsigned c = 0; c < 4; c++) {
      const unsigned source = access->image.swizzle[c];

      if (source < RTA_SWIZZLE_ZERO && format->bits[source]) {
         memcpy(result->c[c].u, texels->c[source].u, access->count * sizeof(uint32_t));
      } else {
         const uint32_t value =
            source == 3 || source == RTA_SWIZZLE_ONE ? rta_format_one(format) : 0;

         for (uint32_t i = 0; i < access->count; i++)
            result->c[c].u[i] = value;
      }
   }
}
