/* SPDX-License-Identifier: MIT */

#include "texture_reference.h"

#include "model/texture/unit.h"
#include "simd/scalar.h"

/* In texels, levels or points. */
#define CLOSE 0.01

struct sampling {
   const struct texture_job *job;
   unsigned lane, dimensions;
   struct rta_level levels[RTA_MAX_IMAGE_LEVELS];
   uint32_t layer, face;
   bool linear, doubtful;
   bool has_sum;
   double sum[4];
};

static double
clamp(double value, double low, double high)
{
   return fmin(fmax(value, low), high);
}

/* Notes whether a value is close to a whole number. */
static void
doubt_near_step(struct sampling *s, double value)
{
   s->doubtful |= fabs(value - round(value)) < CLOSE;
}

static double
input(const struct sampling *s, unsigned index)
{
   return s->job->inputs[index].f[s->lane];
}

/* False outside the image. */
static bool
read_texel(const struct sampling *s, const int32_t coord[3], uint32_t layer, uint32_t level,
           double texel[4])
{
   const struct rta_image_descriptor *image = &s->job->image;
   const struct rta_format *format = &image->format;
   const struct rta_level *layout = &s->levels[level < image->levels ? level : 0];
   const unsigned shift = rta_block_shift(format);
   uint32_t block[RTA_TEXEL_WORDS] = {0};
   struct rta_texels words, channels;
   float rgba[4];

   memset(texel, 0, 4 * sizeof(*texel));
   for (unsigned axis = 0; axis < 3; axis++) {
      if ((uint32_t)coord[axis] >= layout->extent[axis])
         return false;
   }
   if (level >= image->levels || layer >= image->layers)
      return false;

   memcpy(block,
          s->job->texels + layer * image->layer_stride + layout->offset +
             coord[2] * layout->slice_pitch + (coord[1] >> shift) * layout->row_pitch +
             (coord[0] >> shift) * format->size,
          format->size);

   if (rta_format_is_compressed(format)) {
      rta_format_decompress(format, block, coord[0] % 4, coord[1] % 4, rgba);
      for (unsigned c = 0; c < 4; c++)
         texel[c] = rgba[c];
      return true;
   }

   for (unsigned w = 0; w < RTA_TEXEL_WORDS; w++)
      words.c[w].u[0] = block[w];
   rta_format_unpack(format, 1, &words, &channels);
   for (unsigned c = 0; c < 4; c++)
      texel[c] = channels.c[c].f[0];
   return true;
}

static double
swizzle(const struct rta_image_descriptor *image, const double texel[4], unsigned component)
{
   const unsigned source = image->swizzle[component];

   if (source < RTA_SWIZZLE_ZERO && image->format.bits[source])
      return texel[source];
   return source == RTA_ALPHA || source == RTA_SWIZZLE_ONE;
}

static int32_t
wrap(enum rta_wrap mode, int32_t i, int32_t size)
{
   const int32_t twice = (i % (2 * size) + 2 * size) % (2 * size);

   switch (mode) {
   case RTA_WRAP_REPEAT:
      return twice % size;
   case RTA_WRAP_MIRRORED_REPEAT:
      return twice < size ? twice : 2 * size - 1 - twice;
   case RTA_WRAP_EDGE:
      return (int32_t)clamp(i, 0, size - 1);
   case RTA_WRAP_MIRRORED_EDGE:
      return (int32_t)clamp(i < 0 ? -1 - i : i, 0, size - 1);
   default:
      return i;
   }
}

/* Returns the weight of a corner of the filter, and gives its texel. */
static double
read_corner(struct sampling *s, const double coord[3], uint32_t level, unsigned corner,
            double texel[4])
{
   const struct texture_job *job = s->job;
   const bool gathers = job->op >= RTA_TEXTURE_GATHER && job->op < RTA_TEXTURE_SAMPLE;
   const bool steps = !s->linear || job->sampler.reduction || gathers;
   const uint32_t *size = s->levels[level].extent;
   uint32_t face = s->face;
   int32_t at[3] = {0};
   double weight = 1;

   for (unsigned axis = 0; axis < s->dimensions; axis++) {
      const double scale = job->sampler.flags & RTA_SAMPLER_UNNORMALIZED ? 1 : size[axis];
      const double position = coord[axis] * scale - (s->linear ? 0.5 : 0);
      const double fraction = s->linear ? position - floor(position) : 0;
      const int32_t side = (int32_t)(corner >> axis & 1);

      if (steps)
         doubt_near_step(s, position);
      weight *= side ? fraction : 1 - fraction;
      at[axis] =
         (int32_t)floor(position) + side + job->inputs[RTA_TEXTURE_IN_OFFSET + axis].i[s->lane];
      if (job->image.type != RTA_IMAGE_CUBE)
         at[axis] = wrap(job->sampler.wrap[axis], at[axis], (int32_t)size[axis]);
   }

   if (job->image.type == RTA_IMAGE_CUBE && weight > 0 &&
       ((uint32_t)at[0] >= size[0] || (uint32_t)at[1] >= size[0]))
      rta_cube_cross_edge((int32_t)size[0], &face, &at[0], &at[1]);

   if (!read_texel(s, at, s->layer + face, level, texel)) {
      for (unsigned c = 0; c < 4; c++)
         texel[c] = rta_as_float(job->sampler.border[c]);
   }

   if (job->present >> RTA_TEXTURE_IN_REFERENCE & 1) {
      const double given = input(s, RTA_TEXTURE_IN_REFERENCE);
      const double reference =
         job->image.format.encoding == RTA_ENCODING_UNORM ? clamp(given, 0, 1) : given;

      texel[0] = !!(job->sampler.compare & (reference < texel[0]    ? RTA_COMPARE_LESS
                                            : reference == texel[0] ? RTA_COMPARE_EQUAL
                                                                    : RTA_COMPARE_GREATER));
   }
   return weight;
}

static void
add_level(struct sampling *s, const double coord[3], uint32_t level, double share)
{
   const enum rta_reduction reduction = s->job->sampler.reduction;

   for (unsigned corner = 0; share > 0 && corner < 1U << s->dimensions; corner++) {
      double texel[4];
      const double weight = share * read_corner(s, coord, level, corner, texel);

      for (unsigned c = 0; weight > 0 && c < 4; c++) {
         if (reduction == RTA_REDUCTION_AVERAGE)
            s->sum[c] += weight * texel[c];
         else if (!s->has_sum || (texel[c] < s->sum[c]) == (reduction == RTA_REDUCTION_MIN))
            s->sum[c] = texel[c];
      }
      s->has_sum |= weight > 0;
   }
}

/* The table of "Cube Map Face Selection": s, t and the major axis. */
static void
project(uint32_t face, const double v[3], double out[3])
{
   const double table[RTA_CUBE_FACES][3] = {
      {-v[2], -v[1], v[0]}, {v[2], -v[1], -v[0]}, {v[0], v[2], v[1]},
      {v[0], -v[2], -v[1]}, {v[0], -v[1], v[2]},  {-v[0], -v[1], -v[2]},
   };

   memcpy(out, table[face], sizeof(table[face]));
}

/* Gives the coordinates and their two gradients. */
static void
place(struct sampling *s, double coord[3], double gradients[2][3])
{
   const struct texture_job *job = s->job;
   const bool cube = job->image.type == RTA_IMAGE_CUBE;
   const uint32_t faces = cube ? RTA_CUBE_FACES : 1, layers = job->image.layers / faces;
   unsigned major = 0;
   double point[3], step[3];

   for (unsigned axis = 0; axis < 3; axis++) {
      const float *quad = &job->inputs[RTA_TEXTURE_IN_COORD + axis].f[s->lane / 4 * 4];

      coord[axis] = input(s, RTA_TEXTURE_IN_COORD + axis);
      major = fabs(coord[axis]) >= fabs(coord[major]) ? axis : major;
      for (unsigned i = 0; i < 2; i++)
         gradients[i][axis] = job->op >= RTA_TEXTURE_SAMPLE
                                 ? quad[1 + i] - quad[0]
                                 : input(s, RTA_TEXTURE_IN_DDX + 3 * i + axis);
   }

   s->dimensions = cube ? 2 : job->image.type;
   s->layer = faces * (uint32_t)clamp(rint(input(s, RTA_TEXTURE_IN_LAYER)), 0, layers - 1);
   if (!cube)
      return;

   s->face = 2 * major + (coord[major] < 0);
   project(s->face, coord, point);
   for (unsigned i = 0; i < 2; i++) {
      project(s->face, gradients[i], step);
      for (unsigned axis = 0; axis < 2; axis++)
         gradients[i][axis] =
            0.5 * (point[2] * step[axis] - point[axis] * step[2]) / (point[2] * point[2]);
      coord[i] = 0.5 * point[i] / point[2] + 0.5;
   }
}

/* Returns the level of detail, and gives the longer gradient and the points along it. */
static double
find_lod(struct sampling *s, double gradients[2][3], unsigned *longer, double *points)
{
   const struct texture_job *job = s->job;
   const double bias = rta_as_float(job->sampler.lod_bias) + input(s, RTA_TEXTURE_IN_LOD);
   double lengths[2] = {0};

   if (job->op == RTA_TEXTURE_SAMPLE_LOD)
      return bias;

   for (unsigned i = 0; i < 2; i++) {
      for (unsigned axis = 0; axis < s->dimensions; axis++)
         lengths[i] = hypot(lengths[i], gradients[i][axis] * s->levels[0].extent[axis]);
   }
   *longer = lengths[1] >= lengths[0];

   const double ratio =
      fmin(lengths[*longer] / lengths[!*longer], fmax(job->sampler.anisotropy, 1));
   const double wanted = fmin(ratio, lengths[*longer]) - 0.125;

   doubt_near_step(s, wanted);
   s->doubtful |= lengths[!*longer] == 0;
   *points = fmax(ceil(wanted), 1);
   return log2(lengths[*longer] / ratio) + bias;
}

static void
sample(struct sampling *s, const double coord[3], double gradients[2][3], double result[4])
{
   const struct texture_job *job = s->job;
   const struct rta_sampler_descriptor *sampler = &job->sampler;
   unsigned longer = 0;
   double points = 1;
   const double unclamped = find_lod(s, gradients, &longer, &points);
   const double lod =
      clamp(unclamped, rta_as_float(sampler->min_lod), rta_as_float(sampler->max_lod));
   double level = clamp(lod, 0, job->image.levels - 1);

   doubt_near_step(s, 2 * unclamped);
   s->linear = sampler->flags & (lod > 0 ? RTA_SAMPLER_MIN_LINEAR : RTA_SAMPLER_MAG_LINEAR);
   if (!(sampler->flags & RTA_SAMPLER_MIP_LINEAR))
      level = ceil(level + 0.5) - 1;

   if (job->op == RTA_TEXTURE_QUERY_LOD) {
      memcpy(result, (double[]){level, unclamped, 0, 0}, 4 * sizeof(*result));
      return;
   }

   for (unsigned i = 1; i <= points; i++) {
      double point[3];

      for (unsigned axis = 0; axis < 3; axis++)
         point[axis] = coord[axis] + (i / (points + 1) - 0.5) * gradients[longer][axis];

      /* Where a span leaves the face of a cube, the unit stays at the edge. */
      s->doubtful |= job->image.type == RTA_IMAGE_CUBE &&
                     fmax(fabs(point[0] - 0.5), fabs(point[1] - 0.5)) > 0.5;
      if (s->doubtful)
         return;
      add_level(s, point, (uint32_t)level, (1 - (level - floor(level))) / points);
      add_level(s, point, (uint32_t)level + 1, (level - floor(level)) / points);
   }
   for (unsigned c = 0; c < 4; c++)
      result[c] = swizzle(&job->image, s->sum, c);
}

bool
texture_reference(const struct texture_job *job, unsigned lane, double result[4])
{
   static const unsigned gathered[] = {2, 3, 1, 0};
   const struct rta_image_descriptor *image = &job->image;
   struct sampling s = {job, lane};
   double coord[3], gradients[2][3], texel[4];

   rta_image_layout(&image->format, (uint32_t[]){image->width, image->height, image->depth},
                    image->levels, s.levels);

   if (job->op == RTA_TEXTURE_LOAD) {
      int32_t at[3];

      for (unsigned axis = 0; axis < 3; axis++)
         at[axis] = job->inputs[RTA_TEXTURE_IN_COORD + axis].i[lane] +
                    job->inputs[RTA_TEXTURE_IN_OFFSET + axis].i[lane];
      read_texel(&s, at, job->inputs[RTA_TEXTURE_IN_LAYER].u[lane],
                 job->inputs[RTA_TEXTURE_IN_LOD].u[lane], texel);
      for (unsigned c = 0; c < 4; c++)
         result[c] = swizzle(image, texel, c);
      return true;
   }

   place(&s, coord, gradients);
   if (job->op < RTA_TEXTURE_GATHER || job->op >= RTA_TEXTURE_SAMPLE) {
      sample(&s, coord, gradients, result);
      return !s.doubtful;
   }

   s.linear = true;
   for (unsigned i = 0; i < 4; i++) {
      read_corner(&s, coord, 0, gathered[i], texel);
      result[i] = swizzle(image, texel, job->op - RTA_TEXTURE_GATHER);
   }
   return !s.doubtful;
}
