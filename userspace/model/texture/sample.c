/* SPDX-License-Identifier: MIT */

/*
 * Sampling, after the specification's chapter "Image Operations". A sample is a weighted sum of
 * taps: the corners of a texel, on one or two levels, at some points along the longer gradient.
 * Nearest filtering is the same sum with all of the weight on one tap, and a tap that has no
 * weight in any lane is not read.
 */

#include <math.h>
#include <string.h>

#include "simd/scalar.h"
#include "unit.h"

/* Coordinates are clamped to this many texels, so that integer arithmetic cannot overflow. */
#define FAR (1 << 28)

/* Where each lane samples. */
struct footprint {
   unsigned dimensions;
   union rta_channel coord[3]; /* on the face, for a cube */
   union rta_channel layer, face;
   union rta_channel lod;
   union rta_channel linear;  /* whether to filter within a level */
   union rta_channel points;  /* along the longer gradient */
   union rta_channel span[3]; /* that gradient */
};

/* The texels around a point on one level: on each axis the two coordinates and their weights. */
struct corners {
   union rta_channel level;
   union rta_channel index[3][2], weight[3][2];
};

static inline int32_t
floor_to_int(float value)
{
   const int32_t truncated = (int32_t)value;

   return truncated - ((float)truncated > value);
}

static bool
is_cube(const struct rta_texture_access *access)
{
   return access->image.type == RTA_IMAGE_CUBE;
}

static void
read_vector(const struct rta_texture_access *access, unsigned input, uint32_t lane, float vector[3])
{
   for (unsigned axis = 0; axis < 3; axis++)
      vector[axis] = access->in[input + axis]->f[lane];
}

static void
place(const struct rta_texture_access *access, struct footprint *at)
{
   const uint32_t faces = is_cube(access) ? RTA_CUBE_FACES : 1;
   const uint32_t last_layer = access->image.layers / faces - 1;

   at->dimensions = is_cube(access) ? 2 : access->image.type;
   for (unsigned axis = 0; axis < at->dimensions; axis++)
      at->coord[axis] = *access->in[RTA_TEXTURE_IN_COORD + axis];

   memset(&at->layer, 0, sizeof(at->layer));
   for (uint32_t i = 0; last_layer && i < access->count; i++)
      at->layer.u[i] =
         faces * lrintf(rta_clampf(access->in[RTA_TEXTURE_IN_LAYER]->f[i], 0, (float)last_layer));

   for (uint32_t i = 0; is_cube(access) && i < access->count; i++) {
      float direction[3];

      read_vector(access, RTA_TEXTURE_IN_COORD, i, direction);
      const struct rta_face face = rta_cube_select(direction);
      at->face.u[i] = face.index;
      at->coord[0].f[i] = 0.5F * face.s / face.major + 0.5F;
      at->coord[1].f[i] = 0.5F * face.t / face.major + 0.5F;
   }
}

/* Gives a gradient in the footprint's coordinates, and returns its length in texels. */
static float
read_gradient(const struct rta_texture_access *access, const struct footprint *at, unsigned input,
              uint32_t lane, float gradient[3])
{
   float squares = 0;

   read_vector(access, input, lane, gradient);
   if (is_cube(access)) {
      float direction[3];

      read_vector(access, RTA_TEXTURE_IN_COORD, lane, direction);
      const struct rta_face point = rta_cube_project(at->face.u[lane], direction);
      const struct rta_face step = rta_cube_project(at->face.u[lane], gradient);
      const float scale = 0.5F / (point.major * point.major);

      gradient[0] = (point.major * step.s - point.s * step.major) * scale;
      gradient[1] = (point.major * step.t - point.t * step.major) * scale;
   }

   for (unsigned axis = 0; axis < at->dimensions; axis++) {
      const float texels = gradient[axis] * (float)access->levels[0].extent[axis];
      squares += texels * texels;
   }
   return sqrtf(squares);
}

/* Sets the level of detail and the points of each lane. Returns the most points of any. */
static uint32_t
follow_gradients(const struct rta_texture_access *access, struct footprint *at)
{
   const float limit = access->sampler.anisotropy ? access->sampler.anisotropy : 1;
   uint32_t most = 1;

   for (uint32_t i = 0; i < access->count; i++) {
      float ddx[3], ddy[3];
      const float x = read_gradient(access, at, RTA_TEXTURE_IN_DDX, i, ddx);
      const float y = read_gradient(access, at, RTA_TEXTURE_IN_DDY, i, ddy);
      const float ratio = rta_clampf(x > y ? x / y : y / x, 1, limit);

      at->lod.f[i] = log2f((x > y ? x : y) / ratio);
      at->points.u[i] = (uint32_t)ceilf(ratio);
      for (unsigned axis = 0; axis < at->dimensions; axis++)
         at->span[axis].f[i] = x > y ? ddx[axis] : ddy[axis];
      most = at->points.u[i] > most ? at->points.u[i] : most;
   }
   return most;
}

/* Applies the sampler's limits, picks the filter, and leaves a level with its fraction. */
static void
select_levels(const struct rta_texture_access *access, struct footprint *at)
{
   const struct rta_sampler_descriptor *sampler = &access->sampler;
   const float last = (float)(access->image.levels - 1);
   const float min = rta_as_float(sampler->min_lod), max = rta_as_float(sampler->max_lod);
   const uint32_t magnify = sampler->flags & RTA_SAMPLER_MAG_LINEAR;
   const uint32_t minify = sampler->flags & RTA_SAMPLER_MIN_LINEAR;

   for (uint32_t i = 0; i < access->count; i++) {
      const float lod = rta_clampf(at->lod.f[i], min, max);

      at->linear.u[i] = lod > 0 ? minify : magnify;
      at->lod.f[i] = rta_clampf(lod, 0, last);
   }

   for (uint32_t i = 0; !(sampler->flags & RTA_SAMPLER_MIP_LINEAR) && i < access->count; i++)
      at->lod.f[i] = (float)-floor_to_int(0.5F - at->lod.f[i]);
}

static inline int32_t
modulo(int32_t value, int32_t size)
{
   if ((uint32_t)value < (uint32_t)size)
      return value;
   value %= size;
   return value < 0 ? value + size : value;
}

static inline int32_t
mirror(int32_t value)
{
   return value < 0 ? -1 - value : value;
}

static void
wrap(enum rta_wrap mode, uint32_t count, const union rta_channel *restrict size,
     union rta_channel *restrict index)
{
   switch (mode) {
   case RTA_WRAP_REPEAT:
      for (uint32_t i = 0; i < count; i++)
         index->i[i] = modulo(index->i[i], size->i[i]);
      break;
   case RTA_WRAP_MIRRORED_REPEAT:
      for (uint32_t i = 0; i < count; i++)
         index->i[i] = size->i[i] - 1 - mirror(modulo(index->i[i], 2 * size->i[i]) - size->i[i]);
      break;
   case RTA_WRAP_EDGE:
      for (uint32_t i = 0; i < count; i++)
         index->i[i] = rta_clampi(index->i[i], 0, size->i[i] - 1);
      break;
   case RTA_WRAP_MIRRORED_EDGE:
      for (uint32_t i = 0; i < count; i++)
         index->i[i] = rta_clampi(mirror(index->i[i]), 0, size->i[i] - 1);
      break;
   case RTA_WRAP_BORDER:
      break;
   }
}

static void
find_corners(const struct rta_texture_access *access, const struct footprint *at, unsigned axis,
             const union rta_channel *coord, struct corners *corners)
{
   const union rta_channel *offset = access->in[RTA_TEXTURE_IN_OFFSET + axis];
   const bool in_texels = access->sampler.flags & RTA_SAMPLER_UNNORMALIZED;
   const uint32_t count = access->count;
   union rta_channel *index = corners->index[axis], *weight = corners->weight[axis];
   union rta_channel size;

   for (uint32_t i = 0; i < count; i++)
      size.u[i] = access->levels[corners->level.u[i]].extent[axis];

   for (uint32_t i = 0; i < count; i++) {
      const float linear = at->linear.u[i] ? 1 : 0;
      const float texels = coord->f[i] * (float)(in_texels ? 1 : size.i[i]) - 0.5F * linear;
      const float position = rta_clampf(texels, -FAR, FAR);
      const int32_t first = floor_to_int(position);

      index[0].i[i] = first + rta_clampi(offset->i[i], -FAR, FAR);
      index[1].i[i] = index[0].i[i] + 1;
      weight[1].f[i] = (position - (float)first) * linear;
      weight[0].f[i] = 1 - weight[1].f[i];
   }

   if (!is_cube(access)) {
      wrap(access->sampler.wrap[axis], count, &size, &index[0]);
      wrap(access->sampler.wrap[axis], count, &size, &index[1]);
      return;
   }

   /* A cube ignores the sampler's modes: only a linear filter reaches over an edge. */
   for (uint32_t i = 0; i < count; i++) {
      const int32_t over = at->linear.u[i] ? 1 : 0;

      for (unsigned side = 0; side < 2; side++)
         index[side].i[i] = rta_clampi(index[side].i[i], -over, size.i[i] - 1 + over);
   }
}

static bool
is_outside(const struct rta_texture_access *access, const struct rta_positions *tap, uint32_t lane)
{
   const uint32_t *extent = access->levels[tap->level.u[lane]].extent;

   return tap->coord[0].u[lane] >= extent[0] || tap->coord[1].u[lane] >= extent[1] ||
          tap->coord[2].u[lane] >= extent[2];
}

static void
compare(const struct rta_texture_access *access, struct rta_texels *texels)
{
   const bool unorm = access->image.format.encoding == RTA_ENCODING_UNORM;

   for (uint32_t i = 0; i < access->count; i++) {
      const float given = access->in[RTA_TEXTURE_IN_REFERENCE]->f[i], depth = texels->c[0].f[i];
      const float reference = unorm ? rta_clampf(given, 0, 1) : given;
      const unsigned relation = reference < depth    ? RTA_COMPARE_LESS
                                : reference == depth ? RTA_COMPARE_EQUAL
                                                     : RTA_COMPARE_GREATER;

      texels->c[0].f[i] = access->sampler.compare & relation ? 1 : 0;
   }
}

/* Bit n of corner chooses the side on axis n. */
static bool
read_corner(struct rta_texture_access *access, const struct footprint *at,
            const struct corners *corners, unsigned corner, struct rta_texels *texels)
{
   struct rta_positions tap;
   bool border = false;

   tap.layer = at->layer;
   tap.level = corners->level;
   for (unsigned axis = 0; axis < 3; axis++) {
      if (axis < at->dimensions) {
         tap.coord[axis] = corners->index[axis][corner >> axis & 1];
         border |= access->sampler.wrap[axis] == RTA_WRAP_BORDER;
      } else {
         memset(&tap.coord[axis], 0, sizeof(tap.coord[axis]));
      }
   }

   for (uint32_t i = 0; is_cube(access) && i < access->count; i++) {
      uint32_t face = at->face.u[i];

      if (is_outside(access, &tap, i))
         rta_cube_cross_edge((int32_t)access->levels[tap.level.u[i]].extent[0], &face,
                             &tap.coord[0].i[i], &tap.coord[1].i[i]);
      tap.layer.u[i] += face;
   }

   if (!rta_texels_read(access, &tap, texels))
      return false;

   for (uint32_t i = 0; border && i < access->count; i++) {
      for (unsigned c = 0; c < 4 && is_outside(access, &tap, i); c++)
         texels->c[c].u[i] = access->sampler.border[c];
   }
   if (access->compare)
      compare(access, texels);
   return true;
}

/* A texel of no weight is left out, since it may be infinite. Integers are never blended. */
static void
accumulate(const struct rta_texture_access *access, const union rta_channel *restrict weight,
           const struct rta_texels *restrict texels, struct rta_texels *restrict sum)
{
   const uint32_t count = access->count;

   for (unsigned c = 0; c < 4; c++) {
      if (rta_format_is_integer(&access->image.format)) {
         for (uint32_t i = 0; i < count; i++)
            sum->c[c].u[i] = weight->f[i] > 0 ? texels->c[c].u[i] : sum->c[c].u[i];
      } else if (access->sampler.reduction != RTA_REDUCTION_AVERAGE) {
         const bool least = access->sampler.reduction == RTA_REDUCTION_MIN;

         for (uint32_t i = 0; i < count; i++) {
            if (weight->f[i] > 0)
               sum->c[c].f[i] = (least ? fminf : fmaxf)(sum->c[c].f[i], texels->c[c].f[i]);
         }
      } else {
         for (uint32_t i = 0; i < count; i++) {
            const float texel = texels->c[c].f[i];
            sum->c[c].f[i] += weight->f[i] * (weight->f[i] > 0 ? texel : 0);
         }
      }
   }
}

static bool
any_weight(uint32_t count, const union rta_channel *weight)
{
   uint32_t any = 0;

   for (uint32_t i = 0; i < count; i++)
      any |= weight->u[i];
   return any;
}

/* Adds the lower or the upper of each lane's two levels, at a point whose weight is share. */
static bool
add_level(struct rta_texture_access *access, const struct footprint *at,
          const union rta_channel coord[3], const union rta_channel *share, bool upper,
          struct rta_texels *sum)
{
   const uint32_t count = access->count;
   union rta_channel level_weight;
   struct corners corners;

   for (uint32_t i = 0; i < count; i++) {
      const int32_t lower = (int32_t)at->lod.f[i];
      const float fraction = at->lod.f[i] - (float)lower;

      corners.level.i[i] = lower + (upper && fraction > 0);
      level_weight.f[i] = share->f[i] * (upper ? fraction : 1 - fraction);
   }
   if (!any_weight(count, &level_weight))
      return true;

   for (unsigned axis = 0; axis < at->dimensions; axis++)
      find_corners(access, at, axis, &coord[axis], &corners);

   for (unsigned corner = 0; corner < 1U << at->dimensions; corner++) {
      union rta_channel weight = level_weight;
      struct rta_texels texels;

      for (unsigned axis = 0; axis < at->dimensions; axis++) {
         for (uint32_t i = 0; i < count; i++)
            weight.f[i] *= corners.weight[axis][corner >> axis & 1].f[i];
      }
      if (!any_weight(count, &weight))
         continue;
      if (!read_corner(access, at, &corners, corner, &texels))
         return false;
      accumulate(access, &weight, &texels, sum);
   }
   return true;
}

/* Adds one of the points that are spread evenly along each lane's longer gradient. */
static bool
add_point(struct rta_texture_access *access, const struct footprint *at, uint32_t point,
          uint32_t most, struct rta_texels *sum)
{
   union rta_channel coord[3], share;

   memcpy(coord, at->coord, at->dimensions * sizeof(coord[0]));
   for (uint32_t i = 0; i < access->count; i++)
      share.f[i] = 1;

   for (uint32_t i = 0; most > 1 && i < access->count; i++) {
      const float points = (float)at->points.u[i];

      share.f[i] = point < at->points.u[i] ? 1 / points : 0;
      for (unsigned axis = 0; axis < at->dimensions && points > 1 && share.f[i] > 0; axis++)
         coord[axis].f[i] += ((float)(point + 1) / (points + 1) - 0.5F) * at->span[axis].f[i];
   }

   return add_level(access, at, coord, &share, false, sum) &&
          add_level(access, at, coord, &share, true, sum);
}

static bool
gather(struct rta_texture_access *access, struct footprint *at, unsigned channel,
       struct rta_texels *result)
{
   static const unsigned order[] = {2, 3, 1, 0};
   struct corners corners;

   for (uint32_t i = 0; i < access->count; i++) {
      corners.level.u[i] = 0;
      at->linear.u[i] = true;
   }
   for (unsigned axis = 0; axis < at->dimensions; axis++)
      find_corners(access, at, axis, &at->coord[axis], &corners);

   for (unsigned c = 0; c < 4; c++) {
      struct rta_texels texels, swizzled;

      if (!read_corner(access, at, &corners, order[c], &texels))
         return false;
      rta_texels_complete(access, &texels, &swizzled);
      result->c[c] = swizzled.c[channel];
   }
   return true;
}

bool
rta_sample(struct rta_texture_access *access, enum rta_texture_op op, struct rta_texels *result)
{
   struct footprint at;
   uint32_t most = 1;

   place(access, &at);
   if (op >= RTA_TEXTURE_GATHER && op < RTA_TEXTURE_SAMPLE)
      return gather(access, &at, op - RTA_TEXTURE_GATHER, result);

   if (op != RTA_TEXTURE_SAMPLE_LOD)
      most = follow_gradients(access, &at);
   else
      at.lod = *access->in[RTA_TEXTURE_IN_LOD];
   for (uint32_t i = 0; i < access->count; i++) {
      const float bias = rta_as_float(access->sampler.lod_bias);

      at.lod.f[i] += op < RTA_TEXTURE_SAMPLE ? bias
                                             : rta_clampf(bias + access->in[RTA_TEXTURE_IN_LOD]->f[i],
                                                          -RTA_MAX_LOD_BIAS, RTA_MAX_LOD_BIAS);
   }
   result->c[1] = at.lod;
   select_levels(access, &at);
   result->c[0] = at.lod;
   if (op == RTA_TEXTURE_QUERY_LOD)
      return true;

   /* All ones is a NaN, which any number replaces in a minimum or a maximum. */
   struct rta_texels sum;
   memset(&sum, access->sampler.reduction == RTA_REDUCTION_AVERAGE ? 0 : 0xff, sizeof(sum));
   for (uint32_t point = 0; point < most; point++) {
      if (!add_point(access, &at, point, most, &sum))
         return false;
   }
   rta_texels_complete(access, &sum, result);
   return true;
}
