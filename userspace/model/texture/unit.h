/* SPDX-License-Identifier: MIT */

/* The parts of the texture unit that are scalar code, and so the same on every SIMD path. */

#ifndef RTA_TEXTURE_UNIT_H
#define RTA_TEXTURE_UNIT_H

#include "texture.h"

#define RTA_ALPHA 3

static inline bool
is_srgb(const struct rta_format *format, unsigned channel)
{
   return format->flags & RTA_FORMAT_SRGB && channel != RTA_ALPHA;
}

/* An image descriptor that has been checked, and what follows from it. */
struct rta_texture {
   alignas(64) struct rta_image_descriptor image;
   struct rta_format decoded; /* of texels as they are fetched, which undoes compression */

   /* The bytes of all layers, or 0 if an offset into them does not fit in 32 bits. */
   uint32_t size;
   uint32_t level_offsets[RTA_MAX_IMAGE_LEVELS + 1];

   struct rta_level levels[RTA_MAX_IMAGE_LEVELS];
};

/* The texels of a BC6H or BC7 block that have been decoded so far, in the decoded format. */
struct rta_decoded_block {
   uint32_t block[RTA_TEXEL_WORDS];
   uint16_t encoding;
   uint16_t known; /* a bit for each texel */
   uint32_t texels[2][RTA_COMPRESSED_BLOCK * RTA_COMPRESSED_BLOCK];
};

#define RTA_TEXTURE_CACHE_BITS 8
#define RTA_BLOCK_CACHE_BITS   9

/*
 * What a core remembers, in its arena. An entry is used only for bytes that equal those it was made
 * from, so it is never out of date, and shows a client nothing but what follows from its own data.
 */
struct rta_texture_cache {
   struct rta_texture textures[1 << RTA_TEXTURE_CACHE_BITS];
   struct rta_decoded_block blocks[1 << RTA_BLOCK_CACHE_BITS];
};

/* NULL if the job has faulted, which it cannot once this has worked. */
static inline struct rta_texture_cache *
rta_texture_cache(struct rta_core *core)
{
   return rta_core_arena(core, RTA_ARENA_TEXTURE, sizeof(struct rta_texture_cache));
}

/* Multiplying by the golden ratio spreads the elements of an array, whatever their stride. */
static inline unsigned
rta_cache_slot(uint64_t key, unsigned bits)
{
   return key * 0x9e3779b97f4a7c15 >> (64 - bits);
}

/* Four floats, which is also how unpacked texels lie in a struct rta_texels. */
#define RTA_FORMAT_RGBA32F                                                                         \
   ((struct rta_format){RTA_ENCODING_FLOAT, 16, 0, {0, 32, 64, 96}, {32, 32, 32, 32}})

/*
 * descriptor.c; NULL or false means that the job has faulted. A texture is good until the core
 * loads the next one.
 */
const struct rta_texture *rta_texture_load(struct rta_core *core, uint64_t address, bool write);
bool rta_sampler_load(struct rta_core *core, uint64_t address,
                      struct rta_sampler_descriptor *sampler);

/* convert.c: rta_format_unpack() for the channels that have a bit set, and rta_format_pack(). */
typedef void rta_unpack_function(const struct rta_format *format, unsigned channels, uint32_t count,
                                 const struct rta_texels *words, struct rta_texels *texels);
typedef void rta_pack_function(const struct rta_format *format, uint32_t count,
                               const union rta_channel *const channels[4],
                               struct rta_texels *words);

RTA_DECLARE_PATHS(rta_unpack_function, rta_unpack_channels);
RTA_DECLARE_PATHS(rta_pack_function, rta_pack_channels);

/* format.c */
struct rta_format rta_format_decoded(const struct rta_format *format);
void rta_format_decompress(const struct rta_format *format, const void *block, unsigned x,
                           unsigned y, float rgba[4]);

/* scattered.c, for images that the host does not see in one piece. */
uint64_t rta_texel_offset(const struct rta_texture *texture, const uint32_t coord[3],
                          uint32_t layer, uint32_t level);
bool rta_texels_move(struct rta_core *core, const uint64_t addresses[RTA_TEXTURE_LANES],
                     uint64_t lanes, unsigned size, struct rta_texels *words, bool write);

/* cube.c: moves a texel that is one step off its face to the face next to it. */
void rta_cube_cross_edge(int32_t size, uint32_t *face, int32_t *x, int32_t *y);

#endif
