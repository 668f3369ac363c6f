/* SPDX-License-Identifier: MIT */

/*
 * Finds where each lane samples: its layer, the face of a cube, the level of detail and the filter.
 * It follows the specification's chapter "Image Operations".
 */

#include <float.h>

#include "access.h"

/* A level of detail from gradients is a multiple of one over this, as mipmapPrecisionBits says. */
#define LOD_STEPS 256

/* A footprint that is this much longer than a whole number of points does not get one more. */
#define POINT_SLACK 0.125F

static bool
is_cube(const struct rta_texture_access *access)
{
   return access->texture->image.type == RTA_IMAGE_CUBE;
}

RTA_INLINE void
read_vector(const struct rta_texture_request *request, unsigned index, unsigned part,
            vfloat vector[3])
{
   UNROLLED
   for (unsigned axis = 0; axis < 3; axis++)
      vector[axis] = floats(input(request, index + axis), part);
}

RTA_INLINE vuint
select_face(const vfloat direction[3])
{
   const vfloat x = abs_float(direction[0]), y = abs_float(direction[1]);
   const vfloat z = abs_float(direction[2]);
   vuint faces[3];

   /* A true comparison is -1. */
   UNROLLED
   for (unsigned axis = 0; axis < 3; axis++)
      faces[axis] = 2 * axis - (vuint)(direction[axis] < 0);
   return choose((z >= x) & (z >= y), faces[2], choose(y >= x, faces[1], faces[0]));
}

/* A vector in the axes of a face. On the face, s and t run from -major to major. */
struct projection {
   vfloat s, t, major;
};

RTA_INLINE struct projection
project(vuint face, const vfloat vector[3])
{
   const vint on_x = face / 2 == 0, on_y = face / 2 == 1;
   const vuint sign = face << 31;
   const vfloat x = (vfloat)((vuint)vector[0] ^ sign), y = (vfloat)((vuint)vector[1] ^ sign);
   const vfloat z = (vfloat)((vuint)vector[2] ^ sign);

   return (struct projection){
      .s = choose_float(on_x, -z, choose_float(on_y, vector[0], x)),
      .t = choose_float(on_y, z, -vector[1]),
      .major = choose_float(on_x, x, choose_float(on_y, y, z)),
   };
}

static void
place_on_cube(const struct rta_texture_access *access, struct rta_footprint *at)
{
   for (unsigned p = 0; p < access->parts; p++) {
      vfloat direction[3];

      read_vector(access->request, RTA_TEXTURE_IN_COORD, p, direction);
      const vuint face = select_face(direction);
      const struct projection point = project(face, direction);

      as_uints(&at->storage.face)[p] = face;
      as_uints(&at->storage.layer)[p] = uints(at->layer, p) * RTA_CUBE_FACES + face;
      as_floats(&at->storage.coord[0])[p] = 0.5F * point.s / point.major + 0.5F;
      as_floats(&at->storage.coord[1])[p] = 0.5F * point.t / point.major + 0.5F;
   }
   at->layer = source_of(&at->storage.layer, true);
   at->coord[0] = source_of(&at->storage.coord[0], true);
   at->coord[1] = source_of(&at->storage.coord[1], true);
}

static void
place_in_image(const struct rta_texture_access *access, struct rta_footprint *at)
{
   const struct rta_image_descriptor *image = &access->texture->image;
   const uint32_t last_layer =
      (is_cube(access) ? image->layers / RTA_CUBE_FACES : image->layers) - 1;

   at->dimensions = is_cube(access) ? 2 : image->type;
   UNROLLED
   for (unsigned axis = 0; axis < 3; axis++)
      at->coord[axis] = input(access->request, RTA_TEXTURE_IN_COORD + axis);

   at->layer = zero_source();
   if (last_layer) {
      const struct source layers = input(access->request, RTA_TEXTURE_IN_LAYER);

      for (unsigned p = 0; p < access->parts; p++)
         as_uints(&at->storage.layer)[p] =
            to_integer(round_even(clamp_float(floats(layers, p), 0, (float)last_layer)));
      at->layer = source_of(&at->storage.layer, layers.varying || is_cube(access));
   }

   if (is_cube(access))
      place_on_cube(access, at);
}

/* Turns the gradient of a direction into that of the coordinates on its face. */
RTA_INLINE void
project_gradient(vuint face, const vfloat direction[3], vfloat gradient[3])
{
   const struct projection point = project(face, direction), step = project(face, gradient);
   const vfloat scale = 0.5F / (point.major * point.major);

   gradient[0] = (point.major * step.s - point.s * step.major) * scale;
   gradient[1] = (point.major * step.t - point.t * step.major) * scale;
}

/* Gives the gradients in the footprint's coordinates. */
RTA_INLINE void
read_gradients(const struct rta_texture_access *access, const struct rta_footprint *at,
               unsigned part, vfloat ddx[3], vfloat ddy[3])
{
   vfloat coord[3];

   read_vector(access->request, RTA_TEXTURE_IN_COORD, part, coord);
   if (uses_quads(access->request->op)) {
      UNROLLED
      for (unsigned axis = 0; axis < 3; axis++) {
         const vfloat first = (vfloat)QUAD_LANE(coord[axis], 0);

         ddx[axis] = (vfloat)QUAD_LANE(coord[axis], 1) - first;
         ddy[axis] = (vfloat)QUAD_LANE(coord[axis], 2) - first;
      }
   } else {
      read_vector(access->request, RTA_TEXTURE_IN_DDX, part, ddx);
      read_vector(access->request, RTA_TEXTURE_IN_DDY, part, ddy);
   }

   if (is_cube(access)) {
      project_gradient(as_uints(&at->storage.face)[part], coord, ddx);
      project_gradient(as_uints(&at->storage.face)[part], coord, ddy);
   }
}

/* In texels. A NaN becomes the least normal float, as 0 does. */
RTA_INLINE vfloat
squared_length(const vfloat gradient[3], const float extent[3], unsigned dimensions)
{
   vfloat sum = {0};

   UNROLLED
   for (unsigned axis = 0; axis < 3; axis++) {
      if (axis < dimensions)
         sum += (gradient[axis] * extent[axis]) * (gradient[axis] * extent[axis]);
   }
   return clamp_float(sum, FLT_MIN, FLT_MAX);
}

/* Half of the logarithm of a positive float. The cubic is exact at 1 and 2, and within 0.001. */
RTA_INLINE vfloat
lod_of_square(vfloat square)
{
   const vfloat exponent = to_float(((vuint)square >> 23) - 127);
   const vfloat m = to_float((vuint)square & 0x7fffff) * 0x1p-23F;
   const vfloat log2 = exponent + m + m * (1 - m) * (0.4228653F - 0.1592201F * m);

   return round_even(log2 * (0.5F * LOD_STEPS)) * (1.0F / LOD_STEPS);
}

static void
follow_gradients(const struct rta_texture_access *access, struct rta_footprint *at)
{
   const uint32_t *size = access->texture->levels[0].extent;
   const float extent[] = {(float)size[0], (float)size[1], (float)size[2]};
   const float limit = access->sampler.anisotropy;

   for (unsigned p = 0; p < access->parts; p++) {
      vfloat ddx[3], ddy[3];

      read_gradients(access, at, p, ddx, ddy);
      const vfloat x = squared_length(ddx, extent, at->dimensions);
      const vfloat y = squared_length(ddy, extent, at->dimensions);
      vfloat square = max_float(x, y);

      if (at->anisotropic) {
         const vfloat ratio = min_float(square / min_float(x, y), splat_float(limit * limit));

         /* Points that are closer than a texel would add nothing to a linear filter. */
         const vfloat points = round_up(square_root(min_float(ratio, square)) - POINT_SLACK);
         as_floats(&at->points)[p] = max_float(points, splat_float(1));
         UNROLLED
         for (unsigned axis = 0; axis < 3; axis++)
            as_floats(&at->span[axis])[p] = choose_float(x > y, ddx[axis], ddy[axis]);
         square /= ratio;
      }
      as_floats(&at->storage.lod)[p] = lod_of_square(square);
   }
}

/* Applies the bias and the sampler's limits, and picks the levels and the filter. */
static void
select_levels(const struct rta_texture_access *access, struct rta_footprint *at, unsigned flags,
              struct source base, struct source shader_bias)
{
   const struct rta_sampler_descriptor *sampler = &access->sampler;
   const float sampler_bias = rta_as_float(sampler->lod_bias);
   const float min = rta_as_float(sampler->min_lod), max = rta_as_float(sampler->max_lod);
   const float last = (float)(access->texture->image.levels - 1);
   const float bias_limit = uses_quads(access->request->op) ? RTA_MAX_LOD_BIAS : INFINITY;
   const vuint magnifies = splat(flags & RTA_SAMPLER_MAG_LINEAR ? UINT32_MAX : 0);
   const vuint minifies = splat(flags & RTA_SAMPLER_MIN_LINEAR ? UINT32_MAX : 0);
   const bool varying = base.varying | shader_bias.varying;

   for (unsigned p = 0, parts = varying ? access->parts : 1; p < parts; p++) {
      const vfloat bias =
         clamp_float(floats(shader_bias, p) + sampler_bias, -bias_limit, bias_limit);
      const vfloat lod = floats(base, p) + bias, limited = clamp_float(lod, min, max);
      const vfloat level = clamp_float(limited, 0, last);

      as_floats(&at->storage.lod)[p] = lod;
      as_floats(&at->storage.level)[p] =
         flags & RTA_SAMPLER_MIP_LINEAR ? level : abs_float(round_up(level - 0.5F));
      as_uints(&at->storage.linear)[p] = choose(limited > 0, minifies, magnifies);
   }
   at->lod = source_of(&at->storage.lod, varying);
   at->level = source_of(&at->storage.level, varying);
   at->linear = source_of(&at->storage.linear, varying);
}

void
rta_footprint_find(const struct rta_texture_access *access, struct rta_footprint *at)
{
   const struct rta_image_descriptor *image = &access->texture->image;
   const enum rta_texture_op op = access->request->op;
   const struct source lod = input(access->request, RTA_TEXTURE_IN_LOD);

   /* Integers are never blended. */
   const bool blends = !rta_format_is_integer(&image->format);
   const unsigned flags = blends ? access->sampler.flags : 0;
   const bool linear = flags & RTA_SAMPLER_MAG_LINEAR;
   const bool one_filter = linear == !!(flags & RTA_SAMPLER_MIN_LINEAR);

   place_in_image(access, at);
   at->anisotropic = blends && access->sampler.anisotropy > 1 &&
                     (op == RTA_TEXTURE_SAMPLE_GRADIENT || uses_quads(op));

   if (is_gather(op) ||
       (image->levels == 1 && one_filter && !at->anisotropic && op != RTA_TEXTURE_QUERY_LOD)) {
      /* The level of detail makes no difference. */
      at->level = zero_source();
      as_uints(&at->storage.linear)[0] = splat(linear || is_gather(op) ? UINT32_MAX : 0);
      at->linear = source_of(&at->storage.linear, false);
   } else if (op == RTA_TEXTURE_SAMPLE_LOD) {
      select_levels(access, at, flags, lod, zero_source());
   } else {
      follow_gradients(access, at);
      select_levels(access, at, flags, source_of(&at->storage.lod, true),
                    uses_quads(op) ? lod : zero_source());
   }
}
