/* SPDX-License-Identifier: MIT */

/*
 * Reads and writes texels by their integer coordinates. Every offset is limited to the image's size
 * before it is used, so a wrong coordinate cannot reach other memory.
 */

#include "slice.h"

/* Returns the lanes that lie inside the image. The others get an offset of 0. */
RTA_INLINE uint64_t
locate(const struct rta_texture_access *access, const struct rta_positions *at,
       union rta_channel *offsets)
{
   const struct rta_texture *texture = access->texture;
   const unsigned parts = access->parts, shift = rta_block_shift(&texture->image.format);
   const uint32_t size = texture->image.format.size, last = texture->size - size;
   const struct source xs = at->coord[0], ys = at->coord[1];
   const bool varies = slice_varies(at);
   const uint64_t lanes = at->lanes;
   struct slice slice = find_slice(texture, at, 0);
   uint64_t inside = 0;

   for (unsigned p = 0; p < parts; p++) {
      const vuint x = uints(xs, p), y = uints(ys, p);

      if (p && varies)
         slice = find_slice(texture, at, p);

      const vuint offset = slice.start + (y >> shift) * slice.row_pitch + (x >> shift) * size;
      const uint64_t bits = to_bits((x < slice.width) & (y < slice.height)) << p * LANES & lanes;

      as_uints(offsets)[p] = blend(bits, p, min_uint(offset, splat(last)), splat(0));
      inside |= bits;
   }
   return inside;
}

static void
find_addresses(const struct rta_texture *texture, const struct rta_positions *at, uint64_t inside,
               const union rta_channel *offsets, uint64_t addresses[RTA_TEXTURE_LANES])
{
   u_foreach_bit64(lane, inside) {
      uint64_t offset = offsets->u[lane];

      if (!texture->size) {
         const uint32_t coord[] = {lane_of(at->coord[0], lane), lane_of(at->coord[1], lane),
                                   lane_of(at->coord[2], lane)};

         offset =
            rta_texel_offset(texture, coord, lane_of(at->layer, lane), lane_of(at->level, lane));
      }
      addresses[lane] = texture->image.address + offset;
   }
}

void
rta_texels_address(const struct rta_texture_access *access, const struct rta_positions *at,
                   struct rta_texels *halves)
{
   uint64_t addresses[RTA_TEXTURE_LANES] = {0};
   union rta_channel offsets;

   find_addresses(access->texture, at, locate(access, at, &offsets), &offsets, addresses);
   for (unsigned lane = 0; lane < RTA_TEXTURE_LANES; lane++) {
      halves->c[0].u[lane] = (uint32_t)addresses[lane];
      halves->c[1].u[lane] = addresses[lane] >> 32;
   }
}

/* For any image, and for texels of any size. */
static RTA_NOINLINE bool
move_singly(const struct rta_texture_access *access, const struct rta_positions *at,
            uint64_t inside, const union rta_channel *offsets, struct rta_texels *words, bool write)
{
   uint64_t addresses[RTA_TEXTURE_LANES];

   if (!write)
      memset(words, 0, sizeof(*words));
   find_addresses(access->texture, at, inside, offsets, addresses);
   return rta_texels_move(access->core, addresses, inside, access->texture->image.format.size,
                          words, write);
}

RTA_INLINE unsigned
words_in(unsigned size)
{
   return (size + 3) / 4;
}

RTA_INLINE void
load_part(const uint8_t *host, const union rta_channel *offsets, unsigned part, unsigned size,
          vuint words[4])
{
   const uint32_t *lanes = &offsets->u[part * LANES];

   /* Loading the offsets is faster than extracting them from the vector that was stored. */
   RTA_NO_RELOAD(lanes);
   gather_words(places_at(host, lanes), size, words);
}

/* The two pixels in each row of a quad of fragments often read neighbouring texels. */
RTA_INLINE void
load_two_words(const uint8_t *host, const union rta_channel *offsets, unsigned part, vuint words[4])
{
   const struct places places = places_at(host, &offsets->u[part * LANES]);
   const vuint all = as_uints(offsets)[part];

   if (to_bits(all != MIX_QUADS(all, all, 0, 0, 2, 2) + lane_numbers() % 2 * 8)) {
      load_part(host, offsets, part, 8, words);
      return;
   }

   const vuint upper = load_quads(places, 0), lower = load_quads(places, 2);
   words[0] = MIX_QUADS(upper, lower, 0, 2, 0, 2);
   words[1] = MIX_QUADS(upper, lower, 1, 3, 1, 3);
}

RTA_INLINE void
load_sized(const struct rta_texture_access *access, const union rta_channel *offsets,
           uint64_t inside, struct rta_texels *words, unsigned size)
{
   const uint8_t *host = access->host;

   for (unsigned p = 0, parts = access->parts; p < parts; p++) {
      vuint loaded[4];

      if (size == 4)
         loaded[0] = gather_word_runs(places_at(host, &offsets->u[p * LANES]));
      else if (size == 8)
         load_two_words(host, offsets, p, loaded);
      else
         load_part(host, offsets, p, size, loaded);

      UNROLLED
      for (unsigned w = 0; w < words_in(size); w++)
         as_uints(&words->c[w])[p] = blend(inside, p, loaded[w], splat(0));
   }
}

/* Calls function(arguments..., size) with a constant size, which must be a power of two. */
#define WITH_SIZE(size, function, ...)                                                             \
   ((size) == 4    ? function(__VA_ARGS__, 4)                                                      \
    : (size) == 8  ? function(__VA_ARGS__, 8)                                                      \
    : (size) == 16 ? function(__VA_ARGS__, 16)                                                     \
    : (size) == 2  ? function(__VA_ARGS__, 2)                                                      \
                   : function(__VA_ARGS__, 1))

void
rta_texels_load(const struct rta_texture_access *access, const union rta_channel *offsets,
                uint64_t lanes, struct rta_texels *words)
{
   WITH_SIZE(access->texture->image.format.size, load_sized, access, offsets, lanes, words);
}

bool
rta_texels_fetch(const struct rta_texture_access *access, const struct rta_positions *at,
                 struct rta_texels *words, uint64_t *inside)
{
   const struct rta_format *format = &access->texture->image.format;
   union rta_channel offsets;

   *inside = locate(access, at, &offsets);
   if (is_direct(access))
      rta_texels_load(access, &offsets, *inside, words);
   else if (!move_singly(access, at, *inside, &offsets, words, false))
      return false;

   if (rta_format_is_compressed(format))
      rta_decompress(access, at, *inside, words);
   return true;
}

RTA_INLINE void
store_sized(uint8_t *host, const union rta_channel *offsets, uint64_t inside,
            const struct rta_texels *words, unsigned size)
{
   u_foreach_bit64(lane, inside) {
      uint8_t *texel = host + offsets->u[lane];

      UNROLLED
      for (unsigned w = 0; w < words_in(size); w++)
         memcpy(texel + 4 * w, &words->c[w].u[lane], RTA_MIN(size, 4));
   }
}

/* Stores the quads that are whole and have four neighbouring words. Returns the lanes left. */
RTA_INLINE uint64_t
store_runs(const struct rta_texture_access *access, const union rta_channel *offsets,
           uint64_t inside, const union rta_channel *words)
{
   uint8_t *host = access->host;

   /* A later lane's texel wins, so this stops at the first part that it cannot take. */
   for (unsigned p = 0, parts = access->parts; p < parts; p++) {
      const uint64_t part = BITFIELD64_MASK(LANES) << p * LANES;

      if (~inside & part || !in_runs(as_uints(offsets)[p], 4))
         break;

      UNROLLED
      for (unsigned lane = p * LANES, q = 0; q < QUADS; lane += 4, q++)
         memcpy(host + offsets->u[lane], &words->u[lane], sizeof(vquad));
      inside &= ~part;
   }
   return inside;
}

bool
rta_texels_store(const struct rta_texture_access *access, const struct rta_positions *at,
                 struct rta_texels *words)
{
   const unsigned size = access->texture->image.format.size;
   union rta_channel offsets;
   uint64_t inside = locate(access, at, &offsets);

   if (!is_direct(access))
      return move_singly(access, at, inside, &offsets, words, true);

   if (size == 4)
      inside = store_runs(access, &offsets, inside, &words->c[0]);
   WITH_SIZE(size, store_sized, access->host, &offsets, inside, words);
   return true;
}

/* Loads two neighbouring texels at once. */
RTA_INLINE void
load_pair(const uint8_t *host, const union rta_channel *offsets, unsigned part,
          struct rta_texels pair[2], unsigned size)
{
   vuint loaded[4];

   load_part(host, offsets, part, 2 * size, loaded);
   UNROLLED
   for (unsigned w = 0; w < words_in(size); w++) {
      as_uints(&pair[0].c[w])[part] = loaded[w];
      as_uints(&pair[1].c[w])[part] = size < 4 ? loaded[0] >> 8 * size : loaded[size / 4 + w];
   }
}

RTA_INLINE void
load_square(const struct rta_texture_access *access, const union rta_channel offsets[4],
            struct rta_texels corners[4], unsigned size)
{
   const uint8_t *host = access->host;

   for (unsigned p = 0, parts = access->parts; p < parts; p++) {
      const vuint apart = ((as_uints(&offsets[0])[p] + size) ^ as_uints(&offsets[1])[p]) |
                          ((as_uints(&offsets[2])[p] + size) ^ as_uints(&offsets[3])[p]);

      if (2 * size <= RTA_MAX_BLOCK_SIZE && !to_bits(apart != 0)) {
         load_pair(host, &offsets[0], p, &corners[0], size);
         load_pair(host, &offsets[2], p, &corners[2], size);
         continue;
      }

      for (unsigned corner = 0; corner < 4; corner++) {
         vuint loaded[4];

         load_part(host, &offsets[corner], p, size, loaded);
         UNROLLED
         for (unsigned w = 0; w < words_in(size); w++)
            as_uints(&corners[corner].c[w])[p] = loaded[w];
      }
   }
}

void
rta_texels_load_square(const struct rta_texture_access *access, const union rta_channel offsets[4],
                       struct rta_texels corners[4])
{
   WITH_SIZE(access->texture->image.format.size, load_square, access, offsets, corners);
}
