/* SPDX-License-Identifier: MIT */

/*
 * Decodes one texel of each lane's compressed block. BC1 to BC5 are vector code that rounds as
 * Mesa's does. BC6H and BC7 are left to Mesa, and the core remembers what it has decoded.
 */

#include "access.h"

#define OPAQUE 0xff000000U

/* Entry `index` of a table that is written as hexadecimal digits, last entry first. */
RTA_INLINE vuint
digit(vuint table, vuint index)
{
   return table >> 4 * index & 15;
}

/* A channel of a 5:6:5 colour, with its upper bits repeated to make eight. */
RTA_INLINE vuint
expand(vuint color, unsigned shift, unsigned bits)
{
   const vuint value = color >> shift & BITFIELD_MASK(bits);

   return value << (8 - bits) | value >> (2 * bits - 8);
}

/* Two colours, and two bits for each texel. Only BC1 has the mode with three colours and black. */
RTA_INLINE vuint
decode_color(vuint colors, vuint codes, vuint texel, enum rta_encoding encoding)
{
   static const unsigned shifts[] = {11, 5, 0}, bits[] = {5, 6, 5};
   const vuint first = colors & UINT16_MAX, second = colors >> 16, code = codes >> 2 * texel & 3;
   const vint three = (first <= second) & -(encoding <= RTA_ENCODING_BC1_RGBA);
   const vuint sixths = digit(choose(three, splat(0x0360), splat(0x4260)), code);
   vuint result = splat(OPAQUE);

   UNROLLED
   for (unsigned c = 0; c < 3; c++) {
      const vuint sum = expand(first, shifts[c], bits[c]) * (6 - sixths) +
                        expand(second, shifts[c], bits[c]) * sixths;

      result |= sum * (0x10000 / 6 + 1) >> 16 << 8 * c;
   }
   return choose(three & (code == 3), splat(encoding == RTA_ENCODING_BC1_RGB ? OPAQUE : 0), result);
}

/* Two bytes, and three bits for each texel. Gives a byte. */
RTA_INLINE vuint
decode_ramp(vuint low, vuint high, vuint texel, bool is_signed)
{
   const uint32_t sign = is_signed ? 0x80 : 0;
   const vfloat first = to_float(((low & UINT8_MAX) ^ sign) - sign);
   const vfloat second = to_float(((low >> 8 & UINT8_MAX) ^ sign) - sign);
   const vuint code = choose(texel < 8, low >> 16 | high << 16, high >> 8) >> 3 * (texel % 8) & 7;

   /* With its ends the other way round, a ramp has six values, then the least and the greatest. */
   const vint eight = first > second;
   const vfloat steps = choose_float(eight, splat_float(7), splat_float(5));
   const vfloat step = to_float(digit(choose(eight, splat(0x65432170), splat(0x432150)), code));
   const vuint value = to_integer((first * (steps - step) + second * step) / steps);

   return choose(~eight & (code >= 6), (6 - code) ^ sign, value) & UINT8_MAX;
}

RTA_INLINE vuint
decode(enum rta_encoding encoding, const struct rta_texels *blocks, unsigned part, vuint texel)
{
   const bool is_signed = encoding == RTA_ENCODING_BC4_SNORM || encoding == RTA_ENCODING_BC5_SNORM;
   const uint32_t one = is_signed ? INT8_MAX << 24 : OPAQUE;
   const vuint a = as_uints(&blocks->c[0])[part], b = as_uints(&blocks->c[1])[part];

   if (encoding <= RTA_ENCODING_BC1_RGBA)
      return decode_color(a, b, texel, encoding);
   if (encoding == RTA_ENCODING_BC4_UNORM || encoding == RTA_ENCODING_BC4_SNORM)
      return decode_ramp(a, b, texel, is_signed) | one;

   const vuint c = as_uints(&blocks->c[2])[part], d = as_uints(&blocks->c[3])[part];
   if (encoding >= RTA_ENCODING_BC5_UNORM)
      return decode_ramp(a, b, texel, is_signed) | decode_ramp(c, d, texel, is_signed) << 8 | one;

   const vuint color = decode_color(c, d, texel, RTA_ENCODING_BC2) & ~OPAQUE;
   if (encoding == RTA_ENCODING_BC2)
      return color | digit(choose(texel < 8, a, b), texel % 8) * 0x11 << 24;
   return color | decode_ramp(a, b, texel, false) << 24;
}

/* Both formats decode to whole bytes or half floats, so the way through floats loses nothing. */
static RTA_NOINLINE void
decode_with_mesa(struct rta_decoded_block *entry, unsigned texel)
{
   const struct rta_format format = {entry->encoding};
   const unsigned bits = entry->encoding == RTA_ENCODING_BC7 ? 8 : 16;
   uint64_t packed = 0;
   float rgba[4];

   rta_format_decompress(&format, entry->block, texel % RTA_COMPRESSED_BLOCK,
                         texel / RTA_COMPRESSED_BLOCK, rgba);
   for (unsigned c = 0; c < 4; c++) {
      const uint64_t value =
         bits == 8 ? (uint32_t)lrintf(rgba[c] * UINT8_MAX) : rta_float_to_half(rgba[c], false);

      packed |= value << c * bits;
   }
   entry->texels[0][texel] = (uint32_t)packed;
   entry->texels[1][texel] = packed >> 32;
   entry->known |= 1U << texel;
}

static void
decode_through_cache(const struct rta_texture_access *access, const union rta_channel *texels,
                     uint64_t lanes, struct rta_texels *words)
{
   struct rta_texture_cache *cache = rta_texture_cache(access->core);
   const enum rta_encoding encoding = access->texture->image.format.encoding;

   u_foreach_bit64(lane, lanes) {
      const vquad block = {words->c[0].u[lane], words->c[1].u[lane], words->c[2].u[lane],
                           words->c[3].u[lane]};
      const uint64_t key = (uint64_t)(block[0] ^ block[3]) << 32 | (block[1] ^ block[2]);
      struct rta_decoded_block *entry = &cache->blocks[rta_cache_slot(key, RTA_BLOCK_CACHE_BITS)];
      const rta_l2 changed = (rta_l2)(rta_load_quad(entry->block) ^ block);
      const unsigned texel = texels->u[lane];

      if (changed[0] | changed[1] || entry->encoding != encoding) {
         rta_store_quad(entry->block, block);
         entry->encoding = encoding;
         entry->known = 0;
      }
      if (!(entry->known >> texel & 1))
         decode_with_mesa(entry, texel);
      words->c[0].u[lane] = entry->texels[0][texel];
      words->c[1].u[lane] = entry->texels[1][texel];
   }
}

/* The other lanes must have blocks of zeros, and get texels of zeros. */
void
rta_decompress(const struct rta_texture_access *access, const struct rta_positions *at,
               uint64_t lanes, struct rta_texels *words)
{
   const enum rta_encoding encoding = access->texture->image.format.encoding;
   union rta_channel texels; /* within their blocks */

   for (unsigned p = 0; p < access->parts; p++)
      as_uints(&texels)[p] = uints(at->coord[1], p) % RTA_COMPRESSED_BLOCK * RTA_COMPRESSED_BLOCK +
                             uints(at->coord[0], p) % RTA_COMPRESSED_BLOCK;

   if (encoding >= RTA_ENCODING_BC6H_UFLOAT) {
      decode_through_cache(access, &texels, lanes, words);
      return;
   }

   for (unsigned p = 0; p < access->parts; p++)
      as_uints(&words->c[0])[p] =
         blend(lanes, p, decode(encoding, words, p, as_uints(&texels)[p]), splat(0));
}
