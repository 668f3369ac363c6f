/* SPDX-License-Identifier: MIT */

/*
 * Sampling, after the specification's chapter "Image Operations". A sample combines some points
 * along the longer gradient; a point combines two levels; a level, two slices; and a slice, a
 * square of four texels. Each step is left out if its second half has no weight in any lane.
 */

#include "axis.h"
#include "slice.h"

/* The two texels around each lane's point, along one axis. */
struct axis {
   union rta_channel index[2], fraction;
   uint64_t between; /* the lanes in which the second has a weight */
   uint64_t outside; /* those in which either lies outside the image */
};

/* A point for each of some lanes, on one level. */
struct point {
   const struct rta_texture_access *access;
   const struct rta_footprint *footprint;
   const struct source *coord;
   struct rta_positions at; /* its x and y are set for each texel */
   struct axis axes[3];
};

static bool
is_cube(const struct point *point)
{
   return point->access->texture->image.type == RTA_IMAGE_CUBE;
}

static void
find_texels(struct point *point, unsigned dimension)
{
   const struct rta_texture_access *access = point->access;
   const unsigned mode = is_cube(point) ? WRAP_CUBE : access->sampler.wrap[dimension];
   const struct source coord = point->coord[dimension], level = point->at.level;
   const struct source offset = input(access->request, RTA_TEXTURE_IN_OFFSET + dimension);
   const struct source filter = point->footprint->linear;
   const uint32_t extent = access->texture->levels[0].extent[dimension];
   const bool in_texels = access->sampler.flags & RTA_SAMPLER_UNNORMALIZED;
   const float snap = is_gather(access->request->op) ? 0 : SNAP;
   struct axis *axis = &point->axes[dimension];
   uint64_t between = 0, outside = 0;

   for (unsigned p = 0, parts = access->parts; p < parts; p++) {
      const vuint size = minify(extent, uints(level, p)), linear = uints(filter, p);
      const vfloat texels = floats(coord, p) * (in_texels ? splat_float(1) : to_float(size));
      vuint fraction, index[2];

      wrap(mode, split_coordinate(texels, linear, snap, &fraction) + uints(offset, p), size,
           util_is_power_of_two_or_zero(extent), linear, index);
      as_uints(&axis->index[0])[p] = index[0];
      as_uints(&axis->index[1])[p] = index[1];
      as_uints(&axis->fraction)[p] = fraction;
      between |= to_bits(fraction != 0) << p * LANES;
      if (mode == RTA_WRAP_BORDER || mode == WRAP_CUBE)
         outside |= to_bits(max_uint(index[0], index[1]) >= size) << p * LANES;
   }
   axis->between = between & point->at.lanes;
   axis->outside = outside & point->at.lanes;
}

/* Leaves the point on the first of its two slices. */
static void
begin_point(struct point *point, const struct rta_texture_access *access,
            const struct rta_footprint *footprint, const struct source coord[3], uint64_t lanes,
            struct source level)
{
   point->access = access;
   point->footprint = footprint;
   point->coord = coord;
   point->at.lanes = lanes;
   point->at.layer = footprint->layer;
   point->at.level = level;
   point->at.coord[2] = zero_source();

   find_texels(point, 0);
   if (footprint->dimensions > 1)
      find_texels(point, 1);
   else
      memset(&point->axes[1], 0, sizeof(point->axes[1]));
   if (footprint->dimensions == 3) {
      find_texels(point, 2);
      point->at.coord[2] = source_of(&point->axes[2].index[0], true);
   }
}

/* Moves the texels that lie off their faces to the faces next to them. */
static void
cross_edges(const struct point *point, struct rta_positions *at, union rta_channel storage[3])
{
   union rta_channel *x = &storage[0], *y = &storage[1], *layer = &storage[2];

   for (unsigned p = 0; p < point->access->parts; p++) {
      as_uints(x)[p] = uints(at->coord[0], p);
      as_uints(y)[p] = uints(at->coord[1], p);
      as_uints(layer)[p] = uints(at->layer, p);
   }

   u_foreach_bit64(lane, point->axes[0].outside | point->axes[1].outside) {
      const uint32_t size = point->access->texture->levels[lane_of(at->level, lane)].extent[0];
      uint32_t face = layer->u[lane] % RTA_CUBE_FACES;

      if (x->u[lane] < size && y->u[lane] < size)
         continue;
      layer->u[lane] -= face;
      rta_cube_cross_edge((int32_t)size, &face, &x->i[lane], &y->i[lane]);
      layer->u[lane] += face;
   }
   at->coord[0] = source_of(x, true);
   at->coord[1] = source_of(y, true);
   at->layer = source_of(layer, true);
}

/* Bit n of the corner chooses the side on axis n. */
static bool
fetch_corner(const struct point *point, unsigned corner, struct rta_texels *words, uint64_t *inside)
{
   struct rta_positions at = point->at;
   union rta_channel storage[3];

   at.coord[0] = source_of(&point->axes[0].index[corner % 2], true);
   at.coord[1] = source_of(&point->axes[1].index[corner / 2], true);
   if (is_cube(point) && point->axes[0].outside | point->axes[1].outside)
      cross_edges(point, &at, storage);
   return rta_texels_fetch(point->access, &at, words, inside);
}

static bool
fetch_square(const struct point *point, struct rta_texels words[4], uint64_t inside[4])
{
   const struct rta_texture_access *access = point->access;
   const struct axis *axes = point->axes;
   const uint64_t outside =
      axes[0].outside | axes[1].outside | (point->footprint->dimensions == 3 ? axes[2].outside : 0);

   if (!outside && is_direct(access) && !rta_format_is_compressed(&access->texture->image.format)) {
      union rta_channel offsets[4];

      for (unsigned p = 0; p < access->parts; p++) {
         const vuint x[] = {as_uints(&axes[0].index[0])[p], as_uints(&axes[0].index[1])[p]};
         const vuint y[] = {as_uints(&axes[1].index[0])[p], as_uints(&axes[1].index[1])[p]};

         locate_square(access->texture, find_slice(access->texture, &point->at, p), point->at.lanes,
                       p, x, y, offsets);
      }
      rta_texels_load_square(access, offsets, words);
      for (unsigned corner = 0; corner < 4; corner++)
         inside[corner] = point->at.lanes;
      return true;
   }

   for (unsigned corner = 0; corner < 4; corner++) {
      if (!fetch_corner(point, corner, &words[corner], &inside[corner]))
         return false;
   }
   return true;
}

static void
compare(const struct rta_texture_access *access, union rta_channel *depths)
{
   const struct source references = input(access->request, RTA_TEXTURE_IN_REFERENCE);
   const bool unorm = access->texture->image.format.encoding == RTA_ENCODING_UNORM;
   const unsigned passing = access->sampler.compare;
   const vfloat less = splat_float(passing & RTA_COMPARE_LESS ? 1 : 0);
   const vfloat equal = splat_float(passing & RTA_COMPARE_EQUAL ? 1 : 0);
   const vfloat greater = splat_float(passing & RTA_COMPARE_GREATER ? 1 : 0);

   for (unsigned p = 0, parts = access->parts; p < parts; p++) {
      const vfloat given = floats(references, p), depth = as_floats(depths)[p];
      const vfloat reference = unorm ? clamp_float(given, 0, 1) : given;

      as_floats(depths)[p] =
         choose_float(reference < depth, less, choose_float(reference == depth, equal, greater));
   }
}

/* Unpacks a texel, and applies the border and the comparison to it. */
static void
finish_texel(const struct point *point, const struct rta_texels *words, uint64_t inside,
             struct rta_texels *texel)
{
   const struct rta_texture_access *access = point->access;

   rta_unpack_channels(&access->texture->decoded, access->channels, access->parts * LANES, words,
                       texel);

   if (point->at.lanes & ~inside) {
      u_foreach_bit(c, access->channels) {
         for (unsigned p = 0; p < access->parts; p++)
            as_uints(&texel->c[c])[p] =
               blend(inside, p, as_uints(&texel->c[c])[p], splat(access->sampler.border[c]));
      }
   }
   if (has_input(access->request, RTA_TEXTURE_IN_REFERENCE) && access->channels & 1)
      compare(access, &texel->c[0]);
}

/* Whether the descriptors leave nothing to do between fetching texels and averaging them. */
static bool
filters_packed(const struct rta_texture_access *access, unsigned dimensions)
{
   for (unsigned axis = 0; axis < dimensions; axis++) {
      if (access->sampler.wrap[axis] == RTA_WRAP_BORDER)
         return false;
   }
   return access->sampler.reduction == RTA_REDUCTION_AVERAGE &&
          !has_input(access->request, RTA_TEXTURE_IN_REFERENCE) &&
          rta_filter_takes(&access->texture->decoded);
}

static bool
sample_slice(const struct point *point, struct rta_texels *result)
{
   const struct rta_texture_access *access = point->access;
   const struct axis *x = &point->axes[0], *y = &point->axes[1];
   struct rta_texels words[4], texels[4];
   uint64_t inside[4];

   if (!(x->between | y->between)) {
      if (!fetch_corner(point, 0, words, inside))
         return false;
      finish_texel(point, words, inside[0], result);
      return true;
   }

   if (!fetch_square(point, words, inside))
      return false;

   if (filters_packed(access, point->footprint->dimensions)) {
      rta_filter_square(access, &access->texture->decoded, words, &x->fraction, &y->fraction,
                        result);
      return true;
   }

   for (unsigned corner = 0; corner < 4; corner++)
      finish_texel(point, &words[corner], inside[corner], &texels[corner]);
   rta_filter_square(access, &RTA_FORMAT_RGBA32F, texels, &x->fraction, &y->fraction, result);
   return true;
}

/* Whether sample_usual_level() will do, as it does for most textures. */
static bool
is_usual(const struct rta_texture_access *access)
{
   const uint32_t offsets = 3U << RTA_TEXTURE_IN_OFFSET;
   const uint8_t *modes = access->sampler.wrap;

   return access->texture->image.type == RTA_IMAGE_2D && is_direct(access) &&
          !rta_format_is_compressed(&access->texture->image.format) &&
          !(access->request->present & offsets) &&
          !(access->sampler.flags & RTA_SAMPLER_UNNORMALIZED) &&
          (modes[0] == RTA_WRAP_REPEAT || modes[0] == RTA_WRAP_EDGE) &&
          (modes[1] == RTA_WRAP_REPEAT || modes[1] == RTA_WRAP_EDGE) && filters_packed(access, 0);
}

/*
 * Goes from coordinates to offsets in one loop. Unless `varies`, all lanes are on one slice and
 * have one filter. Returns whether any lane lies between texels.
 */
RTA_INLINE bool
locate_usual(const struct rta_texture_access *access, const struct rta_positions *at,
             struct source filter, bool varies, union rta_channel fractions[2],
             union rta_channel offsets[4])
{
   const struct rta_texture *texture = access->texture;
   const struct source coord[] = {at->coord[0], at->coord[1]};
   const bool repeats[] = {access->sampler.wrap[0] == RTA_WRAP_REPEAT,
                           access->sampler.wrap[1] == RTA_WRAP_REPEAT};
   const bool power_of_two = util_is_power_of_two_or_zero(texture->image.width) &&
                             util_is_power_of_two_or_zero(texture->image.height);
   const uint64_t lanes = at->lanes;
   struct slice slice = find_slice(texture, at, 0);
   vuint linear = uints(filter, 0), between = {0};

   for (unsigned p = 0, parts = access->parts; p < parts; p++) {
      vuint index[2][2], fraction[2];

      if (varies && p) {
         slice = find_slice(texture, at, p);
         linear = uints(filter, p);
      }

      UNROLLED
      for (unsigned axis = 0; axis < 2; axis++) {
         const vuint size = axis ? slice.height : slice.width;
         const vuint first = split_coordinate(floats(coord[axis], p) * to_float(size), linear, SNAP,
                                              &fraction[axis]);

         if (repeats[axis])
            wrap(RTA_WRAP_REPEAT, first, size, power_of_two, linear, index[axis]);
         else
            wrap(RTA_WRAP_EDGE, first, size, power_of_two, linear, index[axis]);
         as_uints(&fractions[axis])[p] = fraction[axis];
      }
      between = blend(lanes, p, between | fraction[0] | fraction[1], between);
      locate_square(texture, slice, lanes, p, index[0], index[1], offsets);
   }
   return to_bits(between != 0);
}

/* Gives the bits that sample_any_level() would, in fewer steps. */
static void
sample_usual_level(const struct rta_texture_access *access, const struct rta_footprint *footprint,
                   const struct source coord[3], uint64_t lanes, struct source level,
                   struct rta_texels *result)
{
   const struct rta_format *format = &access->texture->decoded;
   const struct rta_positions at = {
      lanes, {coord[0], coord[1], zero_source()}, footprint->layer, level};
   union rta_channel fractions[2], offsets[4];
   struct rta_texels words[4];

   if (slice_varies(&at) || footprint->linear.varying
          ? locate_usual(access, &at, footprint->linear, true, fractions, offsets)
          : locate_usual(access, &at, footprint->linear, false, fractions, offsets)) {
      rta_texels_load_square(access, offsets, words);
      rta_filter_square(access, format, words, &fractions[0], &fractions[1], result);
   } else {
      rta_texels_load(access, &offsets[0], UINT64_MAX, words);
      rta_unpack_channels(format, access->channels, access->parts * LANES, words, result);
   }
}

static RTA_NOINLINE bool
sample_any_level(const struct rta_texture_access *access, const struct rta_footprint *footprint,
                 const struct source coord[3], uint64_t lanes, struct source level,
                 struct rta_texels *result)
{
   struct point point;
   const struct axis *z = &point.axes[2];
   struct rta_texels second;

   begin_point(&point, access, footprint, coord, lanes, level);
   if (!sample_slice(&point, result))
      return false;
   if (footprint->dimensions < 3 || !z->between)
      return true;

   point.at.coord[2] = source_of(&z->index[1], true);
   if (!sample_slice(&point, &second))
      return false;
   rta_filter_pair(access, result, &second, source_of(&z->fraction, true));
   return true;
}

RTA_INLINE bool
sample_level(const struct rta_texture_access *access, const struct rta_footprint *footprint,
             const struct source coord[3], uint64_t lanes, struct source level,
             struct rta_texels *result)
{
   if (!is_usual(access))
      return sample_any_level(access, footprint, coord, lanes, level, result);

   sample_usual_level(access, footprint, coord, lanes, level, result);
   return true;
}

static bool
sample_point(const struct rta_texture_access *access, const struct rta_footprint *footprint,
             const struct source coord[3], uint64_t lanes, struct rta_texels *result)
{
   const bool varying = footprint->level.varying;
   union rta_channel lower, upper, fraction;
   struct rta_texels second;
   uint64_t between = 0;

   for (unsigned p = 0, parts = varying ? access->parts : 1; p < parts; p++) {
      const vfloat level = floats(footprint->level, p);
      const vuint whole = to_integer(level);
      const vint weighs = level > to_float(whole);

      as_uints(&lower)[p] = whole;
      as_uints(&upper)[p] = whole - (vuint)weighs;
      as_floats(&fraction)[p] = level - to_float(whole);
      between |= to_bits(weighs) << p * LANES;
   }
   between = varying || !between ? between & lanes : lanes;

   if (!sample_level(access, footprint, coord, lanes, source_of(&lower, varying), result))
      return false;
   if (!between)
      return true;

   if (!sample_level(access, footprint, coord, between, source_of(&upper, varying), &second))
      return false;
   rta_filter_pair(access, result, &second, source_of(&fraction, varying));
   return true;
}

/*
 * Finds one of the points that are spread evenly along each lane's span, and its weight in a
 * running average. Returns the lanes that have so many points.
 */
static uint64_t
spread_point(const struct rta_texture_access *access, const struct rta_footprint *footprint,
             unsigned index, union rta_channel coord[3], union rta_channel *weight)
{
   const float number = (float)(index + 1);
   uint64_t lanes = 0;

   for (unsigned p = 0; p < access->parts; p++) {
      const vfloat points = as_floats(&footprint->points)[p], along = number / (points + 1) - 0.5F;
      const vint exists = points >= number;

      /* A lone point ignores the span, which may be infinite. */
      for (unsigned axis = 0; axis < footprint->dimensions; axis++) {
         const vfloat centre = floats(footprint->coord[axis], p);

         as_floats(&coord[axis])[p] =
            choose_float(points > 1, centre + along * as_floats(&footprint->span[axis])[p], centre);
      }
      as_uints(weight)[p] = (vuint)splat_float(1 / number) & (vuint)exists;
      lanes |= to_bits(exists) << p * LANES;
   }
   return lanes & access->lanes;
}

static RTA_NOINLINE bool
sample_span(const struct rta_texture_access *access, const struct rta_footprint *footprint,
            struct rta_texels *result)
{
   union rta_channel storage[3], weight;
   const struct source coord[] = {source_of(&storage[0], true), source_of(&storage[1], true),
                                  source_of(&storage[2], true)};
   struct rta_texels next;

   for (unsigned i = 0; i < RTA_MAX_ANISOTROPY; i++) {
      const uint64_t lanes = spread_point(access, footprint, i, storage, &weight);

      if (!lanes)
         break;
      if (!sample_point(access, footprint, coord, lanes, i ? &next : result))
         return false;
      if (i)
         rta_filter_pair(access, result, &next, source_of(&weight, true));
   }
   return true;
}

bool
rta_sample(const struct rta_texture_access *access, struct rta_texels *result)
{
   struct rta_footprint footprint;

   rta_footprint_find(access, &footprint);
   if (footprint.anisotropic)
      return sample_span(access, &footprint, result);
   if (access->texture->image.levels == 1)
      return sample_level(access, &footprint, footprint.coord, access->lanes, zero_source(),
                          result);
   return sample_point(access, &footprint, footprint.coord, access->lanes, result);
}

bool
rta_gather(const struct rta_texture_access *access, struct rta_texels *result)
{
   static const unsigned order[] = {2, 3, 1, 0};
   struct rta_texels words[4], texel;
   struct rta_footprint footprint;
   struct point point;
   uint64_t inside[4];

   rta_footprint_find(access, &footprint);
   begin_point(&point, access, &footprint, footprint.coord, access->lanes, zero_source());
   if (!fetch_square(&point, words, inside))
      return false;

   for (unsigned i = 0; i < 4; i++) {
      finish_texel(&point, &words[order[i]], inside[order[i]], &texel);
      result->c[i] = texel.c[__builtin_ctz(access->channels)];
   }
   return true;
}
