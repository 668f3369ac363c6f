/* SPDX-License-Identifier: MIT */

/* Texels one at a time, for an image that is huge, partly unmapped, or scattered on the host. */

#include <string.h>

#include "util/bitscan.h"

#include "unit.h"

/* The texel must lie inside the image. */
uint64_t
rta_texel_offset(const struct rta_texture *texture, const uint32_t coord[3], uint32_t layer,
                 uint32_t level)
{
   const struct rta_image_descriptor *image = &texture->image;
   const struct rta_level *layout = &texture->levels[level];
   const unsigned shift = rta_block_shift(&image->format);

   return layer * image->layer_stride + layout->offset + coord[2] * layout->slice_pitch +
          (coord[1] >> shift) * layout->row_pitch +
          (uint64_t)(coord[0] >> shift) * image->format.size;
}

/* The extent is where the last texel was, and allows the access. False if the job has faulted. */
static inline bool
move_texel(struct rta_core *core, struct rta_extent *extent, uint64_t address, void *texel,
           unsigned size, bool write)
{
   const uint64_t offset = address - extent->address;

   if (offset < extent->size && extent->size - offset >= size) {
      uint8_t *host = extent->host + offset;

      memcpy(write ? host : texel, write ? texel : host, size);
      return true;
   }

   if (!rta_core_translate(core, address, extent) || (write && !extent->writable))
      extent->size = 0;
   return write ? rta_core_write(core, address, texel, size)
                : rta_core_read(core, address, texel, size);
}

bool
rta_texels_move(struct rta_core *core, const uint64_t addresses[RTA_TEXTURE_LANES], uint64_t lanes,
                unsigned size, struct rta_texels *words, bool write)
{
   const unsigned word_count = (size + 3) / 4;
   struct rta_extent extent = {0};

   assert(size <= RTA_MAX_BLOCK_SIZE);
   u_foreach_bit64(lane, lanes) {
      uint32_t texel[RTA_TEXEL_WORDS] = {0};

      for (unsigned w = 0; write && w < word_count; w++)
         texel[w] = words->c[w].u[lane];

      /* The commonest size gets a copy of its own, which is a single move. */
      if (!(size == 4 ? move_texel(core, &extent, addresses[lane], texel, 4, write)
                      : move_texel(core, &extent, addresses[lane], texel, size, write)))
         return false;

      for (unsigned w = 0; !write && w < word_count; w++)
         words->c[w].u[lane] = texel[w];
   }
   return true;
}
