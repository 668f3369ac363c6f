/* SPDX-License-Identifier: MIT */

/*
 * Combines texels by their weights. The usual formats are filtered straight from their packed
 * words, with one loop for each kind of channel.
 */

#include "access.h"

enum kind {
   KIND_UNORM,
   KIND_SRGB,
   KIND_HALF,
   KIND_FLOAT,
   KIND_MIN, /* these two take floats */
   KIND_MAX,
};

static enum kind
float_kind(const struct rta_texture_access *access)
{
   return access->sampler.reduction == RTA_REDUCTION_AVERAGE ? KIND_FLOAT
          : access->sampler.reduction == RTA_REDUCTION_MIN   ? KIND_MIN
                                                             : KIND_MAX;
}

/* A fraction of 0 gives a exactly, even if b is infinite. */
RTA_INLINE vfloat
combine(enum kind kind, vfloat a, vfloat b, vfloat fraction)
{
   if (kind == KIND_UNORM || kind == KIND_SRGB)
      return a + (b - a) * fraction;
   if (kind == KIND_MIN || kind == KIND_MAX)
      return choose_float(fraction > 0, kind == KIND_MIN ? min_float(a, b) : max_float(a, b), a);
   return choose_float(fraction > 0, a * (1 - fraction) + b * fraction, a);
}

/* A normalized channel stays a whole number, and is scaled once it has been filtered. */
RTA_INLINE vfloat
decode(enum kind kind, struct field field, vuint words)
{
   return kind == KIND_UNORM  ? to_float(extract(field, words))
          : kind == KIND_SRGB ? srgb_to_linear(extract(field, words))
          : kind == KIND_HALF ? widen_halves(words >> field.shift)
                              : (vfloat)words;
}

struct square {
   const struct rta_texels *corners;
   const union rta_channel *x_fraction, *y_fraction;
   unsigned parts;
};

RTA_INLINE void
filter_channel(enum kind kind, struct square square, const struct rta_format *format,
               unsigned channel, union rta_channel *result)
{
   const struct field field = field_of(format, channel);
   const unsigned word = format->shift[channel] / 32;

   for (unsigned p = 0; p < square.parts; p++) {
      const vfloat across = as_floats(square.x_fraction)[p];
      vfloat texels[4];

      UNROLLED
      for (unsigned i = 0; i < 4; i++)
         texels[i] = decode(kind, field, as_uints(&square.corners[i].c[word])[p]);

      const vfloat value =
         combine(kind, combine(kind, texels[0], texels[1], across),
                 combine(kind, texels[2], texels[3], across), as_floats(square.y_fraction)[p]);
      if (kind == KIND_UNORM)
         as_floats(result)[p] = value / (float)field.mask;
      else
         as_floats(result)[p] = value;
   }
}

/* Whether rta_filter_square() can average texels of a format without their being unpacked. */
bool
rta_filter_takes(const struct rta_format *format)
{
   /* Of the sizes that a float can have, 16 and 32 are the multiples of 16. */
   return format->encoding == RTA_ENCODING_UNORM ||
          (format->encoding == RTA_ENCODING_FLOAT &&
           (format->bits[0] | format->bits[1] | format->bits[2] | format->bits[3]) % 16 == 0);
}

void
rta_filter_square(const struct rta_texture_access *access, const struct rta_format *format,
                  const struct rta_texels corners[4], const union rta_channel *x_fraction,
                  const union rta_channel *y_fraction, struct rta_texels *result)
{
   const struct square square = {corners, x_fraction, y_fraction, access->parts};

   u_foreach_bit(c, access->channels) {
      if (is_srgb(format, c))
         filter_channel(KIND_SRGB, square, format, c, &result->c[c]);
      else if (format->encoding == RTA_ENCODING_UNORM)
         filter_channel(KIND_UNORM, square, format, c, &result->c[c]);
      else if (format->bits[c] == 16)
         filter_channel(KIND_HALF, square, format, c, &result->c[c]);
      else if (float_kind(access) == KIND_FLOAT)
         filter_channel(KIND_FLOAT, square, format, c, &result->c[c]);
      else
         filter_channel(float_kind(access) == KIND_MIN ? KIND_MIN : KIND_MAX, square, format, c,
                        &result->c[c]);
   }
}

/* Combines the second into the first. */
void
rta_filter_pair(const struct rta_texture_access *access, struct rta_texels *first,
                const struct rta_texels *second, struct source fraction)
{
   const enum kind kind = float_kind(access);

   u_foreach_bit(c, access->channels) {
      for (unsigned p = 0, parts = access->parts; p < parts; p++)
         as_floats(&first->c[c])[p] = combine(kind, as_floats(&first->c[c])[p],
                                              as_floats(&second->c[c])[p], floats(fraction, p));
   }
}
