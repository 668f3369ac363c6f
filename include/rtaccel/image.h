/* SPDX-License-Identifier: MIT */

/*
 * Images in memory, and the descriptors that the texture unit reads.
 *
 * There is one layout. A layer is its mip levels, largest first; a level is its slices; a slice is
 * its rows; a row is its blocks. Nothing is padded but a level, to RTA_LEVEL_ALIGNMENT. A block is
 * one texel, or 4 x 4 of them in a compressed format. The samples of a multisampled image are the
 * slices of a 2D image, so a sample's number is its z coordinate.
 *
 * A descriptor is the client's to write. One that breaks a rule faults the shader that uses it.
 */

#ifndef RTACCEL_IMAGE_H
#define RTACCEL_IMAGE_H

#include "types.h"

#define RTA_MAX_IMAGE_LEVELS 15
#define RTA_MAX_IMAGE_WIDTH  (1U << 27) /* for texel buffers */
#define RTA_MAX_BLOCK_SIZE   16
#define RTA_LEVEL_ALIGNMENT  16
#define RTA_COMPRESSED_BLOCK 4
#define RTA_MAX_ANISOTROPY   16
#define RTA_MAX_LOD_BIAS     16
#define RTA_CUBE_FACES       6

enum rta_encoding {
   RTA_ENCODING_UNORM = 0,
   RTA_ENCODING_SNORM = 1,
   RTA_ENCODING_UINT = 2,
   RTA_ENCODING_SINT = 3,
   RTA_ENCODING_FLOAT = 4, /* channels of 32 or 16 bits, or of 11 or 10 with no sign */
   RTA_ENCODING_RGB9E5 = 5,

   /* Compressed, and so read-only. Of rta_format::bits, only what is zero counts. */
   RTA_ENCODING_BC1_RGB = 6,
   RTA_ENCODING_BC1_RGBA = 7,
   RTA_ENCODING_BC2 = 8,
   RTA_ENCODING_BC3 = 9,
   RTA_ENCODING_BC4_UNORM = 10,
   RTA_ENCODING_BC4_SNORM = 11,
   RTA_ENCODING_BC5_UNORM = 12,
   RTA_ENCODING_BC5_SNORM = 13,
   RTA_ENCODING_BC6H_UFLOAT = 14,
   RTA_ENCODING_BC6H_SFLOAT = 15,
   RTA_ENCODING_BC7 = 16,
   RTA_ENCODING_COUNT,
};

#define RTA_FORMAT_SRGB (1U << 0) /* red, green and blue, which have 8 bits unless compressed */

/* A texel is a little-endian number, and a channel is some bits in one of its 32-bit words. */
struct rta_format {
   uint8_t encoding; /* enum rta_encoding */
   uint8_t size;     /* bytes in a block */
   uint16_t flags;   /* RTA_FORMAT_* */
   uint8_t shift[4]; /* of red, green, blue and alpha */
   uint8_t bits[4];  /* 0 for a missing channel, which reads as 0, or as 1 if it is alpha */
};
RTA_ASSERT_SIZE(struct rta_format, 12);

enum rta_image_type {
   RTA_IMAGE_NULL = 0, /* reads as zero, has no size, and ignores writes */
   RTA_IMAGE_1D = 1,   /* also a texel buffer */
   RTA_IMAGE_2D = 2,
   RTA_IMAGE_3D = 3,
   RTA_IMAGE_CUBE = 4, /* square; each cube is six layers: +x, -x, +y, -y, +z, -z */
};

/* 0 to 3 select a channel. */
#define RTA_SWIZZLE_ZERO 4
#define RTA_SWIZZLE_ONE  5

struct rta_image_descriptor {
   uint64_t address; /* of the first level of the first layer */
   uint64_t layer_stride;
   uint32_t width; /* of the first level, in texels; no size is 0 */
   uint16_t height;
   uint16_t depth;
   uint16_t layers;
   uint8_t levels;
   uint8_t type; /* enum rta_image_type */
   struct rta_format format;
   uint8_t swizzle[4]; /* applies to reads */
   uint32_t pad;
};
RTA_ASSERT_SIZE(struct rta_image_descriptor, 48);

enum rta_wrap {
   RTA_WRAP_REPEAT = 0,
   RTA_WRAP_MIRRORED_REPEAT = 1,
   RTA_WRAP_EDGE = 2,
   RTA_WRAP_BORDER = 3,
   RTA_WRAP_MIRRORED_EDGE = 4,
};

#define RTA_SAMPLER_MAG_LINEAR   (1U << 0)
#define RTA_SAMPLER_MIN_LINEAR   (1U << 1)
#define RTA_SAMPLER_MIP_LINEAR   (1U << 2)
#define RTA_SAMPLER_UNNORMALIZED (1U << 3) /* coordinates are in texels */

/* A comparison passes if the reference is in one of the chosen relations to the texel. */
#define RTA_COMPARE_LESS    (1U << 0)
#define RTA_COMPARE_EQUAL   (1U << 1)
#define RTA_COMPARE_GREATER (1U << 2)

/* How a filter combines the texels that have a weight, within a level and between levels. */
enum rta_reduction {
   RTA_REDUCTION_AVERAGE = 0,
   RTA_REDUCTION_MIN = 1,
   RTA_REDUCTION_MAX = 2,
};

struct rta_sampler_descriptor {
   uint32_t border[4]; /* floats, or integers for an image of integers */
   uint32_t lod_bias;  /* these three are floats too */
   uint32_t min_lod;
   uint32_t max_lod;
   uint8_t wrap[3];    /* enum rta_wrap */
   uint8_t flags;      /* RTA_SAMPLER_* */
   uint8_t compare;    /* RTA_COMPARE_* */
   uint8_t anisotropy; /* most samples along a gradient; 0 is as 1 */
   uint8_t reduction;  /* enum rta_reduction */
   uint8_t pad[13];
};
RTA_ASSERT_SIZE(struct rta_sampler_descriptor, 48);

/* What a shader can ask of the texture unit. Each has up to four 32-bit results. */
enum rta_texture_op {
   /* With integer coordinates and level, and no sampler. A cube's face is a layer. */
   RTA_TEXTURE_LOAD = 0,
   RTA_TEXTURE_STORE = 1,
   RTA_TEXTURE_ADDRESS = 2, /* for atomics: the texel's, low half first; 0 outside the image */
   RTA_TEXTURE_SIZE = 3,    /* of the level: width, height, depth, and layers or cubes */
   RTA_TEXTURE_LEVELS = 4,

   /* With floats. Given RTA_TEXTURE_IN_REFERENCE, they compare the red channel with it. */
   RTA_TEXTURE_SAMPLE_LOD = 5,
   RTA_TEXTURE_SAMPLE_GRADIENT = 6,
   RTA_TEXTURE_GATHER = 7, /* plus the channel */

   /*
    * These take their gradients from each quad of lanes, active or not: ddx is the coordinate of
    * lane 4q + 1 less that of lane 4q, and ddy that of lane 4q + 2. RTA_TEXTURE_IN_LOD is a bias,
    * and its sum with the sampler's is clamped to RTA_MAX_LOD_BIAS either way.
    */
   RTA_TEXTURE_SAMPLE = RTA_TEXTURE_GATHER + 4,
   RTA_TEXTURE_QUERY_LOD, /* the level that would be read, then the unclamped level of detail */
   RTA_TEXTURE_OP_COUNT,
};

/* A component follows its vector's name: RTA_TEXTURE_IN_COORD + 1 is y. */
enum rta_texture_input {
   RTA_TEXTURE_IN_IMAGE = 0,   /* address of the descriptor, low half first */
   RTA_TEXTURE_IN_SAMPLER = 2, /* likewise */
   RTA_TEXTURE_IN_COORD = 4,   /* x, y and z, or the direction into a cube */
   RTA_TEXTURE_IN_LAYER = 7,
   RTA_TEXTURE_IN_LOD = 8,
   RTA_TEXTURE_IN_OFFSET = 9, /* integers, added to the texel's coordinates */
   RTA_TEXTURE_IN_REFERENCE = 12,
   RTA_TEXTURE_IN_DDX = 13,
   RTA_TEXTURE_IN_DDY = 16,
   RTA_TEXTURE_IN_DATA = 19, /* four channels to store */
   RTA_TEXTURE_INPUT_COUNT = 23,
};

static inline bool
rta_format_is_compressed(const struct rta_format *format)
{
   return format->encoding >= RTA_ENCODING_BC1_RGB;
}

/* log2 of the texels along a side of a block. */
static inline unsigned int
rta_block_shift(const struct rta_format *format)
{
   return rta_format_is_compressed(format) ? 2 : 0;
}

/* Where a level lies within its layer. */
struct rta_level {
   uint32_t extent[3]; /* in texels */
   uint64_t offset, row_pitch, slice_pitch, size;
};

/* Fills in count levels, from the first one's extent. Returns the size of a layer. */
static inline uint64_t
rta_image_layout(const struct rta_format *format, const uint32_t extent[3], unsigned int count,
                 struct rta_level *levels)
{
   const unsigned int shift = rta_block_shift(format), round = (1U << shift) - 1;
   uint64_t end = 0;

   for (unsigned int i = 0; i < count; i++) {
      struct rta_level *level = &levels[i];

      for (unsigned int axis = 0; axis < 3; axis++)
         level->extent[axis] = extent[axis] >> i ? extent[axis] >> i : 1;
      level->offset = end;
      level->row_pitch = (uint64_t)((level->extent[0] + round) >> shift) * format->size;
      level->slice_pitch = ((level->extent[1] + round) >> shift) * level->row_pitch;
      level->size = level->extent[2] * level->slice_pitch;
      end += (level->size + RTA_LEVEL_ALIGNMENT - 1) / RTA_LEVEL_ALIGNMENT * RTA_LEVEL_ALIGNMENT;
   }
   return end;
}

#endif
