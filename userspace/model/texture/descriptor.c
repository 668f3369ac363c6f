/* SPDX-License-Identifier: MIT */

/* Reads and checks descriptors. Each core remembers the image descriptors that it has checked. */

#include <string.h>

#include "unit.h"

#define SAMPLER_FLAGS                                                                              \
   (RTA_SAMPLER_MAG_LINEAR | RTA_SAMPLER_MIN_LINEAR | RTA_SAMPLER_MIP_LINEAR |                     \
    RTA_SAMPLER_UNNORMALIZED)

static bool
image_is_valid(const struct rta_image_descriptor *image)
{
   if (image->type > RTA_IMAGE_CUBE || image->pad || !rta_format_is_valid(&image->format))
      return false;
   if (!image->width || image->width > RTA_MAX_IMAGE_WIDTH || !image->height || !image->depth ||
       !image->layers || !image->levels || image->levels > RTA_MAX_IMAGE_LEVELS)
      return false;
   if (image->type == RTA_IMAGE_CUBE &&
       (image->width != image->height || image->layers % RTA_CUBE_FACES))
      return false;

   for (unsigned c = 0; c < 4; c++) {
      if (image->swizzle[c] > RTA_SWIZZLE_ONE)
         return false;
   }
   return true;
}

static bool
sampler_is_valid(const struct rta_sampler_descriptor *sampler)
{
   static const uint8_t zeros[sizeof(sampler->pad)];

   for (unsigned axis = 0; axis < 3; axis++) {
      if (sampler->wrap[axis] > RTA_WRAP_MIRRORED_EDGE)
         return false;
   }
   return !(sampler->flags & ~SAMPLER_FLAGS) && sampler->anisotropy <= RTA_MAX_ANISOTROPY &&
          sampler->reduction <= RTA_REDUCTION_MAX &&
          memcmp(sampler->pad, zeros, sizeof(zeros)) == 0;
}

/* rta_core_read() with a constant size, which makes the usual copy a few moves. */
static inline bool
read_descriptor(struct rta_core *core, uint64_t address, void *descriptor, uint64_t size)
{
   uint64_t contiguous = size;
   const uint8_t *host = rta_core_map(core, address, &contiguous, false);

   if (!host || contiguous < size)
      return host && rta_core_read(core, address, descriptor, size);

   memcpy(descriptor, host, size);
   __asm__("" : : "r"(descriptor) : "memory"); /* The checks must see the copy. */
   return true;
}

static void
describe(struct rta_texture *texture, const struct rta_image_descriptor *image)
{
   const uint32_t extent[] = {image->width, image->height, image->depth};
   const struct rta_level *last = &texture->levels[image->levels - 1];
   uint64_t size;

   texture->image = *image;
   texture->decoded = rta_format_decoded(&image->format);
   rta_image_layout(&image->format, extent, image->levels, texture->levels);
   for (unsigned i = 0; i <= RTA_MAX_IMAGE_LEVELS; i++)
      texture->level_offsets[i] = i < image->levels ? (uint32_t)texture->levels[i].offset : 0;

   if (__builtin_mul_overflow(image->layers - 1, image->layer_stride, &size) ||
       __builtin_add_overflow(size, last->offset + last->size, &texture->size))
      texture->size = 0;
}

const struct rta_texture *
rta_texture_load(struct rta_core *core, uint64_t address, bool write)
{
   static const struct rta_texture null;
   struct rta_texture_cache *cache = rta_texture_cache(core);
   struct rta_image_descriptor image;

   if (!cache || !read_descriptor(core, address, &image, sizeof(image)))
      return NULL;
   if (image.type == RTA_IMAGE_NULL)
      return &null;

   struct rta_texture *texture = &cache->textures[rta_cache_slot(address, RTA_TEXTURE_CACHE_BITS)];
   const bool known = memcmp(&texture->image, &image, sizeof(image)) == 0;

   if ((!known && !image_is_valid(&image)) || (write && rta_format_is_compressed(&image.format))) {
      rta_core_fault(core, RTA_FAULT_SHADER, address);
      return NULL;
   }
   if (!known)
      describe(texture, &image);
   return texture;
}

bool
rta_sampler_load(struct rta_core *core, uint64_t address, struct rta_sampler_descriptor *sampler)
{
   if (!read_descriptor(core, address, sampler, sizeof(*sampler)))
      return false;
   if (sampler_is_valid(sampler))
      return true;

   rta_core_fault(core, RTA_FAULT_SHADER, address);
   return false;
}
