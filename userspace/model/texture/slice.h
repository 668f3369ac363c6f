/* SPDX-License-Identifier: MIT */

/* Where texels lie in an image, as 32-bit offsets on host vectors. */

#ifndef RTA_TEXTURE_SLICE_H
#define RTA_TEXTURE_SLICE_H

#include "access.h"

/* The slice of the image that each lane of a part is in. */
struct slice {
   vuint width, height; /* in texels; the width is 0 where there is no such slice */
   vuint start, row_pitch;
};

RTA_INLINE bool
slice_varies(const struct rta_positions *at)
{
   return at->coord[2].varying | at->layer.varying | at->level.varying;
}

RTA_INLINE struct slice
find_slice(const struct rta_texture *texture, const struct rta_positions *at, unsigned part)
{
   const struct rta_image_descriptor *image = &texture->image;
   const unsigned shift = rta_block_shift(&image->format), round = (1U << shift) - 1;
   const vuint z = uints(at->coord[2], part), layer = uints(at->layer, part);
   const vuint level = min_uint(uints(at->level, part), splat(RTA_MAX_IMAGE_LEVELS));
   const vuint width = minify(image->width, level), height = minify(image->height, level);
   const vuint row_pitch = ((width + round) >> shift) * image->format.size;
   const vint exists =
      (level < image->levels) & (layer < image->layers) & (z < minify(image->depth, level));

   return (struct slice){
      .width = width & (vuint)exists,
      .height = height,
      .start = look_up(texture->level_offsets, RTA_MAX_IMAGE_LEVELS + 1, level) +
               layer * (uint32_t)image->layer_stride + z * ((height + round) >> shift) * row_pitch,
      .row_pitch = row_pitch,
   };
}

/*
 * Finds one part of a square of texels that lie inside the image. Lanes that take no part get the
 * first two texels, and no offset passes the last.
 */
RTA_INLINE void
locate_square(const struct rta_texture *texture, struct slice slice, uint64_t lanes, unsigned part,
              const vuint x[2], const vuint y[2], union rta_channel offsets[4])
{
   const uint32_t size = texture->image.format.size;
   const vuint last = splat(texture->size - size);

   UNROLLED
   for (unsigned corner = 0; corner < 4; corner++) {
      const vuint offset = slice.start + y[corner / 2] * slice.row_pitch + x[corner % 2] * size;

      as_uints(&offsets[corner])[part] =
         min_uint(blend(lanes, part, offset, splat(corner % 2 * size)), last);
   }
}

#endif
