/* SPDX-License-Identifier: MIT */

/*
 * The inside of the texture unit, which is compiled once for each SIMD path.
 *
 * A wave is split into accesses, each of the lanes that share their descriptors. From there on
 * every step is a loop over host vectors, with the format and the sampler's modes decided outside
 * it. Lanes that take no part hold anything, but never cause a fault or a write.
 *
 * A lane's result depends on its inputs and descriptors alone. A shortcut that depends on other
 * lanes, or on how the image lies in host memory, must give the same bits as the long way.
 */

#ifndef RTA_TEXTURE_ACCESS_H
#define RTA_TEXTURE_ACCESS_H

#include "util/bitscan.h"

#include "channel.h"

#define rta_texels_address     RTA_THIS_PATH(rta_texels_address)
#define rta_texels_fetch       RTA_THIS_PATH(rta_texels_fetch)
#define rta_texels_load        RTA_THIS_PATH(rta_texels_load)
#define rta_texels_load_square RTA_THIS_PATH(rta_texels_load_square)
#define rta_texels_store       RTA_THIS_PATH(rta_texels_store)
#define rta_decompress         RTA_THIS_PATH(rta_decompress)
#define rta_filter_takes       RTA_THIS_PATH(rta_filter_takes)
#define rta_filter_square      RTA_THIS_PATH(rta_filter_square)
#define rta_filter_pair        RTA_THIS_PATH(rta_filter_pair)
#define rta_footprint_find     RTA_THIS_PATH(rta_footprint_find)
#define rta_sample             RTA_THIS_PATH(rta_sample)
#define rta_gather             RTA_THIS_PATH(rta_gather)

/* A value for each lane, or one host vector that stands for every part. */
struct source {
   const vuint *parts;
   size_t varying; /* all ones, or 0 */
};

RTA_INLINE struct source
source_of(const union rta_channel *channel, bool varying)
{
   return (struct source){as_uints(channel), -(size_t)varying};
}

RTA_INLINE struct source
zero_source(void)
{
   static const vuint zero;

   return (struct source){&zero};
}

RTA_INLINE vuint
uints(struct source source, unsigned part)
{
   return *(const vuint *)((const uint8_t *)source.parts + ((size_t)part * WIDTH & source.varying));
}

RTA_INLINE vfloat
floats(struct source source, unsigned part)
{
   return (vfloat)uints(source, part);
}

RTA_INLINE uint32_t
lane_of(struct source source, unsigned lane)
{
   return ((const uint32_t *)source.parts)[lane & source.varying];
}

RTA_INLINE bool
has_input(const struct rta_texture_request *request, unsigned index)
{
   return request->present >> index & 1;
}

RTA_INLINE struct source
input(const struct rta_texture_request *request, unsigned index)
{
   if (!has_input(request, index))
      return zero_source();
   return (struct source){(const vuint *)request->inputs[index],
                          -(size_t)(request->varying >> index & 1)};
}

/* The size of an image along one axis, on each lane's level. */
RTA_INLINE vuint
minify(uint32_t size, vuint levels)
{
   return max_uint(splat(size) >> levels, splat(1));
}

struct rta_texture_access {
   struct rta_core *core;
   const struct rta_texture_request *request;
   uint64_t lanes;
   unsigned parts;    /* up to the last of the lanes */
   unsigned channels; /* a bit for each channel of the image that a result needs */

   const struct rta_texture *texture;
   struct rta_sampler_descriptor sampler;
   uint8_t *host; /* all of the image, or NULL if it has to be reached a texel at a time */
};

/* Whether texels can be moved with vector code. */
RTA_INLINE bool
is_direct(const struct rta_texture_access *access)
{
   return access->host && util_is_power_of_two_or_zero(access->texture->image.format.size);
}

/* A texel for each of some lanes. Any value is allowed, and may lie outside the image. */
struct rta_positions {
   uint64_t lanes;
   struct source coord[3], layer, level;
};

/* texel.c; false means that the job has faulted. An address is 0 outside the image. */
void rta_texels_address(const struct rta_texture_access *access, const struct rta_positions *at,
                        struct rta_texels *halves);
bool rta_texels_store(const struct rta_texture_access *access, const struct rta_positions *at,
                      struct rta_texels *words);

/* Gives words in the texture's decoded format, and the lanes that lie inside the image. */
bool rta_texels_fetch(const struct rta_texture_access *access, const struct rta_positions *at,
                      struct rta_texels *words, uint64_t *inside);

/*
 * These two are for a direct access, and offsets that lie inside the image in every lane. The first
 * gives zeros in all but some lanes. The second has x in bit 0 of the corner.
 */
void rta_texels_load(const struct rta_texture_access *access, const union rta_channel *offsets,
                     uint64_t lanes, struct rta_texels *words);
void rta_texels_load_square(const struct rta_texture_access *access,
                            const union rta_channel offsets[4], struct rta_texels corners[4]);

/* compressed.c: replaces each lane's block with its texel. */
void rta_decompress(const struct rta_texture_access *access, const struct rta_positions *at,
                    uint64_t lanes, struct rta_texels *words);

/* filter.c. A fraction is the weight of the second texel, and is less than 1. */
bool rta_filter_takes(const struct rta_format *format);
void rta_filter_square(const struct rta_texture_access *access, const struct rta_format *format,
                       const struct rta_texels corners[4], const union rta_channel *x_fraction,
                       const union rta_channel *y_fraction, struct rta_texels *result);
void rta_filter_pair(const struct rta_texture_access *access, struct rta_texels *first,
                     const struct rta_texels *second, struct source fraction);

/* Where each lane samples. */
struct rta_footprint {
   unsigned dimensions;
   struct source coord[3]; /* on the face, for a cube */
   struct source layer;    /* an integer, which includes the face */
   struct source lod;      /* the level of detail, with its bias */
   struct source level;    /* a float, whose fraction is the weight of the next level */
   struct source linear;   /* all ones to filter within a level */

   /* An anisotropic filter takes some points along the longer gradient, which is the span. */
   bool anisotropic;
   union rta_channel points, span[3];

   /* What the sources point at, where that is not an input. */
   struct {
      union rta_channel coord[2], face, layer, lod, level, linear;
   } storage;
};

/* footprint.c */
void rta_footprint_find(const struct rta_texture_access *access, struct rta_footprint *at);

/* sample.c. A gather takes the access's one channel, and gives that of four texels. */
bool rta_sample(const struct rta_texture_access *access, struct rta_texels *result);
bool rta_gather(const struct rta_texture_access *access, struct rta_texels *result);

RTA_INLINE bool
is_gather(enum rta_texture_op op)
{
   return op >= RTA_TEXTURE_GATHER && op < RTA_TEXTURE_SAMPLE;
}

RTA_INLINE bool
uses_quads(enum rta_texture_op op)
{
   return op == RTA_TEXTURE_SAMPLE || op == RTA_TEXTURE_QUERY_LOD;
}

#endif
